"""The look that all pictures share: colours, names, and curves with error bars."""

import textwrap
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.container import ErrorbarContainer
from matplotlib.figure import Figure

from langcomp.analysis.results import Results
from langcomp.analysis.statistics import mean_and_error
from langcomp.errors import InputError
from langcomp.report import counted, value_text

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#56B4E9", "#CC79A7", "#000000", "#F0E442")
WARNING = COLOURS[3]
MOST_CURVES = 24
REAL: dict[str, Any] = {"color": "0.35", "marker": "o", "mfc": "none", "linestyle": "none"}
GUIDE: dict[str, Any] = {"color": "black", "linestyle": "--", "linewidth": 0.9}
STYLE = {
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "lines.linewidth": 1.2,
    "lines.markersize": 4,
    "errorbar.capsize": 1.5,
    "savefig.dpi": 200,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
}

_MARKERS = "os^Dv<>P"
_LINES = ("-", "--", ":", "-.")
_SYMBOLS = {"alpha": r"$\alpha$", "rho": r"$\rho$", "M_max": r"$M_\mathrm{max}$"}
_TITLE_LETTERS = 80


def panels(rows: int = 1, columns: int = 1, **options: Any) -> tuple[Figure, list[Axes]]:
    size = (6.0 if columns == 1 else 4.8 * columns), (4.2 if rows == 1 else 3.5 * rows)
    figure = Figure(figsize=size, layout="constrained")
    return figure, list(figure.subplots(rows, columns, squeeze=False, **options).flat)


def look(colour: int, variation: int = 0) -> dict[str, Any]:
    """Markers differ along with colours, so that curves survive printing in grey."""
    usable = len(COLOURS) - 1  # yellow is too faint for a line
    return {
        "color": COLOURS[colour % usable],
        "marker": _MARKERS[(colour + variation) % len(_MARKERS)],
        "linestyle": _LINES[(colour // usable + variation) % len(_LINES)],
    }


def symbol(name: str) -> str:
    return _SYMBOLS.get(name, f"${name}$" if len(name) == 1 else name)


def settings(values: dict[str, Any], keys: Iterable[str]) -> str:
    def text(value: Any) -> str:
        return f"{value:,}" if type(value) is int else value_text(value)

    return ", ".join(f"{symbol(name)} = {text(values[name])}" for name in keys)


def check_curve_count(count: int, keys: Iterable[str]) -> None:
    if count > MOST_CURVES:
        raise InputError(
            f"that would be {count:,} curves, by {', '.join(keys)}; "
            f"narrow it to {MOST_CURVES} with --where KEY=VALUE"
        )


def each_point(results: Results) -> Iterator[tuple[Results, dict[str, Any]]]:
    """Each point's replicates, with the look and label of its curve."""
    keys = results.telling_keys()
    check_curve_count(len(results.points), keys)
    for k, (values, runs) in enumerate(results.by_point()):
        yield runs, look(k) | {"label": settings(values, keys) or "simulation"}


def entitle(axes: Axes, heading: str, results: Results, bars: bool = True) -> None:
    """State the parameters that all curves share, and what the error bars are."""
    first, keys = results.points[0], results.plan.model.keys
    main = ("variant", "L", "N", "F", "Q", "p", "q", "r", "alpha", "m", "M_max", "bits", "i")
    shared = [
        name
        for name, key in keys.items()
        if first[name] is not None
        and all(point[name] == first[name] for point in results.points)
        and not key.records
        and (name in main or first[name] != key.default_for(first))
    ]
    # No-break spaces keep a setting on one line.
    text = ", ".join(settings(first, [name]).replace(" ", "\u00a0") for name in shared)
    if bars:
        sizes = [len(replicates) for replicates in results.split(results.numbers)]
        runs = ("up to " if min(sizes) < max(sizes) else "") + counted(max(sizes), "run")
        text += "; " + (f"mean ± s.e. of {runs}" if max(sizes) > 1 else runs).replace(" ", "\u00a0")
    letters = _TITLE_LETTERS + (text.count("$") + 10 * text.count("mathrm")) // 2
    text = textwrap.fill(text, letters, break_on_hyphens=False)
    title = axes.set_title(text, fontsize=7.5, color="0.3")
    axes.annotate(heading, (0, 1), (0, 4), title, "offset points", fontweight="bold")


def error_curve(axes: Axes, x: np.ndarray, samples: np.ndarray, **options: Any) -> None:
    """The mean over the replicates in the rows of `samples`."""
    mean, error = mean_and_error(samples)
    axes.errorbar(x, mean, error if len(samples) > 1 else None, elinewidth=0.8, **options)


def size_curve(axes: Axes, counts: np.ndarray, **options: Any) -> None:
    """Doubling bins on log axes, each drawn at its smallest size. Empty bins leave a gap."""
    counts = np.atleast_2d(counts)
    counts = np.where(counts.any(axis=0), counts, np.nan)
    error_curve(axes, 2.0 ** np.arange(counts.shape[1]), counts, **options)
    axes.set(xscale="log", yscale="log")


def finish(axes: Axes, x: str, y: str, **placement: Any) -> None:
    axes.set(xlabel=x, ylabel=y)
    curves = [curve for curve in axes.containers if isinstance(curve, ErrorbarContainer)]
    if curves and axes.get_yscale() == "log":
        # An error bar that reaches down to zero runs off the axes instead of stretching them.
        means = np.concatenate([np.asarray(curve.lines[0].get_ydata(), float) for curve in curves])
        axes.set_ylim(np.nanmin(means) / 3, np.nanmax(means) * 2)
    # Data first, and lines that guide the eye after it.
    handles = sorted(axes.get_legend_handles_labels()[0], key=lambda handle: handle not in curves)
    settings_named = sum(str(handle.get_label()).count("=") for handle in handles)
    if max(len(handles), settings_named) > 9:
        axes.legend(handles=handles, loc="upper left", bbox_to_anchor=(1, 1), fontsize=7)
        figure: Any = axes.figure
        figure.set_figwidth(figure.get_figwidth() + 2)
    elif handles:
        axes.legend(handles=handles, **placement)


def leave_blank(axes: Axes, reason: str) -> None:
    axes.set_axis_off()
    axes.text(0.5, 0.5, reason, ha="center", color="0.4", transform=axes.transAxes)
