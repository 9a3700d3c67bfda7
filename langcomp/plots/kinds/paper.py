"""The paper's six figures."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from langcomp.errors import InputError
from langcomp.messages import note
from langcomp.paper.language_pairs import ADVICE, has_language_pairs, language_pairs
from langcomp.paper.shapes import log_normal_counts, rank_slope
from langcomp.plots.kinds.series import fraction_panel
from langcomp.plots.kinds.sizes import SPEAKERS_AXES, family_panel, language_panel
from langcomp.plots.kinds.sweep import sweep_panel
from langcomp.plots.labels import add_title, joined, plain
from langcomp.plots.quantity import quantity
from langcomp.plots.request import Request, points_with, require, runs_with
from langcomp.plots.style import (
    COLOURS,
    GUIDE,
    REAL,
    each_point,
    error_curve,
    finish,
    leave_blank,
    look,
    panels,
    size_curve,
    table_means,
)
from langcomp.real_data.sources import DISSIMILARITY_SOURCE, relative_dissimilarity
from langcomp.report import counted
from langcomp.results.statistics import PAPER_RANK_SLOPE, mean_and_error
from langcomp.results.stored import StoredRuns


def fig1(_: None, request: Request) -> Figure:
    figure, (top, bottom) = panels(2)
    real_data, dots = request.real_data, look(0) | {"linestyle": "none"}

    counts, source = request.real_sizes("languages")
    label = f"{source}, {counts.sum():,} languages"
    size_curve(top, counts, label=label, **dots)
    parabola = log_normal_counts(counts)
    parabola[parabola < 0.1] = np.nan
    label = "log-normal of the same mean and variance"
    top.plot(2.0 ** np.arange(len(counts)), parabola, label=label, **GUIDE)
    top.set_title("Real language sizes", fontweight="bold")
    finish(top, *SPEAKERS_AXES)

    sizes = real_data.family_sizes
    ranks, slope = np.arange(1, len(sizes) + 1), rank_slope(sizes)
    label = f"{request.real_sizes('families')[1]}, {len(sizes):,} families"
    bottom.loglog(ranks, sizes, label=label, markersize=3, **dots)
    lines = [
        (slope, f"least squares, ${slope:.2f}$", {"color": COLOURS[1]}),
        (PAPER_RANK_SLOPE, f"slope of Stauffer et al., ${PAPER_RANK_SLOPE}$", GUIDE),
    ]
    for exponent, label, style in lines if len(sizes) > 1 else []:
        height = np.exp(np.mean(np.log(sizes) - exponent * np.log(ranks)))
        bottom.plot(ranks, height * ranks**exponent, label=label, **style)
    bottom.set_ylim(0.6, 4 * sizes[0])
    bottom.set_title("Real family sizes", fontweight="bold")
    finish(bottom, "rank of the family", "languages in the family")
    return figure


def _with(results: StoredRuns, name: str, value: object) -> StoredRuns:
    """The runs with this value. Unlike `select`, it does not warn if there are none."""
    return results.take(results[name] == value)


def _on(topology: str, results: StoredRuns) -> StoredRuns:
    chosen = _with(results, "topology", topology)
    if not chosen:
        raise InputError(f"this figure needs topology: {topology}, which {results.path} lacks")
    return chosen


def fig2(results: StoredRuns, request: Request) -> Figure:
    results = _on("lattice", results)
    figure, (left, right) = panels(1, 2)
    by_density = _with(results, "start", "dominant") or results
    _largest_against_p(
        left, "Lattices with holes (percolation sets in at 0.593)", by_density, "rho", request
    )
    if full := _with(results, "rho", 1):
        _largest_against_p(right, "The full lattice, from either start", full, "start", request)
    else:
        leave_blank(right, "no runs with rho = 1")
    return figure


def _largest_against_p(
    axes: Axes, heading: str, results: StoredRuns, by: str, request: Request
) -> None:
    share = quantity("--y", "largest_fraction", results, request)
    sweep_panel(axes, "p", [share], by, request)
    if request.yscale != "log":
        axes.set(yscale="linear", ylim=(-0.02, 1.02))
    add_title(axes, heading, results)
    finish(axes, "probability of change, $p$", "final share of the largest language")


def fig3(results: StoredRuns, request: Request) -> Figure:
    results = _on("network", results)
    figure, (rare, frequent, languages, families) = panels(2, 2)
    lowest, highest = (_with(results, "p", p) for p in (results["p"].min(), results["p"].max()))
    if results["p"].min() < results["p"].max():
        fraction_panel(rare, "Rare change", lowest, request)
    else:
        leave_blank(rare, "no runs at a lower p")
    fraction_panel(frequent, "Frequent change", highest, request)
    least = highest["largest_fraction"].min()
    if 0 < least < 0.01:  # or all curves would lie on the axis
        frequent.set_ylim(least / 10, 1.5)
        frequent.set_yscale("log")
    language_panel(languages, "Language sizes", highest, request)
    if (highest["families"] > 0).any():
        family_panel(families, "Family sizes", highest, request)
    else:
        leave_blank(families, "no runs with families; set i")
    return figure


_HALF_THE_EQUATOR_KM = 20_000
_UNITS = (1e9, " billion"), (1e6, " million"), (1e3, " thousand"), (1, "")


def fig4(results: StoredRuns, request: Request) -> Figure:
    figure, (axes,) = panels()
    heading = "Language sizes"
    if len(results.points) == 1 and "population" in results and "languages" in results:
        people = results["population"].mean()
        unit, word = next((scale for scale in _UNITS if people >= scale[0]), _UNITS[-1])
        languages = counted(round(results["languages"].mean()), "language")
        heading += f": {languages} among {people / unit:.3g}{word} people"
    language_panel(axes, heading, results, request)
    return figure


def fig5(results: StoredRuns, request: Request) -> Figure:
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


def fig6(results: StoredRuns, request: Request) -> Figure:
    figure, (axes,) = panels()
    (results,) = runs_with("hamming", [results], request)
    has_pairs = has_language_pairs(results).any()
    for runs, style in each_point(results):
        distances, means, errors = table_means(runs, "hamming", "distance", "mean")
        if not has_pairs:
            error_curve(axes, distances, means, errors, **style)
            continue
        point = style["label"] if len(results.points) > 1 else ""
        hollow = {"markerfacecolor": "white", "linestyle": ":"}
        of_sites = style | hollow | {"label": joined(point, "pairs of sites")}
        error_curve(axes, distances, means, errors, **of_sites)
        runs = runs.take(has_language_pairs(runs))
        if runs:
            (distances, means), (_, errors) = mean_and_error(language_pairs(runs))
            of_languages = style | {"label": joined(point, "pairs of languages")}
            error_curve(axes, distances, means, errors, **of_languages)
    halves = np.setdiff1d(results.string_bits(), 0) / 2
    for half in halves:
        label = "uncorrelated strings: bits / 2" if half == halves[0] else None
        axes.axhline(half, label=label, **GUIDE)
    if has_pairs:
        request.remark("Stauffer et al. use pairs of sites; real data are for pairs of languages.")
    _real_dissimilarity(axes, results, halves, request)
    axes.set_ylim(bottom=0)
    add_title(axes, "Dissimilarity against distance", results)
    finish(axes, "distance (lattice sites)", "mean Hamming distance (bits)", loc="lower right")
    return figure


def _real_dissimilarity(
    axes: Axes, results: StoredRuns, halves: np.ndarray, request: Request
) -> None:
    """Draw the real curve if the runs give one scale for each axis, or else say why they do not."""
    keys, lack = results.plan.model.keys, ""
    if "L" not in keys:
        lack = "the size of a site in km is not known"
    elif len(np.unique(results["L"])) > 1:
        lack = "its scale needs a single value of L"
    elif len(halves) != 1:
        lack = "its scale needs a single number of bits"
    if lack:
        request.remark(f"The real curve is left out, since {lack}.")
        note(f"the real curve is left out, since {lack}.")
        return
    km, share = relative_dissimilarity()
    km_per_site = _HALF_THE_EQUATOR_KM / results["L"][0]
    scaling = f"plateau at bits / 2, {km_per_site:,.4g} km a site"
    label = f"{request.cite(DISSIMILARITY_SOURCE)} ({scaling})"
    axes.plot(km / km_per_site, share * halves[0], label=label, **REAL)
    if not has_language_pairs(results).any():
        advice = f"; to compare like with like, {ADVICE}" if "record_languages" in keys else ""
        request.remark(
            "The real curve is over pairs of languages, and the simulated one over pairs of "
            f"sites{advice}."
        )
