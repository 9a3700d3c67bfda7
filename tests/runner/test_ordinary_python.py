"""A model can do in a worker what a script can, and nothing hangs without saying why."""

import contextlib
import os
import resource
import signal
import sys
from pathlib import Path

import psutil
import pytest

import langcomp as api
from helpers import exported, finish, langcomp, spawn, wait_for, write_config
from langcomp.models import find_model
from own_models import write_model

OUTPUT = Path("runs/sweep.h5")


def sweep(body, after="", keys='N=Key(int, "", 1)', replicates=1, **values):
    model = write_model(body, keys, after)
    return write_config(model=model, replicates=replicates, **values or {"N": 1})


@pytest.mark.slow
@pytest.mark.parametrize("method", ["fork", "spawn", "forkserver"])
def test_a_pool_works(method):
    Path("rules.py").write_text("def double(x): return 2 * x")
    body = f"""
        with multiprocessing.get_context("{method}").Pool(2) as pool:
            return {{"x": sum(pool.map(task, [p, p]))}}
    """
    after = "import multiprocessing, rules\ndef task(p): return rules.double(p.N)"
    finish(spawn("run", sweep(body, after, N=3)))
    assert exported(OUTPUT)[0]["x"] == "12"


@pytest.mark.slow
@pytest.mark.parametrize("send", [os.kill, os.killpg])
def test_ctrl_c_ends_a_program_that_a_run_started_and_stores_nothing_of_it(send):
    body = """
        child = subprocess.Popen(["sleep", "300"])
        with open("pid", "w") as file:
            file.write(str(child.pid))
        return {"code": child.wait()}
    """
    process = spawn("run", sweep(body, "import subprocess"), start_new_session=True)
    wait_for(lambda: Path("pid").exists() and Path("pid").read_text())
    child = psutil.Process(int(Path("pid").read_text()))
    send(process.pid, signal.SIGINT)
    finish(process, -signal.SIGINT)
    wait_for(lambda: not child.is_running() or child.status() == psutil.STATUS_ZOMBIE, 10)
    assert "done: 0\nmissing: 1\n" in langcomp("status", OUTPUT).out


def test_open_files_are_flushed_and_a_changed_folder_is_the_models_alone():
    Path("inner").mkdir()
    after = "import os\nos.chdir('inner')\nLOG = open('log', 'a')"
    config, folder = sweep("LOG.write('x'); return {'where': os.getcwd()}", after), Path.cwd()
    langcomp("run", config)
    assert Path.cwd() == folder and Path("inner/log").read_text().startswith("x")
    assert exported(OUTPUT)[0]["where"] == api.simulate("mine.py").scalars["where"] != str(folder)
    find_model("mine.py").function.__globals__["LOG"].close()


@pytest.mark.slow
def test_cycles_are_collected_as_in_a_script():
    body = """
        world = World()
        world.agents = [[world] for _ in range(300)]
        ALIVE.add(world)
        return {"alive": len(ALIVE)}
    """
    after = "import weakref\nALIVE = weakref.WeakSet()\nclass World: pass"
    langcomp("run", sweep(body, after, replicates=300), "--workers", 1)
    assert api.load(OUTPUT)["alive"].max() < 100


@pytest.mark.slow
def test_a_leak_costs_a_fresh_worker_and_no_run():
    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (10**9, 10**9))

    config = sweep("LEAK.append(np.empty(10**7)); return {}", "LEAK = []", replicates=30)
    finish(spawn("run", config, "--workers", 1, preexec_fn=limit))
    assert len(exported(OUTPUT)) == 30


@pytest.mark.slow
def test_parallel_loops_share_the_cores():
    body = "import numba; return {'threads': numba.config.NUMBA_NUM_THREADS}"
    cores = len(os.sched_getaffinity(0))
    assert set(api.run(sweep(body, replicates=cores))["threads"]) == {1}


@pytest.mark.slow
@pytest.mark.parametrize("while_loading", [True, False])
def test_a_model_may_set_its_threads_itself(while_loading):
    cores = len(os.sched_getaffinity(0))
    setting = f"import numba; numba.set_num_threads({cores})\n"
    body, after = ("", setting) if while_loading else (setting, "")
    config = sweep(body + "return {'threads': numba.get_num_threads()}", after, replicates=cores)
    finish(spawn("run", config))
    assert api.load(OUTPUT)["threads"].tolist() == [cores] * cores


def test_what_a_killed_worker_started_ends_with_it():
    body = """
        open("pid", "w").write(str(subprocess.Popen(["sleep", "300"]).pid))
        os.kill(os.getpid(), 9)
    """
    assert "signal 9" in langcomp("run", sweep(body, "import os, subprocess"), code=1).err
    with contextlib.suppress(psutil.NoSuchProcess):
        child = psutil.Process(int(Path("pid").read_text()))
        wait_for(lambda: child.status() == psutil.STATUS_ZOMBIE, 10)


@pytest.mark.parametrize("call", ["input()", "breakpoint()"])
def test_waiting_for_the_keyboard_fails_and_says_why(call):
    assert "mine.py:7: the model waits for the keyboard" in langcomp("run", sweep(call), code=1).err


@pytest.mark.slow
def test_a_model_that_fails_everywhere_stops_early_and_one_that_fails_in_places_does_not():
    body = "open('tried', 'a').write('x')\nif p.N < LIMIT: raise ValueError('a typo')\nreturn {}"
    values = {"N": "{from: 1, to: 100, steps: 100}", "replicates": 5}
    said = langcomp("run", sweep(body, "LIMIT = 999", **values), code=1).err
    assert len(Path("tried").read_text()) < 25 and said.count("a typo") == 1
    said = langcomp("run", sweep(body, "LIMIT = 90", **values), code=1).err
    assert "445 runs failed" in said and said.count("a typo") == 1 and len(exported(OUTPUT)) == 55


@pytest.mark.slow
def test_status_names_the_run_that_hangs():
    body = "while p.N == 40: __import__('time').sleep(0.1)\nreturn {}"
    process = spawn("run", sweep(body, N="{from: 1, to: 99, steps: 99}"), "--workers", 1)
    try:
        wait_for(lambda: Path(f"{OUTPUT}.parts/plan.h5").exists())
        wait_for(lambda: "run 39 (N = 40, replicate = 0): for" in langcomp("status", OUTPUT).out)
    finally:
        process.kill()
        finish(process, None)


def test_a_crash_in_one_siblings_measure_fails_that_one():
    after = """
        @mine.measure
        def measure(p, world, rng):
            return __import__("os").abort() if p.add == 3 else {"x": p.add}
    """
    config = sweep("return 0", after, 'add=Key(int, "", steers=False)', add=[1, 2, 3, 4])
    assert "1 run failed" in langcomp("run", config, code=1).err
    assert [row["x"] for row in exported(OUTPUT)] == ["1", "2", "4"]


@pytest.mark.slow
@pytest.mark.parametrize("failing", [0, 1])
def test_a_failure_on_one_thread_frees_those_that_wait_for_it(failing):
    script = f"""
import itertools, langcomp
from langcomp.model_api.simulation import Simulation
from langcomp.models import bundled_model
from langcomp.models.jit.threads import share_out
from langcomp.models.schulze import kernel, simulate

def with_a_failure(jobs, threads, release):
    def fail():
        jobs[0].args[1].taken[0] += 1  # a task that is never finished
        raise MemoryError
    share_out([fail if k == {failing} else job for k, job in enumerate(jobs)], threads, release)

kernel.share_out, simulate.most_threads = with_a_failure, lambda *_: 2
model = bundled_model("schulze")
values = model.resolve(dict(L=90, F=4, Q=3, p=0.1, q=0.5, i=2, iterations=900))
try:
    Simulation(model, values, 1, 0, None, lambda: 2).finish(values)
except MemoryError:
    print("raised")
"""
    assert finish(spawn("-c", script, command=[sys.executable])).out == "raised\n"
