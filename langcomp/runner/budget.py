"""Fit runs to the machine, and forecast what they will take."""

from collections.abc import Iterable
from typing import NamedTuple

from langcomp.errors import InputError
from langcomp.plan import Plan
from langcomp.report import counted, memory_text, time_text
from langcomp.runner.machine import usable_cores, usable_memory

BASE_MEMORY = 250e6  # Python, Numba and HDF5


class Budget(NamedTuple):
    workers: int
    memory: float  # for the runs themselves


def fit(plan: Plan, runs: list[int], workers: int | None) -> Budget:
    memory = usable_memory() - BASE_MEMORY
    largest = max(runs, key=lambda run: plan.cost(run).memory)
    if plan.cost(largest).memory > memory:
        raise InputError(
            f"{plan.describe(largest)} needs about {peak_memory(plan, [largest])} of memory, "
            f"and {memory_text(memory + BASE_MEMORY)} is available. Nothing was run."
        )
    side_by_side = int(memory // min(plan.cost(run).memory for run in runs))
    return Budget(min(workers or usable_cores(), len(runs), side_by_side), memory)


def peak_memory(plan: Plan, runs: Iterable[int]) -> str:
    return memory_text(BASE_MEMORY + max(plan.cost(run).memory for run in runs))


def forecast(plan: Plan, runs: list[int], workers: int) -> str:
    seconds = [plan.cost(run).seconds for run in runs]
    wall = time_text(max(sum(seconds) / workers, *seconds))
    return f"{counted(len(runs), 'run')} on {counted(workers, 'worker')}, roughly {wall}"
