"""Where the mean of a result crosses a level as a key rises, with the error of that place."""

import math
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from langcomp.config.names import known, match
from langcomp.errors import InputError
from langcomp.messages import warn
from langcomp.report import settings_text, value_text
from langcomp.results.stored import StoredRuns

_RESAMPLINGS = 2000
_SURE = 0.95  # the share of resamplings that must cross too
_CURVES_NAMED = 4
_ROUNDING = 1e-12


class Crossing(NamedTuple):
    """One curve's crossing. NaN stands for none, and for the error of a single replicate."""

    others: dict[str, Any]  # the values of the other keys that vary
    place: float
    error: float
    doubts: list[str]


class Crossings(NamedTuple):
    key: str
    result: str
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
    names = results.measured_names
    result = known("--y", y if match(y, names) else y.removesuffix("_mean"), names)
    others = results.varied_keys(ignored=[key])
    if f"{key}_se" in others:
        raise InputError(f"the key {key}_se clashes with the error of {key}; use --where on it")
    rows = np.full((len(results.points), results.plan.replicates), np.nan)
    point, replicate = np.divmod(results.numbers, results.plan.replicates)
    rows[np.unique(point, return_inverse=True)[1], replicate] = results[result]
    curves = defaultdict(list)
    for number, values in enumerate(results.points):
        if type(values[key]) in (int, float):
            curves[tuple(values[name] for name in others)].append((values[key], number))
    if max(map(len, curves.values()), default=0) < 2:
        raise InputError(
            f"a crossing needs runs at several numbers for {key} with all other keys alike, and "
            f"{results.path} has none; give {key} a list or a range with steps"
        )
    found = []
    for case, points in curves.items():
        places, numbers = map(np.array, zip(*sorted(points), strict=True))
        crossing = _crossing(places.astype(float), rows[numbers], level)
        if np.isnan(results[result][np.isin(point, np.unique(point)[numbers])]).any():
            crossing[2].append("leaves out the runs that have no value, which may bias it")
        found.append(Crossing(dict(zip(others, case, strict=True)), *crossing))
    _warn_of_doubts(found, f"the mean of {result}", key, value_text(level))
    return Crossings(key, result, level, found)


def _crossing(places: np.ndarray, runs: np.ndarray, level: float) -> tuple[float, float, list[str]]:
    """`runs` has a row for each place and a column for each replicate."""
    is_usable = ~np.isnan(runs).all(axis=1) & ~np.isinf(runs).any(axis=1)
    places, runs = places[is_usable], runs[is_usable]
    runs = runs[:, ~np.isnan(runs).all(axis=0)] - level
    runs[np.abs(runs) <= _ROUNDING * abs(level)] = 0
    count = runs.shape[1]
    means = _weighted_means(runs, np.ones((1, count)))
    place = float(_first_zeros(places, means)[0]) if len(places) > 1 else math.nan
    if math.isnan(place):
        return math.nan, math.nan, ["never crosses {level}"]
    is_level = means[0] == 0
    if is_level.all():
        return math.nan, math.nan, ["stays at {level}, and so never crosses it"]
    doubts, signs = [], np.sign(means[means != 0])
    first = int(is_level.argmax())
    only_touches = len(set(signs)) == 1 and not np.nan_to_num(runs[first]).any()
    if (
        is_level[first]
        and places[first] == place
        and (only_touches or is_level[first:][:2].sum() > 1)
    ):
        doubt = "lies on {level} instead of crossing it, so the first such {key} is given"
        return place, math.nan, [f"{doubt}; choose a level a little beside it"]
    if np.count_nonzero(np.diff(signs)) > 1:
        doubts.append("crosses {level} several times, and only the first is given")
    if count < 2:
        return place, math.nan, [*doubts, "has one replicate, so {key} gets no error"]
    # Replicates are drawn again as a whole, since siblings share their random numbers.
    weights = np.random.default_rng(0).multinomial(count, [1 / count] * count, _RESAMPLINGS)
    resampled = _weighted_means(runs, weights)
    again = _first_zeros(places, resampled)
    if np.isfinite(again).mean() < _SURE:
        doubts.append(
            "may cross {level} only by chance, so the error is too small; widen the range"
        )
    error = float(np.nanstd(again)) * math.sqrt(count / (count - 1))
    if error < _ROUNDING * np.ptp(places):
        error = 0.0
    if _error_of_interpolation(places, resampled, place) > max(error, 1e-9 * np.ptp(places)):
        doubts.append("has too coarse a grid for the error to mean much; add values of {key} there")
    return float(f"{place:.10g}"), float(f"{error:.3g}"), doubts


def _weighted_means(runs: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return a curve for each row of weights. A place with none of its runs keeps their mean."""
    totals, counts = weights @ np.nan_to_num(runs).T, weights @ (~np.isnan(runs)).T.astype(float)
    usual = np.nanmean(runs, axis=1) if runs.size else np.empty(len(runs))
    return np.where(counts > 0, totals / np.maximum(counts, 1), usual)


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


def _warn_of_doubts(curves: list[Crossing], what: str, key: str, level: str) -> None:
    for doubt in dict.fromkeys(doubt for curve in curves for doubt in curve.doubts):
        cases = [settings_text(curve.others) for curve in curves if doubt in curve.doubts]
        where = f"at {'; '.join(cases[:_CURVES_NAMED])}" if cases[0] else "here"
        if cases[_CURVES_NAMED:]:
            where += f" and {len(cases) - _CURVES_NAMED:,} more"
        warn(f"{where}, {what} {doubt.format(key=key, level=level)}.")
