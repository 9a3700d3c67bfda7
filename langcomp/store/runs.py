"""Finished runs, held as columns so that 100,000 are as easy as ten."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from langcomp.config.plan import Plan
from langcomp.model_api.definition import Model
from langcomp.model_api.names import STANDARD_RESULTS
from langcomp.model_api.result import Result
from langcomp.model_api.tables import table
from langcomp.store import columns as stored
from langcomp.store.columns import Columns, encode, take
from langcomp.store.libraries import libraries_of
from langcomp.store.ragged import Ragged
from langcomp.version import __version__

STRAY = -1  # in place of the number of a run that a plan does not ask for


@dataclass(frozen=True)
class Runs:
    model: Model
    columns: dict[str, Columns]  # by group: parameters, results and provenance
    tables: dict[str, Ragged]
    libraries: frozenset[str] = frozenset()  # an entry for each environment that made some runs

    @classmethod
    def of(cls, plan: Plan, results: dict[int, Result]) -> "Runs":
        model, finished = plan.model, results.values()
        point, replicate = np.divmod(np.fromiter(results, np.int64), plan.replicates)
        points, which = np.unique(point, return_inverse=True)
        parameters = stored.encode_points(model, [plan.points[k] for k in points.tolist()])
        kinds = STANDARD_RESULTS | model.results
        columns = {
            "parameters": take(parameters, which),
            "results": {
                name: stored.encode_results(
                    [result.scalars.get(name) for result in finished], kinds.get(name, int)
                )
                for name in _result_names(model, (result.scalars for result in finished))
            },
            "provenance": {
                "replicate": replicate,
                "seed": encode([plan.seed], int).repeat(len(results)),
                "version": encode([__version__], str).repeat(len(results)),
            },
        }
        names = sorted({name for result in finished for name in result.tables})
        tables = {name: _stack([result.tables.get(name) for result in finished]) for name in names}
        libraries = frozenset([libraries_of(model.source)] if results else [])
        return cls(model, columns, tables, libraries)

    @classmethod
    def join(cls, parts: list["Runs"]) -> "Runs":
        """Join runs. A result or a table that some of them lack is null or empty for those."""
        model, groups = parts[0].model, dict[str, Iterable[str]](parts[0].columns)
        groups["results"] = _result_names(model, (part.columns["results"] for part in parts))
        columns = {
            group: {
                name: stored.joined([part._column(group, name) for part in parts]) for name in names
            }
            for group, names in groups.items()
        }
        dtypes = {name: table.dtype for part in parts for name, table in part.tables.items()}
        tables = {
            name: Ragged.join([part._table_or_blank(name, dtypes[name]) for part in parts])
            for name in sorted(dtypes)
        }
        return cls(model, columns, tables, frozenset().union(*(part.libraries for part in parts)))

    def _column(self, group: str, name: str) -> np.ndarray:
        columns = self.columns[group]
        return columns[name] if name in columns else np.full(len(self), stored.NULL_INTEGER)

    def _table_or_blank(self, name: str, dtype: np.dtype) -> Ragged:
        return self.tables.get(name) or Ragged.of(np.empty(0), dtype, np.zeros(len(self), int))

    def __len__(self) -> int:
        return len(self.columns["provenance"]["replicate"])

    @property
    def nbytes(self) -> int:
        columns = [column for group in self.columns.values() for column in group.values()]
        return sum(item.nbytes for item in [*columns, *self.tables.values()])  # type: ignore[attr-defined]

    @property
    def versions(self) -> dict[str, int]:
        """Count the runs that each release of langcomp made."""
        names, counts = np.unique(self.columns["provenance"]["version"], return_counts=True)
        return dict(zip(names.astype(str).tolist(), counts.tolist(), strict=True))

    @property
    def other_versions(self) -> list[str]:
        """The releases other than this one that made some of the runs."""
        return [version for version in self.versions if version != __version__]

    def take(self, rows: np.ndarray) -> "Runs":
        columns = {group: take(members, rows) for group, members in self.columns.items()}
        tables = {name: table.take(rows) for name, table in self.tables.items()}
        return replace(self, columns=columns, tables=tables)

    def matrix(self, name: str, column: str = "count") -> np.ndarray:
        """Return a table's column with a row per run, padded with zeros; empty if it is absent."""
        ragged = self.tables.get(name)
        if not (
            ragged and column in (ragged.dtype.names or ()) and ragged.dtype[column].kind != "S"
        ):
            return np.zeros((len(self), 0))
        filled = np.arange(ragged.count.max(initial=0)) < ragged.count[:, None]
        matrix = np.zeros(filled.shape)
        matrix[filled] = ragged.read()[column]
        return matrix

    def with_keys_of(self, model: Model) -> "Runs":
        """Fill in the keys that a user's model has gained from a later release of its base."""
        if list(self.model.keys) == list(model.keys) or not self.model.is_same_as(model):
            return self
        if not self.model.keys.keys() <= model.keys.keys():
            return self
        return replace(self, model=model, columns=stored.filled_in(model, self.columns))

    def numbers_in(self, plan: Plan) -> np.ndarray:
        """Return each run's number in a plan, or STRAY if the plan does not ask for it."""
        if not self.model.is_same_as(plan.model):
            return np.full(len(self), STRAY)
        points, which = stored.distinct_points(self.model, self.columns["parameters"])
        rows = (tuple(values.get(name) for name in plan.model.keys) for values in points)
        known = [plan.point_numbers.get(row, STRAY) for row in rows]
        point = np.array(known, int)[which]
        replicate, seed = (self.columns["provenance"][name] for name in ("replicate", "seed"))
        wanted = (point != STRAY) & (replicate < plan.replicates) & (seed == plan.seed)
        return np.where(wanted, point * plan.replicates + replicate, STRAY)


def _result_names(model: Model, found: Iterable[Iterable[str]]) -> list[str]:
    """List the standard and declared results, and then the others by name, in any order of runs."""
    names = set(model.results).union(*found)
    known = [name for name in STANDARD_RESULTS | model.results if name in names]
    return [*known, *sorted(names.difference(known))]


def _stack(tables: list[np.ndarray | None]) -> Ragged:
    present = [_with_bytes_for_text(rows) for rows in tables if rows is not None]
    filled = [rows for rows in present if len(rows)] or present
    row_type = stored.exact_row_type({rows.dtype for rows in filled}, lambda: filled)
    # Joining the bytes is far quicker than np.concatenate on small tables with named columns.
    content = b"".join([stored.converted(rows, row_type).tobytes() for rows in filled])
    counts = np.array([0 if rows is None else len(rows) for rows in tables])
    return Ragged.of(np.frombuffer(content, row_type), row_type, counts)


def _with_bytes_for_text(rows: np.ndarray) -> np.ndarray:
    names = rows.dtype.names or ()
    strings = [name for name in names if rows.dtype[name].kind == "U"]
    if not strings:
        return rows
    return table(
        **{
            name: encode(rows[name].tolist(), str) if name in strings else rows[name]
            for name in names
        }
    )
