"""langcomp inside other programs, and failures inside its own threads."""

import multiprocessing
import sys
from pathlib import Path

import pytest

import langcomp as api
from helpers import finish, spawn, write_config
from langcomp.models.jit.threads import share_out

POOL = """
import multiprocessing, langcomp

def sweep(L):
    return langcomp.run({"model": "viviane", "parameters": {"L": L}}, f"{L}.h5", workers=2)

if __name__ == "__main__":
    with multiprocessing.get_context("fork").Pool(1) as pool:
        print([len(results.table("language_sizes")) > 0 for results in pool.map(sweep, [5, 6])])
"""


@pytest.mark.parametrize("failing", range(3))
def test_a_failure_on_any_thread_is_raised_once_all_have_stopped(failing):
    ended = []

    def job(number):
        if number == failing:
            raise MemoryError
        ended.append(number)

    with pytest.raises(MemoryError):
        share_out([lambda number=number: job(number) for number in range(3)], 3)
    assert len(ended) == 2


@pytest.mark.slow
def test_results_come_back_from_a_pool():
    Path("script.py").write_text(POOL)
    assert finish(spawn("script.py", command=[sys.executable])).out == "[True, True]\n"


@pytest.mark.slow
def test_workers_use_the_python_that_an_embedding_program_names(monkeypatch):
    Path("mine.py").write_text(
        "from langcomp import *\n"
        "@model(N=Key(int, '', 3))\n"
        "def mine(p, rng): return Result.from_sizes([p.N])\n"
    )
    python = sys.executable
    monkeypatch.setattr(sys, "executable", "/bin/false")
    multiprocessing.set_executable(python)
    assert api.run({"model": "mine.py"}, "x.h5")["population"].tolist() == [3]


@pytest.mark.slow
def test_python_in_an_array_runs_the_whole_sweep_unless_it_names_a_shard(monkeypatch):
    for name, value in {"ID": 1, "MIN": 0, "MAX": 1, "COUNT": 2}.items():
        monkeypatch.setenv(f"SLURM_ARRAY_TASK_{name}", str(value))
    config = write_config(L=9)
    with pytest.warns(UserWarning, match='shard="slurm"'):
        assert api.run(config, "whole.h5", workers=1).complete
    with pytest.warns(UserWarning, match="partial: 1 of 2"):
        assert api.run(config, "x.h5", shard="slurm")["run"].tolist() == [1]
    assert api.run(config, "x.h5", shard="0/2").complete
