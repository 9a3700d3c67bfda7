"""Files that change under a reader, and checkpoints among the pieces."""

import errno
import io
import itertools
import os
from pathlib import Path

import numpy as np
import pytest

import langcomp as api
from helpers import langcomp, pieces, write_config
from langcomp.config.expand import read_plan
from langcomp.store import checkpoints, hdf5, leases
from langcomp.store.merge import set_aside
from langcomp.store.output import Output

OUTPUT = Path("runs/sweep.h5")


def run(*options, L=(20, 30), **settings):
    langcomp("run", write_config(L=list(L), map_size=9, **settings), "--workers", 1, *options)


@pytest.fixture
def large(monkeypatch):
    monkeypatch.setattr(hdf5, "SMALL_BYTES", 0)


def test_loaded_results_follow_their_runs(large, monkeypatch):
    run("--shard", "0/2")
    run("--shard", "1/2")
    results = api.load(OUTPUT)
    expected, last = results.table("map"), results.table("language_sizes", run=3)
    for change in (
        lambda: langcomp("merge", OUTPUT),
        lambda: os.utime(OUTPUT, (1, 1)),
        lambda: run(L=(10, 30, 20), replicates=3),
        lambda: run("--set-aside", L=(30, 20)),
        lambda: os.utime(OUTPUT, (2, 2)) or monkeypatch.chdir("runs"),
    ):
        change()
        assert np.array_equal(results.table("map"), expected)
        assert np.array_equal(results.table("language_sizes", run=3), last)


@pytest.mark.slow
@pytest.mark.parametrize("change", [OUTPUT.unlink, lambda: run("--set-aside", seed=2)])
def test_other_runs_never_stand_in_for_lost_ones(large, change):
    run()
    results = api.load(OUTPUT)
    change()
    with pytest.raises(api.LangcompError, match=r"has lost runs .* open it again"):
        results.table("map")


def fail_reads(monkeypatch, failing, number=errno.ESTALE):
    """Returns the counter of reads."""
    reads, plain = itertools.count(), Path.open

    class Flaky(io.FileIO):
        def readinto(self, buffer):
            if failing(next(reads)):
                raise OSError(number, os.strerror(number))
            return super().readinto(buffer)

    def flaky(path, *arguments, **options):
        return Flaky(path) if path.suffix == ".h5" else plain(path, *arguments, **options)

    monkeypatch.setattr(Path, "open", flaky)
    return reads


@pytest.mark.slow
def test_a_stale_handle_at_any_read_is_opened_anew(large, monkeypatch):
    run()
    expected = api.load(OUTPUT).table("map")
    reads = fail_reads(monkeypatch, lambda _: False)
    api.load(OUTPUT).table("map")
    count = next(reads)
    assert count > 5
    for doomed in range(count):
        fail_reads(monkeypatch, doomed.__eq__)
        assert np.array_equal(api.load(OUTPUT).table("map"), expected)


@pytest.mark.parametrize("number", [errno.ESTALE, errno.EIO])
def test_a_file_systems_lasting_trouble_is_not_damage(number, monkeypatch):
    run("--shard", "0/2")
    before = pieces()
    fail_reads(monkeypatch, lambda read: read % 3 == 2, number)
    for command in (["status", OUTPUT], ["merge", OUTPUT], ["run", "sweep.yaml", "--set-aside"]):
        said = langcomp(*command, code=1).err
        assert os.strerror(number) in said and "damaged" not in said
    assert pieces() == before


@pytest.mark.slow
def test_checkpoints_last_until_the_sweep_is_complete():
    run("--shard", "0/2")
    parts = Output(OUTPUT).parts
    checkpoint = parts / "some-run.checkpoint"
    checkpoint.write_text("state")
    langcomp("merge", OUTPUT, code=1)
    assert checkpoint.read_text() == "state"
    run("--shard", "1/2")
    (parts / f"plan.0of9.elsewhere.1.ab{leases.SUFFIX}").touch()
    langcomp("merge", OUTPUT)
    assert not checkpoint.exists()


def test_setting_aside_leaves_each_sweep_its_checkpoints():
    output, old = Output(OUTPUT), read_plan(write_config(L=[10, 20], replicates=1))
    output.start(old)
    for number in range(2):
        checkpoints.save(output.parts, old, number, 0.5, {"cells": np.arange(3)})
    new = read_plan(write_config(L=[20, 30], replicates=1))
    set_aside(output, new)
    assert checkpoints.survey(output.parts, new) == ({0: 0.5}, [], {})
    assert checkpoints.survey(Path("runs/sweep.old1.h5.parts"), old).done == {0: 0.5, 1: 0.5}
