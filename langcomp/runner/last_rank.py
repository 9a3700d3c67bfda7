"""The ranks of `srun -n K` share a sweep, and the last of them to finish merges it."""

import contextlib

from langcomp.config.plan import Plan, Shard
from langcomp.messages import say
from langcomp.report import counted
from langcomp.store.atomic import write_text
from langcomp.store.merge import merge
from langcomp.store.output import Output, split_name, task_name
from langcomp.store.paths import WriteError


def merge_if_last(plan: Plan, output: Output, shard: Shard) -> None:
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
        say(f"As the last rank, merged {output.path}. It holds {held} {counted(len(plan), 'run')}.")
