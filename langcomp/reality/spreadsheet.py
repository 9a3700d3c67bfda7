"""A file's rows of text, as spreadsheets around the world save them."""

import csv
import io
import warnings
import zipfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from langcomp.errors import InputError
from langcomp.reality.cells import is_number
from langcomp.report import memory_text
from langcomp.text import decode_text, read_bytes

MOST_BYTES = 50_000_000

_SEPARATORS = "\t;,|"
_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


class Row(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def is_comment(self) -> bool:
        return self.cells[0].startswith("# ")


def read_sheets(path: Path) -> dict[str, list[Row]]:
    """The rows that are not empty, by sheet. A text file is one sheet without a name."""
    data = read_bytes(path, MOST_BYTES)
    if not data.startswith((_ZIP, _OLD_EXCEL)):
        return {"": _split(path, decode_text(path, data))}
    try:
        return _workbook(path, io.BytesIO(data))
    except InputError:
        raise
    except Exception:  # openpyxl passes on whatever its zip and XML readers raise
        raise InputError(f"cannot read {path} as a workbook; save it as .xlsx or CSV") from None


def _workbook(path: Path, file: io.BytesIO) -> dict[str, list[Row]]:
    import openpyxl

    if sum(part.file_size for part in zipfile.ZipFile(file).infolist()) > MOST_BYTES:
        raise InputError(f"{path} unpacks to over {memory_text(MOST_BYTES)}; save it as CSV")
    with warnings.catch_warnings(action="ignore"):  # about styles and other things not read here
        book, computed = openpyxl.load_workbook(file), None
        sheets = {}
        for sheet in [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]:
            lines: dict[int, dict[int, str]] = {}
            # Not iter_rows, which makes up every cell as far as the last formatted one.
            for (line, column), cell in sheet._cells.items():
                value = cell.value
                if cell.data_type == "f":
                    computed = computed or openpyxl.load_workbook(file, data_only=True)
                    saved = computed[sheet.title].cell(line, column)
                    # A formula that was never calculated stays, so that it is refused.
                    value = value if (saved.value, saved.data_type) == (None, "n") else saved.value
                if text := _cell_text(value):
                    lines.setdefault(line, {})[column] = text
            for merged in sheet.merged_cells.ranges:  # such as a family's name beside its languages
                text = lines.get(merged.min_row, {}).get(merged.min_col, "")
                for line in range(merged.min_row + 1, merged.max_row + 1):
                    if line in lines and not is_number(text):
                        lines[line][merged.min_col] = text
            sheets[sheet.title] = [
                Row(line, [cells.get(k + 1, "") for k in range(max(cells))])
                for line, cells in sorted(lines.items())
            ]
    return {name: rows for name, rows in sheets.items() if rows} or {"": []}


def _cell_text(value: Any) -> str:
    if isinstance(value, float) and not value.is_integer():
        text = f"{value:.15g}"
        return text + "0" if text[-4:-3] == "." else text  # 1.234 could pass for thousands
    return "" if value is None else " ".join(str(value).split())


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
        return [row for row in rows if any(row.cells)]

    def regularity(separator: str) -> int:
        rows = [row for row in rows_by(separator, strict=False) if not row.is_comment]
        widths = np.bincount([len(row.cells) for row in rows], minlength=3)
        worded = any(len(cells) > 1 and not all(map(is_number, cells)) for _, cells in rows)
        return widths[2:].max() if worded and 2 * widths[2:].sum() > len(rows) else 0

    # Tabs come first, so that a single column of numbers like 1,500 stays whole.
    return rows_by(max(_SEPARATORS, key=regularity), strict=True)
