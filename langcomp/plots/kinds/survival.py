"""Kaplan-Meier curves of a waiting time. On the log axis, a constant rate gives a straight line."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from langcomp.config.names import match
from langcomp.errors import InputError
from langcomp.plots.grouping import Colours, colour_key, is_sampled, panels_by_key, styled_curves
from langcomp.plots.labels import add_title, plain, with_error
from langcomp.plots.request import Request
from langcomp.plots.style import CURVE_PANEL_INCHES, finish_grid, panel_grid
from langcomp.report import counted
from langcomp.results.quantity import no_waiting_time, quantity_named, result_names
from langcomp.results.replicates import Replicates, survival_curve
from langcomp.results.stored import StoredRuns
from langcomp.results.waiting import CENSORED_AT, is_schulze, waiting_times, waits

_POINTS_ON_LINE = 100  # the constant rate's line is curved on other scales


def survival(results: StoredRuns, request: Request) -> Figure:
    files = [results, *request.others]
    name = _waiting_time(files, request.x)
    by, (_, parts) = colour_key(files, request), panels_by_key(files, request)
    figure, grid, header = panel_grid(len(parts), CURVE_PANEL_INCHES)
    request.remark(
        "Steps are Kaplan-Meier estimates. Thin lines have a constant rate, which is one "
        "over the lifetime."
    )
    colours: Colours = {}
    start, lowest = _start_of_axis(files, name, request), 1.0
    for axes, part in zip(grid, parts.values(), strict=True):
        waited = [waits(file, name) for file in part]
        for curve in styled_curves(part, None, by, colours):
            if curve.shade:
                raise InputError(f"--by {by} has too many values for a curve each; leave it out")
            time, is_event, _ = waited[curve.file]
            is_drawn = np.isin(part[curve.file].point_of_run, curve.points) & ~np.isnan(time)
            if is_drawn.any():
                drawn = _draw(axes, time[is_drawn], is_event[is_drawn], start, curve.style, request)
                lowest = min(lowest, drawn)
    for file in files:
        time, _, why_unknown = waits(file, name)
        if unknown := int(np.isnan(time).sum()):
            request.remark(f"This leaves out {counted(unknown, 'run')}, since {why_unknown}.")
    if any(map(is_sampled, files)):
        request.remark("The curves pool the runs of all sampled points.")
    if request.xscale == "log":
        grid[0].set_xscale("log", nonpositive="clip")
    if request.yscale != "linear":
        grid[0].set_yscale("log", nonpositive="clip")
        grid[0].set_ylim(min(0.09, lowest / 1.5), 1.15)
    heading = f"Survival curves of {plain(name)}"
    add_title(header, heading, results, others=request.others, mean="share")
    panels = dict(zip(parts, grid, strict=True))
    finish_grid(
        figure,
        panels,
        "iteration" if is_schulze(results) else "time",
        "share still waiting",
    )
    return figure


def _waiting_time(files: list[StoredRuns], typed: str | None) -> str:
    """Return the name of the waiting time to draw, which all the files must have."""
    if not typed and not waiting_times(files[0]):
        raise InputError(
            f"{files[0].path} has no waiting time; a model's result X is one if the model also "
            f"returns X{CENSORED_AT}"
        )
    typed = typed or _usual(files[0])
    for file in files:
        name = quantity_named("--x", typed, file).name
        if name not in waiting_times(file):
            raise InputError(f"survival needs a waiting time; {no_waiting_time(file, name)}")
        if not match(typed, result_names(file)):
            raise InputError(f"a survival curve counts single runs, so use --x {name}")
    if all(np.isnan(waits(file, name).time).all() for file in files):
        raise InputError(f"no run can be drawn, since {waits(files[0], name).why_unknown}")
    return name


def _usual(results: StoredRuns) -> str:
    """A user's own waiting times follow the bundled ones, so take the last that has any event."""
    names = waiting_times(results)
    return ([name for name in names if waits(results, name).is_event.any()] or names[:1])[-1]


def _start_of_axis(files: list[StoredRuns], name: str, request: Request) -> float:
    """Curves begin at the time 0, or on a log axis a little before the first time above that."""
    times = np.hstack([waits(file, name).time for file in files])
    if request.xscale == "log" and (times > 0).any():
        return float(times[times > 0].min() / 2)
    return min(0.0, float(np.nanmin(times)))


def _draw(
    axes: Axes,
    time: np.ndarray,
    is_event: np.ndarray,
    start: float,
    style: dict[str, Any],
    request: Request,
) -> float:
    """Draw one curve with its constant rate. Return the lowest share above 0 that it reaches."""
    times, shares = survival_curve(time, is_event)
    lifetime = Replicates(time[None], "lifetime", is_event[None])
    if is_event.any():
        text = f"lifetime {with_error(lifetime.value[0], lifetime.error[0])}"
    else:
        text = "no event, so no lifetime"
    line = {"color": style["color"], "linestyle": style["linestyle"]}
    label = f"{style['label']}: {text}" if style["label"] else text
    later = times >= start
    first_share = shares[~later][-1] if (~later).any() else 1
    axes.step(
        [start, *times[later]], [first_share, *shares[later]], where="post", label=label, **line
    )
    if lifetime.value[0] > 0:
        spaced = np.geomspace if start > 0 else np.linspace
        smooth = spaced(start, times[-1], _POINTS_ON_LINE)
        axes.plot(smooth, np.exp(-smooth / lifetime.value[0]), linewidth=0.6, alpha=0.7, **line)
    is_censored = np.isin(times, time[~is_event])
    if is_censored.any():
        axes.plot(times[is_censored], shares[is_censored], "|", color=style["color"], markersize=6)
        request.remark("Ticks mark runs that ended before the event.")
    return float(shares[shares > 0].min(initial=1))
