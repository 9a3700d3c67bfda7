"""A config's settings and its blocks of parameters, with any overrides applied."""

from collections.abc import Iterable
from typing import NamedTuple

from langcomp.config.document import Node, Scalar, Sequence, parse
from langcomp.config.names import Entry, entries_of, match, refuse_key
from langcomp.config.values import is_sampled, read_value
from langcomp.errors import InputError
from langcomp.models import MODELS
from langcomp.models.base import Model
from langcomp.models.declare import Key
from langcomp.plan import MOST_RUNS

SETTINGS = {
    "model": Key(str, "the model to run", choices=tuple(MODELS)),
    "seed": Key(int, "the source of all randomness", 1, high=2**63 - 1),
    "replicates": Key(int, "runs of each point", 1, low=1, high=MOST_RUNS),
    "samples": Key(int, "draws from the ranges", None, low=1, high=MOST_RUNS, nullable=True),
}


class Block(NamedTuple):
    node: Node
    entries: dict[str, Entry]


class Config(NamedTuple):
    model: Model
    blocks: list[Block]
    seed: int = 1
    replicates: int = 1
    samples: int | None = None


def read_config(text: str, origin: str, overrides: Iterable[str], numbered: bool = True) -> Config:
    root = parse(text, origin, numbered)
    if isinstance(root, Scalar) and not root.text:
        root.refuse("the config is empty; `langcomp config fig4` prints one to start from")
    top = entries_of(root, [*SETTINGS, "parameters"], spare_anchors=True)
    changes = [read_assignment("--set", override) for override in overrides]
    top |= {name: entry for entry in changes if (name := match(entry.label.text, SETTINGS))}
    for name in ("model", "parameters"):
        if name not in top:
            root.refuse(f"the config lacks `{name}:`")
    model_name, seed, replicates = (
        read_value(name, SETTINGS[name], top[name].value) if name in top else SETTINGS[name].default
        for name in ("model", "seed", "replicates")
    )
    model = MODELS[model_name]
    changed = named([entry for entry in changes if not match(entry.label.text, SETTINGS)], model)
    label, listed = top["parameters"]
    nodes = listed.items if isinstance(listed, Sequence) else [listed]
    if not nodes:
        label.refuse("parameters has an empty list")
    blocks = [Block(node, entries_of(node, model.keys) | changed) for node in nodes]
    return Config(model, blocks, seed, replicates, _read_samples(top.get("samples"), blocks))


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
        match(entry.label.text, model.keys) or refuse_key(entry.label, model.keys): entry
        for entry in entries
    }
