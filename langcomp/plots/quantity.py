"""A statistic of a result to draw: its names in a picture, and its value at each point."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from langcomp.errors import InputError
from langcomp.messages import warn
from langcomp.model_api.names import DISTANCES
from langcomp.plots.labels import plain, words
from langcomp.plots.request import Request
from langcomp.report import counted
from langcomp.results.quantity import Quantity, quantity_named
from langcomp.results.stored import StoredRuns


class Wording(NamedTuple):
    axis: str  # with a blank for the result
    short: str  # as in "mean of 40 runs"


STATISTIC_NAMES = {
    "mean": Wording("{}", "mean"),
    "sd": Wording("standard deviation of {}", "s.d."),
    "se": Wording("standard error of {}", "s.e."),
    "runs": Wording("runs with a value of {}", "count"),
    "reached": Wording("share of runs that reach {}", "share"),
    "median": Wording("median {}", "Kaplan-Meier median"),
    "lifetime": Wording("lifetime ({})", "lifetime"),
    "lifetime_se": Wording("standard error of the lifetime ({})", "s.e."),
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


def quantity(option: str, typed: str | None, results: StoredRuns, request: Request) -> Quantity:
    """The result or the column of the summary that an option names, or else the usual result."""
    usual = "languages" if "languages" in results else next(iter(results.numeric_results), "")
    found = quantity_named(option, typed or usual, results, request.real_data)
    if found.name in DISTANCES:
        request.real_sizes("languages" if found.name == DISTANCES[0] else "families")
    if infinite := int(np.isinf(found.per_run).sum()):
        request.remark(
            f"{found.name} is infinite in {counted(infinite, 'run')}, whose points have no mean."
        )
    return found


def title_of(drawn: Quantity) -> str:
    return STATISTIC_NAMES[drawn.statistic].axis.format(words(drawn.name))


def label_of(drawn: Quantity, request: Request) -> str:
    """The title, and for a distance also its unit and the real data that it is from."""
    if drawn.name not in DISTANCES:
        return title_of(drawn)
    real = request.real_data
    source = real.language_source if drawn.name == DISTANCES[0] else real.family_source
    unit = "" if drawn.statistic == "runs" else " (doublings)"
    return f"{title_of(drawn)}{unit}\nfrom {plain(source)}"


def estimates(drawn: Quantity) -> list[PointValue]:
    """Return the statistic at each point."""
    results, replicates = drawn.results, drawn.replicates
    runs = np.bincount(results.point_of_run)
    value = np.where(np.isfinite(replicates.value), replicates.value, np.nan)
    used = runs if drawn.statistic == "runs" else replicates.counts
    columns = (array.tolist() for array in (value, replicates.error, used, runs))
    return [PointValue(*row) for row in zip(results.points, *columns, strict=True)]


def check_drawable(quantities: Sequence[Quantity]) -> None:
    """Refuse a picture that would be empty."""
    if any(np.isfinite(each.replicates.value).any() for each in quantities):
        return
    first, place = quantities[0], " or ".join(str(each.results.path) for each in quantities)
    if all(np.isnan(each.per_run).all() for each in quantities):
        raise InputError(f"no run in {place} has a value for {first.name}")
    if first.statistic in ("sd", "se"):
        raise InputError(
            f"{first.column} needs two replicates with a value at some point of {place}"
        )
    causes = dict.fromkeys(map(first.why_null, range(len(first.results.points))))
    raise InputError(f"{first.column} is null at every point of {place}: {', or '.join(causes)}")


def remark_on_gaps(request: Request, what: str, points: Sequence[PointValue], key: str) -> None:
    """Say how many runs have a result, if some lack it. `key` explains how the picture shows it."""
    have, runs = sum(point.counted for point in points), sum(point.runs for point in points)
    if have == runs:
        return
    text = f"Only {have:,} of {runs:,} runs have a value of {what}, and the rest are left out."
    empty = sum(not point.counted for point in points)
    if empty:
        text += f" No run has one at {empty:,} of {counted(len(points), 'point')}."
    request.remark(f"{text} {key}".strip())


def explain_censoring(request: Request, quantities: Sequence[Quantity]) -> None:
    """Say what censored runs do to a waiting time's statistic, of which each file has one."""
    for each in quantities:
        if each.advice and each.leaves_out_runs.any():
            warn(f"{each.doubt_on_left_out_runs}.")
            request.remark(f"To count every run, draw {each.name}_lifetime or {each.name}_median.")
    waiting = [each for each in quantities if each.is_event is not None]
    causes = Counter(
        each.why_null(point)
        for each in waiting
        for point, value in enumerate(each.replicates.value)
        if math.isnan(value)
    )
    points = sum(len(each.results.points) for each in waiting)
    for cause, count in causes.items():
        request.remark(f"There is no value at {count:,} of {points:,} points, where {cause}.")
    if any(each.statistic == "lifetime" and not np.all(each.is_event) for each in waiting):
        request.remark("Where runs ended before the event, the lifetime assumes a constant rate.")
