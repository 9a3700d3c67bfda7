"""A user's table: its headings, and the rows that are asked for."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from pathlib import Path

from langcomp.errors import InputError
from langcomp.messages import note, say, warn
from langcomp.real_data.user_tables.cells import folded, is_missing, is_number, is_year
from langcomp.real_data.user_tables.files import Row, read_sheets
from langcomp.real_data.user_tables.headings import FAMILIES, Heading, Kind, familiarity, interpret
from langcomp.report import counted, suggestion

NAMING = ("code", "language", "name")  # the roles of columns that name a row, the most exact first
_MOST_TITLE_ROWS = 50
_MOST_LISTED = 40
# Also matches cells such as "~500" and "about 500".
_is_rough_number = re.compile(r"(?i)(\W*|(ca?|about|approx|over|under|[a-z]+ than)\W+)[0-9]").match


@dataclass(frozen=True)
class Table:
    place: str  # for messages
    source: str  # for legends
    kind: Kind
    named: str | None  # the column that the user chose
    header: list[str]  # empty where a column has no heading
    rows: list[Row]
    titles: list[Row]  # and comments
    encoding: str = ""  # of a text file

    @cached_property
    def headings(self) -> list[Heading]:
        return [interpret(heading, self.kind) for heading in self.header]

    @cached_property
    def filled(self) -> dict[int, list[str]]:
        """Each column's cells that hold something. A very long table is sampled."""
        rows, columns = self.rows[:: 1 + len(self.rows) // 30_000], range(len(self.header))
        return {k: [x for row in rows if not is_missing(x := row.cell(k))] for k in columns}

    @cached_property
    def numeric(self) -> list[int]:
        filled = self.filled.items()
        return [k for k, x in filled if 2 * len([*filter(_is_rough_number, x)]) > len(x)]

    @cached_property
    def names(self) -> list[int]:
        """The columns that name the rows: by heading, or else the first full and varied one."""
        worded = {k: x for k, x in self.filled.items() if x and k not in self.numeric}
        scores = {k: len(x) + len(set(x)) for k, x in worded.items() if len(set(x)) > 1}
        varied = [k for k in scores if scores[k] > 0.9 * max(scores.values())]
        return [k for k in self.headed(*NAMING) if k in worded] or varied[:1]

    def headed(self, *roles: str) -> list[int]:
        return [k for role in roles for k, found in enumerate(self.headings) if found.role == role]

    def name(self, column: int) -> str:
        return f"`{self.header[column]}`" if self.header[column] else str(column + 1)

    def find(self, name: str) -> int | None:
        """Find a column by its heading, or else by its number."""
        found = [k for k, heading in enumerate(self.header) if folded(heading) == folded(name)]
        found = [k for k in found if self.header[k] == name] or found
        if len(found) > 1:
            raise self.refusal(f"several columns are headed `{name}`, so give its number")
        numbered = name.isdecimal() and 0 < int(name) <= len(self.header)
        return found[0] if found else int(name) - 1 if numbered else None

    @cached_property
    def named_column(self) -> int | None:
        column = None if self.named is None else self.find(self.named)
        if column is None and self.named is not None:
            raise self.refusal(f"there is no column `{self.named}`")
        return column

    def listing(self) -> str:
        return ", ".join(map(self.name, range(len(self.header))[:_MOST_LISTED]))

    def refusal(self, reason: str, line: int = 0) -> InputError:
        advice = f"Its columns are {self.listing()}; choose one with {self.kind.option}-column."
        return InputError(f"{self._at(line)}: {reason}. {advice}")

    def _at(self, line: int) -> str:
        return f"{self.place}:{line}" if line else self.place

    def doubt(self, reason: str, line: int = 0) -> None:
        """Refuse the table, or only warn if the user has named the column."""
        if self.named is None:
            raise self.refusal(reason, line)
        self.warn(reason, line)

    def warn(self, reason: str, line: int = 0) -> None:
        warn(f"{self._at(line)}: {reason}.")

    def warn_of_rows(self, reason: str) -> None:
        self.warn(f"{reason}. To choose rows, use --rows COLUMN=VALUE")

    def keeping(self, column: int, values: list[str]) -> "Table":
        """Keep the rows with one of these values. A cell may list several, between semicolons."""
        wanted = set(map(folded, values))
        cells = {row.cell(column) for row in self.rows}
        cells = {cell for cell in cells if wanted & {*map(folded, [cell, *cell.split(";")])}}
        return replace(self, rows=[row for row in self.rows if row.cell(column) in cells])


def lines_text(lines: Collection[int]) -> str:
    return f"line {', '.join(map(str, sorted(lines)[:5]))}" + (", ..." if len(lines) > 5 else "")


def open_table(
    path: Path, kind: Kind, named: str | None, conditions: dict[str, list[str]]
) -> Table:
    named = None if named in (None, "") else str(named).strip()
    sheets, encoding = read_sheets(path)
    asked = {*map(folded, conditions.get("sheet", []))} if any(sheets) else set()
    names = [sheet for sheet in sheets if not asked or folded(sheet) in asked]
    found = [_table(path, sheet, kind, named, sheets[sheet]) for sheet in names]
    found = [table for table in found if len(found) == 1 or _is_promising(table)]
    if len(found) != 1:
        choice = "choose one with --rows sheet=NAME"
        raise InputError(f"{path} has the sheets {', '.join(sheets)}; {choice}")
    if not (table := found[0]).rows:
        raise InputError(f"{table.place} has no rows of data")
    if len(table.rows) > 50_000:
        say(f"Checking the {len(table.rows):,} rows of {table.place}.")
    if long := [row for row in table.rows if any(row.cells[len(table.header) :])]:
        reason = "more cells than the heading has; put quotes around any that hold the separator"
        column = table.named_column or 0
        for row in long:  # an unquoted 9,000 would otherwise be read as 9
            if row.cell(column).isdecimal() and row.cell(column + 1)[:3].isdecimal():
                raise InputError(f"{table.place}:{row.line}: {reason}")
        table.doubt(reason, long[0].line)
    return replace(table, encoding=encoding)


def narrow(tables: list[Table], conditions: dict[str, list[str]]) -> list[Table]:
    """Apply each condition of --rows to the tables that have its column."""
    for name, values in conditions.items():
        if name == "sheet" and any(table.place.endswith("]") for table in tables):
            continue
        if all(table.find(name) is None for table in tables):
            known = "; ".join(dict.fromkeys(f"{t.place} has {t.listing()}" for t in tables))
            raise InputError(f"--rows: there is no column `{name}`; {known}")
        tables = [_where(table, name, values) for table in tables]
    return [table if "level" in conditions else _languages_only(table) for table in tables]


def _where(table: Table, name: str, values: list[str]) -> Table:
    if (column := table.find(name)) is None:
        warn(f"{table.place} has no column `{name}`, so --rows does not narrow it.")
        return table
    for value in [value for value in values if not table.keeping(column, [value]).rows]:
        known = dict.fromkeys(table.filled[column])
        hint = suggestion(value, known)[:300] if known else "it is empty"
        raise InputError(f"{table.place}: no row has {value!r} under {table.name(column)}; {hint}")
    kept = table.keeping(column, values)
    below = {row.line: under.cell(column) for row, under in pairwise(table.rows)}
    if "" not in values and {below[row.line] for row in kept.rows if row.line in below} == {""}:
        table.warn(f"rows with an empty {table.name(column)} are left out; fill it in every row")
    source = f"{table.source}, {' or '.join(values) or f'no {name}'}"
    return replace(kept, source=source)


def _languages_only(table: Table) -> Table:
    """Glottolog lists families and dialects beside its languages, and one column says which."""
    for column, cells in table.filled.items():
        if "language" in (levels := {*map(folded, {*cells})}) and levels & {"family", "dialect"}:
            kept = table.keeping(column, ["language"])
            rows = counted(len(table.rows) - len(kept.rows), "row")
            note(f"{table.place}: skipped {rows} of families or dialects.")
            return kept
    return table


def _table(path: Path, sheet: str, kind: Kind, named: str | None, rows: list[Row]) -> Table:
    comments = [row for row in rows if row.is_comment]
    rows = [row for row in rows if not row.is_comment]
    top, header = _heading_row(rows, named)
    body = [row for row in rows[top + bool(header) :] if row.cells != header]
    if not header or sheet:
        header = header + [""] * (max((len(row.cells) for row in body), default=0) - len(header))
    place = f"{path}[{sheet}]" if sheet else str(path)
    return Table(place, path.name, kind, named, header, body, comments + rows[:top])


def _heading_row(rows: list[Row], named: str | None) -> tuple[int, list[str]]:
    """Where the table starts below any titles, and its headings if it has some."""
    # A title is one cell, in a table whose rows mostly have more.
    wide = 2 * sum(any(row.cells[1:]) for row in rows) > len(rows)
    full = [k for k, row in enumerate(rows[:_MOST_TITLE_ROWS]) if any(row.cells[wide:])]
    numeric = [k for k in full if any(map(_is_rough_number, rows[k].cells))]

    # Titles may hold a number or two, such as a year, but more than that is data.
    end = numeric[2] if len(numeric) > 2 else len(rows) - 1
    likeness = {k: sum(map(familiarity, rows[k].cells)) for k in full}
    worded = [k for k in full if all(map(is_year, filter(is_number, rows[k].cells)))]
    likely = [k for k in worded if k < end and likeness[k]]
    if named and (is_year(named) or not named.isdecimal()):
        likely = [k for k in full if folded(named) in map(folded, rows[k].cells)] or likely
    above = [k for k in full if k < numeric[0]][-1:] if numeric else full[:1]
    if likely or above:
        top = max(likely or above, key=likeness.__getitem__)
        return top, rows[top].cells
    return numeric[0] if numeric else 0, []


def _is_promising(table: Table) -> bool:
    if table.named is not None:
        return folded(table.named) in map(folded, table.header)
    return bool(table.headed("size") or (table.kind is FAMILIES and table.headed("family")))
