"""A user's model gets all that the bundled ones get."""

import os
import shutil
from pathlib import Path

import numpy as np
import pytest

import langcomp as api
from helpers import exported, finish, langcomp, spawn, undisturbed, write_config
from own_models import write_model

OUTPUT = Path("runs/sweep.h5")
URN = "return Result.from_sizes(rng.integers(1, 10**6, p.N), families=rng.integers(1, 9, 5))"


@pytest.mark.slow
def test_global_generators_give_the_same_runs_on_any_workers_and_shards():
    body = """
        import random
        drawn = dict(numpy=np.random.rand(), python=random.random(), own=rng.random())
        return Result.from_sizes([1], **drawn, **dict(zip(("jit_numpy", "jit_python"), compiled())))
    """
    after = """
        import random
        import numba
        compiled = numba.njit(lambda: (np.random.rand(), random.random()))
    """
    config = write_config(model=write_model(body, after=after), replicates=3, N=[1, 2])
    for shard in "1/2", "0/2":
        langcomp("run", config, "--shard", shard, "--workers", 1)
    langcomp("merge", OUTPUT)
    results, names = api.load(OUTPUT), ["numpy", "python", "own", "jit_numpy", "jit_python"]
    assert len({value for name in names for value in results[name]}) == 30
    np.random.seed(5)
    for run in reversed(range(6)):
        alone = api.simulate("mine.py", N=1 + run // 3, replicate=run % 3).scalars
        assert [alone[name] for name in names] == [results[name][run] for name in names]
    assert np.random.rand() == np.random.RandomState(5).rand()


def test_the_stream_depends_on_neither_the_path_nor_the_text():
    other = write_model(f"# a remark\n{URN}", name="elsewhere/other.py")
    assert api.simulate(write_model(URN)).scalars == api.simulate(other).scalars


@pytest.mark.slow
def test_awkward_values_survive_the_store_and_the_csv():
    body = """
        mixed = [-1, 0.25, None, 3][p.shift + 2]
        notes = {"when": [-1, p.shift], "what": ['a, "b"', p.label]}
        rare = {"rare": -1, "sometimes": [0.5]} if p.shift == 0 else {}
        return Result.from_sizes([], mixed=mixed, same=p.shift, said=p.label, notes=notes, **rare)
    """
    keys = 'shift=Key(int, "any sign"), label=Key(str, "any text"), cap=Key(int, "", None)'
    grid = {"shift": [-2, -1, 0, 1], "label": '"Tupí, old"', "cap": "[-1, null]"}
    config = write_config(model=write_model(body, keys), replicates=1, **grid)
    for shard in range(3):
        langcomp("run", config, "--shard", f"{shard}/3", "--workers", 1)
    langcomp("merge", OUTPUT)
    assert OUTPUT.read_bytes() == undisturbed(config)
    rows = exported(OUTPUT)
    assert [row["cap"] for row in rows] == ["-1", ""] * 4
    assert [row["same"] for row in rows[::2]] == ["-2", "-1", "0", "1"]
    assert [row["mixed"] and float(row["mixed"]) for row in rows[::2]] == [-1, 0.25, "", 3]
    assert [row["rare"] for row in rows[::2]] == ["", "", "-1", ""]
    assert {(row["label"], row["said"], row["languages"]) for row in rows} == {
        ("Tupí, old", "Tupí, old", "0")
    }
    notes = exported(OUTPUT, "--table", "notes", "--where", "shift=-1", "--where", "cap=-1")
    assert [(row["when"], row["what"]) for row in notes] == [("-1", 'a, "b"'), ("-1", "Tupí, old")]
    summary = exported(OUTPUT, "--summary")
    assert [(row["rare_mean"], row["rare_runs"]) for row in summary[2:6:2]] == [
        ("", "0"),
        ("-1.0", "1"),
    ]


@pytest.mark.slow
def test_negative_ranges_are_sampled():
    write_model(URN, 'N=Key(int, "", 3), k=Key(int, ""), x=Key(float, "")')
    ranges = {"k": {"from": -3, "to": -1}, "x": {"from": -1, "to": 1}}
    results = api.run({"model": "mine.py", "samples": 60, "parameters": ranges}, "x.h5", workers=1)
    assert (
        set(results["k"]) == {-3, -2, -1} and results["x"].min() < -0.5 < 0.5 < results["x"].max()
    )


@pytest.mark.slow
def test_a_file_is_read_without_its_model_and_runs_none_of_it():
    write_model(URN, after='open("loaded", "w").close()', name="models/mine.py")
    config = write_config("models/sweep", "mine.py", replicates=10, N=[20, 200, 2000])
    langcomp("run", config, "--workers", 1)
    source = Path("models/mine.py").read_text()
    shutil.rmtree("models")
    Path("loaded").unlink()
    for command in ["export", "--summary"], ["status"], ["fit"], ["merge"]:
        langcomp(command[0], OUTPUT, *command[1:])
    langcomp("plot", "sweep", OUTPUT, "--y", "languages")
    assert api.load(OUTPUT).plan.model.source.text == source and not Path("loaded").exists()


def test_runs_of_an_edited_model_are_never_mixed_in():
    config = write_config(model=write_model(URN), N=5)
    langcomp("run", config, "--workers", 1)
    before = OUTPUT.read_bytes()
    write_model(URN.replace("p.N", "2 * p.N"))
    said = langcomp("run", config, "--set", "replicates=3", code=2).err
    assert "mine.py" in said and "--set-aside" in said and OUTPUT.read_bytes() == before
    langcomp("run", config, "--set-aside", "--workers", 1)
    assert [row["languages"] for row in exported(OUTPUT)] == ["10", "10"]


@pytest.mark.slow
def test_a_submitted_task_runs_the_model_as_it_was_sent():
    Path("sbatch").write_text("#!/bin/sh\ntest -e task || cat >task; echo 7\n")
    Path("sbatch").chmod(0o755)
    Path("beside.py").write_text("FACTOR = 1")
    body = "from beside import FACTOR\nreturn Result.from_sizes([FACTOR] * p.N)"
    config = write_config(model=write_model(body), N=5)
    path = os.pathsep.join([str(Path.cwd()), "/bin"])
    Path("squeue").write_text("#!/bin/sh\n")
    Path("squeue").chmod(0o755)
    assert "no cost function" in langcomp("submit", config, "--tasks", 1, env={"PATH": path}).err
    write_model("raise SystemError")
    script = str(Path("task").absolute())
    finish(spawn(script, command=["sh"], cwd="/", env={"SLURM_ARRAY_TASK_ID": "0"}))
    langcomp("merge", OUTPUT)
    assert [row["languages"] for row in exported(OUTPUT)] == ["5", "5"]


@pytest.mark.slow
def test_without_a_cost_shards_are_equal_no_time_is_given_and_numba_stays_out():
    body = "import sys; print('hello')\nreturn Result.from_sizes([1], numba='numba' in sys.modules)"
    config = write_config(model=write_model(body), replicates=3, N=[1, 10, 1000, 10**9])
    preview = langcomp("run", config, "--dry-run")
    assert "roughly" not in preview.out + preview.err
    out, err = finish(spawn("run", config, "--shard=2/3", env={"PYTHONPROFILEIMPORTTIME": "1"}))[1:]
    assert "Starting 4 runs" in err and "roughly" not in err and "hello" in err and not out
    assert " numba" not in err and {row["numba"] for row in exported(OUTPUT)} == {"0"}


@pytest.mark.slow
def test_a_frozen_text_leaves_nothing_stale_in_numbas_cache():
    kernel = "import numba\n@numba.njit(cache=True)\ndef kernel(): return {}"
    body = "return Result.from_sizes([kernel()])"
    write_model(body, after=kernel.format(3), name="frozen.py")
    config = write_config(model=write_model(body, after=kernel.format(5)), replicates=1, N=1)
    langcomp(
        "run", config, "-o", "then.h5", "--frozen-model", "frozen.py", Path("mine.py").absolute()
    )
    assert exported("then.h5")[0]["population"] == "3"
    assert api.simulate("mine.py").scalars["population"] == 5
