"""The shapes that the paper speaks of: slopes, parabolas and takeovers.

`counts` is a histogram in the doubling bins 1, 2-3, 4-7 and so on.
"""

import math

import numpy as np

FEWEST_FITTED = 10  # a curve is fitted only to bins with this many items
SHAPE_GAP, WIDTH_FACTOR = 0.05, 1.5  # sizes within these count as like the real ones
_STEEPEST = 30
_TERMS_PER_BIN = 256
_STANDARD_SIZES = np.linspace(-4, 4, 81)


def bin_slope(counts: np.ndarray, bins: range | None = None) -> float:
    """Find the likeliest slope of a power law in these bins, or else in all bins.

    With slope b, each whole size s has a probability proportional to s^(b - 1). The count in a
    doubling bin, not divided by its width, then tends to s^b. That is what the paper plots.

    The likelihood is that of the counts, given each bin's sum of these probabilities. It is
    largest where its derivative, the score, is zero, and Brent's method finds that slope.
    """
    from scipy.optimize import brentq

    bins = bins or range(len(counts))
    found = np.pad(counts, (0, bins.stop))[bins.start : bins.stop]
    if not found[1:].any() or not found[:-1].any():
        return math.nan  # if all items are in the first or the last bin, no slope is steep enough
    # Each bin is represented by equally many sizes. A narrow bin repeats all of its own, and a wide
    # one has evenly spaced ones, which is exact to 1e-5.
    starts = 2.0 ** np.array(bins)[:, None]
    steps = (np.arange(_TERMS_PER_BIN) + 0.5) / _TERMS_PER_BIN * starts
    logs = np.log(starts + np.where(starts > _TERMS_PER_BIN, steps - 0.5, np.floor(steps)))

    def score(slope: float) -> float:
        """The derivative of the log-likelihood, per item."""
        exponents = (slope - 1) * logs + np.log(starts)
        probabilities = np.exp((exponents - exponents.max()).clip(-700))
        within_bins = (probabilities * logs).sum(axis=1) / probabilities.sum(axis=1)
        return np.average(within_bins, weights=found) - np.average(logs, weights=probabilities)

    if not score(-_STEEPEST) > 0 > score(_STEEPEST):
        return math.nan
    return brentq(score, -_STEEPEST, _STEEPEST, xtol=1e-9)


def rank_slope(sizes: np.ndarray) -> float:
    """Fit the slope of log size against log rank by least squares."""
    if len(sizes) < 2:
        return math.nan
    ranks = np.arange(1, len(sizes) + 1)
    return float(np.polyfit(np.log(ranks), np.log(np.sort(sizes)[::-1]), 1)[0])


def _mean_and_variance(counts: np.ndarray) -> tuple[float, float]:
    middles = np.arange(len(counts)) + 0.5
    mean = np.average(middles, weights=counts)
    return mean, np.average((middles - mean) ** 2, weights=counts)


def width(counts: np.ndarray) -> float:
    """The standard deviation of log2 size, with each bin's items spread evenly over it."""
    return math.sqrt(_mean_and_variance(counts)[1] + 1 / 12)


def shape_gaps(counts: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Compare two cumulative shares, once both have the same mean and width in log size."""

    def shares(counts: np.ndarray) -> np.ndarray:
        places = _mean_and_variance(counts)[0] + width(counts) * _STANDARD_SIZES
        below = np.append(0, np.cumsum(counts)) / counts.sum()
        return np.interp(places, np.arange(len(below)), below)

    return np.abs(shares(counts) - shares(other))


def mismatches(counts: np.ndarray, real: np.ndarray) -> np.ndarray:
    """Give the gaps in shape and in width as multiples of what is allowed for real sizes."""
    if not counts.any():
        return np.full(len(_STANDARD_SIZES) + 1, math.nan)
    widths = abs(math.log(width(counts) / width(real), WIDTH_FACTOR))
    return np.append(shape_gaps(counts, real) / SHAPE_GAP, widths)


def half_risen_at(distances: np.ndarray, curve: np.ndarray, start: float) -> float:
    """Find where a curve first gets halfway from its value at `start` to 1, or NaN if nowhere."""
    first = np.interp(start, distances, curve)
    beyond = distances > start
    distances, curve = np.append(start, distances[beyond]), np.append(first, curve[beyond])
    level = (first + 1) / 2
    k = int(np.argmax(curve >= level))
    if not k:
        return math.nan
    return float(np.interp(level, curve[k - 1 : k + 1], distances[k - 1 : k + 1]))


def log_normal_counts(counts: np.ndarray) -> np.ndarray:
    """What a log-normal of the same mean and variance puts in each bin."""
    mean, variance = _mean_and_variance(counts)
    spread = math.sqrt(2 * variance) or 1e-9
    below = [math.erf((edge - mean) / spread) / 2 for edge in range(len(counts) + 1)]
    return counts.sum() * np.diff(below)


def log_normal_gaps(counts: np.ndarray) -> np.ndarray:
    """Compare the cumulative shares with those of the log-normal."""
    return np.abs(np.cumsum(counts - log_normal_counts(counts))) / counts.sum()


def two_lines_over_parabola(counts: np.ndarray, bins: np.ndarray) -> float:
    """Fit two joined power laws and a parabola to the log counts, and divide their misfits.

    Each misfit is the root of the squared residuals per degree of freedom, in these bins.
    """
    if len(bins) < 6 or not counts[bins].all():
        return math.nan

    def misfit(third_term: np.ndarray, parameters: int) -> float:
        terms, y = np.column_stack([np.ones(len(bins)), bins, third_term]), np.log2(counts[bins])
        residuals = y - terms @ np.linalg.lstsq(terms, y)[0]
        return math.sqrt(residuals @ residuals / (len(bins) - parameters))

    two_lines = min(misfit(np.abs(bins - knee), 4) for knee in bins[1:-1])
    return two_lines / (misfit(bins**2, 3) or math.nan)


def takeovers(fraction: np.ndarray, leader: np.ndarray) -> list[float]:
    """The lowest largest fraction during each passage from one dominant language to another.

    A language dominates from two thirds of the people up, so that rivals who trade the lead
    around one half count once.
    """
    reigns = np.flatnonzero(fraction >= 2 / 3)
    changes = np.flatnonzero(leader[reigns[1:]] != leader[reigns[:-1]])
    return [float(fraction[reigns[k] : reigns[k + 1] + 1].min()) for k in changes]
