"""Which of a table's columns holds the sizes, in what unit, and what a row stands for."""

from langcomp.errors import InputError
from langcomp.messages import note
from langcomp.real_data.user_tables import headings
from langcomp.real_data.user_tables.cells import is_year
from langcomp.real_data.user_tables.table import NAMING, Table


def size_column(table: Table) -> int:
    if table.named_column is not None:
        return table.named_column
    wanted, numeric = f"{table.kind.member}s", table.numeric
    # "Speakers' homeland" is no rival, but a column of "many" and "few" under "Speakers" is.
    ranks = {k: x.rank for k, x in enumerate(table.headings) if k in numeric or x.clear}
    found = [k for k in ranks if ranks[k] == max(1, *ranks.values())]
    if len(found) > 1:
        raise table.refusal(f"several columns could hold the {wanted}")
    if not found and len(numeric) == 1:
        found = [k for k in table.headed("unknown", "tally") if _measures(table, k)]
    rivals = [k for k in table.headed("unknown") if _measures(table, k) and _varies(table, k)]
    _, rank, clear = table.headings[found[0]] if found else ("", 0, False)
    if not found or (rivals and rank and not (clear and rank > 1)):
        reason = (
            "cannot tell which column holds" if numeric else "there is no column of numbers for"
        )
        raise table.refusal(f"{reason} the {wanted}")
    column, name = found[0], table.name(found[0])
    if table.header[column] and not clear:
        only = ", the only column of numbers," * (not rank)
        table.warn(f"check that {name}{only} is a plain number of {wanted}")
    # Beside a country, a population is surely the language's only if it varies within one.
    for k in table.headed("country")[:1] if rank == 1 else ():
        pairs = [(row.cell(k), row.cell(column)) for row in table.rows if row.cell(column)]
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
    """Unlike the parameters in a table that langcomp exported."""
    return len(set(table.filled[column])) > 1 or len(table.filled[column]) < 3


def tally_column(table: Table, column: int) -> int | None:
    """The column that makes the table a histogram. Rows with names of their own are not one."""
    item, other = table.kind.item, "family" if table.kind is headings.SPEAKERS else "language"
    found = [k for k in table.headed("tally", "items") if k in table.numeric and k != column]
    found = [k for k in found if _varies(table, k)] or found
    distinct = {k for k in table.names if len({*table.filled[k]}) == len(table.filled[k]) > 1}
    headed = [k for k in table.headed(*NAMING, "family") if table.header[k].lower() != "id"]
    if len(found) == 1 and not (distinct or headed):
        return found[0]
    for k in found:
        if not table.headed("language") and (k in table.headed("items") or not headed):
            table.doubt(f"by {table.name(k)}, a row may be more than one {item}")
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
    # A remark is a title, a footnote or a column of units, and never a language's other cells.
    notes = [row for row in table.rows if not row.cell(column) and row.is_footnote]
    remarks = {" ".join(row.cells).strip(): row.line for row in table.titles + notes}
    remarks |= {row.cell(k): row.line for k in table.headed("unit") for row in table.rows}
    for remark in [text for text in remarks if unit == 1 and headings.names_a_unit(text)][:1]:
        table.doubt(f"{remark[:60]!r} names a unit; if it applies, {advice}", remarks[remark])
    return unit
