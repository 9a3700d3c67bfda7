"""The sizes in a table: which column holds them, in what unit, and what a row stands for."""

from collections import Counter
from collections.abc import Collection
from itertools import pairwise

import numpy as np

from langcomp.errors import InputError
from langcomp.messages import note, reporting, say
from langcomp.real_data.user_tables import headings, totals
from langcomp.real_data.user_tables.cells import folded, is_missing, is_withheld, is_year
from langcomp.real_data.user_tables.files import Row, with_encoding
from langcomp.real_data.user_tables.headings import FAMILIES
from langcomp.real_data.user_tables.numerals import whole_numbers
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
    """Return a phrase that says how the table was read, and the sizes in it."""
    column, kind = size_column(table), table.kind
    unit, tally, name = unit_of(table, column), tally_column(table, column), table.name(column)
    cells = {row.line: row.cell(column) for row in table.rows}
    cells = {line: it for line, it in cells.items() if not (is_missing(it) or is_withheld(it))}
    others = cells.keys() - {row.line for row in item_rows(table)}
    try:
        sizes = {k: x for k, x in whole_numbers(table.place, cells, unit, others).items() if x}
    except InputError as error:
        advice = f"Correct that cell, or choose from {table.listing()} with {kind.option}-column."
        raise InputError(f"{error}, in column {name}. {advice}") from None
    if not (items := {line: size for line, size in sizes.items() if line not in others}):
        raise table.refusal(f"{name} has no row with a positive number")
    how = f"column {name} times {unit:,}" if unit > 1 else f"column {name}"
    binned = "from" in headings.words(table.header[column])
    if tally is not None and (found := _histogram(table, how, tally, items, binned)):
        return found
    sizes = totals.counted_once(table, sizes, others)
    suspect = unit > 1 or (kind is FAMILIES and table.headings[column].rank < 2)
    if suspect and (largest := max(items.values())) > kind.most_members:
        table.doubt(f"{name} would give a {kind.item} of {counted(largest, kind.member)}")
    check_names(table, [row for row in table.rows if row.line in sizes], table.names)
    return how, {line: (size, 1) for line, size in sizes.items()}


def size_column(table: Table) -> int:
    """Find the column of sizes: the one named, the one best headed, or the only one of numbers.

    The table is refused if another column could be meant just as well.
    """
    if table.named_column is not None:
        return table.named_column
    wanted, numeric = f"{table.kind.member}s", table.numeric
    # A column of words competes only if its heading is plain: "Speakers", not "Speakers' homeland".
    ranks = {k: x.rank for k, x in enumerate(table.headings) if k in numeric or x.clear}
    found = [k for k in ranks if ranks[k] == max(1, *ranks.values())]
    if len(found) > 1:
        raise table.refusal(f"several columns could hold the {wanted}")
    if not found and len(numeric) == 1:
        found = [k for k in table.headed("unknown", "tally") if _measures(table, k)]
    rivals = [k for k in table.headed("unknown") if _measures(table, k) and _varies(table, k)]
    _, rank, clear = table.headings[found[0]] if found else ("", 0, False)
    if not found or (rivals and rank and not (clear and rank > 1)):
        why = "cannot tell which column holds" if numeric else "there is no column of numbers for"
        raise table.refusal(f"{why} the {wanted}")
    column, name = found[0], table.name(found[0])
    if table.header[column] and not clear:
        only = "" if rank else ", the only column of numbers,"
        table.warn(f"check that {name}{only} is a plain number of {wanted}")
    # A column Population may be the country's, unless it differs between rows of one country.
    if rank == 1 and (country := table.headed("country")):
        pairs = [(row.cell(country[0]), row.cell(column)) for row in table.rows if row.cell(column)]
        if len(set(pairs)) == len(dict(pairs)):
            likely = len(set(pairs)) < len(pairs) or len(table.header) == 2
            (table.doubt if likely else table.warn)(f"{name} may be the country's")
    return column


def _measures(table: Table, column: int) -> bool:
    """Whether it holds numbers, other than row numbers or years beside other columns."""
    cells = table.filled[column]
    starts = {int(x) - k if x.isdecimal() and len(x) < 19 else None for k, x in enumerate(cells)}
    labels = all(map(is_year, cells)) or (len(cells) > 2 and len(starts) == 1 and starts != {None})
    return column in table.numeric and not (labels and sum(map(bool, table.filled.values())) > 1)


def _varies(table: Table, column: int) -> bool:
    """Whether a column's values differ, as those of a fixed parameter in an export do not."""
    return len(set(table.filled[column])) > 1 or len(table.filled[column]) < 3


def tally_column(table: Table, column: int) -> int | None:
    """Find the column of counts, if the table is a histogram. Its rows then have no names."""
    item, other = table.kind.item, "family" if table.kind is headings.SPEAKERS else "language"
    found = [k for k in table.headed("tally", "items") if k in table.numeric and k != column]
    found = [k for k in found if _varies(table, k)] or found
    distinct = {k for k in table.names if len({*table.filled[k]}) == len(table.filled[k]) > 1}
    headed = [k for k in table.headed(*NAMING, "family") if table.header[k].lower() != "id"]
    if len(found) == 1 and not (distinct or headed):
        return found[0]
    for k in found:
        if not table.headed("language") and (k in table.headed("items") or not headed):
            table.doubt(f"judging by {table.name(k)}, a row may be more than one {item}")
        note(f"{table.place}: a row is one {item}; {table.name(k)} is not used.")
    if distinct & {*table.headed(other)} and not table.headed(item, "name"):
        table.doubt(f"each row seems to be a {other}, and not a {item}")
    unused = [k for k in table.headed("unknown", "other") if k != column and _measures(table, k)]
    bins = any(table.header[k].lower().endswith("from") for k in [column, *unused])
    if not (distinct or headed) and (bins or (len(table.header) == 2 and unused)):
        advice = "if this is a histogram, head its columns `size` and `count`"
        (table.doubt if bins else table.warn)(f"each row counts as one {item}; {advice}")
    return None


def unit_of(table: Table, column: int) -> int:
    advice = f"head {table.name(column)} like `speakers` or `speakers (millions)`"
    if (unit := headings.unit(table.header[column])) is None:
        raise InputError(f"{table.place}: the unit is unclear; {advice}")
    # Titles, footnotes and a column of units may name a unit. A language's own cells do not.
    notes = [row for row in table.rows if not row.cell(column) and row.is_footnote]
    remarks = {" ".join(row.cells).strip(): row.line for row in table.titles + notes}
    remarks |= {row.cell(k): row.line for k in table.headed("unit") for row in table.rows}
    if unit == 1 and (remark := next(filter(headings.names_a_unit, remarks), "")):
        table.doubt(f"{remark[:60]!r} names a unit; if it applies, {advice}", remarks[remark])
    return unit


def _histogram(
    table: Table, how: str, tally: int, sizes: dict[int, int], binned: bool
) -> tuple[str, Sizes] | None:
    said = f"histogram with counts in {table.name(tally)}"
    cells = {row.line: row.cell(tally) for row in table.rows if row.line in sizes}
    try:
        tallies = whole_numbers(table.place, {k: x for k, x in cells.items() if not is_missing(x)})
    except InputError as error:
        table.doubt(f"it seems to be a {said}, but the counts are not used, because of {error}")
        return None
    steps = sorted(set(sizes.values()))
    ratios = {high / low for low, high in pairwise(steps)}
    if len(steps) < len(sizes):
        table.doubt(f"a size comes twice in a {said}; choose one with --rows COLUMN=VALUE")
    if binned or (len(steps) > 3 and len(ratios) == 1):
        if table.kind is FAMILIES:
            raise InputError(
                f"{table.place} is a {said}. Its sizes are in bins, but families need exact sizes"
            )
        if min(ratios, default=2) != 2 or any(step.bit_count() > 1 for step in steps):
            raise InputError(
                f"{table.place} is a {said}, but its bins are not the doubling bins 1, 2, 4, ..."
            )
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
            table.warn_of_rows(
                f"judging by {table.name(k)}, {lines_text(lines)} may include other rows"
            )
    if names:
        k = names[0]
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
    members = sum(size * count for size, count in found.values())
    if members > kind.most_members or items > FAMILIES.most_members:
        excess = kind.member if members > kind.most_members else "language"
        table.warn_of_rows(f"{how} gives more {excess}s than the world has")
    total = counted(members, kind.member)
    what = counted(items, kind.item).replace("familys", "families")
    rows = counted(len(lines), "row")
    say(f"Read {with_encoding(place, table.encoding)}: {how}, {rows}: {what} with {total} in all.")
    if skipped := [row.line for row in table.rows if row.line not in lines]:
        why = f"empty, withheld, zero, a total, a group, or no known {kind.item}"
        note(f"{place}: skipped {counted(len(skipped), 'row')} ({why}): {lines_text(skipped)}")
    if hidden := [row.line for row in table.rows if row.hidden and row.line in lines]:
        advice = "to leave rows out, use --rows COLUMN=VALUE"
        note(f"{place}: hidden or filtered rows count too ({lines_text(hidden)}); {advice}.")
    return np.repeat(*np.array(list(found.values()), np.int64).T)
