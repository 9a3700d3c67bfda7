import os
import threading
from pathlib import Path

import pytest

from helpers import write_config
from langcomp.config.sweep import read_plan
from langcomp.models.base import Pause
from langcomp.plan import Plan
from langcomp.runner import budget
from langcomp.runner.machine import usable_cores, usable_memory
from langcomp.runner.pool import Pool

VERSION_2 = {"proc/self/cgroup": "0::/slurm/job\n"}
VERSION_1 = {"proc/self/cgroup": "4:memory:/job\n3:cpu,cpuacct:/job\n"}
GROUPS = "sys/fs/cgroup"


def machine(files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)
    return Path()


@pytest.mark.parametrize(
    ("files", "environment", "cores"),
    [
        ({}, {}, 16),
        ({}, {"SLURM_CPUS_ON_NODE": "8"}, 8),
        ({}, {"SLURM_CPUS_ON_NODE": "8", "SLURM_CPUS_PER_TASK": "3"}, 3),
        (VERSION_2 | {f"{GROUPS}/slurm/job/cpu.max": "max 100000"}, {}, 16),
        (VERSION_2 | {f"{GROUPS}/slurm/cpu.max": "400000 100000"}, {}, 4),
        (
            VERSION_1
            | {f"{GROUPS}/cpu/cpu.cfs_{k}_us": v for k, v in [("quota", "5"), ("period", "9")]},
            {},
            1,
        ),
        (
            VERSION_1
            | {f"{GROUPS}/cpu/cpu.cfs_{k}_us": v for k, v in [("quota", "-1"), ("period", "9")]},
            {},
            16,
        ),
    ],
)
def test_cores(files, environment, cores, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(16)), raising=False)
    assert usable_cores(environment, machine(files)) == cores


@pytest.mark.parametrize(
    ("files", "environment", "megabytes"),
    [
        ({"proc/meminfo": "MemTotal: 9 kB\nMemAvailable:   7168 kB\n"}, {}, 7),
        (VERSION_2 | {f"{GROUPS}/slurm/memory.max": str(2**23)}, {}, 8),
        (VERSION_1 | {f"{GROUPS}/memory/job/memory.limit_in_bytes": str(2**22)}, {}, 4),
        ({}, {"SLURM_MEM_PER_NODE": "300"}, 300),
        (
            {},
            {"SLURM_MEM_PER_NODE": "0", "SLURM_MEM_PER_CPU": "50", "SLURM_CPUS_ON_NODE": "4"},
            200,
        ),
    ],
)
def test_memory(files, environment, megabytes):
    assert usable_memory(environment, machine(files)) == megabytes * 2**20


def test_workers_are_as_many_as_fit_in_memory(monkeypatch):
    plan = read_plan(write_config(L=20_000, replicates=9))
    monkeypatch.setattr(budget, "usable_cores", lambda: 8)
    monkeypatch.setattr(
        budget, "usable_memory", lambda: budget.BASE_MEMORY + 3.5 * plan.cost(0).memory
    )
    assert budget.fit(plan, list(range(9)), None).workers == 3


def test_large_runs_wait_for_each_other(monkeypatch):
    plan = read_plan(write_config(L=20_000, replicates=6))
    running, pairs, crowds = set(), threading.Barrier(2, timeout=60), []

    def start(_, run):
        running.add(run)
        pairs.wait()
        yield Pause(0.5)
        crowds.append(len(running))
        running.remove(run)
        return "done"

    monkeypatch.setattr(Plan, "start", start)
    pool = Pool(plan, list(range(6)), workers=6, memory=2.5 * plan.cost(0).memory)
    while not pool.wait(1):
        pass
    assert list(pool.collect().values()) == ["done"] * 6 and max(crowds) == 2
