"""Fit a straight line to statistics of replicates, and find its slope's error by resampling."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from langcomp.results.replicates import Estimate, Replicates

_ROUNDING = 1e-12


class Axis(NamedTuple):
    """One coordinate of some points: exact numbers, or a statistic of their replicates."""

    source: np.ndarray | Replicates
    is_log: bool

    @property
    def value(self) -> np.ndarray:
        return self.source.value if isinstance(self.source, Replicates) else self.source

    @property
    def error(self) -> np.ndarray:
        if isinstance(self.source, Replicates):
            return self.source.error
        return np.zeros(len(self.source))

    def take(self, points: Sequence[int] | np.ndarray) -> "Axis":
        return Axis(self.source.take(np.array(points, int)), self.is_log)

    def scaled(self, weights: np.ndarray | None = None) -> Estimate:
        """Return values and errors on the axis's scale, for all runs or for each resampling."""
        value, error = self.value, self.error
        if weights is not None and isinstance(self.source, Replicates):
            value, error = self.source.weighted(weights)
        with np.errstate(all="ignore"):
            error = np.where(error <= _ROUNDING * np.abs(value), 0, error)
            if not self.is_log:
                return Estimate(value, error)
            value = np.where(value > 0, value, np.nan)
            return Estimate(np.log(value), error / value)


class Line(NamedTuple):
    """y = intercept + slope * x, with the natural logarithm of x or y where its axis says so."""

    slope: float = math.nan
    error: float = math.nan  # of the slope
    intercept: float = math.nan
    residuals: np.ndarray = np.empty(0)  # each over its error; empty if the weights are equal
    share_whole: float = 1.0  # of the resamplings, in which every point has a value

    @property
    def is_weighted(self) -> bool:
        return len(self.residuals) > 0

    @property
    def chi_squared(self) -> float:
        """NaN for two points too, since any line through them would fit."""
        return float(self.residuals @ self.residuals) if len(self.residuals) > 2 else math.nan


def fit_line(x: Axis, y: Axis, weighted: bool = True) -> Line:
    """Fit by least squares. Every point must have finite values on both scales.

    A point's weight is one over its variance. That is the variance of y, plus that of x times the
    square of a first, unweighted slope. If some point has no variance, all weights are equal.

    The slope's error is its scatter when the whole fit, weights included, is repeated on resampled
    replicates. Unlike the formula from the weights, that also holds for points which come from the
    same runs or share random numbers.
    """
    runs = y.source
    assert isinstance(runs, Replicates)
    if len(np.unique(x.value)) < 2:
        return Line()
    across, up = x.scaled(), y.scaled()
    rough = _least_squares(across.value, up.value, np.ones(len(up.value)))[0]

    def errors_of(across: Estimate, up: Estimate) -> np.ndarray:
        return np.hypot(up.error, rough * np.nan_to_num(across.error))

    errors = errors_of(across, up)
    weighted = weighted and bool((errors > 0).all())
    if not weighted:
        errors = np.ones(len(errors))
    slope, intercept = map(float, _least_squares(across.value, up.value, errors))
    residuals = (up.value - intercept - slope * across.value) / errors
    line = Line(slope, math.nan, intercept, residuals if weighted else np.empty(0))
    if (runs.counts < 2).any():
        return line
    slopes, is_whole = [], []
    for weights in runs.resamplings():
        across, up = x.scaled(weights), y.scaled(weights)
        its_errors = errors
        if weighted:
            its_errors = np.where(up.error > 0, errors_of(across, up), errors)
        slopes.append(_least_squares(across.value, up.value, its_errors)[0])
        is_whole.append(np.isfinite(across.value + up.value).all(axis=1))
    error = runs.error_from(np.hstack(slopes))
    if error < _ROUNDING * abs(slope):
        error = 0.0
    return line._replace(error=error, share_whole=float(np.hstack(is_whole).mean()))


def _least_squares(x: np.ndarray, y: np.ndarray, errors: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return the slope and intercept along the last axis, ignoring points that have no value."""
    x, y, errors = np.broadcast_arrays(x, y, errors)
    has_value = np.isfinite(x + y)
    highest = np.where(has_value, x, -np.inf).max(axis=-1)
    has_two_places = np.where(has_value, x, np.inf).min(axis=-1) < highest
    x, y = np.where(has_value, x, 0), np.where(has_value, y, 0)
    with np.errstate(all="ignore"):
        weights = has_value * (errors.min(axis=-1, keepdims=True) / errors) ** 2
        weights /= weights.sum(axis=-1, keepdims=True)
        mean_x, mean_y = (weights * x).sum(axis=-1), (weights * y).sum(axis=-1)
        dx, dy = x - mean_x[..., None], y - mean_y[..., None]
        slope = (weights * dx * dy).sum(axis=-1) / (weights * dx**2).sum(axis=-1)
    slope = np.where(has_two_places, slope, np.nan)
    return slope, mean_y - slope * mean_x
