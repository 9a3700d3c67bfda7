"""Rows that sum up others, and so would count the same people twice."""

import math
import re
from collections import defaultdict
from itertools import accumulate, product

from langcomp.messages import reporting
from langcomp.real_data.user_tables.cells import is_missing, is_number
from langcomp.real_data.user_tables.files import Row
from langcomp.real_data.user_tables.headings import SPEAKERS
from langcomp.real_data.user_tables.table import Table, lines_text

_END = r"(\W*$| (of|[0-9]+|languages?|families|speakers|other|or|and)\b| \()"
_TOTAL = re.compile(
    r"(?i)\b(sub)?totals?\b|^(sum|summe|zwischensumme|gesamt\w*|insgesamt|totale|totaal|somme|all"
    rf"|tot|combined|(al)?together|overall|world|worldwide){_END}|^(итого|всего|合计|合計|σ$)"  # noqa: RUF001
)
_NO_ITEM = re.compile(
    r"(?i)^[\W\d]*(mean|average|median|others?|rest|no (answer|response)|n/a|\?"
    rf"|not (\w+ed|known)|un(known|specified|classified|identified|determined)){_END}"
)
_ROUNDING = 0.01


def label(row: Row) -> str:
    """The first cell that holds words."""
    return next((cell for cell in row.cells if not is_number(cell) and not is_missing(cell)), "")


def _says(pattern: re.Pattern[str], name: str) -> bool:
    """Match a name, unless it could be a language's ISO code, as `sum`, `all` and `tot` are."""
    return bool(pattern.search(name)) and not re.fullmatch("[a-z]{3}|[A-Z]{3}", name)


def is_item(table: Table, row: Row) -> bool:
    """Whether a row is a language or a family, and is not called Total, Others or Unknown."""
    names = [cell for k in table.names if (cell := row.cell(k))] or [label(row)]
    return not any(_says(_TOTAL, name) or _says(_NO_ITEM, name) for name in names)


def counted_once(table: Table, sizes: dict[int, int], others: set[int]) -> dict[int, int]:
    """Return the sizes by line, without the rows that are sums of others.

    Such rows are found in three ways: as the sum of the rows with the same name, by a word such as
    Total, and as the exact sum of the rows next to them. The lines in `others`, such as "Not
    stated", are left out too, but may be parts of a sum.
    """
    rows = [row for row in table.rows if row.line in sizes]
    stated = {row.line for row in rows if row.line in others and _hints_at_total(row)}
    rows = [row for row in rows if row.line not in stated]
    twice = _parts_of_namesakes(table, rows, sizes) or _hinted_totals(rows, sizes)
    lines = [row.line for row in rows if row.line not in twice]
    left_out = others | _group_sums(table, lines, sizes, others)
    kept = {line: sizes[line] for line in lines if line not in left_out}
    if stated and sum(kept.values()) > 1.5 * sum(sizes[line] for line in stated):
        table.warn_of_rows(f"the rows add up to far more than the total on {lines_text(stated)}")
    return kept


def _hints_at_total(row: Row) -> bool:
    return any(map(_TOTAL.search, row.cells))


def _parts_of_namesakes(table: Table, rows: list[Row], sizes: dict[int, int]) -> set[int]:
    """Find the rows that are parts of another row with the same name.

    A census may give each language for towns, for the countryside, and for both. The rows of one
    name then add up to a whole multiple of the largest. This must hold for most repeated names.
    """
    namesakes, name = defaultdict(list), ""
    for row in rows if table.names else ():
        namesakes[name := row.cell(table.names[0]) or name].append(row.line)
    repeated = [sorted(lines, key=sizes.__getitem__) for lines in namesakes.values() if lines[1:]]
    # Each further way to divide the people, as by sex or by district, counts them once more.
    times = [(sum(map(sizes.__getitem__, x)) / sizes[x[-1]], len(x)) for x in repeated]
    proofs = [round(t) < n for t, n in times if t > 1.5 and abs(t - round(t)) <= _ROUNDING * t]
    if sum(proofs) < 2 or len(proofs) < 0.8 * len(repeated):
        return set()
    table.warn_of_rows(
        "names repeat, and one row of each name is the sum of the others; only that row counts"
    )
    return {line for lines in repeated for line in lines[:-1]}


def _hinted_totals(rows: list[Row], sizes: dict[int, int]) -> set[int]:
    """Find the rows that are called Total, and those that may be totals and have the right sum.

    A row may be a total if any cell has such a word, or if it lacks a name where most have one.
    The right sum is that of all other rows, or of the block above it.
    """
    found = {row.line for row in rows if _says(_TOTAL, label(row))}
    found = found if len(found) < len(rows) else set()  # as after --rows Area=Total
    everything = sum(sizes[row.line] for row in rows if row.line not in found)
    mostly_named = 2 * sum(bool(label(row)) for row in rows) > len(rows)
    above = block = 0  # the block's rows, and their sum
    for row in rows:
        size = sizes[row.line]
        sums = (block, above > 1), (everything - size, len(rows) > 2)
        adds_up = any(enough and abs(size - total) <= _ROUNDING * size for total, enough in sums)
        if adds_up and (_hints_at_total(row) or (mostly_named and not label(row))):
            found.add(row.line)
            everything -= size
        above, block = (0, 0) if row.line in found else (above + 1, block + size)
    return found


def _group_sums(
    table: Table, lines: list[int], sizes: dict[int, int], others: set[int]
) -> set[int]:
    """Find the rows of groups that have no telling name, by their being the sum of their parts.

    Groups may stand above or below their parts, and may or may not have only one. Of these four
    layouts, the one is taken whose sums are least likely to be accidents. Its groups are returned
    only if every row belongs to one. If the evidence is weaker, the user is warned.
    """
    ways = reporting(product((lines, lines[::-1]), (1, 2)), 4, "searches for sums are done")
    log_probability, loose, sums = min(_nested_sums(sizes, *way) for way in ways)
    found = {line for chance, line in sums if chance < 0.5}
    # Among many rows, or the small sizes of families, some sums are sure to occur.
    few = 2 * loose < len(lines) < 30 and (
        table.kind is SPEAKERS or log_probability < math.log(0.01)
    )
    if log_probability > math.log(0.2 if few else 1e-4) or found <= others:
        return set()
    also = f" (so is {lines_text(found - {min(found)})})" if len(found) > 1 else ""
    said = f"line {min(found)} is the sum of the rows next to it{also}"
    # Two sums of round numbers may well be an accident.
    is_sure = len(sums) > 2 or log_probability < math.log(0.01)
    if not loose and also and is_sure and table.kind is SPEAKERS:  # a family may list its branches
        table.warn_of_rows(f"{said}; such groups are left out, and only their parts count")
        return {line for _, line in sums}
    if not loose and len(sums) == 1 and len(lines) > 3:
        table.doubt(f"{said}. If it is a total, remove it or call it Total")
    else:
        table.warn_of_rows(f"{said}, so some {table.kind.member}s may count twice")
    return set()


def _nested_sums(
    sizes: dict[int, int], lines: list[int], fewest: int
) -> tuple[float, int, list[tuple[float, int]]]:
    """Find the lines that follow `fewest` or more parts. A sum may be a part of a larger one.

    A stack holds the lines that are not yet part of a sum, and a dict holds its prefix sums. So one
    look-up tells whether a line equals the sum of the top of the stack, which it then replaces.

    Return the log of the probability that accident gives such sums, the number of rows that belong
    to none, and each sum's own probability and line.
    """
    sums, total = [], 0
    unclaimed: list[int] = []
    starts: dict[int, int] = {}  # the sum of the first k unclaimed lines, and k
    for line in lines:
        first = starts.get(total - sizes[line], len(unclaimed))
        if len(parts := [sizes[part] for part in unclaimed[first:]]) >= fewest:
            # Round numbers and small parts hit a given sum easily.
            sums.append((math.gcd(*parts) * len(parts) / sizes[line], line))
            del unclaimed[first:]
            for part in reversed(parts):
                del starts[total := total - part]
        starts[total], total = len(unclaimed), total + sizes[line]
        unclaimed.append(line)
    loose = len({*unclaimed} - {line for _, line in sums})
    # The k least likely sums could have come from any k of the rows that were tried.
    factors = (p * (loose + len(sums) - k) / (k + 1) for k, (p, _) in enumerate(sorted(sums)))
    return min(accumulate(map(math.log, factors)), default=0.0), loose, sums
