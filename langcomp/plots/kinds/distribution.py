"""A histogram of a result over replicates, which shows what a mean hides, such as two phases."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure

from langcomp.config.names import match
from langcomp.errors import InputError
from langcomp.messages import note, warn
from langcomp.plots.grouping import colour_key, is_sampled, widest_keys
from langcomp.plots.labels import add_title, file_names, joined, plain, point_label
from langcomp.plots.quantity import (
    PointValue,
    check_drawable,
    label_of,
    quantity,
    remark_on_gaps,
    title_of,
)
from langcomp.plots.request import Request
from langcomp.plots.scales import natural_scale, set_scale
from langcomp.plots.style import MOST_PANELS, check_curve_count, finish_grid, look, panel_grid
from langcomp.results.curves import curves_by
from langcomp.results.quantity import Quantity, result_names
from langcomp.results.stored import StoredRuns

_MOST_OVERLAID = 4  # without --by, more histograms than this get panels of their own
_MOST_STRINGS = 30


class Histogram(NamedTuple):
    panel: str
    label: str
    values: np.ndarray  # one per run, and NaN where it has none


def distribution(results: StoredRuns, request: Request) -> Figure:
    files = [results, *request.others]
    quantities, strings = _quantities(files, request)
    histograms = _histograms(quantities, colour_key(files, request))
    titles = list(dict.fromkeys(histogram.panel for histogram in histograms))
    labels = list(dict.fromkeys(histogram.label for histogram in histograms))
    figure, grid, header = panel_grid(len(titles))
    values = np.concatenate(
        [histogram.values[np.isfinite(histogram.values)] for histogram in histograms]
    )
    edges = _string_bins(grid[0], strings, request) if strings else _bins(grid[0], values, request)
    for title, axes in zip(titles, grid, strict=True):
        own = [histogram for histogram in histograms if histogram.panel == title]
        for histogram in own:
            _draw(axes, histogram, edges, labels.index(histogram.label), len(own) == 1)
        axes.locator_params("y", integer=True, nbins=8 if len(grid) == 1 else 4)
    finish_grid(
        figure,
        dict(zip(titles, grid, strict=True)),
        label_of(quantities[0], request),
        "runs",
        fontsize=8 if len(grid) == 1 else 6,
    )
    if len(edges) == 2 and grid[0].get_xscale() == "linear":  # or one bar would fill the panel
        grid[0].set_xmargin(2)
    if any(map(is_sampled, files)):
        request.remark("The histograms pool the runs of all sampled points.")
    heading = f"Distribution of {title_of(quantities[0])}"
    add_title(header, heading, results, others=request.others, mean="histogram")
    have = [PointValue({}, 0, 0, int(np.isfinite(v).sum()), len(v)) for *_, v in histograms]
    advice = ""
    if not strings and quantities[0].advice:
        advice = "They ended before the event; `plot survival` counts them too."
    remark_on_gaps(request, quantities[0].name, have, advice)
    return figure


def _quantities(files: list[StoredRuns], request: Request) -> tuple[list[Quantity], list[str]]:
    """Return each file's values of --x, and the distinct strings if that result is a string.

    A run's value is then the place of its string in that list.
    """
    typed = request.x or quantity("--x", None, files[0], request).name
    name = match(typed, files[0].runs.columns["results"])
    if name and all(name in file and name not in file.numeric_results for file in files):
        strings = sorted({str(text) for file in files for text in file[name] if text})
        if len(strings) > _MOST_STRINGS:
            raise InputError(f"{name} has {len(strings):,} different strings, too many to draw")
        number = {text: k for k, text in enumerate(strings)}
        found = [
            Quantity(file, name, np.array([number.get(text, np.nan) for text in file[name]]))
            for file in files
        ]
    else:
        found, strings = [quantity("--x", typed, file, request) for file in files], []
        if not match(typed, result_names(files[0])):
            raise InputError(f"a histogram counts single runs, so use --x {found[0].name}")
    check_drawable(
        [
            replace(each, per_run=np.where(np.isinf(each.per_run), np.nan, each.per_run))
            for each in found
        ]
    )
    return found, strings


def _histograms(quantities: list[Quantity], by: str | None) -> list[Histogram]:
    """Make a histogram for each point. A sampled sweep gets one for each value of --by, or one."""
    files, found = [each.results for each in quantities], []
    total = sum(1 if is_sampled(file) else len(file.points) for file in files)
    for file, name, each in zip(files, file_names(files), quantities, strict=True):
        colours = [by] if by in file.plan.model.keys else []
        keys = colours if is_sampled(file) else file.telling_keys(colours)
        if not by and total <= _MOST_OVERLAID:
            colours = keys
        elif not by and len(keys) > 1:
            colours = widest_keys(file)[-1:]
        others = [key for key in keys if key not in colours]
        check_curve_count(len(curves_by(file.points, colours)), colours)
        if len(curves_by(file.points, others)) > MOST_PANELS:
            raise InputError(
                f"that would be over {MOST_PANELS} panels, by {', '.join(others)}; "
                f"choose some values with --where {others[0]}=VALUE"
            )
        runs = file.split(each.per_run)
        for _, points in curves_by(file.points, keys):
            values = file.points[points[0]]
            panel, label = point_label(file, values, others), point_label(file, values, colours)
            found.append(
                Histogram(panel, joined(name, label), np.hstack([runs[k] for k in points]))
            )
    if all(len(histogram.values) == 1 for histogram in found):
        note("each histogram holds a single run; give the sweep more `replicates`.")
    return found


def _bins(axes: Axes, values: np.ndarray, request: Request) -> np.ndarray:
    """Edges that are evenly spaced on the axis, and that give whole numbers no false gaps."""
    low, high = values.min(), values.max()
    # Shares stay on a linear axis, where the two phases of a transition lie at the two ends.
    scale = request.xscale or (natural_scale(values) if low > 0 and high > 1 else "linear")
    set_scale(axes, "x", scale, values)
    count = request.bins or int(np.clip(2 * len(values) ** 0.5, 10, 25))
    whole = (values == np.rint(values)).all() and max(-low, high) < 2**50
    if whole and scale == "linear":
        width = math.ceil((high - low + 1) / count)
        axes.locator_params("x", integer=True, min_n_ticks=1)
        return low - 0.5 + width * np.arange(math.ceil((high - low + 1) / width) + 1)
    if high - low <= 1e-9 * abs(high):
        return high + np.array([-0.05, 0.05]) * (abs(high) or 1)
    transform = axes.xaxis.get_transform()
    start, stop = transform.transform([low, high])
    edges = transform.inverted().transform(np.linspace(start, stop, count + 1))
    edges[[0, -1]] = low, high
    return np.unique([*np.ceil(edges[:-1]) - 0.5, high + 0.5]) if whole else edges


def _string_bins(axes: Axes, strings: list[str], request: Request) -> np.ndarray:
    for option in ("bins", "xscale"):
        if getattr(request, option):
            warn(f"--{option} is not used for a string; a result that is a number would use it.")
            del request.options[option]
    axes.set_xticks(range(len(strings)), [plain(text) for text in strings])
    return np.arange(len(strings) + 1) - 0.5


def _draw(axes: Axes, histogram: Histogram, edges: np.ndarray, colour: int, alone: bool) -> None:
    """Outlines differ in their dashes too, so that they can be told apart in grey."""
    values = histogram.values[np.isfinite(histogram.values)]
    counts, style, label = np.histogram(values, edges)[0], look(colour), histogram.label
    if len(values) < len(histogram.values):
        label = joined(label, f"{len(values):,} of {len(histogram.values):,} runs")
    dashes = ("-", "--", ":", "-.")[colour % 4]
    fill = to_rgba(style["color"], 0.5 if alone else 0.15)
    outline = {"edgecolor": style["color"], "linestyle": dashes, "linewidth": 1.2}
    axes.stairs(counts, edges, fill=True, facecolor=fill, label=label or None, **outline)
