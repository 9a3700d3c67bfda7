"""A user's measured values with their standard errors, from a file or from Python.

A census is read in two steps. `read_census` finds its headings and cells. Once a model has run,
`Census.matched` finds the columns that the model's table has too, and reads their numbers.
"""

import math
import numbers
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from langcomp.errors import InputError
from langcomp.messages import Message, listening, note, tell, warn
from langcomp.model_api.result import as_table
from langcomp.real_data.census_columns import ERROR_SUFFIX as ERROR_SUFFIX
from langcomp.real_data.census_columns import UNHEADED, Cell, RawTable, holds_text, model_names
from langcomp.real_data.user_tables.cells import Valueless, folded, is_missing, is_withheld
from langcomp.real_data.user_tables.files import Row, read_sheets, with_encoding
from langcomp.real_data.user_tables.numerals import Column, is_numeral, parse_number
from langcomp.report import counted

_MOST_VALUES = 10_000


@dataclass(frozen=True)
class Census:
    """Once it is matched, the first column picks rows of the model's table.

    The others then hold numbers or None, and all have the model's names.
    """

    source: str
    columns: dict[str, list[Cell]]
    places: list[str]  # of the rows, for messages
    title: str = ""  # in the line that says what was read; an earlier fit's data get no such line
    is_matched: bool = False
    messages: tuple[Message, ...] = ()

    @property
    def picking(self) -> str:
        return next(iter(self.columns))

    @property
    def measured(self) -> list[str]:
        return [name for name in list(self.columns)[1:] if not name.endswith(ERROR_SUFFIX)]

    def values(self) -> list[tuple[int, str, float, float]]:
        """Return each measurement's row, column, value and error, which is 0 for an exact one."""
        found: list[Any] = []
        for name in self.measured:
            errors = self.columns.get(name + ERROR_SUFFIX) or [0.0] * len(self.places)
            for row, (value, error) in enumerate(zip(self.columns[name], errors, strict=True)):
                if value is not None:
                    found.append((row, name, value, error))
        return found

    def matched(self, table: str, model_rows: np.ndarray) -> "Census":
        """Keep the columns that the model's table has too. `model_rows` are one run's rows."""
        if self.is_matched:
            return replace(self, messages=())
        messages: list[Message] = []
        with listening(messages.append):
            names = model_names(RawTable(self.source, self.columns), table, model_rows)
            census = replace(self, columns=_read_columns(self, names, model_rows), is_matched=True)
            _check_values(census)
        if not self.title:
            return census
        what_was_read = Message(f"Read {self.title}: {_contents(census)}.")
        return replace(census, messages=(what_was_read, *messages))

    def report(self) -> None:
        """Say what `matched` has read, and what it skipped."""
        for message in self.messages:
            tell(message)


def read_census(table: str, given: Any, source: str = "") -> Census:
    """Read a path, a data frame or a dict of columns, which is to be compared with `table`.

    `source` is the name under which an earlier fit stored these columns.
    """
    if isinstance(given, str | os.PathLike):
        return _from_file(Path(os.path.expanduser(given)), table)  # noqa: PTH111 (never raises)
    rows, name = as_table(table, given), source or "the given table"
    columns = {column: [*map(_plain, rows[column].tolist())] for column in rows.dtype.names or ()}
    if not isinstance(given, Mapping) and next(iter(columns)) == "index" and len(columns) > 2:
        del columns["index"]  # what is left of a data frame's row numbers after a selection
    places = [f"{name}, row {number}" for number in range(len(rows))]
    return Census(name, columns, places, "" if source else name)


def _plain(cell: Any) -> Cell:
    if isinstance(cell, numbers.Real):
        return None if math.isnan(cell) else float(cell)
    return cell or None


def _from_file(path: Path, table: str) -> Census:
    sheets, encoding = read_sheets(path, needs_columns=True)
    named = [rows for name, rows in sheets.items() if folded(name) == folded(table)]
    if len(sheets) > 1 and not named:
        raise InputError(f"{path} has the sheets {', '.join(sheets)}; call one of them {table}")
    header, rows = _header_and_body(path, (named or list(sheets.values()))[0])
    columns: dict[str, list[Cell]] = {}
    for k, heading in enumerate(header):
        name = re.sub("(?i)[ _]se$", ERROR_SUFFIX, heading) or f"{UNHEADED}{k + 1}"
        if name in columns:
            raise InputError(f"{path}: two columns are headed {name}; rename or delete one")
        if heading or any(row.cell(k) for row in rows):
            columns[name] = [row.cell(k) or None for row in rows]
    hidden = [row.line for row in rows if row.hidden]
    if hidden:
        warn(f"{path}:{hidden[0]}: hidden rows are fitted too; delete those that should not be.")
    places = [f"{path}:{row.line}" for row in rows]
    return Census(path.name, columns, places, with_encoding(str(path), encoding))


def _header_and_body(path: Path, rows: list[Row]) -> tuple[list[str], list[Row]]:
    """Titles above the table have a single cell."""
    top = next((row for row in rows if sum(map(bool, row.cells)) > 1 and not row.is_comment), None)
    if top and any(map(is_numeral, top.cells)):
        top = _heading_above(path, rows, top)
    if not top:
        raise InputError(
            f"{path} needs a row of headings and at least two columns, such as year,share,share_se"
        )
    body = [row for row in rows if row.line > top.line and not (row.is_comment or row.is_footnote)]
    for row in body:
        if any(row.cells[len(top.cells) :]):
            raise InputError(
                f"{path}:{row.line}: more cells than the heading has; with decimal commas, "
                "separate the cells by semicolons"
            )
    return top.cells, body


def _heading_above(path: Path, rows: list[Row], first: Row) -> Row:
    """Headings that look like a comment, as NumPy's `savetxt` writes them, or like a title."""
    above = [row for row in rows if row.line < first.line][-1:]
    if above and len(above[0].cells) == len(first.cells):
        start, *rest = above[0].cells
        if above[0].is_comment or not start:
            return above[0]._replace(cells=[start.removeprefix("#").strip(), *rest])
    if len(first.cells) > 2 and not is_numeral(first.cells[0]) and first.cells[-1].isdecimal():
        raise InputError(
            f"{path}:{first.line}: the headings {first.cells[1]} to {first.cells[-1]} are numbers, "
            "so the table seems to run across the page; transpose it, so that each measurement "
            "has a row, under headings such as year,share"
        )
    raise InputError(
        f"{path} needs a row of headings, such as year,share,share_se, but line {first.line} "
        "already holds numbers"
    )


def _read_columns(
    census: Census, names: dict[str, str], model_rows: np.ndarray
) -> dict[str, list[Cell]]:
    """The columns that are used, under the model's names, with their text read as numbers."""
    columns = {name: list(census.columns[heading]) for heading, name in names.items()}
    picking = next(iter(columns))
    texts: dict[str, dict[int, str]] = {}
    for name, cells in columns.items():
        texts[name] = {row: cell for row, cell in enumerate(cells) if isinstance(cell, str)}
        for row, cell in list(texts[name].items()):
            if isinstance(cell, Valueless):
                raise InputError(f"{census.places[row]}: cannot read {cell[:40]!r} {cell.advice}")
            if name != picking and (is_missing(cell) or is_withheld(cell)):
                cells[row] = None
                del texts[name][row]
    if holds_text(model_rows[picking]):
        del texts[picking]
    _warn_of_mixed_percent(census, texts)
    parsed = {name: Column(census.source, cells, parse_number) for name, cells in texts.items()}
    shown = {column.marks[0] for column in parsed.values() if len(column.marks) == 1}
    for name, column in parsed.items():
        if len(column.marks) > 1 and len(shown) == 1:  # the other columns show the decimal mark
            column.marks = list(shown)
        doubtful = [row for row in texts[name] if len(column.readings(row)) > 1]
        if doubtful:
            _doubt_the_mark(census.places[doubtful[0]], [texts[name][row] for row in doubtful])
        for row in texts[name]:
            number = column.readings(row)[0]
            if number is not None:
                columns[name][row] = float(number)
    return columns


def _doubt_the_mark(place: str, cells: list[str]) -> None:
    if any("," in cell for cell in cells):
        raise InputError(
            f"{place}: {cells[0]} could be thousands or decimals; save it without the comma"
        )
    warn(f"{place}: {cells[0]} is read as a decimal number, and not as thousands.")


def _warn_of_mixed_percent(census: Census, texts: dict[str, dict[int, str]]) -> None:
    for name, values in texts.items():
        for row, error in texts.get(name + ERROR_SUFFIX, {}).items():
            if row in values and values[row].endswith("%") != error.endswith("%"):
                warn(
                    f"{census.places[row]}: in {values[row]} +- {error}, only the number with a % "
                    f"sign is divided by 100. If {name} and its error are both in per cent, or "
                    "percentage points, write a % sign after both."
                )
                break


def _check_values(census: Census) -> None:
    values = census.values()
    if not 0 < len(values) <= _MOST_VALUES:
        raise InputError(
            f"{census.source} has {len(values):,} measurements, not 1 to {_MOST_VALUES:,}"
        )
    seen, repeated = set(), []
    for row, column, value, error in values:
        place, picked = census.places[row], census.columns[census.picking][row]
        if picked is None:
            raise InputError(f"{place}: the cell under {census.picking} is empty")
        if not _is_finite(value):
            raise InputError(f"{place}: cannot read {value!r:.40} under {column} as a number")
        if column + ERROR_SUFFIX in census.columns and not (_is_finite(error) and error > 0):
            shown = "empty" if error is None else repr(error)[:40]
            raise InputError(f"{place}: {column}{ERROR_SUFFIX} must be positive, and is {shown}")
        if (picked, column) in seen:
            repeated.append(place)
        seen.add((picked, column))
    if repeated:
        note(f"{repeated[0]}: this {census.picking} comes again, and counts as a new measurement.")


def _is_finite(cell: Any) -> bool:
    return isinstance(cell, float) and math.isfinite(cell)


def _contents(census: Census) -> str:
    """Such as "share +- share_se at 8 values of year"."""
    measured = [
        f"{name} +- {name}{ERROR_SUFFIX}" if name + ERROR_SUFFIX in census.columns else name
        for name in census.measured
    ]
    picked = {census.columns[census.picking][row] for row, *_ in census.values()}
    return f"{' and '.join(measured)} at {counted(len(picked), 'value')} of {census.picking}"
