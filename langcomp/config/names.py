"""Match typed keys and choices to declared ones."""

import unicodedata
from collections.abc import Collection
from typing import NamedTuple, NoReturn

from langcomp.config.document import Mapping, Node, Scalar
from langcomp.errors import InputError
from langcomp.report import suggestion

_SPELLINGS = {"center": "centre", "neighbor": "neighbour"}


class Entry(NamedTuple):
    label: Scalar
    value: Node


def match(typed: str, known: Collection[str]) -> str | None:
    """Find the name that is meant, allowing for other letter case and American spelling."""
    if typed in known:
        return typed
    # Python reads names in this form, in which the micro sign is the Greek letter mu.
    for name in () if typed.isascii() else known:
        if unicodedata.normalize("NFKC", name) == unicodedata.normalize("NFKC", typed):
            return name
    folded = typed.lower()
    for american, british in _SPELLINGS.items():
        folded = folded.replace(american, british)
    # M might be m, or short for M_max.
    meant = [name for name in known if name.lower() == folded or name.startswith(f"{typed}_")]
    return meant[0] if len(meant) == 1 and meant[0].lower() == folded else None


def known(what: str, typed: object, names: Collection[str]) -> str:
    name = match(str(typed), names)
    if not name:
        raise InputError(f"{what} {typed} is unknown; {suggestion(str(typed), names)}")
    return name


def entries_of(
    node: Node, known: Collection[str], unknown: list[Entry] | None = None
) -> dict[str, Entry]:
    """A block's entries by declared name: merged ones first, then its own in the order typed.

    Other entries are refused, unless there is a list of `unknown` to add them to.
    """
    if not isinstance(node, Mapping):
        node.refuse(f"expected lines of `key: value`, with keys such as {', '.join([*known][:4])}")
    entries: dict[str, Entry] = {}
    for block in [*reversed(node.merged), node]:
        own: dict[str, Entry] = {}
        for label, value in block.entries:
            name = match(label.text, known)
            if name is None:
                if unknown is None:
                    refuse_key(label, known)
                unknown.append(Entry(label, value))
            elif name in own:
                label.refuse(f"{name} is given twice; it is also at {own[name].label.place}")
            else:
                own[name] = Entry(label, value)
        entries |= own
    return entries


def refuse_key(label: Scalar, known: Collection[str]) -> NoReturn:
    typed = label.text
    if typed.isdigit():
        label.refuse(f"stray {typed} after a comma; write numbers like 0.05 and 10_000")
    longer = [name for name in known if name.startswith(f"{typed}_")]
    meant = [name for name in known if name.lower() == typed.lower()] + longer
    hint = f"did you mean {' or '.join(meant)}?" if meant else suggestion(typed, known)
    label.refuse(f"unknown key {typed!r}; {hint}")
