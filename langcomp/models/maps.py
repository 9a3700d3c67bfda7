"""The down-sampled maps that both lattice models can store: the last one, and a film's frames."""

import numpy as np

from langcomp.model_api.definition import Cost
from langcomp.model_api.tables import table

HOLE, UNSETTLED, SEA = -1, -2, -3  # in place of the number of a language or a family


def map_cost(size: int | None, L: int | None, frames: int | None = 0) -> Cost:
    """Forecast what the map and its frames add to the cost of a run."""
    sites = min(size or 0, L or 0) ** 2
    stored = sites * (24 + 36 * (frames or 0))
    return Cost(1.25e-8 * stored, 3.75 * stored, stored)


def spread_evenly(count: int, length: int) -> np.ndarray:
    """Return the middles of `count` equal parts of range(length), or all of it if it is shorter."""
    count = min(count, length)
    return (2 * np.arange(count) + 1) * length // (2 * count or 1)


def map_lines(size: int, shape: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    """Return the rows and the columns of a map with at most `size` along its longer side."""
    # A picture takes its proportions from the spacing of the lines, so each side gets at least two.
    counts = (min(size, max(2, round(size * side / max(1, *shape)))) for side in shape)
    rows, columns = map(spread_evenly, counts, shape)
    return rows, columns


def frame_times(frames: int, first: int, last: int) -> np.ndarray:
    """Return evenly spaced whole times from `first` to `last`. A single frame shows the end."""
    return last - np.arange(frames)[::-1] * (last - first) // max(1, frames - 1)


def map_table(ys: np.ndarray, xs: np.ndarray, **layers: np.ndarray) -> np.ndarray:
    """Make a table with a row for each site, in reading order, from arrays indexed by [y, x]."""
    flat = {name: layer.ravel() for name, layer in layers.items()}
    x, y = np.meshgrid(xs.astype(np.int32), ys.astype(np.int32))
    return table(x=x.ravel(), y=y.ravel(), **flat)


def frames_table(
    ys: np.ndarray, xs: np.ndarray, clock: str, times: np.ndarray, **layers: np.ndarray
) -> np.ndarray:
    """Make a table of one map after another, from arrays indexed by [frame, y, x].

    `clock` is the name of the column that holds each frame's time.
    """
    frame, row, column = np.indices((len(times), len(ys), len(xs)), np.int32).reshape(3, -1)
    x, y = xs.astype(np.int32)[column], ys.astype(np.int32)[row]
    flat = {name: layer.ravel() for name, layer in layers.items()}
    return table(frame=frame, **{clock: times[frame]}, x=x, y=y, **flat)
