"""Expand a config, with any overrides, into its plan of runs."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from langcomp.config.blocks import Config, read_config
from langcomp.config.bundled import bundled_configs
from langcomp.config.file_kinds import is_result_file
from langcomp.config.grid import Grid
from langcomp.config.plan import MOST_RUNS, Plan
from langcomp.errors import InputError
from langcomp.messages import note, warn
from langcomp.model_api.definition import Model
from langcomp.model_api.keys import ParameterError
from langcomp.model_api.streams import DIGITS, rounded
from langcomp.models import find_model
from langcomp.report import command_on, counted
from langcomp.text import read_text

MOST_BYTES = 2_000_000

Refusals = dict[tuple[str, ...], list[str]]  # why draws cannot run, by the keys that cause it


def read_plan(path: Path, overrides: Iterable[str] = (), model: Model | None = None) -> Plan:
    """Read a config's plan. A `model`, if given, replaces the one that the config names."""
    if not path.exists() and (name := path.stem) in bundled_configs():
        hint = f"`langcomp config {name} -o {name}.yaml` writes out the bundled one"
        raise InputError(f"{path} does not exist; {hint}")
    if path.exists() and is_result_file(path):
        raise InputError(
            f"{path} is a result file, not a config; "
            f"`{command_on('config', path)} -o again.yaml` writes the config that made it"
        )
    return plan_of(read_text(path, MOST_BYTES), str(path), overrides, path.parent, model)


def plan_of(
    text: str,
    origin: str,
    overrides: Iterable[str] = (),
    folder: Path = Path(),
    model: Model | None = None,
    numbered: bool = True,
) -> Plan:
    """Make the plan of a config's text.

    A model's path in the config is relative to `folder`, and one in an override is relative to the
    working folder.
    """

    def find(typed: str, is_override: bool) -> Model:
        return model or find_model(typed, Path() if is_override else folder)

    overrides = tuple(overrides)
    config = read_config(text, origin, overrides, find, numbered)
    points, prior = expand(config)
    plan = Plan(config.model, config.seed, config.replicates, points, text, overrides)
    if config.samples:
        plan = replace(plan, sampled=True, prior=prior)
    return replace(plan, fitted_to=config.fitted_to or {})


def stored_config(plan: Plan) -> Config:
    """Parse the config that a result file holds, without running any code of a user's model."""
    return read_config(plan.config, "the stored config", plan.overrides, lambda *_: plan.model)


def expand(config: Config) -> tuple[list[dict[str, Any]], dict[str, list[Any]]]:
    """Return the config's distinct points in sweep order, and how they were drawn.

    The second is the prior of a fit. It has each block's sampled ranges, and for each point the
    number of draws that landed on it and the first block that has it.
    """
    grids, runs = [], 0
    for block in config.blocks:
        grids.append(Grid(config, block))
        runs += config.replicates * grids[-1].size
        if runs > MOST_RUNS:
            message = f"the sweep reaches {runs:,} runs here, over the limit of {MOST_RUNS:,}"
            block.node.refuse(message)
    distinct: dict[tuple[Any, ...], tuple[dict[str, Any], int]] = {}  # with their first blocks
    draws: Counter[tuple[Any, ...]] = Counter()
    reasons: Refusals = {}
    for number, grid in enumerate(grids):
        for values in _runnable(grid, reasons):
            point = tuple(values.values())
            distinct.setdefault(point, (values, number))
            draws[point] += grid.weight
    _refuse_unused(grids)
    points = [values for values, _ in distinct.values()]
    _report_left_out(grids, reasons)
    _warn_of_near_repeats(grids, points)
    _pass_on_models_cautions(config, grids, points)
    return points, {
        "ranges": [[list(span) for span in grid.ranges] for grid in grids],
        "draws": list(draws.values()),
        "block": [number for _, number in distinct.values()],
    }


def _runnable(grid: Grid, reasons: Refusals) -> Iterator[dict[str, Any]]:
    """Keep the points that can run, and add the reasons against the others to `reasons`.

    A typed point that cannot run is refused. Of a block's draws, at least one must be able to.
    """
    first, found = None, False
    for outcome in grid.outcomes():
        if not isinstance(outcome, ParameterError):
            found = True
            yield outcome
            continue
        first = first or outcome
        reasons.setdefault(outcome.keys, []).append(str(outcome))
        if not grid.ranges:
            break
    if first and not (grid.ranges and found):
        node, entries = grid.block
        culprit = next((entries[name].label for name in first.keys if name in entries), node)
        culprit.refuse(f"no draw can run: {first}" if grid.ranges else str(first))


def _refuse_unused(grids: list[Grid]) -> None:
    """A key need not apply to every block, but one that applies to none is a mistake."""
    unused, used = {}, set()
    for grid in grids:
        for name, entry in grid.block.entries.items():
            key = grid.config.model.keys[name]
            if not key.only or entry.label in used or grid.axes.get(name) == [None]:
                continue
            if any(map(key.applies, _runnable(grid, {}))):
                used.add(entry.label)
            else:
                unused[entry.label] = f"{name} applies only {key.condition}"
    for label, message in unused.items():
        if label not in used:
            label.refuse(message)


def _report_left_out(grids: list[Grid], reasons: Refusals) -> None:
    repeats = sum(grid.repeats for grid in grids)
    if repeats:
        note(f"dropped {counted(repeats, 'repeated value')}; use replicates for more runs.")
    draws = sum(grid.size for grid in grids if grid.ranges)
    for strings in reasons.values():
        share = f"{len(strings):,} of {counted(draws, 'draw')}"
        warn(f"leaving out {share} that cannot run. The first: {strings[0]}")


def _warn_of_near_repeats(grids: list[Grid], points: list[dict[str, Any]]) -> None:
    """Warn of points that differ only in digits which a run rounds away."""
    if all(rounded(x) == x for grid in grids for axis in grid.axes.values() for x in axis):
        return
    repeats = len(points) - len({tuple(map(rounded, point.values())) for point in points})
    if repeats:
        warn(
            f"the runs of {counted(repeats, 'point')} repeat another's, because their "
            f"values agree to {DIGITS} digits."
        )


def _pass_on_models_cautions(
    config: Config, grids: list[Grid], points: list[dict[str, Any]]
) -> None:
    model = config.model
    for name, key in model.keys.items():
        if key.if_omitted and any(name not in block.entries for block in config.blocks):
            note(f"{key.if_omitted}")
    cautions = {point: strings for grid in grids for point, strings in grid.cautions.items()}
    for text, count in Counter(text for strings in cautions.values() for text in strings).items():
        share = f"in {count:,} of {len(points):,} points, " if count < len(points) else ""
        warn(f"{share}{text}")
