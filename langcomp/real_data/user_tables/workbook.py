"""The rows of a workbook's sheets. Calamine gives the values, and the XML what it leaves out."""

import io
import re
import zipfile
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import fromstring

from langcomp.errors import InputError
from langcomp.messages import reporting
from langcomp.real_data.user_tables.cells import Valueless, is_missing, is_number
from langcomp.real_data.user_tables.spreadsheet import MOST_BYTES, Row, check_size
from langcomp.report import memory_text

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # of .xlsx and .ods, and of .xls


@dataclass
class _Marks:
    """Rows and columns count from 0."""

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
                raise InputError(
                    f"{path} unpacks to over {memory_text(MOST_BYTES)}; save it as CSV"
                )
            (_mark_ods if "content.xml" in parts.namelist() else _mark_xlsx)(path, parts, marks)
        book = calamine.load_workbook(io.BytesIO(data))
        sheets = {
            sheet.name: _rows(path, book.get_sheet_by_name(sheet.name), marks[sheet.name])
            for sheet in book.sheets_metadata
            if sheet.visible == calamine.SheetVisibleEnum.Visible
            and sheet.typ == calamine.SheetTypeEnum.WorkSheet
        }
    except (InputError, MemoryError):
        raise
    except Exception:  # The readers of zip files, XML and workbooks each have errors of their own.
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
                    if cell.get("t") == "e":
                        found.valueless[line, column] = value
                    elif "f" in inside and cell.get("t") != "str" and value in ("", "0" * stale):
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
