"""Which of the processes of `srun -n K` this one is."""

import contextlib
import os
from collections.abc import Mapping

from langcomp.config.plan import WHOLE, Shard
from langcomp.errors import InputError


def this_rank(environment: Mapping[str, str] = os.environ) -> Shard:
    """Find this process's rank among those of `srun`.

    It goes by the size of the step and not by SLURM_NTASKS, since a batch script with -n K is still
    one process.
    """
    rank, count = (environment.get(f"SLURM_{name}", "") for name in ("PROCID", "STEP_NUM_TASKS"))
    if count in ("", "1"):
        return WHOLE
    if not (rank.isdecimal() and count.isdecimal() and int(rank) < int(count)):
        raise InputError(
            f"SLURM_PROCID = {rank!r} is not one of SLURM_STEP_NUM_TASKS = {count!r} ranks. "
            "Give --shard K/N, or --no-slurm for the whole sweep."
        )
    return WHOLE if int(rank) == 0 and _is_alone(environment) else Shard(int(rank), int(count))


def _is_alone(environment: Mapping[str, str]) -> bool:
    """Recognise the shell of `srun --pty` and a job sent from a step, which look like rank 0."""
    import psutil

    if environment.get("SLURM_STEP_NUM_NODES") == "1" and environment.get("SLURM_GTIDS") == "0":
        return True
    with contextlib.suppress(psutil.Error, KeyError, ValueError):
        task = psutil.Process(int(environment["SLURM_TASK_PID"]))
        if "SLURM_PTY_PORT" in environment and task.terminal():
            return True
        return ".batch]" in "".join(psutil.Process(task.ppid()).cmdline())
    return False
