"""Accept the runs closest to exact data, and take quantiles. Arrays have a row for each run."""

import math
from collections.abc import Callable

import numpy as np

from langcomp.results.distance import cumulative_shares

LEVEL = 0.9
SIGNIFICANCE = 0.01  # how often a warning may be false
FEWEST_RUNS = 20
FULL_SAMPLE = 19  # the fewest accepted runs that can bound a 90% interval

_MOST_PSEUDO_OBSERVATIONS = 1000
_MOST_COMPARISONS = 20_000_000
_ENOUGH_REPLICATES = 4
# A later round has its fewest draws in the posterior's tails. With fewer runs than this, the ends
# of an interval rest on one or two of them, and fall short.
_FEWEST_WEIGHTED = 39
_MOST_EXTRA = 4  # times the usual number of runs may be accepted, to make up for unequal weights


def summaries(counts: np.ndarray, bins: int) -> np.ndarray:
    """Cumulative shares of doubling bins, then log2 of the total. Empty rows are not finite.

    The absolute differences between two rows add up to the earth mover's distance of the shapes
    plus the doublings between the totals.
    """
    with np.errstate(divide="ignore"):
        return np.column_stack([cumulative_shares(counts, bins), np.log2(counts.sum(axis=1))])


def misfits(runs: np.ndarray, data: np.ndarray) -> np.ndarray:
    return np.abs(runs - data).sum(axis=1)


def accepted_count(runs: int) -> int:
    """Return about the square root of the number of runs, and at most a quarter of them.

    The count is one less than a multiple of 20, so that an interval's tails are exactly 5%.
    """
    return min(runs // 4, 20 * max(1, round(math.sqrt(runs) / 20)) - 1)


def closest(misfit: np.ndarray, count: int) -> np.ndarray:
    """Return the `count` closest rows, and all that tie with the last of them.

    Ties come in random order, since the sweep's order would favour low values.
    """
    near = np.flatnonzero(misfit <= np.partition(misfit, count - 1)[count - 1])
    near = np.random.default_rng(0).permutation(near[np.isfinite(misfit[near])])
    return near[np.argsort(misfit[near], kind="stable")]


def accept(misfit: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
    """Return the closest rows.

    Unequal weights waste runs, so more are taken until their effective number is the usual one.
    """
    wanted = accepted_count(len(misfit))
    if weights is None:
        return closest(misfit, wanted)
    wanted = min(max(wanted, _FEWEST_WEIGHTED), len(misfit) // 4)
    most = min(len(misfit) // 4, _MOST_EXTRA * wanted)
    sizes = effective_counts(weights[closest(misfit, most)[:most]])
    # The first count that is enough, or else the one that is worth the most.
    enough = int(np.minimum(sizes, wanted - 1e-9).argmax()) + 1
    return closest(misfit, max(wanted, enough))


def most_accepted(runs: int) -> int:
    """Return the most runs that `accept` gives without ties."""
    return _MOST_EXTRA * max(accepted_count(runs), _FEWEST_WEIGHTED)


def effective_counts(weights: np.ndarray) -> np.ndarray:
    """Return Kish's effective sample size of the first 1, 2, 3... of these weights."""
    return weights.cumsum() ** 2 / (weights**2).cumsum().clip(1e-300)


def quantiles(
    values: np.ndarray, weights: np.ndarray, effective: bool = False
) -> tuple[int, int, int]:
    """Return the low end, the median and the high end of the interval, each one of the values.

    A new value from the same distribution falls below the j-th smallest of n with probability
    j / (n + 1). The ends are chosen by that rule, so that the interval holds a new value nine
    times in ten even if n is small. If `effective`, n is the effective sample size.
    """
    order = np.argsort(values, kind="stable")
    count = effective_counts(weights)[-1] if effective else len(values)
    values, weights = values[order], weights[order] * count / weights.sum()
    tail = (1 - LEVEL) / 2 * (count + 1) - 0.5  # the middle of the j-th value's weight

    def place(weights: np.ndarray, reached: float) -> int:
        return int(np.searchsorted(weights.cumsum(), reached - 1e-9))

    median = values[place(weights, count / 2)]
    return values[place(weights, tail)], median, values[-1 - place(weights[::-1], tail)]


def resampled(rows: np.ndarray, weights: np.ndarray, count: int) -> np.ndarray:
    """Choose rows in proportion to their weights, by systematic resampling."""
    order = np.random.default_rng(0).permutation(len(rows))
    marks = (np.arange(count) + 0.5) / count * weights.sum()
    return rows[order][np.searchsorted(weights[order].cumsum(), marks)]


def pseudo_observations(rows: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Some of these rows, to be fitted as if each were the data. `weights` is for all rows."""
    trials = min(len(rows), _MOST_PSEUDO_OBSERVATIONS, max(100, _MOST_COMPARISONS // len(weights)))
    return resampled(rows, weights[rows], trials)


def expected_misfit(
    offsets: np.ndarray,
    runs: np.ndarray,
    misfits_of: Callable[[np.ndarray], np.ndarray],
    neighbours: int = 0,
) -> float:
    """The mean misfit of runs at a point, from runs whose parameters lie at `offsets` from it.

    A point with enough replicates is judged by those. Any other is judged by its nearest runs: a
    few for each parameter, or `neighbours` if that is more. Their numbers are first corrected for
    their offsets by a local linear regression, or else a good point would be blamed for bad
    neighbours wherever the misfit rises steeply.
    """
    apart = np.linalg.norm(offsets, axis=1)
    if np.count_nonzero(apart == 0) >= _ENOUGH_REPLICATES or not apart.any():
        return float(misfits_of(runs[apart == 0]).mean())
    wanted = min(len(runs), max(neighbours, _ENOUGH_REPLICATES * (1 + offsets.any(axis=0).sum())))
    reach = np.partition(apart, wanted - 1)[wanted - 1] + 1e-9
    near = apart <= reach
    offsets, runs, weights = offsets[near], runs[near], np.exp(-2 * (apart[near] / reach) ** 2)
    terms, root = np.column_stack([np.ones(len(runs)), offsets]), np.sqrt(weights)[:, None]
    slopes = np.linalg.lstsq(root * terms, root * runs)[0][1:]
    return float(np.average(misfits_of(runs - offsets @ slopes), weights=weights))
