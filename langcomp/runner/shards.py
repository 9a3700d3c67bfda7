"""Run this process's share of a sweep: all of it, a shard that was named, or what SLURM implies."""

import contextlib
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from langcomp.config.plan import WHOLE, Plan, Shard
from langcomp.errors import InputError
from langcomp.messages import note, say
from langcomp.report import counted
from langcomp.runner.run import run_sweep
from langcomp.runner.tasks import Task, note_array, shards_of, this_rank, this_task
from langcomp.store.atomic import write_text
from langcomp.store.merge import merge
from langcomp.store.output import Output, split_name, task_name
from langcomp.store.paths import WriteError
from langcomp.version import __version__

FROM_SLURM = "slurm"
_MOST_SHARDS = 100_000


class Share(NamedTuple):
    shards: list[Shard]  # to be run in turn
    task: Task | None = None
    rank: Shard = WHOLE


def find_share(plan: Plan, output: Output, shard: str | None) -> Share:
    """Find what to run. `shard` is "K/N", "slurm" for this task's share, or None for all."""
    if shard is None:
        return Share([WHOLE])
    share = _from_slurm(plan, output) if shard == FROM_SLURM else Share([read_shard(shard)])
    last = share.shards[-1]
    started = None if last == WHOLE else output.started()
    if started and started.version != __version__:
        note(
            f"langcomp {started.version} began this sweep, and split it into shards differently. "
            f"Run all {last.of:,} shards again; each does only what is missing."
        )
    return share


def read_shard(text: str) -> Shard:
    found = re.fullmatch(r"\s*([0-9]{1,9})\s*/\s*([0-9]{1,9})\s*", text)
    if not found or not int(found[1]) < int(found[2]) <= _MOST_SHARDS:
        raise InputError(
            f"the shard {text!r} must be K/N, with K from 0 to N - 1 and N up to {_MOST_SHARDS:,}"
        )
    return Shard(int(found[1]), int(found[2]))


def is_one_of_several() -> bool:
    """Tell whether SLURM started this process as a task of an array or as one of several ranks."""
    try:
        return this_task() is not None or this_rank() != WHOLE
    except InputError:
        return True


def _from_slurm(plan: Plan, output: Output) -> Share:
    task, rank = this_task(), this_rank()
    shards = shards_of(task, rank, plan, output) if task else [rank]
    who = [f"array task {task.number}"] if task else []
    who += [f"rank {rank.number} of {rank.of}"] if rank != WHOLE else []
    if who:
        taken = ", then ".join(map(str, shards))
        say(f"SLURM {', '.join(who)} takes shard {taken}; --no-slurm turns this off.")
    return Share(shards, task, rank)


def run_share(
    plan: Plan,
    output: Output,
    share: Share,
    workers: int | None,
    set_aside: bool = False,
    reuse: Sequence[Path] = (),
) -> None:
    if share.task:
        note_array(share.task, share.rank.of, plan, output)
    for shard in share.shards:
        run_sweep(plan, output, shard, workers, set_aside, reuse)
        if share.rank != WHOLE:
            _merge_if_last(plan, output, shard)


def _merge_if_last(plan: Plan, output: Output, shard: Shard) -> None:
    """Merge if all ranks have finished. Each notes its end first, so the last one sees them all."""
    if not output.parts.is_dir():  # all is merged already
        return
    split = split_name(plan)
    with contextlib.suppress(WriteError):  # another command's merge may be clearing the folder
        write_text(output.parts / f"{split}.{task_name(shard)}.done", "")
    if len(list(output.parts.glob(f"{split}.*of{shard.of}.done"))) == shard.of:
        inventory = merge(output, plan)
        inventory.report_damage()
        held = "all" if inventory.complete else f"only {len(inventory.numbers):,} of"
        say(
            f"This process finished last, so it merged {output.path}. "
            f"It holds {held} {counted(len(plan), 'run')}."
        )
