"""How far a simulated size distribution lies from the real one."""

from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from langcomp.analysis.results import Results
    from langcomp.reality.sources import Reality

COLUMNS = ("language_distance", "family_distance")


def distance(counts: np.ndarray, real: np.ndarray) -> np.ndarray:
    """The earth mover's distance of each row of doubling bins, in doublings. NaN for an empty row.

    It is the mean number of bins that an item must move to give the real shares.
    """
    bins = max(counts.shape[-1], len(real))

    def cumulative(histograms: np.ndarray) -> np.ndarray:
        padded = _widened(histograms, bins).cumsum(axis=1)
        with np.errstate(invalid="ignore"):
            return padded / padded[:, -1:]

    return np.abs(cumulative(counts) - cumulative(real[None])).sum(axis=1)


def language_counts(results: "Results") -> np.ndarray:
    """Languages per doubling bin, with a row per run: after the noise, in runs that have any."""
    plain = _counts(results, "language_sizes")
    noisy = results.runs.columns["parameters"]["noise_steps"] > 0
    if not noisy.any():
        return plain
    after = _counts(results, "noisy_language_sizes")
    bins = max(plain.shape[1], after.shape[1])
    return np.where(noisy[:, None], _widened(after, bins), _widened(plain, bins))


def distances(results: "Results", reality: "Reality | None" = None) -> dict[str, np.ndarray]:
    """Each run's two distances from the given data, or else from the bundled data."""
    from langcomp.reality.sources import read_reality

    reality = reality or read_reality()
    languages = distance(language_counts(results), reality.language_counts)
    families = distance(_counts(results, "family_sizes"), reality.family_counts)
    # Rounded, because the sum's last digits depend on how wide the sweep's other runs are.
    return dict(zip(COLUMNS, (languages.round(6), families.round(6)), strict=True))


def _counts(results: "Results", name: str) -> np.ndarray:
    return results.matrix(name) if name in results.table_names else np.zeros((len(results), 0))


def _widened(histograms: np.ndarray, bins: int) -> np.ndarray:
    return np.pad(histograms, [(0, 0), (0, bins - histograms.shape[-1])])
