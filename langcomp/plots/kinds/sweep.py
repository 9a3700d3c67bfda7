"""A result against a swept key or against another result, or the means of a table's columns."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from langcomp.config.names import known, match
from langcomp.errors import InputError
from langcomp.plots.grouping import (
    Colours,
    StyledCurve,
    colour_key,
    has_numbers,
    is_sampled,
    panels_by_key,
    styled_curves,
    widest_keys,
)
from langcomp.plots.labels import add_title, against, joined, symbol, words
from langcomp.plots.quantity import (
    STATISTIC_NAMES,
    PointValue,
    check_drawable,
    estimates,
    explain_censoring,
    label_of,
    quantity,
    remark_on_gaps,
    title_of,
)
from langcomp.plots.request import Request, runs_with
from langcomp.plots.scales import (
    ParameterAxis,
    colour_scale,
    drawn_values,
    natural_scale,
    set_scale,
)
from langcomp.plots.style import CURVE_PANEL_INCHES, dot_area, finish_grid, panel_grid
from langcomp.plots.table_curves import NamedLooks, draw_means, mean_curves, table_columns
from langcomp.results.curves import is_number
from langcomp.results.quantity import Quantity, names_result, result_names
from langcomp.results.slope import spreads_along_keys
from langcomp.results.stored import StoredRuns

_MOST_COUNTS = 40  # beyond that, the numbers of runs beside the markers would hide the curves


def sweep(results: StoredRuns, request: Request) -> Figure:
    files = [results, *request.others]
    if request.table:
        table = known("--table", request.table.replace("-", "_"), results.table_names)
        files = runs_with(table, files, request)
    by, (key, parts) = colour_key(files, request), panels_by_key(files, request)
    figure, grid, header = panel_grid(len(parts), CURVE_PANEL_INCHES)
    colours: Colours = {}
    if request.table:
        loses_runs = False
        for axes, part in zip(grid, parts.values(), strict=True):
            loses_runs |= _table_curves(axes, part, table, by, request, colours)
        x_column, y_column, statistic = table_columns(files[-1], table, request)
        x_title = x_label = words(x_column)
        y_title = y_label = STATISTIC_NAMES[statistic].axis.format(words(y_column))
        if loses_runs and statistic != "runs":
            y_label += " in the surviving runs"
        has_errors = statistic == "mean"
    else:
        ys = [quantity("--y", request.y, file, request) for file in files]
        if x := _horizontal_key(files, request.x, by, key):
            check_drawable(ys)
            explain_censoring(request, ys)
            axis = ParameterAxis(
                x, (point[x] for file in files for point in file.points), request.xscale
            )
            for axes, part in zip(grid, parts.values(), strict=True):
                _against_key(axes, axis, _among(ys, part), by, request, colours)
            _scale_against_key(grid[0], axis, files, request)
            x_title = x_label = symbol(x)
        else:
            xs = [quantity("--x", request.x, file, request) for file in files]
            explain_censoring(request, xs)
            explain_censoring(request, ys)
            xs, ys = _paired(xs, ys)
            for axes, part in zip(grid, parts.values(), strict=True):
                _two_results(axes, _among(xs, part), _among(ys, part), by, request, colours)
            set_scale(grid[0], "x", request.xscale or _scale_of(grid[0], "x"))
            set_scale(grid[0], "y", request.yscale or _scale_of(grid[0], "y"))
            x_title, x_label = title_of(xs[0]), label_of(xs[0], request)
        y_title, y_label, statistic = title_of(ys[0]), label_of(ys[0], request), ys[0].statistic
        has_errors = any(axes.containers for axes in grid)
    shown = STATISTIC_NAMES[statistic].short
    if has_errors and statistic not in ("se", "runs", "lifetime_se"):
        shown += " ± s.e."
    add_title(header, against(y_title, x_title), files[0], others=files[1:], mean=shown)
    finish_grid(figure, dict(zip(parts, grid, strict=True)), x_label, y_label)
    return figure


def _among(quantities: list[Quantity], parts: list[StoredRuns]) -> list[Quantity]:
    if all(whole.results is part for whole, part in zip(quantities, parts, strict=True)):
        return quantities
    return [whole.among(part) for whole, part in zip(quantities, parts, strict=True)]


def _table_curves(
    axes: Axes,
    files: list[StoredRuns],
    table: str,
    by: str | None,
    request: Request,
    colours: Colours,
) -> bool:
    """Draw each point's means of a table. Tell whether some curve loses runs over time."""
    curves = styled_curves(files, None, by, colours)
    named_looks, drawn = NamedLooks(len(curves)), []
    for curve in curves:
        file = files[curve.file]
        x, y, statistic = table_columns(file, table, request)
        points = file.by_point()
        for place, number in enumerate(curve.points):
            for name, means in mean_curves(points[number][1], table, x, y, statistic, request):
                style = curve.style | named_looks.of(name, f"the rows of {table}")
                style["label"] = None if place else joined(curve.style["label"], name) or None
                drawn.append((means, style))
    draw_means(axes, drawn)
    return any(means.loses_runs for means, _ in drawn)


def _horizontal_key(
    files: list[StoredRuns], typed: str | None, by: str | None, panels: str | None
) -> str | None:
    """Return the key for the horizontal axis, or None if --x names a result."""
    keys = [file.plan.model.keys for file in files]
    shared = [name for name in keys[0] if all(name in other for other in keys)]
    every = dict.fromkeys(name for its_keys in keys for name in its_keys)
    hint = f"both models have {', '.join(shared)}" if shared else "the models share no key"
    if not typed:
        for name in (name for file in files for name in widest_keys(file, [by, panels])):
            if name in shared:
                return name
        places = " and ".join(str(file.path) for file in files)
        hint = f" ({hint})" if len(shared) < len(every) else ""
        raise InputError(
            f"no parameter is left to vary in {places}; name one, or a result, with --x{hint}"
        )
    if typed not in every and any(names_result(typed, file) for file in files):
        return None
    x = match(typed, every) or known("--x", typed, [*every, *result_names(files[0])])
    if x == by:
        raise InputError("--x and --by must name different parameters")
    lacking = [file.path for file in files if x not in file.plan.model.keys]
    if lacking:
        raise InputError(f"--x {x} is no parameter of {lacking[0]}; {hint}")
    return x


def sweep_panel(
    axes: Axes, x: str, ys: Sequence[Quantity], by: str | None, request: Request
) -> None:
    """Draw each file's quantity against a key. Every other key that varies gets its own curves."""
    check_drawable(ys)
    explain_censoring(request, ys)
    files = [y.results for y in ys]
    axis = ParameterAxis(x, (point[x] for file in files for point in file.points), request.xscale)
    _against_key(axes, axis, ys, by, request, {})
    _scale_against_key(axes, axis, files, request)


def _against_key(
    axes: Axes,
    axis: ParameterAxis,
    ys: Sequence[Quantity],
    by: str | None,
    request: Request,
    colours: Colours,
) -> None:
    files, heights, x = [y.results for y in ys], [estimates(y) for y in ys], axis.name
    curves, drawn = styled_curves(files, x, by, colours), []
    # On an axis of strings the curves are shifted sideways, so that they do not cover each other.
    gap = 0 if axis.numeric else min(0.12, 0.7 / len(curves))
    for k, curve in enumerate(curves):
        rows = [heights[curve.file][point] for point in curve.points]
        shift = gap * (k - (len(curves) - 1) / 2)
        places = [row._replace(value=axis.places[row.point[x]] + shift) for row in rows]
        drawn += _draw(axes, curve, places, rows, x, is_sampled(files[curve.file]), x_bars=False)
    _mark_gaps(axes, request, ys[0].name, heights, drawn)


def _scale_against_key(
    axes: Axes, axis: ParameterAxis, files: list[StoredRuns], request: Request
) -> None:
    axis.apply(axes, "x")
    may_be_log = axis.scale == "log" or is_sampled(files[0])
    set_scale(axes, "y", request.yscale or (_scale_of(axes, "y") if may_be_log else None))


def _paired(xs: list[Quantity], ys: list[Quantity]) -> tuple[list[Quantity], list[Quantity]]:
    for k, (x, y) in enumerate(zip(xs, ys, strict=True)):
        if "runs" not in (x.statistic, y.statistic):  # both must come from the same runs
            both = ~np.isnan(x.per_run) & ~np.isnan(y.per_run)
            xs[k], ys[k] = (
                replace(side, per_run=np.where(both, side.per_run, np.nan)) for side in (x, y)
            )
            if not both.any() and len(xs) == 1:
                raise InputError(f"no run in {x.results.path} has both {x.name} and {y.name}")
    check_drawable(xs)
    check_drawable(ys)
    return xs, ys


def _two_results(
    axes: Axes,
    xs: list[Quantity],
    ys: list[Quantity],
    by: str | None,
    request: Request,
    colours: Colours,
) -> None:
    """Draw a marker for each point, and join those that differ in only one key."""
    files = [y.results for y in ys]
    places, heights = ([estimates(side) for side in each] for each in (xs, ys))
    along = _key_of_lines(xs, by)
    drawn = []
    for curve in styled_curves(files, along, by, colours):
        file, x, y = files[curve.file], xs[curve.file], ys[curve.file]
        across, up = ([side[curve.file][k] for k in curve.points] for side in (places, heights))
        drawn += _draw(axes, curve, across, up, along, is_sampled(file), x_bars=True)
        if len(curve.points) == 1 and x.statistic == y.statistic == "mean":
            x_runs, y_runs = (file.split(side.per_run)[curve.points[0]] for side in (x, y))
            axes.scatter(x_runs, y_runs, 12, color=curve.style["color"], alpha=0.5, linewidths=0)
            request.remark("Small dots are single runs.")
    if along and not is_sampled(files[0]):
        request.remark(f"Each marker is a point of the sweep. Lines join them in order of {along}.")
    counts = heights if ys[0].statistic != "runs" else places
    _mark_gaps(axes, request, f"both {xs[0].name} and {ys[0].name}", counts, drawn)


def _key_of_lines(xs: list[Quantity], by: str | None) -> str | None:
    """Of the keys that change the horizontal result, choose the one with the most values."""
    files = [x.results for x in xs]
    keys = [name for file in files for name in widest_keys(file, [by])]
    keys = [name for name in keys if all(has_numbers(file, name) for file in files)]
    if not is_sampled(files[0]):
        spreads = spreads_along_keys(files[0], xs[0].replicates.value)
        keys = [name for name in keys if name in spreads] or keys
    return keys[0] if keys else None


def _scale_of(axes: Axes, side: str) -> str | None:
    values = drawn_values(axes, side)
    return natural_scale(values) if (values > 0).all() else None


class Marker(NamedTuple):
    x: PointValue
    y: PointValue
    style: dict[str, Any]


def _draw(
    axes: Axes,
    curve: StyledCurve,
    xs: list[PointValue],
    ys: list[PointValue],
    along: str | None,
    sampled: bool,
    x_bars: bool,
) -> list[Marker]:
    """Draw one curve, and return its markers. The dots of a sampled sweep are not returned."""
    pairs = zip(xs, ys, strict=True)
    markers = [Marker(x, y, curve.style) for x, y in pairs if not math.isnan(x.value + y.value)]
    if sampled:
        _scatter(axes, curve, markers)
        return []

    def has_number(marker: Marker) -> bool:
        return is_number(marker.y.point.get(along or ""))

    ordered = sorted(filter(has_number, markers), key=lambda marker: marker.y.point[along or ""])
    apart = [marker for marker in markers if not has_number(marker)]
    style: dict[str, Any] = curve.style | {
        "markersize": 4 if len(markers) < 30 else 2.5,
        "elinewidth": 0.8,
    }
    for part, line in ((ordered, style["linestyle"]), (apart, "none")):
        if part:
            x, y, dx, dy = np.array([(a.value, b.value, a.error, b.error) for a, b, _ in part]).T
            style["linestyle"] = line
            axes.errorbar(x, y, dy, dx if x_bars else None, **style)
            style["label"] = None
    return markers


def _scatter(axes: Axes, curve: StyledCurve, markers: list[Marker]) -> None:
    """Sampled points differ in several keys at once, so no line joins them."""
    if not markers:
        return
    dots = {"s": dot_area(len(markers)), "linewidths": 0, "marker": curve.style["marker"]}
    if curve.shade:
        shades = np.array([marker.y.point[curve.shade] for marker in markers])
        dots |= {"c": shades, "norm": colour_scale(shades)}
    else:
        dots |= {"color": curve.style["color"], "label": curve.style["label"], "alpha": 0.7}
    drawn = axes.scatter(
        [marker.x.value for marker in markers], [marker.y.value for marker in markers], **dots
    )
    if curve.shade:
        axes.figure.colorbar(drawn, label=symbol(curve.shade))


def _mark_gaps(
    axes: Axes, request: Request, what: str, points: list[list[PointValue]], drawn: list[Marker]
) -> None:
    """A mean over only the runs that have a result is biased, so its marker is open."""
    partial = [(marker, min(marker.x, marker.y, key=lambda side: side.counted)) for marker in drawn]
    partial = [(marker, row) for marker, row in partial if row.partial]
    key = "At open markers only some runs have a value" if partial else ""
    for (x, y, style), row in partial:
        axes.plot(x.value, y.value, marker=style["marker"], color=style["color"], mfc="w", zorder=3)
        if len(partial) <= _MOST_COUNTS:
            # Of the markers at one place, the highest has its count above, and the lowest below.
            heights = [other.y.value for other, _ in partial if other.x.value == x.value]
            lift = 4 if y.value == max(heights) else -8 if y.value == min(heights) else -2
            text, font = f"{row.counted}/{row.runs}", {"fontsize": 6, "color": style["color"]}
            axes.annotate(text, (x.value, y.value), (4, lift), textcoords="offset points", **font)
    if len(partial) > _MOST_COUNTS:
        key += f", as few as {min(row.counted for _, row in partial):,}"
    remark_on_gaps(request, what, [point for file in points for point in file], key and f"{key}.")
