"""Read a key's value, list or range by the key's declaration, refusing what has two readings."""

import math
import re
from decimal import Decimal
from typing import Any, NamedTuple

from langcomp.config.document import Mapping, Node, Scalar, Sequence
from langcomp.config.names import entries_of, match
from langcomp.config.plan import MOST_RUNS
from langcomp.model_api.keys import Key
from langcomp.model_api.streams import DIGITS, rounded

_FIGURES = r"[0-9]+(_[0-9]+)*"
_NUMBER = re.compile(rf"[-+]?({_FIGURES}(\.({_FIGURES})?)?|\.{_FIGURES})([eE][-+]?[0-9]{{1,4}})?")
_TRAPS = {
    r"[-+]?[0-9.]*,[0-9,. ]*": "has a comma; write 0.05, 10_000, or a list as [1, 2]",
    r"[-+]?0[0-9_]+": "has a leading zero, which YAML reads as octal; leave it out",
    r"[0-9]+( [0-9]+)+": "has a space; write 10_000, or a list as [1, 2]",
}
_DOTTED_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}(\.[0-9]{3})+")
_FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_NULLS = ("null", "none", "~")
_STEPS = Key(int, "values in the range, both ends included", low=1, high=MOST_RUNS)
_SCALE = Key(str, "spacing", choices=("linear", "log"))
_RANGE_PARTS = ("from", "to", "steps", "scale")
_DRAWN_DIGITS = 6


class Range(NamedTuple):
    """A range that `samples` draws from. Every integer in a linear range is equally likely."""

    name: str
    low: float
    high: float
    log: bool
    integer: bool

    def at(self, share: float) -> float:
        """Return the value that has this share of the draws below it."""
        if self.low == self.high:
            return self.low
        if self.integer:
            value: float = round(_between(self.low - 0.5, self.high + 0.5, share, self.log))
        else:
            # Short enough to type, with more digits where the ends share their first ones.
            shared = int(math.log10(max(1, max(self.high, -self.low) / (self.high - self.low))))
            exact = _between(self.low, self.high, share, self.log)
            value = rounded(exact, min(DIGITS, _DRAWN_DIGITS + shared))
        return min(max(value, self.low), self.high)


def read_axis(name: str, key: Key, node: Node) -> list[Any]:
    """Return the values that a sweep takes for this key, repeats included."""
    if key.kind is not tuple:
        return _read_several(name, key, node)
    if isinstance(node, Sequence) and not node.items:
        return [()]
    member = Key(int, key.meaning, low=key.low, high=key.high)
    return [key.arranged(_read_several(name, member, node))]


def _read_several(name: str, key: Key, node: Node) -> list[Any]:
    items = node.items if isinstance(node, Sequence) else [node]
    if not items:
        node.refuse(f"{name} has an empty list")
    if isinstance(node, Sequence):
        _check_commas(name, key, items)
    values = []
    for item in items:
        is_range = isinstance(item, Mapping)
        values += _read_steps(name, key, item) if is_range else [read_value(name, key, item)]
        if len(values) > MOST_RUNS:
            node.refuse(f"{name} has more values than the limit of {MOST_RUNS:,} runs")
    return values


def read_value(name: str, key: Key, node: Node) -> Any:
    if not isinstance(node, Scalar):
        node.refuse(f"{name} needs a single value here: {key.allowed}")
    if not node.text:
        node.refuse(f"{name} has no value; it must be {key.allowed}")
    if _means_null(key, node.text):
        return None
    if key.kind is bool:
        value: Any = _FLAGS.get(node.text.lower())
    elif key.kind is str:
        value = match(node.text, key.choices) if key.choices else node.text
    else:
        value = _read_number(name, key, node)
    if value is None:
        node.refuse(f"{name} must be {key.allowed}, not {node.text[:60]!r}")
    return value


def _means_null(key: Key, text: str) -> bool:
    """A key that does not always apply may be given as null, which has several spellings."""
    if text.lower() not in _NULLS or not (key.nullable or key.only):
        return False
    if key.kind is not str:
        return True
    if key.choices:
        return not match(text, key.choices)
    return key.nullable or text.lower() != "none"


def _read_number(name: str, key: Key, node: Scalar) -> int | float | None:
    text = node.text
    for pattern, problem in _TRAPS.items():
        if re.fullmatch(pattern, text):
            node.refuse(f"{name}: {text} {problem}")
    if key.kind is int and _DOTTED_THOUSANDS.fullmatch(text):
        node.refuse(f"{name}: {text} is ambiguous; for thousands write {text.replace('.', '_')}")
    if not _NUMBER.fullmatch(text):
        return None
    exact = Decimal(text.replace("_", ""))
    if key.kind is int:
        whole = round(exact) if abs(exact) < 2**64 else 2**64
        # A computed 1000 may come as 999.9999999999998.
        is_whole = abs(exact - whole) <= min(abs(whole) * 10.0**-DIGITS, 1e-4)
        return whole if is_whole and key.admits(whole) else None
    if exact and not float(exact):
        node.refuse(f"{name}: {text} is too small to tell from 0")
    return float(exact) + 0.0 if key.admits(float(exact)) else None  # the sum turns -0 into 0


def _check_commas(name: str, key: Key, items: list[Node]) -> None:
    """Refuse numbers such as 0,5 and 1,500 in a list, which YAML would silently split in two."""
    scalars = [item for item in items if isinstance(item, Scalar)]
    clumps: list[list[Scalar]] = []
    for item in scalars:
        if clumps and item.span[0] == clumps[-1][-1].span[1] + 1:
            clumps[-1].append(item)
        else:
            clumps.append([item])
    for clump in clumps:
        text = ",".join(item.text for item in clump)
        decimal = key.kind is float and re.fullmatch(r"-?\d+,\d+([eE]-?\d+)?|0,\d+(,0,\d+)+", text)
        thousands = len(clumps) > 1 and re.fullmatch(r"-?\d{1,3}(,\d{3})+", text)
        if decimal or thousands:
            clump[0].refuse(
                f"{name}: {text} could be one number or several; "
                "write numbers like 0.5 and 1_500, and put a space after each comma"
            )


def is_sampled(node: Node) -> bool:
    """Tell whether a value is a range without steps, which `samples` draws from."""
    return isinstance(node, Mapping) and "steps" not in entries_of(node, _RANGE_PARTS)


def read_range(name: str, key: Key, node: Node) -> Range:
    if key.kind is tuple:
        node.refuse(
            f"the range of {name} lacks steps; {name} is a list, so `samples` cannot draw it"
        )
    first, last, log = _read_ends(name, key, node)
    return Range(name, min(first, last), max(first, last), log, key.kind is int)


def _read_ends(name: str, key: Key, node: Node) -> tuple[Any, Any, bool]:
    if key.kind not in (int, float) or key.choices:
        node.refuse(f"{name} takes no range; it must be {key.allowed}, or a list of those")
    entries = entries_of(node, _RANGE_PARTS)
    missing = [part for part in ("from", "to") if part not in entries]
    if missing:
        node.refuse(f"the range of {name} lacks {' and '.join(missing)}")
    end = Key(key.kind, key.meaning, low=key.low, high=key.high)
    first, last = (read_value(name, end, entries[part].value) for part in ("from", "to"))
    log = "scale" in entries and read_value("scale", _SCALE, entries["scale"].value) == "log"
    if log and min(first, last) <= 0:
        node.refuse(f"the range of {name} cannot reach 0 or below on a log scale")
    return first, last, log


def _read_steps(name: str, key: Key, node: Node) -> list[Any]:
    first, last, log = _read_ends(name, key, node)
    if is_sampled(node):
        node.refuse(
            f"the range of {name} lacks steps; to draw from it instead, a config needs "
            "`samples: N` at its top level, and the range outside any list"
        )
    gaps = read_value("steps", _STEPS, entries_of(node, _RANGE_PARTS)["steps"].value) - 1
    if not gaps:
        if first != last:
            node.refuse(f"the range of {name} needs at least 2 steps to hold both ends")
        return [first]
    inner = (_between(first, last, step / gaps, log) for step in range(1, gaps))
    # Rounded, so that 0.3 in a range is the same point as a typed 0.3.
    return [first, *(round(x) if key.kind is int else rounded(x) for x in inner), last]


def _between(first: float, last: float, share: float, log: bool) -> float:
    if log:
        return first ** (1 - share) * last**share
    value = first + (last - first) * share
    return 0.0 if first * last < 0 and abs(value) < abs(first) * 10.0**-DIGITS else value
