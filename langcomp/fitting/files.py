"""Write the configs that follow from a fit, without losing a user's edits or another fit."""

import hashlib
import itertools
import os
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from langcomp.fitting.configs import best_config, narrowed_config
from langcomp.fitting.posterior import Posterior
from langcomp.messages import note, say, warn
from langcomp.model_api.inputs import changes_on_disk
from langcomp.store.atomic import move, write_bytes, write_text


def picture_path(name: Path) -> Path:
    """Return NAME.png, or another name if something other than a fit has drawn that."""
    paths = itertools.chain([Path(f"{name}.png")], _numbered(f"{name}-fit", ".png"))
    return next(path for path in paths if not path.is_file() or _is_picture_of_a_fit(path))


def _is_picture_of_a_fit(path: Path) -> bool:
    from PIL import Image

    try:
        with Image.open(path) as picture:
            title, program = picture.info.get("Title", ""), picture.info.get("Software", "")
    except (OSError, Image.DecompressionBombError):
        return False
    return program.startswith("langcomp") and title.startswith("fit:")


def write_configs(fit: Posterior, name: Path) -> None:
    best = write_config(fit, name, "best", best_config)
    narrowed = write_config(fit, name, "narrowed", narrowed_config)
    say(f"Wrote {best}, for new runs at the best point, and {narrowed}, for a finer fit.")


def write_config(
    fit: Posterior,
    name: Path,
    ending: str,
    text_for: Callable[[Posterior, str], str],
    companions: Sequence[Path] = (),
) -> Path:
    """A file that the user changed stays, and the new one takes the next free name.

    A config from a fit to other data is moved aside, together with its `companions`.
    """
    text = text_for(fit, _model_name(fit, name))
    for path in _numbered(f"{name}-{ending}", ".yaml"):
        if not os.path.lexists(path):
            break
        old = _bytes_of(path).decode(errors="replace").replace("\r\n", "\n")
        if old == _signed(old.partition("\n")[2]):
            _move_if_of_other_data(fit, old, [path, *filter(Path.is_file, companions)])
            break
        warn(f"{path} is not as `langcomp fit` left it, so it is kept.")
    write_text(path, _signed(text))
    return path


def _move_if_of_other_data(fit: Posterior, old: str, paths: list[Path]) -> None:
    data = re.search(r"from fitting .*? to (.*)", old)
    digest = re.search(r"^# Data (\w+)", old, re.MULTILINE)  # release 1.1.0 wrote none
    if data and (digest[1] != fit.targets.digest if digest else data[1] != str(fit.targets)):
        for path in paths:
            names = (path.with_suffix(f".old{n}{path.suffix}") for n in itertools.count(1))
            aside = next(free for free in names if not os.path.lexists(free))
            move(path, aside)
            warn(
                f"{path} came from a fit to other data, {data[1]}, and was moved to {aside}. "
                "Give each fit a name of its own with -o NAME."
            )


def _model_name(fit: Posterior, name: Path) -> str:
    """What a config beside `name` must call the model that made the runs."""
    source = fit.results.plan.model.source
    if not source:
        return fit.results.model
    path = source.path
    if changed := changes_on_disk(source):
        suffix, content = (
            (".zip", source.archive()) if source.files else (".py", source.own_bytes())
        )
        copies = _numbered(f"{name}-model", suffix)
        path = next(
            copy for copy in copies if not os.path.lexists(copy) or _bytes_of(copy) == content
        )
        write_bytes(path, content)
        note(
            f"{changed[0]} is gone or has changed, so the configs name {path}, a copy of "
            "the source that made the runs. Running them runs that code."
        )
    return os.path.relpath(path.parent.resolve() / path.name, name.parent.resolve())


def _numbered(stem: str, suffix: str) -> Iterator[Path]:
    yield Path(stem + suffix)
    yield from (Path(f"{stem}-{number}{suffix}") for number in itertools.count(2))


def _bytes_of(path: Path) -> bytes:
    try:
        return path.read_bytes() if path.is_file() else b""
    except OSError:
        return b""


def _signed(text: str) -> str:
    digest = hashlib.sha256(text.encode()).hexdigest()[:8]
    return f"# `langcomp fit` replaces this file unless you edit it ({digest})\n{text}"
