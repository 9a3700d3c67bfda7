"""Worker processes: their results, their deaths, and their shares of cores and memory."""

import os
import resource
import signal
import sys
from pathlib import Path

import psutil
import pytest
from scripts import SCRIPTED, end, seen

from helpers import exported, finish, langcomp, spawn, undisturbed, wait_for, write_config
from langcomp.model_api.definition import Cost

OUTPUT = Path("runs/sweep.h5")

# With no main guard, and a thread of its own.
SCRIPT = """
import signal, threading, time, psutil, langcomp
print("began")
threading.Thread(target=time.sleep, args=[999], daemon=True).start()
try:
    langcomp.run("sweep.yaml", workers=2)
except KeyboardInterrupt:
    print("interrupted", psutil.Process().children(), signal.getsignal(signal.SIGTERM).name)
"""


@pytest.fixture
def start():
    """Starts scripted runs, one for each side, and leaves none behind."""
    started = []

    def start(sides, workers=2, megabytes=0, estimate=1, threads=1):
        config = write_config(
            model=SCRIPTED, L=sides, megabytes=estimate, threads=threads, replicates=1
        )
        env = {"SLURM_MEM_PER_NODE": str(megabytes)}
        started.append(spawn("run", config, "--workers", workers, env=env))
        return started[-1]

    yield start
    for process in started:
        with process:
            process.kill()


def sides_done():
    return [int(row["L"]) for row in exported(OUTPUT)]


def wait_for_steps(*sides, steps=1):
    wait_for(lambda: all(seen(side)["steps"] >= steps for side in sides))


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.slow
@pytest.mark.parametrize(
    "parameters",
    [
        {"L": [8, 30], "alpha": "{from: 0.1, to: 2, steps: 50}"},
        {
            "model": "schulze",
            "order": "shift_first",
            "L": [4, 9],
            "p": "{from: 0, to: 1, steps: 50}",
            "iterations": 3,
        },
    ],
)
def test_batches_in_processes_give_the_same_file(parameters, monkeypatch):
    config = write_config(replicates=3, **parameters)
    expected, children = undisturbed(config), set(psutil.Process().children())
    monkeypatch.setattr("langcomp.config.plan.estimate", lambda *_: Cost(0.01, 1e6))
    assert "300 runs on 2 workers" in langcomp("run", config, "--workers", 2).err
    assert OUTPUT.read_bytes() == expected and set(psutil.Process().children()) <= children


def test_a_tiny_sweep_starts_no_process(monkeypatch):
    monkeypatch.setattr("multiprocessing.spawn._python_exe", "/nowhere")
    assert "4 runs on 1 worker" in langcomp("run", write_config(), "--workers", 32).err


def test_a_killed_worker_fails_only_its_own_run_and_a_terminated_one_none(start):
    process = start([1, 2, 3])
    wait_for_steps(1, 2, steps=60)
    os.kill(seen(1)["pid"], signal.SIGKILL)
    os.kill(seen(2)["pid"], signal.SIGTERM)
    wait_for(lambda: seen(2)["from"] >= 60)
    end()
    error = finish(process, 1).err
    assert "1 run failed:\n  run 0 (L = 1, replicate = 0): its worker died of signal 9" in error
    assert sides_done() == [2, 3]


def test_a_killed_parent_leaves_no_workers_even_if_they_compile(start):
    for side in (1, 2):
        Path(f"{side}.compile").touch()
    process = start([1, 2])
    wait_for(lambda: seen(1)["threads"] and seen(2)["threads"])
    assert any("Compiling" in line for line in process.stderr)
    process.kill()
    wait_for(lambda: is_gone(seen(1)["pid"]) and is_gone(seen(2)["pid"]))
    assert "Compiling" not in process.stderr.read()


@pytest.mark.slow
def test_ctrl_c_in_a_script_saves_and_leaves_no_workers():
    write_config(model=SCRIPTED, L=[1, 2, 3], replicates=1)
    Path("script.py").write_text(SCRIPT)
    end(1)
    Path("3.compile").touch()
    process = spawn(command=[sys.executable, "script.py"], start_new_session=True)
    wait_for(lambda: seen(2)["steps"] > 60 and seen(3)["threads"])
    os.killpg(process.pid, signal.SIGINT)
    assert finish(process).out == "began\ninterrupted [] SIG_DFL\n"
    assert sides_done() == [1] and "checkpoints: 1\n  run 1 " in langcomp("status", OUTPUT).out


@pytest.mark.slow
def test_spare_cores_go_to_the_runs_that_are_left(start):
    process = start([1, 2], workers=5, threads=4)
    wait_for_steps(1, 2)
    assert [seen(1)["threads"], seen(2)["threads"]] == [3, 2]
    end(1)
    wait_for(lambda: seen(2)["threads"] == 4)
    end()
    finish(process)


def test_a_run_waits_for_memory_and_lends_its_core(start):
    process = start([1, 2], megabytes=1000, estimate=600, threads=8)
    wait_for_steps(1, steps=20)
    assert seen(1)["threads"] == 2 and not seen(2)["threads"]
    end()
    finish(process)
    assert sides_done() == [1, 2]


@pytest.mark.slow
def test_runs_that_outgrow_memory_together_take_turns(start):
    process = start([1, 2], megabytes=700)
    wait_for_steps(1, 2, steps=60)
    Path("1.take").write_text("200")
    Path("2.take").write_text("400")
    assert any("Memory is short, so run 1 " in line for line in process.stderr)
    wait_for(lambda: list(Path().glob("runs/*/*.checkpoint")))
    wait_for_steps(1, steps=seen(1)["steps"] + 20)
    assert not seen(2)["from"]
    end()
    finish(process)
    assert sides_done() == [1, 2] and seen(2)["from"] > 60 and not seen(1)["from"]


@pytest.mark.slow
def test_a_run_that_outgrows_memory_alone_fails_clearly(start):
    Path("1.take").write_text("900")
    end(2)
    error = finish(start([1, 2], workers=1, megabytes=300), 1).err
    assert "run 0 (L = 1, replicate = 0): out of memory: it outgrew the 315 MB" in error
    assert sides_done() == [2]


@pytest.mark.slow
def test_the_limit_on_address_space_is_for_each_worker():
    def run(*options, code=0):
        def limit():
            resource.setrlimit(resource.RLIMIT_AS, (10**9, 10**9))

        return finish(spawn("run", "sweep.yaml", *options, preexec_fn=limit), code)

    write_config(model=SCRIPTED, L=[1, 2, 3], megabytes=400, replicates=1)
    end()
    assert "of address space (ulimit -v), and 1.0 GB" in run("--set=megabytes=600", code=2).err
    assert "on 3 workers" in run("--workers", 3).err and sides_done() == [1, 2, 3]
