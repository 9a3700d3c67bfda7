"""Finished runs, held as columns so that 100,000 are as easy as ten."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from langcomp.models import MODELS
from langcomp.models.base import Model, Result
from langcomp.plan import Plan
from langcomp.store.columns import Columns, distinct_points, encode, encode_points, take
from langcomp.store.ragged import Ragged
from langcomp.version import __version__

STRAY = -1


@dataclass(frozen=True)
class Runs:
    model: Model
    columns: dict[str, Columns]  # by group: parameters, results and provenance
    tables: dict[str, Ragged]

    @classmethod
    def of(cls, plan: Plan, results: dict[int, Result]) -> "Runs":
        finished = results.values()
        point, replicate = np.divmod(np.fromiter(results, np.int64), plan.replicates)
        points, which = np.unique(point, return_inverse=True)
        parameters = encode_points(plan.model, [plan.points[k] for k in points.tolist()])
        columns = {
            "parameters": take(parameters, which),
            "results": {
                name: encode([result.scalars[name] for result in finished], kind)
                for name, kind in plan.model.scalars.items()
            },
            "provenance": {
                "replicate": replicate,
                "seed": encode([plan.seed], int).repeat(len(results)),
                "version": encode([__version__], str).repeat(len(results)),
            },
        }
        names = sorted({name for result in finished for name in result.tables})
        tables = {name: _stack([result.tables.get(name) for result in finished]) for name in names}
        return cls(plan.model, columns, tables)

    @classmethod
    def join(cls, parts: list["Runs"]) -> "Runs":
        columns = {
            group: {
                name: np.concatenate([part.columns[group][name] for part in parts])
                for name in members
            }
            for group, members in parts[0].columns.items()
        }
        dtypes = {name: table.dtype for part in parts for name, table in part.tables.items()}
        tables = {
            name: Ragged.join([part._table_or_blank(name, dtypes[name]) for part in parts])
            for name in sorted(dtypes)
        }
        return cls(parts[0].model, columns, tables)

    def _table_or_blank(self, name: str, dtype: np.dtype) -> Ragged:
        return self.tables.get(name) or Ragged.of(np.empty(0), dtype, np.zeros(len(self), int))

    def __reduce__(self) -> tuple[Any, ...]:
        """A model is one object in each process, so it travels by name."""
        return _of_model_named, (self.model.name, self.columns, self.tables)

    def __len__(self) -> int:
        return len(self.columns["provenance"]["replicate"])

    @property
    def nbytes(self) -> int:
        columns = [column for group in self.columns.values() for column in group.values()]
        return sum(item.nbytes for item in [*columns, *self.tables.values()])  # type: ignore[attr-defined]

    def take(self, rows: np.ndarray) -> "Runs":
        columns = {group: take(members, rows) for group, members in self.columns.items()}
        tables = {name: table.take(rows) for name, table in self.tables.items()}
        return Runs(self.model, columns, tables)

    def numbers_in(self, plan: Plan) -> np.ndarray:
        """Each run's number in a plan, or STRAY if the plan does not ask for it."""
        if self.model is not plan.model:
            return np.full(len(self), STRAY)
        points, which = distinct_points(self.model, self.columns["parameters"])
        known = [plan.point_numbers.get(tuple(values.values()), STRAY) for values in points]
        point = np.array(known, int)[which]
        replicate, seed = (self.columns["provenance"][name] for name in ("replicate", "seed"))
        wanted = (point != STRAY) & (replicate < plan.replicates) & (seed == plan.seed)
        return np.where(wanted, point * plan.replicates + replicate, STRAY)


def _of_model_named(name: str, columns: dict[str, Columns], tables: dict[str, Ragged]) -> Runs:
    return Runs(MODELS[name], columns, tables)


def _stack(tables: list[np.ndarray | None]) -> Ragged:
    present = [table for table in tables if table is not None]
    # Joining the bytes is far quicker than np.concatenate on small tables with named columns.
    rows = np.frombuffer(b"".join([table.tobytes() for table in present]), present[0].dtype)
    return Ragged.of(rows, rows.dtype, np.array([0 if t is None else len(t) for t in tables]))
