"""What `langcomp.fit` returns, and its two forms as text."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from langcomp.fitting.measures import Measure, measures, measures_table
from langcomp.fitting.posterior import Posterior
from langcomp.fitting.varied import IDLE, Varied
from langcomp.report import aligned, counted, value_text
from langcomp.results.export import csv_line
from langcomp.results.results import Results, unwrapped


class Estimate(NamedTuple):
    """A parameter's value at the best point, its median, and the ends of its 90% interval."""

    best: Any
    median: Any
    low: Any
    high: Any


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """Print it for a table. docs/python.md lists the members that are public."""

    posterior: Posterior
    rounds: list[Results]  # the last is the one that was fitted
    replicates: Results | None = None  # new runs at the best point, if a config was fitted
    tolerances: Sequence[float] = ()  # in each round, the distance of the farthest accepted run

    @property
    def best(self) -> dict[str, Any]:
        """Every key's value at the best point, as `langcomp.simulate` takes them."""
        return dict(self.posterior.values(self.posterior.best))

    @cached_property
    def parameters(self) -> dict[str, Estimate]:
        """For a key whose values are names, the median is the likeliest, and the ends are None.

        If there is no posterior, only the best value is given.
        """
        return {
            varied.name: Estimate(
                *(None if k == IDLE else varied.levels[k] for k in self._ranks(varied))
            )
            for varied in self.posterior.varied
        }

    @cached_property
    def measures(self) -> dict[str, Measure]:
        """Those of the new runs at the best point. A fit to stored runs has none."""
        targets = self.posterior.targets
        if not self.replicates:
            return {}
        return measures(unwrapped(self.replicates), targets.real_data, targets)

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
        rounds = f" in {counted(len(self.rounds), 'round')}" if self.replicates else ""
        parts = [f"{fit.results.model}, fitted to {fit.targets}{rounds}", aligned(rows)]
        runs = len(self.replicates or ())
        if runs:
            parts.append(measures_table({f"{runs} new runs": (self.measures, runs)}))
        return "\n\n".join(parts)

    def _ranks(self, varied: Varied) -> tuple[int, int, int, int]:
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
    """With three digits, or as many more as keep the interval's ends apart."""

    def text(value: Any, digits: int) -> str:
        if not varied.ordered or value is None:
            return value_text(value)
        return f"{value:,}" if isinstance(value, int) else f"{float(f'{value:.{digits}g}'):,.12g}"

    for digits in range(3, 13):
        strings = ["" if rank == IDLE else text(varied.levels[rank], digits) for rank in ranks]
        if strings[-2] != strings[-1] or ranks[-2] == ranks[-1]:
            break
    return strings
