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

from langcomp.config.names import match
from langcomp.errors import InputError
from langcomp.messages import Message, listening, note, tell, warn
from langcomp.model_api.result import as_table
from langcomp.real_data.user_tables.cells import Valueless, folded, is_missing, is_withheld
from langcomp.real_data.user_tables.files import Row, read_sheets, with_encoding
from langcomp.real_data.user_tables.numerals import MARKS, Column, is_numeral, parse_number
from langcomp.report import counted, suggestion

ERROR_SUFFIX = "_se"
_MOST_VALUES = 10_000
_MOST = 0.5  # of a column's cells
_UNHEADED = "column "  # and its number, as the name of a column without a heading
_ROW_NUMBERS = (f"{_UNHEADED}1", "Unnamed: 0", "ID")  # as pandas and R head them
_ERROR_WORDS = r"(se|sem|sd|std|stdev|stddev|stderr|sigma|err|errors?|standard error|uncertainty)"

Cell = float | str | None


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
            names = _model_names(self, table, model_rows)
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
        name = re.sub("(?i)[ _]se$", ERROR_SUFFIX, heading) or f"{_UNHEADED}{k + 1}"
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


def _model_names(census: Census, table: str, model_rows: np.ndarray) -> dict[str, str]:
    """The model's name for each column that is used, with the one that picks the rows first."""
    fields, headings = model_rows.dtype.names or (), list(census.columns)
    if len(headings) > 2 and headings[0] in _ROW_NUMBERS:
        del headings[0]
    names = _shared_columns(census, headings, fields)
    errors = _error_columns(headings, names)
    skipped = [heading for heading in headings if heading not in names | errors]
    exact = [heading for heading in names if names[heading] + ERROR_SUFFIX not in errors.values()]
    picking = _picking(census, {heading: model_rows[names[heading]] for heading in exact})
    if not picking or _share_found(census.columns[picking], model_rows[names[picking]]) <= _MOST:
        _refuse_unheaded(census, model_rows)
    if not picking or len(names) < 2:
        raise _too_few_columns(census, table, fields, skipped)
    for heading in names:
        if heading != picking and _holds_text(model_rows[names[heading]]):
            raise InputError(f"{census.source}: the model's column {names[heading]} holds strings")
    _refuse_misnamed_errors(census, skipped, [heading for heading in exact if heading != picking])
    if skipped:
        note(
            f"{census.source}: skipped the {'columns' if skipped[1:] else 'column'} "
            f"{_listed(skipped)}, since the model's table {table} has only {_listed(fields)}."
        )
    names |= errors
    return {heading: names[heading] for heading in [picking, *headings] if heading in names}


def _shared_columns(census: Census, headings: list[str], fields: tuple[str, ...]) -> dict[str, str]:
    """The model's name for each heading that it has too. A census's errors are never fitted."""
    names: dict[str, str] = {}
    for heading in headings:
        name = match(heading, fields)
        if name in names.values():
            raise InputError(f"{census.source}: two columns are headed {name}; delete one")
        if name and (heading == headings[0] or not name.endswith(ERROR_SUFFIX)):
            names[heading] = name
    errors = _error_columns(headings, names)
    return {heading: name for heading, name in names.items() if heading not in errors}


def _error_columns(headings: list[str], names: dict[str, str]) -> dict[str, str]:
    """The name for each heading that gives the standard errors of a shared column."""
    errors = {}
    for heading in headings:
        stem = heading[: -len(ERROR_SUFFIX)]
        if heading.lower().endswith(ERROR_SUFFIX) and (name := match(stem, names.values())):
            errors[heading] = name + ERROR_SUFFIX
    return errors


def _picking(census: Census, candidates: dict[str, np.ndarray]) -> str | None:
    """The first column whose cells are the model's own values, as years are and shares are not.

    Failing that, it is the one that comes closest.
    """
    found = {}
    for heading, model_column in candidates.items():
        found[heading] = _share_found(census.columns[heading], model_column)
        if found[heading] > _MOST:
            break
    return max(found, key=found.__getitem__, default=None)


def _share_found(cells: list[Cell], model_column: np.ndarray) -> float:
    """The share of these cells that stand in exactly one row of the model's column."""

    def spellings(cell: Any) -> set[str]:
        readings = [parse_number(cell, mark) for mark in MARKS] if isinstance(cell, str) else [cell]
        return {str(cell), *(f"{float(number):.6g}" for number in readings if number is not None)}

    values, counts = np.unique(model_column, return_counts=True)
    known = set().union(*map(spellings, values[counts == 1].tolist()))
    filled = [cell for cell in cells[:_MOST_VALUES] if cell is not None]
    return sum(not known.isdisjoint(spellings(cell)) for cell in filled) / max(1, len(filled))


def _holds_text(model_column: np.ndarray) -> bool:
    return model_column.dtype.kind in "SUO"


def _listed(names: list[str] | tuple[str, ...]) -> str:
    return ", ".join(names[:20]) + (", ..." if len(names) > 20 else "")


def _refuse_unheaded(census: Census, model_rows: np.ndarray) -> None:
    """No column picks the rows. The cause may be that the one which does has no heading."""
    unused = [name for name in model_rows.dtype.names or () if not match(name, census.columns)]
    for heading, cells in census.columns.items():
        if heading.startswith((_UNHEADED, "Unnamed: ")):
            for name in unused:
                if _share_found(cells, model_rows[name]) > _MOST:
                    raise InputError(
                        f"{census.source}: {heading} has no heading; if it holds the model's "
                        f"{name}, head it so"
                    )


def _too_few_columns(
    census: Census, table: str, fields: tuple[str, ...], skipped: list[str]
) -> InputError:
    for heading in skipped:
        if not heading.startswith(_UNHEADED):
            cause = f"the table {table} has no column {heading}; {suggestion(heading, fields)}"
            return InputError(f"{census.source}: {cause}")
    for heading in census.columns:
        if heading.startswith(_UNHEADED):
            cause = f"{heading} has no heading; the model's table {table} has {_listed(fields)}"
            return InputError(f"{census.source}: {cause}")
    return InputError(
        f"{census.source} needs a column that picks the rows, and another that is measured; "
        f"the model's table {table} has {_listed(fields)}"
    )


def _refuse_misnamed_errors(census: Census, skipped: list[str], exact: list[str]) -> None:
    """To skip a column of errors would turn the measurements into exact values."""
    for name in exact:
        stem = re.escape(name)
        pattern = rf"(?i)({stem}[\W_]*)?{_ERROR_WORDS}\W*|{_ERROR_WORDS}([\W_]*| of ){stem}\W*"
        for heading in skipped:
            measured = heading.removesuffix(ERROR_SUFFIX)
            if measured not in census.columns:
                raise InputError(
                    f"{census.source}: the column {heading} has no measured column to go with"
                )
            if re.fullmatch(pattern, heading):
                raise InputError(
                    f"{census.source}: if {heading} is the standard error of {name}, head it "
                    f"{name}{ERROR_SUFFIX}; if it is not, delete it"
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
    if _holds_text(model_rows[picking]):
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
