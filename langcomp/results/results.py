"""What `langcomp.load` and `langcomp.run` return."""

import functools
import importlib
import inspect
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from langcomp.config.arguments import as_entries
from langcomp.config.names import known
from langcomp.errors import InputError, LangcompError
from langcomp.messages import warn
from langcomp.model_api.names import DISTANCES
from langcomp.real_data.options import DataOptions
from langcomp.real_data.sources import RealData
from langcomp.report import counted
from langcomp.results.selection import choose
from langcomp.results.stored import StoredRuns, readable, real_data_for
from langcomp.results.summary import statistics
from langcomp.results.table_summary import table_statistics

# `to_xarray` makes any grid up to this many cells, and a larger one only if it is full enough.
_SMALL_GRID = 100_000
_MOST_CELLS_PER_RUN = 10

# Members of StoredRuns that released scripts may use, though the manual never named them. They
# must keep their meaning. Never add one.
_FORWARDED = {
    "by_point",
    "data_names",
    "distances",
    "failures",
    "flags_with_null",
    "has_sizes",
    "matrix",
    "measured_names",
    "narrowed",
    "numbers",
    "numeric_results",
    "only",
    "parameter_names",
    "path",
    "plan",
    "points",
    "ragged",
    "runs",
    "selectable",
    "shortfall",
    "split",
    "statistics",
    "stored",
    "string_bits",
    "table_statistics",
    "take",
    "telling_keys",
    "values_of",
    "varied_keys",
    "where",
}
# These two of them are provided by functions, which take the stored runs as their first argument.
_FUNCTIONS: dict[str, Any] = {"statistics": statistics, "table_statistics": table_statistics}


class Results:
    """A sweep's runs, in sweep order. `results[name]` is a column with an entry for each run."""

    def __init__(self, stored: StoredRuns) -> None:
        self._stored = stored

    def __len__(self) -> int:
        return len(self._stored)

    def __repr__(self) -> str:
        return f"<{counted(len(self), f'{self.model} run')} from {self._stored.path}>"

    def __iter__(self) -> Iterator[str]:
        return iter(self._stored)

    def __contains__(self, name: object) -> bool:
        return name in self._stored

    def __getitem__(self, name: str) -> np.ndarray:
        return self._stored[name]

    def __array__(self, *_: Any, **__: Any) -> np.ndarray:
        """pandas.DataFrame(results) ends up here, and no array could give it the columns."""
        warn(
            "an array of results has only the columns' names; for values, use results.to_pandas()."
        )
        return np.array(self.keys())

    def __getattr__(self, name: str) -> Any:
        if name not in _FORWARDED:
            raise AttributeError(f"results have no member {name!r}")
        if name in _FUNCTIONS:
            return functools.partial(_FUNCTIONS[name], self._stored)
        member = getattr(self._stored, name)
        if not inspect.ismethod(member):
            return member

        def call(*arguments: Any, **options: Any) -> Any:
            returned = member(*arguments, **options)
            return Results(returned) if isinstance(returned, StoredRuns) else returned

        return call

    def keys(self) -> list[str]:
        return self._stored.keys()

    @property
    def model(self) -> str:
        return self._stored.model

    @property
    def complete(self) -> bool:
        return self._stored.complete

    @property
    def columns(self) -> dict[str, np.ndarray]:
        """The parameters, results, replicate, seed, version and run, with NaN for null numbers."""
        return {name: self[name] for name in self if name not in DISTANCES}

    @property
    def table_names(self) -> list[str]:
        return self._stored.table_names

    def table(self, name: str, run: int | None = None) -> np.ndarray:
        """Return a stored table as an array with named columns.

        Args:
            name: One of `table_names`.
            run: A number from the column `run`. Without it, the rows of all runs are returned,
                with a column `run` in front.
        """
        return self._stored.table(name, run)

    def select(self, /, **values: Any) -> "Results":
        """Return some of the runs.

        Args:
            **values: For a key or for `replicate`, the value to keep, or a list of values.
        """
        chosen = self._stored
        for condition in as_entries(values, "select"):
            name, found, absent = choose(chosen.selectable, chosen.values_of, condition)
            if absent and chosen:
                warn(f"of {counted(len(chosen), 'run')} to select from, {absent}")
            chosen = chosen.where({name: found})
        return Results(chosen)

    def summary(
        self, real_data: RealData | None = None, *, table: str | None = None, **options: Any
    ) -> dict[str, np.ndarray]:
        """Return columns with a row per point: its parameters, `runs`, and the statistics.

        Each result X has X_mean, its standard error X_se, the standard deviation X_sd, and X_runs,
        the number of runs in which X is not null. Only those runs count. A waiting time also has
        X_reached, X_median, X_lifetime and X_lifetime_se, which count the runs that ended before
        the event too. Null numbers are NaN.

        Args:
            real_data: The real data for the distances, if they have been read already.
            table: Summarise the columns of this table instead, with a row for each point and each
                value of the table's first column.
            **options: These choose the real data for the distances, such as `region="Africa"`.
        """
        for name in options:
            known("the option", name, ["table", *DataOptions._fields])
        real_data = real_data or real_data_for([self._stored], DataOptions(**options))
        first, columns = statistics(self._stored, real_data, table)
        parameters = {name: self[name][first] for name in self._stored.parameter_names}
        return parameters | {name: readable(column) for name, column in columns.items()}

    def to_pandas(self) -> Any:
        """Return a pandas DataFrame with a row for each run."""
        return _library("pandas").DataFrame({name: self[name] for name in self})

    def to_xarray(self) -> Any:
        """Return an xarray Dataset with a dimension for each varied key and for `replicate`.

        Where the runs are no full grid, it has NaN, or an empty string. Fixed keys are attributes.
        """
        xarray, names = _library("xarray"), [*self._stored.varied_keys(), "replicate"]
        axes = {name: np.unique(self[name], return_inverse=True) for name in names}
        shape = [len(values) for values, _ in axes.values()]
        if math.prod(shape) > max(_SMALL_GRID, _MOST_CELLS_PER_RUN * len(self)):
            raise InputError(
                f"{counted(len(self), 'run')} would fill almost none of a grid of "
                f"{' x '.join(map(str, shape))}; use to_pandas(), or select fewer values first"
            )
        variables, fixed = {}, dict[str, Any](model=self.model)
        for name in [name for name in self if name not in names]:
            column = self[name]
            is_setting = name in (*self._stored.plan.model.keys, "seed", "version")
            if is_setting and len(np.unique(column)) == 1:
                # NetCDF has no bool attributes.
                fixed[name] = int(column[0]) if column.dtype == bool else column[0].item()
                continue
            cells = np.zeros(shape, column.dtype)
            if cells.size > len(self) and column.dtype.kind != "U":
                cells = np.full(shape, np.nan)
            cells[tuple(places for _, places in axes.values())] = column
            variables[name] = names, cells
        coordinates = {name: values for name, (values, _) in axes.items()}
        return xarray.Dataset(variables, coordinates, fixed)


def unwrapped(given: Any) -> Any:
    """Return the stored runs behind a user's `Results`, and anything else as it is."""
    return given._stored if isinstance(given, Results) else given


def _library(name: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError:
        raise LangcompError(
            f"to_{name} needs {name}; install it with `pip install {name}`"
        ) from None
