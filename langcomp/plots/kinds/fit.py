"""The accepted runs against the data, and each parameter's posterior."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from langcomp.fitting.posterior import Posterior, fit_sweep
from langcomp.fitting.targets import Target, targets_of
from langcomp.fitting.varied import IDLE, Varied
from langcomp.fitting.verdict import edges_reached, far, unconstrained
from langcomp.model_api.streams import rounded
from langcomp.plots.canvas import Picture
from langcomp.plots.labels import plain, words
from langcomp.plots.request import Request
from langcomp.plots.scales import natural_scale
from langcomp.plots.style import COLOURS, REAL, WARNING, symbol
from langcomp.report import value_text
from langcomp.results.distance import has_noise
from langcomp.results.stored import StoredRuns

SIZE_LABELS = {
    "languages": "speakers (start of doubling bin)",
    "families": "languages in the family (start of doubling bin)",
}

_ACROSS = 4
_BARS = 12
_POSTERIOR: dict[str, Any] = {"color": COLOURS[0], "alpha": 0.75, "label": "posterior"}
_PRIOR: dict[str, Any] = {"color": "0.35", "linestyle": ":", "label": "prior"}


def fit(results: StoredRuns, request: Request) -> Figure:
    to = request.to or results.plan.fitted_to.get("to")
    found = fit_sweep(results, targets_of(to, request.real_data))
    rows = math.ceil(len(found.varied) / _ACROSS)
    across = math.ceil(len(found.varied) / rows)
    figure = Picture(figsize=(8.5, 4.2 + 1.9 * rows), layout="constrained")
    grid = figure.add_gridspec(2, height_ratios=(3.6, 2.1 * rows))
    above, below = grid[0].subgridspec(1, len(found.targets)), grid[1].subgridspec(rows, across)
    for k, (target, simulated) in enumerate(zip(found.targets, found.simulated, strict=True)):
        axes = figure.add_subplot(above[k])
        if target.is_sizes:
            _against_sizes(axes, found, target, simulated, request)
        else:
            _against_value(axes, found, target, simulated[:, 0])
    axes.set_title(far(found), loc="right", color=WARNING, fontsize=8)  # of all targets together
    entries: dict[str, Any] = {}
    panels = [figure.add_subplot(below[k]) for k in range(len(found.varied))]
    for k, (axes, varied) in enumerate(zip(panels, found.varied, strict=True)):
        _posterior(axes, found, varied)
        axes.set_ylabel("" if k % across else "share of runs")
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    corner = panels[across - 1]
    corner.legend(entries.values(), list(entries), loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def _against_value(axes: Axes, found: Posterior, target: Target, values: np.ndarray) -> None:
    span = np.append(values, target.real)
    is_log = span.min() > 0 and natural_scale(span) == "log"
    edges = np.histogram_bin_edges(np.log(span) if is_log else span, 40)
    bins = (np.exp(edges) if is_log else edges).tolist()
    values = values.clip(bins[0], bins[-1])  # which rounding may have moved
    axes.hist(values, bins, color="0.8", label=f"all {len(values):,} runs")
    label = f"the closest {len(found.accepted):,}"
    axes.hist(values[found.accepted], bins, color=COLOURS[0], label=label)
    axes.axvline(target.real[0], color="black", linestyle="--", label="the value to match")
    axes.set(xlabel=words(target.name), ylabel="runs", xscale="log" if is_log else "linear")
    axes.set_title(f"{words(target.name)} of {plain(found.results.model)}", fontweight="bold")
    axes.legend()


def _against_sizes(
    axes: Axes, found: Posterior, target: Target, simulated: np.ndarray, request: Request
) -> None:
    def curves(counts: np.ndarray, **style: Any) -> Any:
        sizes = 2.0 ** np.arange(counts.shape[-1])
        return axes.loglog(sizes, np.where(counts > 0, counts, np.nan).T, **style)[0]

    accepted, best = simulated[found.accepted], simulated[found.best[0]]
    faint = {"color": COLOURS[0], "alpha": 0.3, "linewidth": 0.7, "marker": ".", "markersize": 2}
    lines = {
        f"the closest {len(accepted):,} of {len(found.runs):,} runs": curves(accepted, **faint),
        f"a run of the best point, {best.sum():,.0f}": curves(best, color=COLOURS[1], marker="."),
        f"{request.real_sizes(target.name)[1]}, {target.real.sum():,}": curves(
            target.real, **REAL | {"color": "black"}
        ),
    }
    axes.legend(lines.values(), lines)
    axes.set(xlabel=SIZE_LABELS[target.name], ylabel=f"{target.name} in bin")
    noisy = target.name == "languages" and any(has_noise(found.results.runs)[found.accepted])
    heading = f"{target.name.capitalize()} of {plain(found.results.model)}"
    axes.set_title(f"{heading}, after noise" if noisy else heading, fontweight="bold")


def _posterior(axes: Axes, found: Posterior, varied: Varied) -> None:
    positions, edges = _lay_out(axes, varied, _shown(found, varied))
    posterior, prior = (
        np.histogram(positions, edges, weights=shares)[0]
        for shares in (varied.shares(found.accepted), varied.prior)
    )
    axes.stairs(posterior, edges, fill=True, **_POSTERIOR)
    axes.stairs(prior, edges, baseline=None, **_PRIOR)
    top = max(posterior.max(), prior.max())
    if interval := varied.interval(found.accepted):
        line = positions[list(interval)], [1.1 * top] * 3
        axes.plot(*line, "ko-", markevery=[1], label="median, 90%")
    if (best := varied.ranks[found.best[0]]) != IDLE:
        axes.axvline(positions[best], color=COLOURS[1], label="best")
    axes.set(xlabel=symbol(varied.name), ylim=(0, 1.2 * top))
    if edges_reached(varied, found.accepted):
        axes.set_title("at the edge of its prior range", color=WARNING, fontsize=8)
    elif unconstrained(varied, found.accepted):
        axes.set_title("not constrained", color=WARNING, fontsize=8)


def _shown(found: Posterior, varied: Varied) -> slice:
    """All levels, or in a later round those near the accepted runs, which one bar would hide."""
    if not varied.drawn_from:
        return slice(None)
    places = varied.places[varied.ranks[varied.among(found.accepted)]]
    if not len(places):
        return slice(None)
    margin = np.ptp(places) / 3
    first, last = np.searchsorted(varied.places, [places.min() - margin, places.max() + margin])
    return slice(max(0, first - 1), last + 2)


def _lay_out(axes: Axes, varied: Varied, shown: slice) -> tuple[np.ndarray, np.ndarray]:
    """Set up the horizontal axis, and return each level's position and the edges of the bars."""
    count = len(varied.levels)
    if count <= _BARS or len(varied.numbers) < count:
        named = np.unique(np.linspace(0, count - 1, count if count <= 9 else 4).round()).astype(int)
        labels = [_short(varied.levels[rank]) for rank in named]
        axes.set_xticks(named, labels, rotation=30 if sum(map(len, labels)) > 22 else 0)
        # A name or null has a bar of its own.
        cuts = np.linspace(0, len(varied.numbers), _BARS + 1).round()
        return np.arange(count), np.unique([*cuts, *range(len(varied.numbers), count + 1)]) - 0.5
    positions = np.array(varied.levels, float)
    low, high = positions[shown][[0, -1]]
    spaced = np.geomspace if varied.logarithmic else np.linspace
    # Edges halfway between levels, so that a grid or whole numbers leave no false gaps.
    above = np.unique(np.searchsorted(positions, spaced(low, high, _BARS + 1)[1:-1]))
    axes.set_xscale("log" if varied.logarithmic else "linear")
    ticks = round_ticks(low, high, varied.logarithmic, whole=varied.key.kind is int)
    axes.set_xticks(ticks, [f"{tick:,.12g}" for tick in ticks])
    axes.minorticks_off()
    return positions, np.array([low, *(positions[above - 1] + positions[above]) / 2, high])


def round_ticks(low: float, high: float, logarithmic: bool, whole: bool) -> list[float]:
    """Two to four round numbers between the ends, and at most three if they are long."""
    most = 3 if max(len(f"{float(f'{end:.1g}'):,.12g}") for end in (low, high)) > 5 else 4
    if logarithmic and high > 5 * low:
        powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
        for digits in (1, 2, 5), (1, 3), (1,):
            ticks = [float(f"{digit}e{power}") for power in powers for digit in digits]
            if len(ticks := [tick for tick in ticks if low <= tick <= high]) <= most:
                break
        if len(ticks) > 1:
            return ticks[:: math.ceil(len(ticks) / most)]
    locator = MaxNLocator(most, steps=[1, 2, 5, 10], integer=whole)
    ticks = [rounded(float(tick)) + 0.0 for tick in locator.tick_values(low, high)]
    ticks = [tick for tick in ticks if low <= tick <= high]
    return ticks[:: math.ceil(len(ticks) / most) or 1]


def _short(level: Any) -> str:
    return f"{level:.3g}" if isinstance(level, float) else plain(value_text(level))
