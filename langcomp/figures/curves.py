"""Distributions and histories, for any sweep. The paper's figures reuse these panels."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from langcomp.analysis.results import Results
from langcomp.analysis.statistics import FIRST_FITTED_BIN
from langcomp.figures.picture import Request
from langcomp.figures.style import (
    GUIDE,
    REAL,
    each_point,
    entitle,
    error_curve,
    finish,
    look,
    panels,
    size_curve,
)
from langcomp.paper.claims import PAPER_BIN_SLOPE

SPEAKERS_AXES = "speakers (start of doubling bin)", "languages in bin"
_MOST_SNAPSHOTS = 6


def language_panel(axes: Axes, heading: str, results: Results, request: Request) -> None:
    for runs, style in each_point(results.having("language_sizes")):
        size_curve(axes, runs.matrix("language_sizes"), **style)
        if runs.points[0]["noise_steps"]:
            noisy = {"label": f"{style['label']}, with noise", "linestyle": ":", "mfc": "white"}
            size_curve(axes, runs.matrix("noisy_language_sizes"), **style | noisy)
    if len(results.points) == 1:
        _snapshots(axes, results, "language_sizes", 1)
    reality = request.reality
    label = f"{request.cite(reality.language_source)}, {reality.language_counts.sum():,} languages"
    size_curve(axes, reality.language_counts, label=label, **REAL)
    entitle(axes, heading, results)
    finish(axes, *SPEAKERS_AXES)


def _snapshots(axes: Axes, runs: Results, table: str, unit: float) -> None:
    if not (iterations := runs.points[0].get("snapshots")):
        return
    stored = runs.table(f"snapshot_{table}")
    for k, iteration in enumerate(iterations[:: 1 + (len(iterations) - 1) // _MOST_SNAPSHOTS]):
        rows = stored[stored["iteration"] == iteration]
        bins = np.log2(rows["size_from"]).astype(int)
        counts = np.zeros((len(runs), bins.max(initial=0) + 1))
        counts[np.searchsorted(runs.numbers, rows["run"]), bins] = rows["count"]
        size_curve(axes, counts / unit, label=f"iteration {iteration:,}", **look(k + 1, 1))


def family_panel(
    axes: Axes, heading: str, results: Results, request: Request, lineages: bool = False
) -> None:
    """As shares, since a lattice may hold ten families or ten thousand."""
    results = results.having("family_sizes")
    for runs, style in each_point(results):
        counts = runs.matrix("family_sizes")
        families = counts.sum(axis=1).mean()
        if lineages and runs.points[0].get("identity") == "bitstring":
            other = runs.matrix("family_sizes_in_lineages")
            alone = len(results.points) == 1
            look_of_other = look(1) if alone else style | {"linestyle": ":", "mfc": "white"}
            label = {"label": f"{style['label']}, size in lineages"}
            size_curve(axes, other / other.sum(axis=1).mean(), **look_of_other | label)
            style["label"] += ", size in languages"
        size_curve(axes, counts / families, **style)
        if len(results.points) == 1:
            _snapshots(axes, runs, "family_sizes", families)
    real = request.reality.family_counts / request.reality.family_counts.sum()
    size_curve(axes, real, label=request.cite(request.reality.family_source), **REAL)
    sizes, anchor = np.array([1, axes.dataLim.x1]), min(FIRST_FITTED_BIN, len(real) - 1)
    line = (real[anchor] or real.max()) * (sizes / 2**anchor) ** PAPER_BIN_SLOPE
    axes.plot(sizes, line, label=f"the paper's slope, ${PAPER_BIN_SLOPE}$", **GUIDE)
    entitle(axes, heading, results)
    finish(axes, "family size (start of doubling bin)", "share of families in bin")


def series_panel(axes: Axes, results: Results, column: str) -> None:
    """Each point's first replicate, since an average would blur the leader's changes."""
    for runs, style in each_point(results):
        rows = runs.table("time_series", runs.numbers[0])
        style.update(marker="", linewidth=0.8)
        axes.plot(rows["iteration"], rows[column], **style)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10], nbins=6))


def fraction_panel(axes: Axes, heading: str, results: Results) -> None:
    series_panel(axes, results, "largest_fraction")
    axes.set_ylim(0, 1.02)
    entitle(axes, f"{heading}, one run each", results, bars=False)
    across = 3 if len(results.telling_keys()) < 2 else 1
    finish(
        axes,
        "iteration",
        "share of the largest language",
        loc="lower left",
        ncols=across,
        columnspacing=1,
    )


def languages(results: Results, request: Request) -> Figure:
    figure, (axes,) = panels()
    language_panel(axes, "Language sizes", results, request)
    return figure


def families(results: Results, request: Request) -> Figure:
    figure, (axes,) = panels()
    family_panel(axes, "Family sizes", results, request, lineages=True)
    return figure


def bits(results: Results, _: Request) -> Figure:
    figure, (axes,) = panels()
    results = results.having("bit_counts")
    for runs, style in each_point(results):
        counts = runs.matrix("bit_counts")
        error_curve(axes, np.arange(counts.shape[1]), counts, **style)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    entitle(axes, "Distance from the first language", results)
    finish(axes, "set bits" if results.model == "viviane" else "features that differ", "languages")
    return figure


def series(results: Results, _: Request) -> Figure:
    figure, (top, bottom) = panels(2, sharex=True)
    fraction_panel(top, "Time series", results)
    series_panel(bottom, results, "languages")
    top.set(xlabel="")
    bottom.set(xlabel="iteration", ylabel="languages alive")
    return figure


def growth(results: Results, _: Request) -> Figure:
    figure, (axes,) = panels()
    results = results.having("growth")
    for runs, style in each_point(results):
        settled = runs.matrix("growth", "settled")[0]
        error_curve(axes, settled, runs.matrix("growth", "languages"), markersize=2.5, **style)
    axes.set(xscale="log", yscale="log")
    entitle(axes, "Languages against area", results)
    finish(axes, "settled sites", "languages")
    return figure
