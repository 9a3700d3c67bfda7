"""What a fit is to match: real sizes, the value of a result, or measurements in a table.

Each kind has the data as the array `real`, and `simulated` finds their counterparts in every run.
A number with a standard error enters a likelihood. That error comes from the data, or from the
model's X_se, or from both. All other numbers count as exact, and enter a distance.

Each kind also has `noted`, the form in which a fit's files remember it, and `lack`, the words for
the runs that cannot be compared with it.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from langcomp.config.names import match
from langcomp.errors import InputError
from langcomp.fitting import rejection
from langcomp.model_api.source import digest_of
from langcomp.real_data.census import ERROR_SUFFIX, Census
from langcomp.real_data.sources import RealData
from langcomp.report import value_text
from langcomp.results.distance import language_counts
from langcomp.results.lookup import look_up
from langcomp.results.stored import StoredRuns
from langcomp.results.waiting import is_schulze, last_iterations


class NotReturnedError(InputError):
    """The runs lack a target, but other runs of the same model might have it."""


@dataclass(frozen=True, eq=False)
class Sizes:
    """Real languages or families, counted in doubling bins."""

    name: str
    real: np.ndarray
    source: str

    @classmethod
    def of(cls, name: str, real_data: RealData) -> "Sizes":
        if name == "languages":
            return cls(name, real_data.language_counts, real_data.language_source)
        return cls(name, real_data.family_counts, real_data.family_source)

    def __str__(self) -> str:
        return f"{self.name} ({self.source})"

    @property
    def noted(self) -> Any:
        return self.name

    @property
    def lack(self) -> str:
        return f"without {self.name}"

    def checked(self, results: StoredRuns) -> "Sizes":
        if not results.has_sizes:
            hint = on_fitting(results.measured_names, results.model)
            raise NotReturnedError(f"{results.model} gives no sizes of languages; {hint}")
        return self

    def simulated(self, results: StoredRuns, _real_data: RealData | None = None) -> np.ndarray:
        if self.name == "languages":
            return language_counts(results.runs)
        return results.runs.matrix("family_sizes")

    def is_comparable(self, simulated: np.ndarray) -> np.ndarray:
        return simulated.sum(axis=1) > 0

    def summaries(self, simulated: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the runs and the data in units whose absolute differences add up to a distance."""
        bins = max(simulated.shape[1], len(self.real))
        return rejection.summaries(simulated, bins), rejection.summaries(self.real[None], bins)[0]


@dataclass(eq=False)
class Measured:
    """Numbers that a user has measured. Each array has an entry for each number."""

    name: str
    real: np.ndarray = field(init=False)
    errors: np.ndarray = field(init=False)  # as given with the data, and 0 where none is given
    columns: np.ndarray = field(init=False)  # the result or column X that each number measures
    with_model_error: tuple[str, ...] = field(default=(), kw_only=True)  # each X whose X_se is used

    @property
    def measured_names(self) -> list[str]:
        return list(dict.fromkeys(self.columns.tolist()))

    @property
    def has_model_error(self) -> np.ndarray:
        return np.isin(self.columns, self.with_model_error)

    @property
    def is_exact(self) -> np.ndarray:
        return (self.errors == 0) & ~self.has_model_error

    def returned_names(self, results: StoredRuns) -> Collection[str]:
        """Name the results or columns that the model returns beside the measured ones."""
        raise NotImplementedError

    def model_errors(self, results: StoredRuns, name: str) -> np.ndarray:
        """Return each run's `name`_se for the numbers that measure `name`, or NaN for none."""
        raise NotImplementedError

    def total_errors(self, results: StoredRuns) -> np.ndarray:
        """Return a row for each run, with the data's and the model's errors added in quadrature."""
        errors = np.tile(self.errors, (len(results), 1))
        for name in self.with_model_error:
            chosen = self.columns == name
            errors[:, chosen] = np.hypot(self.errors[chosen], self.model_errors(results, name))
        return errors

    def is_comparable(self, simulated: np.ndarray) -> np.ndarray:
        return np.isfinite(simulated).all(axis=1)

    def summaries(self, simulated: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the exact numbers, in units that let every target count about equally."""
        simulated, real = simulated[:, self.is_exact], self.real[self.is_exact]
        # The spread is taken about the target, so it suits even a result that spans decades.
        apart = np.abs(simulated - real).T
        spread = np.array([np.median(column) or column.mean() or 1 for column in apart])
        return simulated / (spread * len(real)), real / (spread * len(real))


@dataclass(eq=False)
class Value(Measured):
    """The measured value of one result, with an error of 0 if none is given."""

    value: float
    error: float

    def __post_init__(self) -> None:
        self.real, self.errors = np.array([self.value]), np.array([self.error])
        self.columns = np.array([self.name])

    def __str__(self) -> str:
        error = f" +- {value_text(self.error)}" if self.error else ""
        return f"{self.name} = {value_text(self.value)}{error}"

    @property
    def noted(self) -> Any:
        error = f"+-{self.error!r}" if self.error else ""
        return f"{self.name}={self.value!r}{error}"

    @property
    def lack(self) -> str:
        return f"without {self.name}"

    def label(self, _number: int) -> str:
        return self.name

    def among(self, numeric: list[str], others: Sequence[str], model: str) -> "Value":
        """Spell the result as the model does, and refuse one that cannot be fitted."""
        name = match(self.name, numeric)
        if not name:
            fault = "is a string" if match(self.name, others) else "is unknown"
            raise NotReturnedError(f"the result {self.name} {fault}; {on_fitting(numeric, model)}")
        return replace(self, name=name)

    def checked(self, results: StoredRuns) -> "Value":
        return self.among(results.measured_names, [*results.runs.columns["results"]], results.model)

    def simulated(self, results: StoredRuns, real_data: RealData) -> np.ndarray:
        if self.name in results.numeric_results:
            return results[self.name].astype(float)[:, None]
        return results.distances(real_data).get(self.name, np.full(len(results), np.nan))[:, None]

    def returned_names(self, results: StoredRuns) -> Collection[str]:
        return results.runs.columns["results"]

    def model_errors(self, results: StoredRuns, name: str) -> np.ndarray:
        if name + ERROR_SUFFIX not in results.numeric_results:
            return np.full((len(results), 1), np.nan)
        return results[name + ERROR_SUFFIX].astype(float)[:, None]


@dataclass(eq=False)
class Table(Measured):
    """Measured cells of one of the model's tables, such as a series of censuses."""

    census: Census

    def __post_init__(self) -> None:
        if not self.census.is_matched:  # `checked` finds out what its columns are
            return
        self.rows, columns, values, errors = zip(*self.census.values(), strict=True)
        self.columns, self.real, self.errors = np.array(columns), np.array(values), np.array(errors)
        self.picking = self.census.picking
        self.picked = [self.census.columns[self.picking][row] for row in self.rows]

    def __str__(self) -> str:
        return f"{self.name} ({self.census.source})"

    @property
    def noted(self) -> Any:
        return {self.name: [self.census.source, self.census.columns]}

    @property
    def lack(self) -> str:
        return f"that ended before a measured {self.picking}, or lack a value there"

    def label(self, number: int) -> str:
        return f"{self.columns[number]} at {self.picking} {_cell_text(self.picked[number])}"

    def checked(self, results: StoredRuns) -> "Table":
        """Refuse a column or a row that none of the runs has."""
        name = match(self.name, results.table_names)
        if not name:
            tables = ", ".join(results.table_names) or "none"
            raise NotReturnedError(f"{results.model} has no table {self.name}; it has {tables}")
        table = Table(name, self.census.matched(name, _longest_table(results, name)))
        is_lacking = np.isnan(table.simulated(results)).all(axis=0)
        if is_lacking.any():
            raise table._lacking(results, int(is_lacking.argmax()))
        table.census.report()
        return table

    def _lacking(self, results: StoredRuns, number: int) -> InputError:
        ragged, place = results.ragged(self.name), self.census.places[self.rows[number]]
        longest = _longest_table(results, self.name)
        shown = [_cell_text(cell) for cell in longest[self.picking].tolist()]
        listed = ", ".join(shown if len(shown) < 7 else [*shown[:3], "...", *shown[-2:]])
        cause = f"{place}: no run has {self.label(number)}; the longest has {listed or 'no rows'}"
        # Other runs may have the row if these ended early, or if they differ in length.
        ended_early = is_schulze(results) and any(
            last_iterations(results) != results.per_run("iterations")
        )
        runs_differ = ended_early or np.ptp(ragged.count) > 0 or not shown
        return NotReturnedError(cause) if runs_differ else InputError(cause)

    def simulated(self, results: StoredRuns, _real_data: RealData | None = None) -> np.ndarray:
        return look_up(results, self.name, self.picking, self.picked, self.columns.tolist())

    def returned_names(self, results: StoredRuns) -> Collection[str]:
        return results.ragged(self.name).dtype.names or ()

    def model_errors(self, results: StoredRuns, name: str) -> np.ndarray:
        picked = [self.picked[number] for number in np.flatnonzero(self.columns == name)]
        column = name + ERROR_SUFFIX
        if results.ragged(self.name).dtype[column].kind == "S":
            return np.full((len(results), len(picked)), np.nan)
        return look_up(results, self.name, self.picking, picked, [column] * len(picked))


Target = Sizes | Value | Table


def _longest_table(results: StoredRuns, name: str) -> np.ndarray:
    return results.table(name, int(results.numbers[results.ragged(name).count.argmax()]))


def _cell_text(cell: Any) -> str:
    return f"{cell:.12g}" if isinstance(cell, float) else str(cell)


@dataclass(frozen=True)
class Targets(Sequence[Target]):
    members: tuple[Target, ...]
    real_data: RealData

    def __getitem__(self, place: Any) -> Any:
        return self.members[place]

    def __len__(self) -> int:
        return len(self.members)

    def __str__(self) -> str:
        return " and ".join(map(str, self))

    @cached_property
    def sizes(self) -> list[str]:
        return [target.name for target in self if isinstance(target, Sizes)]

    @property
    def are_sizes(self) -> bool:
        return len(self.sizes) == len(self)

    @property
    def digest(self) -> str:
        """A checksum of the data, which tells apart two tables of the same name."""
        contents = [one.real.tolist() if isinstance(one, Sizes) else one.noted for one in self]
        return digest_of(contents)[:8]

    def as_notes(self) -> dict[str, Any]:
        """Return what a fit's files remember, as `fitted_to`."""
        return {"to": [target.noted for target in self], "data": self.real_data.as_notes()}

    def checked(self, results: StoredRuns) -> "Targets":
        return replace(self, members=tuple(target.checked(results) for target in self))


def on_fitting(numeric: list[str], model: str) -> str:
    return f"--to RESULT=VALUE can fit these results of {model}: {', '.join(numeric) or 'none'}"
