"""Where a result's mean crosses a level, against the other keys that vary."""

import math
from collections import defaultdict

from matplotlib.figure import Figure

from langcomp.errors import InputError
from langcomp.plots.kinds.sweep import sweep_panel
from langcomp.plots.labels import add_title, settings, symbol, words
from langcomp.plots.quantity import colour_key, quantity, value_count
from langcomp.plots.request import Request
from langcomp.plots.scales import ParameterAxis
from langcomp.plots.style import GUIDE, WARNING, check_curve_count, finish, look, panels
from langcomp.results import crossing
from langcomp.results.stored import StoredRuns


def locate(results: StoredRuns, request: Request) -> Figure:
    if not (request.x and request.y) or request.level is None:
        raise InputError("locate needs --x KEY, --y RESULT and --level V")
    found = crossing.locate(results, request.x, request.y, request.level)
    figure, (axes,) = panels()
    crossed = [curve for curve in found.curves if not math.isnan(curve.place)]
    heading = f"Where the mean {words(found.result)} crosses {found.level:g}"
    add_title(axes, heading, results, mean="crossing ± s.e.")
    keys = list(found.curves[0].others)
    if not keys:  # so one curve shows all that there is
        sweep_panel(
            axes, found.key, [quantity("--y", found.result, results, request)], None, request
        )
        axes.axhline(found.level, **GUIDE)
        for _, place, error, _ in crossed:
            axes.errorbar(place, found.level, xerr=error, marker="D", color=WARNING, zorder=4)
        finish(axes, symbol(found.key), words(found.result))
        return figure
    by = colour_key([results], request)
    along = max(keys, key=lambda name: (name != by, value_count(results, name)))
    rest = [name for name in keys if name != along]
    axis = ParameterAxis(along, (curve.others[along] for curve in found.curves), request.xscale)
    lines = defaultdict(list)
    for curve in crossed:
        lines[settings(curve.others, rest, results.points)].append(curve)
    check_curve_count(len(lines), rest)
    for colour, (label, curves) in enumerate(lines.items()):
        marks = sorted(
            (axis.places[curve.others[along]], curve.place, curve.error, curve.doubts)
            for curve in curves
        )
        x, y, errors, doubts = zip(*marks, strict=True)
        style = look(colour)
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
