"""What is measured for the paper's claims, apart from its transitions."""

from collections.abc import Callable, Iterator
from itertools import product
from typing import Any

import numpy as np

from langcomp.model_api.streams import rounded
from langcomp.paper import shapes
from langcomp.paper.language_pairs import ADVICE, has_language_pairs, language_pairs
from langcomp.paper.uncertainty import ClusteredSample, Measured, estimate, samples, smallest
from langcomp.real_data.sources import RealData, relative_dissimilarity
from langcomp.report import settings_text
from langcomp.results.distance import distance, distances, language_counts
from langcomp.results.stored import StoredRuns

Measurements = Iterator[tuple[str, Measured]]  # each with the case that it is for
Measure = Callable[..., Measurements]  # takes the results of each of its configs, then a RealData

_NEAR_PLATEAU = 0.9  # a small lattice stays below this, and so has no rise to compare


def each_point(statistic: Callable[[StoredRuns, RealData], Measured]) -> Measure:
    return lambda results, real_data: (
        (case, statistic(runs, real_data)) for case, runs in _labelled_points(results)
    )


def _labelled_points(results: StoredRuns) -> list[tuple[str, StoredRuns]]:
    keys = results.telling_keys()
    return [
        (settings_text({name: values[name] for name in keys}), runs)
        for values, runs in results.by_point()
    ]


def _having(results: StoredRuns, **wanted: Any) -> StoredRuns:
    """Keep the runs with these values. A value may also be a function that filters a column."""
    for name, value in wanted.items():
        if results:
            column = results[name]
            results = results.take(value(column) if callable(value) else np.isin(column, value))
    return results


def largest(column: np.ndarray) -> np.ndarray:
    return column == column.max()


def among(measure: Measure, **wanted: Any) -> Measure:
    """Apply a measure only to the runs with these values."""

    def narrowed(results: StoredRuns, real_data: RealData) -> Measurements:
        if chosen := _having(results, **wanted):
            yield from measure(chosen, real_data)

    return narrowed


def _difference(first: np.ndarray, second: np.ndarray) -> float:
    return first.mean() - second.mean()


def mean_of(column: str, unit: float = 1) -> Measure:
    return each_point(lambda runs, _: estimate(np.mean, runs[column] / unit))


def _pooled(statistic: Callable[[np.ndarray], Any], counts: np.ndarray) -> Measured:
    """Measure the sum of one point's histograms. Runs are independent, but their items are not."""
    return estimate(lambda rows: statistic(rows.sum(axis=0)), counts)


def _of_items(statistic: Callable[[np.ndarray], Any], counts: np.ndarray) -> Measured:
    """Measure one real histogram, whose items are taken as independent."""
    items = np.repeat(np.arange(len(counts)), counts)
    return estimate(lambda bins: statistic(np.bincount(bins, minlength=len(counts))), items)


def of_real_languages(statistic: Callable[[np.ndarray], Any]) -> Measure:
    return lambda real_data: iter([("", _of_items(statistic, real_data.language_counts))])


def small_end_excess(counts: np.ndarray) -> float:
    return counts[:3].sum() / (shapes.log_normal_counts(counts)[:3].sum() or np.nan)


def real_rank_slope(real_data: RealData) -> Measurements:
    yield "", estimate(shapes.rank_slope, real_data.family_sizes)


def real_bin_slope(bins: range | None) -> Measure:
    def measure(real_data: RealData) -> Measurements:
        yield "", _of_items(lambda counts: shapes.bin_slope(counts, bins), real_data.family_counts)

    return measure


@each_point
def log_normal_gap(runs: StoredRuns, _: RealData) -> Measured:
    return _pooled(shapes.log_normal_gaps, language_counts(runs.runs))


@each_point
def gap_to_real_shape(runs: StoredRuns, real_data: RealData) -> Measured:
    real = real_data.language_counts
    return _pooled(lambda counts: shapes.shape_gaps(counts, real), language_counts(runs.runs))


@each_point
def share_of_real_width(runs: StoredRuns, real_data: RealData) -> Measured:
    real = shapes.width(real_data.language_counts)
    return _pooled(lambda counts: shapes.width(counts) / real, language_counts(runs.runs))


def least_mismatch(table: str) -> Measure:
    """Measure the point whose sizes are most like the real ones, in both shape and width."""

    def measure(results: StoredRuns, real_data: RealData) -> Measurements:
        best, found = smallest(
            lambda rows: shapes.mismatches(rows.sum(axis=0), real_data.language_counts),
            samples(results, results.matrix(table)),
        )
        point = results.points[best]
        yield (
            settings_text({name: rounded(point[name], 3) for name in results.telling_keys()}),
            found,
        )

    return measure


@each_point
def digits_of_largest_language(runs: StoredRuns, _: RealData) -> Measured:
    return estimate(np.mean, np.log10(runs["largest_fraction"] * runs["population"]))


def two_lines_over_parabola(table: str) -> Measure:
    def ratio(runs: StoredRuns, _: RealData) -> Measured:
        counts = runs.matrix(table)
        bins = np.flatnonzero(counts.sum(axis=0) >= shapes.FEWEST_FITTED)
        return _pooled(lambda total: shapes.two_lines_over_parabola(total, bins), counts)

    return each_point(ratio)


def family_slope(bins: range | None, table: str = "family_sizes") -> Measure:
    return each_point(
        lambda runs, _: _pooled(lambda counts: shapes.bin_slope(counts, bins), runs.matrix(table))
    )


def spread_of_slopes(bins: range | None) -> Measure:
    def differences(*groups: np.ndarray) -> np.ndarray:
        slopes = np.array([shapes.bin_slope(group.sum(axis=0), bins) for group in groups])
        return np.subtract.outer(slopes, slopes)[~np.eye(len(slopes), dtype=bool)]

    def measure(results: StoredRuns, _: RealData) -> Measurements:
        groups = samples(results, results.matrix("family_sizes"))
        if len(groups) > 1:
            yield "", estimate(differences, *groups)

    return measure


def share_of_half_the_bits(across: float) -> Measure:
    def share(runs: StoredRuns, _: RealData) -> Measured:
        point, apart = runs.points[0], runs.matrix("hamming", "distance")[0]
        nearest = np.abs(apart - across * point["L"]).argmin()
        return estimate(np.mean, runs.matrix("hamming", "mean")[:, nearest] / (point["bits"] / 2))

    return each_point(share)


@each_point
def km_per_site(runs: StoredRuns, _: RealData) -> Measured:
    """Compare the distances at which the real and the simulated curve are half risen.

    Both curves are over pairs of languages, and both rise from their value at the distance of the
    first real point to their plateau. So the result is exactly 1 if they agree at 1 km a site.
    """
    runs = runs.take(has_language_pairs(runs))
    if not runs:
        return Measured(doubt=ADVICE)
    km, real = relative_dissimilarity()
    real_km = shapes.half_risen_at(km, real, km[0])
    plateau = runs.points[0]["bits"] / 2

    def mean_curve(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        sites, bits = np.nanmean(rows[..., ~np.isnan(rows[:, 0]).all(axis=0)], axis=0)
        return sites, bits / plateau

    pairs = language_pairs(runs)
    found = estimate(lambda rows: real_km / shapes.half_risen_at(*mean_curve(rows), km[0]), pairs)
    sites, shares = mean_curve(pairs)
    if np.median(shares[sites >= sites[-1] / 2]) < _NEAR_PLATEAU:
        return found._replace(doubt="the curve levels off below bits / 2")
    return found


def lead_of(key: str, favourite: int, column: str) -> Measure:
    """Measure how much closer to reality one value of a key comes than each of the others."""

    def measure(results: StoredRuns, real_data: RealData) -> Measurements:
        points = results.points
        groups = samples(results, distances(results.runs, real_data)[column])
        for (case, _), point, group in zip(_labelled_points(results), points, groups, strict=True):
            if point[key] != favourite and (twin := point | {key: favourite}) in points:
                yield case, estimate(_difference, group, groups[points.index(twin)])

    return measure


def lead_over(**wanted: Any) -> Measure:
    """Measure how much closer one file's sizes are to the real ones than a rival's, before noise.

    `wanted` chooses among the rival's runs.
    """

    def measure(results: StoredRuns, rival: StoredRuns, real_data: RealData) -> Measurements:
        def by_point(runs: StoredRuns) -> Iterator[tuple[str, ClusteredSample]]:
            apart = distance(runs.matrix("language_sizes"), real_data.language_counts)
            cases = [case for case, _ in _labelled_points(runs)]
            return zip(cases, samples(runs, apart), strict=True)

        if rival := _having(rival, **wanted):
            for (case, ours), (other, theirs) in product(by_point(results), by_point(rival)):
                yield (
                    " against ".join(filter(None, [case, other])),
                    estimate(_difference, theirs, ours),
                )

    return measure


# The Schulze model's dominant language, and its takeovers


def _by_run(runs: StoredRuns, table: str) -> list[np.ndarray]:
    rows = runs.table(table)
    return np.split(rows, np.searchsorted(rows["run"], runs.numbers[1:]))


def _ratio_of_sums(pairs: list[tuple[float, float]]) -> Measured:
    """Each run gives one pair, since what happens within a run is not independent."""
    rows = np.array([pair for pair in pairs if pair[1]])
    return estimate(lambda rows: rows[:, 0].sum() / rows[:, 1].sum(), rows)


@each_point
def evenness(runs: StoredRuns, _: RealData) -> Measured:
    """This is 1 if all Q^F languages are equally large, and k / Q^F if only k are spoken."""
    point = runs.points[0]
    shares = [rows["speakers"] / rows["speakers"].sum() for rows in _by_run(runs, "languages")]
    effective = np.array([1 / (x @ x) for x in shares])
    return estimate(np.mean, effective / float(point["Q"] ** point["F"]))


@each_point
def share_of_variants(runs: StoredRuns, _: RealData) -> Measured:
    """Among those who do not speak the largest language, find the share one feature from it."""
    point, pairs = runs.points[0], []
    bits = (point["Q"] - 1).bit_length()
    fields = np.array([(2**bits - 1) << bits * k for k in range(point["F"])], np.uint64)
    for rows in _by_run(runs, "languages"):
        speakers, strings = rows["speakers"], rows["string"].astype(np.uint64)
        apart = np.count_nonzero((strings ^ strings[speakers.argmax()])[:, None] & fields, axis=1)
        pairs.append((speakers[apart == 1].sum(), speakers[apart > 0].sum()))
    return _ratio_of_sums(pairs)


def _dips(runs: StoredRuns) -> list[list[float]]:
    return [
        shapes.takeovers(s["largest_fraction"], s["leader"]) for s in _by_run(runs, "time_series")
    ]


@each_point
def takeover_count(runs: StoredRuns, _: RealData) -> Measured:
    return estimate(np.mean, np.array([len(dips) for dips in _dips(runs)]))


@each_point
def takeover_dip(runs: StoredRuns, _: RealData) -> Measured:
    return _ratio_of_sums([(sum(dips), len(dips)) for dips in _dips(runs)])


@each_point
def usual_lead(runs: StoredRuns, _: RealData) -> Measured:
    medians = [np.median(rows["largest_fraction"]) for rows in _by_run(runs, "time_series")]
    return estimate(np.mean, np.array(medians))
