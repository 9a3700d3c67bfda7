"""What a second command does with what the first one left."""

import os
import time
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from helpers import exported, langcomp, pieces, undisturbed, write_config
from langcomp import simulate
from langcomp.config.expand import read_plan
from langcomp.model_api.simulation import Simulation
from langcomp.store import hdf5, leases

OUTPUT = Path("runs/sweep.h5")


@pytest.fixture
def started(monkeypatch):
    """The (L, replicate) of each run that starts. Those in `started.doomed` fail."""

    class Log(list):
        doomed = ()

    log = Log()

    def logged(model, values, seed, replicate, *rest):
        log.append((values["L"], replicate))
        if log[-1] in log.doomed:
            raise OverflowError("too many")
        return Simulation(model, values, seed, replicate, *rest)

    monkeypatch.setattr("langcomp.runner.worker.Simulation", logged)
    return log


def test_a_finished_sweep_is_left_alone(started):
    config = write_config()
    langcomp("run", config)
    written = OUTPUT.stat().st_mtime_ns
    assert "Nothing to do" in langcomp("run", config).err
    assert len(started) == 4 and OUTPUT.stat().st_mtime_ns == written
    assert list(Path("runs").iterdir()) == [OUTPUT]


def test_new_values_and_replicates_reuse_the_rest(started):
    langcomp("run", write_config(L=[10, 20]))
    started.clear()
    config = write_config(L=[20, 15, 10], replicates=3)
    langcomp("run", config)
    assert sorted(started) == [(10, 2), (15, 0), (15, 1), (15, 2), (20, 2)]
    assert OUTPUT.read_bytes() == undisturbed(config)


def test_workers_and_shards_give_the_same_file():
    config = write_config(L=[5, 70, 30], variant="[original, b]", alpha=2, replicates=3)
    langcomp("run", config, "-o", "five.h5", "--workers", 5)
    for shard in ("2/3", "0/7", "0/3", "1/3", "39/40"):
        langcomp("run", config, "--shard", shard)
    langcomp("merge", OUTPUT)
    assert OUTPUT.read_bytes() == Path("five.h5").read_bytes() == undisturbed(config)
    assert list(Path("runs").iterdir()) == [OUTPUT]


def test_a_run_depends_on_its_own_seed_values_and_replicate_alone():
    langcomp("run", write_config(seed=5, alpha=[1, 2], L=[30, 40]))
    people = [int(row["population"]) for row in exported(OUTPUT)]
    assert len(set(people)) == 8
    assert (
        people[-1] == simulate("viviane", seed=5, replicate=1, L=40, alpha=2).scalars["population"]
    )
    assert (
        people[-1] != simulate("viviane", seed=6, replicate=0, L=40, alpha=2).scalars["population"]
    )


@given(st.lists(st.integers(1, 20_000), min_size=1, max_size=9, unique=True), st.integers(1, 12))
def test_shards_cover_the_sweep_once_and_balance(sides, count):
    plan = read_plan(write_config(L=sides, replicates=3))
    shares = plan.shares(count)
    assert sorted(run for share in shares for run in share) == list(range(len(plan)))
    loads = [plan.seconds(share).sum() for share in shares]
    assert max(loads) - min(loads) <= plan.cost(range(len(plan)), "seconds").max() + 1e-4


@pytest.mark.parametrize(
    ("changes", "example"),
    [
        ({"seed": 2}, "seed = 1"),
        ({"L": [10, 30]}, "L = 20"),
        ({"replicates": 1}, "replicate = 1"),
        ({"L": [10, 20], "map_size": 5}, "map_size = 0"),
        ({"model": "schulze", "L": 10, "p": 0, "iterations": 1}, "model = viviane"),
    ],
)
@pytest.mark.parametrize("options", [[], ["--shard", "0/1"], ["--dry-run"]])
def test_other_work_is_never_overwritten_or_mixed_in(changes, example, options):
    langcomp("run", write_config())
    before = OUTPUT.read_bytes()
    error = langcomp("run", write_config(**changes), *options, code=2).err
    assert "another sweep" in error and example in error
    assert OUTPUT.read_bytes() == before and list(Path("runs").iterdir()) == [OUTPUT]


def test_unmerged_work_is_protected_too():
    langcomp("run", write_config(), "--shard", "0/2")
    assert "another sweep" in langcomp("run", write_config(seed=2), "--shard", "1/2", code=2).err


def test_set_aside_keeps_the_old_file_and_reuses_what_is_shared(started):
    langcomp("run", write_config(L=[10, 20]))
    before = OUTPUT.read_bytes()
    started.clear()
    config = write_config(L=[20, 30])
    langcomp("run", config, "--set-aside")
    assert sorted(started) == [(30, 0), (30, 1)]
    assert Path("runs/sweep.old1.h5").read_bytes() == before
    assert OUTPUT.read_bytes() == undisturbed(config)


def test_a_foreign_file_is_never_overwritten():
    Path("notes.txt").write_text("precious")
    assert "not a langcomp" in langcomp("run", write_config(), "-o", "notes.txt", code=2).err
    assert Path("notes.txt").read_text() == "precious"


@pytest.mark.slow
@pytest.mark.parametrize(
    "damage", [lambda b: b[: len(b) // 2], lambda b: b"", lambda b: b[:99] + bytes(9) + b[108:]]
)
def test_a_damaged_piece_is_reported_and_redone(damage):
    config = write_config()
    for shard in ("0/2", "1/2"):
        langcomp("run", config, "--shard", shard)
    piece = pieces()[0]
    piece.write_bytes(damage(piece.read_bytes()))
    status = langcomp("status", OUTPUT)
    assert piece.name in status.err and "missing: 2" in status.out
    assert piece.name in langcomp("run", config).err
    assert OUTPUT.read_bytes() == undisturbed(config)


def test_a_failing_run_spares_the_others(started):
    config, started.doomed = write_config(), [(20, 1)]
    blame = "run 3 (L = 20, replicate = 1): OverflowError: too many"
    assert blame in langcomp("run", config, code=1).err
    status = langcomp("status", OUTPUT).out
    assert "done: 3\nmissing: 0\nfailed: 1" in status and blame in status
    started.clear()
    started.doomed = ()
    langcomp("run", config)
    assert started == [(20, 1)] and "failed: 0" in langcomp("status", OUTPUT).out


@pytest.mark.slow
def test_an_unfinished_sweep_can_be_used_and_says_so():
    config = write_config()
    langcomp("run", config, "--shard", "0/2")
    for _before_and_after_merging in range(2):
        export = langcomp("export", OUTPUT)
        assert "partial: 2 of 4 runs" in export.err and export.out.count("\n") == 3
        assert "partial" in langcomp("plot", "fig4", OUTPUT, "-o", "p.svg").err
        assert "PARTIAL: 2 OF 4 RUNS" in Path("p.svg").read_text()
        assert "2 of 4 runs are missing" in langcomp("merge", OUTPUT, code=1).err
    langcomp("run", config, "--shard", "1/2")
    langcomp("merge", OUTPUT)
    assert OUTPUT.read_bytes() == undisturbed(config)


def test_dry_run_lists_costs_and_writes_nothing(started):
    lines = langcomp("run", write_config(L=[10, 20_000]), "--dry-run").out.splitlines()
    assert lines[0].split() == ["run", "L", "replicate", "time", "memory", "state"]
    assert len(lines) == 5 and " ms " in lines[1] and " s " in lines[4] and " MB " in lines[4]
    assert not started and not Path("runs").exists()


def test_a_run_that_cannot_fit_is_refused_up_front(started):
    error = langcomp("run", write_config(L=[10, 1_000_000], alpha=100), code=2).err
    assert "L = 1000000" in error and "GB of memory" in error
    assert not started and not list(Path().glob("runs/*"))


@pytest.mark.parametrize("beating", [True, False])
def test_a_lease_from_another_machine_counts_while_it_beats(beating, monkeypatch):
    config = write_config()
    lease = Path(f"{OUTPUT}.parts", f"{read_plan(config).digest}.0of1.node7.1.ab.lease")
    lease.parent.mkdir(parents=True)
    lease.touch()
    monkeypatch.setattr(leases, "STALE_SECONDS", 1)
    if beating:
        beats = iter(range(1, 10**6))
        monkeypatch.setattr(
            time, "sleep", lambda _: os.utime(lease, (0, time.time() + next(beats)))
        )
    said = langcomp("run", config, code=1 if beating else 0).err
    assert ("process 1 on node7 is already" in said) == beating == lease.exists()


def test_a_merge_that_was_taken_for_dead_overwrites_nothing(monkeypatch):
    langcomp("run", write_config(), "--shard", "0/2")
    write = hdf5.write

    def overtaken(*arguments):
        write(*arguments)
        next(Path().rglob("*.lease")).unlink()
        OUTPUT.write_text("the other merge's file")

    monkeypatch.setattr(hdf5, "write", overtaken)
    assert "took over" in langcomp("merge", OUTPUT, code=1).err
    assert OUTPUT.read_text() == "the other merge's file" and pieces()
