"""One `run` command: find what is missing, do it, save it, and merge."""

import shlex
import time
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from langcomp import interrupt
from langcomp.config.plan import WHOLE, Plan, Shard
from langcomp.errors import InputError, LangcompError
from langcomp.messages import note, say, warn
from langcomp.report import counted, time_text
from langcomp.runner.execute import execute
from langcomp.runner.outcomes import Outcomes
from langcomp.runner.schedule import (
    Schedule,
    announce_size,
    forecast,
    plan_workers,
    report_skipped,
    share_of,
)
from langcomp.store import checkpoints, leases
from langcomp.store.hdf5 import UnreadableError
from langcomp.store.merge import merge, refuse_other_work, set_aside
from langcomp.store.output import Inventory, Output, is_same_config, task_name
from langcomp.store.pieces import PieceWriter
from langcomp.version import __version__

_ADVICE = "Choose another file with -o, or move this one away with `langcomp run --set-aside`."


def inspect(plan: Plan, output: Output, shard: Shard = WHOLE) -> Inventory:
    """Return what the output holds already, and refuse it if some belongs to another plan."""
    try:
        inventory = output.survey(plan, shard, thorough=shard == WHOLE)
    except UnreadableError as error:
        raise UnreadableError(f"{error}. It was left as it is. {_ADVICE}") from None
    refuse_other_work(output, inventory, f"It was left as it is. {_ADVICE}")
    return inventory


def run_sweep(
    plan: Plan,
    output: Output,
    shard: Shard,
    workers: int | None,
    may_set_aside: bool = False,
    reuse: Sequence[Path] = (),
) -> None:
    refuse_setting_aside(shard, may_set_aside)
    interrupt.advise("Finished runs are saved; the same command goes on from there.")
    if _is_finished(plan, output):
        say(f"Nothing to do: {output.path} holds all {counted(len(plan), 'run')}.")
        return
    began = time.monotonic()
    with leases.working(output.parts, plan.digest, task_name(shard)):
        inventory = _take_over(plan, output, shard, may_set_aside)
        inventory.report_damage()
        share = share_of(plan, shard)
        runs = share[~np.isin(share, inventory.numbers)]
        for source in reuse if len(runs) else ():
            output.start(plan)
            runs = _copy_runs(source, plan, output, runs)
        schedule = plan_workers(plan, runs, workers) if len(runs) else None
        output.start(plan)
        found, skipped = _take_up_checkpoints(output, inventory), 0
        if schedule:
            saved = found.serving(plan, schedule.runs)
            skipped = _run(inventory, output, shard, schedule, saved, len(share) - len(runs))
        if shard != WHOLE:
            command = shlex.join(["langcomp", "merge", str(output.path)])
            held = counted(len(share) - skipped, "run")
            say(f"Shard {shard} has its {held}. To gather the shards: {command}")
            return
        written = len(merge(output, plan).numbers)
        if written < len(plan) - skipped:
            raise LangcompError(f"pieces in {output.parts} were lost meanwhile; run this again")
    elapsed = time_text(time.monotonic() - began)
    rest = f"; {skipped:,} did not fit in memory" if skipped else ""
    say(f"Wrote {counted(written, 'run')} to {output.path} in {elapsed}{rest}.")


def refuse_setting_aside(shard: Shard, wanted: bool) -> None:
    if wanted and shard != WHOLE:
        raise InputError("--set-aside cannot go with a shard, since the others share the output")


def _is_finished(plan: Plan, output: Output) -> bool:
    """Tell whether the output is complete. This writes nothing, so it works in an archive."""
    try:
        if output.parts.exists() or not output.path.exists():
            return False
        inventory = inspect(plan, output)
    except (InputError, OSError):
        return False
    return inventory.complete and is_same_config(inventory.merged_plan, plan)


def _take_over(plan: Plan, output: Output, shard: Shard, may_set_aside: bool) -> Inventory:
    try:
        return inspect(plan, output, shard)
    except InputError:
        if not may_set_aside:
            raise
    set_aside(output, plan)
    return inspect(plan, output, shard)


def _copy_runs(source: Path, plan: Plan, output: Output, wanted: np.ndarray) -> np.ndarray:
    """Take what another file has of these runs, and return the numbers of the rest."""
    other = Output(source)
    if not (other.path.exists() or other.parts.exists()):
        note(f"{source} does not exist, so there is nothing to reuse from it.")
        return wanted
    found = other.survey(plan, thorough=True)
    versions = found.runs.columns["provenance"]["version"]
    usable = np.isin(found.numbers, wanted) & (versions == __version__.encode())
    if usable.any():
        PieceWriter(output, plan, WHOLE).save_runs(found.runs.take(usable))
        say(f"Took {counted(int(usable.sum()), 'run')} from {source}.")
    else:
        note(f"{source} has none of the missing runs, as made by this version.")
    return np.setdiff1d(wanted, found.numbers[usable])


def _take_up_checkpoints(output: Output, inventory: Inventory) -> checkpoints.Survey:
    plan = inventory.plan
    found = checkpoints.survey(output.parts, plan)
    for path, fault in found.unusable.items():
        checkpoints.warn_of(fault)
        checkpoints.remove(path)
    if found.strays:
        warn(
            f"{output.parts} has {counted(len(found.strays), 'checkpoint')} of another "
            "sweep, which will be removed when this one is complete."
        )
    needed = plan.simulation_of(inventory.missing if found.done else [])
    for simulation in np.setdiff1d(list(found.done), needed):
        checkpoints.remove(checkpoints.path_of(output.parts, plan, int(simulation)))
    return found


def _run(
    inventory: Inventory,
    output: Output,
    shard: Shard,
    schedule: Schedule,
    saved: dict[int, float],
    there: int,
) -> int:
    """Make the scheduled runs, and return how many draws were skipped for lack of memory."""
    plan = inventory.plan
    outcomes = Outcomes(plan, output, shard, schedule, saved)
    report_skipped(plan, schedule.too_large)
    if len(schedule.runs):
        _warn_of_other_versions(inventory, output)
        kept = f"; {there:,} are there already" if there else ""
        resumed = f"; {len(saved):,} will go on from a checkpoint" if saved else ""
        say(f"Starting {forecast(plan, schedule, saved)}{kept}{resumed}.")
        announce_size(plan, output.path)
    execute(plan, schedule, outcomes, output.parts)
    failures = {run: it for run, it in outcomes.failures.items() if run not in schedule.too_large}
    if not all(plan.sampled and failure.lacked_memory for failure in failures.values()):
        heading = f"{counted(len(failures), 'run')} failed:"
        advice = "The others are saved; the same command tries the failed ones again."
        raise LangcompError("\n".join([heading, *plan.listing(sorted(failures), failures), advice]))
    report_skipped(plan, failures)
    return len(outcomes.failures)


def _warn_of_other_versions(inventory: Inventory, output: Output) -> None:
    if others := [version for version in inventory.runs.versions if version != __version__]:
        warn(
            f"{output.path} holds runs made by langcomp {', '.join(others)}, and this is "
            f"{__version__}. They are kept, but a seed may give other results in another version. "
            "Use another -o for a file of one version."
        )
