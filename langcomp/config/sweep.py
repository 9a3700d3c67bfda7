"""Expand a config, with any overrides, into its plan of runs."""

import itertools
import math
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from langcomp.config.document import Node, Scalar, Sequence, parse
from langcomp.config.names import Entry, entries_of, match, refuse_key
from langcomp.config.values import read_axis, read_value
from langcomp.errors import InputError
from langcomp.models import MODELS
from langcomp.models.base import Model
from langcomp.models.declare import Key, ParameterError, resolve
from langcomp.plan import MOST_RUNS, Plan
from langcomp.report import counted, say
from langcomp.text import read_text

MOST_BYTES = 2_000_000
SETTINGS = {
    "model": Key(str, "the model to run", choices=tuple(MODELS)),
    "seed": Key(int, "the source of all randomness", 1, high=2**63 - 1),
    "replicates": Key(int, "runs of each point", 1, low=1, high=MOST_RUNS),
}

Block = dict[str, Entry]


def read_plan(path: Path, overrides: Iterable[str] = ()) -> Plan:
    text, overrides = read_text(path, MOST_BYTES), tuple(overrides)
    root = parse(text, str(path))
    if isinstance(root, Scalar) and not root.text:
        root.refuse("the config is empty; `langcomp config fig4` prints one to start from")
    top = entries_of(root, [*SETTINGS, "parameters"], spare_anchors=True)
    changes = [read_assignment("--set", override) for override in overrides]
    top |= {name: entry for entry in changes if (name := match(entry.label.text, SETTINGS))}
    for name in ("model", "parameters"):
        if name not in top:
            root.refuse(f"the config lacks `{name}:`")
    model_name, seed, replicates = (
        read_value(name, key, top[name].value) if name in top else key.default
        for name, key in SETTINGS.items()
    )
    model = MODELS[model_name]
    changed = named([entry for entry in changes if not match(entry.label.text, SETTINGS)], model)
    label, listed = top["parameters"]
    nodes = listed.items if isinstance(listed, Sequence) else [listed]
    if not nodes:
        label.refuse("parameters has an empty list")
    blocks = [(node, entries_of(node, model.keys) | changed) for node in nodes]
    points = expand(model, blocks, replicates)
    return Plan(model, seed, replicates, points, text, overrides, _remarks(model, blocks, points))


def _remarks(
    model: Model, blocks: list[tuple[Node, Block]], points: list[dict[str, Any]]
) -> tuple[str, ...]:
    notes = [
        f"Note: {key.if_omitted}"
        for name, key in model.keys.items()
        if key.if_omitted and any(name not in block for _, block in blocks)
    ]
    cautions = Counter(
        text for point in points for text in model.cautions(model.parameters(**point))
    )
    for text, count in cautions.items():
        share = f"in {count:,} of {len(points):,} points, " if count < len(points) else ""
        notes.append(f"Warning: {share}{text}")
    return tuple(notes)


def read_assignment(option: str, assignment: str) -> Entry:
    place = f"{option} {assignment}"
    name, equals, value = assignment.partition("=")
    if not equals:
        raise InputError(f"{place}: expected KEY=VALUE")
    label = Scalar(place, name.strip().removeprefix("parameters."))
    return Entry(label, parse(value, place, numbered=False))


def named(entries: Iterable[Entry], model: Model) -> Block:
    return {
        match(entry.label.text, model.keys) or refuse_key(entry.label, model.keys): entry
        for entry in entries
    }


def expand(model: Model, blocks: list[tuple[Node, Block]], replicates: int) -> list[dict[str, Any]]:
    """The distinct points in sweep order, in which the last key typed varies fastest."""
    axes, runs, repeats = [], 0, 0
    for node, block in blocks:
        typed = {name: _axis(model, name, entry) for name, entry in block.items()}
        axes.append({name: dict.fromkeys(values) for name, values in typed.items()})
        repeats += sum(len(typed[name]) - len(axes[-1][name]) for name in typed)
        runs += replicates * math.prod(map(len, axes[-1].values()))
        if runs > MOST_RUNS:
            node.refuse(f"the sweep reaches {runs:,} runs here, over the limit of {MOST_RUNS:,}")
    points: dict[tuple[Any, ...], dict[str, Any]] = {}
    for (node, block), axis in zip(blocks, axes, strict=True):
        for values in _resolved(model, node, block, axis):
            points.setdefault(tuple(values.values()), values)
    _refuse_unused(model, blocks, axes)
    if repeats:
        say(f"Note: dropped {counted(repeats, 'repeated value')}; use replicates for more samples.")
    return list(points.values())


def _axis(model: Model, name: str, entry: Entry) -> list[Any]:
    try:
        return read_axis(name, model.keys[name], entry.value)
    except InputError as error:
        if twin := model.keys.get(name.swapcase()):
            raise InputError(f"{error} ({name.swapcase()} is the {twin.meaning})") from None
        raise


def _resolved(model: Model, node: Node, block: Block, axes: dict[str, Any]) -> Iterator[Any]:
    for combination in itertools.product(*axes.values()):
        try:
            yield resolve(model.parameters, dict(zip(axes, combination, strict=True)))
        except ParameterError as error:
            blamed = next((block[name].label for name in error.keys if name in block), node)
            blamed.refuse(str(error))


def _refuse_unused(model: Model, blocks: list[tuple[Node, Block]], axes: list[Any]) -> None:
    """A key may be idle in part of a sweep, but one that is idle throughout is a mistake."""
    idle, used = {}, set()
    for (node, block), axis in zip(blocks, axes, strict=True):
        for name, entry in block.items():
            only = model.keys[name].only
            if only is None or entry.label in used or set(axis[name]) == {None}:
                continue
            if any(map(only.holds, _resolved(model, node, block, axis))):
                used.add(entry.label)
            else:
                idle[entry.label] = f"{name} applies only {only.where}"
    for label, message in idle.items():
        if label not in used:
            label.refuse(message)
