"""The down-sampled map that both lattice models can store."""

import numpy as np

from langcomp.model_api.definition import Cost
from langcomp.model_api.tables import table


def map_cost(size: int | None, L: int | None) -> Cost:
    cells = min(size or 0, L or 0) ** 2
    return Cost(3e-7 * cells, 90 * cells, 24 * cells)


def spread_evenly(count: int, length: int) -> np.ndarray:
    """The middles of `count` equal parts of range(length), or all of it if that is shorter."""
    count = min(count, length)
    return (2 * np.arange(count) + 1) * length // (2 * count or 1)


def map_table(lines: np.ndarray, **layers: np.ndarray) -> np.ndarray:
    """Square layers, sampled where `lines` cross, as one row per site in reading order."""
    lines = lines.astype(np.int32)
    flat = {name: layer.ravel() for name, layer in layers.items()}
    return table(x=np.tile(lines, len(lines)), y=np.repeat(lines, len(lines)), **flat)
