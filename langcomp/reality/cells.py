"""Whole numbers, however a country writes them."""

import re
from decimal import Decimal

from langcomp.errors import InputError

_NUMBER = re.compile(r"[-+]?[0-9][0-9.,' \u2019_]*([eE][-+]?[0-9]+)?")
_ROUGH_NUMBER = re.compile(r"(\W*|(ca?|about|approx|over|under|[a-z]+ than)\W+)[0-9]", re.I)
_MISSING = {"", "-", "\u2013", "\u2014", "?", "na", "n/a", "#n/a", "nan", "null", "unknown"}


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def is_rough_number(cell: str) -> bool:
    """Also such as ~500 or 1.2 million."""
    return bool(_ROUGH_NUMBER.match(cell))


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def is_year(cell: str) -> bool:
    return bool(re.fullmatch(r"(19[0-9]|20[0-4])[0-9]", cell))


def whole_numbers(place: str, cells: dict[int, str], unit: int = 1) -> dict[int, int]:
    """By line. Whether the point or the comma marks decimals is decided for all cells together."""
    readings = [[_count(cell, unit, *marks) for cell in cells.values()] for marks in (".,", ",.")]
    fewest = min(readings, key=lambda reading: reading.count(None))
    for (line, cell), count in zip(cells.items(), fewest, strict=True):
        if count is None:
            raise InputError(
                f"{place}:{line}: cannot read {cell[:40]!r} as a whole number from 0 up"
            )
    valid = [reading for reading in readings if None not in reading]
    # Without a unit, if some cells show no decimals then none does, and 1.000 is a thousand.
    if unit > 1 or all(re.search(r"[.,]000$", cell) for cell in cells.values()):
        for (line, cell), one, other in zip(cells.items(), valid[0], valid[-1], strict=True):
            if one != other:
                raise InputError(
                    f"{place}:{line}: {cell} could be thousands or decimals; "
                    "save the column without separators, or with four decimals"
                )
    counts = (max(count or 0 for count in counts) for counts in zip(*valid, strict=True))
    return dict(zip(cells, counts, strict=True))


def _count(cell: str, unit: int, decimal: str, thousands: str) -> int | None:
    gap = rf"[{thousands}' \u2019_]"
    grouped = rf"[1-9][0-9]{{0,2}}({gap}[0-9]{{2,3}})*{gap}[0-9]{{3}}"  # India groups by two
    if not re.fullmatch(rf"\+?([0-9]+|{grouped})([{decimal}][0-9]*)?([eE][-+]?[0-9][0-9]?)?", cell):
        return None
    number = Decimal(re.sub(gap, "", cell).replace(decimal, ".")) * unit
    return round(number) if (unit > 1 or number == int(number)) and number < 2**62 else None
