"""Pictures for notebooks and for the command line."""

import contextlib
import os
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from langcomp.config.names import Entry, known, match
from langcomp.errors import InputError
from langcomp.messages import note, say, warn
from langcomp.model_api.names import DISTANCES
from langcomp.plots import KINDS, OPTIONS, PAPER_FIGURES, flag_of, inches, kinds_taking
from langcomp.real_data.options import DataOptions
from langcomp.report import suggestion
from langcomp.results.results import Results, unwrapped
from langcomp.results.selection import Where, conditions_of
from langcomp.results.stored import StoredRuns, read_results, real_data_for
from langcomp.store.atomic import write_bytes

if TYPE_CHECKING:
    from langcomp.plots.canvas import Picture

RUNS = Path("runs")
_SHARED_RUNS = {"fig6": "fig4"}  # Fig. 6 is measured on the lattices of Fig. 4


def plot(
    kind: str,
    *results: Results | StoredRuns | str | os.PathLike[str],
    where: Where = (),
    run: int | Iterable[int] | None = None,
    size: tuple[float, float] | str | None = None,
    title: bool = True,
    label: str = "",
    **options: Any,
) -> "Picture":
    """Draw loaded results or result files, and return the Matplotlib figure.

    Args:
        kind: The kind of picture, such as "sweep". docs/plotting.md shows them all.
        *results: Loaded results or paths. Some kinds compare several.
        where: Keeps only the runs with these values, as in `{"L": [8, 16]}`.
        run: Keeps only the run with this number, or those in a list.
        size: The width and the height in inches, such as `(3.4, 3)`.
        title: False leaves out the titles, for use with a caption.
        label: Text to write across the top of the picture.
        **options: The other options of `langcomp plot`, such as `x="alpha"` or `region="Africa"`.
    """
    kind = known("the kind", kind, KINDS)
    options = {name: value for name, value in options.items() if _is_given(value)}
    real = DataOptions(
        **{name: options.pop(name) for name in DataOptions._fields if name in options}
    )
    options = {name: _checked(kind, name, value) for name, value in options.items()}
    size = None if size is None else inches(size)
    runs = [] if run is None else list(run) if isinstance(run, Iterable) else [run]
    results = results or _default_files(kind)
    _check_file_count(kind, len(results), bool(where or runs))
    opened = [_opened(kind, unwrapped(source)) for source in results]
    files = _narrowed(opened, where or (), runs)
    if runs or any(_lacks_replicates(*pair) for pair in zip(files, opened, strict=True)):
        options.setdefault("replicates", float("inf"))  # runs that were picked are all drawn
    real_data = real_data_for(files if _may_use_data(kind, options) else [], real)
    _load_matplotlib()
    from langcomp.plots.drawing import draw
    from langcomp.plots.request import Request

    request = Request(real_data, options, files[1:], size=size)
    picture = draw(kind, files, request, str(label or ""), size, title)
    _warn_of_unused_data(kind, real, request.sizes_used)
    if request.printed:
        print(request.printed, flush=True)
    return picture


def _is_given(value: Any) -> bool:
    return value is not None and not (isinstance(value, tuple) and not value)


def form_of(path: Path) -> str:
    form = path.suffix[1:].lower()
    if form not in ("png", "pdf", "svg", "gif"):
        raise InputError(f"{path} must end in .png, .pdf or .svg, or for a film in .gif")
    return form


def save(picture: "Picture", path: Path) -> None:
    write_bytes(path, picture.rendered(form_of(path)))
    say(f"Wrote {path}.")


def _checked(kind: str, option: str, value: Any) -> Any:
    if option not in OPTIONS:
        every = ["where", "run", "size", "title", "label", *OPTIONS, *DataOptions._fields]
        raise InputError(f"plot has no option {option}; {suggestion(option, every)}")
    able = kinds_taking(option)
    if kind not in able:
        use = "" if able[0] in PAPER_FIGURES else f"; it is for {', '.join(able)}"
        raise InputError(f"{kind} takes no {flag_of(option)}{use}")
    return OPTIONS[option].read(flag_of(option), value)


def _may_use_data(kind: str, options: dict[str, Any]) -> bool:
    named = [str(options.get(axis)).lower() for axis in "xyz"]
    return (
        bool(KINDS[kind].real) or kind == "fit" or any(name.startswith(DISTANCES) for name in named)
    )


def _warn_of_unused_data(kind: str, given: DataOptions, used: set[str]) -> None:
    """Every kind takes the options that choose real data, but few use all of those data."""
    tables = {
        "languages": ("--speakers", given.speakers),
        "families": ("--families", given.families),
    }
    for sizes, (flag, table) in tables.items():
        if table and sizes not in used:
            warn(f"{flag} {table} is not used in this picture. {_uses(kind, sizes)}")
    if given.region and all(tables[sizes][1] for sizes in used):
        advice = "Your own table takes its place." if used else _uses(kind, *tables)
        warn(f"--region {given.region} is not used in this picture. {advice}")


def _uses(kind: str, *sizes: str) -> str:
    """Name the options of this kind, and then the other kinds, that would use these real sizes."""
    uses = []
    if "to" in KINDS[kind].options:
        uses += [f"--to {name}" for name in (*sizes, "both")]
    if option := KINDS[kind].result:
        distances = dict(zip(("languages", "families"), DISTANCES, strict=True))
        uses += [f"--{option} {distances[name]}" for name in sizes]
    kinds = [name for name, other in KINDS.items() if set(sizes) & set(other.real) and name != kind]
    own = f"{' or '.join(uses)} would use it, and so would" if uses else "It is for"
    return f"{own} these kinds: {', '.join(kinds)}."


def _default_files(kind: str) -> tuple[Path, ...]:
    """The file in runs/ that one of the paper's figures is drawn from, if none is named."""
    if kind not in PAPER_FIGURES or kind == "fig1":
        return ()
    for name in (kind, _SHARED_RUNS.get(kind, kind)):
        if any(RUNS.glob(f"{name}.h5*")):
            if name != kind:
                note(f"there is no {RUNS / kind}.h5, so this draws the runs of {RUNS / name}.h5.")
            return (RUNS / f"{name}.h5",)
    steps = f"`langcomp config {kind} -o {kind}.yaml`, then `langcomp run {kind}.yaml`"
    raise InputError(f"{RUNS / kind}.h5 does not exist; make it with {steps}")


def _check_file_count(kind: str, count: int, chosen: bool) -> None:
    if kind == "fig1" and (count or chosen):
        raise InputError("fig1 shows real languages and takes no runs; see --speakers, --families")
    if kind != "fig1" and not count:
        raise InputError(f"name the result file: langcomp plot {kind} FILE.h5")
    if count > 1 and not KINDS[kind].compares:
        able = ", ".join(name for name, other in KINDS.items() if other.compares)
        raise InputError(f"{kind} draws one file; these kinds compare several: {able}")


def _lacks_replicates(chosen: StoredRuns, whole: StoredRuns) -> bool:
    return len(set(chosen["replicate"].tolist())) < len(set(whole["replicate"].tolist()))


def _opened(kind: str, source: Any) -> StoredRuns:
    if isinstance(source, str | os.PathLike):
        source = read_results(Path(os.path.expanduser(source)))  # noqa: PTH111 (never raises)
    if not isinstance(source, StoredRuns):
        raise InputError(f"plot takes paths or loaded results, not a {type(source).__name__}")
    absent = [name for name in KINDS[kind].keys if name not in source.plan.model.keys]
    if absent:
        raise InputError(
            f"{kind} needs a model with the key {absent[0]}, and {source.path} holds {source.model}"
        )
    if not source:
        lack = "among those chosen" if source.stored else "yet"
        raise InputError(f"{source.path} has no finished run {lack}")
    return source


def _narrowed(files: list[StoredRuns], where: Where, runs: list[int]) -> list[StoredRuns]:
    """Apply each condition to those files whose model has its key."""
    conditions = conditions_of(where)

    def meant_for(file: StoredRuns, condition: Entry) -> bool:
        able = [other for other in files if match(condition.label.text, other.selectable)]
        return not able or any(file is other for other in able)

    return [
        file.narrowed([condition for condition in conditions if meant_for(file, condition)], runs)
        for file in files
    ]


def _load_matplotlib() -> None:
    """Notebooks pass on an MPLBACKEND that other environments lack. Pictures need no backend."""
    if "matplotlib" in sys.modules or not (backend := os.environ.pop("MPLBACKEND", "")):
        return
    try:
        import matplotlib
    finally:
        os.environ["MPLBACKEND"] = backend
    with contextlib.suppress(ValueError):
        matplotlib.rcParams["backend"] = backend
