"""Fold the pieces into the result file, and keep different sweeps apart."""

import contextlib
import itertools
import time
from pathlib import Path

from langcomp.errors import InputError
from langcomp.plan import WHOLE, Plan
from langcomp.report import counted, say, settings_text
from langcomp.store import claims, hdf5
from langcomp.store.atomic import WriteError
from langcomp.store.columns import decode_points
from langcomp.store.output import Holdings, Output, is_same_config
from langcomp.store.pieces import PieceWriter
from langcomp.store.runs import Runs


def merge(output: Output, plan: Plan | None = None) -> Holdings:
    """Pieces are removed only after the file that holds their runs is in place."""
    if not output.parts.is_dir():
        return output.survey(plan, thorough=True)
    with claims.merging(output.parts):
        holdings = output.survey(plan, thorough=True)
        refuse_other_work(output, holdings, "Run the config that made them to merge them.")
        if holdings.pieces or not is_same_config(holdings.merged_plan, holdings.plan):
            hdf5.write(output.path, holdings.plan, holdings.runs, aside=output.parts)
        spent = holdings.pieces
        others = claims.claims_in(output.parts)
        if holdings.complete and not any(claim.seems_alive(time.time()) for claim in others):
            spent = _files_in(output) + [claim.path for claim in others]
        for path in spent:
            with contextlib.suppress(OSError):
                path.unlink()
    return holdings


def _files_in(output: Output) -> list[Path]:
    return [path for path in output.parts.glob("*") if path.suffix != claims.SUFFIX]


def refuse_other_work(output: Output, holdings: Holdings, advice: str) -> None:
    if holdings.strays:
        count = counted(sum(map(len, holdings.strays)), "run")
        example = _difference(holdings.strays[0], holdings.plan)
        raise InputError(f"{output.path} holds {count} of another sweep ({example}). {advice}")


def _difference(strays: Runs, plan: Plan) -> str:
    if strays.model is not plan.model:
        return f"model = {strays.model.name}"
    provenance = strays.columns["provenance"]
    if provenance["seed"][0] != plan.seed:
        return f"seed = {provenance['seed'][0]}"
    values = decode_points(plan.model, strays.columns["parameters"])[0]
    stray = dict(zip(plan.model.keys, values, strict=True)).items()
    nearest = min(plan.points, key=lambda point: len(stray - point.items()))
    differing = {name: value for name, value in stray if nearest[name] != value}
    return settings_text(differing or {"replicate": provenance["replicate"][0]})


def set_aside(output: Output, plan: Plan) -> None:
    """Move the output to a free name, and copy back the runs that the plan shares with it."""
    path = output.path
    names = (path.with_name(f"{path.stem}.old{n}{path.suffix}") for n in itertools.count(1))
    old = next(it for it in map(Output, names) if not (it.path.exists() or it.parts.exists()))
    try:
        if path.exists():
            path.rename(old.path)
        for file in _files_in(output):
            old.parts.mkdir(exist_ok=True)
            file.rename(old.parts / file.name)
    except OSError as error:
        raise WriteError(old.path, error) from None
    say(f"Moved what {path} held to {old.path}.")
    with contextlib.suppress(InputError):
        if shared := old.survey(plan, thorough=True).runs:
            PieceWriter(output, plan, WHOLE).save_runs(shared)
