"""One `run` command: find what is missing, do it, save it, and merge."""

import contextlib
import time
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from langcomp import interrupt
from langcomp.config.plan import WHOLE, Plan, Shard
from langcomp.errors import InputError, LangcompError
from langcomp.messages import listening, note, say, warn, without_repeats
from langcomp.model_api.companions import note_companions, warn_of_changed_companions
from langcomp.report import command_on, counted, time_text
from langcomp.runner.outcomes import Outcomes
from langcomp.runner.pool import Pool
from langcomp.runner.progress import Progress
from langcomp.runner.schedule import (
    Schedule,
    announce_size,
    forecast,
    plan_workers,
    report_skipped,
    share_of,
)
from langcomp.store import checkpoints, leases, older
from langcomp.store.hdf5 import UnreadableError
from langcomp.store.merge import merge, origin_of, refuse_other_work, set_aside
from langcomp.store.output import Inventory, Output, is_same_config, task_name
from langcomp.store.pieces import PieceWriter
from langcomp.version import __version__

_ANSWER_SECONDS = 0.5  # a worker that is silent for longer is starting or compiling
_LONGEST_SAVING_SECONDS = 300
_LONG_RUN_SECONDS = 30  # then the progress names a run, in case it hangs
_ADVICE = "Choose another file with -o, or move this one away with `langcomp run --set-aside`."


class RunsFailedError(LangcompError):
    """Some runs failed. All were tried, and the others are saved."""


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
    title: str = "",
) -> None:
    """Make the runs of a shard that the output lacks. For a whole sweep, also merge them.

    Runs are first copied from the files in `reuse`. With `may_set_aside`, an output that holds
    another sweep is moved away, and not refused. A sweep with a `title` is one step of several,
    and reports on itself in a single line.
    """
    refuse_setting_aside(shard, may_set_aside)
    interrupt.advise("Finished runs are saved; the same command goes on from there.")
    if _is_finished(plan, output):
        say(f"{title or 'Nothing to do'}: {output.path} holds all {counted(len(plan), 'run')}.")
        return
    began = time.monotonic()
    with leases.working(output.parts, plan.digest, task_name(shard)) as lease:
        inventory = _take_over(plan, output, shard, may_set_aside)
        inventory.report_damage()
        share = share_of(plan, shard)
        runs = share[~np.isin(share, inventory.numbers)]
        for source in reuse if len(runs) else ():
            output.start(plan)
            runs = _copy_runs(source, plan, output, runs)
        schedule = plan_workers(plan, runs, workers) if len(runs) else None
        if schedule:
            warn_of_differences(inventory, output)
        output.start(plan)
        found, skipped = _take_up_checkpoints(output, inventory), 0
        if schedule:
            saved = found.serving(plan, schedule.runs)
            _announce(inventory, output, schedule, saved, len(share) - len(runs), title)
            outcomes = Outcomes(plan, output, shard, schedule, saved)
            # Once a failure is known, the same command means that every run is to be tried.
            outcomes.may_give_up = not (len(inventory.numbers) or output.failures(inventory))
            _execute(plan, schedule, outcomes, lease)
            skipped = _report_failures(plan, schedule, outcomes)
        if shard != WHOLE:
            command = command_on("merge", output.path)
            held = counted(len(share) - skipped, "run")
            say(f"Shard {shard} has finished its {held}. To gather the shards: {command}")
            return
        written = len(merge(output, plan).numbers)
        if written < len(plan) - skipped:
            raise LangcompError(f"pieces in {output.parts} were lost meanwhile; run this again")
    elapsed = time_text(time.monotonic() - began)
    rest = f"; {skipped:,} did not fit in memory" if skipped else ""
    if not title:
        say(f"Wrote {counted(written, 'run')} to {output.path} in {elapsed}{rest}.")
    elif not schedule:
        say(f"{title}: {output.path} holds all {counted(written, 'run')}.")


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
        return np.setdiff1d(wanted, found.numbers[usable])
    if np.isin(found.numbers, wanted).any():
        made_by = " or ".join(found.runs.other_versions)
        cause = f"they were made by langcomp {made_by}, whose random numbers may differ"
    elif found.strays:
        cause = f"it holds runs {origin_of(found.strays[0], plan)}"
    else:
        cause = "it has none that are missing here"
    note(f"no runs are taken from {source}, since {cause}.")
    return wanted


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


def _announce(
    inventory: Inventory,
    output: Output,
    schedule: Schedule,
    saved: dict[int, float],
    there: int,
    title: str,
) -> None:
    plan = inventory.plan
    report_skipped(plan, schedule.too_large)
    if len(schedule.runs):
        kept = f"; {there:,} are there already" if there else ""
        resumed = f"; {len(saved):,} will go on from a checkpoint" if saved else ""
        opening = f"{title}:" if title else "Starting"
        say(f"{opening} {forecast(plan, schedule, saved)}{kept}{resumed}.")
        announce_size(plan, output.path)


def _execute(plan: Plan, schedule: Schedule, outcomes: Outcomes, lease: Path) -> None:
    """Keep the pool at work until the runs have ended, or we are told to stop."""

    def timed_forecast() -> float | None:
        return pool.stopwatch.seconds_left(pool.under_way())

    time_left = None if schedule.is_predictable else timed_forecast
    with (
        interrupt.postponed(),
        contextlib.closing(
            Progress(len(schedule.runs), outcomes.fraction(), time_left)
        ) as progress,
        contextlib.closing(Pool(plan, schedule, outcomes, lease.parent)) as pool,
        listening(progress.tell),
        without_repeats(),
    ):
        note_at = time.monotonic() + leases.HEARTBEAT_SECONDS / 2
        try:
            while not interrupt.is_pending() and pool.dispatch():
                outcomes.save_if_due()
                pool.listen()
                under_way = pool.under_way()
                remark = _on_longest(plan, under_way)
                progress.show(outcomes.ended, outcomes.fraction(), remark, pool.is_compiling)
                if time.monotonic() > note_at:
                    leases.note_runs(lease, under_way)
                    note_at = time.monotonic() + leases.HEARTBEAT_SECONDS
        except (KeyboardInterrupt, SystemExit):  # from a handler of someone else's program
            outcomes.save()
            raise
        if pool.busy:
            _stop(pool, outcomes)
            if kept := outcomes.kept():
                say(f"Kept the state of {counted(kept, 'unfinished run')}.")
        outcomes.save()
        pool.check_repeats()


def _on_longest(plan: Plan, under_way: dict[int, float]) -> str:
    if max(under_way.values(), default=0) < _LONG_RUN_SECONDS:
        return ""
    run = max(under_way, key=lambda run: under_way[run])
    return f"; {plan.describe(run)} has taken {time_text(under_way[run])}"


def _stop(pool: Pool, outcomes: Outcomes) -> None:
    """After a signal, save the finished runs, and give the workers time to write checkpoints."""
    for worker in pool.busy:
        pool.halt(worker)
    outcomes.save()  # at once, in case SIGKILL comes before the checkpoints are written
    began = time.monotonic()
    while pool.busy and not interrupt.is_urgent():
        saving = any(worker.savable for worker in pool.busy)
        if time.monotonic() - began > (_LONGEST_SAVING_SECONDS if saving else _ANSWER_SECONDS):
            break
        pool.listen()
        outcomes.save_if_due()


def _report_failures(plan: Plan, schedule: Schedule, outcomes: Outcomes) -> int:
    """Raise if any run failed. Return how many draws were skipped for lack of memory."""
    failures = {
        run: failure for run, failure in outcomes.failures.items() if run not in schedule.too_large
    }
    if all(plan.sampled and failure.lacked_memory for failure in failures.values()):
        report_skipped(plan, failures)
        return len(outcomes.failures)
    listed, count = plan.listing(sorted(failures), failures), counted(len(failures), "run")
    untried = len(schedule.runs) - outcomes.ended
    if untried:
        raise LangcompError(
            f"the model failed in all {count} that were tried, so the other {untried:,} were "
            f"left; the same command tries them all. The first:\n{listed[0]}"
        )
    advice = "The others are saved; the same command tries the failed ones again."
    raise RunsFailedError("\n".join([f"{count} failed:", *listed, advice]))


def warn_of_differences(inventory: Inventory, output: Output) -> None:
    """Say what may make new runs differ from the stored ones, or from those that are expected."""
    others = inventory.runs.other_versions
    if others:
        warn(
            f"{output.path} holds runs made by langcomp {', '.join(others)}, and this is "
            f"{__version__}. They are kept, but a seed may give other results in another version. "
            "Use another -o for a file of one version."
        )
    now = inventory.plan.model.source
    if not now:
        return
    note_companions(now)
    expected = set(now.companions)  # a frozen model may have been read long ago
    stored_plan = inventory.merged_plan or output.started_plan()
    before = stored_plan.model.source if stored_plan else None
    if before and len(inventory.numbers):
        expected.update(before.companions)
        for caveat in older.caveats_on_extending(before, now, others):
            warn(caveat)
    warn_of_changed_companions(replace(now, companions=tuple(expected)))
