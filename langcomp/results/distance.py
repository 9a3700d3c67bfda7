"""How far a simulated size distribution lies from the real one."""

import numpy as np

from langcomp.model_api.names import DISTANCES
from langcomp.real_data.sources import RealData
from langcomp.store.runs import Runs


def cumulative_shares(counts: np.ndarray, bins: int) -> np.ndarray:
    """Return each row's share of items up to each doubling bin, or NaN for an empty row."""
    running = _widened(counts, bins).cumsum(axis=1)
    with np.errstate(invalid="ignore"):
        return running / running[:, -1:]


def distance(counts: np.ndarray, real: np.ndarray) -> np.ndarray:
    """The earth mover's distance of each row of doubling bins, in doublings. NaN for an empty row.

    It is the mean number of bins that an item must move to give the real shares.
    """
    bins = max(counts.shape[-1], len(real))
    return np.abs(cumulative_shares(counts, bins) - cumulative_shares(real[None], bins)).sum(axis=1)


def has_noise(runs: Runs) -> np.ndarray:
    """Tell for each run whether its model's key for noise is on."""
    key = runs.model.key_for("noise")
    return runs.columns["parameters"][key] > 0 if key else np.zeros(len(runs), bool)


def language_counts(runs: Runs) -> np.ndarray:
    """Count each run's languages per doubling bin, after the noise if the run has any."""
    plain, noisy = runs.matrix("language_sizes"), has_noise(runs)
    if not noisy.any():
        return plain
    after = runs.matrix("noisy_language_sizes")
    bins = max(plain.shape[1], after.shape[1])
    return np.where(noisy[:, None], _widened(after, bins), _widened(plain, bins))


def distances(runs: Runs, real_data: RealData) -> dict[str, np.ndarray]:
    """Return each run's distance from the real languages, and from the real families."""
    languages = distance(language_counts(runs), real_data.language_counts)
    families = distance(runs.matrix("family_sizes"), real_data.family_counts)
    # Rounded, because the sum's last digits depend on how wide the sweep's other runs are.
    return dict(zip(DISTANCES, (languages.round(6), families.round(6)), strict=True))


def _widened(histograms: np.ndarray, bins: int) -> np.ndarray:
    return np.pad(histograms, [(0, 0), (0, bins - histograms.shape[-1])])
