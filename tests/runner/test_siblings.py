"""Runs that differ only in keys that do not steer share one simulation."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import langcomp as api
from helpers import exported, langcomp, undisturbed, write_config
from langcomp.api import plan_from

OUTPUT = Path("runs/sweep.h5")
COUNTING = """
import langcomp

@langcomp.model(N=langcomp.Key(int, ""), add=langcomp.Key(int, "", steers=False))
def counting(p, rng):
    with open("simulations", "a") as log:
        log.write("x")
    return rng.integers(1, 99, p.N)

@counting.measure
def measure(p, sizes, rng):
    sizes += 12 // p.add  # which must not reach the next sibling
    return langcomp.Result.from_sizes(sizes, drawn=rng.random())
"""


@pytest.mark.slow
def test_each_world_is_simulated_once_and_a_sibling_fails_alone():
    Path("counting.py").write_text(COUNTING)
    config = write_config(model="counting.py", replicates=2, add=[1, 0, 2, 3], N=[5, 6, 7])
    said = "".join(langcomp("run", config, "--shard", f"{k}/2", code=1).err for k in (0, 1))
    # Each shard also repeats a run or two, as a check.
    assert 6 < len(Path("simulations").read_text()) <= 10 and said.count(" add = 0,") == 6
    with pytest.warns(UserWarning, match="18 of 24 runs; 6 failed"):
        results = api.load(OUTPUT)
    assert len(results) == 18
    for k in range(18):
        values = {name: int(results[name][k]) for name in ("N", "add", "replicate")}
        alone = api.simulate("counting.py", **values).scalars
        assert (alone["population"], alone["drawn"]) == (
            results["population"][k],
            results["drawn"][k],
        )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "fixed", "shared"),
    [
        ("viviane", {"L": 40}, {"bits": [8, 64], "i": [1, 2], "identity": "[lineage, bitstring]"}),
        ("viviane", {"L": 40, "variant": "a"}, {"noise_steps": [0, 5, 9]}),
        ("schulze", {"L": 9, "p": 0.3, "r": 0.5, "iterations": 9}, {"noise_steps": [0, 5, 9]}),
    ],
)
def test_a_run_is_the_same_alone_beside_its_siblings_or_added_later(model, fixed, shared):
    name, (*_, last) = next(iter(shared.items()))
    config = write_config(model=model, **fixed, **shared)
    langcomp("run", config, "--set", f"{name}={last}", "--workers", 1)
    langcomp("run", config, "--workers", 1)
    assert OUTPUT.read_bytes() == undisturbed(config)
    results = api.load(OUTPUT)
    for replicate in 0, 1:
        assert len(set(results.select(replicate=replicate)["population"])) == 1
    # This has so many possible values that two replicates hardly ever share one.
    varying = "population" if model == "viviane" else "largest_fraction_time_sd"
    assert len(set(results[varying])) == 2


@given(st.integers(1, 9), st.integers(1, 4), st.integers(1, 4))
def test_shards_keep_siblings_together(shards, lengths, replicates):
    parameters = {"bits": list(range(8, 8 + lengths)), "L": [10, 300], "i": [1, 2]}
    plan = plan_from({"model": "viviane", "replicates": replicates, "parameters": parameters}, {})
    shares = plan.shares(shards)
    assert sorted(run for share in shares for run in share) == list(range(len(plan)))
    assert sum(len(np.unique(plan.simulation_of(share))) for share in shares) == 2 * replicates


def test_another_files_runs_are_reused():
    langcomp("run", write_config("first", L=[10, 20], replicates=1), "--workers", 1)
    config = write_config(L=[20, 30])
    said = langcomp("run", config, "--reuse", "runs/first.h5", "--reuse", "none.h5").err
    assert "Took 1 run from" in said and "Starting 3 runs" in said and "does not exist" in said
    assert OUTPUT.read_bytes() == undisturbed(config) and len(exported("runs/first.h5")) == 2


def test_a_threshold_that_no_language_can_reach_gets_a_warning():
    said = langcomp("run", write_config(L=9, bits=4, i=8), "--dry-run").err
    assert "Warning" in said and "family" in said
