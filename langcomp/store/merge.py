"""Fold the pieces into the result file, and keep different sweeps apart."""

import contextlib
import os
import shutil
from pathlib import Path

import numpy as np

from langcomp import interrupt
from langcomp.config.plan import WHOLE, Plan
from langcomp.errors import InputError, LangcompError
from langcomp.messages import say
from langcomp.report import counted, settings_text
from langcomp.store import checkpoints, hdf5, leases
from langcomp.store.access import Access
from langcomp.store.atomic import move
from langcomp.store.columns import decode_points
from langcomp.store.output import Inventory, Output, is_same_config
from langcomp.store.paths import WriteError, check_replaceable, free_name
from langcomp.store.pieces import PieceWriter
from langcomp.store.runs import Runs


def merge(output: Output, plan: Plan | None = None) -> Inventory:
    """Gather the pieces into the result file, and remove them only once that is in place."""
    if not output.parts.is_dir():
        return output.survey(plan, thorough=True)
    with leases.merging(output.parts) as lease:
        # Look for other commands before the survey. Any that starts later waits for this merge.
        others = leases.leases_in(output.parts)
        alone = not leases.living_in(output.parts)
        inventory = output.survey(plan, thorough=True)
        refuse_other_work(output, inventory, "To merge them, run the config that made them.")
        if inventory.pieces or not is_same_config(inventory.merged_plan, inventory.plan):
            _publish(output, inventory, lease)
        spent = inventory.pieces
        if inventory.complete and alone:
            spent = _files_in(output) + [other.path for other in others]
        elif inventory.complete:
            spent = spent + list(output.parts.glob(f"*{checkpoints.SUFFIX}"))
        for path in spent:
            with contextlib.suppress(OSError):
                path.unlink()
    return inventory


def _publish(output: Output, inventory: Inventory, lease: Path) -> None:
    staged = lease.with_suffix(".merged")
    with interrupt.temporary(staged):
        try:
            check_replaceable(output.path)
            hdf5.write(staged, inventory.plan, inventory.runs)
        except WriteError as error:
            raise LangcompError(
                f"cannot write {output.path}: {error.reason}. The runs are safe in {output.parts}; "
                "once that is put right, the same command goes on."
            ) from None
        # If we were suspended and taken for dead, the file may by now hold more than we do.
        if not lease.exists():
            raise LangcompError(f"another command took over {output.path}; repeat this one")
        if access := Access.of(output.path):
            access.give(staged)
        move(staged, output.path)


def _files_in(output: Output) -> list[Path]:
    return [path for path in output.parts.glob("*") if path.suffix != leases.SUFFIX]


def refuse_other_work(output: Output, inventory: Inventory, advice: str) -> None:
    if inventory.strays:
        count = counted(inventory.stray_count, "run")
        origin = origin_of(inventory.strays[0], inventory.plan)
        raise InputError(f"{output.path} holds {count} {origin}. {advice}")


def origin_of(strays: Runs, plan: Plan) -> str:
    """Say why these runs are not among those of a plan."""
    old, new = strays.model.source, plan.model.source
    edited = old.differences(new) if old and new else []
    if edited:
        names = ", ".join(edited[:5])
        return f"made with another version of {names}, which cannot be mixed with this one's"
    return f"of another sweep ({_difference(strays, plan)})"


def _difference(strays: Runs, plan: Plan) -> str:
    if not strays.model.is_same_as(plan.model):
        return f"model = {strays.model.name}"
    provenance = strays.columns["provenance"]
    if provenance["seed"][0] != plan.seed:
        return f"seed = {provenance['seed'][0]}"
    stray = decode_points(plan.model, strays.take(np.array([0])).columns["parameters"])[0].items()
    nearest = min(plan.points, key=lambda point: len(stray - point.items()))
    differing = {name: value for name, value in stray if nearest[name] != value}
    return settings_text(differing or {"replicate": provenance["replicate"][0]})


def set_aside(output: Output, plan: Plan) -> None:
    """Move the output to a free name, and copy back the runs that the plan shares with it."""
    path = output.path
    old = Output(free_name(path, is_taken=_is_in_use))
    if path.exists():
        move(path, old.path)
    for file in _files_in(output):
        move(file, old.parts / file.name)
    for run in checkpoints.survey(old.parts, plan).done:  # either sweep may go on from these
        with contextlib.suppress(OSError):
            checkpoint = checkpoints.path_of(old.parts, plan, run)
            _duplicate(checkpoint, output.parts / checkpoint.name)
    say(f"Moved what {path} held to {old.path}.")
    with contextlib.suppress(InputError):
        if shared := old.survey(plan, thorough=True).runs:
            PieceWriter(output, plan, WHOLE).save_runs(shared)


def _is_in_use(path: Path) -> bool:
    return os.path.lexists(path) or Output(path).parts.exists()


def _duplicate(source: Path, target: Path) -> None:
    try:
        target.hardlink_to(source)
    except OSError:
        shutil.copy(source, target)
