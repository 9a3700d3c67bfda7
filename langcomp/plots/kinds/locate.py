"""Where a result's mean crosses a level, against the other keys that vary."""

import math

from matplotlib.figure import Figure

from langcomp.errors import InputError
from langcomp.plots.grouping import colour_key, looks, value_count
from langcomp.plots.kinds.sweep import sweep_panel
from langcomp.plots.labels import add_title, settings, symbol
from langcomp.plots.quantity import label_of, title_of
from langcomp.plots.request import Request
from langcomp.plots.scales import ParameterAxis
from langcomp.plots.style import GUIDE, WARNING, check_curve_count, finish, panels
from langcomp.results import crossing
from langcomp.results.curves import curves_by
from langcomp.results.stored import StoredRuns


def locate(results: StoredRuns, request: Request) -> Figure:
    if not (request.x and request.y) or request.level is None:
        raise InputError("locate needs --x KEY, --y RESULT and --level V")
    found = crossing.locate(results, request.x, request.y, request.level)
    figure, (axes,) = panels()
    crossed = [curve for curve in found.curves if not math.isnan(curve.place)]
    mean = "mean " if found.quantity.statistic == "mean" else ""
    heading = f"Where the {mean}{title_of(found.quantity)} crosses {found.level:g}"
    add_title(axes, heading, results, mean="crossing ± s.e.")
    keys = list(found.curves[0].others)
    if not keys:  # so one curve shows all that there is
        sweep_panel(axes, found.key, [found.quantity], None, request)
        axes.axhline(found.level, **GUIDE)
        for _, place, error, _ in crossed:
            axes.errorbar(place, found.level, xerr=error, marker="D", color=WARNING, zorder=4)
        finish(axes, symbol(found.key), label_of(found.quantity, request))
        return figure
    by = colour_key([results], request)
    along = max(keys, key=lambda name: (name != by, value_count(results, name)))
    rest = sorted((name for name in keys if name != along), key=lambda name: name != by)
    axis = ParameterAxis(along, (curve.others[along] for curve in found.curves), request.xscale)
    lines = curves_by((curve.others for curve in crossed), rest)
    check_curve_count(len(lines), rest)
    for line, style in zip(lines, looks(lines, {}), strict=True):
        curves = [crossed[k] for k in line.points]
        label = settings(line.values, rest, results.points)
        marks = sorted(
            (axis.places[curve.others[along]], curve.place, curve.error, curve.doubts)
            for curve in curves
        )
        x, y, errors, doubts = zip(*marks, strict=True)
        if not axis.numeric:
            style["linestyle"] = "none"
        axes.errorbar(x, y, errors, label=label or None, elinewidth=0.8, **style)
        for place, height in [(x[k], y[k]) for k in range(len(x)) if doubts[k]]:
            axes.plot(place, height, **style, mfc="white", zorder=3)
            request.remark("Open markers are in doubt; `langcomp locate` says why.")
    if len(crossed) < len(found.curves):
        request.remark(
            f"{len(found.curves) - len(crossed)} of {len(found.curves)} curves never cross."
        )
    axis.apply(axes, "x")
    finish(axes, symbol(along), f"{symbol(found.key)} at the crossing")
    return figure
