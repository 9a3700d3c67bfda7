"""What the replicates of one point give for each measure, beside the real data."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from langcomp.fitting.targets import Sizes, Table, Target, Value
from langcomp.real_data.sources import RealData
from langcomp.report import aligned
from langcomp.results.distance import distance, has_noise
from langcomp.results.statistics import mean_and_error
from langcomp.results.stored import StoredRuns

_RESAMPLINGS = 2000
_ON_ERRORS = (
    "Means and their standard errors. The errors leave out the fit's own scatter: with another "
    "seed, it finds another best point."
)
_ON_DISTANCES = "A distance is in doublings. For the data, it is what sampling alone gives."
_ON_NOISE = "Languages are counted after the noise, so `export` may give a few more."
_ON_LARGEST = "Runs store a family's size only to its doubling bin, so the largest is approximate."
_ON_RMSE = "An rmse is the root mean square difference. For the data, it is what their errors give."


class Measure(NamedTuple):
    """A mean over the `runs` that have the measure, with its standard error."""

    mean: float
    error: float
    runs: int
    data: float  # for a distance: that of a random sample from the data, of the data's size
    source: str
    form: str  # in which its numbers are written
    remark: str = ""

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

    found: dict[str, Measure] = {}
    if targets is None or any(isinstance(target, Sizes) for target in targets):
        found |= _of_languages(results, real_data) | _of_families(results, real_data)
    for target in targets or ():
        if isinstance(target, Value):
            values = target.simulated(results, real_data)[:, 0]
            found[target.name] = _measure(values, target.real[0], "--to", ",.4g")
        elif isinstance(target, Table):
            found |= _of_table(results, target)
    return found


def _measure(samples: np.ndarray, data: float, source: str, form: str, remark: str = "") -> Measure:
    mean, error = mean_and_error(samples.astype(float))
    runs = int((~np.isnan(samples)).sum())
    if runs > 1 and np.nanmin(samples) == np.nanmax(samples):  # not the sum's rounding error
        error = np.zeros(())
    return Measure(float(mean), float(error), runs, float(data), source, form, remark)


def _distance(counts: np.ndarray, sizes: Sizes) -> Measure:
    total = sizes.real.sum()
    drawn = np.random.default_rng(0).multinomial(total, sizes.real / total, _RESAMPLINGS)
    by_sampling = distance(drawn, sizes.real).mean()
    return _measure(distance(counts, sizes.real), by_sampling, sizes.source, ".3f", _ON_DISTANCES)


def _of_languages(results: StoredRuns, real_data: RealData) -> dict[str, Measure]:
    sizes = Sizes.of("languages", real_data)
    counts, remark = sizes.simulated(results), _ON_NOISE if has_noise(results.runs).any() else ""
    return {
        "languages": _measure(counts.sum(axis=1), sizes.real.sum(), sizes.source, ",.0f", remark),
        "language_distance": _distance(counts, sizes),
    }


def _of_families(results: StoredRuns, real_data: RealData) -> dict[str, Measure]:
    sizes = Sizes.of("families", real_data)
    counts, real, source = sizes.simulated(results), sizes.real, sizes.source
    if not counts.any():
        return {}
    families = np.where(counts.any(axis=1), counts.sum(axis=1), np.nan)
    start = 2.0 ** (counts.shape[1] - 1 - (counts[:, ::-1] > 0).argmax(axis=1))  # of the last bin
    largest = np.where(counts.any(axis=1), np.sqrt(start * (2 * start - 1)), np.nan)
    return {
        "families": _measure(counts.sum(axis=1), real.sum(), source, ",.0f"),
        "family_distance": _distance(counts, sizes),
        "isolates": _measure(counts[:, 0] / families, real[0] / real.sum(), source, ".1%"),
        "largest_family": _measure(largest, real_data.family_sizes[0], source, ",.0f", _ON_LARGEST),
    }


def _of_table(results: StoredRuns, target: Table) -> dict[str, Measure]:
    squares, found = (target.simulated(results) - target.real) ** 2, {}
    for column in dict.fromkeys(target.columns.tolist()):
        chosen, source = target.columns == column, target.measurements.source
        rmse = np.sqrt(squares[:, chosen].mean(axis=1))
        expected = np.sqrt(np.mean(target.errors[chosen] ** 2))
        found[f"{target.name}.{column} rmse"] = _measure(rmse, expected, source, ",.3g", _ON_RMSE)
    return found


def measures_table(columns: dict[str, tuple[dict[str, Measure], int]]) -> str:
    """Set out each column's measures, which stand with its number of runs, beside the data."""
    rows = [["measure", *columns, "data", "source"]]
    for name, real in max((found for found, _ in columns.values()), key=len).items():
        cells = [
            found[name].text(runs) if name in found else "none" for found, runs in columns.values()
        ]
        rows.append([name, *cells, format(real.data, real.form), real.source])
    remarks = [measure.remark for found, _ in columns.values() for measure in found.values()]
    return "\n".join([aligned(rows), "", _ON_ERRORS, *dict.fromkeys(filter(None, remarks))])
