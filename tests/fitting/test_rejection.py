"""The statistics of a fit, on arrays whose answers are known."""

from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from langcomp.fitting import rejection
from langcomp.results.distance import distance

histograms = st.lists(st.integers(0, 1000), min_size=1, max_size=30).filter(any).map(np.array)


@given(histograms, histograms)
def test_the_misfit_is_the_exported_distance_plus_the_doublings_in_number(run, real):
    runs, data = (rejection.summaries(counts[None], 30) for counts in (run, real))
    expected = distance(run[None], real) + abs(np.log2(run.sum() / real.sum()))
    assert rejection.misfits(runs, data[0]) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("runs", [76, 500, 1000, 10_000, 2_000_000])
def test_one_more_value_falls_in_the_interval_nine_times_in_ten(runs):
    count = rejection.accepted_count(runs)
    low, median, high = rejection.quantiles(np.arange(count)[::-1], np.ones(count))
    assert (high - low) / (count + 1) == pytest.approx(0.9) and median == count // 2


@given(st.lists(st.tuples(st.integers(0, 9), st.floats(0.01, 100)), min_size=1))
def test_an_interval_is_in_order_and_holds_nine_tenths_of_the_weight(pairs):
    values, weights = map(np.array, zip(*pairs, strict=True))
    low, median, high = rejection.quantiles(values, weights)
    assert low <= median <= high
    assert weights[(low <= values) & (values <= high)].sum() >= 0.899 * weights.sum()


def test_ties_are_accepted_together_and_do_not_favour_the_start_of_a_sweep():
    assert len(rejection.accept(np.arange(1000) // 100)) == 100
    assert 400 < np.median(rejection.closest(np.zeros(1000), 199)[:199]) < 600


def test_pseudo_observations_follow_the_weights():
    assert sorted(rejection.pseudo_observations(np.arange(60), np.ones(60))) == list(range(60))
    assert np.sum(rejection.pseudo_observations(np.arange(60), np.repeat([3, 1], 30)) < 30) == 45


def test_unequal_weights_are_made_up_for_by_more_runs():
    misfits = np.arange(2000.0)
    assert len(rejection.accept(misfits)) == len(rejection.accept(misfits, np.ones(2000))) == 39
    assert len(rejection.accept(misfits, np.tile([1, 1e-9], 1000))) == 77


@pytest.mark.parametrize("replicates", [1, 2, 8])
def test_a_lucky_run_does_not_make_its_point_the_best(replicates):
    places = np.repeat(np.linspace(0, 1, 41), replicates)[:, None]
    runs = 10 * places + np.random.default_rng(1).normal(0, 0.3, places.shape)
    data = np.array([7.5])
    runs[20 * replicates] = data
    misfits = partial(rejection.misfits, data=data)
    expected = [rejection.expected_misfit(places - place, runs, misfits) for place in places]
    assert places[rejection.misfits(runs, data).argmin()] == 0.5
    assert places[np.argmin(expected)] == pytest.approx(0.75, abs=0.051)


def test_neighbours_do_not_count_against_a_point_in_a_narrow_valley():
    offsets = np.random.default_rng(1).uniform(-1, 1, (200, 2))
    offsets[0] = 0
    runs = 100 * offsets @ [[1], [-1]] + 0.25
    assert rejection.expected_misfit(
        offsets, runs, partial(rejection.misfits, data=0)
    ) == pytest.approx(0.25)
