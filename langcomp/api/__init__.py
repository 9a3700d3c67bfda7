"""The functions for notebooks."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from langcomp.config.arguments import as_config, as_node, as_override
from langcomp.config.blocks import SETTINGS, Block, Config, block_entries
from langcomp.config.expand import MOST_BYTES, expand, plan_of, read_plan
from langcomp.config.plan import MOST_RUNS, Plan
from langcomp.config.values import read_value
from langcomp.errors import InputError, LangcompError
from langcomp.fitting import MOST_ROUNDS
from langcomp.messages import warn
from langcomp.model_api.definition import Model
from langcomp.model_api.global_generators import globals_kept
from langcomp.model_api.keys import Key
from langcomp.model_api.loading import (
    check_complete,
    explained,
    file_of,
    in_force,
    refuse_while_loading,
)
from langcomp.model_api.result import Result
from langcomp.model_api.simulation import Simulation
from langcomp.models import BUNDLED, bundled_model, find_model
from langcomp.report import memory_text
from langcomp.results import crossing
from langcomp.results import slope as slopes
from langcomp.results.results import Results, unwrapped
from langcomp.results.selection import Where
from langcomp.results.stored import StoredRuns, read_results
from langcomp.store.output import Output, default_path

AnyPath = str | os.PathLike[str]

_ARGUMENTS = SETTINGS | {
    "replicate": Key(int, "which of a point's runs", low=0, high=MOST_RUNS),
    "level": Key(float, "the value to cross"),
    "workers": Key(int, "runs at a time", low=1, high=4096, nullable=True),
    "rounds": Key(int, "sweeps of a fit", low=1, high=MOST_ROUNDS, nullable=True),
}


def simulate(
    model: AnyPath | Model, *, seed: int = 1, replicate: int = 0, **parameters: Any
) -> Result:
    """Make one run in this process. It equals the same run in any sweep.

    Args:
        model: A bundled model's name, the path of a .py file, or a decorated function.
        seed: Chooses the random numbers, as a config's `seed` does.
        replicate: Which of the point's independent runs to make, counted from 0.
        **parameters: The model's keys, with one value each.

    Returns:
        A result with `scalars`, a dict of numbers, and `tables`, a dict of NumPy arrays with named
        columns.
    """
    refuse_while_loading()
    seed, replicate = read_arguments("simulate", seed=seed, replicate=replicate)
    chosen, node = _model(model), as_node(parameters, "simulate")
    one_only = "give each parameter one value; `langcomp.run` does sweeps"
    if parameters.keys() & SETTINGS:
        node.refuse(f"it makes one run, chosen by `replicate`; {one_only}")
    values, *more = expand(Config(chosen, [Block(node, block_entries(node, chosen))]))[0]
    if more:
        node.refuse(one_only)
    try:
        with in_force(chosen), globals_kept():
            return Simulation(chosen, values, seed, replicate).finish(values)
    except (Exception, SystemExit) as error:
        if not chosen.source:
            raise
        kind = InputError if isinstance(error, InputError) else LangcompError
        raise kind(explained(error, chosen.source)) from error


def run(
    config: AnyPath | Mapping[str, Any],
    output: AnyPath | None = None,
    *,
    workers: int | None = None,
    shard: str | None = None,
    **overrides: Any,
) -> Results:
    """Run a sweep, or what its output lacks, and load it. After an interrupt, call it again.

    Args:
        config: The path of a config, or a dict with the same keys.
        output: The result file. A dict needs one. For a path, the default is runs/<its name>.h5.
        workers: How many runs to make at a time. The default suits the cores and the memory.
        shard: "K/N" runs only part K of N, and "slurm" the part of this array task or rank.
        **overrides: Values that replace the config's, as `--set` does.
    """
    from langcomp.runner.shards import find_share, is_one_of_several, run_share

    (workers,) = read_arguments("run", workers=workers)
    plan = plan_from(config, overrides)
    if output is None and not isinstance(config, Mapping):
        output = default_path(Path(config))
    target = Output(as_path(output, "the path of an output, such as 'runs/sweep.h5'"))
    if shard is None and is_one_of_several():
        warn(
            "this is one of several SLURM tasks, yet it runs the whole sweep. To run only its "
            'share, give shard="slurm" or shard="K/N".'
        )
    run_share(
        plan, target, find_share(plan, target, None if shard is None else str(shard)), workers
    )
    return load(as_path(output, ""))


def load(path: AnyPath) -> Results:
    """Open a sweep's results. An unfinished sweep gives the runs that it has, with a warning.

    Args:
        path: The result file.
    """
    return Results(read_results(as_path(path, "the path of a result file")))


def locate(
    results: Results | AnyPath, x: str, y: str, level: float, *, where: Where = ()
) -> dict[str, np.ndarray]:
    """Find where a statistic first crosses a level as a key rises, as `langcomp locate` does.

    Args:
        results: Loaded results, or the path of a result file.
        x: The key along which to look.
        y: A result, which stands for its mean, or a column of the summary, such as "languages_sd".
        level: The value to cross.
        where: Keeps only the runs with these values, as in `{"L": [8, 16]}`.

    Returns:
        Columns with a row for each curve: the other keys that vary, the place of the crossing
        under the name of `x`, and its standard error under that name with "_se".
    """
    (level,) = read_arguments("locate", level=level)
    columns = crossing.locate(_chosen(results, where), str(x), str(y), level).columns()
    return {name: _as_array(values) for name, values in columns.items()}


def slope(
    results: Results | AnyPath,
    x: str,
    y: str,
    *,
    xscale: str = "log",
    yscale: str = "log",
    where: Where = (),
) -> dict[str, np.ndarray]:
    """Fit a straight line to a statistic, as `langcomp slope` does.

    Args:
        results: Loaded results, or the path of a result file.
        x: A key, or a result whose mean is used, such as "population".
        y: A result, which stands for its mean, or a column of the summary, such as
            "crossing_time_lifetime".
        xscale: "log" fits the natural logarithm of `x`, and "linear" fits `x` itself.
        yscale: The same for `y`. With both "log", the slope is the exponent of a power law. With
            a linear `x`, it is the rate of an exponential law.
        where: Keeps only the runs with these values, as in `{"L": [8, 16]}`.

    Returns:
        Columns with a row for each curve: the other keys that vary, `slope`, its standard error
        `slope_se`, `intercept`, `chi_squared`, and the number of `points` that were fitted.
    """
    columns = slopes.slope(_chosen(results, where), str(x), str(y), xscale, yscale).columns()
    return {name: _as_array(values) for name, values in columns.items()}


def _chosen(results: Results | AnyPath, where: Where) -> StoredRuns:
    return unwrapped(results if isinstance(results, Results) else load(results)).narrowed(where)


def _as_array(values: list[Any]) -> np.ndarray:
    if any(value is None or isinstance(value, tuple) for value in values):
        return np.fromiter(values, object)
    return np.array(values)


def plan_from(
    config: AnyPath | Mapping[str, Any], overrides: Mapping[str, Any], strings: Iterable[str] = ()
) -> Plan:
    refuse_while_loading()
    changes = [*strings, *(as_override(name, _by_file(value)) for name, value in overrides.items())]
    if not isinstance(config, Mapping):
        return read_plan(as_path(config, "a config's path, or a dict"), changes)
    text = as_config({name: _by_file(value) for name, value in config.items()})
    if len(text.encode()) > MOST_BYTES:
        raise InputError(f"as text, the config is over the limit of {memory_text(MOST_BYTES)}")
    return plan_of(text, "config", changes, numbered=False)


def _model(given: Any) -> Model:
    if isinstance(given, Model):
        check_complete(given)
        return given
    _by_file(given)
    return find_model(*read_arguments("simulate", model=given))


def _by_file(value: Any) -> Any:
    """Replace a model by its name or by the path of its file, and leave other values alone."""
    if isinstance(value, Model):
        return value.name if _is_bundled(value) else file_of(value)
    if callable(value) and (name := getattr(value, "__name__", "")):
        raise InputError(f"{name} is no model yet; put the decorator @langcomp.model(...) above it")
    return value


def _is_bundled(model: Model) -> bool:
    return model.name in BUNDLED and model is bundled_model(model.name)


def read_arguments(place: str, **given: Any) -> list[Any]:
    return [read_value(name, _ARGUMENTS[name], as_node(given[name], place)) for name in given]


def as_path(given: Any, meaning: str) -> Path:
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"expected {meaning}, not {given!r:.60}")
    return Path(os.path.expanduser(given))  # noqa: PTH111 (Path's own raises for ~nobody)
