"""A result against a swept parameter."""

from collections import defaultdict
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from langcomp.analysis.distance import distances
from langcomp.analysis.results import Results
from langcomp.analysis.statistics import mean_and_error
from langcomp.config.names import match
from langcomp.errors import InputError
from langcomp.figures.picture import Request
from langcomp.figures.style import (
    check_curve_count,
    entitle,
    finish,
    look,
    panels,
    settings,
    symbol,
)
from langcomp.report import suggestion, value_text


def sweep(results: Results, request: Request) -> Figure:
    keys, real = results.plan.model.keys, distances(results, request.reality)
    y = _known("--y", request.y or "languages", [*results.plan.model.scalars, *real])
    x = _known("--x", request.x, keys) if request.x else _widest_axis(results, request.by)
    by = [_known("--by", request.by, keys)] if request.by else []
    if by == [x]:
        raise InputError("--x and --by must name different parameters")
    values = real[y] if y in real else results[y]
    if np.isnan(values).all():
        raise InputError(f"no run in {results.path} has a value for {y}")
    if y in real:
        reality = request.reality
        request.cite(reality.language_source if "language" in y else reality.family_source)
    figure, (axes,) = panels()
    sweep_panel(axes, results, x, values, by)
    name = y.replace("_", " ")
    entitle(axes, f"{name.capitalize()} against {symbol(x)}", results)
    finish(axes, symbol(x), f"{name} (doublings)" if y in real else name)
    return figure


def _known(option: str, typed: str, known: Any) -> str:
    if not (name := match(typed, known)):
        raise InputError(f"{option} {typed} is unknown; {suggestion(typed, known)}")
    return name


def _widest_axis(results: Results, by: str | None) -> str:
    if not (keys := results.telling_keys(ignored=[by or ""])):
        raise InputError(f"no parameter is left to vary in {results.path}; name one with --x")
    return max(keys, key=lambda name: len({point[name] for point in results.points}))


def sweep_panel(axes: Axes, results: Results, x: str, y: np.ndarray, by: list[str]) -> None:
    """Every other parameter that varies gets its own curves; the first of them sets the colour."""
    ticks = list(dict.fromkeys(point[x] for point in results.points))
    numeric = all(type(tick) in (int, float) for tick in ticks)
    # What follows from a named choice, as capacity does from variant, splits no curve.
    keys = results.telling_keys(by, [x]) if numeric else results.telling_keys([x, *by])
    keys = [name for name in keys if name != x]
    curves: dict[tuple[Any, ...], list[Any]] = defaultdict(list)
    for point, samples in zip(results.points, results.split(y), strict=True):
        if len(samples := samples[~np.isnan(samples)]):
            place = point[x] if numeric else ticks.index(point[x])
            curves[tuple(point[name] for name in keys)].append((place, *mean_and_error(samples)))
    check_curve_count(len(curves), keys)
    colours, variations = (
        [*dict.fromkeys(case[part] for case in curves)] for part in np.s_[:1, 1:]
    )
    for case, rows in curves.items():
        style = look(colours.index(case[:1]), variations.index(case[1:]))
        style |= {"markersize": 4 if len(rows) < 30 else 2.5} if numeric else {"linestyle": "none"}
        label = settings(dict(zip(keys, case, strict=True)), keys)
        axes.errorbar(*np.array(sorted(rows)).T, elinewidth=0.8, label=label or None, **style)
    if not numeric:
        axes.set_xticks(range(len(ticks)), [value_text(tick) for tick in ticks])
        axes.margins(x=0.2)
    elif _spans_decades(np.array(ticks)):
        axes.set(xscale="log", yscale="log" if _spans_decades(y[~np.isnan(y)]) else "linear")


def _spans_decades(values: np.ndarray) -> bool:
    """And crowds at the low end, as an even grid from 0.01 to 1 does not."""
    return 0 < 30 * values.min() <= values.max() and 4 * np.median(values) < values.max()
