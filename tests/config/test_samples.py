from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from helpers import exported, finish, langcomp, spawn, write_config
from langcomp import InputError, load
from langcomp.config.expand import plan_of
from langcomp.config.sampling import priors
from langcomp.config.values import Range

ALPHA, BITS = "alpha: {from: 0.01, to: 10, scale: log}", "bits: {from: 10, to: 13}"


def text(parameters, samples=64, model="viviane"):
    return f"model: {model}\nsamples: {samples}\nparameters: {parameters}\n"


def drawn(keys, *overrides, **settings):
    return plan_of(text(f"{{L: 5, {keys}}}", **settings), "c.yaml", overrides)


def column(plan, name):
    return [point[name] for point in plan.points]


def test_draws_fill_each_scale_evenly():
    plan = drawn(f"{ALPHA}, {BITS}, noise: {{from: 0.6, to: 0.2}}")
    assert np.histogram(np.log10(column(plan, "alpha")), 16, (-2, 1))[0].tolist() == [4] * 16
    assert np.histogram(column(plan, "noise"), 16, (0.2, 0.6))[0].tolist() == [4] * 16
    assert Counter(column(plan, "bits")) == {10: 16, 11: 16, 12: 16, 13: 16}


def test_draws_depend_on_the_seed_and_not_on_typing_or_their_number():
    points = drawn(f"{ALPHA}, {BITS}").points
    assert drawn(f"bits: {{to: 10, from: 13}}, {ALPHA}").points == points
    assert drawn(f"{ALPHA}, {BITS}", "samples=300").points[:64] == points
    assert drawn(f"{ALPHA}, {BITS}", "samples=1").points == points[:1]
    assert not any(point in points for point in drawn(f"{ALPHA}, {BITS}", "seed=2").points)


def test_lists_and_steps_multiply_with_the_draws():
    plan = drawn(f"m: [3, 7], {ALPHA}, bits: {{from: 8, to: 10, steps: 3}}", samples=5)
    assert column(plan, "alpha") == np.repeat(column(drawn(ALPHA, samples=5), "alpha"), 6).tolist()
    assert column(plan, "bits") == [8, 9, 10] * 10


def test_equal_draws_are_one_point_with_their_weight():
    plan = drawn("m: {from: 1, to: 4, scale: log}", samples=1024)
    weights = dict(zip(column(plan, "m"), priors(plan).weights, strict=True))
    expected = 1024 * np.diff(np.log([0.5, 1.5, 2.5, 3.5, 4.5])) / np.log(9)
    assert [weights[m] for m in (1, 2, 3, 4)] == pytest.approx(expected, abs=2)


@pytest.mark.slow
def test_a_stored_sweep_grows_and_knows_its_priors():
    Path("c.yaml").write_text(text(f"[{{L: 5, {BITS}}}, {{L: 6, {ALPHA}}}, {{L: 7}}]", samples=4))
    langcomp("run", "c.yaml")
    before = exported("runs/c.h5")
    assert "9 are there already" in langcomp("run", "c.yaml", "--set", "samples=8").err
    after = [row | {"run": ""} for row in exported("runs/c.h5")]
    assert all(row | {"run": ""} in after for row in before)
    plan = load("runs/c.h5").plan
    ranges, draws, block, _ = priors(plan)
    assert plan.sampled
    assert ranges == [[("bits", 10, 13, False, True)], [("alpha", 0.01, 10, True, False)], []]
    assert draws.tolist() == [2] * 4 + [1] * 8 + [8]
    assert block.tolist() == [0] * 4 + [1] * 8 + [2]


def test_a_stored_prior_does_not_depend_on_scipy(monkeypatch, told):
    Path("c.yaml").write_text(text(f"{{L: 6, {ALPHA}}}", samples=4))
    langcomp("run", "c.yaml")
    monkeypatch.setattr("scipy.stats.qmc.Sobol.random_base2", lambda *_: np.zeros((4, 1)))
    plan = load("runs/c.h5").plan
    for stored in plan, replace(plan, prior={}):  # the latter as up to release 1.3.0
        assert "SciPy" not in told()
        assert priors(stored).ranges == [[("alpha", 0.01, 10, True, False)]]
        assert priors(stored).weights.tolist() == [1] * 4
    assert "is counted as one draw" in told()


def test_a_plain_sweep_is_not_sampled():
    plan = plan_of("model: viviane\nsamples: &n [4, 5]\nparameters: {L: *n}", "c.yaml")
    assert not plan.sampled and priors(plan).weights.tolist() == [1, 1]
    assert not drawn(ALPHA, "alpha=1", "samples=null").sampled


def test_draws_that_cannot_run_are_reported_and_left_out(told):
    keys = "order: shift_first, p: 0.1, iterations: 1, Q: 4, F: {from: 1, to: 64}"
    plan = drawn(keys, model="schulze")
    assert sorted(column(plan, "F")) == list(range(1, 33))
    assert "32 of 64 draws that cannot run" in told()
    assert "F is at most 32" in told()
    assert priors(plan).weights.tolist() == [1] * 32
    with pytest.raises(InputError, match="no draw can run: F = "):
        drawn(keys, "F={from: 40, to: 64}", model="schulze")


@pytest.mark.parametrize(
    ("keys", "samples", "cause"),
    [
        (ALPHA, "null", "lacks steps; .* `samples: N`"),
        ("alpha: [1, 2]", 5, "c.yaml:2: samples draws from ranges without steps"),
        (f"{BITS}, alpha: [0, {{from: 1, to: 2}}]", 5, "outside any list"),
        ("alpha: {from: 0, to: 1, scale: log}", 5, "cannot reach 0"),
        ("alpha: {from: 0}", 5, "lacks to"),
        ("variant: {from: a, to: b}", 5, "takes no range"),
        ("variant: original, i: {from: 1, to: 3}", 5, "i applies only with bits"),
        (f"{ALPHA}, samples: 4", 5, "belongs at the top level"),
        (ALPHA, 0, "samples must be a whole number"),
        (f"{ALPHA}, m: [1, 2]", "2e6", "over the limit"),
    ],
)
def test_slips_are_refused(keys, samples, cause):
    with pytest.raises(InputError, match=cause):
        drawn(keys, samples=samples)


@given(st.floats(1e-300, 1e6), st.floats(1e-300, 1e6), st.floats(0, 1), st.booleans())
def test_a_draw_stays_in_its_range(one, other, share, log):
    low, high = sorted([one, other])
    assert low <= Range("x", low, high, log, False).at(share) <= high
    whole = Range("x", int(low) + 1, int(high) + 1, log, True).at(share)
    assert type(whole) is int and int(low) + 1 <= whole <= int(high) + 1


def test_a_narrow_range_keeps_its_draws_apart():
    assert len(drawn("alpha: {from: 0.1000001, to: 0.1000002}").points) == 64


def test_scipy_loads_only_for_samples():
    process = spawn("run", write_config(), "--dry-run", env={"PYTHONPROFILEIMPORTTIME": "1"})
    assert "scipy" not in finish(process).err
