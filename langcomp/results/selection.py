"""Match the values that a user asks for to those that a sweep has."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from langcomp.config.arguments import as_entries
from langcomp.config.blocks import read_assignment
from langcomp.config.document import Scalar, Sequence
from langcomp.config.names import Entry, match
from langcomp.config.values import read_axis
from langcomp.model_api.keys import Key
from langcomp.model_api.streams import rounded
from langcomp.report import suggestion, value_text

Where = Mapping[str, Any] | Iterable[str | Entry]

_LISTED = 5


class Choice(NamedTuple):
    name: str
    values: set[Any]  # the points' own values, which may differ from the typed ones by rounding
    absent: str  # a remark on typed values that no point has; empty if there are none


def conditions_of(where: Where) -> list[Entry]:
    """Read `--where`: strings such as L=100, or from Python a dict of values."""
    if isinstance(where, Mapping):
        return as_entries(dict(where), "where")
    given = [where] if isinstance(where, str) else where or ()
    return [
        condition if isinstance(condition, Entry) else read_assignment("--where", str(condition))
        for condition in given
    ]


def choose(
    keys: dict[str, Key], column: Callable[[str], Iterable[Any]], condition: Entry
) -> Choice:
    """Find the values that one condition means, among those that `column` gives for its key."""
    label, node = condition
    name = match(label.text, keys)
    if not name:
        label.refuse(f"unknown parameter {label.text!r}; {suggestion(label.text, keys)}")
    key = keys[name]
    if key.kind is tuple and isinstance(node, Scalar):  # such as 10 20, as exports write it
        node = Sequence(node.place, [Scalar(node.place, text) for text in node.text.split()])
    held = dict.fromkeys(column(name))
    alike: dict[Any, list[Any]] = {}
    for value in held:
        alike.setdefault(rounded(value), []).append(value)
    matches = {
        value: [value] if value in held else alike.get(rounded(value), [])
        for value in read_axis(name, key, node)
    }
    absent = [value for value, found in matches.items() if not found]
    found = {value for values in matches.values() for value in values}
    return Choice(name, found, _on_absent(name, absent, list(held)) if absent else "")


def pooled(conditions: list[Entry], keys: dict[str, Key]) -> list[Entry]:
    """Combine the conditions on each key into a single one, which allows all of their values."""
    found: dict[str, Entry] = {}
    for condition in conditions:
        name = match(condition.label.text, keys) or condition.label.text
        if name in found and name in keys and keys[name].kind is not tuple:
            label, nodes = found[name].label, (found[name].value, condition.value)
            items = [item for node in nodes for item in getattr(node, "items", [node])]
            place = f"{label.place} {condition.label.place}"
            condition = Entry(Scalar(place, label.text), Sequence(place, items))
        elif name in found:
            name = f"{name} {len(found)}"
        found[name] = condition
    return list(found.values())


def _on_absent(name: str, absent: list[Any], held: list[Any]) -> str:
    text = f"none has {name} = {_listed(absent, ' or ')}"
    numbers = [value for value in held if type(value) in (int, float)]
    if not numbers or any(type(value) not in (int, float) for value in absent):
        return f"{text}; they have {_listed(held, ', ')}" if held else text
    nearest = [min(numbers, key=lambda x: abs(x - value)) for value in absent[:_LISTED]]
    return f"{text}; the nearest is {_listed([*dict.fromkeys(nearest)], ' or ')}"


def _listed(values: list[Any], joint: str) -> str:
    rest = f" (and {len(values) - _LISTED:,} more)" if values[_LISTED:] else ""
    return joint.join(map(value_text, values[:_LISTED])) + rest
