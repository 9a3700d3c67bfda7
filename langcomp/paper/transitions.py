"""Measurements that tell a jump of the largest language from a smooth fall."""

from collections.abc import Iterable
from functools import partial

import numpy as np

from langcomp.paper.measures import Measure, Measurements
from langcomp.paper.uncertainty import ClusteredSample, Measured, estimate, samples
from langcomp.real_data.sources import RealData
from langcomp.report import settings_text
from langcomp.results.curves import curves_by
from langcomp.results.stored import StoredRuns

FALL_FACTOR = 1.1  # in such a step a straight line loses at most 0.09, and a jump all its height

Curve = dict[float, ClusteredSample]  # the runs' largest fractions, by rising value of a key


def _curves(results: StoredRuns, key: str, share: str) -> dict[str, dict[str, Curve]]:
    """For each case, find the curve of a share against a key from each start."""
    telling = results.telling_keys(ignored=[key, "start"])
    points, shares = results.points, samples(results, results[share])
    cases: dict[str, dict[str, Curve]] = {}
    for case in curves_by(points, telling):
        starts = cases.setdefault(settings_text(case.values), {})
        for k in sorted(case.points, key=lambda k: points[k][key]):
            starts.setdefault(points[k].get("start", "dominant"), {})[points[k][key]] = shares[k]
    return cases


def _means(groups: Iterable[np.ndarray]) -> np.ndarray:
    return np.array([group.sum() / len(group) for group in groups])


def _falls(ends: np.ndarray, *groups: np.ndarray) -> np.ndarray:
    means = _means(groups)
    return means[:-1] - means[ends]


def _steepest_fall(curve: Curve) -> Measured:
    grid, shares = np.array([x for x in curve if x]), [curve[x] for x in curve if x]
    # Two steps of the grid must fit in the factor. Otherwise a value in the middle of a jump would
    # split it into two falls of half the height.
    if len(grid) < 3 or (grid[2:] / grid[:-2]).max() > FALL_FACTOR:
        return Measured(doubt="the grid is too coarse; it needs 50 values a decade")
    ends = np.searchsorted(grid, grid[:-1] * FALL_FACTOR, side="right") - 1
    found = estimate(partial(_falls, ends), *shares)
    # The part of the fall that lies beyond either end of the grid might be a jump.
    unseen = max(1 - shares[0].rows.mean(), shares[-1].rows.mean())
    return found._replace(high=max(found.high, unseen))


def steepest_fall(key: str, share: str = "largest_fraction") -> Measure:
    """Measure the most that the share loses while the key grows by `FALL_FACTOR`."""

    def measure(results: StoredRuns, _: RealData) -> Measurements:
        for case, starts in _curves(results, key, share).items():
            yield case, _steepest_fall(starts.get("dominant", {}))

    return measure


def hysteresis(share: str = "largest_fraction") -> Measure:
    """Measure the most by which a dominant start ends above a fragmented one at the same p."""

    def gaps(*groups: np.ndarray) -> np.ndarray:
        return _means(groups[::2]) - _means(groups[1::2])

    def measure(results: StoredRuns, _: RealData) -> Measurements:
        for case, starts in _curves(results, "p", share).items():
            high, low = starts.get("dominant", {}), starts.get("fragmented", {})
            pairs = [sample for p in high if p in low for sample in (high[p], low[p])]
            if pairs:
                yield case, estimate(gaps, *pairs)

    return measure
