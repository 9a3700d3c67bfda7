"""The rows of a text file, as spreadsheets around the world save them."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from langcomp.errors import InputError
from langcomp.messages import reporting
from langcomp.real_data.user_tables.cells import is_number

MOST_BYTES, MOST_ROWS, MOST_CELLS = 50_000_000, 500_000, 15_000_000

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


def check_size(path: Path, rows: int, cells: int) -> None:
    for count, most, what in ((rows, MOST_ROWS, "rows"), (cells, MOST_CELLS, "cells")):
        if count > most:
            raise InputError(f"{path} has {count:,} {what}, and the limit is {most:,}")


def text_rows(path: Path, text: str) -> list[Row]:
    """The rows that are not empty, split by the separator that gives the most regular table."""
    check_size(path, text.rstrip().count("\n") + 1, 0)
    lines = text.rstrip("\n").split("\n")

    def regularity(separator: str) -> int:
        rows = [row for row in _split(lines[:1000], separator) if not row.is_comment]
        widths = Counter(len(row.cells) for row in rows if len(row.cells) > 1)
        worded = any(len(row.cells) > 1 and not all(map(is_number, row.cells)) for row in rows)
        return max(widths.values()) if worded and 2 * widths.total() > len(rows) else 0

    # Tabs come first, so that a single column of numbers like 1,500 stays whole. R uses spaces.
    separator = max("\t;,|" + " " * ('" "' in text[:1000]), key=regularity)
    check_size(path, len(lines), text.count(separator))
    rows = list(reporting(_split(lines, separator), len(lines), f"lines of {path} are read"))
    # R writes a name before each row, and no heading above those names.
    if {len(row.cells) - len(rows[0].cells) for row in rows[1:]} == {1}:
        names = {row.cells[0] for row in rows[1:]}
        numbered = separator != "," and all(map(str.isdecimal, names))
        quoted = all(lines[row.line - 1].startswith('"') for row in rows)
        if (
            (numbered or quoted)
            and len(names) == len(rows) - 1
            and any(r.cells[-1] for r in rows[1:])
        ):
            rows[0].cells.insert(0, "ID")
    return rows


def _split(lines: list[str], separator: str) -> Iterator[Row]:
    """A quote that does not enclose a whole cell is an ordinary character."""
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
        # Two stray quotes, such as ditto marks, would join lines that are each a full row.
        if not used or (
            used[1:] and {len(re.split(gap + "(?! )", x)) for x in used} == {len(cells)}
        ):
            cells, used = list(map("".join, one_cell.findall(lines[start]))), [lines[start]]
        if any(cells := [cell.strip() for cell in cells]):
            yield Row(start + 1, cells)
        start += len(used)
