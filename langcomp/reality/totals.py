"""Rows that sum up others, and so are not a language or a family."""

import re
from itertools import accumulate

from langcomp.reality.cells import is_missing, is_number
from langcomp.reality.spreadsheet import Row

_TOTAL = re.compile(
    r"\b(sub)?totals?\b|^(sum|summe|zwischensumme|gesamt\w*|insgesamt|totale|totaal|somme|all"
    r"|tot|combined|(al)?together|overall|world|worldwide|mean|average|median|others?|rest)"
    r"(\W*$| (of|[0-9]+|languages|families|speakers|other)\b| \()|^(итого|всего|合计|合計|σ$)",  # noqa: RUF001
    re.IGNORECASE,
)
_ROUNDING = 0.01


def label(row: Row) -> str:
    """The first cell of words."""
    return next((cell for cell in row.cells if not is_number(cell) and not is_missing(cell)), "")


def says_total(row: Row, name_columns: list[int]) -> bool:
    """`sum`, `all` and `tot` are also codes of languages, so those prove nothing."""
    texts = {label(row), *map(row.cell, name_columns)}
    return any(
        _TOTAL.search(text) and not re.fullmatch("[a-z]{3}|[A-Z]{3}", text) for text in texts
    )


def proven_totals(rows: list[Row], sizes: dict[int, int]) -> set[int]:
    """Lines that add up the rest, or the block above, and hint at it or alone lack a name."""
    everything, found = sum(sizes.values()), set()
    above = block = 0  # the block's rows, and their sum
    mostly_named = 2 * sum(bool(label(row)) for row in rows) > len(rows)
    for row in rows:
        size = sizes[row.line]
        hinted = any(map(_TOTAL.search, row.cells)) or (mostly_named and not label(row))
        sums = [block] * (above > 1) + [everything - size] * (len(rows) > 2)
        if hinted and any(abs(size - total) <= _ROUNDING * size for total in sums):
            found.add(row.line)
            everything, above, block = everything - size, 0, 0
        else:
            above, block = above + 1, block + size
    return found


def suspected_total(sizes: dict[int, int]) -> int | None:
    """The first or last line, if it equals the sum of the rest and chance hardly explains that."""
    lines, everything = list(sizes), sum(sizes.values())
    if len(lines) < 4 or everything < 200:
        return None
    return next((line for line in (lines[-1], lines[0]) if 2 * sizes[line] == everything), None)


def suspected_subtotal(sizes: dict[int, int]) -> int | None:
    """A line that equals the sum of all above it."""
    running = list(zip(sizes, accumulate(sizes.values()), strict=True))
    return next((line for line, total in running[2:] if total == 2 * sizes[line] > 200), None)
