"""Family sizes: from a column of numbers, or counted from each language's family."""

import re
from collections import Counter

import numpy as np

from langcomp.reality import headings, totals
from langcomp.reality.cells import is_missing
from langcomp.reality.columns import headed_columns
from langcomp.reality.sizes import read_sizes, report, tell
from langcomp.reality.spreadsheet import Row
from langcomp.reality.table import Table

_ISOLATE = re.compile(
    r"\W*((language |linguistic )?isol(ates?|ated|at|iert)( languages?)?|none)\W*"
)
# Glottolog's eight pseudo-families by code and by name, and their like in WALS and Ethnologue.
_NO_FAMILY = re.compile(
    r"arti1236|book1242|mixe1287|pidg1258|sign1238|spee1234|unat1236|uncl1493|bookkeeping|pidgins?"
    r"|(artificial|constructed|mixed|(deaf )?sign) languages?|speech register|unattested|creoles?"
    r"|unclassifi(able|ed)|other|unknown|\?"
)
_FOOTNOTE = re.compile(r"^(\*|\W*$|(sources?|notes?)\b)|: |( \S+){4}", re.IGNORECASE)


def read_families(table: Table) -> np.ndarray:
    if (column := _name_column(table)) is not None:
        return _count_members(table, column)
    found = read_sizes(table)
    for row in [row for row in table.rows if row.line in found.sizes]:
        name = _folded(totals.label(row))
        if _NO_FAMILY.fullmatch(name):
            del found.sizes[row.line], found.tallies[row.line]
        elif _ISOLATE.fullmatch(name) and found.sizes[row.line] > 1:  # "Isolates, 183"
            found.sizes[row.line], found.tallies[row.line] = 1, found.sizes[row.line]
    return report(table, found)


def _name_column(table: Table) -> int | None:
    """The column of each language's family, if the table has a row per language."""
    by_language = any(map(headings.is_language, table.header))
    by_level = "level" in map(str.lower, table.header)

    def holds_names(column: int) -> bool:
        heading = table.header[column]
        numbered = by_language or bool({"id", "code"} & {*headings.words(heading)})
        if headings.is_family(heading):
            return numbered or not table.has_numbers(column)
        return not table.has_numbers(column) and not headings.evidence(heading, table.kind).strength

    if (named := table.named_column()) is not None:
        return named if holds_names(named) else None
    found = [k for k in table.columns if headings.is_family(table.header[k]) and holds_names(k)]
    found = [k for k in found if table.filled(k)]
    found = [k for k in found if table.header[k].lower() == "family"][:1] or found
    if not found:
        return None
    groups = [Counter(filter(_is_family, map(_folded, table.filled(k)))) for k in found]
    sized = headed_columns(table) or [
        k for k in table.columns if headings.is_tally(table.header[k], table.kind)
    ]
    if max(groups[0].values(), default=1) == 1:
        gaps = len(table.filled(found[0])) < len(table.rows)
        if by_language and gaps and not (sized or by_level):
            raise table.refusal(
                f"no family repeats in {table.name(found[0])}; fill it in every row"
            )
        return found[0] if by_language and not sized else None
    if sized and not (by_language or by_level):
        raise table.refusal(f"{table.name(found[0])} repeats, so a row may not be a whole family")
    if len({tuple(sorted(n for n in group.values() if n > 1)) for group in groups}) > 1:
        raise table.refusal(f"{' and '.join(map(table.name, found))} give different families")
    return found[0]


def _count_members(table: Table, column: int) -> np.ndarray:
    rows = [row for row in table.rows if not totals.says_total(row, table.name_columns)]
    names = {row.line: _folded(row.cell(column)) for row in rows if not _is_footnote(row, column)}
    names = {line: name for line, name in names.items() if not _NO_FAMILY.fullmatch(name)}
    members = Counter(filter(_is_family, names.values()))
    if 2 * sum(bool(re.search("[,;>/]", name)) for name in members) > len(members):
        raise table.refusal(f"{table.name(column)} holds whole classifications, not just families")
    isolates = len(names) - members.total()
    sizes = np.array([*members.values(), *[1] * isolates], np.int64)
    how = f"column {table.name(column)} as each language's family"
    tell(
        table,
        how + f" ({isolates:,} with none, taken as isolates)" * bool(isolates),
        set(names),
        sizes,
    )
    return sizes


def _is_footnote(row: Row, column: int) -> bool:
    alone = sum(map(bool, row.cells)) == 1 and not (column and row.cell(column))
    return alone and bool(_FOOTNOTE.search(totals.label(row)))


def _is_family(name: str) -> bool:
    return not (is_missing(name) or _ISOLATE.fullmatch(name) or _NO_FAMILY.fullmatch(name))


def _folded(name: str) -> str:
    return " ".join(re.sub(r"[-_\u2010-\u2014]", " ", name).casefold().split())
