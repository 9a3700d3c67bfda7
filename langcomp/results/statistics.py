"""Means of replicates with their errors, and the slopes of power laws."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from langcomp.messages import warn


class Moments(NamedTuple):
    """Statistics of the samples that are not NaN. With n - 1, a single sample's sd is NaN.

    An infinite sample counts, and so makes its mean infinite.
    """

    mean: np.ndarray
    se: np.ndarray
    sd: np.ndarray
    runs: np.ndarray
    error_of_sd: np.ndarray

    def with_error(self, statistic: str) -> tuple[np.ndarray, np.ndarray]:
        errors = {"mean": self.se, "sd": self.error_of_sd}
        errors |= {"se": self.error_of_sd / np.sqrt(self.runs.clip(1)), "runs": self.se * np.nan}
        return getattr(self, statistic), errors[statistic]


def moments(samples: np.ndarray, group: np.ndarray, zeros: np.ndarray | int = 0) -> Moments:
    """Return the statistics of each group of samples, and of so many further `zeros` in each.

    Groups are numbered from 0.
    """
    known = ~np.isnan(samples)
    n = np.bincount(group, known) + zeros
    with np.errstate(all="ignore"):
        mean = np.bincount(group, np.where(known, samples, 0)) / n
        squares = np.where(known, samples - mean[group], 0) ** 2
        variance = np.where(n > 1, np.bincount(group, squares) + zeros * mean**2, np.nan) / (n - 1)
        # From the fourth moment, since runs near a transition are far from normally distributed.
        kurtosis = (np.bincount(group, squares**2) + zeros * mean**4) / n / variance**2
        spread = np.sqrt(np.maximum(0, np.nan_to_num(kurtosis) - (n - 3) / (n - 1)) / n)
        sd = np.sqrt(variance)
        return Moments(mean, np.sqrt(variance / n), sd, n.astype(int), sd / 2 * spread)


def mean_and_error(samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the mean and its standard error over the first axis, which holds the replicates."""
    found = moments(samples.ravel(), np.arange(samples.size) % max(1, samples[0].size))
    return found.mean.reshape(samples.shape[1:]), found.se.reshape(samples.shape[1:])


Columns = dict[str, np.ndarray]
_BINS = ("size_from", "set_bits")  # of a histogram, whose counts stop at a run's last filled bin


def summarise(point: np.ndarray, measured: Columns) -> tuple[np.ndarray, Columns]:
    """Return each point's first run and its statistics, from arguments with an entry per run."""
    _, first, group, runs = np.unique(
        point, return_index=True, return_inverse=True, return_counts=True
    )
    found = {name: moments(column, group) for name, column in measured.items()}
    return first, {"runs": runs} | _as_columns(found)


def histogram_labels(names: Sequence[str]) -> list[str]:
    """Return the columns that name a bin, if these are the columns of a histogram."""
    if len(names) > 1 and names[-2] in _BINS and names[-1] == "count":
        return list(names[:-1])
    return []


def summarise_table(
    point: np.ndarray, counts: np.ndarray, rows: np.ndarray, labels: Sequence[str] = ()
) -> tuple[np.ndarray, Columns]:
    """Do the same for each value of the columns `labels`. A run has `counts` of the `rows`.

    The label is by default the first column. A run's rows with one value are averaged first, since
    only runs are independent. In a histogram each bin has its own row, and a bin that a run lacks
    counts as 0.
    """
    names = rows.dtype.names or ()
    labels = labels or histogram_labels(names) or names[:1]
    run = np.repeat(np.arange(len(point)), counts)
    # A group becomes a row of the summary. A cell holds one run's rows in one group.
    group = np.unique(point, return_inverse=True)[1][run]
    for name in labels:
        first, group = _subdivided(group, np.unique(rows[name], return_inverse=True)[1])
    first_of_cell, cell = _subdivided(group, run)
    group, first_run = group[first_of_cell], np.searchsorted(point, point[run[first]])
    zeros: np.ndarray | int = 0
    if set(labels) == set(histogram_labels(names)):
        runs_of_point = np.searchsorted(point, point[first_run], "right") - first_run
        zeros = runs_of_point - np.bincount(group)
    found = {
        name: moments(moments(rows[name].astype(float), cell).mean, group, zeros)
        for name in names
        if name not in labels and rows.dtype[name].kind in "biuf"
    }
    if len(first_of_cell) < len(rows) and found:
        warn(f"a run has several rows for one {' and '.join(labels)}, and they are averaged.")
    return first_run, {name: rows[name][first] for name in labels} | _as_columns(found)


def _subdivided(group: np.ndarray, rank: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Split each group by rank. Return each new group's first row, and each row's new group."""
    combined = group * (rank.max(initial=0) + 1) + rank
    _, first, finer = np.unique(combined, return_index=True, return_inverse=True)
    return first, finer


def _as_columns(found: dict[str, Moments]) -> Columns:
    return {
        f"{name}_{statistic}": getattr(values, statistic)
        for statistics in (("mean", "se"), ("sd",), ("runs",))
        for name, values in found.items()
        for statistic in statistics
    }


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
    others = runs.sum(axis=0) - runs
    if n > 1 and (others > 0).all():
        error = (np.log(others) @ weights).std() * math.sqrt(n - 1)
    factor = math.exp(np.mean(logs - exponent * np.log(x)))
    return PowerLaw(float(exponent), float(error), factor, float(x.min()), float(x.max()))
