"""The paper's Fig. 1."""

import numpy as np
from matplotlib.figure import Figure

from langcomp.paper.shapes import log_normal_counts, rank_slope
from langcomp.plots.kinds.sizes import SPEAKERS_AXES
from langcomp.plots.request import Request
from langcomp.plots.style import COLOURS, GUIDE, finish, look, panels, size_curve
from langcomp.results.slopes import PAPER_RANK_SLOPE


def fig1(_: None, request: Request) -> Figure:
    figure, (top, bottom) = panels(2)
    reality, dots = request.reality, look(0) | {"linestyle": "none"}

    counts = reality.language_counts
    label = f"{request.cite(reality.language_source)}, {counts.sum():,} languages"
    size_curve(top, counts, label=label, **dots)
    parabola = log_normal_counts(counts)
    parabola[parabola < 0.1] = np.nan
    label = "log-normal of the same mean and variance"
    top.plot(2.0 ** np.arange(len(counts)), parabola, label=label, **GUIDE)
    top.set_title("Real language sizes", fontweight="bold")
    finish(top, *SPEAKERS_AXES)

    sizes = reality.family_sizes
    ranks, slope = np.arange(1, len(sizes) + 1), rank_slope(sizes)
    label = f"{request.cite(reality.family_source)}, {len(sizes):,} families"
    bottom.loglog(ranks, sizes, label=label, markersize=3, **dots)
    lines = [
        (slope, f"least squares, ${slope:.2f}$", {"color": COLOURS[1]}),
        (PAPER_RANK_SLOPE, f"the paper's slope, ${PAPER_RANK_SLOPE}$", GUIDE),
    ]
    for exponent, label, style in lines if len(sizes) > 1 else []:
        height = np.exp(np.mean(np.log(sizes) - exponent * np.log(ranks)))
        bottom.plot(ranks, height * ranks**exponent, label=label, **style)
    bottom.set_ylim(0.6, 4 * sizes[0])
    bottom.set_title("Real family sizes", fontweight="bold")
    finish(bottom, "rank of the family", "languages in the family")
    return figure
