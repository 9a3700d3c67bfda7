"""A sweep's stored runs, or a selection of them, as arrays."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from langcomp.config.arguments import as_entries, as_node
from langcomp.config.names import Entry
from langcomp.config.plan import MOST_RUNS, Plan
from langcomp.config.values import read_value
from langcomp.errors import InputError
from langcomp.messages import warn
from langcomp.model_api.keys import Key
from langcomp.model_api.names import DISTANCES
from langcomp.model_api.tables import table
from langcomp.real_data.sources import RealData, read_real_data
from langcomp.report import counted, settings_text, suggestion
from langcomp.results import distance
from langcomp.results.selection import choose, pooled
from langcomp.results.statistics import summarise
from langcomp.store.columns import as_text, is_null
from langcomp.store.output import Output
from langcomp.store.ragged import Ragged
from langcomp.store.runs import Runs

_RUN = Key(int, "a run's number", low=0, high=MOST_RUNS)
_REPLICATE = Key(int, "which of a point's runs", low=0, high=MOST_RUNS)


@dataclass(frozen=True, eq=False, repr=False)
class Results:
    """A sweep's runs, in sweep order. docs/python.md lists the members that are public."""

    path: Path
    plan: Plan
    runs: Runs
    numbers: np.ndarray
    stored: int  # runs in the whole output, before any selection

    def __len__(self) -> int:
        return len(self.numbers)

    def __repr__(self) -> str:
        return f"<{counted(len(self), f'{self.model} run')} from {self.path}>"

    def __iter__(self) -> Iterator[str]:
        return iter(self.keys())

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and name in self.keys()

    def __getitem__(self, name: str) -> np.ndarray:
        """Return a copy of a column, with an entry per run."""
        if not isinstance(name, str):
            raise InputError("results[...] takes a column's name; `select` chooses runs")
        if name not in self:
            raise InputError(f"{self.path} has no column {name}; {suggestion(name, self.keys())}")
        return _readable((self._distances if name in DISTANCES else self._stored)[name])

    def keys(self) -> list[str]:
        return [*self._stored, *DISTANCES]

    @property
    def model(self) -> str:
        return self.plan.model.name

    @property
    def complete(self) -> bool:
        return self.stored == len(self.plan)

    @property
    def shortfall(self) -> str:
        return f"partial: {self.stored:,} of {counted(len(self.plan), 'run')}"

    @property
    def columns(self) -> dict[str, np.ndarray]:
        """The parameters, results, replicate, seed, version and run, with NaN for null numbers."""
        return {name: _readable(column) for name, column in self._stored.items()}

    @cached_property
    def _stored(self) -> dict[str, np.ndarray]:
        stored = [item for group in self.runs.columns.values() for item in group.items()]
        return dict(stored) | {"run": self.numbers}

    @cached_property
    def _distances(self) -> dict[str, np.ndarray]:
        return distance.distances(self.runs, read_real_data())

    @property
    def numeric_results(self) -> list[str]:
        stored = self.runs.columns["results"]
        return [name for name, column in stored.items() if column.dtype.kind != "S"]

    def summary(self, real_data: RealData | None = None) -> dict[str, np.ndarray]:
        """A row per point: its parameters, `runs`, and statistics of each result X.

        These are X_mean, its standard error X_se, the standard deviation X_sd, and X_runs, the
        number of runs in which X is not null. Only those runs count. Null numbers are NaN.
        """
        real_data = real_data or read_real_data()
        parameters = {name: self[name] for name in self.runs.columns["parameters"]}
        measured = {name: self[name] for name in self.numeric_results}
        measured |= distance.distances(self.runs, real_data)
        summary = summarise(self.numbers // self.plan.replicates, parameters, measured)
        return summary | distance.data_names(real_data, len(summary["runs"]))

    def string_bits(self) -> np.ndarray:
        """Return how many bits a language's features take in each run; 0 if the model has none."""
        model, parameters = self.plan.model, self.runs.columns["parameters"]
        features, values = model.key_for("features"), model.key_for("values")
        if not features:
            return np.zeros(len(self), int)
        each = np.ceil(np.log2(parameters[values].clip(1))).astype(int) if values else 1
        return parameters[features].clip(0) * each

    @property
    def table_names(self) -> list[str]:
        return list(self.runs.tables)

    def table(self, name: str, run: int | None = None) -> np.ndarray:
        """Return one run's rows of a table, or else all runs' rows with a `run` column in front."""
        chosen = self if run is None else self.only(read_value("run", _RUN, as_node(run, "table")))
        ragged = chosen.ragged(name)
        rows = ragged.read()
        texts = [it for it in rows.dtype.names or () if rows.dtype[it].kind == "S"]
        if run is not None and not texts:
            return rows
        columns = {} if run is not None else {"run": np.repeat(self.numbers, ragged.count)}
        columns |= {column: rows[column] for column in rows.dtype.names or ()}
        return table(**columns | {column: as_text(rows[column]) for column in texts})

    def select(self, /, **values: Any) -> "Results":
        """Keep the runs whose parameters or `replicate` have these values, or one of a list."""
        chosen = self
        for condition in as_entries(values, "select"):
            name, found, absent = choose(self.selectable, chosen._values_of, condition)
            if absent and chosen:
                warn(f"of {counted(len(chosen), 'run')} to select from, {absent}")
            chosen = chosen.where({name: found})
        return chosen

    def narrowed(self, conditions: list[Entry], runs: Collection[int] = ()) -> "Results":
        """Keep the runs that `--where` and `--run` choose, and refuse if there are none."""
        chosen = self
        for condition in pooled(conditions, self.selectable):
            name, found, absent = choose(self.selectable, chosen._values_of, condition)
            place = condition.label.place
            if not found:
                raise InputError(f"{place} leaves no run of {self.path}: {absent}")
            if absent:
                warn(f"of the runs that {place} selects from, {absent}.")
            chosen = chosen.where({name: found})
        return chosen.only(*runs) if runs else chosen

    @property
    def selectable(self) -> dict[str, Key]:
        return self.plan.model.keys | {"replicate": _REPLICATE}

    def _values_of(self, name: str) -> list[Any]:
        if name == "replicate":
            return np.unique(self["replicate"]).tolist()
        return [point[name] for point in self.points]

    def where(self, allowed: Mapping[str, Collection[Any]]) -> "Results":
        point, replicate = np.divmod(self.numbers, self.plan.replicates)
        fits = np.ones(len(self), bool)
        for name, values in allowed.items():
            if name == "replicate":
                fits &= np.isin(replicate, list(values))
            else:
                fits &= np.array([it[name] in values for it in self.plan.points])[point]
        return self.take(fits)

    def only(self, *runs: int) -> "Results":
        for run in runs:
            if run not in self.numbers:
                raise InputError(f"{self.path} has no finished run {run} among those chosen")
        return self.take(np.isin(self.numbers, runs))

    def take(self, rows: np.ndarray) -> "Results":
        return replace(self, runs=self.runs.take(rows), numbers=self.numbers[rows])

    def ragged(self, name: str) -> Ragged:
        if name not in self.runs.tables:
            raise InputError(
                f"{self.path} has no table {name}. It has {', '.join(self.table_names) or 'none'}; "
                f"`langcomp keys {self.model}` lists the keys that store more."
            )
        return self.runs.tables[name]

    def having(self, name: str) -> "Results":
        """Keep the runs that have rows in a table, and refuse if there are none."""
        if not (found := self.take(self.ragged(name).count > 0)):
            raise InputError(f"none of the chosen runs in {self.path} has rows in {name}")
        return found

    def matrix(self, name: str, column: str = "count") -> np.ndarray:
        """Return a table's column with a row per run, padded with zeros."""
        self.ragged(name)  # which refuses a table that is not there
        return self.runs.matrix(name, column)

    @cached_property
    def points(self) -> list[dict[str, Any]]:
        return [self.plan.points[k] for k in np.unique(self.numbers // self.plan.replicates)]

    def split(self, per_run: np.ndarray) -> list[np.ndarray]:
        """Cut an array with an entry per run into the replicates of each of `points`."""
        return np.split(per_run, np.flatnonzero(np.diff(self.numbers // self.plan.replicates)) + 1)

    def by_point(self) -> list[tuple[dict[str, Any], "Results"]]:
        """Return each point's values with its replicates."""
        rows = self.split(np.arange(len(self)))
        return [(values, self.take(rows[k])) for k, values in enumerate(self.points)]

    def telling_keys(self, first: Iterable[str] = (), ignored: Iterable[str] = ()) -> list[str]:
        """Find parameters that tell the points apart, without any that follow from others."""
        keys: list[str] = []
        kinds = 1
        for name in [name for name in [*first, *self.plan.swept] if name not in ignored]:
            finer = len({tuple(point[key] for key in [*keys, name]) for point in self.points})
            if finer > kinds:
                keys, kinds = [*keys, name], finer
        return keys

    def labelled_points(self) -> list[tuple[str, "Results"]]:
        keys = self.telling_keys()
        return [
            (settings_text({name: values[name] for name in keys}), runs)
            for values, runs in self.by_point()
        ]


def read_results(path: Path) -> Results:
    inventory = Output(path).survey()
    inventory.report_damage()
    if inventory.strays:
        warn(f"leaving out {counted(inventory.stray_count, 'run')} of another sweep in {path}.")
    if len(versions := inventory.runs.versions) > 1:
        shares = ", ".join(f"{count:,} by {version}" for version, count in versions.items())
        warn(
            f"{path} mixes the runs of several versions of langcomp ({shares}), whose random "
            "streams may differ; the `version` column tells them apart."
        )
    results = Results(
        path, inventory.plan, inventory.runs, inventory.numbers, len(inventory.numbers)
    )
    if not results.complete:
        warn(f"{path} is {results.shortfall}.")
    return results


def _readable(column: np.ndarray) -> np.ndarray:
    """Return a copy of a stored column, with text decoded and NaN for null numbers."""
    if column.dtype.kind == "S":
        return as_text(column)
    return np.where(is_null(column), np.nan, column) if is_null(column).any() else column.copy()
