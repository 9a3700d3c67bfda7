"""The paper's Figs. 4, 5 and 6."""

import numpy as np
from matplotlib.figure import Figure

from langcomp.plots.kinds.sizes import family_panel, language_panel
from langcomp.plots.labels import add_title, plain
from langcomp.plots.request import Request
from langcomp.plots.style import GUIDE, REAL, each_point, error_curve, finish, panels
from langcomp.plots.tables import aligned, points_with, require, runs_with
from langcomp.real_data.sources import DISSIMILARITY_SOURCE, relative_dissimilarity
from langcomp.report import counted
from langcomp.results.results import Results

_HALF_THE_EQUATOR_KM = 20_000
_UNITS = (1e9, " billion"), (1e6, " million"), (1e3, " thousand"), (1, "")


def fig4(results: Results, request: Request) -> Figure:
    figure, (axes,) = panels()
    heading = "Language sizes"
    if len(results.points) == 1:
        people = results["population"].mean()
        unit, word = next((scale for scale in _UNITS if people >= scale[0]), _UNITS[-1])
        languages = counted(round(results["languages"].mean()), "language")
        heading += f": {languages} among {people / unit:.3g}{word} people"
    language_panel(axes, heading, results, request)
    return figure


def fig5(results: Results, request: Request) -> Figure:
    require(results, "family_sizes")
    (results,) = points_with("family_sizes", [results], request)
    variants = np.unique(results["variant"])
    figure, rows = panels(len(variants))
    for axes, variant in zip(rows, variants, strict=True):
        runs = results.where({"variant": [variant]})
        family_panel(
            axes, f"Family sizes, variant {plain(str(variant))}", runs, request, lineages=True
        )
    return figure


def fig6(results: Results, request: Request) -> Figure:
    figure, (axes,) = panels()
    (results,) = runs_with("hamming", [results], request)
    for runs, style in each_point(results):
        distances, means = aligned(runs, "hamming", "distance", "mean")
        error_curve(axes, distances / 1000, means, **style)
    halves = np.setdiff1d(results.string_bits(), 0) / 2
    for half in halves:
        label = "uncorrelated strings: bits / 2" if half == halves[0] else None
        axes.axhline(half, label=label, **GUIDE)
    # The real curve needs one scale for each axis.
    if len(halves) == len(np.unique(results["L"])) == 1:
        km, share = relative_dissimilarity()
        km_per_site = _HALF_THE_EQUATOR_KM / results["L"][0]
        scaling = f"plateau at bits / 2, {km_per_site:,.4g} km a site"
        label = f"{request.cite(DISSIMILARITY_SOURCE)} ({scaling})"
        axes.plot(km / km_per_site / 1000, share * halves[0], label=label, **REAL)
    axes.set_ylim(bottom=0)
    add_title(axes, "Dissimilarity against distance", results)
    finish(
        axes, "distance (1,000 lattice sites)", "mean Hamming distance (bits)", loc="lower right"
    )
    return figure
