"""Measurements of the Schulze model's transition, its dominant language and its takeovers."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from langcomp.analysis.results import Results
from langcomp.paper.measures import Measure, Measurements, each_point
from langcomp.paper.shapes import takeovers
from langcomp.paper.uncertainty import Estimate, estimate
from langcomp.reality.sources import Reality
from langcomp.report import settings_text

FALL_FACTOR = 1.6  # two steps of Fig. 2's grid, so that a point inside a jump does not halve it

Curve = dict[float, np.ndarray]  # the runs' largest fractions, by rising p


def _curves(results: Results) -> Iterator[tuple[str, dict[str, Curve]]]:
    """Each lattice's label, and its curve from each start."""
    keys = results.telling_keys(ignored=["p", "start"])
    lattices: dict[str, dict[str, Curve]] = {}
    groups = zip(results.points, results.split(results["largest_fraction"]), strict=True)
    for point, fractions in sorted(groups, key=lambda group: group[0]["p"]):
        starts = lattices.setdefault(settings_text({name: point[name] for name in keys}), {})
        starts.setdefault(point["start"], {})[point["p"]] = fractions
    return iter(lattices.items())


def _means(groups: tuple[np.ndarray, ...]) -> np.ndarray:
    return np.array([group.mean() for group in groups])


def _falls(ends: np.ndarray, *groups: np.ndarray) -> np.ndarray:
    means = _means(groups)
    return means[:-1] - means[ends]


def _steepest_fall(curve: Curve, smooth: bool) -> Estimate:
    p, groups = np.array([p for p in curve if p]), tuple(curve[p] for p in curve if p)
    if len(p) < 2 or (p[1:] / p[:-1]).max() > FALL_FACTOR:
        return Estimate()  # on a coarse grid, any fall looks like a jump
    if smooth and groups[0].mean() - groups[-1].mean() < 0.5:
        return Estimate()  # what hardly falls does not fall smoothly
    ends = np.searchsorted(p, p[:-1] * FALL_FACTOR, side="right") - 1
    return estimate(partial(_falls, ends), *groups)


def steepest_fall(holes: bool) -> Measure:
    def measure(results: Results, _: Reality) -> Measurements:
        chosen = ((results["rho"] < 1) == holes) & (results["start"] == "dominant")
        for case, starts in _curves(results.take(chosen)) if chosen.any() else ():
            yield case, _steepest_fall(starts["dominant"], smooth=holes)

    return measure


def hysteresis(results: Results, _: Reality) -> Measurements:
    def gaps(*groups: np.ndarray) -> np.ndarray:
        return _means(groups[::2]) - _means(groups[1::2])

    for case, starts in _curves(results):
        high, low = starts.get("dominant", {}), starts.get("fragmented", {})
        if pairs := [group for p in high if p in low for group in (high[p], low[p])]:
            yield case, estimate(gaps, *pairs)


def _by_run(runs: Results, table: str) -> list[np.ndarray]:
    rows = runs.table(table)
    return np.split(rows, np.searchsorted(rows["run"], runs.numbers[1:]))


def _ratio_of_sums(pairs: list[tuple[float, float]]) -> Estimate:
    """Each run gives one pair, since what happens within a run is not independent."""
    rows = np.array([pair for pair in pairs if pair[1]])
    return estimate(lambda rows: rows[:, 0].sum() / rows[:, 1].sum(), rows)


@each_point
def evenness(runs: Results, _: Reality) -> Estimate:
    """1 if all Q^F languages are equally large, and k / Q^F if only k of them are spoken."""
    point = runs.points[0]
    shares = [rows["speakers"] / rows["speakers"].sum() for rows in _by_run(runs, "languages")]
    effective = np.array([1 / (x @ x) for x in shares])
    return estimate(np.mean, effective / float(point["Q"] ** point["F"]))


@each_point
def share_of_variants(runs: Results, _: Reality) -> Estimate:
    """Of those who do not speak the largest language, the share one feature away from it."""
    point, pairs = runs.points[0], []
    bits = (point["Q"] - 1).bit_length()
    fields = np.array([(2**bits - 1) << bits * k for k in range(point["F"])], np.uint64)
    for rows in _by_run(runs, "languages"):
        speakers, strings = rows["speakers"], rows["string"].astype(np.uint64)
        apart = np.count_nonzero((strings ^ strings[speakers.argmax()])[:, None] & fields, axis=1)
        pairs.append((speakers[apart == 1].sum(), speakers[apart > 0].sum()))
    return _ratio_of_sums(pairs)


def _dips(runs: Results) -> list[list[float]]:
    return [takeovers(s["largest_fraction"], s["leader"]) for s in _by_run(runs, "time_series")]


@each_point
def takeover_count(runs: Results, _: Reality) -> Estimate:
    return estimate(np.mean, np.array([len(dips) for dips in _dips(runs)]))


@each_point
def takeover_dip(runs: Results, _: Reality) -> Estimate:
    return _ratio_of_sums([(sum(dips), len(dips)) for dips in _dips(runs)])


@each_point
def usual_lead(runs: Results, _: Reality) -> Estimate:
    medians = [np.median(rows["largest_fraction"]) for rows in _by_run(runs, "time_series")]
    return estimate(np.mean, np.array(medians))
