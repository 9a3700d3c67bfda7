"""What the replicates of one point give for each measure, beside the real data."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from langcomp.fitting.digits import number_text, text_with_error
from langcomp.fitting.targets import Sizes, Table, Target, Value
from langcomp.real_data.sources import RealData
from langcomp.report import aligned
from langcomp.results.distance import distance, has_noise
from langcomp.results.statistics import mean_and_error
from langcomp.results.stored import StoredRuns

_RESAMPLINGS = 2000
_ON_ERRORS = (
    "These are means and their standard errors. The errors leave out the fit's own scatter, since "
    "another seed would find another best point."
)
_ON_DISTANCES = (
    "A distance is in doublings: it is 1 if every size is twice the real one. The column "
    "`sampling alone` is the distance that a perfect model would have by chance."
)
_ON_POPULATION = "Both populations are estimated from the doubling bins of the languages."
_ON_NOISE = "Languages are counted after the noise, so `export` may give a few more."
_ON_LARGEST = "Runs store a family's size only to its doubling bin, so the largest is approximate."
_ON_RMSE = (
    "An rmse is the root mean square difference from the data. The column `sampling alone` is "
    "the rmse that the errors of measurement would give by themselves."
)


class Measure(NamedTuple):
    """A mean over the `runs` that have the measure, with its standard error."""

    mean: float
    error: float
    runs: int
    data: float
    source: str
    form: str  # in which its numbers are written; without one, their digits follow the error
    remark: str = ""
    # A distance has no value in the data. Its `data` is what sampling alone would give.
    is_distance: bool = False

    def text(self, all_runs: int) -> str:
        if not self.runs:
            return "none"
        if not self.form:
            text = text_with_error(self.mean, self.error, 3 if self.is_distance else 6)
        elif self.error > 0:
            text = f"{self.mean:{self.form}} +- {self.error:{self.form}}"
        else:
            text = format(self.mean, self.form)
        return text if self.runs == all_runs else f"{text} ({self.runs} of {all_runs} runs)"

    @property
    def data_text(self) -> str:
        if self.form:
            return format(self.data, self.form)
        if self.is_distance:
            return number_text(self.data, 3) if self.data > 0 else ""
        return number_text(self.data, 12)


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
            found[target.name] = _measure(values, target.real[0], "--to", "")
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
    found = _measure(distance(counts, sizes.real), by_sampling, sizes.source, ".3f", _ON_DISTANCES)
    return found._replace(is_distance=True)


def _typical_sizes(bins: np.ndarray) -> np.ndarray:
    """Return the geometric mean of the first and the last whole number in each doubling bin."""
    start = 2.0**bins
    return np.sqrt(start * (2 * start - 1))


def _population(counts: np.ndarray) -> np.ndarray:
    return counts @ _typical_sizes(np.arange(counts.shape[-1]))


def _of_languages(results: StoredRuns, real_data: RealData) -> dict[str, Measure]:
    sizes = Sizes.of("languages", real_data)
    counts, remark = sizes.simulated(results), _ON_NOISE if has_noise(results.runs).any() else ""
    real_population = float(f"{_population(sizes.real):.2g}")  # the bins tell no more
    return {
        "population": _measure(
            _population(counts), real_population, sizes.source, "", _ON_POPULATION
        ),
        "languages": _measure(counts.sum(axis=1), sizes.real.sum(), sizes.source, ",.0f", remark),
        "language_distance": _distance(counts, sizes),
    }


def _of_families(results: StoredRuns, real_data: RealData) -> dict[str, Measure]:
    sizes = Sizes.of("families", real_data)
    counts, real, source = sizes.simulated(results), sizes.real, sizes.source
    if not counts.any():
        return {}
    families = np.where(counts.any(axis=1), counts.sum(axis=1), np.nan)
    last_bin = counts.shape[1] - 1 - (counts[:, ::-1] > 0).argmax(axis=1)
    largest = np.where(counts.any(axis=1), _typical_sizes(last_bin), np.nan)
    return {
        "families": _measure(counts.sum(axis=1), real.sum(), source, ",.0f"),
        "family_distance": _distance(counts, sizes),
        "isolates": _measure(counts[:, 0] / families, real[0] / real.sum(), source, ".1%"),
        "largest_family": _measure(largest, real_data.family_sizes[0], source, ",.0f", _ON_LARGEST),
    }


def _of_table(results: StoredRuns, target: Table) -> dict[str, Measure]:
    squares, found = (target.simulated(results) - target.real) ** 2, {}
    errors = target.total_errors(results)
    for column in target.measured_names:
        chosen, source = target.columns == column, target.census.source
        rmse = np.sqrt(squares[:, chosen].mean(axis=1))
        known = errors[:, chosen][np.isfinite(errors[:, chosen])]
        expected = np.sqrt(np.mean(known**2)) if len(known) else np.nan
        measure = _measure(rmse, expected, source, "", _ON_RMSE)
        found[f"{target.name}.{column} rmse"] = measure._replace(is_distance=True)
    return found


def measures_table(columns: dict[str, tuple[dict[str, Measure], int]]) -> str:
    """Set measures beside the data. `columns` has, by heading, the measures and their runs."""
    rows = [["measure", *columns, "data", "sampling alone", "source"]]
    for name, real in max((found for found, _ in columns.values()), key=len).items():
        cells = [
            found[name].text(runs) if name in found else "none" for found, runs in columns.values()
        ]
        data = ["", real.data_text] if real.is_distance else [real.data_text, ""]
        rows.append([name, *cells, *data, real.source])
    filled = [column for column in zip(*rows, strict=True) if any(column[1:])]
    every = [measure for found, _ in columns.values() for measure in found.values()]
    remarks = [_ON_ERRORS] if any(measure.error > 0 for measure in every) else []
    remarks += dict.fromkeys(measure.remark for measure in every if measure.remark)
    table = aligned(list(zip(*filled, strict=True)))
    return "\n".join([table, "", *remarks]) if remarks else table
