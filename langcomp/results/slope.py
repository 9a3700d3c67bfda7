"""Straight lines through a sweep's statistics, which measure power laws and exponential laws."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from langcomp.config.names import known, match
from langcomp.errors import InputError
from langcomp.messages import note
from langcomp.report import settings_text
from langcomp.results.curves import Curve, curves_by, is_number, some_of, warn_of_doubts
from langcomp.results.line import Axis, Line, fit_line
from langcomp.results.quantity import Quantity, names_result, quantity_named, result_names
from langcomp.results.replicates import SURE, Replicates
from langcomp.results.stored import StoredRuns

COLUMNS = ("slope", "slope_se", "intercept", "chi_squared", "points")

_RARE = 0.01  # the share of truly straight curves that are said to bend


class Slope(NamedTuple):
    """One curve's line."""

    others: dict[str, Any]  # the values of the other keys that vary
    line: Line
    fitted: list[int]  # the points that it was fitted to, as places in `results.points`
    left_out: list[int]
    doubts: list[str]


class Slopes(NamedTuple):
    x: str | Quantity  # a key, or a statistic of a result
    y: Quantity
    across: Axis  # x at every point
    up: Axis
    curves: list[Slope]

    def columns(self) -> dict[str, list[Any]]:
        found = {
            name: [curve.others[name] for curve in self.curves] for name in self.curves[0].others
        }
        lines = [curve.line for curve in self.curves]
        return found | {
            "slope": [float(f"{line.slope:.10g}") for line in lines],
            "slope_se": [float(f"{line.error:.3g}") for line in lines],
            "intercept": [float(f"{line.intercept:.10g}") for line in lines],
            "chi_squared": [float(f"{line.chi_squared:.4g}") for line in lines],
            "points": [len(curve.fitted) for curve in self.curves],
        }


def slope(results: StoredRuns, x: str, y: str, xscale: str = "log", yscale: str = "log") -> Slopes:
    if not results:
        raise InputError(f"{results.path} has no finished run among those chosen")
    is_log_x = known("--xscale", xscale, ("linear", "log")) == "log"
    is_log_y = known("--yscale", yscale, ("linear", "log")) == "log"
    horizontal, vertical = _horizontal(results, x), quantity_named("--y", y, results)
    if isinstance(horizontal, Quantity):
        across = Axis(horizontal.replicates, is_log_x)
        along = _keys_that_move(horizontal)
    else:
        places = [point[horizontal] for point in results.points]
        numbers = np.array([place if is_number(place) else np.nan for place in places], float)
        across, along = Axis(numbers, is_log_x), [horizontal]
    found = Slopes(horizontal, vertical, across, Axis(vertical.replicates, is_log_y), [])
    for curve in _curves(results, along):
        if isinstance(horizontal, Quantity) or not np.isnan(across.value[curve.points]).all():
            found.curves.append(_fit(found, curve, along))
    warn_of_doubts((curve.others, curve.doubts) for curve in found.curves)
    return found


def _horizontal(results: StoredRuns, typed: str) -> str | Quantity:
    keys = results.plan.model.keys
    if typed not in keys and names_result(typed, results):
        return quantity_named("--x", typed, results)
    key = match(typed, keys) or known("--x", typed, [*keys, *result_names(results)])
    if not any(is_number(point[key]) for point in results.points):
        raise InputError(f"--x needs numbers, and {key} is not a number in any of these runs")
    return key


def spreads_along_keys(results: StoredRuns, values: np.ndarray) -> dict[str, float]:
    """Measure how much a value of each point changes along each numeric key that changes it."""
    spreads: dict[str, float] = {}
    for key in results.varied_keys():
        is_usable = _has_number(results, key) & np.isfinite(values)
        for curve in curves_by(results.points, _other_keys(results, [key])):
            on_curve = values[curve.points][is_usable[curve.points]]
            if len(on_curve) > 1 and np.ptp(on_curve):
                spreads[key] = spreads.get(key, 0) + on_curve.var() * len(on_curve)
    return spreads


def _keys_that_move(x: Quantity) -> list[str]:
    """Find the key along which a result changes most, as population does along L.

    With it come any keys that take its place at other points, as N does on a network.
    """
    results, found = x.results, []
    spreads = spreads_along_keys(results, x.replicates.value)
    is_covered = np.zeros(len(results.points), bool)
    for key in sorted(spreads, key=spreads.__getitem__, reverse=True):
        if not (is_covered & _has_number(results, key)).any():
            found.append(key)
            is_covered |= _has_number(results, key)
    return found


def _has_number(results: StoredRuns, key: str) -> np.ndarray:
    return np.array([is_number(point[key]) for point in results.points])


def _other_keys(results: StoredRuns, along: Sequence[str]) -> list[str]:
    """Name the varied keys that tell apart the curves along some keys.

    A config may give each size its own value of another key, such as more iterations to a larger
    lattice. That key would leave each curve with a single point, so it does not count.
    """
    others = results.varied_keys(ignored=along)
    if results.plan.sampled or not along:
        return others

    def count(*keys: str) -> int:
        return len(curves_by(results.points, keys))

    steps = count(*along)
    return [key for key in others if not 1 < steps == count(key) == count(key, *along)]


def _curves(results: StoredRuns, along: Sequence[str]) -> list[Curve]:
    others, varied = _other_keys(results, along), results.varied_keys()
    if clashing := [key for key in others if key in COLUMNS]:
        raise InputError(f"the key {clashing[0]} clashes with a column of slope; use --where on it")
    curves = curves_by(results.points, others)
    is_varied = any(key in varied for key in along) or results.plan.sampled
    if is_varied and len(curves) == len(results.points) > 1:
        raise InputError(
            f"a slope needs runs at several values of --x with all other keys alike, but the "
            f"points of {results.path} also differ in {' and '.join(others)}"
        )
    if tied := [key for key in varied if key not in (*others, *along)]:
        note(f"each {along[0]} has its own {' and '.join(tied)}, so the slope mixes their effects.")
    return curves


def _fit(found: Slopes, curve: Curve, along: Sequence[str]) -> Slope:
    causes = {point: cause for point in curve.points if (cause := _why_unusable(found, point))}
    usable = [point for point in curve.points if point not in causes]
    causes |= _without_error(found, usable)
    points = [point for point in usable if point not in causes]
    line = fit_line(found.across.take(points), found.up.take(points))
    doubts = []
    for cause in dict.fromkeys(causes.values()):
        names = [_name(found, point, along) for point in causes if causes[point] == cause]
        doubts.append(f"the fit leaves out {some_of(names)}, where {cause}")
    for quantity in (found.x, found.y):
        if isinstance(quantity, Quantity) and quantity.leaves_out_runs[points].any():
            doubts.append(quantity.doubt_on_left_out_runs)
    doubts += _doubts_on_line(found, line, points, along)
    return Slope(curve.values, line, points, list(causes), doubts)


def _name(found: Slopes, point: int, along: Sequence[str]) -> str:
    values = found.y.results.points[point]
    shown = [key for key in along if values[key] is not None] or along
    return settings_text({key: values[key] for key in shown}) or "its only point"


def _why_unusable(found: Slopes, point: int) -> str:
    for side, source, axis in (("x", found.x, found.across), ("y", found.y, found.up)):
        value = axis.value[point]
        if not math.isfinite(value):
            return source.why_null(point) if isinstance(source, Quantity) else "--x is not a number"
        if axis.is_log and value <= 0:
            name = source.in_words if isinstance(source, Quantity) else source
            return f"{name} is 0 or less and so has no logarithm; --{side}scale linear would use it"
    return ""


def _without_error(found: Slopes, points: list[int]) -> dict[int, str]:
    """Find the points that can get no weight, if enough of the others have one."""
    runs = found.y.replicates
    lacking = [point for point in points if math.isnan(runs.error[point])]
    if len(points) - len(lacking) < 2:
        return {}
    return dict.fromkeys(lacking, f"{found.y.in_words} comes from too few runs to have an error")


def _doubts_on_line(
    found: Slopes, line: Line, points: list[int], along: Sequence[str]
) -> list[str]:
    what, runs = found.y.in_words, found.y.replicates.take(points)
    x_name = found.x.name if isinstance(found.x, Quantity) else found.x
    if math.isnan(line.slope):
        return [f"there is no slope, since that needs {what} at two values of {x_name} or more"]
    if (runs.counts < 2).any():
        return ["the slope has no error and no chi_squared, since they need two replicates or more"]
    doubts = []
    if not line.is_weighted:
        names = [_name(found, points[k], along) for k in np.flatnonzero(~(runs.error > 0))]
        doubts.append(
            f"the points have equal weights and no chi_squared, since the error of {what} is zero "
            f"or unknown at {some_of(names)}"
        )
    if line.share_whole < SURE:
        doubts.append(
            f"some points have so few {'runs' if runs.is_event is None else 'events'} that "
            f"resampling often leaves them without a value of {what} on this scale, so slope_se "
            "is rough; add replicates"
            + ("" if runs.is_event is None else ", or make the runs longer")
        )
    if _chance_of_residuals(line, runs) < _RARE:
        doubts.append(
            f"{what} bends away from a straight line by more than its errors allow, so the slope "
            f"depends on the range of {x_name}; look at the picture, and try other scales or "
            "fewer points"
        )
    return doubts


def _chance_of_residuals(line: Line, runs: Replicates) -> float:
    """Return how often chance alone would put the points this far from a true line, or further.

    The errors are themselves estimates, so a residual over its error follows Student's t. Each is
    turned into the normal deviate that is as rare, and their squares then sum to a chi-squared.
    """
    from scipy.special import chdtrc, ndtri, stdtr

    if not line.is_weighted or len(line.residuals) < 3:
        return 1.0
    deviates = ndtri(stdtr(runs.counts - 1, -np.abs(line.residuals)))
    return float(chdtrc(len(deviates) - 2, (deviates**2).sum()))
