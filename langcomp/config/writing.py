"""Write a stored plan as a config again."""

import contextlib
import itertools
import json
import re
from typing import Any

from langcomp.config.blocks import Config
from langcomp.config.document import Mapping, Node, Scalar, Sequence
from langcomp.config.expand import plan_of, stored_config
from langcomp.config.plan import Plan
from langcomp.errors import InputError
from langcomp.messages import note, silenced
from langcomp.model_api.definition import Model
from langcomp.report import value_text

_MOST_SPREAD_OUT = 20  # blocks; more of them get one line each


def config_of(plan: Plan, model_name: str) -> str:
    """Return a plan's config, with its overrides applied and with this name for its model."""
    with silenced(), contextlib.suppress(InputError):
        config = stored_config(plan)
        is_as_typed = config.model_name == model_name and not plan.overrides
        text = plan.config
        if not is_as_typed or (config.fitted_to or {}) != plan.fitted_to:
            text = _rewritten(plan, model_name, config.samples, _typed_blocks(config))
        # A user's checks are not run here, so there may be further draws that they will refuse.
        again = plan_of(text, "", model=plan.model).point_numbers
        if [point for point in again if point in plan.point_numbers] == list(plan.point_numbers):
            return text
    note("the stored config now gives other points, so this one lists each point of the file.")
    blocks = [_entries(plan.model, point) for point in plan.points]
    return _rewritten(plan, model_name, None, blocks)


def _entries(model: Model, point: dict[str, Any]) -> dict[str, str]:
    return {name: as_yaml(point[name]) for name, key in model.keys.items() if key.applies(point)}


def as_yaml(value: Any) -> str:
    if not isinstance(value, str) or re.fullmatch(r"-?[\w./]+([-+][\w./]+)*", value):
        return value_text(value)
    return json.dumps(value, ensure_ascii=not value.isprintable())


def config_text(
    heading: list[str], settings: dict[str, Any], blocks: list[dict[str, str]], fitted_to: Any
) -> str:
    """The blocks hold their values as YAML already."""
    lines = [*heading, *(f"{name}: {as_yaml(value)}" for name, value in settings.items())]
    lines.append("parameters:")
    first, rest = ("  - ", "    ") if len(blocks) > 1 else ("  ", "  ")
    for block in blocks:
        entries = [f"{name}: {value}" for name, value in block.items()] or ["{}"]
        if len(blocks) > _MOST_SPREAD_OUT and block:
            entries = [f"{{{', '.join(entries)}}}"]
        lines += [first + entries[0], *(rest + entry for entry in entries[1:])]
    if fitted_to:
        notes = json.dumps(fitted_to, separators=(",", ":"))
        lines.append("fitted_to: '{}'".format(notes.replace("'", "''")))
    return "\n".join(lines) + "\n"


def _rewritten(plan: Plan, model: str, samples: int | None, blocks: list[dict[str, str]]) -> str:
    heading = list(itertools.takewhile(lambda line: line.startswith("#"), plan.config.split("\n")))
    if plan.overrides:
        changes = "".join(filter(str.isprintable, " ".join(plan.overrides)))
        heading.append(f"# These overrides are applied below: {changes}")
    settings = {"model": model, "seed": plan.seed, "replicates": plan.replicates}
    if samples:
        settings["samples"] = samples
    return config_text(heading, settings, blocks, plan.fitted_to)


def _typed_blocks(config: Config) -> list[dict[str, str]]:
    return [
        {name: _on_one_line(entry.value) for name, entry in block.entries.items()}
        for block in config.blocks
    ]


def _on_one_line(node: Node) -> str:
    if isinstance(node, Sequence):
        return f"[{', '.join(map(_on_one_line, node.items))}]"
    if isinstance(node, Mapping):
        parts = [*reversed(node.merged), node]
        entries = {label.text: value for part in parts for label, value in part.entries}
        pairs = (f"{as_yaml(name)}: {_on_one_line(value)}" for name, value in entries.items())
        return f"{{{', '.join(pairs)}}}"
    assert isinstance(node, Scalar)
    return as_yaml(node.text)
