"""A result against a swept key, or against another result."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from langcomp.config.names import known, match
from langcomp.errors import InputError
from langcomp.plots.labels import add_title, against, file_names, joined, settings, symbol
from langcomp.plots.quantity import (
    Estimate,
    Quantity,
    check_drawable,
    colour_key,
    is_sampled,
    names_result,
    quantity,
    remark_on_gaps,
    result_names,
    value_count,
    widest_keys,
)
from langcomp.plots.request import Request
from langcomp.plots.scales import (
    ParameterAxis,
    colour_scale,
    drawn_values,
    natural_scale,
    set_scale,
)
from langcomp.plots.style import check_curve_count, dot_area, finish, look, panels
from langcomp.results.results import Results

_MOST_NAMED_COLOURS = 7  # beyond that, a sampled key gets a colour bar
_MOST_COUNTS = 40  # beyond that, the numbers of runs beside the markers would hide the curves


class Curve(NamedTuple):
    file: int
    points: list[int]  # as indices into that file's points
    style: dict[str, Any]
    shade: str | None  # the key whose value colours each dot


def sweep(results: Results, request: Request) -> Figure:
    files = [results, *request.others]
    by = colour_key(files, request)
    x = _horizontal_key(files, request.x, by)
    ys = [quantity("--y", request.y, file, request) for file in files]
    figure, (axes,) = panels()
    if x:
        sweep_panel(axes, x, ys, by, request)
        x_title = x_label = symbol(x)
    else:
        xs = [quantity("--x", request.x, file, request) for file in files]
        _two_results(axes, xs, ys, by, request)
        x_title, x_label = xs[0].title, xs[0].label
    bars = " ± s.e." * bool(axes.containers)
    statistic = {"mean": "mean" + bars, "sd": "s.d." + bars, "se": "s.e.", "runs": "count"}
    heading = against(ys[0].title, x_title)
    add_title(axes, heading, results, others=request.others, mean=statistic[ys[0].statistic])
    finish(axes, x_label, ys[0].label)
    return figure


def _horizontal_key(files: list[Results], typed: str | None, by: str | None) -> str | None:
    """None if --x names a result."""
    keys = [file.plan.model.keys for file in files]
    shared = [name for name in keys[0] if all(name in other for other in keys)]
    every = dict.fromkeys(name for its_keys in keys for name in its_keys)
    hint = f"both models have {', '.join(shared)}" if shared else "the models share no key"
    if not typed:
        for name in (name for file in files for name in widest_keys(file, [by])):
            if name in shared:
                return name
        places = " and ".join(str(file.path) for file in files)
        hint = f" ({hint})" * (len(shared) < len(every))
        raise InputError(
            f"no parameter is left to vary in {places}; name one, or a result, with --x{hint}"
        )
    if typed not in every and any(names_result(typed, file) for file in files):
        return None
    x = match(typed, every) or known("--x", typed, [*every, *result_names(files[0])])
    if x == by:
        raise InputError("--x and --by must name different parameters")
    if lacking := [file.path for file in files if x not in file.plan.model.keys]:
        raise InputError(f"--x {x} is no parameter of {lacking[0]}; {hint}")
    return x


def sweep_panel(
    axes: Axes, x: str, ys: Sequence[Quantity], by: str | None, request: Request
) -> None:
    """Draw each file's quantity against a key. Every other key that varies gets its own curves."""
    check_drawable(ys)
    files, heights = [y.results for y in ys], [y.estimates() for y in ys]
    axis = ParameterAxis(x, (point[x] for file in files for point in file.points), request.xscale)
    curves, drawn = _curves(files, x, by), []
    # Side by side on an axis of words, where they would cover each other.
    gap = 0 if axis.numeric else min(0.12, 0.7 / len(curves))
    for k, curve in enumerate(curves):
        rows = [heights[curve.file][point] for point in curve.points]
        shift = gap * (k - (len(curves) - 1) / 2)
        places = [row._replace(value=axis.places[row.point[x]] + shift) for row in rows]
        drawn += _draw(axes, curve, places, rows, x, is_sampled(files[curve.file]), x_bars=False)
    _mark_gaps(axes, request, ys[0].name, heights, drawn)
    axis.apply(axes, "x")
    may_be_log = axis.scale == "log" or is_sampled(files[0])
    set_scale(axes, "y", request.yscale or (_scale_of(axes, "y") if may_be_log else None))


def _two_results(
    axes: Axes, xs: list[Quantity], ys: list[Quantity], by: str | None, request: Request
) -> None:
    """A marker for each point, joined in the order of the key that has the most values."""
    for k, (x, y) in enumerate(zip(xs, ys, strict=True)):
        if "runs" not in (x.statistic, y.statistic):  # both must come from the same runs
            both = ~np.isnan(x.per_run + y.per_run)
            xs[k], ys[k] = (
                it._replace(per_run=np.where(both, it.per_run, np.nan)) for it in (x, y)
            )
            if not both.any() and len(xs) == 1:
                raise InputError(f"no run in {x.results.path} has both {x.name} and {y.name}")
    check_drawable(xs)
    check_drawable(ys)
    files = [y.results for y in ys]
    places, heights = ([it.estimates() for it in each] for each in (xs, ys))
    varied = (name for file in files for name in widest_keys(file, [by]))
    along, drawn = next((it for it in varied if all(_is_number(f, it) for f in files)), None), []
    for curve in _curves(files, along, by):
        file, x, y = files[curve.file], xs[curve.file], ys[curve.file]
        across, up = ([it[curve.file][k] for k in curve.points] for it in (places, heights))
        drawn += _draw(axes, curve, across, up, along, is_sampled(file), x_bars=True)
        if len(curve.points) == 1 and x.statistic == y.statistic == "mean":
            x_runs, y_runs = (file.split(it.per_run)[curve.points[0]] for it in (x, y))
            axes.scatter(x_runs, y_runs, 12, color=curve.style["color"], alpha=0.5, linewidths=0)
            request.remark("Small dots are single runs.")
    if along and not is_sampled(files[0]):
        request.remark(f"Each marker is a point of the sweep. Lines follow rising {along}.")
    counts = heights if ys[0].statistic != "runs" else places
    _mark_gaps(axes, request, f"both {xs[0].name} and {ys[0].name}", counts, drawn)
    set_scale(axes, "x", request.xscale or _scale_of(axes, "x"))
    set_scale(axes, "y", request.yscale or _scale_of(axes, "y"))


def _scale_of(axes: Axes, side: str) -> str | None:
    values = drawn_values(axes, side)
    return natural_scale(values) if (values > 0).all() else None


def _is_number(results: Results, name: str) -> bool:
    return any(type(point.get(name)) in (int, float) for point in results.points)


def _curves(files: list[Results], along: str | None, by: str | None) -> list[Curve]:
    """Group the points that differ only in `along`. The first other key sets the colour."""
    curves: list[Curve] = []
    colours: dict[Any, int] = {}
    every_key: dict[str, None] = {}
    for number, (file, name) in enumerate(zip(files, file_names(files), strict=True)):
        keys, shade = [by] if by in file.plan.model.keys else [], None
        if is_sampled(file):
            if by and len(files) == 1 and _needs_colour_bar(file, by):
                keys, shade = [], by
        elif along is None or _is_number(file, along):
            keys = file.telling_keys(keys, [along] if along else [])
        else:
            # What follows from a named choice, as capacity does from variant, splits no curve.
            keys = [key for key in file.telling_keys([along, *keys]) if key != along]
        every_key |= dict.fromkeys(keys)
        cases = defaultdict(list)
        for k, point in enumerate(file.points):
            cases[tuple(point[key] for key in keys)].append(k)
        check_curve_count(len(curves) + len(cases), every_key)
        variations = list(dict.fromkeys(case[1:] for case in cases))
        for case, points in cases.items():
            colour = colours.setdefault((name, case[:1]), len(colours))
            label = joined(name, settings(file.points[points[0]], keys, file.points)) or None
            style = look(colour, variations.index(case[1:])) | {"label": label}
            curves.append(Curve(number, points, style, shade))
    return curves


def _needs_colour_bar(results: Results, name: str) -> bool:
    numbers = all(type(point[name]) in (int, float) for point in results.points)
    return numbers and value_count(results, name) > _MOST_NAMED_COLOURS


class Marker(NamedTuple):
    x: Estimate
    y: Estimate
    style: dict[str, Any]


def _draw(
    axes: Axes,
    curve: Curve,
    xs: list[Estimate],
    ys: list[Estimate],
    along: str | None,
    sampled: bool,
    x_bars: bool,
) -> list[Marker]:
    """Returns the markers that stand on a curve."""
    pairs = zip(xs, ys, strict=True)
    markers = [Marker(x, y, curve.style) for x, y in pairs if not math.isnan(x.value + y.value)]
    if sampled:
        _scatter(axes, curve, markers)
        return []

    def has_number(marker: Marker) -> bool:
        return type(marker.y.point.get(along or "")) in (int, float)

    ordered = sorted(filter(has_number, markers), key=lambda it: it.y.point[along or ""])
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


def _scatter(axes: Axes, curve: Curve, markers: list[Marker]) -> None:
    """Sampled points differ in several keys at once, so no line joins them."""
    if not markers:
        return
    dots = {"s": dot_area(len(markers)), "linewidths": 0, "marker": curve.style["marker"]}
    if curve.shade:
        shades = np.array([it.y.point[curve.shade] for it in markers])
        dots |= {"c": shades, "norm": colour_scale(shades)}
    else:
        dots |= {"color": curve.style["color"], "label": curve.style["label"], "alpha": 0.7}
    drawn = axes.scatter([it.x.value for it in markers], [it.y.value for it in markers], **dots)
    if curve.shade:
        axes.figure.colorbar(drawn, label=symbol(curve.shade))


def _mark_gaps(
    axes: Axes, request: Request, what: str, estimates: list[list[Estimate]], drawn: list[Marker]
) -> None:
    """A mean over only the runs that have a result is biased, so its marker is open."""
    partial = [(it, min(it.x, it.y, key=lambda side: side.counted)) for it in drawn]
    partial = [(marker, row) for marker, row in partial if row.partial]
    key = "Open markers stand for only some of their runs" if partial else ""
    for (x, y, style), row in partial:
        axes.plot(x.value, y.value, marker=style["marker"], color=style["color"], mfc="w", zorder=3)
        if len(partial) <= _MOST_COUNTS:
            # Below the lowest of the markers at one place, and above the highest.
            heights = [it.y.value for it, _ in partial if it.x.value == x.value]
            lift = 4 if y.value == max(heights) else -8 if y.value == min(heights) else -2
            text, font = f"{row.counted}/{row.runs}", {"fontsize": 6, "color": style["color"]}
            axes.annotate(text, (x.value, y.value), (4, lift), textcoords="offset points", **font)
    if len(partial) > _MOST_COUNTS:
        key += f", as few as {min(row.counted for _, row in partial):,}"
    remark_on_gaps(request, what, [it for file in estimates for it in file], key and f"{key}.")
