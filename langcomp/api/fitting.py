"""`langcomp.fit`, for notebooks and for the command line."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from langcomp.api import AnyPath, as_path, plan_from, read_arguments
from langcomp.config.file_kinds import is_result_file
from langcomp.errors import InputError
from langcomp.fitting import DEFAULT_ROUNDS
from langcomp.fitting.arguments import To, read_targets
from langcomp.fitting.files import picture_path, write_configs, write_report
from langcomp.fitting.outcome import Fit
from langcomp.fitting.posterior import fit_sweep
from langcomp.fitting.report import recording
from langcomp.fitting.rounds import fit_in_rounds
from langcomp.fitting.verdict import report
from langcomp.messages import Message, say, silenced, warn, without_repeats
from langcomp.real_data.options import DataOptions
from langcomp.results.results import Results, unwrapped
from langcomp.results.selection import Where
from langcomp.results.stored import StoredRuns, read_results
from langcomp.store.atomic import write_bytes
from langcomp.store.output import default_path


def fit(
    source: Results | AnyPath | Mapping[str, Any],
    output: AnyPath | None = None,
    *,
    to: To = None,
    rounds: int | None = None,
    where: Where = (),
    set: Iterable[str] = (),
    workers: int | None = None,
    **options: Any,
) -> Fit:
    """Find the parameters at which a model matches data. Print the result for a table.

    Arguments:
        source: A config, as a path or a dict, which is run and narrowed in rounds. Or stored
            results, loaded or as a path, which are fitted as they are.
        output: What the names of the fit's files start with. For a config's path, the default is
            runs/<config name>. A fit to stored results writes files only if this is given.
        to: What to match: "languages" (the default), "families", "both", or a dict. The dict has
            results with their values and errors, as in `{"share": (0.3, 0.02)}`, and tables with
            a path, a data frame or a dict of columns. A list may combine these.
        rounds: For a config, how many sweeps to run. The default is 4.
        where: For stored results, a dict of keys and values that chooses the runs to fit.
        set: For a config, overrides as on the command line, such as `["samples=2000"]`.
        workers: For a config, how many runs to make at a time. The default is one for each core.
        options: The options for real data, such as `region="Africa"`. Any other keyword
            overrides the config's value of that name.
    """
    found, name = find_fit(unwrapped(source), output, to, rounds, where, set, workers, options)
    conclude(found, name)
    return found


def find_fit(
    source: StoredRuns | AnyPath | Mapping[str, Any],
    output: AnyPath | None,
    to: To,
    rounds: int | None,
    where: Where,
    overrides: Iterable[str],
    workers: int | None,
    options: dict[str, Any],
) -> tuple[Fit, Path | None]:
    """Make the fit, and return it with what the names of its files start with."""
    rounds, workers = read_arguments("fit", rounds=rounds, workers=workers)
    data = DataOptions(
        **{name: options.pop(name) for name in DataOptions._fields if name in options}
    )
    strings = [overrides] if isinstance(overrides, str) else list(overrides)
    name = None if output is None else _name_of_files(output)
    told: list[Message] = []
    with recording(told), without_repeats():
        if not isinstance(source, StoredRuns | Mapping):
            source = as_path(source, "a config or stored results")
            if is_result_file(source, if_unclear=True):
                source = read_results(source)
        if isinstance(source, StoredRuns):
            given = {"--rounds": rounds, "--workers": workers, "--set": strings}
            for option in [*(flag for flag, value in given.items() if value), *options]:
                warn(f"{option} is not used, since stored runs are fitted as they are.")
            results = source.narrowed(where)
            found = Fit(fit_sweep(results, read_targets(to, data, [results])), [Results(results)])
        else:
            targets, plan = read_targets(to, data), plan_from(source, options, strings)
            name = name or _default_name(source)
            if where:
                warn("--where is not used, since it chooses stored runs; for a config, use --set.")
            found = fit_in_rounds(plan, name, targets, rounds or DEFAULT_ROUNDS, workers)
    found.messages.extend(message for message in told if message.label)
    return found, name


def conclude(found: Fit, name: Path | None) -> None:
    """Say how far to trust a fit, and write its files if it has a name."""
    with recording(found.messages):
        report(found)
    if not name:
        return
    with recording(found.messages):
        if found.replicates is None:
            write_configs(found.posterior, name)
        write_report(found, name)
    if found.replicates is not None:
        _draw(found, picture_path(name))


def _default_name(config: Path | Mapping[str, Any]) -> Path:
    if isinstance(config, Mapping):
        raise InputError("a dict has no name for the fit's files; give one, such as 'runs/fit'")
    return default_path(config).with_suffix("")


def _name_of_files(output: AnyPath) -> Path:
    name = as_path(output, "a name for the files, such as 'runs/fit'")
    if name.name in ("", ".."):
        raise InputError(f"{name} is a folder; give the fit a name, such as {name / 'fit'}")
    return name.with_suffix("") if name.suffix == ".h5" else name


def _draw(found: Fit, path: Path) -> None:
    from langcomp.plots.api import plot

    with silenced():  # the fit has said all that there is to say of the data
        write_bytes(path, plot("fit", found.rounds[-1], to=found.posterior).rendered("png"))
    say(f"Wrote {path}, and the new runs to {found.replicates and found.replicates.path}.")
