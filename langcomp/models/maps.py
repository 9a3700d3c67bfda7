"""The down-sampled maps that both lattice models can store: the last one, and a film's frames."""

import numpy as np

from langcomp.model_api.definition import Cost
from langcomp.model_api.tables import table

HOLE, UNSETTLED = -1, -2  # in place of the number of a language or a family


def map_cost(size: int | None, L: int | None, frames: int | None = 0) -> Cost:
    sites = min(size or 0, L or 0) ** 2
    stored = sites * (24 + 36 * (frames or 0))
    return Cost(1.25e-8 * stored, 3.75 * stored, stored)


def spread_evenly(count: int, length: int) -> np.ndarray:
    """The middles of `count` equal parts of range(length), or all of it if that is shorter."""
    count = min(count, length)
    return (2 * np.arange(count) + 1) * length // (2 * count or 1)


def frame_times(frames: int, first: int, last: int) -> np.ndarray:
    """Evenly spaced times from `first` to `last`, which may repeat. A lone frame shows the end."""
    return last - np.arange(frames)[::-1] * (last - first) // max(1, frames - 1)


def map_table(lines: np.ndarray, **layers: np.ndarray) -> np.ndarray:
    """Square layers, sampled where `lines` cross, as one row per site in reading order."""
    lines = lines.astype(np.int32)
    flat = {name: layer.ravel() for name, layer in layers.items()}
    return table(x=np.tile(lines, len(lines)), y=np.repeat(lines, len(lines)), **flat)


def frames_table(
    lines: np.ndarray, clock: str, times: np.ndarray, **layers: np.ndarray
) -> np.ndarray:
    """Layers [frame, y, x] as one map after another. The column `clock` has each frame's time."""
    frame, y, x = np.indices((len(times), len(lines), len(lines)), np.int32).reshape(3, -1)
    lines = lines.astype(np.int32)
    flat = {name: layer.ravel() for name, layer in layers.items()}
    return table(frame=frame, **{clock: times[frame]}, x=lines[x], y=lines[y], **flat)
