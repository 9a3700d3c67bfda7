"""What `run --dry-run` prints."""

from collections.abc import Iterator

import numpy as np

from langcomp.config.plan import Plan, Shard
from langcomp.errors import InputError
from langcomp.messages import say
from langcomp.report import aligned, counted, memory_text, time_text, value_text
from langcomp.runner.machine import slowness
from langcomp.runner.run import inspect, refuse_setting_aside
from langcomp.runner.schedule import (
    BASE_MEMORY,
    announce_size,
    forecast,
    plan_workers,
    report_skipped,
    share_of,
)
from langcomp.store import checkpoints
from langcomp.store.output import Output

_LONGEST_LISTING, _AT_EACH_END = 1000, 10


def preview(
    plan: Plan, output: Output, shard: Shard, workers: int | None, may_set_aside: bool
) -> Iterator[str]:
    refuse_setting_aside(shard, may_set_aside)
    share = runs = share_of(plan, shard)
    try:
        runs = share[~np.isin(share, inspect(plan, output, shard).numbers)]
    except InputError:
        if not may_set_aside:
            raise
        say(f"{output.path} would be set aside. Any runs that it shares would be reused.")
    saved = checkpoints.survey(output.parts, plan).serving(plan, runs)
    yield _listing(plan, share, runs, saved)
    if not len(runs):
        say(f"Nothing to do: {output.path} holds these {counted(len(share), 'run')}.")
        return
    schedule = plan_workers(plan, runs, workers)
    report_skipped(plan, schedule.too_large)
    if len(schedule.runs):
        say(f"Would start {forecast(plan, schedule, saved)}, for {output.path}.")
        announce_size(plan, output.path)


def _listing(plan: Plan, share: np.ndarray, runs: np.ndarray, saved: dict[int, float]) -> str:
    listed = share
    if len(share) > _LONGEST_LISTING:
        extremes = [share[plan.cost(share, name).argmax()] for name in ("seconds", "memory")]
        listed = np.unique([*share[:_AT_EACH_END], *share[-_AT_EACH_END:], *extremes])
        say(f"Of {len(share):,} runs, these are the first, the last, the longest and the largest.")
    columns = {"run": listed.tolist()}
    columns |= {name: [plan.values(run)[name] for run in columns["run"]] for name in plan.swept}
    columns["replicate"] = (listed % plan.replicates).tolist()
    rows = [
        list(columns),
        *([*map(value_text, row)] for row in zip(*columns.values(), strict=True)),
    ]
    if plan.model.cost_function:
        seconds = plan.seconds(share)[np.searchsorted(share, listed)] * slowness()
        memory = BASE_MEMORY + plan.cost(listed, "memory")
        costs = [("time", "memory")]
        for taken, held, may_stop in zip(seconds, memory, plan.may_stop(listed), strict=True):
            limit = "at most " if may_stop else ""
            costs.append((limit + time_text(taken), limit + memory_text(held)))
        rows = [[*row, *cost] for row, cost in zip(rows, costs, strict=True)]
    states = ["state"]
    for run, missing in zip(listed.tolist(), np.isin(listed, runs), strict=True):
        to_do = f"{min(saved[run], 0.99):.0%} saved" if run in saved else "to do"
        states.append(to_do if missing else "done")
    return aligned([[*row, state] for row, state in zip(rows, states, strict=True)]) + "\n"
