"""Any statistic of each point's replicates, with its error, and the same from resampled runs.

Resampling is the bootstrap. It draws replicate numbers, and uses the same draws at all points,
since runs with one replicate number may share their random numbers. A resampling is written as a
row of weights, which say how often each replicate was drawn.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from langcomp.model_api.names import STATISTICS
from langcomp.results.statistics import moments

RESAMPLINGS = 2000
SURE = 0.95  # the share of the resamplings that must give a value, if its error is to be trusted

_CELLS_AT_ONCE = 2**21
_HALF = 0.5 + 1e-9  # a product of fractions that is exactly 1/2 may be rounded up


class Estimate(NamedTuple):
    """A statistic and its standard error. NaN stands for what the runs cannot give."""

    value: np.ndarray
    error: np.ndarray


@dataclass(frozen=True, eq=False)
class Replicates:
    """One result of some runs, with a row for each point and a column for each replicate."""

    values: np.ndarray  # NaN where a run is absent or has no value
    statistic: str = "mean"
    # For a statistic of a waiting time: whether a value is the time of the event. If not, it is
    # the time at which the run ended without one.
    is_event: np.ndarray | None = None

    def take(self, points: Sequence[int] | np.ndarray) -> "Replicates":
        is_event = None if self.is_event is None else self.is_event[points]
        return Replicates(self.values[points], self.statistic, is_event)

    @property
    def counts(self) -> np.ndarray:
        """The number of runs with a value at each point."""
        return (~np.isnan(self.values)).sum(axis=1)

    @property
    def is_used(self) -> np.ndarray:
        """Whether each replicate has a value at some point."""
        return ~np.isnan(self.values).all(axis=0)

    @cached_property
    def value(self) -> np.ndarray:
        if self.statistic in STATISTICS:
            return self._from_moments.value
        return self._unweighted.value[0]

    @cached_property
    def error(self) -> np.ndarray:
        if self.statistic in STATISTICS:
            return self._from_moments.error
        if self.statistic != "median":
            return self._unweighted.error[0]
        errors = np.full(len(self.values), np.nan)
        for point in np.flatnonzero(~np.isnan(self.value) & (self.counts > 1)):
            alone = self.take([int(point)])
            medians = np.vstack([alone.weighted(weights).value for weights in alone.resamplings()])
            if np.isfinite(medians).mean() >= SURE:
                errors[point] = alone.error_from(medians)
        return errors

    @cached_property
    def _from_moments(self) -> Estimate:
        points, replicates = self.values.shape
        found = moments(self.values.ravel(), np.repeat(np.arange(points), replicates))
        return Estimate(*found.with_error(self.statistic))

    @cached_property
    def _unweighted(self) -> Estimate:
        return self.weighted(np.ones((1, self.values.shape[1])))

    def resamplings(self) -> Iterator[np.ndarray]:
        """Yield the weights of all resamplings, in batches. They are the same in every call."""
        rng, is_used = np.random.default_rng(0), self.is_used
        count = int(is_used.sum())
        batch = max(1, _CELLS_AT_ONCE // max(self.values.shape))
        for done in range(0, RESAMPLINGS, batch):
            weights = np.zeros((min(batch, RESAMPLINGS - done), len(is_used)))
            weights[:, is_used] = rng.multinomial(count, [1 / count] * count, len(weights))
            yield weights

    def error_from(self, resampled: np.ndarray) -> float:
        """Return the standard error of a number, from its value in each resampling or NaN."""
        count, known = self.is_used.sum(), resampled[np.isfinite(resampled)]
        if len(known) < 2:
            return math.nan
        # The bootstrap's variance has n where a sample's has n - 1.
        return float(known.std() * math.sqrt(count / (count - 1)))

    def weighted(self, weights: np.ndarray) -> Estimate:
        """Return the statistic with a row for each row of weights, and a column for each point.

        Only `mean`, `reached` and `lifetime` come with errors, since only theirs have a formula.
        """
        has_value = ~np.isnan(self.values)
        values = np.where(has_value, self.values, 0)
        is_event = has_value if self.is_event is None else has_value & self.is_event
        runs = weights @ has_value.T.astype(float)
        if self.statistic == "reached":
            return _ratio(is_event.astype(float), has_value, weights, runs)
        if self.statistic in ("mean", "lifetime"):
            return _ratio(values, is_event, weights, runs)
        if self.statistic == "median":
            found = _medians(self.values, is_event, weights)
        elif self.statistic == "runs":
            found = runs
        else:
            found = _ratio(values, is_event, weights, runs).error
            if self.statistic == "sd":
                found = found * np.sqrt(runs)
        return Estimate(found, np.full(found.shape, np.nan))


def _ratio(
    amounts: np.ndarray, is_counted: np.ndarray, weights: np.ndarray, runs: np.ndarray
) -> Estimate:
    """Divide the sum of each point's amounts by the number of its runs that count.

    This is the mean if all runs count, and the lifetime if those with an event do. The error is
    that of a ratio estimator (Cochran, Sampling Techniques, chapter 6): it comes from the scatter
    of `amount - ratio * counted` between runs. So it is the mean's error if all runs count, and
    tends to ratio / sqrt(count) if few do.
    """
    counted = is_counted.astype(float)
    with np.errstate(all="ignore"):
        count = weights @ counted.T
        ratio = np.where(count > 0, weights @ amounts.T / count, np.nan)
        # Squares are summed around the unweighted ratio, since large amounts would cancel.
        centre = amounts.sum(axis=1) / counted.sum(axis=1)
        residuals = amounts - centre[:, None] * counted
        shift = ratio - centre
        around_centre = weights @ (residuals**2).T
        squares = around_centre - 2 * shift * (weights @ (residuals * counted).T) + shift**2 * count
        squares[squares < 1e-12 * around_centre] = 0  # all that is left is rounding
        error = np.sqrt(squares * runs / (runs - 1)) / count
    return Estimate(ratio, np.where(runs > 1, error, np.nan))


def _medians(times: np.ndarray, is_event: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return the first time at which each point's survival is 1/2 or less, or else NaN."""
    medians = np.full((len(weights), len(times)), np.nan)
    if not times.size:
        return medians
    order = _by_time(times, is_event)
    times, is_event = (np.take_along_axis(array, order, axis=1) for array in (times, is_event))
    batch = max(1, _CELLS_AT_ONCE // weights.size)
    for start in range(0, len(times), batch):
        points = slice(start, start + batch)
        drawn = weights[:, order[points]] * ~np.isnan(times[points])
        has_fallen = _survival(is_event[points], drawn) <= _HALF
        first = np.take_along_axis(times[points], has_fallen.argmax(axis=2).T, axis=1).T
        medians[:, points] = np.where(has_fallen.any(axis=2), first, np.nan)
    return medians


def survival_curve(times: np.ndarray, is_event: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the distinct times of some runs, and the Kaplan-Meier survival after each."""
    order = _by_time(times, is_event)
    times, survival = times[order], _survival(is_event[order], np.ones(len(times)))
    is_last = np.append(times[1:] != times[:-1], True)
    return times[is_last], survival[is_last]


def _by_time(times: np.ndarray, is_event: np.ndarray) -> np.ndarray:
    """Sort events before runs that ended at the same time, as those were still at risk then."""
    return np.lexsort((~is_event, times))


def _survival(is_event: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The Kaplan-Meier estimate after each run, for runs that are in the order of their times.

    Each event multiplies it by the share of the runs still at risk that had no event there.
    """
    at_risk = weights[..., ::-1].cumsum(axis=-1)[..., ::-1]
    return np.cumprod(1 - weights * is_event / np.maximum(at_risk, 1), axis=-1)
