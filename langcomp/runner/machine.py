"""The cores and memory that this process may really use."""

import contextlib
import os
import re
import resource
from collections.abc import Iterator, Mapping
from pathlib import Path

_ROOT = Path("/")


def usable_cores(environment: Mapping[str, str] = os.environ, root: Path = _ROOT) -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    limits = [len(affinity(0)) if affinity else os.cpu_count() or 1, *_slurm_cores(environment)]
    for group in _control_groups("cpu", root):
        version_1 = _numbers(group / "cpu.cfs_quota_us") + _numbers(group / "cpu.cfs_period_us")
        if len(quota := _numbers(group / "cpu.max") or version_1) == 2:
            limits.append(-(-quota[0] // quota[1]))
    return max(1, min(limits))


def usable_memory(environment: Mapping[str, str] = os.environ, root: Path = _ROOT) -> int:
    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    if free := re.search(r"MemAvailable: *(\d+) kB", _text(root / "proc/meminfo")):
        limits.append(1024 * int(free[1]))
    for group in _control_groups("memory", root):
        limits += _numbers(group / "memory.max") + _numbers(group / "memory.limit_in_bytes")
    cores = min(_slurm_cores(environment), default=1)
    for variable, copies in (("SLURM_MEM_PER_NODE", 1), ("SLURM_MEM_PER_CPU", cores)):
        limits += [2**20 * copies * size for size in _positive(environment.get(variable, ""))]
    return min(*limits, *_positive(str(resource.getrlimit(resource.RLIMIT_AS)[0])), 2**63)


def _slurm_cores(environment: Mapping[str, str]) -> list[int]:
    return _positive(
        environment.get("SLURM_CPUS_PER_TASK") or environment.get("SLURM_CPUS_ON_NODE", "")
    )


def _control_groups(controller: str, root: Path) -> Iterator[Path]:
    """Our cgroup and its ancestors, any of which may set the limit; in version 1 or 2."""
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
    """Leaves out the ways to say "no limit": max, -1 and 0."""
    return [int(word) for word in text.split() if word.isdecimal() and int(word)]
