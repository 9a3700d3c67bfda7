"""A statistic of independent runs, its standard error, and what it decides."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

_DOUBT = 0.02275  # on each side: two standard errors, given many runs
_FEWEST_ALIKE = 6  # this many fall on one side of their median with a chance below _DOUBT


class Estimate(NamedTuple):
    value: float = math.nan
    error: float = math.nan  # one standard error; NaN from a single run
    low: float = -math.inf  # the 95% interval
    high: float = math.inf
    runs: int = 0  # in the smallest group


def estimate(statistic: Callable[..., Any], *groups: np.ndarray) -> Estimate:
    """A statistic of independent groups, each with a row per run, by the jackknife.

    A statistic that gives several values stands for the largest of them. The error is then that
    one's own, and the interval allows for its having been picked.
    """
    from scipy.special import stdtrit

    runs = min(map(len, groups))
    if not runs or np.isnan(values := np.atleast_1d(statistic(*groups))).any():
        return Estimate()
    best = values.argmax()
    unsure = Estimate(float(values[best]), runs=runs)
    if runs < 2:
        return unsure
    parts = np.array([_variance(statistic, groups, k) for k in range(len(groups))])
    errors = np.sqrt(parts.sum(axis=0))
    if np.isnan(errors).any():
        return unsure
    if not errors[best] and runs < _FEWEST_ALIKE:
        return unsure._replace(error=0.0)
    # Welch's degrees of freedom. Where nothing scatters, any will do.
    shares = (parts + 1e-300) / (parts + 1e-300).sum(axis=0)
    freedom = 1 / (shares.T**2 / [len(group) - 1 for group in groups]).sum(axis=1)
    # Any of the values may be high by luck, but only the truly largest matters if it is low.
    low = (values + stdtrit(freedom, _DOUBT / len(values)) * errors).max()
    high = (values - stdtrit(freedom, _DOUBT) * errors).max()
    return Estimate(unsure.value, float(errors[best]), float(low), float(high), runs)


def _variance(statistic: Callable[..., Any], groups: tuple[np.ndarray, ...], k: int) -> np.ndarray:
    """What one group adds, from leaving out each of its rows in turn. Equal rows are tried once."""
    group = groups[k]
    _, rows, repeats = np.unique(group, axis=0, return_index=True, return_counts=True)
    without = np.array(
        [statistic(*groups[:k], np.delete(group, row, axis=0), *groups[k + 1 :]) for row in rows]
    ).reshape(len(rows), -1)
    moves = without - without[0]  # exactly 0 where nothing moves
    moves -= np.average(moves, axis=0, weights=repeats)
    return (len(group) - 1) * np.average(moves**2, axis=0, weights=repeats)


def verdict(found: Estimate, bounds: tuple[float, float]) -> str:
    """Decided only if the whole interval agrees."""
    if math.isnan(found.value):
        return "too few data"
    low, high = bounds
    if low <= found.low and found.high <= high:
        return "holds"
    return "does not hold" if found.high < low or high < found.low else "undecided"


def estimate_text(found: Estimate) -> str:
    value, error = found.value, found.error
    if math.isnan(value):
        return ""
    if math.isnan(error):
        return f"{value:,.4g} ({'one run' if found.runs == 1 else 'error unknown'})"
    if not error:
        return f"{value:,.4g} (all {found.runs:,} alike)"
    decimals = max(0, 1 - math.floor(math.log10(float(f"{error:.2g}"))))
    return f"{value:,.{decimals}f} +- {error:,.{decimals}f}"
