"""The weights of later rounds, and the intervals that come of them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fitting.known_worlds import study
from langcomp.config.expand import plan_of, stored_config
from langcomp.config.grid import Grid
from langcomp.config.sampling import share_below
from langcomp.config.values import Range
from langcomp.fitting import rounds
from langcomp.fitting.proposal import Cube, next_points
from langcomp.plots.kinds.fit import round_ticks

BLOCKS = """model: viviane
samples: 512
parameters:
  - {variant: [a, b], L: {from: 2, to: 9, scale: log}, alpha: {from: 0, to: 1}, M_max: [1, 5, null]}
  - {variant: original, L: 20, alpha: {from: 0.01, to: 100, scale: log}, M_max: [1, 7]}
"""
QUESTIONS = [
    lambda point: point["variant"] == "original",
    lambda point: point["variant"] == "a" and point["M_max"] == 1,
    lambda point: point["L"] <= 3,
    lambda point: point["alpha"] < 0.3,
    lambda point: point["M_max"] is None,
]


def test_weighted_draws_stand_for_the_whole_prior_wherever_they_crowd():
    plan = plan_of(BLOCKS, "config")
    config = stored_config(plan)
    cubes = [Cube(Grid(config, block)) for block in config.blocks]
    near = [it for it in plan.points if it["alpha"] < 0.3 and it["M_max"] == 1 and it["L"] != 4]
    near = [it for it in near if it["variant"] != "b" and it["L"] in (2, 3, 20)][::5]
    drawn, _ = next_points(cubes, near, np.linspace(1, 3, len(near)), 12_000, seed=1)
    points, weights = zip(*drawn, strict=True)
    prior, answers = ([[ask(it) for ask in QUESTIONS] for it in of] for of in (plan.points, points))
    shares = pytest.approx(np.mean(prior, axis=0), abs=0.035)
    assert np.average(answers, axis=0, weights=weights) == shares != np.mean(answers, axis=0)


def test_the_rounds_stop_when_one_point_is_left(monkeypatch):
    def only_the_first(cubes, accepted, *_):
        return [(accepted[0], 1.0)], 1

    monkeypatch.setattr(rounds, "next_points", only_the_first)
    assert study(worlds=1, rounds=3) == study(worlds=1, rounds=1)


ends = st.lists(st.integers(1, 10**6), min_size=2, max_size=2, unique=True).map(sorted)


@given(ends, st.booleans(), st.booleans(), st.floats(0, 1))
def test_a_drawn_value_leads_back_to_its_share(ends, log, integer, share):
    span = Range("x", *ends, log, integer)
    low, high = share_below(span, span.at(share) + np.array([-0.5, 0.5]) * integer)
    assert low - 1e-4 <= share <= high + 1e-4


@given(st.floats(1e-6, 1e6), st.floats(1.01, 1e6), st.booleans())
def test_ticks_are_few_and_round(low, ratio, logarithmic):
    ticks = round_ticks(low, low * ratio, logarithmic, whole=False)
    assert 1 <= len(ticks) <= 4 and low <= min(ticks) <= max(ticks) <= low * ratio
    assert ratio < 10 or all(float(f"{tick:.2g}") == tick for tick in ticks)
    assert ratio < 10 or not logarithmic or all(float(f"{tick:.1g}") == tick for tick in ticks)
