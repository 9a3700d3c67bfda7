"""`langcomp.fit`, for notebooks and for the command line."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from langcomp.api import AnyPath, as_path, plan_from, read_arguments
from langcomp.config.names import known
from langcomp.fitting import DEFAULT_ROUNDS, TARGETS
from langcomp.messages import listening, say, warn
from langcomp.real_data.options import DataOptions
from langcomp.results.results import Results
from langcomp.store.atomic import replacing

if TYPE_CHECKING:
    from langcomp.fitting.outcome import Fit


def fit(
    source: Results | AnyPath | Mapping[str, Any],
    output: AnyPath | None = None,
    *,
    to: str = "languages",
    rounds: int | None = None,
    where: Mapping[str, Any] | Iterable[str] = (),
    set: Iterable[str] = (),
    workers: int | None = None,
    **options: Any,
) -> "Fit":
    """Find the parameters at which a model matches real languages. Print the result for a table.

    `source` is a config, as a path or a dict, which is then run and narrowed in `rounds`. Its
    files are named after `output`, by default runs/<config name>. Or `source` is stored results,
    loaded or as a path; then nothing is run, and configs are written only if `output` is given.
    The keywords are the options of `langcomp fit`, such as `region="Africa"`. Any other keyword
    acts like `--set`.
    """
    from langcomp.fitting.data import read_data
    from langcomp.fitting.rounds import fit_in_rounds, name_of_files
    from langcomp.fitting.stored import fit_stored, is_stored

    to = known("--to", to, TARGETS)
    rounds, workers = read_arguments("fit", rounds=rounds, workers=workers)
    real = DataOptions(
        **{name: options.pop(name) for name in DataOptions._fields if name in options}
    )
    name = None if output is None else as_path(output, "a name for the files, such as 'runs/fit'")
    texts = [set] if isinstance(set, str) else list(set)
    if not isinstance(source, Results | Mapping):
        source = as_path(source, "a config or stored results")
    if not isinstance(source, Mapping) and is_stored(source):
        unused = {"--rounds": rounds, "--workers": workers, "--set": texts}
        unused |= dict.fromkeys(options, True)
        return fit_stored(source, name, read_data(real, to), where, filter(unused.get, unused))
    assert not isinstance(source, Results)
    plan, name = plan_from(source, options, texts), name_of_files(source, name)
    if where:
        warn("--where is not used, since it chooses among stored runs; for a config, use --set.")
    found = fit_in_rounds(plan, name, read_data(real, to), rounds or DEFAULT_ROUNDS, workers)
    _draw(found, Path(f"{name}.png"))
    return found


def _draw(found: "Fit", path: Path) -> None:
    from langcomp.plots.api import plot

    data = found.posterior.data
    with listening(lambda _: None):  # the fit has said all that there is to say of the data
        content = plot("fit", found.rounds[-1], to=data.to, **data.choice._asdict()).rendered("png")
    with replacing(path) as draft:
        draft.write(content)
    say(f"Wrote {path}.")
