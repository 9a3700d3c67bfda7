"""What the replicates of one point give for each measure, beside the real data."""

import math
from typing import NamedTuple

import numpy as np

from langcomp.fitting.data import Target, target_of
from langcomp.real_data.sources import RealData
from langcomp.results.distance import distance
from langcomp.results.results import Results
from langcomp.results.statistics import mean_and_error

_RESAMPLINGS = 2000
FOOTNOTE = (
    "Means and their standard errors. A distance is in doublings. For the data, it is what "
    "sampling alone gives."
)


class Measure(NamedTuple):
    """A mean over the `runs` that have the measure, with its standard error."""

    mean: float
    error: float
    runs: int
    data: float  # for a distance: that of a random sample from the data, of the data's size
    source: str

    def text(self, name: str, all_runs: int) -> str:
        if not self.runs:
            return "none"
        error = "" if math.isnan(self.error) else f" +- {number_text(name, self.error)}"
        some = f" ({self.runs} of {all_runs} runs)" * (self.runs < all_runs)
        return number_text(name, self.mean) + error + some


def measures(results: Results, real_data: RealData) -> dict[str, Measure]:
    """Languages are counted after any noise. Families are left out for a model without them."""
    languages, families = (target_of(it, results, real_data) for it in ("languages", "families"))
    found = {"languages": _count(languages), "language_distance": _distance(languages)}
    if families.counts.any():
        with np.errstate(invalid="ignore"):
            alone = families.counts[:, 0] / families.counts.sum(axis=1)
        found |= {"families": _count(families), "family_distance": _distance(families)}
        found["isolates"] = _measure(alone, families.real[0] / families.real.sum(), families)
    return found


def number_text(name: str, value: float) -> str:
    if name == "isolates":
        return f"{value:.1%}"
    return f"{value:.3f}" if name.endswith("distance") else f"{value:,.0f}"


def _count(target: Target) -> Measure:
    return _measure(target.counts.sum(axis=1), target.real.sum(), target)


def _distance(target: Target) -> Measure:
    real = target.real
    samples = np.random.default_rng(0).multinomial(real.sum(), real / real.sum(), _RESAMPLINGS)
    return _measure(distance(target.counts, real), distance(samples, real).mean(), target)


def _measure(samples: np.ndarray, data: float, target: Target) -> Measure:
    mean, error = mean_and_error(samples.astype(float))
    runs = int(np.isfinite(samples).sum())
    return Measure(float(mean), float(error), runs, float(data), target.source)
