"""The parameters that a sweep varies, with their values replaced by ranks."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from langcomp.config.sampling import share_below
from langcomp.config.values import Range
from langcomp.fitting import rejection
from langcomp.fitting.weights import WeightedRuns
from langcomp.model_api.keys import Key
from langcomp.results.stored import StoredRuns

IDLE = -1  # the rank in a run to which the key does not apply


@dataclass(frozen=True, eq=False)
class Varied:
    """A key that varies. Its distinct values are its levels, and a rank is an index into those."""

    name: str
    key: Key
    levels: list[Any]  # ascending, with null last, since it mostly means no limit
    ranks: np.ndarray  # per run
    weights: np.ndarray  # per run
    drawn_from: Range | None  # the prior in a later round, whose own runs do not show it

    @property
    def ordered(self) -> bool:
        return self.key.kind in (int, float)

    @cached_property
    def numbers(self) -> list[Any]:
        return [level for level in self.levels if self.ordered and level is not None]

    @cached_property
    def numeric(self) -> np.ndarray:
        """Whether each run has a number here: not a name or null."""
        return (self.ranks != IDLE) & (self.ranks < len(self.numbers))

    @cached_property
    def prior(self) -> np.ndarray:
        """Each level's share of the prior."""
        if not self.drawn_from:
            return self.shares(WeightedRuns(np.arange(len(self.ranks)), self.weights, False))
        halfway = (np.array(self.levels[1:]) + self.levels[:-1]) / 2
        return np.diff(share_below(self.drawn_from, halfway), prepend=0, append=1)

    @cached_property
    def places(self) -> np.ndarray:
        """Each level's quantile in the prior, which makes keys of any scale comparable."""
        return self.prior.cumsum() - self.prior / 2

    @cached_property
    def logarithmic(self) -> bool:
        """Whether the values lie more evenly on a log scale than on a linear one."""
        if self.drawn_from:
            return self.drawn_from.log
        values = np.array(self.numbers, float)
        if len(values) < 3 or values[0] <= 0:
            return False
        places = self.places[: len(values)]
        return np.corrcoef(places, np.log(values))[0, 1] > np.corrcoef(places, values)[0, 1]

    @cached_property
    def coordinates(self) -> np.ndarray:
        """Each level's value on the key's own scale, or 0 if it is no number."""
        numbers = np.log(self.numbers) if self.logarithmic else np.array(self.numbers, float)
        return np.pad(numbers, (0, len(self.levels) - len(numbers) + 1))  # the last is for IDLE

    def among(self, sample: WeightedRuns) -> WeightedRuns:
        """Keep the runs to which the key applies."""
        return sample.take(self.ranks[sample.rows] != IDLE)

    def shares(self, sample: WeightedRuns) -> np.ndarray:
        """Return each level's share of the weight."""
        sample = self.among(sample)
        totals = np.bincount(self.ranks[sample.rows], sample.weights, len(self.levels))
        return totals / (totals.sum() or 1)

    def interval(self, sample: WeightedRuns) -> tuple[int, int, int] | None:
        """The ranks of the low end, median and high end, if the key has any in these runs."""
        sample = self.among(sample)
        if not self.ordered or not len(sample.rows):
            return None
        return rejection.quantiles(self.ranks[sample.rows], sample.weights, sample.is_weighted)


def find_varied(results: StoredRuns, weights: np.ndarray, typed: list[list[Range]]) -> list[Varied]:
    """Return the keys that vary, apart from those that only choose what is stored.

    `weights` has each run's weight in the prior. `typed` is empty, except in a later round of a
    fit: there it has the ranges of each block of the user's config.
    """
    shared = {
        span.name: span
        for span in (typed[0] if typed else ())
        if all(span in block for block in typed)
    }
    found, points, varied = [], results.points, results.varied_keys()
    for name, key in results.plan.model.keys.items():
        if key.records or name not in varied:
            continue
        values = {point[name] for point in points if key.applies(point)}
        levels = sorted(values, key=lambda value: (value is None, value))
        rank = {level: k for k, level in enumerate(levels)}
        ranks = np.array([rank[point[name]] if key.applies(point) else IDLE for point in points])
        per_run = ranks[results.point_of_run]
        found.append(Varied(name, key, levels, per_run, weights, shared.get(name)))
    return found
