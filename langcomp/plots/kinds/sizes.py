"""The sizes of languages and families, and their strings. The paper's figures reuse the panels."""

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from langcomp.plots.labels import add_title
from langcomp.plots.request import Request, columns_of, has_rows, points_with, require
from langcomp.plots.style import (
    GUIDE,
    REAL,
    binned_curve,
    each_point,
    error_curve,
    finish,
    look,
    panels,
    shares,
    size_curve,
    table_means,
)
from langcomp.results.statistics import MIDDLE_BINS, PAPER_BIN_SLOPE
from langcomp.results.stored import StoredRuns
from langcomp.results.table_summary import snapshot_ends

SPEAKERS_AXES = "speakers (start of doubling bin)", "languages in bin"
_BINS, _NOISY = ("size_from", "count"), "noisy_language_sizes"
_MOST_SNAPSHOTS = 6
_HOLLOW = {"linestyle": ":", "mfc": "white"}


def language_panel(axes: Axes, heading: str, results: StoredRuns, request: Request) -> None:
    files = [results, *request.others]
    for file in files:
        if not file.has_sizes or has_rows(file, "language_sizes").any():  # or all have died out
            require(file, "language_sizes")
    for runs, style in each_point(*points_with("language_sizes", files, request)):
        binned_curve(axes, *table_means(runs, "language_sizes", *_BINS), **style)
        if set(_BINS) <= set(columns_of(runs, _NOISY)) and has_rows(runs, _NOISY).any():
            style |= _HOLLOW | {"label": f"{style['label']}, with noise"}
            binned_curve(axes, *table_means(runs, _NOISY, *_BINS), **style)
    if len(results.points) == len(files) == 1:
        _snapshots(axes, results, "language_sizes", np.asarray)
    real, source = request.real_sizes("languages")
    size_curve(axes, real, label=f"{source}, {real.sum():,} languages", **REAL)
    add_title(axes, heading, results, others=request.others)
    finish(axes, *SPEAKERS_AXES)


def _snapshots(
    axes: Axes, runs: StoredRuns, table: str, scaled: Callable[[np.ndarray], np.ndarray]
) -> None:
    name = f"snapshot_{table}"
    if not {"iteration", "size_from", "count"} <= set(columns_of(runs, name)):
        return
    stored, ends = runs.table(name), snapshot_ends(runs, name)
    iterations = np.unique(stored["iteration"]).tolist()
    for k, iteration in enumerate(
        iterations[:: 1 + max(0, len(iterations) - 1) // _MOST_SNAPSHOTS]
    ):
        rows = stored[stored["iteration"] == iteration]
        bins = np.log2(rows["size_from"]).astype(int)
        counts = np.zeros((len(runs), bins.max(initial=0) + 1))
        counts[np.searchsorted(runs.numbers, rows["run"]), bins] = rows["count"]
        label, got_there = f"iteration {iteration:,}", ends >= iteration
        if not got_there.all():
            label += f", in the {got_there.sum():,} of {len(runs):,} runs that got there"
        size_curve(axes, scaled(counts[got_there]), label=label, **look(k + 1, 1))


def family_panel(
    axes: Axes, heading: str, results: StoredRuns, request: Request, lineages: bool = False
) -> None:
    """Families are drawn as shares, since a lattice may hold ten of them or ten thousand."""
    files = [results, *request.others]
    for file in files:
        if not ("families" in file and (file["families"] == 0).any()):  # a world may have died out
            require(file, "family_sizes")
    alone, simulated = len(results.points) == len(files) == 1, []
    for runs, style in each_point(*points_with("family_sizes", files, request)):
        curves = {"family_sizes": style}
        in_lineages = runs.runs.matrix("family_sizes_in_lineages")
        if (
            lineages
            and in_lineages.any()
            and not np.array_equal(in_lineages, runs.matrix("family_sizes"))
        ):
            other = look(1) if alone else style | _HOLLOW
            label = style["label"]
            curves["family_sizes_in_lineages"] = other | {"label": f"{label}, size in lineages"}
            style["label"] = f"{label}, size in languages"
        for table, its_style in curves.items():
            samples = shares(runs.matrix(table))
            size_curve(axes, samples, **its_style)
            simulated.append(samples.mean(axis=0))
    if alone:
        _snapshots(axes, results, "family_sizes", shares)
    real, source = request.real_sizes("families")
    size_curve(axes, real / real.sum(), label=source, **REAL)
    _slope_guide(axes, simulated)
    add_title(axes, heading, results, others=request.others, mean="pooled share ± s.e.")
    finish(axes, "family size (start of doubling bin)", "share of families in bin")


def _slope_guide(axes: Axes, curves: list[np.ndarray]) -> None:
    """Draw a line with the paper's slope through the curves that fill the most middle bins."""
    filled = [np.intersect1d(np.flatnonzero(curve), MIDDLE_BINS) for curve in curves]
    most = max(map(len, filled), default=0)
    if not most:
        return
    fullest = [pair for pair in zip(filled, curves, strict=True) if len(pair[0]) == most]
    bins = np.concatenate([its_bins for its_bins, _ in fullest])
    heights = np.concatenate([curve[its_bins] for its_bins, curve in fullest])
    at_size_one = 2 ** np.mean(np.log2(heights) - PAPER_BIN_SLOPE * bins)
    sizes = np.array([2 ** bins.min(), 2 ** (bins.max() + 1) - 1])
    label = f"slope of Stauffer et al., ${PAPER_BIN_SLOPE}$"
    axes.plot(sizes, at_size_one * sizes**PAPER_BIN_SLOPE, label=label, zorder=3, **GUIDE)


def languages(results: StoredRuns, request: Request) -> Figure:
    figure, (axes,) = panels()
    language_panel(axes, "Language sizes", results, request)
    return figure


def families(results: StoredRuns, request: Request) -> Figure:
    figure, (axes,) = panels()
    family_panel(axes, "Family sizes", results, request, lineages=True)
    return figure


def bits(results: StoredRuns, request: Request) -> Figure:
    figure, (axes,) = panels()
    files = [results, *request.others]
    for file in files:
        require(file, "bit_counts")
    for runs, style in each_point(*points_with("bit_counts", files, request)):
        error_curve(axes, *table_means(runs, "bit_counts", "set_bits", "count"), **style)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    add_title(axes, "Distance from the first language", results, others=request.others)
    # Without a key for the number of values, a feature is one bit.
    units = (
        "features that differ" if file.plan.model.key_for("values") else "set bits"
        for file in files
    )
    finish(axes, ", or ".join(dict.fromkeys(units)), "languages")
    return figure
