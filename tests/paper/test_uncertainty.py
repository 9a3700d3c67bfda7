import math

import made_up
import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy import stats

from langcomp.config.bundled import bundled_configs
from langcomp.config.expand import read_plan
from langcomp.paper.uncertainty import (
    ClusteredSample,
    Measured,
    estimate,
    estimate_text,
    samples,
    smallest,
    verdict,
)

LEVEL = 1 - 2 * stats.norm.sf(2)
SAMPLES = st.lists(st.integers(-50, 50), min_size=2, max_size=12).map(np.array)


@given(SAMPLES)
def test_a_mean_has_students_interval(sample):
    assume(np.ptp(sample))
    interval = stats.ttest_1samp(sample, 0).confidence_interval(LEVEL)
    expected = sample.mean(), stats.sem(sample), *interval, len(sample)
    assert estimate(np.mean, sample)[:5] == pytest.approx(expected, abs=1e-4 * np.ptp(sample))


def test_a_difference_has_welchs_interval():
    a, b = np.array([1.0, 4, 9]), np.array([2.0, 2, 3, 5, 4, 1, 2])
    interval = stats.ttest_ind(a, b, equal_var=False).confidence_interval(LEVEL)
    expected = a.mean() - b.mean(), math.hypot(stats.sem(a), stats.sem(b)), *interval, 3
    assert estimate(difference, a, b)[:5] == pytest.approx(expected, rel=1e-4)


def difference(a, b):
    return a.mean() - b.mean()


@given(SAMPLES, st.randoms())
def test_a_difference_of_siblings_has_the_paired_interval_in_any_order(a, random):
    b = a + [random.randint(-5, 5) for _ in a]
    assume(np.ptp(a - b))
    order = random.sample(range(len(a)), len(a))
    found = estimate(
        difference, ClusteredSample(a, range(len(a))), ClusteredSample(b[order], order)
    )
    interval = stats.ttest_rel(a, b).confidence_interval(LEVEL)
    assert found[:5] == pytest.approx(
        (np.mean(a - b), stats.sem(a - b), *interval, len(a)), abs=1e-3
    )


def test_a_ratio_of_siblings_has_the_error_of_the_delta_method():
    rng = np.random.default_rng(1)
    b = rng.normal(10, 2, 300)
    a = 3 * b + rng.normal(0, 1, 300)
    found = estimate(
        lambda a, b: a.mean() / b.mean(),
        ClusteredSample(a, range(300)),
        ClusteredSample(b, range(300)),
    )
    assert found.error == pytest.approx(stats.sem(a - found.value * b) / b.mean(), rel=0.01)


def test_pooled_copies_of_a_run_are_no_more_evidence_than_the_run():
    runs = np.array([1.0, 4, 9, 3])
    copies = ClusteredSample(np.tile(runs, 5), [*range(4)] * 5)
    assert estimate(np.mean, copies) == pytest.approx(estimate(np.mean, runs))
    assert math.isnan(estimate(np.mean, ClusteredSample(runs, [7] * 4)).error)


@pytest.mark.parametrize("second", [range(4, 14), range(9), range(1, 11)], ids=str)
def test_samples_that_are_partly_paired_have_honest_errors(second):
    rng, found = np.random.default_rng(1), []
    for _ in range(300):
        a, b = rng.normal(0, 2, 14) + rng.normal(0, 1, (2, 14))
        found.append(
            estimate(
                difference, ClusteredSample(a[:10], range(10)), ClusteredSample(b[second], second)
            )
        )
    values, errors, low, high = np.transpose([it[:4] for it in found])
    assert 0.88 < math.sqrt(np.mean(errors**2)) / values.std() < 1.15
    assert np.mean((low < 0) & (high > 0)) > 0.92


@pytest.mark.parametrize(
    ("changes", "shared"), [([], 3), (["replicates=2"], 2), (["seed=2"], 0), (["alpha=0.2"], 0)]
)
def test_files_share_streams_if_seed_and_steering_keys_agree(changes, shared):
    def streams(config, *overrides):
        plan = read_plan(bundled_configs()[config], ["replicates=3", *overrides])
        runs = made_up.results_of(plan, lambda _: {})
        labels = [it for sample in samples(runs, runs.numbers) for it in sample.streams]
        assert [labels.index(it) for it in labels] == plan.stream_of(runs.numbers).tolist()
        return set(labels)

    assert len(streams("fig5") & streams("thresholds", *changes)) == shared


def test_the_luckiest_of_many_equals_is_not_taken_for_small():
    rng = np.random.default_rng(1)
    found = [
        smallest(np.mean, [ClusteredSample(rows, range(5)) for rows in rng.normal(size=(15, 5))])[1]
        for _ in range(100)
    ]
    assert np.mean([one.value + 2 * one.error < 0 for one in found]) > 0.3
    assert np.mean([not one.low < 0 < one.high for one in found]) < 0.06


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
    assert verdict(Measured(), (4, 6)) == "too few data"
