"""Numbers however a country writes them, such as 1,234.5 or 1.234,5 or 1 234,5 or 12%.

A cell such as 1,500 has two readings. So the decimal mark is chosen for a whole column, as the
one with which most of its cells can be read.
"""

import re
from collections.abc import Callable, Container, Mapping
from decimal import Decimal
from typing import Generic, TypeVar

from langcomp.errors import InputError
from langcomp.messages import reporting
from langcomp.real_data.user_tables.cells import Valueless

MARKS = ".,"
_SPACERS = "' \u2019_"  # between groups of digits, with either decimal mark

Number = TypeVar("Number")


def _numeral(mark: str) -> re.Pattern[str]:
    gap = f"[{MARKS.replace(mark, '')}{_SPACERS}]"
    grouped = rf"[1-9][0-9]{{0,2}}(?:{gap}[0-9]{{2,3}})*{gap}[0-9]{{3}}"  # India groups by two
    return re.compile(
        rf"(?P<sign>[-+]?)(?P<whole>[0-9]*|{grouped})(?:[{mark}](?P<decimals>[0-9]*))?"
        r"(?P<exponent>[eE][-+]?0*[0-9]{1,3})? ?(?P<percent>%?)"
    )


_NUMERALS = {mark: _numeral(mark) for mark in MARKS}


def parse_number(cell: str, mark: str) -> Decimal | None:
    """The cell's exact value with this decimal mark, or None if it is no number then."""
    if cell.isdecimal():
        return Decimal(cell)
    found = _NUMERALS[mark].fullmatch(cell.replace("\u2212", "-"))
    if not found or not (found["whole"] or found["decimals"]):
        return None
    whole = re.sub("[^0-9]", "", found["whole"])
    number = Decimal(f"{found['sign']}{whole}.{found['decimals'] or ''}{found['exponent'] or ''}")
    return number / 100 if found["percent"] else number


def is_numeral(cell: str) -> bool:
    return any(parse_number(cell, mark) is not None for mark in MARKS)


class Column(Generic[Number]):
    """A column's cells, read with each decimal mark that the column allows.

    `parse` takes a cell and a mark, and gives None for what the column cannot hold. The cells in
    `optional` have no say in the mark.
    """

    def __init__(
        self,
        place: str,
        cells: Mapping[int, str],
        parse: Callable[[str, str], Number | None],
        optional: Container[int] = (),
    ) -> None:
        self._readings = {
            line: (parse(cells[line], "."), parse(cells[line], ","))
            for line in reporting(cells, len(cells), f"numbers of {place} are read")
        }
        needed = [both for line, both in self._readings.items() if line not in optional]
        failures = {mark: sum(both[k] is None for both in needed) for k, mark in enumerate(MARKS)}
        flawless = [mark for mark in MARKS if not failures[mark]]
        self.marks = flawless or [min(MARKS, key=failures.__getitem__)]

    def readings(self, line: int) -> list[Number | None]:
        """The cell's value, or both values if the mark is in doubt, with the point's first."""
        both = self._readings[line]
        return list(dict.fromkeys(both[MARKS.index(mark)] for mark in self.marks))


def whole_numbers(
    place: str, cells: dict[int, str], unit: int = 1, optional: Container[int] = ()
) -> dict[int, int]:
    """Read a column of counts, by line. An `optional` line is 0 if it cannot be read."""
    column = Column(place, cells, lambda cell, mark: _count(cell, mark, unit), optional)
    needed = [line for line in cells if line not in optional]
    # Without a unit, if some cells show no decimals then none does, and 1.000 is a thousand.
    undecided = unit > 1 or all(cells[line].endswith((".000", ",000")) for line in needed)
    counts = {}
    for line, cell in cells.items():
        readings = column.readings(line)
        if line not in optional and None in readings:
            why = cell.advice if isinstance(cell, Valueless) else "as a whole number from 0 up"
            raise InputError(f"{place}:{line}: cannot read {cell[:40]!r} {why}")
        if line not in optional and undecided and len(readings) > 1:
            raise InputError(
                f"{place}:{line}: {cell} could be thousands or decimals; "
                "save the column without separators, or with four decimals"
            )
        counts[line] = max(count or 0 for count in readings)
    return counts


def _count(cell: str, mark: str, unit: int) -> int | None:
    number = parse_number(cell, mark)
    if number is None or cell.endswith("%") or not 0 <= number < 2**62 // unit:
        return None
    count = round(number * unit)
    return count if unit > 1 or count == number else None
