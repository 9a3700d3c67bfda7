"""The state of a sweep's output: what is done, what is missing, and whether that is all right."""

import shlex
from pathlib import Path
from typing import NamedTuple

from langcomp import interrupt
from langcomp.errors import LangcompError
from langcomp.messages import say, warn
from langcomp.report import counted, time_text
from langcomp.store import checkpoints, older
from langcomp.store.leases import living_in
from langcomp.store.merge import merge
from langcomp.store.output import Inventory, Output

_FIT_LABELS = {
    "runs": "fit: new runs at the best point of",
    "data": "fitted to:",
    "seed": "fit's seed:",
}


class Status(NamedTuple):
    lines: list[str]
    finished: bool  # merged, and as complete as it can be


def status_of(file: Path) -> Status:
    output = Output(file)
    inventory = output.survey(thorough=True)
    inventory.report_damage()
    plan, failures = inventory.plan, output.failures(inventory)
    missing = [run for run in inventory.missing if run not in failures]
    state = "complete" if inventory.complete else "partial"
    lines = [f"{file}: {plan.model.name}, {counted(len(plan), 'run')}, {state}"]
    lines += [f"done: {len(inventory.numbers)}", f"missing: {len(missing)}", *plan.listing(missing)]
    lines += [f"failed: {len(failures)}", *plan.listing(list(failures), failures)]
    found = checkpoints.survey(output.parts, plan)
    for fault in found.unusable.values():
        checkpoints.warn_of(fault)
    if saved := found.serving(plan, inventory.missing):
        shares = {run: f"{min(done, 0.99):.0%} saved" for run, done in saved.items()}
        lines += [f"checkpoints: {len(saved)}", *plan.listing(sorted(saved), shares)]
    lines += _provenance(inventory)
    if inventory.strays:
        lines.append(f"of another sweep: {inventory.stray_count}")
    if active := living_in(output.parts):
        others = f" and {len(active) - 1} more" if active[1:] else ""
        lines.append(f"at work: {active[0]}{others}")
        seconds = {run: taken for lease in active for run, taken in lease.runs().items()}
        longest = [run for run in sorted(seconds, key=lambda run: -seconds[run]) if run < len(plan)]
        if longest:
            taken = {run: f"for {time_text(seconds[run])}" for run in longest}
            lines += [f"under way: {len(longest)}", *plan.listing(longest, taken)]
    elif not inventory.complete:
        lines.append("Unless tasks are queued, repeat the `run` or `submit` command to go on.")
    elif inventory.pieces:
        lines.append(f"`langcomp merge` gathers the {counted(len(inventory.pieces), 'piece')}.")
    return Status(lines, _only_oversized_draws_lack(output, inventory) and not inventory.pieces)


def _provenance(inventory: Inventory) -> list[str]:
    plan, runs = inventory.plan, inventory.runs
    overrides = shlex.join(word for override in plan.overrides for word in ("--set", override))
    fit = older.fit_behind(plan)
    lines = [f"{label} {fit[name]}" for name, label in _FIT_LABELS.items() if name in fit]
    lines += [f"seed: {plan.seed}", f"overrides: {overrides or 'none'}"]
    if len(runs):
        lines.append(f"made by: langcomp {', '.join(runs.versions)}")
        lines += [f"made with: {libraries}" for libraries in sorted(runs.libraries)]
    if len(runs) and not runs.libraries:
        lines.append("made with: not recorded")
    return lines


def merge_and_report(file: Path) -> None:
    interrupt.advise("Nothing is lost; merge again.")
    output = Output(file)
    inventory = merge(output)
    inventory.report_damage()
    runs, missing = counted(len(inventory.plan), "run"), len(inventory.missing)
    if inventory.complete:
        say(f"{file} holds all {runs}.")
    elif _only_oversized_draws_lack(output, inventory):
        warn(
            f"{file} is merged without {counted(missing, 'drawn run')} that did not fit in memory."
        )
    else:
        raise LangcompError(
            f"{file} is partial: {missing:,} of {runs} are missing. "
            "`langcomp status` lists them; the same `run` or `submit` does them."
        )


def _only_oversized_draws_lack(output: Output, inventory: Inventory) -> bool:
    """Tell whether the only missing runs are draws that did not fit in memory."""
    failures = output.failures(inventory).values() if inventory.plan.sampled else ()
    return sum(failure.lacked_memory for failure in failures) == len(inventory.missing)
