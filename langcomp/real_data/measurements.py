"""A user's measured values with their standard errors, from a file or from Python."""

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
from langcomp.messages import note, warn
from langcomp.model_api.result import as_table
from langcomp.real_data.user_tables.cells import Valueless, folded, is_missing, is_withheld
from langcomp.real_data.user_tables.files import Row, read_sheets

ERROR_SUFFIX = "_se"
_MOST_VALUES = 10_000
_ROW_NUMBERS = ("", "Unnamed: 0", "ID")  # as pandas and R head them

Cell = float | str | None


@dataclass(frozen=True)
class Measurements:
    """The first column picks rows of a model's table. The others hold numbers or None."""

    source: str
    columns: dict[str, list[Cell]]
    places: list[str]  # of the rows, for messages

    @property
    def picking(self) -> str:
        return next(iter(self.columns))

    @property
    def measured(self) -> list[str]:
        return [name for name in list(self.columns)[1:] if not name.endswith(ERROR_SUFFIX)]

    def renamed(self, names: dict[str, str]) -> "Measurements":
        names = names | {old + ERROR_SUFFIX: new + ERROR_SUFFIX for old, new in names.items()}
        return replace(self, columns={names[old]: cells for old, cells in self.columns.items()})

    def values(self) -> list[tuple[int, str, float, float]]:
        """Return each measurement's row, column, value and error, which is 0 for an exact one."""
        found: list[Any] = []
        for name in self.measured:
            errors = self.columns.get(name + ERROR_SUFFIX) or [0.0] * len(self.places)
            for row, (value, error) in enumerate(zip(self.columns[name], errors, strict=True)):
                if value is not None:
                    found.append((row, name, value, error))
        return found


def read_measurements(table: str, given: Any, source: str = "") -> Measurements:
    """Read a path, a data frame or a dict of columns, which is to be compared with `table`."""
    if isinstance(given, str | os.PathLike):
        path = Path(os.path.expanduser(given))  # noqa: PTH111 (never raises)
        return _checked(_from_file(path, table), str(path))
    rows, source = as_table(table, given), source or "the given table"
    columns = {name: [*map(_plain, rows[name].tolist())] for name in rows.dtype.names or ()}
    if not isinstance(given, Mapping) and next(iter(columns)) == "index" and len(columns) > 2:
        del columns["index"]  # what is left of a data frame's row numbers after a selection
    places = [f"{source}, row {number}" for number in range(len(rows))]
    return _checked(Measurements(source, columns, places), source)


def _plain(cell: Any) -> Cell:
    if isinstance(cell, numbers.Real):
        return None if math.isnan(cell) else float(cell)
    return cell or None


def _from_file(path: Path, table: str) -> Measurements:
    sheets, _ = read_sheets(path)
    named = [rows for name, rows in sheets.items() if folded(name) == folded(table)]
    if len(sheets) > 1 and not named:
        raise InputError(f"{path} has the sheets {', '.join(sheets)}; call one of them {table}")
    header, rows = _header_and_body(path, (named or list(sheets.values()))[0])
    used = [k for k, name in enumerate(header) if name or any(row.cell(k) for row in rows)]
    if len(used) > 2 and header[used[0]] in _ROW_NUMBERS:
        used = used[1:]
    names = [re.sub("(?i)[ _]se$", ERROR_SUFFIX, header[k]) for k in used]
    if "" in names or len(set(names)) < len(names):
        raise InputError(f"{path}: each column needs a heading of its own, such as year,share")
    hidden = [row.line for row in rows if row.hidden]
    if hidden:
        warn(f"{path}:{hidden[0]}: hidden rows are fitted too; delete those that should not be.")
    cells = {f"{path}:{row.line}": [row.cell(k) for k in used] for row in rows}
    mark = _decimal_mark(cells)
    columns = {
        name: [_read_cell(place, row[k], mark, may_be_name=k == 0) for place, row in cells.items()]
        for k, name in enumerate(names)
    }
    return Measurements(path.name, columns, list(cells))


def _header_and_body(path: Path, rows: list[Row]) -> tuple[list[str], list[Row]]:
    """Titles above the table have a single cell."""
    top = next((row for row in rows if sum(map(bool, row.cells)) > 1 and not row.is_comment), None)
    if not top or any(_number(cell, mark) is not None for cell in top.cells for mark in ".,"):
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


def _number(cell: str, decimal: str) -> float | None:
    gap = rf"[{',' if decimal == '.' else '.'}'\s\u2019_]"
    whole = rf"[0-9]*|[1-9][0-9]{{0,2}}({gap}[0-9]{{2,3}})*{gap}[0-9]{{3}}"  # India groups by two
    cell = cell.replace("\u2212", "-")
    found = re.fullmatch(rf"([-+]?({whole})([{decimal}][0-9]*)?)([eE][-+]?[0-9]+)?\s?(%?)", cell)
    if not found or not re.search("[0-9]", found[1]):
        return None
    number = float(re.sub(gap, "", found[1]).replace(decimal, ".") + (found[5] or ""))
    return number / 100 if found[6] else number


def _decimal_mark(cells: dict[str, list[str]]) -> str:
    """Decide for the whole file whether the point or the comma marks decimals."""
    only, doubtful = {".": 0, ",": 0}, []
    for place, row in cells.items():
        for cell in row:
            by_point, by_comma = _number(cell, "."), _number(cell, ",")
            if (by_point is None) != (by_comma is None):
                only["," if by_point is None else "."] += 1
            elif by_point != by_comma:
                doubtful.append((place, cell))
    if doubtful and not any(only.values()):
        place, cell = doubtful[0]
        if "," in cell:
            raise InputError(
                f"{place}: {cell} could be thousands or decimals; save it without the comma"
            )
        warn(f"{place}: {cell} is read as a decimal number, and not as thousands.")
    return "," if only[","] > only["."] else "."


def _read_cell(place: str, cell: str, mark: str, may_be_name: bool) -> Cell:
    if isinstance(cell, Valueless):
        raise InputError(f"{place}: cannot read {cell[:40]!r} {cell.advice}")
    number = _number(cell, mark)
    if number is not None:
        return number
    if may_be_name:
        return cell or None
    return None if is_missing(cell) or is_withheld(cell) else cell


def _checked(found: Measurements, name: str) -> Measurements:
    for column in list(found.columns)[1:]:
        if column.removesuffix(ERROR_SUFFIX) not in found.measured:
            raise InputError(f"{name}: the column {column} has no measured column to go with")
    values = found.values()
    if not 0 < len(values) <= _MOST_VALUES:
        raise InputError(f"{name} has {len(values):,} measurements, not 1 to {_MOST_VALUES:,}")
    seen, repeated = set(), []
    for row, column, value, error in values:
        place, picked = found.places[row], found.columns[found.picking][row]
        if picked is None:
            raise InputError(f"{place}: the cell under {found.picking} is empty")
        if not _is_finite(value):
            raise InputError(f"{place}: cannot read {value!r:.40} under {column} as a number")
        if column + ERROR_SUFFIX in found.columns and not (_is_finite(error) and error > 0):
            shown = "empty" if error is None else repr(error)[:40]
            raise InputError(f"{place}: {column}{ERROR_SUFFIX} must be positive, and is {shown}")
        if (picked, column) in seen:
            repeated.append(place)
        seen.add((picked, column))
    if repeated:
        note(f"{repeated[0]}: this {found.picking} comes again, and counts as a new measurement.")
    return found


def _is_finite(cell: Any) -> bool:
    return isinstance(cell, float) and bool(np.isfinite(cell))
