"""The runs of a sweep: their order, their costs, and their split into shards.

Runs that differ only in keys that do not steer the model are siblings. They share one simulation,
which is known by the number of its first run.
"""

import heapq
import itertools
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, overload

import numpy as np

from langcomp.messages import reporting
from langcomp.model_api.definition import Cost, Model
from langcomp.model_api.keys import Values
from langcomp.model_api.loading import estimate
from langcomp.model_api.source import digest_of
from langcomp.model_api.streams import stream_values
from langcomp.report import settings_text

MOST_RUNS = 2_000_000
_RUNS_LISTED = 10
_SHORT_REMARK = 30  # characters; a longer remark on several runs is listed only once

RunNumbers = np.ndarray | list[int] | int


class Shard(NamedTuple):
    number: int
    of: int

    def __str__(self) -> str:
        return f"{self.number}/{self.of}"


WHOLE = Shard(0, 1)


@dataclass(frozen=True, eq=False)
class Plan:
    """Runs are numbered from 0: point by point, and by replicate within a point."""

    model: Model
    seed: int
    replicates: int
    points: list[dict[str, Any]]
    config: str = ""
    overrides: tuple[str, ...] = ()
    sampled: bool = False  # whether the points were drawn, by `samples`
    # For a sampled plan, as in `config.sampling`: its ranges, and each point's draws and block.
    prior: dict[str, list[Any]] = field(default_factory=dict)
    fitted_to: dict[str, Any] = field(default_factory=dict)  # a fit's targets, data and ranges
    weights: tuple[float, ...] = ()  # of the points, in a later round of a fit

    def __len__(self) -> int:
        return len(self.points) * self.replicates

    @overload
    def point_number(self, runs: int) -> int: ...

    @overload
    def point_number(self, runs: np.ndarray) -> np.ndarray: ...

    def point_number(self, runs: int | np.ndarray) -> int | np.ndarray:
        """Return the place in `points` of a run's point, or of the point of each run."""
        return runs // self.replicates

    def values(self, run: int) -> dict[str, Any]:
        return self.points[self.point_number(run)]

    def describe(self, run: int) -> str:
        values = {name: self.values(run)[name] for name in self.swept}
        return f"run {run} ({settings_text(values | {'replicate': run % self.replicates})})"

    def listing(self, runs: list[int], remarks: dict[int, Any] | None = None) -> list[str]:
        """Return indented lines that describe the first few of these runs."""
        lines, first_with = [], dict[str, int]()
        for run in runs[:_RUNS_LISTED]:
            remark = f": {remarks[run]}" if remarks else ""
            if len(remark) > _SHORT_REMARK and first_with.setdefault(remark, run) != run:
                remark = f": as run {first_with[remark]}"
            lines.append(f"  {self.describe(run)}{remark}")
        return [*lines, f"  and {len(runs) - len(lines):,} more"] if runs[len(lines) :] else lines

    @cached_property
    def swept(self) -> list[str]:
        first = self.points[0]
        return [name for name in first if any(point[name] != first[name] for point in self.points)]

    @cached_property
    def point_numbers(self) -> dict[tuple[Any, ...], int]:
        return {tuple(point.values()): number for number, point in enumerate(self.points)}

    @cached_property
    def digest(self) -> str:
        """A hash that is equal for plans which give the same runs the same numbers."""
        points = list(self.point_numbers)
        return digest_of(self.model.identity, self.seed, self.replicates, points)[:12]

    def simulation_of(self, runs: RunNumbers) -> np.ndarray:
        """Return, for each run, the first run of the plan that shares its simulation."""
        return self._first_alike(runs, self._first_sibling)

    def stream_of(self, runs: RunNumbers) -> np.ndarray:
        """Return, for each run, the first run with its random numbers. Such runs are dependent."""
        return self._first_alike(runs, self._first_of_stream)

    def cost(self, runs: RunNumbers, part: str) -> np.ndarray:
        """Return one part of each run's `Cost`, supposing that the run is made alone."""
        return self._costs[part][self.point_number(np.asarray(runs, int))]

    def may_stop(self, runs: RunNumbers) -> np.ndarray:
        """Tell for each run whether it may end early, so that its cost is only an upper limit."""
        return self.cost(runs, "may_stop") > 0

    def least_memory(self, runs: RunNumbers) -> np.ndarray:
        """Return the memory that each run needs, however early it stops."""
        growing = self.cost(runs, "growing") * self.may_stop(runs)
        return np.maximum(0, self.cost(runs, "memory") - growing)

    def seconds(self, runs: np.ndarray | list[int]) -> np.ndarray:
        """Return each run's time if all are made together, where siblings simulate only once."""
        seconds = self.cost(runs, "measuring")
        first = np.unique(self.simulation_of(runs), return_index=True)[1]
        seconds[first] = self.cost(runs, "seconds")[first]
        return seconds

    def longest_first(self, runs: np.ndarray) -> np.ndarray:
        """Sort runs so that siblings are side by side, and the longest simulations come first."""
        simulations = self.simulation_of(runs)
        return runs[np.lexsort((runs, simulations, -self._work(runs)[simulations]))]

    def shares(self, count: int) -> list[list[int]]:
        """Return each shard's runs, which take about equally long.

        The longest simulation comes first, and each goes to the shard with the least work so far.
        The time of those that may stop early is unknown, so they are dealt out in turn instead.
        """
        runs = np.arange(len(self))
        work, ordered = self._work(runs).tolist(), self.longest_first(runs)
        may_stop, turns = self.may_stop(runs).tolist(), itertools.cycle(reversed(range(count)))
        shares: list[list[int]] = [[] for _ in range(count)]
        loads, shard = [(0, shard) for shard in range(count)], 0
        for run, first in zip(ordered.tolist(), self.simulation_of(ordered).tolist(), strict=True):
            if run == first and may_stop[run]:
                shard = next(turns)
            elif run == first:
                load, shard = loads[0]
                heapq.heapreplace(loads, (load + work[run], shard))
            shares[shard].append(run)
        return shares

    def _work(self, runs: np.ndarray) -> np.ndarray:
        """Return each simulation's time in whole microseconds, on which all machines agree."""
        microseconds = np.maximum(1, np.rint(1e6 * self.seconds(runs)))
        return np.bincount(self.simulation_of(runs), microseconds)

    @cached_property
    def _costs(self) -> np.ndarray:
        points = reporting(self.points, len(self.points), "points have their costs estimated")
        estimates = (estimate(self.model, point) for point in points)
        return np.fromiter(estimates, [(name, float) for name in Cost._fields])

    @cached_property
    def _first_sibling(self) -> np.ndarray:
        return self._first_points(lambda point: tuple(self.model.steering(point).values()))

    @cached_property
    def _first_of_stream(self) -> np.ndarray:
        return self._first_points(lambda point: stream_values(self.model, point))

    def _first_points(self, label: Callable[[Values], Hashable]) -> np.ndarray:
        firsts: dict[Hashable, int] = {}
        labels: Iterable[Hashable] = map(label, self.points)
        return np.array([firsts.setdefault(mark, number) for number, mark in enumerate(labels)])

    def _first_alike(self, runs: RunNumbers, first_points: np.ndarray) -> np.ndarray:
        point, replicate = np.divmod(np.asarray(runs, int), self.replicates)
        return first_points[point] * self.replicates + replicate
