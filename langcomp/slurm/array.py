"""Which shard a task of the user's own job array should run.

SLURM tells a task the array's first and last index, step and size, but not its members. That fixes
a task's rank only if the array is evenly spaced. Such an array, even a resubmitted part of an
earlier one, splits the whole sweep anew and so fills every hole. A list such as 3,7 can only repeat
those tasks of an earlier array, whose shape is noted beside the pieces.
"""

import contextlib
import os
from collections.abc import Mapping
from typing import NamedTuple

from langcomp.errors import InputError
from langcomp.plan import Plan, Shard
from langcomp.store.output import Output, split_name

_WAYS_OUT = (
    "Use a range such as --array=0-9, or give --shard K/N, or --no-slurm for the whole sweep."
)


class Task(NamedTuple):
    number: int
    span: range  # from the array's first index to its last
    evenly_spaced: bool


def this_task(environment: Mapping[str, str] = os.environ) -> Task | None:
    if not environment.get("SLURM_ARRAY_TASK_ID"):
        return None
    given = {"SLURM_ARRAY_TASK_STEP": "1", **environment}
    names = [f"SLURM_ARRAY_TASK_{part}" for part in ("ID", "MIN", "MAX", "STEP", "COUNT")]
    if lacking := [name for name in names if not given.get(name, "").isdecimal()]:
        raise InputError(f"this is a SLURM array task, but {lacking[0]} is no number. {_WAYS_OUT}")
    number, first, last, step, count = (int(given[name]) for name in names)
    span = range(first, last + 1, max(step, 1))
    if number not in span:
        raise InputError(f"SLURM task {number} lies outside its array {first}-{last}:{step}")
    return Task(number, span, len(span) == count)


def shard_of(task: Task, plan: Plan, output: Output) -> Shard:
    array = task.span if task.evenly_spaced else _earlier_array(task, plan, output)
    return Shard(array.index(task.number), len(array))


def note_array(task: Task, plan: Plan, output: Output) -> None:
    span = task.span
    if task.evenly_spaced and len(span) > 1:
        with contextlib.suppress(OSError):  # the run itself reports a folder it cannot write
            output.parts.mkdir(parents=True, exist_ok=True)
            (
                output.parts / f"{split_name(plan)}.{span.start}-{span.stop}-{span.step}.array"
            ).touch()


def _earlier_array(task: Task, plan: Plan, output: Output) -> range:
    noted = sorted(output.parts.glob(f"{split_name(plan)}.*.array"))
    arrays = [range(*map(int, path.name.split(".")[1].split("-"))) for path in noted]
    members = {task.span[0], task.span[-1], task.number}
    if fitting := [array for array in arrays if all(member in array for member in members)]:
        return max(fitting, key=len)
    raise InputError(
        "this SLURM array is a list of indices, and no earlier array of this sweep contains them, "
        f"so task {task.number} cannot tell its share. {_WAYS_OUT}"
    )
