import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from made_up import BINS, power_law

from langcomp.model_api.tables import size_histogram
from langcomp.paper import shapes
from langcomp.results.statistics import MIDDLE_BINS, PAPER_BIN_SLOPE, PAPER_RANK_SLOPE


def exact_counts(slope, bins):
    return np.add.reduceat(np.arange(1, 2**bins) ** (slope - 1.0), 2 ** np.arange(bins) - 1)


@given(st.floats(-4, 1), st.integers(4, 14))
def test_the_slope_of_an_exact_law_is_found_in_any_range(slope, bins):
    counts = exact_counts(slope, bins)
    for fitted in (None, range(2, bins)):
        assert shapes.bin_slope(counts, fitted) == pytest.approx(slope, abs=1e-5)


@pytest.mark.parametrize("slope", [-0.525, -1.2])
def test_slopes_of_small_samples_are_unbiased_though_bins_are_empty(slope):
    rng = np.random.default_rng(1)
    samples = [size_histogram(power_law(rng, slope, 400))["count"] for _ in range(150)]
    for fitted in (range(10), MIDDLE_BINS):
        found = [shapes.bin_slope(counts, fitted) for counts in samples]
        assert np.mean(found) == pytest.approx(slope, abs=3 * np.std(found) / math.sqrt(150))


def test_the_middle_range_is_sizes_4_to_255_and_ignores_the_rest():
    counts = exact_counts(-0.6, 12) * [50, 3, 1, 1, 1, 1, 1, 1, 0.1, 0, 0, 0]
    assert shapes.bin_slope(counts, MIDDLE_BINS) == pytest.approx(-0.6)
    assert shapes.bin_slope(counts) < -2
    assert shapes.bin_slope(counts[:5], MIDDLE_BINS) < -1


def test_the_papers_two_slopes_describe_the_same_families():
    sizes = np.rint((1e5 / np.arange(1, 10**5)) ** -PAPER_RANK_SLOPE)
    counts = size_histogram(sizes)["count"]
    assert shapes.rank_slope(sizes) == pytest.approx(PAPER_RANK_SLOPE, abs=0.03)
    assert shapes.bin_slope(counts, range(5, 20)) == pytest.approx(PAPER_BIN_SLOPE, abs=0.005)


@pytest.mark.parametrize("counts", [[], [7], [7, 3], [7, 3, 2], [0] * 7 + [5]])
def test_one_filled_bin_has_no_slope(counts):
    assert math.isnan(shapes.bin_slope(np.array(counts), MIDDLE_BINS))


def test_shapes_are_recognised():
    falling, parabola = 2 ** (-0.525 * BINS), np.exp(-((BINS - 12) ** 2) / 18)
    roof, wobble = 2.0 ** -abs(BINS - 9), 1 + 0.02 * (-1) ** BINS
    assert (
        shapes.log_normal_gaps(parabola).max() < 0.01 < 0.1 < shapes.log_normal_gaps(falling).max()
    )
    assert shapes.two_lines_over_parabola(roof * wobble, BINS) < 0.2
    assert shapes.two_lines_over_parabola(parabola * wobble, BINS) > 5
    assert shapes.width(np.ones(12)) == pytest.approx(12 / math.sqrt(12))
    assert shapes.shape_gaps(np.ones(3), np.append(np.zeros(5), np.ones(12))).max() < 1e-12


def test_a_mismatch_of_one_is_the_limit_of_shape_or_of_width():
    assert shapes.mismatches(np.ones(12), np.ones(8)).max() == pytest.approx(1)
    assert shapes.mismatches(np.ones(8), np.ones(12)).max() == pytest.approx(1)
    assert np.isnan(shapes.mismatches(np.zeros(3), np.ones(12))).all()
    falling, level = 0.8**BINS, np.ones(16)
    assert shapes.mismatches(falling, level).max() == shapes.shape_gaps(falling, level).max() / 0.05


def test_a_curve_is_half_risen_where_it_first_gets_halfway_from_its_start_to_1():
    distances, curve = np.array([0, 10, 20, 30, 40]), np.array([0, 0.4, 0.8, 0.4, 1])
    assert shapes.half_risen_at(distances, curve, 0) == pytest.approx(12.5)
    assert shapes.half_risen_at(distances, curve, 5) == pytest.approx(15)
    assert math.isnan(shapes.half_risen_at(distances, curve / 3, 0))


def test_a_contested_lead_is_one_takeover():
    fractions = np.array([1, 0.9, 0.52, 0.48, 0.51, 0.55, 0.8, 0.6, 0.9])
    assert shapes.takeovers(fractions, np.array([0, 0, 0, 7, 0, 7, 7, 0, 7])) == [0.48]
