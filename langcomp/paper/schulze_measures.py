"""Measurements of the Schulze model's dominant language and of its takeovers."""

import numpy as np

from langcomp.paper.measures import each_point
from langcomp.paper.shapes import takeovers
from langcomp.paper.uncertainty import Estimate, estimate
from langcomp.real_data.sources import RealData
from langcomp.results.results import Results


def _by_run(runs: Results, table: str) -> list[np.ndarray]:
    rows = runs.table(table)
    return np.split(rows, np.searchsorted(rows["run"], runs.numbers[1:]))


def _ratio_of_sums(pairs: list[tuple[float, float]]) -> Estimate:
    """Each run gives one pair, since what happens within a run is not independent."""
    rows = np.array([pair for pair in pairs if pair[1]])
    return estimate(lambda rows: rows[:, 0].sum() / rows[:, 1].sum(), rows)


@each_point
def evenness(runs: Results, _: RealData) -> Estimate:
    """This is 1 if all Q^F languages are equally large, and k / Q^F if only k are spoken."""
    point = runs.points[0]
    shares = [rows["speakers"] / rows["speakers"].sum() for rows in _by_run(runs, "languages")]
    effective = np.array([1 / (x @ x) for x in shares])
    return estimate(np.mean, effective / float(point["Q"] ** point["F"]))


@each_point
def share_of_variants(runs: Results, _: RealData) -> Estimate:
    """Among those who do not speak the largest language, find the share one feature from it."""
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
def takeover_count(runs: Results, _: RealData) -> Estimate:
    return estimate(np.mean, np.array([len(dips) for dips in _dips(runs)]))


@each_point
def takeover_dip(runs: Results, _: RealData) -> Estimate:
    return _ratio_of_sums([(sum(dips), len(dips)) for dips in _dips(runs)])


@each_point
def usual_lead(runs: Results, _: RealData) -> Estimate:
    medians = [np.median(rows["largest_fraction"]) for rows in _by_run(runs, "time_series")]
    return estimate(np.mean, np.array(medians))
