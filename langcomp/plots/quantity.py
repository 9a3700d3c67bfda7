"""A result to draw: its value in each run, and its mean or scatter at each point of a sweep."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from langcomp.config.names import known, match
from langcomp.errors import InputError
from langcomp.messages import warn
from langcomp.model_api.names import DISTANCES, STATISTICS
from langcomp.plots.labels import plain, words
from langcomp.plots.request import Request
from langcomp.report import counted
from langcomp.results.distance import distances
from langcomp.results.statistics import moments
from langcomp.results.stored import StoredRuns

STATISTIC_NAMES = {
    "mean": "{}",
    "sd": "standard deviation of {}",
    "se": "standard error of {}",
    "runs": "runs with a value of {}",
}


class PointValue(NamedTuple):
    """A statistic of one point's replicates. NaN stands for what they cannot give."""

    point: dict[str, Any]
    value: float
    error: float
    counted: int  # the runs that have a value
    runs: int

    @property
    def partial(self) -> bool:
        return self.counted < self.runs


class Quantity(NamedTuple):
    results: StoredRuns
    name: str
    per_run: np.ndarray  # NaN where a run has no value
    statistic: str = "mean"
    data: str = ""  # the real data, if this is a distance from them

    @property
    def title(self) -> str:
        return STATISTIC_NAMES[self.statistic].format(words(self.name))

    @property
    def label(self) -> str:
        unit = "" if self.statistic == "runs" else " (doublings)"
        return f"{self.title}{unit}\nfrom {plain(self.data)}" if self.data else self.title

    def estimates(self) -> list[PointValue]:
        """One for each point. A point's replicates are independent, and points are never pooled."""
        results = self.results
        group = np.unique(results.numbers // results.plan.replicates, return_inverse=True)[1]
        found, runs = moments(self.per_run, group), np.bincount(group)
        value, error = found.with_error(self.statistic)
        value = np.where(np.isfinite(value), value, np.nan)
        used = runs if self.statistic == "runs" else found.runs
        columns = (array.tolist() for array in (value, error, used, runs))
        return [PointValue(*row) for row in zip(results.points, *columns, strict=True)]


def result_names(results: StoredRuns) -> list[str]:
    return [*results.runs.columns["results"], *(name for name in DISTANCES if name in results)]


def names_result(typed: str, results: StoredRuns) -> bool:
    return (
        match(split_statistic(typed, result_names(results))[0], result_names(results)) is not None
    )


def split_statistic(typed: str, names: list[str]) -> tuple[str, str]:
    """A name such as languages_sd, as its result and its statistic."""
    stem, _, ending = typed.rpartition("_")
    is_statistic = ending.lower() in STATISTICS and not match(typed, names)
    return (stem, ending.lower()) if is_statistic and stem else (typed, "mean")


def quantity(option: str, typed: str | None, results: StoredRuns, request: Request) -> Quantity:
    """The result or distance that an option names, which may end in _mean, _sd, _se or _runs."""
    usual = "languages" if "languages" in results else next(iter(results.numeric_results), "")
    typed, ending = split_statistic(typed or usual, result_names(results))
    if not match(typed, result_names(results)) and match(typed, results.plan.model.keys):
        choices = ", ".join(results.measured_names)
        raise InputError(f"{option} takes a result, and {typed} is a key; choose from {choices}")
    name, data = known(option, typed, result_names(results)), ""
    if name in DISTANCES:
        real_data = request.real_data
        data = real_data.language_source if name == DISTANCES[0] else real_data.family_source
        request.real_sizes("languages" if name == DISTANCES[0] else "families")
        values = distances(results.runs, real_data)[name]
    elif name in results.numeric_results:
        values = results[name].astype(float)
        if infinite := int(np.isinf(values).sum()):
            request.remark(
                f"{name} is infinite in {counted(infinite, 'run')}, whose points have no mean."
            )
    else:
        raise InputError(f"{name} is a string; `plot distribution --x {name}` counts its values")
    return Quantity(results, name, values, ending, data)


def check_drawable(quantities: Sequence[Quantity]) -> None:
    """Refuse a picture that would be empty."""
    if any(not math.isnan(estimate.value) for each in quantities for estimate in each.estimates()):
        return
    first, place = quantities[0], " or ".join(str(each.results.path) for each in quantities)
    if all(np.isnan(each.per_run).all() for each in quantities):
        raise InputError(f"no run in {place} has a value for {first.name}")
    raise InputError(
        f"{first.name}_{first.statistic} needs two replicates with a value at some point of {place}"
    )


def remark_on_gaps(request: Request, what: str, estimates: Sequence[PointValue], key: str) -> None:
    """Say how many runs have a result, if some lack it. `key` explains how the picture shows it."""
    have, runs = (
        sum(estimate.counted for estimate in estimates),
        sum(estimate.runs for estimate in estimates),
    )
    if have == runs:
        return
    text = f"Only {have:,} of {runs:,} runs have a value of {what}, and the rest are left out."
    empty = sum(not estimate.counted for estimate in estimates)
    if empty:
        text += f" No run has one at {empty:,} of {counted(len(estimates), 'point')}."
    request.remark(f"{text} {key}".strip())


def value_count(results: StoredRuns, name: str) -> int:
    return len({point[name] for point in results.points})


def is_sampled(results: StoredRuns) -> bool:
    return results.plan.sampled and len(results.points) > 1


def widest_keys(results: StoredRuns, ignored: Iterable[str | None] = ()) -> list[str]:
    """The keys that vary, those with the most values first."""
    left_out = [name for name in ignored if name]
    keys = results.plan.swept if is_sampled(results) else results.telling_keys(ignored=left_out)
    varied = [name for name in keys if name not in left_out and value_count(results, name) > 1]
    return sorted(varied, key=lambda name: -value_count(results, name))


def colour_key(files: Sequence[StoredRuns], request: Request) -> str | None:
    """The key that --by names."""
    if not request.by:
        return None
    keys = dict.fromkeys(name for file in files for name in file.plan.model.keys)
    by = known("--by", request.by, keys)
    if all(by not in file.plan.model.keys or value_count(file, by) == 1 for file in files):
        varied = " or ".join(dict.fromkeys(name for file in files for name in widest_keys(file)))
        advice = f"--by {varied} would set the colours" if varied else "no key varies"
        warn(f"--by {by} is not used, since {by} has one value in these runs; {advice}.")
        return None
    return by
