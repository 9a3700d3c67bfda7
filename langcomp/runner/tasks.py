"""Which shards a task of the user's own job array, or a rank of `srun -n K`, should run.

SLURM tells a task the array's first and last index, its step and its size, but does not list the
indices. So a task can work out its place among the others only if they are evenly spaced.

An evenly spaced array splits the whole sweep among its tasks, and so makes every missing run, even
if it is a part of an earlier array that was submitted again. The tasks of a list such as 3,7 can
only repeat the tasks with those numbers in an earlier array. For that purpose, each evenly spaced
array leaves a note of its indices beside the pieces.
"""

import contextlib
import os
from collections.abc import Mapping
from typing import NamedTuple

from langcomp.config.plan import WHOLE, Plan, Shard
from langcomp.errors import InputError, LangcompError
from langcomp.store.atomic import write_text
from langcomp.store.output import Output, split_name
from langcomp.store.paths import check_replaceable

_WAYS_OUT = (
    "Use a range such as --array=0-9, or give --shard K/N, or --no-slurm for the whole sweep."
)


class Task(NamedTuple):
    number: int
    first: int
    last: int
    step: int  # of one range only, if the array is a list of several
    size: int

    @property
    def span(self) -> range | None:
        """Return the array's indices, if they seem evenly spaced."""
        span = range(self.first, self.last + 1, max(self.step, 1))
        fits = len(span) == self.size and self.last in span and self.number in span
        return span if fits else None


def this_task(environment: Mapping[str, str] = os.environ) -> Task | None:
    if not environment.get("SLURM_ARRAY_TASK_ID"):
        return None
    given = {"SLURM_ARRAY_TASK_STEP": "1", **environment}
    names = [f"SLURM_ARRAY_TASK_{part}" for part in ("ID", "MIN", "MAX", "STEP", "COUNT")]
    lacking = [name for name in names if not given.get(name, "").isdecimal()]
    if lacking:
        raise InputError(f"this is a SLURM array task, but {lacking[0]} is no number. {_WAYS_OUT}")
    task = Task(*(int(given[name]) for name in names))
    if not task.first <= task.number <= task.last:
        raise InputError(f"SLURM task {task.number} is outside its array {task.first}-{task.last}")
    return task


def shards_of(task: Task, rank: Shard, plan: Plan, output: Output) -> list[Shard]:
    """Return the shards for one rank of an array task. Each rank has its own."""
    arrays = [task.span] if task.span else []
    # 1-3:2,4,7 looks just like 1-7:2, and so has to be taken both ways.
    if not task.span or (task.step > 1 and task.size > 2):
        earlier = _earlier_array(task, rank.of, plan, output)
        arrays = [earlier, *arrays] if earlier and earlier not in arrays else arrays
    if not arrays:
        raise InputError(
            f"task {task.number} cannot tell its share of the sweep. An array that is a list of "
            "indices repeats those tasks of an earlier array, but this sweep has no such array "
            f"with the same langcomp release and number of processes per task. {_WAYS_OUT}"
        )
    return [
        Shard(array.index(task.number) * rank.of + rank.number, len(array) * rank.of)
        for array in arrays
    ]


def note_array(task: Task, ranks: int, plan: Plan, output: Output) -> None:
    span = task.span
    if span and len(span) > 1:
        name = f"{split_name(plan)}.{ranks}.{span.start}-{span.stop}-{span.step}.array"
        with contextlib.suppress(OSError, LangcompError):  # the run itself reports these
            check_replaceable(output.path)
            if output.parts.exists() or not output.survey(plan).complete:
                write_text(output.parts / name, "")


def _earlier_array(task: Task, ranks: int, plan: Plan, output: Output) -> range | None:
    noted = sorted(output.parts.glob(f"{split_name(plan)}.{ranks}.*.array"))
    arrays = [range(*map(int, path.name.split(".")[2].split("-"))) for path in noted]
    members = {task.first, task.last, task.number}
    fitting = [array for array in arrays if all(member in array for member in members)]
    return max(fitting, key=len, default=None)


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
