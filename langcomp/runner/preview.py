"""What `run --dry-run` prints."""

from collections.abc import Iterator

from langcomp.errors import InputError
from langcomp.plan import Plan, Shard
from langcomp.report import aligned, counted, say, time_text, value_text
from langcomp.runner.budget import fit, forecast, peak_memory
from langcomp.runner.sweep import inspect
from langcomp.store.output import Output


def preview(
    plan: Plan, output: Output, shard: Shard, workers: int | None, may_set_aside: bool
) -> Iterator[str]:
    share = sorted(plan.shares(shard.of)[shard.number])
    try:
        runs = inspect(plan, output, shard).lacking(share)
    except InputError:
        if not may_set_aside:
            raise
        say(f"{output.path} would be set aside. Any runs that it shares would be reused.")
        runs = share
    missing = set(runs)
    rows = [["run", *plan.swept, "replicate", "time", "memory", "state"]]
    for run in share:
        values = [value_text(plan.values(run)[name]) for name in plan.swept]
        cost = time_text(plan.cost(run).seconds), peak_memory(plan, [run])
        state = "to do" if run in missing else "done"
        rows.append([str(run), *values, str(run % plan.replicates), *cost, state])
    yield aligned(rows) + "\n"
    if runs:
        workers = fit(plan, runs, workers).workers
        say(f"Would start {forecast(plan, runs, workers)}, for {output.path}.")
    else:
        say(f"Nothing to do: {output.path} holds these {counted(len(share), 'run')}.")
