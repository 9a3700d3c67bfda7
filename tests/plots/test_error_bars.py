"""Every kind of error bar, against a computation from each run's own rows."""

import math
import re
import statistics

import numpy as np
import pytest
from drawing import SCHULZE, curves, stored
from hypothesis import given
from hypothesis import strategies as st

from helpers import exported
from langcomp.plots.api import plot
from langcomp.plots.style import shares
from langcomp.results.line import Axis, fit_line
from langcomp.results.replicates import Replicates
from langcomp.results.statistics import mean_and_error, moments

VIVIANE = {"L": 60, "alpha": 2, "replicates": 5, "noise_steps": 9, "record_growth": True}


pytestmark = pytest.mark.usefixtures("no_layout")


def per_run(results, table, x="size_from", y="count", iteration=None):
    tables = [results.table(table, run) for run in results["run"]]
    if iteration is not None:
        tables = [rows[rows["iteration"] == iteration] for rows in tables]
    return [dict(zip(rows[x].tolist(), rows[y].tolist(), strict=True)) for rows in tables]


def mean(values):
    return statistics.fmean(values), statistics.stdev(values) / math.sqrt(len(values))


def means(runs, empty_too=False):
    places = sorted({x for run in runs for x in run if run[x] or empty_too})
    return np.array([(x, *mean([run.get(x, 0) for run in runs])) for x in places]).T


def pooled_shares(runs):
    """The textbook variance of a ratio of means."""
    totals, rows = [sum(run.values()) for run in runs], []
    for x in sorted({x for run in runs for x in run if run[x]}):
        counts = [run.get(x, 0) for run in runs]
        share, ((aa, ab), (_, bb)) = sum(counts) / sum(totals), np.cov(counts, totals)
        variance = max(0, aa - 2 * share * ab + share**2 * bb) / len(runs)
        rows.append((x, share, math.sqrt(variance) / np.mean(totals)))
    return np.array(rows).T


def drawn(kind, *results, **options):
    return curves(plot(kind, *results, **options).axes[0])


def same(actual, expected):
    np.testing.assert_allclose(actual, expected, atol=1e-7)
    assert expected[2].max() > 0


@pytest.mark.parametrize("kind", ["language-sizes", "fig4"])
def test_language_sizes_with_and_without_noise(kind):
    found = drawn(kind, results := stored(**VIVIANE))
    same(found["simulation"], means(per_run(results, "language_sizes")))
    same(found["simulation, with noise"], means(per_run(results, "noisy_language_sizes")))


@pytest.mark.parametrize("kind", ["family-sizes", "fig5"])
def test_family_shares_in_languages_and_lineages(kind):
    found = drawn(kind, results := stored(**VIVIANE))
    for unit, table in (("languages", "family_sizes"), ("lineages", "family_sizes_in_lineages")):
        same(found[f"simulation, size in {unit}"], pooled_shares(per_run(results, table)))


@pytest.mark.parametrize(("item", "direct"), [("language", means), ("family", pooled_shares)])
@pytest.mark.slow
def test_snapshots_have_their_own_totals(item, direct):
    results = stored(**SCHULZE, p=0.3, snapshots=[1, 3], replicates=4)
    found = drawn(f"{item}-sizes", results)
    same(found["simulation"], direct(per_run(results, f"{item}_sizes")))
    for k in (1, 3):
        runs = per_run(results, f"snapshot_{item}_sizes", iteration=k)
        same(found[f"iteration {k}"], direct(runs))


def test_bits_growth_and_hamming_distances():
    results = stored(**VIVIANE)
    expected = means(per_run(results, "bit_counts", "set_bits"), empty_too=True)
    same(drawn("bits", results)["simulation"], expected)
    expected = means(per_run(results, "growth", "settled", "languages"))
    same(*drawn("growth", results).values(), expected)
    expected = means(per_run(results, "hamming", "distance", "mean"), empty_too=True)
    same(drawn("fig6", results)["simulation"], expected)


@pytest.mark.parametrize(
    ("kind", "y"), [("sweep", "families"), ("sweep", "language_distance"), ("fig2", None)]
)
@pytest.mark.slow
def test_results_against_a_parameter(kind, y):
    results = stored(**SCHULZE, p=[0.5, 0.2], replicates=3)
    values = [float(row[y or "largest_fraction"]) for row in exported(results.path)]
    (found,) = drawn(kind, results, y=y).values()
    same(found, np.array([(0.2, *mean(values[3:])), (0.5, *mean(values[:3]))]).T)


def test_the_standard_deviation_is_that_of_the_summary():
    results = stored(**SCHULZE, p=[0.2, 0.5], replicates=5)
    ((_, heights, _),) = drawn("sweep", results, y="languages_sd").values()
    assert heights == pytest.approx(
        [statistics.stdev(it) for it in results["languages"].reshape(2, 5).tolist()]
    )


@pytest.mark.parametrize("phases", [0, 10])
def test_a_standard_deviations_error_is_its_scatter_between_sweeps(phases):
    rng = np.random.default_rng(1)
    sweeps = rng.normal(size=(2000, 60)) + phases * (rng.random((2000, 60)) < 0.4)
    sd, error = moments(sweeps.ravel(), np.repeat(np.arange(2000), 60)).with_error("sd")
    assert np.sqrt(np.mean(error**2)) == pytest.approx(sd.std(), rel=0.12)


@pytest.mark.slow
def test_an_exponents_error_is_its_scatter_between_sweeps():
    """The curves are random walks, whose residuals would give an error several times too small."""
    rng, areas = np.random.default_rng(1), np.geomspace(100, 1e4, 20)

    def fitted(runs):
        return fit_line(Axis(areas, True), Axis(Replicates(runs.T), True), weighted=False)[:3]

    sweeps = 3 * areas**0.4 * np.exp(0.05 * rng.normal(size=(1500, 10, 20)).cumsum(axis=2))
    exponents = np.polyfit(np.log(areas), np.log(sweeps.mean(axis=1)).T, 1)[0]
    exponent, error, _ = np.array([fitted(runs) for runs in sweeps[:150]]).T
    assert exponent == pytest.approx(exponents[:150])
    assert np.median(exponents) == pytest.approx(0.4, abs=0.01)
    assert np.sqrt(np.mean(error**2)) == pytest.approx(exponents.std(), rel=0.06)
    assert fitted(3 * areas[None] ** 0.4)[::2] == pytest.approx((0.4, math.log(3)))


def test_growth_states_its_exponent_with_the_range():
    results = stored(**VIVIANE)
    areas, heights, _ = means(per_run(results, "growth", "settled", "languages"))
    for options, (low, high) in (({}, (36, 3600)), ({"fit_range": "200:2e3"}, (200, 2000))):
        (label,) = drawn("growth", results, **options)
        inside = (areas >= low) & (areas <= high)
        slope = np.polyfit(np.log(areas[inside]), np.log(heights[inside]), 1)[0]
        exponent, error, *ends = map(float, re.findall(r"[\d.]+", label.replace(",", "")))
        assert exponent == pytest.approx(slope, abs=error / 10)
        assert ends == areas[inside][[0, -1]].tolist()
    assert "no error" in next(iter(drawn("growth", results, run=0)))


def test_a_run_without_people_counts_in_the_mean():
    results = stored(**SCHULZE | {"L": 3}, rho=0.1, p=0.5, replicates=12)
    assert 0 in results["population"]
    found = drawn("language-sizes", results)["simulation"]
    same(found, means(per_run(results, "language_sizes")))


def test_one_run_has_no_error_bars():
    found = drawn("family-sizes", stored(**VIVIANE), run=0)
    assert all(np.isnan(errors).all() for *_, errors in found.values())


@given(st.lists(st.integers(1, 1000), min_size=2, max_size=6))
def test_runs_that_differ_only_in_their_totals_agree_on_the_shares(totals):
    share, error = mean_and_error(shares(np.outer(totals, [6, 3, 0, 1])))
    assert share == pytest.approx([0.6, 0.3, 0, 0.1]) and error.max() < 1e-12


def test_a_shares_error_is_its_scatter_between_sweeps():
    rng = np.random.default_rng(1)
    sweeps = rng.multinomial(rng.integers(20, 400, (2000, 20)), [0.9, 0.1])
    share, error = np.array([mean_and_error(shares(counts)) for counts in sweeps])[:, :, 0].T
    assert np.sqrt(np.mean(error**2)) == pytest.approx(share.std(), rel=0.06)
