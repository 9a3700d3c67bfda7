"""The sizes in a table: a row for each language or family, or a histogram."""

from collections import Counter
from collections.abc import Collection
from itertools import pairwise

import numpy as np

from langcomp.errors import InputError
from langcomp.messages import note, reporting, say
from langcomp.real_data.user_tables import headings, totals
from langcomp.real_data.user_tables.cells import folded, is_missing, whole_numbers
from langcomp.real_data.user_tables.columns import size_column, tally_column, unit_of
from langcomp.real_data.user_tables.headings import FAMILIES
from langcomp.real_data.user_tables.spreadsheet import Row
from langcomp.real_data.user_tables.table import NAMING, Table, lines_text
from langcomp.report import counted

_MOST_ITEMS = 10_000_000

Sizes = dict[int, tuple[int, int]]  # by line: a size, and how many items have it


def read_speakers(table: Table) -> np.ndarray:
    return report(table, *read_sizes(table))


def item_rows(table: Table) -> list[Row]:
    checked = reporting(table.rows, len(table.rows), f"rows of {table.place} are checked")
    return [row for row in checked if totals.is_item(table, row)]


def read_sizes(table: Table) -> tuple[str, Sizes]:
    """How the table was read, and what it holds."""
    column, kind = size_column(table), table.kind
    unit, tally, name = unit_of(table, column), tally_column(table, column), table.name(column)
    cells = {row.line: row.cell(column) for row in table.rows if not is_missing(row.cell(column))}
    others = cells.keys() - {row.line for row in item_rows(table)}
    try:
        sizes = {k: x for k, x in whole_numbers(table.place, cells, unit, others).items() if x}
    except InputError as error:
        advice = f"Mend that cell, or choose from {table.listing()} with {kind.option}-column."
        raise InputError(f"{error}, in column {name}. {advice}") from None
    if not (items := {line: size for line, size in sizes.items() if line not in others}):
        raise table.refusal(f"{name} has no row with a positive number")
    how = f"column {name}" + f" times {unit:,}" * (unit > 1)
    binned = "from" in headings.words(table.header[column])
    if tally is not None and (found := _histogram(table, how, tally, items, binned)):
        return found
    sizes = totals.counted_once(table, sizes, others)
    suspect = unit > 1 or (kind is FAMILIES and table.headings[column].rank < 2)
    if suspect and (largest := max(items.values())) > kind.most_members:
        table.doubt(f"{name} would give a {kind.item} of {counted(largest, kind.member)}")
    elif sum(sizes.values()) > kind.most_members:
        table.warn_of_rows(f"{name} adds up to more {kind.member}s than the world has")
    check_names(table, [row for row in table.rows if row.line in sizes], table.names)
    return how, {line: (size, 1) for line, size in sizes.items()}


def _histogram(
    table: Table, how: str, tally: int, sizes: dict[int, int], binned: bool
) -> tuple[str, Sizes] | None:
    said = f"histogram with counts in {table.name(tally)}"
    cells = {row.line: row.cell(tally) for row in table.rows if row.line in sizes}
    try:
        tallies = whole_numbers(table.place, {k: x for k, x in cells.items() if not is_missing(x)})
    except InputError as error:
        table.doubt(f"it seems to be a {said}, but those are not used, because of {error}")
        return None
    steps = sorted(set(sizes.values()))
    ratios = {high / low for low, high in pairwise(steps)}
    if len(steps) < len(sizes):
        table.doubt(f"a size comes twice in a {said}; choose one with --rows COLUMN=VALUE")
    if binned or (len(steps) > 3 and len(ratios) == 1):
        if table.kind is FAMILIES:
            raise InputError(f"{table.place} is a {said} and bins, but families need exact sizes")
        if min(ratios, default=2) != 2 or any(step.bit_count() > 1 for step in steps):
            raise InputError(f"{table.place} is a {said}, but not the doubling bins 1, 2, 4, ...")
        said += ", taking the least size of each bin"
    return f"{how} as a {said}", {line: (sizes[line], count) for line, count in tallies.items()}


def referred_to(table: Table, rows: list[Row], column: int) -> set[int]:
    """The lines whose ID or name stands in this column of another row, as in CLDF's Parent_ID."""
    keys = {0, *table.headed(*NAMING)} - {column}
    values = {row.cell(column) for row in rows if row.cell(column) not in map(row.cell, keys)}
    values = {value for value in values if not is_missing(value)}
    return {row.line for row in rows if values.intersection(map(row.cell, keys))}


def check_names(table: Table, rows: list[Row], names: list[int]) -> None:
    """Warn if a row that counts is the parent of another, or shares its name."""
    for k in table.headed("parent"):
        if lines := referred_to(table, rows, k):
            table.warn_of_rows(f"by {table.name(k)}, {lines_text(lines)} may include other rows")
    for k in names[:1]:
        counts = Counter(folded(row.cell(k)) for row in rows if not is_missing(row.cell(k)))
        if repeated := [name for name, count in counts.items() if count > 1]:
            table.warn_of_rows(
                f"column {table.name(k)} repeats {counted(len(repeated), 'value')}, such as "
                f"{repeated[0]!r}. Each row counts by itself, so some may count twice"
            )


def report(table: Table, how: str, found: Sizes, lines: Collection[int] = ()) -> np.ndarray:
    """Return one size per item, and say what was read from which lines, and what was not."""
    place, kind, lines = table.place, table.kind, lines or found
    if not (items := sum(count for _, count in found.values())):
        raise table.refusal(f"{how} has no {kind.item}")
    if items > _MOST_ITEMS:
        raise InputError(f"{place}: the counts may add up to {_MOST_ITEMS:,} at most")
    total = counted(sum(size * count for size, count in found.values()), kind.member)
    what = counted(items, kind.item).replace("familys", "families")
    say(f"Read {place}: {how}, {counted(len(lines), 'row')}: {what} with {total} in all.")
    if skipped := [row.line for row in table.rows if row.line not in lines]:
        why = f"empty, zero, a total, a group, or no known {kind.item}"
        note(f"{place}: skipped {counted(len(skipped), 'row')} ({why}): {lines_text(skipped)}")
    if hidden := [row.line for row in table.rows if row.hidden and row.line in lines]:
        advice = "to leave rows out, use --rows COLUMN=VALUE"
        note(f"{place}: hidden or filtered rows count too ({lines_text(hidden)}); {advice}.")
    return np.repeat(*np.array(list(found.values()), np.int64).T)
