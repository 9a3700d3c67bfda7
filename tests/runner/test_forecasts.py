"""What `run` says, and what it leaves out, before and while it works."""

import os
import time
import timeit
from pathlib import Path

import pytest

from helpers import exported, finish, langcomp, spawn, write_config
from langcomp.model_api.definition import Cost
from langcomp.runner import machine
from langcomp.runner.progress import Progress
from langcomp.store import runs

OUTPUT = Path("runs/sweep.h5")


@pytest.mark.slow
def test_a_huge_dry_run_lists_the_ends_and_the_extremes():
    config = write_config(L=[10, 3000, 20, 30], replicates=500_000)
    outcome = langcomp("run", config, "--dry-run")
    listed = [int(line.split()[0]) for line in outcome.out.splitlines()[1:]]
    assert listed == [*range(10), 500_000, *range(1_999_990, 2_000_000)]
    assert "Would start 2,000,000 runs" in outcome.err


@pytest.mark.parametrize("options", [[], ["--dry-run"]])
def test_a_large_file_is_announced(options, monkeypatch):
    monkeypatch.setattr("langcomp.config.plan.estimate", lambda *_: Cost(0.001, 1e6, stored=1e15))
    said = langcomp("run", write_config(), *options).err
    assert "sweep.h5 will take up to 4,000,000.0 GB" in said and "its disk has only" in said


@pytest.mark.parametrize(("slowness", "shown"), [(0.5, "5.0 s"), (3, "30.0 s")])
def test_shown_times_follow_the_machines_speed(slowness, shown, monkeypatch, request):
    monkeypatch.setattr("langcomp.config.plan.estimate", lambda *_: Cost(10, 1e6))
    monkeypatch.setattr(timeit, "repeat", lambda *_, **__: [1, slowness * machine._SHUFFLE_SECONDS])
    machine.slowness.cache_clear()
    request.addfinalizer(machine.slowness.cache_clear)
    config = write_config(L=10, replicates=1)
    outcome = langcomp("run", config, "--dry-run")
    assert shown in outcome.out and f"roughly {shown}" in outcome.err
    assert f"roughly {shown}" in langcomp("submit", config, "--tasks=1", "--dry-run").err


def test_extending_another_versions_file_is_warned_of(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(runs, "__version__", "0.9")
        assert "Warning" not in langcomp("run", write_config()).err
    assert "runs made by langcomp 0.9, and" in langcomp("run", write_config(replicates=3)).err


@pytest.mark.slow
def test_draws_that_cannot_fit_are_skipped(monkeypatch):
    monkeypatch.setattr(
        "langcomp.config.plan.estimate", lambda _, values: Cost(0, 1e18 * (values["L"] > 19))
    )
    config = write_config(L="{from: 4, to: 35}", replicates=1)
    config.write_text(f"samples: 8\n{config.read_text()}")
    for _first_and_again in range(2):
        said = langcomp("run", config).err
        assert "skipping 4 drawn runs" in said and "Wrote 4 runs" in said
        assert sorted(int(row["L"]) <= 19 for row in exported(OUTPUT)) == [True] * 4
    assert "missing: 0\nfailed: 4" in langcomp("status", OUTPUT).out
    for shard in range(2):
        langcomp("run", config, "-o", "shared.h5", "--shard", f"{shard}/2")
    assert "without 4 drawn runs" in langcomp("merge", "shared.h5").err
    hopeless = "--set", "L={from: 20, to: 99}", "-o", "other.h5"
    assert "Nothing was run" in langcomp("run", config, *hopeless, code=2).err


def test_progress_is_never_complete_before_the_end_and_ignores_the_time_to_compile(
    monkeypatch, capsys
):
    progress, began = Progress(20, head_start=0), time.monotonic()
    for seconds, ended, fraction in (9, 0, 0), (10.5, 1, 0.05), (21, 10, 0.5), (50, 19, 1):
        monkeypatch.setattr(time, "monotonic", lambda now=began + seconds: now)
        progress.show(ended, fraction, "")
    first, second, last = capsys.readouterr().err.splitlines()
    assert first == "5% after 10.5 s: 1/20 runs" and second.endswith("about 11.7 s left")
    assert last.startswith("99% after 50.0 s: 19/20 runs")


def test_a_later_compilation_is_named_and_left_out_of_the_forecast(monkeypatch, capsys):
    progress, began = Progress(100, head_start=0), time.monotonic()
    steps = (1, 1, False), (11, 2, True), (29, 2, True), (30, 3, False), (55, 53, False)
    for seconds, ended, is_compiling in steps:
        monkeypatch.setattr(time, "monotonic", lambda now=began + seconds: now)
        progress.show(ended, ended / 100, "", is_compiling)
    first, _, last = capsys.readouterr().err.splitlines()
    assert first.endswith("2/100 runs; compiling") and last.endswith("about 23.5 s left")


@pytest.mark.slow
def test_an_own_models_compiling_is_not_taken_for_a_slow_run(monkeypatch):
    monkeypatch.setattr("langcomp.runner.progress._FIRST_LINE_SECONDS", 0.5)
    monkeypatch.setattr("langcomp.runner.progress._LONGEST_SILENCE", 0.2)
    monkeypatch.setattr("langcomp.runner.run._LONG_RUN_SECONDS", 0.5)
    Path("slow.py").write_text("""
import time, numba, langcomp

def one(): ...

@numba.extending.overload(one)
def slowly():
    time.sleep(3)
    return lambda: 1

@langcomp.model(n=langcomp.Key(int, "unused", 1))
def slow(p, rng):
    return {"x": numba.njit(lambda: one())()}
""")
    Path("slow.yaml").write_text("model: slow.py")
    lines = [line for line in langcomp("run", "slow.yaml").err.splitlines() if "compiling" in line]
    assert lines and not any("has taken" in line for line in lines)


@pytest.mark.slow
def test_closed_streams():
    def without(*streams):
        return {"preexec_fn": lambda: [os.close(stream) for stream in streams]}

    finish(spawn("run", write_config(), "--shard", "0/2", **without(0, 1, 2)))
    export = finish(spawn("export", OUTPUT, **without(2)))
    assert export.out == langcomp("export", OUTPUT).out and export.out.count("\n") == 3
    assert "cannot write" in finish(spawn("export", OUTPUT, **without(1)), 1).err
