"""A rule between the iterations of the tuned Schulze model."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from langcomp import InputError, Key, extend, simulate
from langcomp.config.starters import model_text
from langcomp.models import bundled_model
from langcomp.models.schulze import simulate as driver
from langcomp.models.schulze.features import first_impossible, word_type
from sampling import are_identical, as_run, differences, with_stops

# The shapes of kernel that test_schulze.py compiles too.
SMALL = {"L": 9, "F": 4, "Q": 3, "p": 0.15, "q": 0.5, "r": 0.8, "iterations": 6, "i": 2}
SMALL |= {"order": "shift_first"}
NETWORK = {"topology": "network", "N": 70} | {k: v for k, v in SMALL.items() if k != "L"}


def extended(rule, **keys):
    return extend("schulze", **keys)(rule)


@pytest.mark.parametrize("values", [SMALL | {"rho": 0.7, "map_size": 5, "frames": 3}, NETWORK])
def test_a_rule_that_does_nothing_gives_the_bundled_model(values):
    calls = []
    model = extended(lambda p, rng, world: calls.append(world.iteration))
    assert are_identical(simulate(model, **values), simulate("schulze", **values))
    assert calls == [*range(7)]


@pytest.fixture(scope="module")
def plain_copy_runs(tmp_path_factory):
    """Of the plain model with the same rule, written into it by hand."""
    census = "        yield take_census"
    rule = "        for k in range(len(world.language)):\n"
    rule += "            if rng.random() < 0.1:\n                world.language[k] = 1\n"
    copy = Path(tmp_path_factory.mktemp("copy"), "copy.py")
    copy.write_text(model_text("schulze").replace(census, rule + census))
    return [described(simulate(copy, seed=2, replicate=k, **SMALL)) for k in range(400)]


def described(result):
    shares = result.tables["time_series"]["largest_fraction"]
    return as_run(result) | {"at the start": shares[0], "after one": shares[1]}


@pytest.mark.parametrize("slip", [False, True])
def test_a_rule_samples_its_plain_copy_and_a_slip_is_noticed(slip, plain_copy_runs):
    def rule(p, rng, world):
        if not (slip and world.iteration == p.iterations):
            world.language[rng.random(len(world.language)) < 0.1] = 1

    runs = [described(simulate(extended(rule), replicate=k, **SMALL)) for k in range(400)]
    assert bool(differences(runs, plain_copy_runs)) == slip


def busy_rule(p, rng, world):
    if world.iteration == 0:
        world.memory |= {"zealots": rng.random(len(world.language)) < 0.1, "calls": 0}
        world.memory["total"] = np.float32(0)
    world.memory["calls"] += 1
    world.memory["total"] += np.random.rand()
    world.language[world.memory["zealots"]] = 2
    if world.iteration == 2:
        world.set(p=0.6, r=0.3)
    late = {"late": rng.random()} if world.iteration > 3 else {}
    return {"calls": world.memory["calls"], "total": world.memory["total"], **late}


def test_stops_threads_and_frames_change_nothing(monkeypatch):
    monkeypatch.setattr(driver, "_VISITS_PER_SLICE", 2 * (driver._RULE_VISITS + 81))
    monkeypatch.setattr(driver, "most_threads", lambda *_: 3)
    model = extended(busy_rule)
    alone, filmed = simulate(model, **SMALL), simulate(model, **SMALL, map_size=4, frames=7)
    resumed, stops = with_stops(model, SMALL, iter([1, 3, 2, 1]).__next__)
    assert stops == 3 and alone.scalars == resumed.scalars == filmed.scalars
    assert alone.tables["time_series"].tobytes() == resumed.tables["time_series"].tobytes()


def test_returned_numbers_become_columns_and_results():
    result = simulate(extended(busy_rule), **SMALL, record_every=4, transient=2)
    assert result.tables["time_series"]["calls"].tolist() == [1, 5, 7]
    assert np.isnan(result.tables["time_series"]["late"]).tolist() == [True, False, False]
    found = [result.scalars[f"calls{it}"] for it in ("", "_time_mean", "_time_sd")]
    assert found == [7, 5.5, pytest.approx(np.std([4, 5, 6, 7]))]


def test_the_census_follows_the_rule_and_new_chances_the_census():
    def quench(p, rng, world):
        if world.iteration == 3:
            world.language = 5
            world.set(p=0)

    series = simulate(extended(quench), **SMALL | {"p": 1}).tables["time_series"]
    assert (
        series["languages"][2] > 9 and series[["leader", "languages"]][3:].tolist() == [(5, 1)] * 4
    )


@pytest.mark.parametrize("values", [SMALL | {"rho": 0.6}, NETWORK])
def test_the_neighbours_are_those_of_the_grid(values):
    seen = []
    simulate(extended(lambda p, rng, world: seen.append(world)), **values)
    neighbours, grid = seen[0].neighbours, seen[0].grid
    assert not neighbours.flags.writeable and len(neighbours) == len(seen[0].founder)
    if "N" in values:
        assert grid is None and sorted((neighbours >= 0).sum(axis=1))[:4] == [2, 2, 2, 3]
        return
    around = np.stack([np.roll(grid, step, axis) for axis in (0, 1) for step in (1, -1)], axis=2)
    assert np.array_equal(np.sort(around[grid >= 0]), np.sort(neighbours[grid[grid >= 0]]))


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("world.language[3] = 7", "iteration 0 the rule left the language 7, which cannot exist"),
        ("world.founder[3] = 256", "the founder 256"),
        ("world.language = -1", "whole numbers from 0"),
        ("world.p = 0.3", "world.set"),
        ("world.set(p=2)", "from 0 to 1"),
        ("world.set(L=2)", "takes p, q and r"),
        ("world.memory['old'] = world.language", "store a .copy"),
        ("world.memory['all'] = []", "is a list"),
        ("returned['languages'] = 1", "clashes"),
        ("returned['q'] = 1", "clashes"),
        ("returned['all'] = world.language", "one number"),
    ],
)
def test_a_faulty_rule_fails_with_its_cause(line, cause):
    def rule(p, rng, world):
        exec(line, {"world": world, "returned": (returned := {})})
        return returned

    with pytest.raises(InputError, match=cause):
        simulate(extended(rule), **SMALL)


@given(st.data(), st.integers(2, 40), st.integers(1, 32))
def test_exactly_the_possible_languages_pass(data, Q, F):
    width = (Q - 1).bit_length()
    F = min(F, 64 // width)
    model = bundled_model("schulze")
    p = model.parameters(model.resolve(SMALL | {"F": F, "Q": Q}))
    values = data.draw(st.lists(st.integers(0, Q - 1), min_size=F, max_size=F))
    values[data.draw(st.integers(0, F - 1))] = data.draw(st.integers(0, 2**width - 1))
    word = sum(value << width * place for place, value in enumerate(values))
    found = first_impossible(p, np.array([0, word], word_type(p)))
    assert found == (word if max(values) >= Q else None)


def test_only_a_model_with_iterations_can_be_extended_and_only_by_new_keys():
    with pytest.raises(InputError, match="new mine --from viviane"):
        extend("viviane")
    with pytest.raises(InputError, match="has a key q"):
        extend("schulze", q=Key(float, ""))
