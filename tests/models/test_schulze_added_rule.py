"""A rule between the iterations of the bundled Schulze model."""

import time
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from helpers import exported, langcomp, write_config
from langcomp import InputError, Key, extend, simulate
from langcomp.model_api.simulation import Simulation
from langcomp.models import bundled_model
from langcomp.models.schulze import simulate as driver
from langcomp.models.schulze.added_rule import review
from langcomp.models.schulze.features import excess_of, fields_of, word_type
from langcomp.templates import model_text
from sampling import ODD_PARAMETERS, are_identical, as_run, differences, with_stops

pytestmark = ODD_PARAMETERS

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
    ours, bundled = simulate(model, **values), simulate("schulze", **values)
    assert ours.scalars.pop("stopped_at") is None
    for name, rows in bundled.tables.items():  # a rule's maps have further columns
        ours.tables[name] = ours.tables[name][list(rows.dtype.names)]
    assert are_identical(ours, bundled)
    assert calls == [*range(7)]


@pytest.fixture(scope="module")
def plain_copy_runs(tmp_path_factory):
    """Of the plain model with the same rule, written into it by hand."""
    census = "        yield take_census"
    rule = "        for k in range(len(world.language)):\n"
    rule += "            if rng.random() < 0.1:\n                world.language[k] = 1\n"
    rule += (
        "            if distance(world.language[k], world.founder[k], p.F, world.bits) >= p.i:\n"
    )
    rule += "                world.founder[k] = world.language[k]\n"
    copy = Path(tmp_path_factory.mktemp("copy"), "copy.py")
    copy.write_text(model_text("schulze").replace(census, rule + census))
    return [described(simulate(copy, seed=2, replicate=k, **SMALL)) for k in range(400)]


def described(result):
    shares = result.tables["time_series"]["largest_fraction"]
    return as_run(result) | {"at the start": shares[0], "after one": shares[1]}


@pytest.mark.parametrize("slip", [False, True])
@pytest.mark.slow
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


@pytest.mark.filterwarnings("ignore:a run with a rule goes on from a checkpoint")
def test_stops_threads_and_frames_change_nothing(monkeypatch):
    monkeypatch.setattr(driver, "_VISITS_PER_SLICE", 2 * (driver._ITERATION_VISITS + 81))
    monkeypatch.setattr(driver, "_RULE_SECONDS_PER_SLICE", 1e9)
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


def test_the_census_follows_the_rule_and_new_probabilities_the_census():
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
    words = np.array([0, word], word_type(p))
    found = review(fields_of(p), excess_of(p), 0, words, words[:0])
    assert found == (1 if max(values) >= Q else -1)


def test_only_a_model_with_iterations_can_be_extended_and_only_by_new_keys():
    with pytest.raises(InputError, match="new mine --from viviane"):
        extend("viviane")
    with pytest.raises(InputError, match="has a key q"):
        extend("schulze", q=Key(float, ""))


@pytest.mark.parametrize("last", [0, 3, 4, 9])
def test_a_stopped_run_is_the_shorter_run(last):
    def rule(p, rng, world):
        if world.iteration == p.last:
            world.stop()
        return {"clock": world.iteration}

    model = extended(rule, last=Key(int, "", records=True))
    values = SMALL | {
        "iterations": 9,
        "record_every": 2,
        "transient": 1,
        "map_size": 9,
        "frames": 4,
    }
    whole = simulate(model, **values | {"record_every": 1, "frames": 10}, last=-1)
    stopped = simulate(model, **values, last=last, snapshots=[3, 8])
    rows, series = stopped.tables["time_series"], whole.tables["time_series"]
    assert whole.scalars["stopped_at"] is None and stopped.scalars["stopped_at"] == last
    assert rows.tolist() == series[sorted({*range(0, last, 2), last})].tolist()
    assert stopped.scalars["languages"] == series["languages"][last]
    late = series["largest_fraction"][2 : last + 1]
    mean = stopped.scalars["largest_fraction_time_mean"]
    assert mean == (pytest.approx(late.mean()) if last else None)
    frames = stopped.tables["frames"]
    assert frames["iteration"][::81].tolist() == [*range(0, last, 3), last]
    assert (frames["string"][-81:] == whole.tables["frames"]["string"][81 * last :][:81]).all()
    snapshots = stopped.tables.get("snapshot_language_sizes", {"iteration": []})
    assert set(snapshots["iteration"]) == {time for time in (3, 8) if time <= last}


@pytest.mark.parametrize(
    ("key", "result"),
    [
        ("update", "stopped_at"),
        ("stopped_at", "update"),
        ("x", "update"),
        ("crossing_level", "stop_at_crossing"),
        ("stop_at_crossing", "crossing_level"),
    ],
)
def test_an_older_rule_keeps_names_that_are_now_the_models(key, result):
    Path("mine.py").write_text(
        f"import langcomp\n@langcomp.extend('schulze', {key}=langcomp.Key(str, '', 'random'))\n"
        f"def mine(p, rng, world): return {{'{result}': len(p.{key}) + 0.5}}"
    )
    langcomp("run", write_config(model="mine.py", **SMALL))
    row, in_order = exported("runs/sweep.h5")[0], simulate("schulze", **SMALL).scalars
    assert (row[key], row[result]) == ("random", "6.5")
    assert float(row["largest_fraction"]) == in_order["largest_fraction"]
    assert exported("runs/sweep.h5", "--summary")[0][f"{result}_mean"] == "6.5"
    heading = langcomp("export", "runs/sweep.h5", "--table", "time_series").out.split()[0]
    assert heading.split(",").count(result) == 1


def test_the_family_threshold_applies_after_a_rule():
    def prestige(p, rng, world):
        world.language[rng.random(len(world.language)) < 0.5] = 0
        differing = (world.language ^ world.founder)[:, None] >> 2 * np.arange(4) & 3
        return {"far": ((differing != 0).sum(axis=1) >= 2).sum()}

    values = SMALL | {"start": "fragmented", "p": 0, "iterations": 30}
    result = simulate(extended(prestige), **values)
    assert result.scalars["languages"] == 1 and result.scalars["far"] == 0
    assert result.scalars["families"] <= 1 + 4 * 2  # founders at most one feature away


@pytest.mark.parametrize("line", ["world.language = {}", "world.language[:] = {}"])
@pytest.mark.parametrize("F", [40, 60, 64])
@pytest.mark.slow
def test_languages_that_numpy_has_rounded_are_refused(line, F):
    def run(kind):
        def rule(p, rng, world):
            before = world.memory["before"] = world.language.copy()
            arrives, new = rng.random(81) < 0.1, rng.integers(0, 4, 81, kind)
            exec(line.format("mixed"), {"world": world, "mixed": np.where(arrives, new, before)})
            return {"changed": (world.language != before)[~arrives].sum()}

        values = SMALL | {"F": F, "Q": 2, "start": "fragmented", "iterations": 0}
        return simulate(extended(rule), **values).scalars["changed"]

    assert run(np.uint64) == 0
    if F <= 53:
        assert run(np.int64) == 0
    else:
        with pytest.raises(InputError, match="have become floats"):
            run(np.int64)


def test_a_result_that_ends_as_nan_is_null_and_one_left_out_keeps_its_value():
    def rule(p, rng, world):
        if world.iteration:
            return {"ended": np.nan, "none": None}
        return {"ended": 1, "none": 1, "once": 5}

    found = simulate(extended(rule), **SMALL).scalars
    assert (found["ended"], found["none"], found["once"]) == (None, None, 5)


def test_borrowing_ends_when_q_is_set_to_0():
    def rule(p, rng, world):
        if world.iteration == 2:
            world.set(q=0)

    series = simulate(extended(rule), **SMALL | {"p": 1, "q": 1}).tables["time_series"]
    assert series["languages"][2] == 1 and series["languages"][3] > 30


def test_a_slow_rule_can_be_saved_after_each_iteration_with_the_same_result(monkeypatch, told):
    model = extended(busy_rule)
    alone = simulate(model, **SMALL)
    monkeypatch.setattr(driver, "_RULE_SECONDS_PER_SLICE", 0)
    for filming in {}, {"map_size": 2, "frames": 7}:
        resumed, stops = with_stops(model, SMALL | filming)
        assert stops >= 6 and resumed.scalars == alone.scalars
    assert "only world.memory was saved" in told()
    monkeypatch.undo()
    slow = extended(lambda p, rng, world: time.sleep(0.11))
    done = [pause.done for pause in Simulation(slow, slow.resolve(SMALL), 1, 0) if pause.state]
    assert done == [k / 6 for k in range(1, 7)]


@pytest.mark.parametrize("when", [0, 5])
def test_a_list_in_the_memory_is_refused_at_once(when):
    calls = []

    def rule(p, rng, world):
        calls.append(world.iteration)
        world.memory[f"at {world.iteration}"] = [] if world.iteration == when else 0

    with pytest.raises(InputError, match="is a list"):
        simulate(extended(rule), **SMALL)
    assert calls[-1] == when


def test_many_arrays_are_not_compared_in_pairs_and_names_have_a_limit(monkeypatch):
    def rule(p, rng, world):
        world.memory[str(world.iteration)] = np.zeros(3)
        return {f"at_{world.iteration}": 1}

    monkeypatch.setattr(np, "shares_memory", lambda *_: pytest.fail("they do not overlap"))
    values = SMALL | {"iterations": 4999, "record_every": 0}
    assert len(simulate(extended(rule), **values).scalars) > 15_000
    with pytest.raises(InputError, match="may return 5,000 names"):
        simulate(extended(rule), **values | {"iterations": 5000})


@pytest.mark.parametrize("record_every", [1, 4, 100])
def test_a_rule_ends_with_the_run_at_its_crossing(record_every):
    model = extended(lambda p, rng, world: {"clock": world.iteration})
    values = SMALL | {"p": 0.3, "crossing_level": 0.2, "record_every": record_every, "transient": 0}
    stopped = simulate(model, **values | {"iterations": 10**8}, stop_at_crossing=True)
    last = stopped.scalars["crossing_time"]
    assert stopped.scalars["clock"] == last > 1 and stopped.scalars["stopped_at"] is None
    assert are_identical(stopped, simulate(model, **values | {"iterations": last}))


def test_memory_follows_the_iterations_that_are_made():
    def rule(p, rng, world):
        if world.iteration == 50:
            world.stop()
        return {"one": 1.0, "two": 2.0}

    simulate(extended(rule), **SMALL)  # loads the kernel
    tracemalloc.start()
    result = simulate(extended(rule), **SMALL | {"iterations": 10**8})
    memory = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(result.tables["time_series"]) == 51 and memory < 5e6


def test_a_long_language_is_kept_as_text_and_a_rounded_one_gets_a_warning(told):
    language = 2**64 - 3
    result = simulate(extended(lambda p, rng, world: {"word": str(language)}), **SMALL)
    assert result.scalars["word"] == str(language) and "word_time_mean" not in result.scalars
    assert "Warning" not in told()
    with pytest.raises(InputError, match=r"str\(\)"):
        simulate(extended(lambda p, rng, world: {"word": np.uint64(language)}), **SMALL)
    assert "which round it" in told()
