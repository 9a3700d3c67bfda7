"""Where a statistic of a result crosses a level as a key rises, with the error of that place."""

import math
from typing import Any, NamedTuple

import numpy as np

from langcomp.config.names import known
from langcomp.errors import InputError
from langcomp.report import value_text
from langcomp.results.curves import curves_by, is_number, warn_of_doubts
from langcomp.results.quantity import Quantity, quantity_named
from langcomp.results.replicates import SURE, Replicates
from langcomp.results.stored import StoredRuns

_ROUNDING = 1e-12


class Crossing(NamedTuple):
    """One curve's crossing. NaN stands for none, and for the error of a single replicate."""

    others: dict[str, Any]  # the values of the other keys that vary
    place: float
    error: float
    doubts: list[str]


class Crossings(NamedTuple):
    key: str
    quantity: Quantity
    level: float
    curves: list[Crossing]

    def columns(self) -> dict[str, list[Any]]:
        found = {
            name: [curve.others[name] for curve in self.curves] for name in self.curves[0].others
        }
        found[self.key] = [curve.place for curve in self.curves]
        return found | {f"{self.key}_se": [curve.error for curve in self.curves]}


def locate(results: StoredRuns, x: str, y: str, level: float) -> Crossings:
    if not results:
        raise InputError(f"{results.path} has no finished run among those chosen")
    if not math.isfinite(level):
        raise InputError(f"--level must be a number, not {level}")
    key = known("--x", x, results.plan.model.keys)
    quantity = quantity_named("--y", y, results)
    others = results.varied_keys(ignored=[key])
    if f"{key}_se" in others:
        raise InputError(f"the key {key}_se clashes with the error of {key}; use --where on it")
    places = [point[key] for point in results.points]
    numbered = [number for number, place in enumerate(places) if is_number(place)]
    curves = curves_by([results.points[number] for number in numbered], others)
    if max((len(curve.points) for curve in curves), default=0) < 2:
        raise InputError(
            f"a crossing needs runs at several numbers for {key} with all other keys alike, and "
            f"{results.path} has none; give {key} a list or a range with steps"
        )
    found = []
    for curve in curves:
        points = sorted((numbered[k] for k in curve.points), key=places.__getitem__)
        its_places = np.array([places[point] for point in points], float)
        place, error, doubts = _crossing(its_places, quantity.replicates.take(points), level)
        doubts = [
            f"{quantity.in_words} {doubt.format(key=key, level=value_text(level))}"
            for doubt in doubts
        ]
        if quantity.leaves_out_runs[points].any():
            doubts.append(quantity.doubt_on_left_out_runs)
        found.append(Crossing(curve.values, place, error, doubts))
    warn_of_doubts((curve.others, curve.doubts) for curve in found)
    return Crossings(key, quantity, level, found)


def _crossing(places: np.ndarray, runs: Replicates, level: float) -> tuple[float, float, list[str]]:
    """Return the place, its error, and any doubts, which have blanks for the key and the level."""
    doubts = []
    is_usable = np.isfinite(runs.value)
    if (~is_usable & (runs.counts > 0)).any():
        doubts.append("has no finite value at some {key}, and those points are left out")
    places, runs = places[is_usable], runs.take(np.flatnonzero(is_usable))
    if len(places) < 2:
        return math.nan, math.nan, [*doubts, "never crosses {level}"]
    heights = _above(level, runs.value, runs.value)
    place = float(_first_zeros(places, heights[None])[0])
    if math.isnan(place):
        return math.nan, math.nan, [*doubts, "never crosses {level}"]
    is_level = heights == 0
    if is_level.all():
        return math.nan, math.nan, [*doubts, "stays at {level}, and so never crosses it"]
    signs, first = np.sign(heights[~is_level]), int(is_level.argmax())
    if is_level[first] and places[first] == place:
        only_touches = len(set(signs)) == 1 and not runs.error[first] > _ROUNDING * abs(level)
        if only_touches or is_level[first : first + 2].sum() > 1:
            doubt = "lies on {level} instead of crossing it, so the first such {key} is given"
            return place, math.nan, [*doubts, f"{doubt}; choose a level a little beside it"]
    if np.count_nonzero(np.diff(signs)) > 1:
        doubts.append("crosses {level} several times, and only the first is given")
    if runs.is_used.sum() < 2:
        return place, math.nan, [*doubts, "has one replicate, so {key} gets no error"]
    error, further_doubts = _error_of_place(places, runs, level, place)
    return float(f"{place:.10g}"), float(f"{error:.3g}"), [*doubts, *further_doubts]


def _error_of_place(
    places: np.ndarray, runs: Replicates, level: float, place: float
) -> tuple[float, list[str]]:
    resampled = np.vstack([runs.weighted(weights).value for weights in runs.resamplings()])
    # Where the drawn runs give no value, the point keeps that of all its runs.
    resampled = _above(level, np.where(np.isnan(resampled), runs.value, resampled), runs.value)
    again, doubts = _first_zeros(places, resampled), []
    if np.isfinite(again).mean() < SURE:
        doubts.append(
            "may cross {level} only by chance, so the error is too small; widen the range of {key}"
        )
    error = runs.error_from(again)
    if error < _ROUNDING * np.ptp(places):
        error = 0.0
    if _error_of_interpolation(places, resampled, place) > max(error, 1e-9 * np.ptp(places)):
        doubts.append(
            "may bend enough between two values of {key} to move the crossing by more than its "
            "error; the grid is too coarse, so add values of {key} near the crossing"
        )
    return error, doubts


def _above(level: float, values: np.ndarray, typical: np.ndarray) -> np.ndarray:
    """Return how far values lie above the level, and exactly 0 if only rounding separates them."""
    heights = values - level
    return np.where(np.abs(heights) <= _ROUNDING * np.maximum(abs(level), abs(typical)), 0, heights)


def _first_zeros(places: np.ndarray, curves: np.ndarray) -> np.ndarray:
    """Interpolate where each row first reaches zero, or give NaN."""
    is_past = np.sign(curves) * np.sign(curves[:, :1]) <= 0
    after, rows = is_past.argmax(axis=1), np.arange(len(curves))
    before = np.maximum(after - 1, 0)
    start, end = curves[rows, before], curves[rows, after]
    share = start / np.where(start == end, 1, start - end)
    zeros = places[before] + share * (places[after] - places[before])
    return np.where(is_past.any(axis=1), zeros, np.nan)


def _error_of_interpolation(places: np.ndarray, resampled: np.ndarray, place: float) -> float:
    """Estimate how far the curve's bend at either neighbour could move the crossing."""
    if len(places) < 3:
        return math.inf
    step = int(np.clip(np.searchsorted(places, place) - 1, 0, len(places) - 2))
    slopes = np.diff(resampled) / np.diff(places)
    bends = (np.diff(slopes) / (places[2:] - places[:-2]))[:, max(0, step - 1) : step + 1]
    bend = (abs(bends.mean(axis=0)) - bends.std(axis=0)).max()  # less what scatter alone gives
    reach = (place - places[step]) * (places[step + 1] - place)
    return float(bend * reach / abs(slopes[:, step].mean())) if reach else 0
