"""The paper's claims, each as a measurement and the range that would bear it out.

The ranges turn the paper's words into numbers. They are our reading: see docs/reproduction.md.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from langcomp.analysis import statistics
from langcomp.analysis.distance import distance
from langcomp.analysis.results import Results
from langcomp.analysis.statistics import Estimate, bootstrap
from langcomp.reality.sources import Reality

PAPER_BIN_SLOPE, PAPER_RANK_SLOPE = -0.525, -1.905
_SLOPE_RANGE = PAPER_BIN_SLOPE - 0.1, PAPER_BIN_SLOPE + 0.1
_FALL_WIDTH = 0.02

Measurements = Iterator[tuple[str, Estimate]]  # each with the case that it is for


class Claim(NamedTuple):
    config: str  # the bundled config whose runs test it; fig1 needs none
    says: str
    quantity: str
    bounds: tuple[float, float]
    measure: Callable[[Any, Reality], Measurements]


def _each(results: Results, statistic: Callable[[Results], Estimate]) -> Measurements:
    return ((case, statistic(runs)) for case, runs in results.labelled_points())


def _mean_of(column: str, unit: float = 1) -> Callable[[Results, Reality], Measurements]:
    return lambda results, _: _each(results, lambda runs: bootstrap(np.mean, runs[column] / unit))


def _of_histogram(
    table: str, statistic: Callable[[np.ndarray], float], **where: Any
) -> Callable[[Results, Reality], Measurements]:
    return lambda results, _: _each(
        results.select(**where), lambda runs: bootstrap(statistic, runs.matrix(table))
    )


def _of_real_languages(statistic: Callable[[np.ndarray], float]) -> Callable[..., Measurements]:
    def measure(_: None, reality: Reality) -> Measurements:
        counts = reality.language_counts
        bins = np.repeat(np.arange(len(counts)), counts)
        yield "", bootstrap(lambda sample: statistic(np.bincount(sample)), bins)

    return measure


def _small_end_excess(counts: np.ndarray) -> float:
    return counts[:3].sum() / statistics.log_normal_counts(counts)[:3].sum()


def _real_rank_slope(_: None, reality: Reality) -> Measurements:
    yield "", bootstrap(statistics.rank_slope, reality.family_sizes)


def _fractions_by_p(results: Results, **where: Any) -> dict[float, np.ndarray]:
    points = results.select(**where).by_point()
    return dict(sorted((values["p"], runs["largest_fraction"]) for values, runs in points))


def _steepest_fall(full: bool) -> Callable[[Results, Reality], Measurements]:
    def fall(p: np.ndarray, *groups: np.ndarray) -> float:
        """Over a fixed width, or a fine grid would cut any jump into small steps."""
        means = np.array([group.mean() for group in groups])
        ends = np.searchsorted(p, p[:-1] + _FALL_WIDTH * 1.001) - 1
        return (means[:-1] - means[np.maximum(ends, np.arange(1, len(p)))]).max()

    def measure(results: Results, _: Reality) -> Measurements:
        for rho in np.unique(results["rho"]):
            curve = _fractions_by_p(results, rho=rho, start="dominant")
            if (rho == 1) == full and len(curve) > 1:
                estimate = bootstrap(partial(fall, np.array([*curve])), *curve.values())
                yield "" if full else f"rho = {rho:g}", estimate

    return measure


def _hysteresis(results: Results, _: Reality) -> Measurements:
    def widest_gap(*groups: np.ndarray) -> float:
        means = np.array([group.mean() for group in groups])
        return (means[::2] - means[1::2]).max()

    high, low = (_fractions_by_p(results, rho=1, start=s) for s in ("dominant", "fragmented"))
    if pairs := [group for p in high if p in low for group in (high[p], low[p])]:
        yield "", bootstrap(widest_gap, *pairs)


def _takeovers(results: Results) -> list[list[float]]:
    return [statistics.takeovers(results.table("time_series", run)) for run in results.numbers]


def _at_rare_change(results: Results) -> Results:
    return results.take(results["p"] < 0.5)


def _takeover_count(results: Results, _: Reality) -> Measurements:
    return _each(
        _at_rare_change(results),
        lambda runs: bootstrap(np.mean, np.array([*map(len, _takeovers(runs))])),
    )


def _takeover_dip(results: Results, _: Reality) -> Measurements:
    if dips := [dip for run in _takeovers(_at_rare_change(results)) for dip in run]:
        yield "", bootstrap(np.mean, np.array(dips))


def _decades(counts: np.ndarray) -> float:
    """From the smallest to the largest bin of an unbroken row of filled bins."""
    filled = np.append(counts.sum(axis=0) > 0, False)
    return np.argmin(filled[np.argmax(filled) :]) * math.log10(2)


def _spread_over_bits(results: Results, _: Reality) -> Measurements:
    def spread(*groups: np.ndarray) -> float:
        return float(np.ptp([statistics.bin_slope(group) for group in groups]))

    groups = [runs.matrix("family_sizes") for _, runs in results.select(variant="a").by_point()]
    if len(groups) > 1:
        yield "", bootstrap(spread, *groups)


def _share_of_half_the_bits(across: float) -> Callable[[Results, Reality], Measurements]:
    def share(runs: Results) -> Estimate:
        point, apart = runs.points[0], runs.matrix("hamming", "distance")[0]
        nearest = np.abs(apart - across * point["L"]).argmin()
        return bootstrap(np.mean, runs.matrix("hamming", "mean")[:, nearest] / (point["bits"] / 2))

    return lambda results, _: _each(results, share)


def _lead_over(key: str, favourite: int, table: str) -> Callable[[Results, Reality], Measurements]:
    """How much closer to reality one value of a key comes than each of the others."""

    def measure(results: Results, reality: Reality) -> Measurements:
        real = reality.family_counts if table == "family_sizes" else reality.language_counts
        for case, runs in results.labelled_points():
            values = runs.points[0]
            if values[key] != favourite and (twin := results.select(**values | {key: favourite})):
                groups = distance(runs.matrix(table), real), distance(twin.matrix(table), real)
                yield case, bootstrap(lambda a, b: a.mean() - b.mean(), *groups)

    return measure


def _pooled_gap(counts: np.ndarray) -> float:
    return statistics.log_normal_gap(counts.sum(axis=0))


_GAP = "largest gap to a log-normal's cumulative share"
_FALL = f"steepest fall within {_FALL_WIDTH} of p"
_SLOPE = "slope from size 4 up"
_MISFIT = "misfit of two lines / misfit of a parabola"
_HALF = "Hamming distance / (bits / 2)"
_INF = math.inf

# fmt: off
CLAIMS = (
    Claim("fig1", "real sizes are near log-normal", _GAP, (-_INF, 0.1),
          _of_real_languages(statistics.log_normal_gap)),
    Claim("fig1", "with a raised small end", "languages under 8 speakers / log-normal's", (1, _INF),
          _of_real_languages(_small_end_excess)),
    Claim("fig1", "family ranks fall as -1.905", "slope of log size on log rank",
          (1.1 * PAPER_RANK_SLOPE, 0.9 * PAPER_RANK_SLOPE), _real_rank_slope),
    Claim("fig2", "the full lattice jumps", _FALL, (0.5, _INF), _steepest_fall(full=True)),
    Claim("fig2", "with hysteresis", "widest gap between the two starts", (0.5, _INF), _hysteresis),
    Claim("fig2", "with holes it falls smoothly", _FALL, (-_INF, 0.25), _steepest_fall(full=False)),
    Claim("fig3", "the leader changes about twice", "takeovers per run", (1, 4), _takeover_count),
    Claim("fig3", "dipping to 1/2", "lowest fraction in a takeover", (0.4, 0.6), _takeover_dip),
    Claim("fig3", "language sizes are broad", "decades filled without a gap", (4, _INF),
          _of_histogram("language_sizes", _decades, p=0.5)),
    Claim("fig3", "families fall as -0.525", _SLOPE, _SLOPE_RANGE,
          _of_histogram("family_sizes", statistics.bin_slope, p=0.5)),
    Claim("fig4", "sizes form a skewed parabola", _GAP, (-_INF, 0.1),
          _of_histogram("language_sizes", _pooled_gap)),
    Claim("fig4", "7,500 languages", "languages", (6750, 8250), _mean_of("languages")),
    Claim("fig4", "6 billion people", "people / 10^9", (5.4, 6.6), _mean_of("population", 1e9)),
    Claim("fig5", "variant a: families fall as -0.525", _SLOPE, _SLOPE_RANGE,
          _of_histogram("family_sizes", statistics.bin_slope, variant="a")),
    Claim("fig5", "whatever the bits", "range of those slopes", (-_INF, 0.1), _spread_over_bits),
    Claim("fig5", "variant b: the same, in languages", _SLOPE, _SLOPE_RANGE,
          _of_histogram("family_sizes", statistics.bin_slope, variant="b")),
    Claim("fig5", "variant b: the same, in lineages", _SLOPE, _SLOPE_RANGE,
          _of_histogram("family_sizes_in_lineages", statistics.bin_slope, variant="b")),
    Claim("fig6", "uncorrelated across the lattice", f"{_HALF} at 0.95 L", (0.9, _INF),
          _share_of_half_the_bits(0.95)),
    Claim("fig6", "but not yet halfway", f"{_HALF} at 0.5 L", (-_INF, 0.9),
          _share_of_half_the_bits(0.5)),
    Claim("original", "the original gives two power laws", _MISFIT, (-_INF, 1),
          _of_histogram("language_sizes", statistics.two_lines_over_parabola)),
    Claim("original", "and with noise a parabola", _MISFIT, (1, _INF),
          _of_histogram("noisy_language_sizes", statistics.two_lines_over_parabola)),
    Claim("thresholds", "i = 2 works best", "family distance minus that of i = 2", (0, _INF),
          _lead_over("i", 2, "family_sizes")),
    Claim("agreement", "many-body borrowing is no better",
          "language distance minus that of agreement = 1", (-0.5, _INF),
          _lead_over("agreement", 1, "language_sizes")),
)
# fmt: on
