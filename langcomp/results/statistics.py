"""Means of replicates with their errors, and the slopes of power laws."""

import math
from typing import NamedTuple

import numpy as np


class Moments(NamedTuple):
    """Statistics of the samples that are not NaN. With n - 1, a single sample's sd is NaN."""

    mean: np.ndarray
    se: np.ndarray
    sd: np.ndarray
    runs: np.ndarray


def moments(samples: np.ndarray, group: np.ndarray) -> Moments:
    """Return the statistics of each group of samples. Groups are numbered from 0."""
    known = ~np.isnan(samples)
    count = np.bincount(group, known)
    with np.errstate(invalid="ignore", divide="ignore"):
        mean = np.bincount(group, np.where(known, samples, 0)) / count
        squares = np.bincount(group, np.where(known, samples - mean[group], 0) ** 2)
        variance = np.where(count > 1, squares / (count - 1), np.nan)
        return Moments(mean, np.sqrt(variance / count), np.sqrt(variance), count.astype(int))


def mean_and_error(samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the mean and its standard error over the first axis, which holds the replicates."""
    found = moments(samples.ravel(), np.arange(samples.size) % max(1, samples[0].size))
    return found.mean.reshape(samples.shape[1:]), found.se.reshape(samples.shape[1:])


Columns = dict[str, np.ndarray]


def summarise(point: np.ndarray, parameters: Columns, measured: Columns) -> Columns:
    """Return a row per point, from arguments that each have an entry per run."""
    _, first, group, runs = np.unique(
        point, return_index=True, return_inverse=True, return_counts=True
    )
    summary = {name: column[first] for name, column in parameters.items()} | {"runs": runs}
    found = {name: moments(column, group) for name, column in measured.items()}
    for statistics in ("mean", "se"), ("sd",), ("runs",):
        for name, values in found.items():
            summary |= {f"{name}_{it}": getattr(values, it) for it in statistics}
    return summary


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
