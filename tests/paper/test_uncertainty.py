import math

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy import stats

from langcomp.paper.uncertainty import Estimate, estimate, estimate_text, verdict

LEVEL = 1 - 2 * stats.norm.sf(2)
SAMPLES = st.lists(st.integers(-50, 50), min_size=2, max_size=12).map(np.array)


@given(SAMPLES)
def test_a_mean_has_students_interval(sample):
    assume(np.ptp(sample))
    interval = stats.ttest_1samp(sample, 0).confidence_interval(LEVEL)
    expected = sample.mean(), stats.sem(sample), *interval, len(sample)
    assert estimate(np.mean, sample) == pytest.approx(expected, abs=1e-4 * np.ptp(sample))


def test_a_difference_has_welchs_interval():
    a, b = np.array([1.0, 4, 9]), np.array([2.0, 2, 3, 5, 4, 1, 2])
    interval = stats.ttest_ind(a, b, equal_var=False).confidence_interval(LEVEL)
    expected = a.mean() - b.mean(), math.hypot(stats.sem(a), stats.sem(b)), *interval, 3
    assert estimate(lambda a, b: a.mean() - b.mean(), a, b) == pytest.approx(expected, rel=1e-4)


def test_the_largest_of_several_has_its_own_error():
    rows = np.array([[0, 5.0], [1, 7], [0.5, 12]])
    assert estimate(lambda rows: rows.mean(axis=0), rows)[:2] == pytest.approx(
        (8, stats.sem(rows)[1])
    )


def test_the_luckiest_of_many_equals_is_not_taken_for_large():
    rng = np.random.default_rng(1)
    found = [estimate(lambda x: x.mean(axis=0), rng.normal(size=(5, 40))) for _ in range(300)]
    assert np.mean([one.value - 2 * one.error > 0 for one in found]) > 0.5
    assert np.mean([not one.low < 0 < one.high for one in found]) < 0.05


@pytest.mark.parametrize(
    ("sample", "text", "outcome"),
    [
        ([], "", "too few data"),
        ([5], "5 (one run)", "undecided"),
        ([9], "9 (one run)", "undecided"),
        ([5.1] * 3, "5.1 (all 3 alike)", "undecided"),
        ([5.1] * 6, "5.1 (all 6 alike)", "holds"),
        ([0] * 6, "0 (all 6 alike)", "does not hold"),
        ([4.9, 5.1], "5.00 +- 0.10", "undecided"),
        ([4.9, 5.1] * 2, "5.000 +- 0.058", "holds"),
        ([6.9, 7.1] * 2, "7.000 +- 0.058", "does not hold"),
        ([5, 5.00001], "5.0000050 +- 0.0000050", "holds"),
    ],
)
def test_few_runs_decide_little(sample, text, outcome):
    found = estimate(np.mean, np.array(sample))
    assert (estimate_text(found), verdict(found, (4, 6))) == (text, outcome)


def test_a_statistic_that_rests_on_one_run_has_no_error():
    found = estimate(lambda x: x.sum() or math.nan, np.array([0, 0, 5]))
    assert (estimate_text(found), verdict(found, (4, 6))) == ("5 (error unknown)", "undecided")
    assert verdict(Estimate(), (4, 6)) == "too few data"
