"""Means of replicates, with their standard errors."""

import math

import numpy as np


def mean_and_error(samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Over the first axis, which holds the replicates."""
    mean, count = samples.mean(axis=0), len(samples)
    return mean, samples.std(axis=0, ddof=1) / math.sqrt(count) if count > 1 else mean * np.nan


def grouped_mean_and_error(samples: np.ndarray, group: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each group, numbered from 0, over those of its samples that are not NaN."""
    known = ~np.isnan(samples)
    count = np.bincount(group, known)
    with np.errstate(invalid="ignore"):
        mean = np.bincount(group, np.where(known, samples, 0)) / count
        squares = np.bincount(group, np.where(known, samples - mean[group], 0) ** 2)
        return mean, np.sqrt(squares / (count * (count - 1)))
