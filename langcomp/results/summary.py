"""A row per point of a sweep, with statistics of each result over the point's replicates."""

import numpy as np

from langcomp.results.statistics import moments

Columns = dict[str, np.ndarray]


def summarise(point: np.ndarray, parameters: Columns, measured: Columns) -> Columns:
    """Return a row per point, from arguments that each have an entry per run."""
    _, first, group, runs = np.unique(
        point, return_index=True, return_inverse=True, return_counts=True
    )
    summary = {name: column[first] for name, column in parameters.items()} | {"runs": runs}
    found = {name: moments(column, group) for name, column in measured.items()}
    for statistics in ("mean", "se"), ("sd",), ("runs",):
        for name, values in found.items():
            summary |= {f"{name}_{it}": getattr(values, it) for it in statistics}
    return summary
