"""One `run` command: find what is missing, do it, save it, and merge."""

import shlex
import time

from langcomp import interrupt
from langcomp.errors import InputError, LangcompError
from langcomp.models.base import Result
from langcomp.plan import WHOLE, Plan, Shard
from langcomp.report import counted, say, time_text
from langcomp.runner.budget import Budget, fit, forecast
from langcomp.runner.pool import Pool
from langcomp.runner.progress import Progress
from langcomp.store import leases
from langcomp.store.hdf5 import UnreadableError
from langcomp.store.merge import merge, refuse_other_work, set_aside
from langcomp.store.output import Holdings, Output, is_same_config, task_name
from langcomp.store.pieces import PieceWriter

SAVE_EVERY_SECONDS = 2.0
_ADVICE = "Choose another file with -o, or move this one away with `langcomp run --set-aside`."


def inspect(plan: Plan, output: Output, shard: Shard = WHOLE) -> Holdings:
    """What the output holds already, provided that all of it belongs to this plan."""
    try:
        holdings = output.survey(plan, shard, thorough=shard == WHOLE)
    except UnreadableError as error:
        raise UnreadableError(f"{error}. It was left as it is. {_ADVICE}") from None
    refuse_other_work(output, holdings, f"It was left as it is. {_ADVICE}")
    return holdings


def run_sweep(
    plan: Plan, output: Output, shard: Shard, workers: int | None, may_set_aside: bool = False
) -> None:
    interrupt.advise("Finished runs are saved; the same command goes on from there.")
    if _is_finished(plan, output):
        say(f"Nothing to do: {output.path} holds all {counted(len(plan), 'run')}.")
        return
    began = time.monotonic()
    with leases.working(output.parts, plan.digest, task_name(shard)):
        holdings = _take_over(plan, output, shard, may_set_aside)
        holdings.report_damage()
        share = plan.shares(shard.of)[shard.number]
        runs = holdings.lacking(share)
        budget = fit(plan, runs, workers) if runs else None
        output.start(plan)
        if budget:
            kept = f"; {len(share) - len(runs):,} are there already" if runs != share else ""
            say(f"Starting {forecast(plan, runs, budget.workers)}{kept}.")
            _raise_failures(plan, _execute(plan, runs, budget, PieceWriter(output, plan, shard)))
        if shard != WHOLE:
            command = shlex.join(["langcomp", "merge", str(output.path)])
            say(f"Shard {shard} has its {counted(len(share), 'run')}. After all shards: {command}")
            return
        if not merge(output, plan).complete:
            raise LangcompError(f"pieces in {output.parts} were lost meanwhile; run this again")
    elapsed = time_text(time.monotonic() - began)
    say(f"Wrote {counted(len(plan), 'run')} to {output.path} in {elapsed}.")


def _is_finished(plan: Plan, output: Output) -> bool:
    """Needs no lease, so it also works in a read-only archive."""
    try:
        if output.parts.exists() or not output.path.exists():
            return False
        holdings = inspect(plan, output)
    except (InputError, OSError):
        return False
    return holdings.complete and is_same_config(holdings.merged_plan, plan)


def _take_over(plan: Plan, output: Output, shard: Shard, may_set_aside: bool) -> Holdings:
    try:
        return inspect(plan, output, shard)
    except InputError:
        if not may_set_aside:
            raise
    set_aside(output, plan)
    return inspect(plan, output, shard)


def _execute(plan: Plan, runs: list[int], budget: Budget, writer: PieceWriter) -> dict[int, str]:
    """Returns the reason for each run that failed."""
    total = sum(plan.cost(run).seconds for run in runs)
    unsaved: dict[int, Result] = {}
    failures: dict[int, str] = {}
    ended, seconds, noted, saved_at, over = 0, 0.0, 0, time.monotonic(), False
    with interrupt.postponed():
        pool, progress = Pool(plan, runs, *budget), Progress(len(runs))
        try:
            while not over:
                if over := pool.wait(0.1) or interrupt.is_pending():
                    pool.stop()
                for run, outcome in pool.collect().items():
                    ended, seconds = ended + 1, seconds + plan.cost(run).seconds
                    if isinstance(outcome, str):
                        failures[run] = outcome
                    else:
                        unsaved[run] = outcome
                progress.show(ended, (seconds + pool.seconds_under_way()) / total)
                if over or time.monotonic() - saved_at > SAVE_EVERY_SECONDS:
                    if unsaved:
                        writer.save(unsaved)
                    if len(failures) > noted:
                        writer.note_failures(failures)
                    unsaved, noted, saved_at = {}, len(failures), time.monotonic()
        finally:
            pool.stop()
            progress.close()
    return failures


def _raise_failures(plan: Plan, failures: dict[int, str]) -> None:
    if failures:
        heading = f"{counted(len(failures), 'run')} failed:"
        advice = "The others are saved; the same command tries the failed ones again."
        raise LangcompError("\n".join([heading, *plan.listing(sorted(failures), failures), advice]))
