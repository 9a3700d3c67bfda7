"""Estimates from replicates, and the shapes of size distributions in doubling bins."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

_RESAMPLES = 400
FIRST_FITTED_BIN = 2  # sizes from 4 up: families of one language follow another law
FEWEST_FITTED = 10  # items in a bin, over all replicates


class Estimate(NamedTuple):
    value: float
    error: float  # one standard error; NaN from a single run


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


def bootstrap(statistic: Callable[..., float], *groups: np.ndarray) -> Estimate:
    """A statistic of independent groups of replicates, with its error from resampling each."""
    value, fewest = float(statistic(*groups)), min(map(len, groups))
    if fewest < 2:
        return Estimate(value, math.nan)
    rng = np.random.default_rng(0)
    resampled = np.array(
        [statistic(*(rng.choice(group, len(group)) for group in groups)) for _ in range(_RESAMPLES)]
    )
    resampled = resampled[np.isfinite(resampled)]
    spread = resampled.std() if len(resampled) > 1 else math.nan
    return Estimate(value, spread * math.sqrt(fewest / (fewest - 1)))  # small groups look too alike


def line_slope(x: np.ndarray, y: np.ndarray) -> float:
    return float(np.polyfit(x, y, 1)[0]) if len(x) > 1 else math.nan


def bin_slope(counts: np.ndarray) -> float:
    """Of log count against log size, over the well-filled bins of all replicates together."""
    total = counts.sum(axis=0)
    bins = np.flatnonzero(total >= FEWEST_FITTED)
    bins = bins[bins >= FIRST_FITTED_BIN]
    return line_slope(bins, np.log2(total[bins]))


def rank_slope(sizes: np.ndarray) -> float:
    """Of log size against log rank."""
    return line_slope(np.log(np.arange(1, len(sizes) + 1)), np.log(np.sort(sizes)[::-1]))


def log_normal_counts(counts: np.ndarray) -> np.ndarray:
    """What a log-normal of the same mean and variance puts in each bin."""
    middles = np.arange(len(counts)) + 0.5
    mean = np.average(middles, weights=counts)
    spread = math.sqrt(2 * np.average((middles - mean) ** 2, weights=counts)) or 1e-9
    below = [math.erf((edge - mean) / spread) / 2 for edge in range(len(counts) + 1)]
    return counts.sum() * np.diff(below)


def log_normal_gap(counts: np.ndarray) -> float:
    """The largest gap between the cumulative shares and those of the log-normal."""
    return float(np.abs(np.cumsum(counts - log_normal_counts(counts))).max() / counts.sum())


def two_lines_over_parabola(counts: np.ndarray) -> float:
    """The misfit in log count of two joined power laws, as a multiple of a parabola's.

    Each misfit is the root of the squared residuals per degree of freedom.
    """
    total = counts.sum(axis=0)
    x = np.flatnonzero(total >= FEWEST_FITTED)
    if len(x) < 6:
        return math.nan

    def misfit(third_term: np.ndarray, parameters: int) -> float:
        terms, y = np.column_stack([np.ones(len(x)), x, third_term]), np.log2(total[x])
        residuals = y - terms @ np.linalg.lstsq(terms, y)[0]
        return math.sqrt(residuals @ residuals / (len(x) - parameters))

    return min(misfit(np.abs(x - knee), 4) for knee in x[1:-1]) / misfit(x**2, 3)


def takeovers(series: np.ndarray) -> list[float]:
    """The lowest largest fraction during each passage from one dominant language to another.

    A language dominates from two thirds of the people up, so that rivals who trade the lead
    around one half count once.
    """
    fraction, leader = series["largest_fraction"], series["leader"]
    reigns = np.flatnonzero(fraction >= 2 / 3)
    changes = np.flatnonzero(leader[reigns[1:]] != leader[reigns[:-1]])
    return [float(fraction[reigns[k] : reigns[k + 1] + 1].min()) for k in changes]
