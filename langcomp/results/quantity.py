"""What an option such as `--y` names: a result, and one of its statistics over the replicates."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from langcomp.config.names import known, match
from langcomp.errors import InputError
from langcomp.model_api.names import DISTANCES, STATISTICS
from langcomp.real_data.sources import RealData
from langcomp.results.replicates import Replicates
from langcomp.results.stored import StoredRuns
from langcomp.results.waiting import CENSORED_AT, WAITING_STATISTICS, waiting_times, waits


@dataclass(frozen=True, eq=False)
class Quantity:
    results: StoredRuns
    name: str  # of the result
    per_run: np.ndarray  # NaN where a run has no value
    statistic: str = "mean"
    is_event: np.ndarray | None = None  # for a statistic of a waiting time, as in `Replicates`

    @classmethod
    def of(
        cls, results: StoredRuns, name: str, statistic: str, real_data: RealData | None = None
    ) -> "Quantity":
        if statistic in WAITING_STATISTICS:
            time, is_event, _ = waits(results, name)
            return cls(results, name, time, statistic, is_event)
        if name in DISTANCES and real_data:
            return cls(results, name, results.distances(real_data)[name], statistic)
        return cls(results, name, results[name].astype(float), statistic)

    @property
    def column(self) -> str:
        """Its name in the summary."""
        return f"{self.name}_{self.statistic}"

    @property
    def in_words(self) -> str:
        return f"the mean of {self.name}" if self.statistic == "mean" else self.column

    @cached_property
    def replicates(self) -> Replicates:
        values = self.results.by_replicate(self.per_run)
        if self.is_event is None:
            return Replicates(values, self.statistic)
        return Replicates(values, self.statistic, self.results.by_replicate(self.is_event) == 1)

    def among(self, part: StoredRuns) -> "Quantity":
        """Keep only these of its runs."""
        kept = np.isin(self.results.numbers, part.numbers)
        is_event = None if self.is_event is None else self.is_event[kept]
        return replace(self, results=part, per_run=self.per_run[kept], is_event=is_event)

    @cached_property
    def leaves_out_runs(self) -> np.ndarray:
        """Whether each point has runs that its statistic ignores, for want of a value."""
        lacking = np.bincount(self.results.point_of_run, np.isnan(self.per_run)) > 0
        return lacking & (self.statistic != "runs")

    @cached_property
    def advice(self) -> str:
        """For a waiting time, what to use in place of a statistic that ignores censored runs."""
        if self.statistic in WAITING_STATISTICS or self.name not in waiting_times(self.results):
            return ""
        return f"use {self.name}_lifetime or {self.name}_median, which count every run"

    @property
    def doubt_on_left_out_runs(self) -> str:
        if self.advice:
            return (
                f"{self.in_words} leaves out the runs that ended before the event, and so is too "
                f"low; {self.advice}"
            )
        return f"{self.in_words} leaves out the runs that have no value, which may bias it"

    def why_null(self, point: int) -> str:
        """Give the cause, for a point at which the statistic is no finite number."""
        values, is_event = self.replicates.values[point], self.replicates.is_event
        if np.isnan(values).all():
            return f"no run has a value of {self.name}"
        if np.isinf(values).any():
            return f"{self.name} is infinite in some runs"
        if is_event is not None and not is_event[point].any():
            return "every run ended before the event"
        if self.statistic == "median":
            return "over half of the runs outlast the time that was observed"
        return f"only one run has a value of {self.name}"


def result_names(results: StoredRuns) -> list[str]:
    return [*results.runs.columns["results"], *(name for name in DISTANCES if name in results)]


def names_result(typed: str, results: StoredRuns) -> bool:
    names = result_names(results)
    return match(split_statistic(typed, names)[0], names) is not None


def split_statistic(typed: str, names: Collection[str]) -> tuple[str, str]:
    """Split a name such as languages_sd into its result, which is among `names`, and its statistic.

    A result's own name stands for its mean, even if that name ends like a statistic.
    """
    if match(typed, names):
        return typed, "mean"
    readings = [
        (typed[: -len(statistic) - 1], statistic)
        for statistic in (*STATISTICS, *WAITING_STATISTICS)
        if typed[1:].lower().endswith(f"_{statistic}")
    ]
    for stem, statistic in readings:
        if match(stem, names):
            return stem, statistic
    return readings[-1] if readings else (typed, "mean")


def quantity_named(
    option: str, typed: str, results: StoredRuns, real_data: RealData | None = None
) -> Quantity:
    """Find the result or the column of the summary that was typed after an option."""
    names = result_names(results)
    stem, statistic = split_statistic(typed, names)
    if not match(stem, names) and match(stem, results.plan.model.keys):
        choices = ", ".join(results.measured_names)
        raise InputError(f"{option} takes a result, and {stem} is a key; choose from {choices}")
    name = known(option, stem, names)
    if name not in results.measured_names:
        raise InputError(
            f"{option} {name} is a string; `plot distribution --x {name}` counts its values"
        )
    if statistic in WAITING_STATISTICS and name not in waiting_times(results):
        raise InputError(f"{option} {typed} needs a waiting time; {no_waiting_time(results, name)}")
    return Quantity.of(results, name, statistic, real_data)


def no_waiting_time(results: StoredRuns, name: str) -> str:
    """Explain that a result is no waiting time, and what would be one."""
    others = waiting_times(results)
    if others:
        return f"{name} is not one, so choose from {', '.join(others)}"
    return f"{name} is one only if the model also returns {name}{CENSORED_AT}, which may be None"
