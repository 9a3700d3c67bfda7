"""A config's settings and its blocks of parameters, with any overrides applied."""

import contextlib
import json
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, NoReturn

from langcomp.config.document import Mapping, Node, Scalar, Sequence, parse
from langcomp.config.names import Entry, entries_of, match, refuse_key
from langcomp.config.plan import MOST_RUNS
from langcomp.config.values import is_sampled, read_value
from langcomp.errors import InputError
from langcomp.model_api.definition import Model
from langcomp.model_api.keys import Key
from langcomp.models import BUNDLED, bundled_model

SETTINGS = {
    "model": Key(str, "the model to run"),
    "seed": Key(int, "the source of all randomness", 1, low=0, high=2**63 - 1),
    "replicates": Key(int, "runs of each point", 1, low=1, high=MOST_RUNS),
    "samples": Key(int, "draws from the ranges", None, low=1, high=MOST_RUNS),
}

# Finds the model from what was typed, and from whether that was in an override.
ModelFinder = Callable[[str, bool], Model]


class Block(NamedTuple):
    node: Node
    entries: dict[str, Entry]


class Config(NamedTuple):
    model: Model
    blocks: list[Block]
    seed: int = 1
    replicates: int = 1
    samples: int | None = None
    fitted_to: dict[str, Any] | None = None
    model_name: str = ""  # as it was typed


def read_config(
    text: str, origin: str, overrides: Iterable[str], find: ModelFinder, numbered: bool = True
) -> Config:
    root = parse(text, origin, numbered)
    if isinstance(root, Scalar) and not root.text:
        root.refuse("the config is empty; `langcomp config fig4` prints one to start from")
    unknown: list[Entry] = []
    known = [*SETTINGS, "parameters", "fitted_to"]
    top = entries_of(root, known, unknown)
    strays = [label for label, value in unknown if not value.reused]  # an anchor's holder may stay
    changes = [read_assignment("--set", override) for override in overrides]
    top |= {name: entry for entry in changes if (name := match(entry.label.text, SETTINGS))}
    if "model" not in top:
        for label in strays:
            refuse_key(label, known)
        root.refuse(f"the config lacks `model:`; name {', '.join(BUNDLED)}, or a .py file")
    typed, seed, replicates = (
        read_value(name, SETTINGS[name], top[name].value) if name in top else SETTINGS[name].default
        for name in ("model", "seed", "replicates")
    )
    try:
        model = find(typed, top["model"] in changes)
    except InputError as error:
        top["model"].value.refuse(str(error))
    for label in strays:
        if label.text in model.keys:
            label.refuse(f"{label.text} belongs under `parameters:`, indented")
        refuse_key(label, known)
    changed = named([entry for entry in changes if not match(entry.label.text, SETTINGS)], model)
    blocks = [Block(node, block_entries(node, model) | changed) for node in _nodes(root, top)]
    samples = _read_samples(top.get("samples"), blocks)
    fitted_to = _read_fitted_to(top.get("fitted_to"))
    return Config(model, blocks, seed, replicates, samples, fitted_to, typed)


def _read_fitted_to(entry: Entry | None) -> dict[str, Any] | None:
    if entry is None:
        return None
    with contextlib.suppress(ValueError, RecursionError):
        notes = json.loads(getattr(entry.value, "text", ""))
        if isinstance(notes, dict):
            return notes
    entry.label.refuse("fitted_to is not as `langcomp fit` wrote it; you may remove the line")


def _nodes(root: Node, top: dict[str, Entry]) -> list[Node]:
    """A config without parameters has one block, in which every key keeps its default."""
    listed = top["parameters"].value if "parameters" in top else Scalar(root.place, "")
    if isinstance(listed, Scalar) and not listed.text:
        return [Mapping(listed.place, [], [])]
    if isinstance(listed, Sequence) and not listed.items:
        top["parameters"].label.refuse("parameters has an empty list")
    return listed.items if isinstance(listed, Sequence) else [listed]


def block_entries(node: Node, model: Model) -> dict[str, Entry]:
    unknown: list[Entry] = []
    entries = entries_of(node, model.keys, unknown)
    for label, _ in unknown:
        _refuse_parameter(label, model)
    return entries


def _refuse_parameter(label: Scalar, model: Model) -> NoReturn:
    typed = label.text
    if typed in SETTINGS:
        label.refuse(f"{typed} belongs at the top level, not indented")
    for name in BUNDLED if model.name in BUNDLED else ():
        if typed in bundled_model(name).keys:
            label.refuse(f"{typed} is a key of the {name} model, not of this one")
    refuse_key(label, model.keys)


def _read_samples(entry: Entry | None, blocks: list[Block]) -> int | None:
    ranges = any(is_sampled(value) for block in blocks for _, value in block.entries.values())
    if entry is None or (entry.value.reused and not ranges):  # it only holds an anchor
        return None
    samples = read_value("samples", SETTINGS["samples"], entry.value)
    if samples and not ranges:
        entry.label.refuse(
            "samples draws from ranges without steps, such as {from: 0.1, to: 1}, and there is "
            "none; for more runs of each point, raise replicates"
        )
    return samples


def read_assignment(option: str, assignment: str) -> Entry:
    place = f"{option} {assignment}"
    name, equals, value = assignment.partition("=")
    if not equals:
        raise InputError(f"{place}: expected KEY=VALUE")
    label = Scalar(place, name.strip().removeprefix("parameters."))
    return Entry(label, parse(value, place, numbered=False))


def named(entries: Iterable[Entry], model: Model) -> dict[str, Entry]:
    return {
        match(entry.label.text, model.keys) or _refuse_parameter(entry.label, model): entry
        for entry in entries
    }
