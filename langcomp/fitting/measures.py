"""What the replicates of one point give for each measure, beside the real data."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from langcomp.fitting.targets import Target
from langcomp.real_data.sources import RealData
from langcomp.report import aligned
from langcomp.results.distance import distance
from langcomp.results.statistics import mean_and_error
from langcomp.results.stored import StoredRuns

_RESAMPLINGS = 2000
_ON_ERRORS = (
    "Means and their standard errors. The errors leave out the fit's own scatter: with another "
    "seed, it finds another best point."
)
_ON_DISTANCES = "A distance is in doublings. For the data, it is what sampling alone gives."


class Measure(NamedTuple):
    """A mean over the `runs` that have the measure, with its standard error."""

    mean: float
    error: float
    runs: int
    data: float  # for a distance: that of a random sample from the data, of the data's size
    source: str
    form: str  # in which its numbers are written

    def text(self, all_runs: int) -> str:
        if not self.runs:
            return "none"
        text = format(self.mean, self.form)
        if not math.isnan(self.error):
            text += f" +- {self.error:{'.2g' if self.form.endswith('g') else self.form}}"
        return text if self.runs == all_runs else f"{text} ({self.runs} of {all_runs} runs)"


def measures(
    results: StoredRuns, real_data: RealData, targets: Iterable[Target] | None = None
) -> dict[str, Measure]:
    """Measure the results that are targets, and the sizes, unless only results were fitted.

    Languages are counted after any noise. Families are left out for a model without them.
    """

    def measure(samples: np.ndarray, data: float, source: str, form: str) -> Measure:
        mean, error = mean_and_error(samples.astype(float))
        runs = int((~np.isnan(samples)).sum())
        return Measure(float(mean), float(error), runs, float(data), source, form)

    found = {}
    if targets is None or any(target.is_sizes for target in targets):
        for name, apart in ("languages", "language_distance"), ("families", "family_distance"):
            sizes = Target.of_sizes(name, real_data)
            counts, real, source = sizes.simulated(results, real_data), sizes.real, sizes.source
            if name == "families" and not counts.any():
                continue
            drawn = np.random.default_rng(0).multinomial(
                real.sum(), real / real.sum(), _RESAMPLINGS
            )
            found[name] = measure(counts.sum(axis=1), real.sum(), source, ",.0f")
            found[apart] = measure(
                distance(counts, real), distance(drawn, real).mean(), source, ".3f"
            )
            if name == "families":
                with np.errstate(invalid="ignore"):
                    alone = counts[:, 0] / counts.sum(axis=1)
                found["isolates"] = measure(alone, real[0] / real.sum(), source, ".1%")
    for target in targets or ():
        if not target.is_sizes:
            values = target.simulated(results, real_data)[:, 0]
            found[target.name] = measure(values, target.real[0], "--to", ",.4g")
    return found


def measures_table(columns: dict[str, tuple[dict[str, Measure], int]]) -> str:
    """Set out each column's measures, which stand with its number of runs, beside the data."""
    rows = [["measure", *columns, "data", "source"]]
    for name, real in max((found for found, _ in columns.values()), key=len).items():
        cells = [it[name].text(runs) if name in it else "none" for it, runs in columns.values()]
        rows.append([name, *cells, format(real.data, real.form), real.source])
    notes = [_ON_ERRORS]
    if any(row[0].endswith("_distance") for row in rows):
        notes.append(_ON_DISTANCES)
    return "\n".join([aligned(rows), "", *notes])
