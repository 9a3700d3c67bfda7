"""The rows of a text file or a workbook, as spreadsheets around the world save them."""

import csv
import io
import re
import zipfile
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import fromstring

from langcomp.errors import InputError
from langcomp.messages import reporting
from langcomp.real_data.user_tables.cells import Valueless, is_missing, is_number
from langcomp.real_data.user_tables.numerals import is_numeral
from langcomp.report import memory_text
from langcomp.text import UTF_8, decode_text, encoding_of, read_bytes

MOST_BYTES, MOST_ROWS, MOST_CELLS = 50_000_000, 500_000, 15_000_000
SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # of .xlsx and .ods, and of .xls

_NOTE = re.compile(r"(?i)(sources?|notes?|units?)(:|$)")
_SENTENCE = re.compile(r"(?i)^(\*|\W*$|\(|(sources?|notes?)\b)|: |\bin\b|( \S+){4}")


class Row(NamedTuple):
    line: int
    cells: list[str]
    hidden: bool = False

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def is_comment(self) -> bool:
        return self.cells[0].startswith("# ")

    @property
    def is_footnote(self) -> bool:
        """It starts like a note, or its only cell reads like a sentence."""
        first, *rest = filter(None, self.cells)
        return bool(_NOTE.match(first) or (not rest and _SENTENCE.search(first)))


def read_sheets(path: Path, needs_columns: bool = False) -> tuple[dict[str, list[Row]], str]:
    """Return the rows of each sheet, and the encoding. A text file is one sheet without a name.

    With `needs_columns`, blanks separate the cells of a text file in which nothing else does.
    """
    data = read_bytes(path, MOST_BYTES)
    if data.startswith(SIGNATURES):
        return workbook_rows(path, data), ""
    encoding = encoding_of(path, data)
    text = decode_text(path, data, encoding)
    rows = text_rows(path, text, needs_columns)
    # The commas in "1901 0,73" are decimal marks.
    first_split = next((row for row in rows if len(row.cells) > 1), None)
    if needs_columns and (not first_split or re.match("[-0-9]+ +[-0-9]", first_split.cells[0])):
        rows = _rows_between_blanks(path, text)
    return {"": rows}, encoding


def with_encoding(place: str, encoding: str) -> str:
    """Name a file and any encoding other than UTF-8, since that was guessed."""
    return place if encoding in ("", UTF_8) else f"{place} (as {encoding})"


def check_size(path: Path, rows: int, cells: int) -> None:
    for count, most, what in ((rows, MOST_ROWS, "rows"), (cells, MOST_CELLS, "cells")):
        if count > most:
            raise InputError(f"{path} has {count:,} {what}, and the limit is {most:,}")


def text_rows(path: Path, text: str, needs_columns: bool = False) -> list[Row]:
    """The rows that are not empty, split by the separator that gives the most regular table."""
    check_size(path, text.rstrip().count("\n") + 1, 0)
    lines = text.rstrip("\n").split("\n")

    def regularity(separator: str) -> int:
        sample = list(_split(lines[:1000], separator))
        rows = [row for row in sample if not row.is_comment]
        widths = Counter(len(row.cells) for row in rows if len(row.cells) > 1)
        # Words show that commas separate cells, and not digits. A comment may hold the headings.
        witnesses = sample if needs_columns else rows
        worded = any(len(row.cells) > 1 and not all(map(is_number, row.cells)) for row in witnesses)
        return max(widths.values()) if worded and 2 * widths.total() > len(rows) else 0

    # Tabs come first, so that a single column of numbers like 1,500 stays whole. R uses spaces.
    separator = max("\t;,| " if '" "' in text[:1000] else "\t;,|", key=regularity)
    check_size(path, len(lines), text.count(separator))
    rows = list(reporting(_split(lines, separator), len(lines), f"lines of {path} are read"))
    # R writes a name before each row, and no heading above those names.
    if {len(row.cells) - len(rows[0].cells) for row in rows[1:]} == {1}:
        names = {row.cells[0] for row in rows[1:]}
        numbered = separator != "," and all(map(str.isdecimal, names))
        quoted = all(lines[row.line - 1].startswith('"') for row in rows)
        distinct = len(names) == len(rows) - 1
        if (numbered or quoted) and distinct and any(row.cells[-1] for row in rows[1:]):
            rows[0].cells.insert(0, "ID")
    return rows


def _rows_between_blanks(path: Path, text: str) -> list[Row]:
    """Blanks cannot show an empty cell, so all rows must be as long as the first row of numbers."""
    rows, cell_count = [], 0
    for number, line in enumerate(text.split("\n"), 1):
        cells = line.split(maxsplit=MOST_CELLS)
        cell_count += len(cells)
        check_size(path, 0, cell_count)
        if cells[:1] == ["#"]:
            cells[:2] = [" ".join(cells[:2])]
        if cells:
            rows.append(Row(number, cells))
    first = next((row for row in rows if all(map(is_numeral, row.cells))), None)
    for row in rows:
        if first and len(row.cells) != len(first.cells):
            if is_numeral(row.cells[0]):
                raise InputError(
                    f"{path}:{row.line}: this line and line {first.line} have different numbers "
                    "of cells; write NA in an empty cell, or separate the cells by commas"
                )
            row.cells[:] = [" ".join(row.cells)]  # a title or a footnote
    return rows


def _split(lines: list[str], separator: str) -> Iterator[Row]:
    """Split lines into rows, as the csv module does, but tolerate stray quotes.

    A quote that does not enclose a whole cell is an ordinary character. So a line that the strict
    reader refuses is split by a regular expression.
    """
    gap, start = re.escape(separator), 0
    one_cell = re.compile(rf'(?:^|{gap}) *(?:"((?:[^"]|"")*)" *(?={gap}|$)|([^{gap}]*))')
    while start < len(lines):
        rest = (lines[k] + "\n" for k in range(start, len(lines)))
        reader = csv.reader(rest, delimiter=separator, skipinitialspace=True, strict=True)
        try:
            cells = next(reader)
            used = lines[start : start + reader.line_num]
        except csv.Error:
            cells, used = [], []
        # Two stray quotes, such as ditto marks, would join lines that are each a whole row.
        if not used or (
            used[1:] and {len(re.split(gap + "(?! )", x)) for x in used} == {len(cells)}
        ):
            cells, used = list(map("".join, one_cell.findall(lines[start]))), [lines[start]]
        if any(cells := [cell.strip() for cell in cells]):
            yield Row(start + 1, cells)
        start += len(used)


@dataclass
class _Marks:
    """What a sheet's XML holds and Calamine leaves out. Rows and columns count from 0."""

    hidden: set[int] = field(default_factory=set)
    valueless: dict[tuple[int, int], str] = field(default_factory=dict)  # formulas and errors
    merged: list[Any] = field(default_factory=list)  # the first and the last cell of each range


def workbook_rows(path: Path, data: bytes) -> dict[str, list[Row]]:
    """The rows that are not empty, for each visible sheet that has some."""
    import python_calamine as calamine

    try:
        marks: dict[str, _Marks] = defaultdict(_Marks)
        if data.startswith(SIGNATURES[0]):
            parts = zipfile.ZipFile(io.BytesIO(data))
            if sum(part.file_size for part in parts.infolist()) > MOST_BYTES:
                limit = memory_text(MOST_BYTES)
                raise InputError(f"{path} unpacks to over {limit}; save it as CSV")
            (_mark_ods if "content.xml" in parts.namelist() else _mark_xlsx)(path, parts, marks)
        book = calamine.load_workbook(io.BytesIO(data))
        sheets = {
            sheet.name: _rows(path, book.get_sheet_by_name(sheet.name), marks[sheet.name])
            for sheet in book.sheets_metadata
            if sheet.visible == calamine.SheetVisibleEnum.Visible
            and sheet.typ == calamine.SheetTypeEnum.WorkSheet
        }
    except (InputError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # each reader has errors of its own, and Calamine's panic is no Exception
        raise InputError(f"cannot read {path} as a workbook; save it as .xlsx or CSV") from None
    return {name: rows for name, rows in sheets.items() if rows} or {"": []}


def _rows(path: Path, sheet: Any, marks: _Marks) -> list[Row]:
    values = sheet.to_python(skip_empty_area=False)
    cells: dict[int, dict[int, str]] = defaultdict(dict)
    for line, row in enumerate(reporting(values, len(values), f"rows of {path} are read")):
        cells[line] = {k: text for k, value in enumerate(row) if (text := _text(value))}
    for (line, column), text in marks.valueless.items():
        cells[line][column] = text if is_missing(text) else Valueless(text)
    for (top, column), (bottom, _) in sheet.merged_cell_ranges or marks.merged:
        # A family's name may stand beside all its languages, but a number counts only once.
        if (name := cells[top].get(column)) and not is_number(name):
            for line in filter(cells.get, range(top, bottom + 1)):
                cells[line][column] = name
    return [
        Row(line + 1, [row.get(k, "") for k in range(max(row) + 1)], line in marks.hidden)
        for line, row in sorted(cells.items())
        if row
    ]


def _text(value: Any) -> str:
    if isinstance(value, float):
        text = f"{value:.15g}"
        return text + "0" if text[-4:-3] == "." else text  # 1.234 could pass for thousands
    return " ".join(str(value).split())


def _attributes(element: Any) -> dict[str, str]:
    return {name.rpartition("}")[2]: value for name, value in element.items()}


def _mark_xlsx(path: Path, parts: zipfile.ZipFile, marks: dict[str, _Marks]) -> None:
    book = fromstring(parts.read("xl/workbook.xml"))
    links = {x.get("Id"): x.attrib for x in fromstring(parts.read("xl/_rels/workbook.xml.rels"))}
    # A program that cannot calculate stores 0 or nothing, and asks for a calculation on opening.
    stale = any(x.get("fullCalcOnLoad") in ("1", "true") for x in book)
    for sheet in map(_attributes, book.iterfind(".//{*}sheet")):
        part = "xl/" + links[sheet["id"]]["Target"].removeprefix("/xl/")
        rows = fromstring(parts.read(part)).findall(".//{*}row")
        found, line, width = marks[sheet["name"]], -1, 0
        for row in reporting(rows, len(rows), f"rows of {path} are checked"):
            line, column = int(row.get("r", line + 2)) - 1, -1
            if row.get("hidden") in ("1", "true"):
                found.hidden.add(line)
            for cell in row:
                letters = re.sub(r"\d", "", cell.get("r", ""))[::-1]
                number = sum((ord(letter) - 64) * 26**k for k, letter in enumerate(letters))
                column = number - 1 if number else column + 1
                if inside := {x.tag.rpartition("}")[2]: x.text or "" for x in cell}:
                    # Calamine fills the whole rectangle, and cannot survive running out of memory.
                    width, value = max(width, column + 1), inside.get("v", "")
                    check_size(path, line + 1, (line + 1) * width)
                    is_text = cell.get("t") == "str" and "v" in inside  # which may be empty
                    if cell.get("t") == "e":
                        found.valueless[line, column] = value
                    elif "f" in inside and not is_text and (not value or (stale and value == "0")):
                        found.valueless[line, column] = "=" + inside["f"]


def _mark_ods(path: Path, parts: zipfile.ZipFile, marks: dict[str, _Marks]) -> None:
    for sheet in fromstring(parts.read("content.xml")).iterfind(".//{*}table"):
        found, line, width = marks[_attributes(sheet)["name"]], 0, 0
        for row in sheet.iterfind(".//{*}table-row"):
            column, end = 0, line + int(_attributes(row).get("number-rows-repeated", 1))
            if _attributes(row).get("visibility", "visible") != "visible":
                found.hidden.update(range(line, end))
            for cell in map(_attributes, row):
                if "formula" in cell and cell.get("value-type", "error") == "error":
                    found.valueless[line, column] = cell["formula"].removeprefix("of:")
                if below := int(cell.get("number-rows-spanned", 1)) - 1:
                    found.merged.append(((line, column), (line + below, column)))
                column += int(cell.get("number-columns-repeated", 1))
                if "value-type" in cell:
                    check_size(path, end, end * (width := max(width, column)))
            line = end
