"""A sweep's stored runs, or a selection of them, as arrays."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from langcomp.config.arguments import as_node
from langcomp.config.plan import MOST_RUNS, Plan
from langcomp.config.values import read_value
from langcomp.errors import InputError
from langcomp.messages import note, warn
from langcomp.model_api.keys import Key
from langcomp.model_api.names import DATA_NAMES, DISTANCES, STANDARD_RESULTS
from langcomp.model_api.tables import table
from langcomp.real_data.options import DataOptions
from langcomp.real_data.sources import RealData, read_real_data
from langcomp.report import counted, suggestion
from langcomp.results import distance
from langcomp.results.curves import curves_by
from langcomp.results.selection import Where, choose, conditions_of, pooled
from langcomp.store import older
from langcomp.store.columns import as_text, is_null
from langcomp.store.failures import Failure
from langcomp.store.output import Output
from langcomp.store.ragged import Ragged
from langcomp.store.runs import Runs

_RUN = Key(int, "a run's number", low=0, high=MOST_RUNS)
_REPLICATE = Key(int, "which of a point's runs", low=0, high=MOST_RUNS)


@dataclass(frozen=True, eq=False, repr=False)
class StoredRuns:
    """A sweep's runs, in sweep order. Users see them through `Results`."""

    path: Path
    plan: Plan
    runs: Runs
    numbers: np.ndarray
    stored: int  # runs in the whole output, before any selection
    failures: Mapping[int, Failure] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.numbers)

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
        return readable((self._distances if name in DISTANCES else self._stored)[name])

    def keys(self) -> list[str]:
        return [*self._stored, *DISTANCES] if self.has_sizes else list(self._stored)

    @property
    def has_sizes(self) -> bool:
        """Tell whether the model gives sizes, and so can be compared with real languages."""
        is_standard = STANDARD_RESULTS.keys() <= self.runs.columns["results"].keys()
        return is_standard or bool({"language_sizes", "family_sizes"} & self.runs.tables.keys())

    @property
    def model(self) -> str:
        return self.plan.model.name

    @property
    def complete(self) -> bool:
        return self.stored == len(self.plan)

    @property
    def shortfall(self) -> str:
        failed = f"; {len(self.failures):,} failed" if self.failures else ""
        return f"partial: {self.stored:,} of {counted(len(self.plan), 'run')}{failed}"

    @cached_property
    def _stored(self) -> dict[str, np.ndarray]:
        stored = [item for group in self.runs.columns.values() for item in group.items()]
        flags = {name: np.array(values, float) for name, values in self.flags_with_null.items()}
        return dict(stored) | flags | {"run": self.numbers}

    @property
    def parameter_names(self) -> list[str]:
        """The keys that have columns.

        A user's rule may have a result with the name of a key that the bundled model gained
        later. The column of that name is then the rule's result.
        """
        return [name for name in self.plan.model.keys if name not in self.runs.columns["results"]]

    @cached_property
    def flags_with_null(self) -> dict[str, list[bool | None]]:
        """Each run's value of the flags that are null in some runs. Files store null as false."""
        keys = self.plan.model.keys.items()
        names = [name for name, key in keys if key.kind is bool and key.only]
        flags = {name: self.per_run(name).tolist() for name in names}
        return {name: values for name, values in flags.items() if None in values}

    @cached_property
    def _distances(self) -> dict[str, np.ndarray]:
        return self.distances(real_data_for([self]))

    def distances(self, real_data: RealData) -> dict[str, np.ndarray]:
        return distance.distances(self.runs, real_data) if self.has_sizes else {}

    def data_names(self, real_data: RealData, rows: int) -> dict[str, np.ndarray]:
        """Return columns that say which data the distances are from."""
        sources = zip(DATA_NAMES, (real_data.language_source, real_data.family_source), strict=True)
        return {name: np.full(rows, source) for name, source in sources if self.has_sizes}

    @property
    def numeric_results(self) -> list[str]:
        stored = self.runs.columns["results"]
        return [name for name, column in stored.items() if column.dtype.kind != "S"]

    @property
    def measured_names(self) -> list[str]:
        """The numeric results, and any distances."""
        return [*self.numeric_results, *(name for name in DISTANCES if name in self)]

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
        strings = [column for column in rows.dtype.names or () if rows.dtype[column].kind == "S"]
        if run is not None and not strings:
            return rows
        columns = {} if run is not None else {"run": np.repeat(self.numbers, ragged.count)}
        columns |= {column: rows[column] for column in rows.dtype.names or ()}
        return table(**columns | {column: as_text(rows[column]) for column in strings})

    def narrowed(self, where: Where, runs: Collection[int] = ()) -> "StoredRuns":
        """Keep the runs that `--where` and `--run` choose, and refuse if there are none."""
        chosen = self
        for condition in pooled(conditions_of(where), self.selectable):
            name, found, absent = choose(self.selectable, chosen.values_of, condition)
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

    def values_of(self, name: str) -> list[Any]:
        if name == "replicate":
            return np.unique(self["replicate"]).tolist()
        return [point[name] for point in self.points]

    def where(self, allowed: Mapping[str, Collection[Any]]) -> "StoredRuns":
        fits = np.ones(len(self), bool)
        for name, values in allowed.items():
            if name == "replicate":
                fits &= np.isin(self["replicate"], list(values))
            else:
                is_allowed = np.array([point[name] in values for point in self.points], bool)
                fits &= is_allowed[self.point_of_run]
        return self.take(fits)

    def only(self, *runs: int) -> "StoredRuns":
        for run in runs:
            if run not in self.numbers:
                raise InputError(f"{self.path} has no finished run {run} among those chosen")
        return self.take(np.isin(self.numbers, runs))

    def take(self, rows: np.ndarray) -> "StoredRuns":
        return replace(self, runs=self.runs.take(rows), numbers=self.numbers[rows])

    def ragged(self, name: str) -> Ragged:
        if name not in self.runs.tables:
            raise InputError(
                f"{self.path} has no table {name}. It has {', '.join(self.table_names) or 'none'}; "
                f"`langcomp keys {self.model}` lists the keys that store more."
            )
        return self.runs.tables[name]

    def matrix(self, name: str, column: str = "count") -> np.ndarray:
        """Return a table's column with a row per run, padded with zeros."""
        self.ragged(name)  # which refuses a table that is not there
        return self.runs.matrix(name, column)

    @cached_property
    def points(self) -> list[dict[str, Any]]:
        """The values of each point that has runs here."""
        return [self.plan.points[k] for k in np.unique(self.plan.point_number(self.numbers))]

    @cached_property
    def point_of_run(self) -> np.ndarray:
        """The place in `points` of each run's point. It never falls from one run to the next."""
        return np.unique(self.plan.point_number(self.numbers), return_inverse=True)[1]

    def per_run(self, key: str) -> np.ndarray:
        """Return a key's value in each run, as Python objects."""
        return np.fromiter((point[key] for point in self.points), object)[self.point_of_run]

    def split(self, per_run: np.ndarray) -> list[np.ndarray]:
        """Cut an array with an entry per run into the replicates of each of `points`."""
        return np.split(per_run, np.flatnonzero(np.diff(self.point_of_run)) + 1)

    def by_replicate(self, per_run: np.ndarray) -> np.ndarray:
        """Arrange numbers with a row per point and a column per replicate, and NaN in any gaps."""
        replicates, column = np.unique(self["replicate"], return_inverse=True)
        arranged = np.full((len(self.points), len(replicates)), np.nan)
        arranged[self.point_of_run, column] = per_run
        return arranged

    def by_point(self) -> list[tuple[dict[str, Any], "StoredRuns"]]:
        """Return each point's values with its replicates."""
        rows = self.split(np.arange(len(self)))
        return [(values, self.take(rows[k])) for k, values in enumerate(self.points)]

    def varied_keys(self, ignored: Collection[str | None] = ()) -> list[str]:
        """Name the keys that vary. Their values are enough to tell all the points apart.

        A key varies if it has several values among the points to which it applies, unless these
        are just its defaults, which follow another key.
        """
        return [name for name in self._varied_keys if name not in ignored]

    @cached_property
    def _varied_keys(self) -> list[str]:
        keys, found = self.plan.model.keys, []
        for name in self.plan.swept:
            used = [point for point in self.points if keys[name].applies(point)]
            follows = all(point[name] == keys[name].default_for(point) for point in used)
            if len({point[name] for point in used}) > 1 and not follows:
                found.append(name)
        return found

    def telling_keys(
        self, first: Iterable[str] = (), ignored: Collection[str | None] = ()
    ) -> list[str]:
        """Choose from `first` and then the varied keys just enough to tell the points apart.

        A key is left out if those before it fix its value, as when a config changes two together.
        """
        keys: list[str] = []
        groups = 1
        for name in [name for name in [*first, *self._varied_keys] if name not in ignored]:
            finer = len(curves_by(self.points, [*keys, name]))
            if finer > groups:
                keys, groups = [*keys, name], finer
        return keys


def read_results(path: Path) -> StoredRuns:
    output = Output(path)
    inventory = output.survey()
    inventory.report_damage()
    if inventory.strays:
        warn(f"leaving out {counted(inventory.stray_count, 'run')} of another sweep in {path}.")
    versions = inventory.runs.versions
    if len(versions) > 1:
        shares = ", ".join(f"{count:,} by {version}" for version, count in versions.items())
        warn(
            f"{path} mixes the runs of several versions of langcomp ({shares}), whose random "
            "streams may differ; the `version` column tells them apart."
        )
    results = StoredRuns(
        path,
        inventory.plan,
        inventory.runs,
        inventory.numbers,
        len(inventory.numbers),
        output.failures(inventory),
    )
    if not results.complete:
        warn(f"{path} is {results.shortfall}.")
    return results


def real_data_for(files: Sequence[StoredRuns], options: DataOptions | None = None) -> RealData:
    """Return the real data that the options choose, or else those that the files were fitted to."""
    options = options or DataOptions()
    if options.region or (options.speakers and options.families):
        return read_real_data(options)
    remembered = {}
    for file in files:
        if "data" in file.plan.fitted_to:
            remembered[str(file.plan.fitted_to["data"])] = file
        elif not any(options) and (given := older.unstored_data_options(file.plan)):
            warn(f"{file.path} is from a fit with {given}; give that again to use those data.")
    if len(remembered) > 1:
        names = " and ".join(str(file.path) for file in remembered.values())
        raise InputError(f"{names} were fitted to different data; choose some, as with --region")
    if not remembered:
        return read_real_data(options)
    (file,) = remembered.values()
    base = RealData.from_notes(file.plan.fitted_to["data"])
    if not (any(options) or base.is_the_world):
        sources = f"{base.language_source} and {base.family_source}"
        note(f"the real data are those that {file.path} was fitted to: {sources}.")
    return read_real_data(options, base)


def readable(column: np.ndarray) -> np.ndarray:
    """Return a copy of a stored column, with text decoded and NaN for null numbers."""
    if column.dtype.kind == "S":
        return as_text(column)
    return np.where(is_null(column), np.nan, column) if is_null(column).any() else column.copy()
