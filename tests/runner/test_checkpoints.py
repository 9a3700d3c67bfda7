"""Long runs that are stopped, and go on."""

import os
import resource
import signal
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scripts import SCRIPTED, end, held_at, held_back, seen

from helpers import exported, finish, langcomp, spawn, undisturbed, wait_for, write_config
from langcomp.config.expand import read_plan
from langcomp.store import checkpoints

OUTPUT, PARTS = Path("runs/sweep.h5"), Path("runs/sweep.h5.parts")
STATE = {
    "clock": np.array(7),
    "records": np.arange(12, dtype="u1").view([("a", "u2"), ("b", "u1", 2)]),
    "strided": np.arange(24.0).reshape(4, 6)[:, ::2],
    "empty": np.empty((0, 3), bool),
}


def saved():
    return sorted(PARTS.glob("*.checkpoint"))


def scripted(sides, *options, env=None, **more):
    config = write_config(model=SCRIPTED, L=sides, replicates=1)
    return spawn("run", config, "--workers", 2, *options, env=env, **more)


def is_same(state, other):
    return list(state) == list(other) and all(
        array.dtype == other[name].dtype and np.array_equal(array, other[name])
        for name, array in state.items()
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("number", "kill"),
    [(signal.SIGINT, os.killpg), (signal.SIGTERM, os.killpg), (signal.SIGUSR1, os.kill)],
)
def test_a_stop_keeps_the_runs_under_way_even_for_a_wider_sweep_in_shards(number, kill):
    process = scripted([2, 3], start_new_session=True)
    wait_for(lambda: min(seen(2)["steps"], seen(3)["steps"]) > 60)
    kill(process.pid, number)
    assert "Kept the state of 2 unfinished runs" in finish(process, -number).err
    reached = seen(3)["steps"] + 1
    status = langcomp("status", OUTPUT).out
    assert "failed: 0\ncheckpoints: 2\n  run 0 (L = 2, replicate = 0): 50% saved" in status
    end()
    assert "1 will go on from a checkpoint" in finish(scripted([1, 2, 3], "--shard", "0/2")).err
    assert seen(3)["from"] == reached and len(saved()) == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    "parameters",
    [
        {"model": "viviane", "L": 4000},
        {"model": "schulze", "order": "shift_first", "L": 500, "p": 0.1, "iterations": 300},
    ],
)
def test_a_real_run_ends_as_if_undisturbed(parameters):
    undisturbed(write_config(replicates=1, **parameters))
    config = write_config(replicates=1, **parameters | {"model": held_back(parameters["model"])})
    process = spawn("run", config)
    wait_for(held_at)
    process.terminate()
    assert "Kept the state of 1 " in finish(process, -signal.SIGTERM).err
    end()
    said = langcomp("run", config).err
    assert "1 will go on from a checkpoint" in said and "Warning" not in said
    for options in [], ["--table", "language_sizes"], ["--table", "bit_counts"]:
        assert exported(OUTPUT, *options) == exported("undisturbed.h5", *options)
    assert not PARTS.exists()


def test_checkpoints_are_also_saved_against_sigkill():
    process = scripted(1, env={"CHECKPOINT_SECONDS": "0.2"})
    wait_for(saved)
    process.kill()
    finish(process, None)
    end()
    finish(scripted(1))
    assert seen(1)["from"] > 0 and list(Path("runs").iterdir()) == [OUTPUT]


@pytest.mark.slow
def test_a_run_outlives_a_failed_checkpoint():
    process = scripted(
        1,
        env={"CHECKPOINT_SECONDS": "0"},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (75_000, 75_000)),
    )
    warning = next(line for line in process.stderr if "Warning" in line)
    assert "no checkpoint was saved" in warning and "File too large" in warning
    end()
    finish(process)
    assert list(Path("runs").iterdir()) == [OUTPUT]


@pytest.mark.slow
def test_a_checkpoint_stays_until_the_result_is_safe():
    process = scripted(1, env={"CHECKPOINT_SECONDS": "0"})
    wait_for(saved)
    resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (100, 100))
    end()
    assert "File too large" in finish(process, 1).err and saved()


@given(st.data())
def test_a_state_comes_back_exactly_or_not_at_all(data):
    plan = read_plan(write_config())
    checkpoints.save(PARTS, plan, 3, 0.25, STATE)
    assert checkpoints.survey(PARTS, plan) == ({3: 0.25}, [], {})
    (path,) = saved()
    assert (
        is_same(loaded := checkpoints.load(path, plan.model), STATE)
        and loaded["records"].flags.writeable
    )
    content = bytearray(path.read_bytes())
    place = data.draw(st.integers(0, len(content) - 1))
    content[place] ^= data.draw(st.integers(1, 255))
    path.write_bytes(content[: data.draw(st.sampled_from([None, place]))])
    try:
        assert is_same(checkpoints.load(path, plan.model), STATE)
    except checkpoints.UnusableError as error:
        assert "is damaged" in str(error)


@pytest.mark.parametrize("change", [{"seed": 2}, {"L": 11}, {"map_size": 3}, {"replicates": 1}])
def test_a_checkpoint_serves_only_its_own_run(change):
    checkpoints.save(PARTS, read_plan(write_config(L=10)), 1, 0.5, STATE)
    config = write_config(**{"L": 10} | change)
    assert checkpoints.survey(PARTS, read_plan(config)) == ({}, saved(), {})
    assert "1 checkpoint of another sweep" in langcomp("run", config).err


@pytest.mark.parametrize(
    ("damage", "fault"),
    [
        (lambda content: content[:-30], "is damaged"),
        (lambda content: content.replace(b"(4, 3)", b"(4, 2)"), "is damaged"),
        (None, "is from another version (0.9)"),
    ],
)
def test_an_unusable_checkpoint_is_reported_and_its_run_restarts(damage, fault, monkeypatch):
    config = write_config()
    langcomp("run", config, "-o", "undisturbed.h5")
    with monkeypatch.context() as patch:
        if not damage:
            patch.setattr(checkpoints, "__version__", "0.9")
        checkpoints.save(PARTS, read_plan(config), 0, 0.5, STATE)
    (path,) = saved()
    if damage:
        path.write_bytes(damage(path.read_bytes()))
    assert f"{path} {fault}. Its run starts again" in langcomp("run", config).err
    assert OUTPUT.read_bytes() == Path("undisturbed.h5").read_bytes() and not PARTS.exists()
