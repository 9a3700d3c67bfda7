"""Power laws: those that the paper gives for family sizes, and a fit to replicated curves."""

import math
from typing import NamedTuple

import numpy as np

# Sizes that fall with rank as -1.905 give counts per doubling bin that fall as 1 / -1.905.
PAPER_BIN_SLOPE, PAPER_RANK_SLOPE = -0.525, -1.905
MIDDLE_BINS = range(2, 8)  # sizes 4 to 255


class PowerLaw(NamedTuple):
    """y = factor * x^exponent, for x from `low` to `high`."""

    exponent: float
    error: float  # one standard error of the exponent; NaN for a single run
    factor: float
    low: float
    high: float


def power_law(x: np.ndarray, runs: np.ndarray) -> PowerLaw | None:
    """Fit the mean of the rows of `runs` by least squares in the logarithms, if it has two points.

    The points of one run are not independent, so their residuals say nothing about the error. It
    comes from leaving out each whole run in turn (the jackknife).
    """
    usable = (x > 0) & np.isfinite(runs).all(axis=0) & (runs.sum(axis=0) > 0)
    x, runs, n = x[usable], runs[:, usable], len(runs)
    if len(np.unique(x)) < 2:
        return None
    centred = np.log(x) - np.log(x).mean()
    weights, logs = centred / (centred @ centred), np.log(runs.mean(axis=0))
    exponent, error = logs @ weights, math.nan
    if n > 1 and ((others := runs.sum(axis=0) - runs) > 0).all():
        error = (np.log(others) @ weights).std() * math.sqrt(n - 1)
    factor = math.exp(np.mean(logs - exponent * np.log(x)))
    return PowerLaw(float(exponent), float(error), factor, float(x.min()), float(x.max()))
