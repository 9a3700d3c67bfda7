"""Write the files that a fit leaves, without losing a user's edits or another fit."""

import hashlib
import os
import re
from collections.abc import Callable, Sequence
from pathlib import Path

from langcomp.fitting.configs import best_config, narrowed_config
from langcomp.fitting.outcome import Fit
from langcomp.fitting.posterior import Posterior
from langcomp.fitting.report import report_text
from langcomp.messages import note, say, warn
from langcomp.model_api.inputs import changes_on_disk
from langcomp.store.atomic import move, write_bytes, write_text
from langcomp.store.paths import free_name


def picture_path(name: Path) -> Path:
    """Return NAME.png, or another name if something other than a fit has drawn that."""
    return _first_free(
        lambda path: path.is_file() and not _is_picture_of_a_fit(path),
        Path(f"{name}.png"),
        Path(f"{name}-fit.png"),
    )


def _is_picture_of_a_fit(path: Path) -> bool:
    from PIL import Image

    try:
        with Image.open(path) as picture:
            title, program = picture.info.get("Title", ""), picture.info.get("Software", "")
    except (OSError, Image.DecompressionBombError):
        return False
    return program.startswith("langcomp") and title.startswith("fit:")


def write_configs(fit: Posterior, name: Path) -> None:
    best = write_best_config(fit, name, fit.results.plan.seed)
    text = narrowed_config(fit, _model_name(fit, name))
    narrowed = _claim_signed(fit, [Path(f"{name}-narrowed.yaml")])
    write_text(narrowed, _signed(text))
    say(f"Wrote {best}, for new runs at the best point, and {narrowed}, for a finer fit.")


def write_best_config(
    fit: Posterior, name: Path, seed: int, companions: Sequence[Path] = ()
) -> Path:
    """An earlier config for other data is moved aside together with its `companions`."""
    text = best_config(fit, _model_name(fit, name), seed)
    existing = [path for path in companions if path.is_file()]
    path = _claim_signed(fit, [Path(f"{name}-best.yaml")], lambda _: existing)
    write_text(path, _signed(text))
    return path


def write_report(found: Fit, name: Path) -> None:
    """Write the draws, the band and the report.

    A CSV file has no room for a mark of its own. So the report lists the name and the checksum of
    each, and a later fit replaces only a file that an unedited report lists.
    """
    names = [Path(f"{name}.txt"), Path(f"{name}-report.txt")]
    report = _claim_signed(found.posterior, names, lambda old: _listed_in(old, name))
    listed, checksums = _listed_in(_text_of(report), name), {}
    for ending, lines in ("draws", found.draws_csv()), ("band", found.band_csv()):
        text = "".join(lines)
        path = _write_csv(Path(f"{name}-{ending}.csv"), text, listed)
        checksums[path] = _checksum(text)
    write_text(report, _signed(report_text(found, checksums)))
    draws, band = checksums
    say(f"Wrote the report {report}, the draws {draws} and the band {band}.")


def _listed_in(report: str, name: Path) -> list[Path]:
    """Return the draws and the band that a report lists, if they are still as it describes them."""
    lines = re.findall(r"(-(?:draws|band)(?:-\d+)?\.csv) +(\w{64})$", report, re.MULTILINE)
    files = [(Path(f"{name}{ending}"), checksum) for ending, checksum in lines]
    return [path for path, checksum in files if _checksum(_text_of(path)) == checksum]


def _write_csv(path: Path, text: str, replaceable: list[Path]) -> Path:
    path = _first_unedited(lambda old: old in replaceable or _text_of(old) == text, [path])
    write_text(path, text)
    return path


def _claim_signed(
    fit: Posterior, names: list[Path], companions_of: Callable[[str], list[Path]] = lambda _: []
) -> Path:
    """Return a path that is free, or that holds a signed file which nobody has edited.

    If that file came from a fit to other data, it is moved aside, with the companions of its text.
    """
    path = _first_unedited(lambda old: _is_signed(_text_of(old)), names)
    if old := _text_of(path):
        _move_if_of_other_data(fit, old, [path, *companions_of(old)])
    return path


def _first_unedited(is_unedited: Callable[[Path], bool], names: list[Path]) -> Path:
    """Return the first name that is free or may be replaced, and warn of each file that is kept."""

    def is_taken(path: Path) -> bool:
        if not os.path.lexists(path) or is_unedited(path):
            return False
        warn(f"{path} is not as `langcomp fit` left it, so it is kept.")
        return True

    return _first_free(is_taken, *names)


def _first_free(is_taken: Callable[[Path], bool], *names: Path) -> Path:
    """Try the names in turn, and then the last one with -2, -3 and so on."""
    free = next((path for path in names if not is_taken(path)), None)
    return free or free_name(names[-1], "-", 2, is_taken)


def _move_if_of_other_data(fit: Posterior, old: str, paths: list[Path]) -> None:
    data = re.search(r"from fitting .*? to (.*)", old)
    digest = re.search(r"^# Data (\w+)", old, re.MULTILINE)
    # A config without a digest is compared by the names of its data.
    if data and (digest[1] != fit.targets.digest if digest else data[1] != str(fit.targets)):
        for path in paths:
            aside = free_name(path)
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
        path = _first_free(
            lambda copy: os.path.lexists(copy) and _bytes_of(copy) != content,
            Path(f"{name}-model{suffix}"),
        )
        write_bytes(path, content)
        note(
            f"{changed[0]} is gone or has changed, so the configs name {path}, a copy of "
            "the source that made the runs. Running them runs that code."
        )
    return os.path.relpath(path.parent.resolve() / path.name, name.parent.resolve())


def _bytes_of(path: Path) -> bytes:
    try:
        return path.read_bytes() if path.is_file() else b""
    except OSError:
        return b""


def _text_of(path: Path) -> str:
    """Version control may have changed the line ends, which is no edit."""
    return _bytes_of(path).decode(errors="surrogateescape").replace("\r\n", "\n")


def _checksum(text: str) -> str:
    return hashlib.sha256(text.encode(errors="surrogateescape")).hexdigest()


def _is_signed(text: str) -> bool:
    return text == _signed(text.partition("\n")[2])


def _signed(text: str) -> str:
    """Put a first line before the text, by which a later fit can tell that it is unedited."""
    checksum = _checksum(text.replace("\r\n", "\n"))[:8]
    return f"# `langcomp fit` replaces this file unless you edit it ({checksum})\n{text}"
