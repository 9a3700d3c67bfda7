"""Read a column of counts from a table, as spreadsheets around the world save it."""

import csv
import io
import re
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

import numpy as np

from langcomp.errors import InputError
from langcomp.report import counted, say
from langcomp.text import read_text

MOST_BYTES = 50_000_000

# Headings of the wanted column, the best first.
SPEAKERS = ("speakers", "population", "size")
FAMILIES = ("languages", "size")

_SEPARATORS = "\t;,|"
_LOOKS_NUMERIC = re.compile(r"[-+]?[0-9][0-9.,' \u2019_]*([eE][-+]?[0-9]+)?")
_UNKNOWN = {"", "-", "\u2013", "\u2014", "?", "na", "n/a", "#n/a", "nan", "null", "unknown"}
_TOTALS = {"total", "totals", "grand total", "sum", "summe", "gesamt"}


class Row(NamedTuple):
    line: int
    cells: list[str]


def read_counts(path: Path, headings: tuple[str, ...]) -> np.ndarray:
    """One positive count per row. Rows without one are skipped, and the user is told."""
    rows = _split(path, read_text(path, MOST_BYTES))
    header, column, body = _locate(path, rows, headings)
    cells, skipped = {}, 0
    for line, row in body:
        if header and any(row[len(header) :]):
            raise InputError(
                f"{path}:{line}: more cells than the heading has; "
                "put quotes around a name or number that holds the separator"
            )
        cell = row[column] if column < len(row) else ""
        if cell.lower() in _UNKNOWN or row[0].lower().rstrip(":") in _TOTALS:
            skipped += 1
        else:
            cells[line] = cell
    counts = np.array([count for count in _whole_numbers(path, cells) if count], np.int64)
    if not len(counts):
        raise InputError(f"{path} has no row with a positive number of {headings[0]}")
    if skipped := skipped + len(cells) - len(counts):
        say(f"Note: {path}: skipped {counted(skipped, 'row')} (empty, zero, or a total).")
    return counts


def _split(path: Path, text: str) -> list[Row]:
    """By the separator that gives most lines the same number of cells."""

    def rows_by(separator: str, strict: bool) -> list[Row]:
        lines = io.StringIO(text)
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)
        rows, line = [], 1
        try:
            for cells in reader:
                rows.append(Row(line, [cell.strip() for cell in cells]))
                line = reader.line_num + 1
        except csv.Error:
            if strict:
                raise InputError(
                    f"{path}:{line}: a quote is not closed at its cell's end"
                ) from None
        return [row for row in rows if any(row.cells) and not row.cells[0].startswith("# ")]

    def regularity(separator: str) -> int:
        rows = rows_by(separator, strict=False)
        widths = np.bincount([len(row.cells) for row in rows], minlength=3)
        worded = any(len(cells) > 1 and not all(map(_is_numeric, cells)) for _, cells in rows)
        return widths[2:].max() if worded and 2 * widths[2:].sum() > len(rows) else 0

    # Tabs come first, so that a single column of numbers like 1,500 stays whole.
    return rows_by(max(_SEPARATORS, key=regularity), strict=True)


def _is_numeric(cell: str) -> bool:
    return bool(_LOOKS_NUMERIC.fullmatch(cell))


def _locate(
    path: Path, rows: list[Row], headings: tuple[str, ...]
) -> tuple[list[str], int, list[Row]]:
    """The heading row, the wanted column, and the rows below. A title above them is ignored."""
    first = next((k for k, row in enumerate(rows) if any(map(_is_numeric, row.cells))), None)
    if first is None:
        raise InputError(
            f"{path} has no column of numbers; save it as CSV with one for {headings[0]}"
        )
    width = max(len(row.cells) for row in rows)
    numeric = [
        column
        for column in range(width)
        if 2 * sum(map(_is_numeric, cells := _column(rows[first:], column))) > len(cells)
    ]
    for top in range(min(first + 2, len(rows)) - 1, -1, -1):
        header = [cell.lower() for cell in rows[top].cells]
        if (column := _named_column(path, header, headings, numeric)) is not None:
            return header, column, rows[top + 1 :]
    header = rows[first - 1].cells if first else []
    other = FAMILIES if headings is SPEAKERS else SPEAKERS
    if len(numeric) == 1 and other[0] not in map(str.lower, header[numeric[0] :][:1]):
        return header if len(header) > numeric[0] else [], numeric[0], rows[first:]
    raise InputError(f"{path}: cannot tell which column to read; head it `{headings[0]}`")


def _column(rows: list[Row], column: int) -> list[str]:
    cells = (row.cells[column] for row in rows if column < len(row.cells))
    return [cell for cell in cells if cell.lower() not in _UNKNOWN]


def _named_column(
    path: Path, header: list[str], headings: tuple[str, ...], numeric: list[int]
) -> int | None:
    names = {column: header[column] for column in numeric if column < len(header)}
    if "languages" in names.values() and {"families", "speakers_from"} & {*names.values()}:
        raise InputError(f"{path} looks like a histogram; give one row per language or family")
    for heading in headings:
        exact = [column for column, name in enumerate(header) if name == heading]
        found = exact or [column for column, name in names.items() if heading in name]
        if len(found) > 1:
            raise InputError(f"{path} has several columns of {heading}; head just one `{heading}`")
        if found:
            return found[0]
    return None


def _whole_numbers(path: Path, cells: dict[int, str]) -> list[int]:
    """Whether the point or the comma marks decimals is decided for the column as a whole."""
    readings = [[_count(cell, *marks) for cell in cells.values()] for marks in (".,", ",.")]
    fewest = min(readings, key=lambda reading: reading.count(None))
    for (line, cell), count in zip(cells.items(), fewest, strict=True):
        if count is None:
            raise InputError(
                f"{path}:{line}: cannot read {cell[:40]!r} as a whole number from 0 up"
            )
    valid = [reading for reading in readings if None not in reading]
    if valid[0] != valid[-1] and all(re.search(r"[.,]000$", cell) for cell in cells.values()):
        line, cell = next(iter(cells.items()))
        raise InputError(
            f"{path}:{line}: {cell} could be thousands or decimals; save plain numbers"
        )
    # If some cells show no decimals, then the column shows none, and 1.000 is a thousand.
    return [max(count or 0 for count in counts) for counts in zip(*valid, strict=True)]


def _count(cell: str, decimal: str, thousands: str) -> int | None:
    gap = rf"[{thousands}' \u2019_]"
    grouped = rf"[1-9][0-9]{{0,2}}({gap}[0-9]{{2,3}})*{gap}[0-9]{{3}}"  # India groups by two
    if not re.fullmatch(rf"\+?([0-9]+|{grouped})([{decimal}][0-9]*)?([eE]\+?[0-9]{{1,2}})?", cell):
        return None
    number = Decimal(re.sub(gap, "", cell).replace(decimal, "."))
    return int(number) if number == int(number) and number < 2**62 else None
