"""Find the runs that have the table which a picture needs."""

from collections.abc import Sequence

import numpy as np

from langcomp.errors import InputError
from langcomp.plots.request import Request
from langcomp.report import counted
from langcomp.results.results import Results

# The columns of the tables that pictures know, and what a key that stores one would call it.
_TABLES = {
    "language_sizes": (("count",), ""),
    "family_sizes": (("count",), ""),
    "bit_counts": (("count",), ""),
    "hamming": (("distance", "mean"), ""),
    "growth": (("settled", "languages"), "settled area"),
    "map": (("x", "y"), "a map"),
    "time_series": ((), "time series"),
}


def columns_of(results: Results, table: str) -> list[str]:
    """Those that hold numbers."""
    fields = results.runs.tables[table].dtype.fields if table in results.table_names else None
    return [name for name, (kind, *_) in (fields or {}).items() if kind.kind in "biuf"]


def has_rows(results: Results, table: str) -> np.ndarray:
    tables = results.runs.tables
    return tables[table].count > 0 if table in tables else np.zeros(len(results), bool)


def require(results: Results, table: str) -> None:
    """Refuse runs that have no rows in a table, and say how to store it."""
    columns, phrase = _TABLES.get(table, ((), ""))
    if has_rows(results, table).any():
        if absent := [name for name in columns if name not in columns_of(results, table)]:
            raise InputError(f"the table {table} in {results.path} needs a column {absent[0]}")
        return
    if table in results.table_names:
        lack = f"none of the chosen runs in {results.path} has rows in {table}"
    else:
        lack = f"{results.path} has no table {table}"
    for name, key in results.plan.model.keys.items():
        if phrase and key.records and phrase in key.meaning:
            raise InputError(f"{lack}. Set the key {name} ({key.meaning}), and run it again.")
    raise InputError(f"{lack}. Its tables are: {', '.join(results.table_names) or 'none'}.")


def runs_with(table: str, files: Sequence[Results], request: Request) -> list[Results]:
    """The runs with rows in a table. The footnote counts the others."""
    for file in files:
        require(file, table)
    found = [file.take(has_rows(file, table)) for file in files]
    if (have := sum(map(len, found))) < (runs := sum(map(len, files))):
        request.remark(f"Only {have:,} of {runs:,} runs have rows in the table {table}.")
    return found


def points_with(table: str, files: Sequence[Results], request: Request) -> list[Results]:
    """The points with rows in a table of counts. Their empty runs stay, and count as zeros."""
    found = []
    for file in files:
        point = file.numbers // file.plan.replicates
        found.append(file.take(np.isin(point, point[has_rows(file, table)])))
    points = sum(len(file.points) for file in files)
    if empty := points - sum(len(file.points) for file in found):
        items = "families" if "family" in table else "languages"
        request.remark(f"No {items} are counted at {empty:,} of {counted(points, 'point')}.")
    return found


def aligned(runs: Results, table: str, x: str, y: str) -> tuple[np.ndarray, np.ndarray]:
    """The longest run's values of x, and a row of y at those values for each run.

    A run that was measured at other values is interpolated, and is NaN beyond its own range.
    """
    counts = runs.ragged(table).count
    each = np.split(runs.ragged(table).read(), np.cumsum(counts)[:-1])
    each = [rows[np.argsort(rows[x], kind="stable")] for rows in each]
    places = each[counts.argmax()][x].astype(float)
    return places, np.array([np.interp(places, it[x], it[y], np.nan, np.nan) for it in each])
