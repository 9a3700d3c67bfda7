"""How far a simulated size distribution lies from the real one."""

import numpy as np

from langcomp.analysis.results import Results
from langcomp.reality.sources import Reality

COLUMNS = ("language_distance", "family_distance")


def distance(counts: np.ndarray, real: np.ndarray) -> np.ndarray:
    """The earth mover's distance of each row of doubling bins, in doublings. NaN for an empty row.

    It is the mean number of bins that an item must move to give the real shares.
    """
    bins = max(counts.shape[-1], len(real))

    def cumulative(histograms: np.ndarray) -> np.ndarray:
        padded = np.pad(histograms, [(0, 0), (0, bins - histograms.shape[-1])]).cumsum(axis=1)
        with np.errstate(invalid="ignore"):
            return padded / padded[:, -1:]

    return np.abs(cumulative(counts) - cumulative(real[None])).sum(axis=1)


def distances(results: Results, reality: Reality) -> dict[str, np.ndarray]:
    real = {"language_sizes": reality.language_counts, "family_sizes": reality.family_counts}
    # Rounded, because the sum's last digits depend on how wide the sweep's other runs are.
    return {
        column: distance(results.matrix(name), counts).round(6)
        if name in results.table_names
        else np.full(len(results), np.nan)
        for column, (name, counts) in zip(COLUMNS, real.items(), strict=True)
    }
