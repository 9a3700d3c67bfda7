"""A statistic against a key or a result, with the straight lines that `langcomp slope` fits."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from langcomp.errors import InputError
from langcomp.plots.grouping import colour_key, looks
from langcomp.plots.labels import add_title, against, settings, symbol, with_error
from langcomp.plots.quantity import STATISTIC_NAMES, check_drawable, label_of, title_of
from langcomp.plots.request import Request
from langcomp.plots.scales import set_scale
from langcomp.plots.style import check_curve_count, finish, panels
from langcomp.results import slope as fitting
from langcomp.results.curves import curves_by
from langcomp.results.quantity import Quantity
from langcomp.results.stored import StoredRuns


def slope(results: StoredRuns, request: Request) -> Figure:
    if not (request.x and request.y):
        raise InputError("slope needs --x, which is a key or a result, and --y RESULT")
    xscale, yscale = request.xscale or "log", request.yscale or "log"
    found = fitting.slope(results, request.x, request.y, xscale, yscale)
    check_drawable([found.y])
    by = colour_key([results], request)
    keys = sorted(found.curves[0].others, key=lambda name: name != by)
    if by and by not in keys:
        raise InputError(f"--by must name a key that differs between the curves, and {by} does not")
    check_curve_count(len(found.curves), keys)
    figure, (axes,) = panels()
    styles = looks(curves_by((curve.others for curve in found.curves), keys), {})
    for curve, style in zip(found.curves, styles, strict=True):
        _draw(axes, found, curve, style, settings(curve.others, keys, results.points))
    set_scale(axes, "x", xscale)
    set_scale(axes, "y", yscale)
    if xscale == "log":
        _label_narrow_range(axes)
    if isinstance(found.x, Quantity):
        x_title, x_label = title_of(found.x), label_of(found.x, request)
    else:
        x_title = x_label = symbol(found.x)
    x_text, y_text = ("ln x" if xscale == "log" else "x"), ("ln y" if yscale == "log" else "y")
    request.remark(f"Lines are least-squares fits of {y_text} against {x_text}.")
    if left_out := sum(len(curve.left_out) for curve in found.curves):
        request.remark(f"The fits leave out {left_out:,} of {len(results.points):,} points.")
    if any(curve.doubts for curve in found.curves):
        request.remark("A slope with a star is in doubt; `langcomp slope` says why.")
    shown = f"{STATISTIC_NAMES[found.y.statistic].short} ± s.e."
    add_title(axes, against(title_of(found.y), x_title), results, mean=shown)
    finish(axes, x_label, label_of(found.y, request), loc="upper left")
    return figure


def _label_narrow_range(axes: Axes) -> None:
    """Sizes often span less than a decade, where powers of ten would give hardly any labels."""
    low, high = axes.get_xlim()
    if 0 < low < high < 10 * low:
        ticks = MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(low, high)
        ticks = [tick for tick in ticks if low <= tick <= high]
        axes.set_xticks(ticks, [f"{tick:,.10g}" for tick in ticks])
        axes.set_xticks([], minor=True)


def _draw(
    axes: Axes, found: fitting.Slopes, curve: fitting.Slope, style: dict[str, Any], name: str
) -> None:
    x, y, line = found.across.take(curve.fitted), found.up.take(curve.fitted), curve.line
    text = "no slope" if math.isnan(line.slope) else f"slope {with_error(line.slope, line.error)}"
    if curve.doubts:
        text += " *"
    markers: dict[str, Any] = style | {
        "linestyle": "none",
        "label": f"{name}: {text}" if name else text,
    }
    if not curve.fitted:
        axes.plot([], [], **markers)
        return
    x_errors = x.error if (x.error > 0).any() else None
    axes.errorbar(x.value, y.value, y.error, x_errors, elinewidth=0.8, **markers)
    if not math.isnan(line.slope):
        ends = np.array([x.value.min(), x.value.max()])
        heights = line.intercept + line.slope * (np.log(ends) if x.is_log else ends)
        heights = np.exp(heights) if y.is_log else heights
        axes.plot(ends, heights, color=style["color"], linestyle=style["linestyle"], linewidth=0.9)
