"""Means of replicates, with their errors."""

from typing import NamedTuple

import numpy as np

Columns = dict[str, np.ndarray]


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
    """Return the statistics of each group of samples.

    `group` has each sample's group, numbered from 0. `zeros` says how many further samples with the
    value 0 each group has, which spares a histogram its empty bins.
    """
    known = ~np.isnan(samples)
    n = np.bincount(group, known) + zeros
    with np.errstate(all="ignore"):
        mean = np.bincount(group, np.where(known, samples, 0)) / n
        squares = np.where(known, samples - mean[group], 0) ** 2
        variance = np.where(n > 1, np.bincount(group, squares) + zeros * mean**2, np.nan) / (n - 1)
        # The error of the sd needs the fourth moment, since runs near a transition are not normal.
        kurtosis = (np.bincount(group, squares**2) + zeros * mean**4) / n / variance**2
        spread = np.sqrt(np.maximum(0, np.nan_to_num(kurtosis) - (n - 3) / (n - 1)) / n)
        sd = np.sqrt(variance)
        return Moments(mean, np.sqrt(variance / n), sd, n.astype(int), sd / 2 * spread)


def mean_and_error(samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the mean and its standard error over the first axis, which holds the replicates."""
    found = moments(samples.ravel(), np.arange(samples.size) % max(1, samples[0].size))
    return found.mean.reshape(samples.shape[1:]), found.se.reshape(samples.shape[1:])


def moment_columns(found: dict[str, Moments]) -> Columns:
    """Return the columns X_mean, X_se, X_sd and X_runs of a summary, in their released order."""
    return {
        f"{name}_{statistic}": getattr(values, statistic)
        for statistics in (("mean", "se"), ("sd",), ("runs",))
        for name, values in found.items()
        for statistic in statistics
    }


# Sizes that fall with rank as -1.905 give counts per doubling bin that fall as 1 / -1.905.
PAPER_BIN_SLOPE, PAPER_RANK_SLOPE = -0.525, -1.905
MIDDLE_BINS = range(2, 8)  # sizes 4 to 255
