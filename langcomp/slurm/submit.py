"""One `submit` command: find the tasks that have runs left, send them, and perhaps wait."""

from collections.abc import Iterator

import numpy as np

from langcomp import interrupt
from langcomp.config.plan import Plan
from langcomp.errors import LangcompError
from langcomp.messages import say
from langcomp.report import command_on, counted, memory_text, time_text
from langcomp.runner.machine import slowness
from langcomp.runner.run import inspect, warn_of_differences
from langcomp.runner.schedule import BASE_MEMORY
from langcomp.runner.status import status_of
from langcomp.slurm.options import Options
from langcomp.slurm.scripts import Submission
from langcomp.store import leases
from langcomp.store.merge import merge
from langcomp.store.output import Output
from langcomp.store.paths import check_replaceable


def submit_sweep(
    plan: Plan,
    target: Output,
    tasks: int,
    at_once: int | None,
    options: Options,
    wait: bool,
    dry_run: bool,
) -> Iterator[str]:
    """Submit a sweep, and yield the text to print: a dry run's scripts, or the final status."""
    tasks = min(tasks, len(np.unique(plan.simulation_of(np.arange(len(plan))))))
    inventory = inspect(plan, target)
    inventory.report_damage()
    shares = [inventory.lacking(share) for share in plan.shares(tasks)]
    wanted = [task for task, share in enumerate(shares) if share]
    if not wanted:
        if target.parts.is_dir() and not dry_run:
            merge(target, plan)
        say(f"Nothing to submit: {target.path} has all {counted(len(plan), 'run')}.")
        return
    check_replaceable(target.path)
    submission = Submission(plan, target, tasks, wanted, at_once, options)
    warn_of_differences(inventory, target)
    _announce(plan, [shares[task] for task in wanted])
    if dry_run:
        yield submission.preview()
        return
    with leases.working(target.parts, plan.digest, "submit"):
        earlier = submission.still_queued()
        if not earlier:
            target.start(plan)
        array = earlier or submission.send_array()
    progress = command_on("status", target.path)
    interrupt.advise(f"The jobs go on; see {progress}")
    if earlier:
        say(
            f"Array {array} is queued already for this sweep, so nothing was submitted. To follow "
            f"it: {progress}. To submit anew, first: {array.cancellation}"
        )
        if wait:
            array.wait()
            merge(target, plan)
    else:
        say(f"Submitted array {array}. Its logs are in {submission.logs}.")
        merge_job = submission.send_merge(array, wait)
        if not wait:
            say(f"Submitted merge job {merge_job} behind it. To follow them: {progress}")
    if not wait:
        return
    status = status_of(target.path)
    yield from (f"{line}\n" for line in status.lines)
    if not status.finished:
        raise LangcompError(f"the jobs ended with work left; their logs are in {submission.logs}")


def _announce(plan: Plan, shares: list[list[int]]) -> None:
    runs = [run for share in shares for run in share]
    work = f"{counted(len(runs), 'run')} in {counted(len(shares), 'task')}."
    if not plan.model.cost_function:
        say(f"{work} The model has no cost function, so time one run before you set --time.")
        return
    longest = time_text(slowness() * max(plan.seconds(share).sum() for share in shares))
    memory = memory_text(BASE_MEMORY + plan.cost(runs, "memory").max())
    needs = f"roughly {longest} and {memory}"
    if plan.may_stop(runs).any():
        least = memory_text(BASE_MEMORY + plan.least_memory(runs).max())
        needs = f"at most about {longest} and {memory}"
        needs += f", or as little as {least} if its runs stop early" if least != memory else ""
    say(f"{work} On one core like this machine's, a task needs {needs}.")
