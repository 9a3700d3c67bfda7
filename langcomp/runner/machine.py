"""The cores and memory that this process may really use, and how fast they are."""

import contextlib
import functools
import math
import os
import re
import resource
import timeit
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from langcomp.errors import InputError

_ROOT = Path("/")
_SHUFFLE_SECONDS = 1.8e-3  # on the machine to which the models' costs are fitted


def usable_cores(environment: Mapping[str, str] = os.environ, root: Path = _ROOT) -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    limits = [len(affinity(0)) if affinity else os.cpu_count() or 1]
    ranks = _ranks_on_node(environment)
    on_node = [cores // ranks for cores in _setting(environment, "CPUS_ON_NODE")]
    limits += _setting(environment, "CPUS_PER_TASK") or on_node
    for group in _control_groups("cpu", root):
        version_1 = _numbers(group / "cpu.cfs_quota_us") + _numbers(group / "cpu.cfs_period_us")
        quota = _numbers(group / "cpu.max") or version_1
        if len(quota) == 2:
            limits.append(-(-quota[0] // quota[1]))
    return max(1, min(limits))


@functools.cache
def slowness() -> float:
    """Measure the factor by which estimated times are scaled for this machine.

    It is only for showing times, since shards on different machines must agree on the costs.
    """
    generator, deck = np.random.default_rng(0), np.arange(2**17)
    timings = timeit.repeat(lambda: generator.shuffle(deck), number=1, repeat=3)
    return min(timings) / _SHUFFLE_SECONDS


def usable_memory(
    environment: Mapping[str, str] = os.environ, root: Path = _ROOT, held: int = 0
) -> int:
    """Return the most that our processes may hold together, including the `held` bytes."""
    import psutil

    free = [psutil.virtual_memory().available]
    for group in _control_groups("memory", root):
        names = "memory.max", "memory.high", "memory.limit_in_bytes"
        limits = [limit for name in names for limit in _numbers(group / name)]
        if limits:
            free.append(min(limits) - _used_by(group))
    ranks = _ranks_on_node(environment)
    allotted = [size // ranks for size in _slurm_memory(environment)]
    return max(0, min([held + min(free) // ranks, *allotted]))


def address_space() -> float:
    """Return the bytes that `ulimit -v` allows to each process."""
    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    return math.inf if limit == resource.RLIM_INFINITY else limit


def memory_held(pid: int) -> int:
    """Return a process's memory without mapped files, which the kernel can share or drop."""
    import psutil

    try:
        usage = psutil.Process(pid).memory_info()
    except psutil.Error:
        return 0
    return usage.rss - getattr(usage, "shared", 0)


def _slurm_memory(environment: Mapping[str, str]) -> list[int]:
    """Return the memory that SLURM allows to all our ranks on this node together."""
    cores = _setting(environment, "CPUS_ON_NODE") or _setting(environment, "CPUS_PER_TASK") or [1]
    sizes = _setting(environment, "MEM_PER_NODE")
    sizes += [cores[0] * size for size in _setting(environment, "MEM_PER_CPU")]
    # A job has only one of the two. The other came from the job that submitted it.
    return [2**20 * max(sizes)] if sizes else []


def _ranks_on_node(environment: Mapping[str, str]) -> int:
    """Count our ranks on this node. srun lists the counts node by node, as in 2(x3),1."""
    node = sum(_setting(environment, "NODEID"))
    listed = environment.get("SLURM_STEP_TASKS_PER_NODE", "")
    for ranks, nodes in re.findall(r"([0-9]+)(?:\(x([0-9]+)\))?", listed):
        node -= int(nodes or 1)
        if node < 0:
            return int(ranks) if int(ranks) > 1 and _is_a_rank(environment) else 1
    return 1


def _is_a_rank(environment: Mapping[str, str]) -> bool:
    """Tell a real rank from the shell of `srun --pty`, which has the node to itself."""
    from langcomp.runner.tasks import this_rank  # which loads HDF5, and a worker needs none

    with contextlib.suppress(InputError):
        return this_rank(environment).of > 1
    return False


def _setting(environment: Mapping[str, str], name: str) -> list[int]:
    return _positive(environment.get(f"SLURM_{name}", ""))


def _used_by(group: Path) -> int:
    """Return a cgroup's memory in use, without the file cache, which the kernel can drop."""
    used = _numbers(group / "memory.current") + _numbers(group / "memory.usage_in_bytes")
    statistics = _text(group / "memory.stat")
    prefix = "total_" if "total_" in statistics else ""  # version 1 counts subgroups apart
    cached = re.findall(
        rf"^{prefix}(?:active_file|inactive_file|slab_reclaimable) (\d+)", statistics, re.M
    )
    return max(0, sum(used) - sum(map(int, cached)))


def _control_groups(controller: str, root: Path) -> Iterator[Path]:
    """Find our cgroup and its ancestors, in version 1 or 2. Any of them may set the limit."""
    for line in _text(root / "proc/self/cgroup").splitlines():
        _, controllers, name = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            mount, own = (
                root / "sys/fs/cgroup" / (controllers and controller),
                Path(name.lstrip("/")),
            )
            yield from (mount / group for group in (own, *own.parents))


def _text(path: Path) -> str:
    with contextlib.suppress(OSError):
        return path.read_text()
    return ""


def _numbers(path: Path) -> list[int]:
    return _positive(_text(path))


def _positive(text: str) -> list[int]:
    """Keep the positive numbers. The values max, -1 and 0 all mean that there is no limit."""
    return [int(word) for word in text.split() if word.isdecimal() and int(word)]
