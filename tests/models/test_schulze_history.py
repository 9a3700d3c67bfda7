"""The thinned time series, the time averages and the crossing time."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from langcomp import simulate
from langcomp.model_api import loading
from langcomp.model_api.simulation import Simulation
from langcomp.models import bundled_model
from langcomp.models.schulze import simulate as driver
from langcomp.models.schulze.history import CENSUS_ROW, History, most_speakers_below
from langcomp.templates.plain.schulze import schulze as plain
from sampling import ODD_PARAMETERS, are_identical, with_stops

pytestmark = ODD_PARAMETERS

# So few people cross 1/2 often, and are often exactly at it.
RESTLESS = {"L": 4, "F": 2, "p": 0.2, "i": 2, "order": "shift_first", "record_languages": True}
CHOICES = st.fixed_dictionaries(
    {
        "iterations": st.integers(0, 30),
        "start": st.sampled_from(["dominant", "fragmented"]),
        "transient": st.none() | st.integers(0, 32),
        "record_every": st.integers(0, 12) | st.just(10**8),
        "crossing_level": st.sampled_from([0.5, 0.3, 0.375, 0.9375]),
    }
)


@pytest.mark.parametrize("model", ["schulze", plain], ids=["tuned", "plain"])
@given(choices=CHOICES, seed=st.integers(0, 99))
def test_the_results_are_those_of_the_full_series(model, choices, seed):
    thinned = simulate(model, seed=seed, **RESTLESS | choices)
    full = simulate(model, seed=seed, **RESTLESS | choices | {"transient": 0, "record_every": 1})
    assert np.array_equal(thinned.tables["languages"], full.tables["languages"])

    series, last, every = full.tables["time_series"], choices["iterations"], choices["record_every"]
    kept = [row for row in series.tolist() if every and (row[0] % every == 0 or row[0] == last)]
    assert thinned.tables.get("time_series", series[:0]).tolist() == kept

    shares, transient = series["largest_fraction"], choices["transient"]
    late = shares[series["iteration"] > (last // 2 if transient is None else transient)]
    averages = [thinned.scalars[f"largest_fraction_time_{name}"] for name in ("mean", "sd")]
    assert averages == (pytest.approx([late.mean(), late.std()]) if len(late) else [None, None])
    is_above = shares > choices["crossing_level"]
    crossed = (t for t in range(len(shares)) if is_above[t] != is_above[0])
    assert thinned.scalars["crossing_time"] == next(crossed, None)


@pytest.mark.parametrize("model", ["schulze", plain], ids=["tuned", "plain"])
@given(choices=CHOICES, seed=st.integers(0, 99))
def test_a_run_that_stops_at_its_crossing_is_the_shorter_run(model, choices, seed):
    values = RESTLESS | choices | {"transient": choices["transient"] or 0, "map_size": 4}
    whole = simulate(model, seed=seed, **values | {"iterations": 40})
    stopped = simulate(model, seed=seed, **values | {"iterations": 40}, stop_at_crossing=True)
    last = whole.scalars["crossing_time"] or 40
    assert are_identical(stopped, simulate(model, seed=seed, **values | {"iterations": last}))


@pytest.mark.parametrize("model", ["schulze", plain], ids=["tuned", "plain"])
def test_a_stopped_run_has_no_later_snapshots_and_its_film_shows_its_end(model):
    stopping = {"iterations": 10**8, "stop_at_crossing": True, "map_size": 4, "frames": 5}
    simulate(model, **RESTLESS, iterations=1)  # loads the kernel
    tracemalloc.start()
    result = simulate(model, **RESTLESS | stopping, snapshots=[0, 10**7])
    memory = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    tables, last = result.tables, result.scalars["crossing_time"]
    assert tables["frames"]["iteration"][::16].tolist() == [0, last]
    assert set(tables["snapshot_language_sizes"]["iteration"]) == {0}
    assert len(tables["time_series"]) == last + 1 and memory < 5e6


@given(people=st.integers(1, 2 * 10**9), share=st.floats(0, 1))
def test_a_fraction_equal_to_the_level_counts_as_below_it(people, share):
    speakers = round(share * people)
    assert most_speakers_below(speakers / people, people) == speakers
    if speakers:
        assert most_speakers_below(np.nextafter(speakers / people, 0), people) == speakers - 1


@pytest.mark.slow
def test_dips_under_a_half_are_no_collapse():
    near_the_jump = {"order": "shift_first", "L": 26, "p": 0.058, "iterations": 5000}

    def crossings(level):
        runs = (
            simulate("schulze", replicate=k, **near_the_jump, crossing_level=level)
            for k in range(40)
        )
        return sum(run.scalars["crossing_time"] is not None for run in runs)

    assert crossings(0.5) > 35 and crossings(0.3) < 10


@given(
    choices=CHOICES.filter(lambda choices: choices["iterations"]),
    iterations_per_slice=st.integers(1, 9),
    stops=st.booleans(),
)
def test_slices_and_resuming_change_nothing(monkeypatch, choices, iterations_per_slice, stops):
    choices = choices | {"stop_at_crossing": stops}
    monkeypatch.setattr(driver, "_VISITS_PER_SLICE", 10**6)
    whole = simulate("schulze", **RESTLESS | choices)
    monkeypatch.setattr(driver, "_VISITS_PER_SLICE", 216 * iterations_per_slice)
    assert are_identical(with_stops("schulze", RESTLESS | choices)[0], whole)


def test_a_thinned_run_needs_no_more_room_for_more_iterations(monkeypatch):
    monkeypatch.setattr(driver, "_VISITS_PER_SLICE", 216 * 1000)

    def needs(iterations):
        model, thinning = bundled_model("schulze"), {"record_every": iterations // 10}
        values = model.resolve(RESTLESS | thinning | {"iterations": iterations})
        tracemalloc.start()
        states = (pause.state() for pause in Simulation(model, values, 1, 0) if pause.state)
        checkpoint = max(sum(array.nbytes for array in state.values()) for state in states)
        memory = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        forecast = loading.estimate(model, values)
        return np.array([checkpoint, memory, forecast.memory, forecast.stored])

    simulate("schulze", **RESTLESS, iterations=1)  # loads the kernel
    # A full series would add 2.4 MB. Calls of the kernel leave up to 0.14 MB, however many.
    assert (needs(100_000) - needs(2000) <= [100, 200_000, 0, 0]).all()


def test_the_averages_stay_exact_with_two_billion_people():
    model, people = bundled_model("schulze"), 2 * 10**9
    values = model.resolve({"topology": "network", "N": people, "p": 0, "iterations": 40})
    history = History(model.parameters(values), people)
    for t in range(41):
        history.add(np.array([(2, people - t % 2, 0)], CENSUS_ROW))
    assert history.scalars()["largest_fraction_time_sd"] == pytest.approx(0.5 / people, abs=0)
