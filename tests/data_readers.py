"""A model that reports all that a reader could find from the paths of its data."""

from pathlib import Path

MODEL = """
import os
from pathlib import Path

import langcomp

PATHS = [langcomp.data_file(name) for name in {names!r}]


def content(path):
    if path.is_dir():
        return {{entry.name: content(entry) for entry in sorted(path.iterdir())}}
    return path.read_text() if path.exists() else None


def seen_from(path):
    near = [path.with_suffix(".hdr"), Path(f"{{path}}.aux.xml"), path.parent / ".hidden"]
    far = [path.parent / "../shared.txt", path.parent / "tiles", path.parent / "../../shared.txt"]
    return [path.name, os.access(path, os.X_OK), *map(content, [path, *near, *far])]


@langcomp.model(n=langcomp.Key(int, "unused", 1))
def reader(p, rng):
    return {{"seen": repr([(seen_from(path), seen_from(path.resolve())) for path in PATHS])}}
"""
FILES = [
    f"{folder}/{name}"
    for folder in ("top/study/maps", "top/store/v1")
    for name in ("a.bil", "a.hdr", "a.bil.aux.xml", ".hidden", "tiles/1", "z/0", "z/.zarray")
] + ["top/shared.txt", "top/study/shared.txt", "top/store/shared.txt", "top/store/v1/z/.d/e"]
LINKS = {
    "top/study/linked.bil": "../store/v1/a.bil",
    "top/study/latest": "../store/v1",
    "top/study/maps/b.bil": "../linked.bil",
    "top/study/maps/z/1": "../../latest/a.bil",
    "top/study/maps/z/broken": "nowhere",
}
NAMES = [
    *("maps/a.bil", "maps/a.hdr", "maps/b.bil", "maps/z", "maps", "linked.bil"),
    *("latest", "latest/a.bil", "latest/z", "latest/../shared.txt", "../store/v1/a.bil"),
]


def write_study(names=NAMES, absent=(), root=Path()):
    """Write the files, each with its own name as its content, and a model that declares `names`."""
    for name in FILES:
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        if name not in absent:
            (root / name).write_text(name)
    (root / "top/store/v1/a.bil").chmod(0o755)
    for name, target in LINKS.items():
        (root / name).symlink_to(target)
    model = root / "top/study/reader.py"
    model.write_text(MODEL.format(names=names))
    return model
