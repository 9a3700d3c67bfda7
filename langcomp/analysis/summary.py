"""A row per point of a sweep, with the mean and standard error of each result."""

import numpy as np

from langcomp.analysis.statistics import grouped_mean_and_error

Columns = dict[str, np.ndarray]


def summarise(point: np.ndarray, parameters: Columns, measured: Columns) -> Columns:
    """Each argument has an entry per run."""
    _, first, group, runs = np.unique(
        point, return_index=True, return_inverse=True, return_counts=True
    )
    summary = {name: column[first] for name, column in parameters.items()} | {"runs": runs}
    for name, column in measured.items():
        summary[f"{name}_mean"], summary[f"{name}_se"] = grouped_mean_and_error(column, group)
    return summary
