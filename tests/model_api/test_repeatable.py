"""A run depends only on `p` and its seed, or the user is told."""

import random
from pathlib import Path

import numpy as np
import pytest

import langcomp as api
from helpers import exported, finish, langcomp, spawn, write_config
from langcomp.model_api.simulation import Simulation
from langcomp.models import BUNDLED, bundled_model
from own_models import write_model

SIBLINGS = 'N=Key(int, "", 10), add=Key(int, "", 0, steers=False)'


@pytest.mark.slow
def test_hash_order_and_draws_while_loading_are_the_same_in_every_command():
    Path("late.py").write_text("import random\nLAND = random.random()")
    body = """
        import late
        word = rng.choice(list({f"word{k}" for k in range(99)}))
        return dict(word=word, land=LAND, unseeded=OTHER, late=late.LAND, drawn=np.random.rand())
    """
    after = "LAND = np.random.rand()\nOTHER = np.random.default_rng().random()"
    config = write_config(model=write_model(body, after=after), replicates=4, N=1)
    for workers in 1, 2:
        options = "-o", f"{workers}.h5", "--workers", workers
        assert "Warning" not in finish(spawn("run", config, *options)).err
    assert exported("1.h5") == exported("2.h5")
    assert len({(row["land"], row["unseeded"], row["late"]) for row in exported("1.h5")}) == 1
    assert api.simulate("mine.py").scalars["land"] == float(exported("1.h5")[0]["land"])


@pytest.mark.slow
def test_numba_is_seeded_even_if_the_measuring_function_first_imports_it():
    after = """
        @mine.measure
        def measure(p, world, rng):
            import numba
            return {"drawn": numba.njit(lambda: np.random.rand())()}
    """
    write_model("return 0", SIBLINGS, after)
    assert (
        api.run({"model": "mine.py"}, "x.h5")["drawn"][0]
        == api.simulate("mine.py").scalars["drawn"]
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("body", "after"),
    [
        ("Agent.count += 1\nreturn {'age': Agent.count, 'fine': 1}", "class Agent: count = 0"),
        ("seen = LAND.sum()\nLAND[:] = 1\nreturn {'age': seen, 'fine': 1}", "LAND = np.zeros(3)"),
        ("return {'age': [np.random.default_rng().random()], 'fine': 1}", ""),
    ],
)
@pytest.mark.parametrize("workers", [1, 2])
def test_a_run_that_cannot_be_repeated_gets_a_warning(body, after, workers):
    config = write_config(model=write_model(body, after=after), replicates=6, N=1)
    said = langcomp("run", config, "--workers", workers).err
    assert said.count("Warning") == 1 and "gave another age, so" in said and "global" in said


@pytest.mark.slow
@pytest.mark.parametrize(
    ("made", "drawn"),
    [
        ("RNG = np.random.default_rng()", "RNG.random()"),
        ("RNG = np.random.default_rng(42)", "RNG.random()"),
        ("import random; RNG = {'a': random.Random(1)}", "RNG['a'].random()"),
        ("class RNG: own = np.random.RandomState()", "RNG.own.rand()"),
        ("RNG = np.random.default_rng().random", "RNG()"),
    ],
)
def test_a_generator_made_while_loading_is_named_if_runs_use_it(made, drawn):
    config = write_config(model=write_model(f"return {{'x': {drawn}}}", after=made), N=1)
    assert langcomp("run", config).err.count("from the generator in RNG") == 1
    with pytest.warns(UserWarning, match="the generator in RNG"):
        api.simulate("mine.py")
    write_model(
        "return {'x': LAND + draw()}", after=f"{made}\nLAND = {drawn}\ndraw = np.random.rand"
    )
    assert "Warning" not in langcomp("run", config, "-o", "other.h5").err


@pytest.mark.slow
def test_a_run_of_half_a_second_is_repeated():
    body = "import time; time.sleep(0.4); return {'x': time.time()}"
    assert "gave another x" in langcomp("run", write_config(model=write_model(body), N=1)).err


@pytest.mark.parametrize(
    "added",
    [
        'b=Key(float, "", 0)',
        'b=Key(int, "", None)',
        'b=Key(int, "", {"kind": {"x": 1, "y": 2}})',
        'b=Key(int, "", 1, only={"kind": "y"})',
    ],
)
def test_a_key_that_is_added_at_its_default_changes_no_number(added):
    def drawn(keys, **values):
        model = write_model("return {'x': rng.random() + np.random.rand()}", keys)
        return [api.simulate(model, kind=kind, **values).scalars["x"] for kind in "xy"]

    before = drawn(keys := 'kind=Key(str, "", "x")')
    assert drawn(f"{keys}, {added}") == before and before[0] != before[1]
    assert api.simulate("mine.py", kind="y", b=5).scalars["x"] != before[1]


def test_a_clean_model_is_not_alarmed_by_nan():
    body = "return {'x': np.nan, 'rows': {'a': [np.nan, rng.random()], 'b': ['one', 'three']}}"
    assert "Warning" not in langcomp("run", write_config(model=write_model(body), N=[1, 2])).err


@pytest.mark.slow
def test_a_long_run_is_not_repeated():
    body = "import time; time.sleep(2.1); open('made', 'a').write('x'); return {}"
    said = langcomp("run", write_config(model=write_model(body), N=1)).err
    assert Path("made").read_text() == "xx" and "Skipped the check" in said


@pytest.mark.slow
@pytest.mark.parametrize(
    ("world", "measured"),
    [
        ("s = set(range(999)); s -= set(range(990)) - {31, 313}; return s", "world.pop()"),
        ("a = np.zeros(4); return a, a[:2]", "world[1].fill(5) or world[0].sum()"),
        ("a = [0]; return lambda: a.append(0) or len(a)", "world()"),
        ("a = None\nfor k in range(2000): a = [a, k]\nreturn a", "world.pop()"),
        ("from numba.typed import Dict; d = Dict(); d[1] = 2; return d", "world.pop(1)"),
    ],
)
def test_each_sibling_equals_its_run_made_alone(world, measured):
    after = f"@mine.measure\ndef measure(p, world, rng): return {{'x': {measured}}}"
    write_model(world, SIBLINGS, after)
    results = api.run({"model": "mine.py", "parameters": {"add": [1, 2, 3]}}, "x.h5")
    alone = api.run({"model": "mine.py"}, "alone.h5")
    assert results["x"].tolist() == alone["x"].tolist() * 3


@pytest.mark.parametrize("name", BUNDLED)
def test_bundled_models_leave_the_global_generators_alone_and_share_their_worlds(name):
    model = bundled_model(name)
    given = {"L": 9, "p": 0.2, "iterations": 3, "noise_steps": 2, "map_size": 3, "frames": 2}
    values = model.resolve({key: it for key, it in given.items() if key in model.keys})
    Simulation(model, values, 1, 0).finish(values)  # since compiling may draw
    before = np.random.get_state()[1].tolist(), np.random.get_state()[2], random.getstate()
    list(simulation := Simulation(model, values, 1, 0))
    simulation.result(values, is_last=False)
    assert before == (
        np.random.get_state()[1].tolist(),
        np.random.get_state()[2],
        random.getstate(),
    )
    assert not simulation.is_spent
