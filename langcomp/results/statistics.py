"""Means of replicates, with their scatter and their standard errors."""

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
