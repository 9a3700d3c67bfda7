"""What `langcomp.fit` returns, and its forms as text."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from langcomp.fitting import goodness
from langcomp.fitting.band import Band, bands_of
from langcomp.fitting.digits import number_text, texts_within
from langcomp.fitting.measures import Measure, measures, measures_table
from langcomp.fitting.posterior import Posterior
from langcomp.fitting.varied import IDLE, Varied
from langcomp.messages import Message
from langcomp.report import aligned, counted, value_text
from langcomp.results.export import csv_line
from langcomp.results.results import Results, unwrapped

_BAND_COLUMNS = ("table", "column", "at", "median", "low", "high")
_FEW_LEVELS = 30  # a key with no more values than this was listed, and they are shown as typed


class Estimate(NamedTuple):
    """A parameter's value at the best point, its median, and the ends of its 90% interval."""

    best: Any
    median: Any
    low: Any
    high: Any


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """The outcome of a fit. Print it for a table. docs/python.md lists the public members."""

    posterior: Posterior
    rounds: list[Results]  # the last is the one that was fitted
    replicates: Results | None = None  # new runs at the best point, if a config was fitted
    tolerances: Sequence[float] = ()  # in each round, the distance of the farthest accepted run
    messages: list[Message] = field(default_factory=list)  # those that the report repeats

    @property
    def best(self) -> dict[str, Any]:
        """Every key's value at the best point, as `langcomp.simulate` takes them."""
        return dict(self.posterior.values(self.posterior.best))

    @cached_property
    def parameters(self) -> dict[str, Estimate]:
        """Each varied key's best value, median and 90% interval.

        For a key whose values are names, the median is the likeliest, and the ends are None. If
        there are no credible intervals, only the best value is given.
        """
        return {
            varied.name: Estimate(
                *(None if k == IDLE else varied.levels[k] for k in self._ranks(varied))
            )
            for varied in self.posterior.varied
        }

    @cached_property
    def measures(self) -> dict[str, Measure]:
        """The new runs at the best point, beside the data. A fit to stored runs has none."""
        targets = self.posterior.targets
        if not self.replicates:
            return {}
        return measures(unwrapped(self.replicates), targets.real_data, targets)

    @property
    def draws(self) -> dict[str, np.ndarray]:
        """The runs that stand for the posterior: `weight`, which sums to 1, and the varied keys."""
        fit = self.posterior
        columns = {"weight": fit.accepted.weights / fit.accepted.weights.sum()}
        for heading, varied in self._draw_headings().items():
            columns[heading] = fit.results[varied.name][fit.accepted.rows]
        return columns

    @property
    def band(self) -> dict[str, np.ndarray]:
        """The median and the 90% band of each fitted table, in all the rows that the model returns.

        Its columns are `table`, `column`, `at`, `median`, `low` and `high`.
        """
        rows = list(self._band_rows())
        columns = {name: [row[k] for row in rows] for k, name in enumerate(_BAND_COLUMNS)}
        # One table's rows may be picked by names, and another's by numbers.
        return {
            name: np.array(cells, object if len(set(map(type, cells))) > 1 else None)
            for name, cells in columns.items()
        }

    @property
    def chi_squared(self) -> float | None:
        """The closest run's chi-squared, if the errors are given and not fitted."""
        found = goodness.chi_squared(self.posterior)
        return found.value if found else None

    @property
    def degrees_of_freedom(self) -> int | None:
        """The number of values in `chi_squared`, less the numeric keys that were fitted."""
        found = goodness.chi_squared(self.posterior)
        return found.degrees_of_freedom if found else None

    @property
    def log_evidence(self) -> float | None:
        """The natural logarithm of the prior's mean likelihood, if the runs can give it."""
        found = goodness.evidence(self.posterior)
        return found.logarithm if found else None

    @property
    def log_evidence_se(self) -> float | None:
        """The standard error of `log_evidence`, from the finite number of runs."""
        found = goodness.evidence(self.posterior)
        return found.error if found else None

    @cached_property
    def bands(self) -> list[Band]:
        return bands_of(self.posterior)

    def draws_csv(self) -> Iterator[str]:
        accepted, headings = self.posterior.accepted, self._draw_headings()
        yield csv_line(["weight", *headings])
        for row, weight in zip(accepted.rows, self.draws["weight"].tolist(), strict=True):
            point = self.posterior.values(row)
            values = (point[varied.name] for varied in headings.values())
            cells = ("" if value is None else value_text(value) for value in values)
            yield csv_line([repr(weight), *cells])

    def band_csv(self) -> Iterator[str]:
        yield csv_line(_BAND_COLUMNS)
        for row in self._band_rows():
            yield csv_line("" if cell != cell else value_text(cell) for cell in row)

    def csv(self) -> Iterator[str]:
        yield csv_line(["parameter", *Estimate._fields])
        for varied in self.posterior.varied:
            cells = ("" if k == IDLE else value_text(varied.levels[k]) for k in self._ranks(varied))
            yield csv_line([varied.name, *cells])

    def __repr__(self) -> str:
        fit, rows = self.posterior, [["parameter", "best", "median", "90% interval"]]
        for varied in fit.varied:
            best, median, low, high = _short(varied, self._ranks(varied))
            rows.append([varied.name, best, median, low and f"{low} to {high}"])
        if not fit.has_intervals:
            rows = [row[:2] for row in rows]
        elif fit.caveat:
            rows[0][-1] += f" ({fit.caveat})"
        rounds = f" in {counted(len(self.rounds), 'round')}" if self.replicates else ""
        parts = [f"{fit.results.model}, fitted to {fit.targets}{rounds}", aligned(rows)]
        if lines := goodness.goodness_lines(fit):
            parts.append("\n".join(lines))
        if runs := len(self.replicates or ()):
            are_alike = all(one.error == 0 and one.runs == runs for one in self.measures.values())
            heading = "best point" if are_alike else f"{runs} new runs"
            parts.append(measures_table({heading: (self.measures, runs)}))
        return "\n\n".join(parts)

    def _draw_headings(self) -> dict[str, Varied]:
        """A key that is itself called weight gets the heading weight_key."""
        names = {varied.name: varied for varied in self.posterior.varied}
        spare = "weight_key"
        while spare in names:
            spare += "_key"
        return {spare if name == "weight" else name: varied for name, varied in names.items()}

    def _band_rows(self) -> Iterator[tuple[Any, ...]]:
        for band in self.bands:
            columns = (column.tolist() for column in (band.at, band.median, band.low, band.high))
            for row in zip(*columns, strict=True):
                yield band.table, band.column, *row

    def _ranks(self, varied: Varied) -> tuple[int, int, int, int]:
        """Return the ranks of the best value, the median and the ends, with IDLE for none."""
        best, accepted = varied.ranks[self.posterior.best], self.posterior.accepted
        if not self.posterior.has_intervals:
            return best, IDLE, IDLE, IDLE
        low, median, high = varied.interval(accepted) or (IDLE, IDLE, IDLE)
        if not varied.ordered:
            shares = varied.shares(accepted)
            if shares.any():
                median = int(shares.argmax())
        return best, median, low, high


def _short(varied: Varied, ranks: tuple[int, ...]) -> list[str]:
    """Write the best value, the median and the ends, with digits that suit the interval's width."""
    values: list[Any] = [None if rank == IDLE else varied.levels[rank] for rank in ranks]
    texts = ["" if rank == IDLE else value_text(varied.levels[rank]) for rank in ranks]
    places = [k for k, value in enumerate(values) if varied.ordered and value is not None]
    numbers, (low, high) = [values[k] for k in places], values[-2:]
    if varied.key.kind is int or len(varied.levels) <= _FEW_LEVELS:
        written = [number_text(number, 12) for number in numbers]
    elif low is None or high is None:
        written = [number_text(number) for number in numbers]
    else:
        written = texts_within(numbers, low, high)
    for place, text in zip(places, written, strict=True):
        texts[place] = text
    return texts
