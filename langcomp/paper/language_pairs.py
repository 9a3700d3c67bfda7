"""The Hamming distance between pairs of languages, which Fig. 6 sets against the real data."""

import numpy as np

from langcomp.results.stored import StoredRuns

TABLE = "language_hamming"
ADVICE = f"set record_languages to store the table {TABLE}"
_COLUMNS = ("distance_from", "distance", "mean")


def has_language_pairs(results: StoredRuns) -> np.ndarray:
    """For each run, whether it has Viviane's table, and not just a table of the same name."""
    ragged = results.runs.tables.get(TABLE)
    if ragged and set(_column_names(results)) <= set(ragged.dtype.names or ()):
        return ragged.count > 0
    return np.zeros(len(results), bool)


def language_pairs(runs: StoredRuns) -> np.ndarray:
    """Return an array [run, 2, bin] of the pairs' mean distance and their mean Hamming distance.

    It holds NaN where a run has no pair in a bin. All the runs must have the table.
    """
    ragged = runs.ragged(TABLE)
    rows = ragged.read()
    edges, distances, means = (rows[name] for name in _column_names(runs))
    bins, bin_of_row = np.unique(edges, return_inverse=True)
    run_of_row = np.repeat(np.arange(len(runs)), ragged.count)
    found = np.full((len(runs), 2, len(bins)), np.nan)
    found[run_of_row, 0, bin_of_row] = distances
    found[run_of_row, 1, bin_of_row] = means
    return found


def _column_names(results: StoredRuns) -> list[str]:
    """Viviane adds an underscore to a column that is called like a key of the user's land."""
    return [f"{name}_" if name in results.plan.model.keys else name for name in _COLUMNS]
