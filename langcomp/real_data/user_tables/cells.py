"""What a cell holds: a name, nothing, or a whole number however a country writes it."""

import re
import unicodedata
from collections.abc import Container
from decimal import Decimal

from langcomp.errors import InputError
from langcomp.messages import reporting

is_number = re.compile(r"[-+]?[0-9][0-9.,' \u2019_]*([eE][-+]?[0-9]+)?").fullmatch
is_year = re.compile(r"(19[0-9]|20[0-4])[0-9]").fullmatch
is_withheld = re.compile(r"(?i)\([a-z]{1,2}\)|x|\.{2,3}|\u2026").fullmatch  # in a census
_MISSING = {"", "-", "\u2013", "\u2014", "?", "na", "n/a", "#n/a", "nan", "null", "unknown"}


class Valueless(str):
    """A workbook's cell whose formula was never calculated, or gave an error."""

    advice = "(a formula without a result; recalculate the workbook and save it)"


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def folded(text: str) -> str:
    """Without differences of case, spacing, or how an accent is encoded."""
    return " ".join(unicodedata.normalize("NFC", text).casefold().split())


def unaccented(text: str) -> str:
    return "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))


def whole_numbers(
    place: str, cells: dict[int, str], unit: int = 1, optional: Container[int] = ()
) -> dict[int, int]:
    """By line. Whether the point or the comma marks decimals is decided for all cells together.

    An `optional` line has no say in that, and is 0 if it cannot be read.
    """
    readings = {
        line: (_count(cells[line], unit, ".", ","), _count(cells[line], unit, ",", "."))
        for line in reporting(cells, len(cells), f"numbers of {place} are read")
    }
    needed = [line for line in cells if line not in optional]
    failures = [sum(readings[line][k] is None for line in needed) for k in (0, 1)]
    marks = [k for k in (0, 1) if not failures[k]] or [failures.index(min(failures))]
    # Without a unit, if some cells show no decimals then none does, and 1.000 is a thousand.
    undecided = unit > 1 or all(cells[line].endswith((".000", ",000")) for line in needed)
    for line in needed:
        where, cell, counts = f"{place}:{line}", cells[line], {readings[line][k] for k in marks}
        if None in counts:
            why = cell.advice if isinstance(cell, Valueless) else "as a whole number from 0 up"
            raise InputError(f"{where}: cannot read {cell[:40]!r} {why}")
        if undecided and len(counts) > 1:
            raise InputError(
                f"{where}: {cell} could be thousands or decimals; "
                "save the column without separators, or with four decimals"
            )
    return {line: max(both[k] or 0 for k in marks) for line, both in readings.items()}


def _count(cell: str, unit: int, decimal: str, thousands: str) -> int | None:
    if cell.isdecimal() and len(cell) < 10:
        return int(cell) * unit
    gap = rf"[{thousands}' \u2019_]"
    grouped = rf"[1-9][0-9]{{0,2}}({gap}[0-9]{{2,3}})*{gap}[0-9]{{3}}"  # India groups by two
    if not re.fullmatch(rf"\+?([0-9]+|{grouped})([{decimal}][0-9]*)?([eE][-+]?[0-9][0-9]?)?", cell):
        return None
    number = Decimal(re.sub(gap, "", cell).replace(decimal, ".")) * unit
    return round(number) if (unit > 1 or number == int(number)) and number < 2**62 else None
