import os
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import psutil
import pytest

from helpers import write_config
from langcomp.config.expand import read_plan
from langcomp.runner import schedule
from langcomp.runner.machine import usable_cores, usable_memory

VERSION_2 = {"proc/self/cgroup": "0::/slurm/job\n"}
VERSION_1 = {"proc/self/cgroup": "4:memory:/job\n3:cpu,cpuacct:/job\n"}
GROUPS = "sys/fs/cgroup"
LONE_SHELL = {"SLURM_PROCID": "0", "SLURM_STEP_NUM_NODES": "1", "SLURM_GTIDS": "0"}
TWO_TASKS = {"SLURM_MEM_PER_CPU": "200", "SLURM_CPUS_PER_TASK": "1", "SLURM_CPUS_ON_NODE": "2"}


def ranks(by_node, node=0):
    step = {"STEP_TASKS_PER_NODE": by_node, "NODEID": node, "PROCID": 1, "STEP_NUM_TASKS": 11}
    return {f"SLURM_{name}": str(value) for name, value in step.items()}


def group(folder, **megabytes):
    names = {name: f"{GROUPS}/{folder}/memory.{name}" for name in megabytes}
    return {names[name]: str(size * 2**20) for name, size in megabytes.items()}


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
        ({}, {"SLURM_CPUS_ON_NODE": "8"} | ranks("4"), 2),
        ({}, {"SLURM_CPUS_ON_NODE": "8"} | ranks("4") | LONE_SHELL, 8),
        ({}, {"SLURM_CPUS_ON_NODE": "8"} | ranks("4(x2),2,1", node=2), 4),
        ({}, {"SLURM_CPUS_ON_NODE": "1"} | ranks("4(x2)", node=1), 1),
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
        ({}, {}, 1000),
        (VERSION_2 | {f"{GROUPS}/slurm/memory.max": str(2**23)}, {}, 8),
        (VERSION_1 | {f"{GROUPS}/memory/job/memory.limit_in_bytes": str(2**22)}, {}, 4),
        (VERSION_2 | group("slurm/job", max=80, high=50), {}, 50),
        (VERSION_2 | group("slurm", max=80, current=30) | group("slurm/job", max=60), {}, 50),
        (VERSION_2 | group("slurm", high=80, current=90), {}, 0),
        (
            VERSION_2
            | group("slurm", max=80, current=70)
            | {f"{GROUPS}/slurm/memory.stat": f"active_file {2**22}\ninactive_file {2**23}"},
            {},
            22,
        ),
        (
            VERSION_1
            | group("memory/job", limit_in_bytes=80, usage_in_bytes=70)
            | {f"{GROUPS}/memory/job/memory.stat": f"active_file 9\ntotal_active_file {2**22}"},
            {},
            14,
        ),
        ({}, {"SLURM_MEM_PER_NODE": "300"}, 300),
        ({}, {"SLURM_MEM_PER_NODE": "300"} | ranks("2"), 150),
        ({}, ranks("2"), 500),
        ({}, TWO_TASKS, 400),
        ({}, TWO_TASKS | ranks("2"), 200),
        ({}, TWO_TASKS | {"SLURM_MEM_PER_NODE": "300"}, 400),
        (
            {},
            {"SLURM_MEM_PER_NODE": "0", "SLURM_MEM_PER_CPU": "50", "SLURM_CPUS_ON_NODE": "4"},
            200,
        ),
    ],
)
def test_memory(files, environment, megabytes, monkeypatch):
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=1000 * 2**20))
    assert usable_memory(environment, machine(files)) == megabytes * 2**20


def test_workers_are_as_many_as_fit_in_memory(monkeypatch):
    plan = read_plan(write_config(L=20_000, replicates=9))
    monkeypatch.setattr(schedule, "usable_cores", lambda: 8)
    room = schedule.BASE_MEMORY + 3.5 * plan.cost(0, "memory") + 2 * schedule.WORKER_MEMORY
    monkeypatch.setattr(schedule, "usable_memory", lambda held: room)
    monkeypatch.setattr(schedule, "memory_held", lambda pid: 0)
    assert schedule.plan_workers(plan, np.arange(9), None).workers == 3
