"""What the forecasts of time and memory rest on. The benchmarks check the forecasts themselves."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from langcomp import simulate
from langcomp.model_api import loading
from langcomp.model_api.simulation import Simulation
from langcomp.models import bundled_model


def estimate(model, parameters):
    return loading.estimate(bundled_model(model), bundled_model(model).resolve(parameters))


@pytest.mark.parametrize(
    ("model", "parameters"),
    [
        ("viviane", {"L": 600, "alpha": 1, "record_genealogy": True}),
        ("viviane", {"L": 60, "remutations": 10_000, "record_genealogy": True}),
        ("viviane", {"L": 300, "M_max": None, "fitness_unit": 1e6, "record_genealogy": True}),
        ("viviane", {"L": 300, "map_size": 4096}),
        ("schulze", {"L": 5, "p": 0.1, "iterations": 10_000, "order": "shift_first"}),
    ],
)
def test_the_forecast_of_what_is_stored_is_within_a_factor_of_two(model, parameters):
    stored = sum(rows.nbytes for rows in simulate(model, **parameters).tables.values())
    assert 0.5 < estimate(model, parameters).stored / stored < 2


def test_progress_counts_the_episodes_of_remutation():
    values = bundled_model("viviane").resolve({"L": 40, "remutations": 1000})
    done = np.array([pause.done for pause in Simulation(bundled_model("viviane"), values, 1, 0)])
    assert (np.diff(done) >= 0).all() and done[-1] == 1
    assert done[len(done) // 2] < 0.35  # half the episodes, on a quarter of the sites on average


@given(
    alpha=st.sampled_from([0, 1e-300, 0.1, 1e6]),
    m=st.sampled_from([1, 63, 65_535]),
    M_max=st.sampled_from([None, 1, 2**24]),
    fitness_unit=st.sampled_from([1e-6, 1, 1e9]),
    remutations=st.sampled_from([0, 1, 10_000]),
    L=st.sampled_from([1, 65_000]),
)
def test_extreme_parameters_have_a_finite_forecast(**parameters):
    cost = estimate("viviane", parameters)
    assert np.isfinite(cost).all() and cost.seconds > 0 and cost.memory > 0
