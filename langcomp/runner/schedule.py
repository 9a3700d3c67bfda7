"""Fit runs to the machine, and forecast what they will take."""

import os
import shutil
from pathlib import Path
from typing import NamedTuple

import numpy as np

from langcomp.config.plan import WHOLE, Plan, Shard
from langcomp.errors import InputError
from langcomp.messages import note, say, warn
from langcomp.report import counted, memory_text, time_text
from langcomp.runner.machine import (
    address_space,
    memory_held,
    slowness,
    usable_cores,
    usable_memory,
)
from langcomp.store.failures import Failure, FailureKind

BASE_MEMORY = 250e6  # Python, HDF5 and a first worker's Numba
WORKER_MEMORY = 100e6  # each further worker's Python and Numba
BASE_ADDRESSES = 500e6  # a worker's libraries

_THREAD_ADDRESSES = 16e6
_WORTH_A_WORKER_SECONDS = 0.25  # less work than this is over before a worker has started
_WORTH_ISOLATING_SECONDS = 30
_LARGE_FILE = 100e6


class Schedule(NamedTuple):
    runs: np.ndarray  # in the order of starting, with siblings side by side
    seconds: np.ndarray  # by run number: the estimate, or 0 for a run that is not scheduled
    too_large: dict[int, Failure]  # draws that are left out
    workers: int
    cores: int  # for all threads of all workers
    isolated: bool  # whether workers are processes, and not one thread of ours
    is_predictable: bool  # whether the share of `seconds` that is done tells the time that is left


def share_of(plan: Plan, shard: Shard) -> np.ndarray:
    """Return a shard's runs, in sweep order."""
    if shard == WHOLE:
        return np.arange(len(plan))
    return np.sort(np.array(plan.shares(shard.of)[shard.number], int))


def plan_workers(plan: Plan, runs: np.ndarray, workers: int | None) -> Schedule:
    """Choose the order of the runs, the number of workers, and whether those are processes.

    There are no more workers than cores, than simulations, than fit in memory, or than there is
    enough work for. Draws that cannot fit in memory are left out.
    """
    held = memory_held(os.getpid())
    # A large plan, or a notebook's data, is more than the base allows for.
    memory = usable_memory(held=held) - BASE_MEMORY - max(0, held - WORKER_MEMORY)
    too_large = _too_large(plan, runs, memory)
    runs = plan.longest_first(runs[~np.isin(runs, list(too_large))])
    is_predictable = _is_predictable(plan, runs)
    if not is_predictable:
        runs = _each_point_once_first(plan, runs)
    seconds, needs = np.zeros(len(plan)), plan.least_memory(runs)
    seconds[runs] = plan.seconds(runs)
    cores, simulations = workers or usable_cores(), len(np.unique(plan.simulation_of(runs)))
    side_by_side = (memory + WORKER_MEMORY) // (needs.min(initial=abs(memory)) + WORKER_MEMORY)
    worthwhile = seconds.sum() / _WORTH_A_WORKER_SECONDS
    workers = int(max(1, min(cores, simulations, side_by_side, worthwhile)))
    # A process takes time to start. In return, the command survives if it crashes or is killed.
    largest = plan.cost(runs, "memory").max(initial=0)
    at_risk = largest > memory / 4 or np.isfinite(address_space())
    isolated = workers > 1 or seconds.sum() > _WORTH_ISOLATING_SECONDS or plan.model.source
    return Schedule(
        runs, seconds, too_large, workers, cores, bool(isolated or at_risk), is_predictable
    )


def _is_predictable(plan: Plan, runs: np.ndarray) -> bool:
    if plan.sampled:  # its first draws are like the later ones
        return True
    has_equal_or_known_costs = len(plan.points) == 1 or bool(plan.model.cost_function)
    return has_equal_or_known_costs and not plan.may_stop(runs).any()


def _each_point_once_first(plan: Plan, runs: np.ndarray) -> np.ndarray:
    """Bring one run of each point to the front, so that all points are timed early."""
    simulations = plan.simulation_of(runs)
    firsts = np.unique(plan.point_number(runs), return_index=True)[1]
    return runs[np.argsort(~np.isin(simulations, simulations[firsts]), kind="stable")]


def _too_large(plan: Plan, runs: np.ndarray, memory: float) -> dict[int, Failure]:
    base, kind = BASE_MEMORY, "memory"
    if address_space() - BASE_ADDRESSES < memory:
        base, kind = BASE_ADDRESSES, "address space (ulimit -v)"
        memory = address_space() - base

    def failure(need: float) -> Failure:
        needed, usable = memory_text(base + need), memory_text(max(0, base + memory))
        reason = f"needs about {needed} of {kind}, and {usable} is available"
        return Failure(reason, FailureKind.MEMORY)

    needs = plan.least_memory(runs)
    over = needs > memory
    hopeless = memory <= 0 or over.sum() == len(plan)
    if over.any() and (hopeless or not plan.sampled):
        largest = int(runs[needs.argmax()])
        raise InputError(f"{plan.describe(largest)} {failure(needs.max())}. Nothing was run.")
    return dict(zip(runs[over].tolist(), map(failure, needs[over]), strict=True))


def most_threads(plan: Plan, run: int) -> int:
    spare = address_space() - BASE_ADDRESSES - float(plan.least_memory(run))
    return int(max(1, min(float(plan.cost(run, "threads")), spare / _THREAD_ADDRESSES)))


def thread_limits(schedule: Schedule) -> dict[str, str]:
    """Return the variables that share the cores among the workers' own parallel loops."""
    share = str(max(1, min(schedule.cores, usable_cores()) // schedule.workers))
    return {"NUMBA_NUM_THREADS": share, "OMP_NUM_THREADS": share}


def forecast(plan: Plan, schedule: Schedule, saved: dict[int, float]) -> str:
    """Say how much is to be done, and how long it will take if the model can tell."""
    runs = schedule.runs
    simulations = len(np.unique(plan.simulation_of(runs)))
    shared = f" from {counted(simulations, 'simulation')}" if simulations < len(runs) else ""
    work = f"{counted(len(runs), 'run')}{shared} on {counted(schedule.workers, 'worker')}"
    if not plan.model.cost_function:
        return work
    seconds = schedule.seconds * slowness()
    for run, done in saved.items():
        seconds[run] *= 1 - done
    threads = np.clip(plan.cost(runs, "threads"), 1, schedule.cores)
    busy = min(usable_cores(), schedule.cores, schedule.workers * threads.max())
    longest = np.bincount(plan.simulation_of(runs), seconds[runs] / threads).max()
    duration = time_text(max(seconds.sum() / busy, longest))
    if plan.may_stop(runs).any():
        return f"{work}, at most about {duration} (runs may stop early)"
    return f"{work}, roughly {duration}"


def announce_size(plan: Plan, path: Path) -> None:
    one_of_each_point = np.arange(0, len(plan), plan.replicates)
    sizes = plan.cost(one_of_each_point, "stored") * plan.replicates
    size, certain = sizes.sum(), sizes[~plan.may_stop(one_of_each_point)].sum()
    if size < _LARGE_FILE:
        return
    say(f"{path} will take up to {memory_text(size)}, and twice that while it is merged.")
    folder = next(folder for folder in path.absolute().parents if folder.exists())
    free = shutil.disk_usage(folder).free
    if free < 2 * certain:
        warn(f"its disk has only {memory_text(free)} free.")
    elif free < 2 * size:
        note(f"the disk has {memory_text(free)} free, which is enough only if runs stop early.")


def report_skipped(plan: Plan, failures: dict[int, Failure]) -> None:
    if failures:
        heading = f"skipping {counted(len(failures), 'drawn run')} that cannot fit:"
        warn("\n".join([heading, *plan.listing(sorted(failures), failures)]))
