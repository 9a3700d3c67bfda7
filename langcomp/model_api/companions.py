"""Companions: files that seem to belong to a model's data, but that the model has not declared.

Examples are the .hdr beside a .bil, and the .zarray inside a Zarr folder. We cannot know whether a
run reads them, and they may be private, so they are not stored. The user is told of them instead.
"""

import contextlib
import os
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from langcomp.messages import note, warn
from langcomp.model_api.source import Source, digest_of

# What usually shares a data file's name or folder without being read with it.
_UNRELATED_ENDINGS = (
    *(".py", ".pyc", ".ipynb", ".yaml", ".yml", ".h5", ".csv", ".xlsx", ".md", ".log"),
    *(".png", ".svg", ".pdf", ".gif", ".bak", ".swp", "~"),
)
_UNRELATED_BEGINNINGS = (".git", ".env", ".DS_Store", "._", ".~", ".nfs")
_BYTES_COMPARED = 2**20  # a companion may be large, and unrelated after all
_NAMES_LISTED = 6


def marks_of_companions(source: Source) -> tuple[tuple[str, str], ...]:
    """Return a data file's name and a hash for each companion, which reveals nothing of it."""
    marks = []
    for companion, owner in _companions(source).items():
        with contextlib.suppress(OSError), companion.open("rb") as file:
            content = file.read(_BYTES_COMPARED), companion.stat().st_size
            marks.append((owner, digest_of(companion.name, content)[:16]))
    return tuple(sorted(marks))


def note_companions(source: Source) -> None:
    names = [os.path.relpath(path, source.path.parent) for path in sorted(_companions(source))]
    if not names:
        return
    listed = ", ".join(names[:_NAMES_LISTED])
    if len(names) > _NAMES_LISTED:
        listed += f" and {len(names) - _NAMES_LISTED:,} more"
    note(
        "some files seem to belong to the model's data, but are not stored with the results: "
        f"{listed}. Runs can read them where they are. If they do, declare each at the top of "
        f'{source.path.name}, as in `langcomp.data_file("{names[0]}")`.'
    )


def warn_of_changed_companions(source: Source) -> None:
    """Compare the companions on disk with those that were there when the source was read."""
    changed = set(source.companions).difference(marks_of_companions(source))
    if changed:
        owners = ", ".join(sorted({owner for owner, _ in changed})[:_NAMES_LISTED])
        warn(
            f"a file that seems to belong to {owners}, but was not stored, is gone or has changed. "
            "If the model reads it, runs that are made now will differ from earlier ones."
        )


def _companions(source: Source) -> dict[Path, str]:
    """Map each companion to the name of the data file or folder that it seems to belong to."""
    found: dict[Path, str] = {}
    folders = {source.location(name): name for name in source.folders}
    for folder, name in folders.items():
        found |= {path: name for path in _files_in(folder) if path.name.startswith(".")}
    stems: dict[Path, dict[str, str]] = defaultdict(dict)  # by folder, the data file of each stem
    for file in source.files:
        path = source.location(file.name)
        if file.module:
            continue
        if path.parent not in folders:
            stems[path.parent][path.stem] = file.name
        if os.path.islink(path):  # noqa: PTH114 (never raises)
            target = Path(os.path.realpath(path))
            stems[target.parent][target.stem] = file.name
    for folder, owners in stems.items():
        for path in _files_in(folder):
            for stem in _stems_of(path.name):
                if stem in owners:
                    found[path] = owners[stem]
    if not found:
        return {}
    stored = {os.path.realpath(source.location(file.name)) for file in source.files}
    return {
        path: owner
        for path, owner in found.items()
        if os.path.isfile(path) and os.path.realpath(path) not in stored  # noqa: PTH113
    }


def _files_in(folder: Path) -> Iterator[Path]:
    with contextlib.suppress(OSError):
        for path in folder.iterdir():
            name = path.name
            if not (name.endswith(_UNRELATED_ENDINGS) or name.startswith(_UNRELATED_BEGINNINGS)):
                yield path


def _stems_of(name: str) -> list[str]:
    """For map.tif.msk, these are map and map.tif."""
    return [name[:place] for place, letter in enumerate(name) if letter == "."]
