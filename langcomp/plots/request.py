"""The options that a picture is drawn with, its footnote, and the runs that have its tables."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from langcomp.errors import InputError
from langcomp.fitting.targets import Sizes
from langcomp.plots import OPTIONS
from langcomp.plots.labels import plain
from langcomp.real_data.sources import RealData
from langcomp.report import counted
from langcomp.results.stored import StoredRuns

# The columns of the tables that pictures know, and the key that makes a bundled model store each.
_TABLES = {
    "language_sizes": (("size_from", "count"), ""),
    "family_sizes": (("count",), ""),
    "bit_counts": (("set_bits", "count"), ""),
    "hamming": (("distance", "mean"), ""),
    "growth": (("settled", "languages"), "record_growth"),
    "map": ((), "map_size"),
    "frames": ((), "frames"),
    "time_series": ((), "record_every"),
}


@dataclass
class Request:
    """Each of OPTIONS is also an attribute, which is None unless it was given."""

    real_data: RealData
    options: dict[str, Any] = field(default_factory=dict)
    others: list[StoredRuns] = field(default_factory=list)  # the files after the first
    sources: list[str] = field(default_factory=list)  # the real data that the picture uses
    sizes_used: set[str] = field(default_factory=set)
    remarks: list[str] = field(default_factory=list)
    printed: str = ""  # any numbers to print on standard output
    size: tuple[float, float] | None = None  # in inches, if the user gave one

    def __getattr__(self, name: str) -> Any:
        if name not in OPTIONS:
            raise AttributeError(name)
        return self.options.get(name)

    def real_sizes(self, name: str) -> tuple[np.ndarray, str]:
        """Return the real languages or families in doubling bins, and their name for a legend."""
        self.sizes_used.add(name)
        target = Sizes.of(name, self.real_data)
        return target.real, self.cite(target.source)

    def cite(self, source: str) -> str:
        """Credit real data in the footnote, and return its name for a legend."""
        if source not in self.sources:
            self.sources.append(source)
        return f"real: {plain(source)}"

    def remark(self, sentence: str) -> None:
        """Add to the footnote, which stays even if the titles are left out."""
        if sentence not in self.remarks:
            self.remarks.append(sentence)


def columns_of(results: StoredRuns, table: str) -> list[str]:
    """Name the columns of a table that hold numbers."""
    fields = results.runs.tables[table].dtype.fields if table in results.table_names else None
    return [name for name, (kind, *_) in (fields or {}).items() if kind.kind in "biuf"]


def has_rows(results: StoredRuns, table: str) -> np.ndarray:
    tables = results.runs.tables
    return tables[table].count > 0 if table in tables else np.zeros(len(results), bool)


def require(results: StoredRuns, table: str) -> None:
    """Refuse runs that have no rows in a table, and say how to store it."""
    columns, name = _TABLES.get(table, ((), ""))
    if has_rows(results, table).any():
        absent = [column for column in columns if column not in columns_of(results, table)]
        if absent:
            raise InputError(f"the table {table} in {results.path} needs a column {absent[0]}")
        return
    if table in results.table_names:
        lack = f"none of the chosen runs in {results.path} has rows in {table}"
    else:
        lack = f"{results.path} has no table {table}"
    key = results.plan.model.keys.get(name)
    if key and key.records:
        raise InputError(f"{lack}. Set the key {name} ({key.meaning}), and run it again.")
    raise InputError(f"{lack}. Its tables are: {', '.join(results.table_names) or 'none'}.")


def runs_with(table: str, files: Sequence[StoredRuns], request: Request) -> list[StoredRuns]:
    """The runs with rows in a table. The footnote counts the others."""
    for file in files:
        require(file, table)
    found = [file.take(has_rows(file, table)) for file in files]
    have = sum(map(len, found))
    runs = sum(map(len, files))
    if have < runs:
        request.remark(f"Only {have:,} of {runs:,} runs have rows in the table {table}.")
    return found


def points_with(table: str, files: Sequence[StoredRuns], request: Request) -> list[StoredRuns]:
    """The points with rows in a table of counts. Their empty runs stay, and count as zeros."""
    found = []
    for file in files:
        point = file.point_of_run
        found.append(file.take(np.isin(point, point[has_rows(file, table)])))
    points = sum(len(file.points) for file in files)
    empty = points - sum(len(file.points) for file in found)
    if empty:
        items = "families" if "family" in table else "languages"
        request.remark(f"No {items} are counted at {empty:,} of {counted(points, 'point')}.")
    return found
