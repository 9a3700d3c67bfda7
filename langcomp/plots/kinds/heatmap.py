"""A result against two swept keys."""

from collections import defaultdict
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from langcomp.config.names import known
from langcomp.errors import InputError
from langcomp.plots.grouping import is_sampled, widest_keys
from langcomp.plots.labels import add_title, against, short_texts, symbol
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
from langcomp.plots.request import Request
from langcomp.plots.scales import ParameterAxis, colour_scale, set_scale
from langcomp.plots.style import dot_area, panels
from langcomp.results.quantity import names_result
from langcomp.results.stored import StoredRuns

_MOST_TICKS = 9
_MOST_COUNTED = 14  # with more cells a side, there is no room for their numbers of runs


def heatmap(results: StoredRuns, request: Request) -> Figure:
    x, y = _two_keys(results, request)
    z = quantity("--z", request.z, results, request)
    check_drawable([z])
    explain_censoring(request, [z])
    more = set() if is_sampled(results) else set(results.telling_keys([x, y])) - {x, y}
    if more:
        raise InputError(
            f"each cell would mix several values of {' and '.join(sorted(more))}; "
            f"choose one with --where {min(more)}=VALUE"
        )
    points, places, key = estimates(z), defaultdict(list), ""
    for point, value, *_ in points:
        if not np.isnan(value):
            places[point[x], point[y]].append(value)
    values = np.array([np.mean(there) for there in places.values()])
    norm = colour_scale(values, request.zscale)
    across = ParameterAxis(x, (point[x] for point in results.points), request.xscale)
    up = ParameterAxis(y, (point[y] for point in results.points), request.yscale)
    figure, (axes,) = panels()
    coloured: Any
    if is_sampled(results):
        xs, ys = zip(*((across.places[a], up.places[b]) for a, b in places), strict=True)
        coloured = axes.scatter(xs, ys, 2 * dot_area(len(xs)), values, norm=norm, linewidths=0)
        across.apply(axes, "x")
        up.apply(axes, "y")
    else:
        columns, lines = list(across.places), list(up.places)
        cells = np.full((len(lines), len(columns)), np.nan)
        for (a, b), value in zip(places, values, strict=True):
            cells[lines.index(b), columns.index(a)] = value
        edges = _edges(axes, "x", across, request.xscale), _edges(axes, "y", up, request.yscale)
        coloured = axes.pcolormesh(*edges, cells, norm=norm)
        key = _count_runs(axes, points, across, up, edges)
    remark_on_gaps(request, z.name, points, key)
    shared = ", mean of the points at a dot" if max(map(len, places.values())) > 1 else ""
    figure.colorbar(coloured, label=label_of(z, request) + shared)
    heading = against(title_of(z), f"{symbol(x)} and {symbol(y)}")
    add_title(axes, heading, results, mean=STATISTIC_NAMES[z.statistic].short)
    return figure


def _count_runs(
    axes: Axes, points: list[PointValue], across: ParameterAxis, up: ParameterAxis, edges: Any
) -> str:
    """Mark the cells in which some runs lack the result, and return a sentence that explains it."""
    roomy = max(map(len, edges)) <= _MOST_COUNTED + 1
    box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 0.8}
    partial = [estimate for estimate in points if estimate.partial and (roomy or estimate.counted)]
    for estimate in partial:
        middle = []
        for side, its_edges, axis in zip(
            (across, up), edges, (axes.xaxis, axes.yaxis), strict=True
        ):
            k, scale = list(side.places).index(estimate.point[side.name]), axis.get_transform()
            middle += list(
                scale.inverted().transform([scale.transform(its_edges[k : k + 2]).mean()])
            )
        if roomy:
            text = f"{estimate.counted}/{estimate.runs}"
            axes.text(middle[0], middle[1], text, fontsize=5.5, ha="center", va="center", bbox=box)
        else:
            axes.plot(*middle, "o", color="black", mfc="white", markersize=2.5, mew=0.5)
    if roomy or not partial:
        return "A fraction shows how many of a cell's runs have a value." if roomy else ""
    fewest = min(estimate.counted for estimate in partial)
    return f"In dotted cells only some runs have a value, as few as {fewest:,}."


def _two_keys(results: StoredRuns, request: Request) -> tuple[str, str]:
    keys = results.plan.model.keys
    for option, typed in (("--x", request.x), ("--y", request.y)):
        if typed and typed not in keys and names_result(typed, results):
            raise InputError(
                f"a heat map's {option} is a parameter; --z {typed} sets the colour, "
                "and `plot sweep` draws one result against another"
            )
    x, y = (
        typed and known(option, typed, keys)
        for option, typed in (("--x", request.x), ("--y", request.y))
    )
    if x and x == y:
        raise InputError("--x and --y must name different parameters")
    spare = iter(widest_keys(results, [x, y]))
    x = x or next(spare, None)
    y = y or next(spare, None)
    if not (x and y):
        raise InputError(
            f"a heat map needs two parameters that vary in {results.path}; `plot sweep` draws one"
        )
    return x, y


def _edges(axes: Axes, side: str, parameter: ParameterAxis, scale: str | None) -> np.ndarray:
    """Return the cells' edges along one axis, and label it. Without a scale, cells are equal."""
    axis, count = getattr(axes, f"{side}axis"), len(parameter.places)
    middles = even = np.arange(count)
    edges = np.arange(count + 1) - 0.5
    if scale and parameter.numeric:
        middles = np.array(list(parameter.places.values()))
        set_scale(axes, side, scale, middles)
        even = axis.get_transform().transform(middles)
        steps = np.diff(even) if count > 1 else np.ones(1)
        edges = np.r_[even[0] - steps[0] / 2, even[:-1] + steps / 2, even[-1] + steps[-1] / 2]
        edges = axis.get_transform().inverted().transform(edges)
    # Ticks are chosen from the last value down, so that null, which comes last, always has one.
    shown, strings = [count - 1], list(short_texts(parameter.places).values())
    for k in reversed(range(count - 1)):
        if even[shown[-1]] - even[k] >= (even[-1] - even[0]) / _MOST_TICKS:
            shown.append(k)
    axis.set_ticks(middles[shown], [strings[k] for k in shown])
    axis.set_ticks([], minor=True)
    axis.set_label_text(symbol(parameter.name))
    axes.set(**{f"{side}lim": edges[[0, -1]]})
    return edges
