"""The look that all pictures share: colours, panels, and curves with error bars."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.container import ErrorbarContainer

from langcomp.errors import InputError
from langcomp.plots.canvas import Picture
from langcomp.plots.labels import file_names, joined, point_label
from langcomp.plots.labels import symbol as symbol
from langcomp.plots.scales import limit_log_heights
from langcomp.results.statistics import mean_and_error
from langcomp.results.stored import StoredRuns
from langcomp.results.table_summary import table_statistics

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#56B4E9", "#CC79A7", "#000000", "#F0E442")
WARNING = COLOURS[3]
MOST_CURVES, MOST_PANELS = 24, 30
CURVE_PANEL_INCHES = 2.9, 2.3
PANEL_NAME = "panel name"  # the id of a title that tells panels apart, and so must never be removed
# No simulated curve has crosses, so real data stands out even when printed in grey.
REAL: dict[str, Any] = {"color": "0.2", "marker": "x", "markersize": 4.5, "linestyle": "none"}
GUIDE: dict[str, Any] = {"color": "black", "linestyle": "--", "linewidth": 0.9}

_MARKERS = "os^Dv<>P"
_LINES = ("-", "--", ":", "-.")


def panels(rows: int = 1, columns: int = 1, **options: Any) -> tuple[Picture, list[Axes]]:
    size = (6.0 if columns == 1 else 4.8 * columns), (4.2 if rows == 1 else 3.5 * rows)
    figure = Picture(figsize=size, layout="constrained")
    return figure, list(figure.subplots(rows, columns, squeeze=False, **options).flat)


def panel_grid(
    count: int, inches: tuple[float, float] = (2.4, 1.6)
) -> tuple[Picture, list[Axes], Axes]:
    """A figure, its panels, and the axes that carry its title."""
    if count == 1:
        figure, grid = panels()
        return figure, grid, grid[0]
    columns = min(count, max(3, math.ceil(count**0.5)))
    rows = math.ceil(count / columns)
    width, height = 0.8 + columns * inches[0], 1.4 + rows * inches[1]
    figure = Picture(figsize=(width, height), layout="constrained")
    cells = figure.add_gridspec(rows + 1, columns, height_ratios=[0.001] + [1] * rows)
    grid = [figure.add_subplot(cells[1, 0])]
    grid += [
        figure.add_subplot(cells[columns + k], sharex=grid[0], sharey=grid[0])
        for k in range(1, count)
    ]
    header = figure.add_subplot(cells[0, :])
    header.set_axis_off()
    return figure, grid, header


def finish_grid(figure: Picture, grid: dict[str, Axes], x: str, y: str, **placement: Any) -> None:
    """Finish each panel. If there are several, give each its title."""
    for title, axes in grid.items():
        finish(axes, x, y, **placement)
        if len(grid) > 1:
            axes.set_title(title, fontsize=8, loc="center", gid=PANEL_NAME)
    if len(grid) > 1:
        share_labels(figure, list(grid.values()))


def share_labels(figure: Picture, grid: list[Axes]) -> None:
    """Label only the outer axes, and have one legend if all panels' legends are alike."""
    layout: Any = grid[0].get_gridspec()
    handles, labels = grid[0].get_legend_handles_labels()
    alike = all(axes.get_legend_handles_labels()[1] == labels for axes in grid)
    for k, axes in enumerate(grid):
        if k + layout.ncols < len(grid):
            axes.set_xlabel("")
        if k % layout.ncols:
            axes.set_ylabel("")
        if alike and (legend := axes.get_legend()):
            legend.remove()
    if alike and handles:
        figure.legend(handles=handles, loc="outside right center")


def look(colour: int, variation: int = 0) -> dict[str, Any]:
    """Markers differ along with colours, so that curves survive printing in grey."""
    usable = len(COLOURS) - 1  # yellow is too faint for a line
    return {
        "color": COLOURS[colour % usable],
        "marker": _MARKERS[(colour + variation) % len(_MARKERS)],
        "linestyle": _LINES[(colour // usable + variation) % len(_LINES)],
    }


def dot_area(count: int) -> float:
    """In square points: the more dots, the smaller."""
    return float(np.clip(300 / count**0.5, 3, 20))


def check_curve_count(count: int, keys: Iterable[str]) -> None:
    if count > MOST_CURVES:
        raise InputError(
            f"that would be {count:,} curves, by {', '.join(keys) or 'file'}; "
            f"narrow it to {MOST_CURVES} with --where KEY=VALUE, or choose one --run"
        )


def each_point(*files: StoredRuns) -> Iterator[tuple[StoredRuns, dict[str, Any]]]:
    """Each point's replicates, with the look and label of its curve."""
    telling = [file.telling_keys() for file in files]
    count = sum(len(file.points) for file in files)
    check_curve_count(count, dict.fromkeys(name for keys in telling for name in keys))
    colours = iter(range(count))
    for file, name, keys in zip(files, file_names(files), telling, strict=True):
        for values, runs in file.by_point() if file else ():
            label = joined(name, point_label(file, values, keys)) or "simulation"
            yield runs, look(next(colours)) | {"label": label}


def table_means(runs: StoredRuns, table: str, x: str, y: str) -> tuple[np.ndarray, ...]:
    """Return one point's values of the column x, with the mean of y and its error at each."""
    found = table_statistics(runs, table, [x, y])[1]
    return found[x].astype(float), found[f"{y}_mean"], found[f"{y}_se"]


def error_curve(
    axes: Axes, x: np.ndarray, y: np.ndarray, error: np.ndarray, **options: Any
) -> None:
    axes.errorbar(x, y, None if np.isnan(error).all() else error, elinewidth=0.8, **options)


def size_curve(axes: Axes, counts: np.ndarray, **options: Any) -> None:
    """Doubling bins on log axes, each drawn at its smallest size. Empty bins leave a gap."""
    mean, error = mean_and_error(np.atleast_2d(counts).astype(float))
    binned_curve(axes, 2.0 ** np.arange(len(mean)), mean, error, **options)


def binned_curve(
    axes: Axes, x: np.ndarray, y: np.ndarray, error: np.ndarray, **options: Any
) -> None:
    error_curve(axes, x, np.where(y == 0, np.nan, y), error, **options)
    axes.set(xscale="log", yscale="log")


def shares(counts: np.ndarray) -> np.ndarray:
    """Turn each run's counts per bin into values whose mean and error are those of the bin's share.

    The share of a bin is its count in all runs over the total count in all runs. Its error is that
    of a ratio estimator, which comes from the residuals `count - share * total` of the runs. So a
    run that merely has more items in every bin alike adds no error.
    """
    totals = counts.sum(axis=1, keepdims=True)
    if not totals.any():
        return counts
    share = counts.sum(axis=0) / totals.sum()
    return share + (counts - share * totals) / totals.mean()


def finish(axes: Axes, x: str, y: str, **placement: Any) -> None:
    """Name the axes and add the legend, which `layout.arrange` moves if it would cover data."""
    axes.set(xlabel=x, ylabel=y)
    limit_log_heights(axes)
    if handles := legend_handles(axes):
        placement.setdefault("loc", "upper right")
        axes.legend(handles=handles, **placement)


def legend_handles(axes: Axes) -> list[Any]:
    """Data first, and lines that guide the eye after it."""
    handles = axes.get_legend_handles_labels()[0]
    return sorted(handles, key=lambda handle: not isinstance(handle, ErrorbarContainer))


def leave_blank(axes: Axes, reason: str) -> None:
    axes.set_axis_off()
    axes.text(0.5, 0.5, reason, ha="center", color="0.4", transform=axes.transAxes)
