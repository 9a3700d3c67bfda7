"""The accepted runs against the data, and each parameter's posterior."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from langcomp.fitting.arguments import targets_of
from langcomp.fitting.posterior import Posterior, fit_sweep
from langcomp.fitting.rejection import quantiles
from langcomp.fitting.targets import Sizes, Table, Value
from langcomp.fitting.varied import IDLE, Varied
from langcomp.fitting.verdict import edges_reached, lack_of_fit, unconstrained, widening
from langcomp.model_api.streams import rounded
from langcomp.plots.canvas import Picture
from langcomp.plots.labels import plain, words
from langcomp.plots.request import Request
from langcomp.plots.scales import natural_scale
from langcomp.plots.style import COLOURS, REAL, WARNING, symbol
from langcomp.report import value_text
from langcomp.results.distance import has_noise
from langcomp.results.lookup import look_up
from langcomp.results.stored import StoredRuns

SIZE_LABELS = {
    "languages": "speakers (start of doubling bin)",
    "families": "languages in the family (start of doubling bin)",
}

_ACROSS, _DATA_ACROSS = 4, 3
_MOST_CURVE_POINTS = 500
_BARS = 12
_PRIOR: dict[str, Any] = {"color": "0.35", "linestyle": ":", "label": "prior"}


def fit(results: StoredRuns, request: Request) -> Figure:
    to = request.to or results.plan.fitted_to.get("to")
    found = fit_sweep(results, targets_of(to, request.real_data))
    rows = math.ceil(len(found.varied) / _ACROSS)
    across = math.ceil(len(found.varied) / rows)
    comparisons = _comparisons(found, request)
    data_rows = math.ceil(len(comparisons) / _DATA_ACROSS)
    figure = Picture(figsize=(8.5, 1 + 3.2 * data_rows + 1.9 * rows), layout="constrained")
    grid = figure.add_gridspec(2, height_ratios=(3.6 * data_rows, 2.1 * rows))
    above = grid[0].subgridspec(data_rows, math.ceil(len(comparisons) / data_rows))
    below = grid[1].subgridspec(rows, across)
    for k, compare in enumerate(comparisons):
        compare(figure.add_subplot(above[k]))
    for caution in _cautions(found):
        request.remark(caution)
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


def _comparisons(found: Posterior, request: Request) -> list[Callable[[Axes], None]]:
    """Return a function for each panel that sets the runs against the data."""
    draw: list[Callable[[Axes], None]] = []
    for target, simulated in zip(found.targets, found.simulated, strict=True):
        if isinstance(target, Sizes):
            draw.append(partial(_against_sizes, found, target, simulated, request))
        elif isinstance(target, Value):
            draw.append(partial(_against_value, found, target, simulated[:, 0]))
        else:
            columns = list(dict.fromkeys(target.columns.tolist()))
            if len(columns) > 2 * _DATA_ACROSS:
                request.remark(f"Only the first of {len(columns)} measured columns are shown.")
            draw += [
                partial(_against_series, found, target, name)
                for name in columns[: 2 * _DATA_ACROSS]
            ]
    return draw


def _cautions(found: Posterior) -> list[str]:
    cautions = [finding.partition(":")[0] for finding in lack_of_fit(found)]
    if not found.has_intervals:
        cautions.append("there are no credible intervals, so the bars show only the closest runs")
    elif widening(found) > 1:
        cautions.append(
            f"the errors were widened {widening(found):,.3g} times, to spread the weight"
        )
    return [f"{caution[0].upper()}{caution[1:]}." for caution in cautions]


def _against_series(found: Posterior, target: Table, column: str, axes: Axes) -> None:
    """The curves are drawn at all of the model's rows, and not only at the measured ones."""
    sample, chosen = found.accepted, np.flatnonzero(target.columns == column)
    picked = [target.picked[k] for k in chosen]
    own = found.results.table(target.name, int(found.results.numbers[found.best]))[target.picking]
    if own.dtype.kind == "U":
        picked = [cell if isinstance(cell, str) else f"{cell:.15g}" for cell in picked]
        places = list(dict.fromkeys(picked))
    else:
        values, counts = np.unique(own[np.isfinite(own)], return_counts=True)
        values = values[counts == 1][:: math.ceil(len(values) / _MOST_CURVE_POINTS)]
        is_new = ~np.isclose(values[:, None], np.array(picked, float), 1e-6, 0).any(axis=1)
        places = sorted({*values[is_new].tolist(), *picked})
    curves = look_up(found.results, target.name, target.picking, places, [column] * len(places))
    curves = curves[sample.rows]
    is_whole = np.isfinite(curves).all(axis=0)  # or else runs that ended early would bias it
    bands = [quantiles(values, sample.weights, sample.is_weighted) for values in curves.T[is_whole]]
    x, (low, median, high) = np.array(places)[is_whole], np.transpose(bands)
    axes.fill_between(
        x, low, high, color=COLOURS[0], alpha=0.25, linewidth=0, label="90% of the model's curves"
    )
    axes.plot(x, median, color=COLOURS[0], label="their median")
    errors = target.errors[chosen] if target.errors[chosen].any() else None
    label = plain(target.measurements.source) + ("" if errors is None else ", ± standard error")
    axes.errorbar(picked, target.real[chosen], errors, fmt="ko", markersize=3.5, label=label)
    axes.set(xlabel=words(target.picking), ylabel=words(column))
    axes.set_title(f"{words(column)} of {plain(found.results.model)}", fontweight="bold")
    axes.legend()


def _against_value(found: Posterior, target: Value, values: np.ndarray, axes: Axes) -> None:
    span = np.append(values, target.real)
    is_log = span.min() > 0 and natural_scale(span) == "log"
    edges = np.histogram_bin_edges(np.log(span) if is_log else span, 40)
    bins = (np.exp(edges) if is_log else edges).tolist()
    values = values.clip(bins[0], bins[-1])  # which rounding may have moved
    axes.hist(values, bins, color="0.8", label=f"all {len(values):,} runs")
    sample = found.accepted
    if found.chi_squared is None:
        label, counts = f"the closest {len(sample.rows):,}", None
    else:
        label = "weighted by likelihood"
        counts = sample.weights * sample.effective_size / sample.weights.sum()
    axes.hist(values[sample.rows], bins, weights=counts, color=COLOURS[0], label=label)
    (value,), (error,) = target.real, target.errors
    axes.axvline(value, color="black", linestyle="--", label="the value to match")
    if error:
        axes.axvspan(
            value - error, value + error, color="black", alpha=0.15, label="its standard error"
        )
    axes.set(xlabel=words(target.name), ylabel="runs", xscale="log" if is_log else "linear")
    axes.set_title(f"{words(target.name)} of {plain(found.results.model)}", fontweight="bold")
    axes.legend()


def _against_sizes(
    found: Posterior, target: Sizes, simulated: np.ndarray, request: Request, axes: Axes
) -> None:
    def curves(counts: np.ndarray, **style: Any) -> Any:
        sizes = 2.0 ** np.arange(counts.shape[-1])
        return axes.loglog(sizes, np.where(counts > 0, counts, np.nan).T, **style)[0]

    accepted, best = simulated[found.accepted.rows], simulated[found.best]
    faint = {"color": COLOURS[0], "alpha": 0.3, "linewidth": 0.7, "marker": ".", "markersize": 2}
    lines = {
        f"the closest {len(accepted):,} of {len(found.results):,} runs": curves(accepted, **faint),
        f"a run of the best point, {best.sum():,.0f}": curves(best, color=COLOURS[1], marker="."),
        f"{request.real_sizes(target.name)[1]}, {target.real.sum():,}": curves(
            target.real, **REAL | {"color": "black"}
        ),
    }
    axes.legend(lines.values(), lines)
    axes.set(xlabel=SIZE_LABELS[target.name], ylabel=f"{target.name} in bin")
    noisy = target.name == "languages" and any(has_noise(found.results.runs)[found.accepted.rows])
    heading = f"{target.name.capitalize()} of {plain(found.results.model)}"
    axes.set_title(f"{heading}, after noise" if noisy else heading, fontweight="bold")


def _posterior(axes: Axes, found: Posterior, varied: Varied) -> None:
    positions, edges = _lay_out(axes, varied, _shown(found, varied))
    posterior, prior = (
        np.histogram(positions, edges, weights=shares)[0]
        for shares in (varied.shares(found.accepted), varied.prior)
    )
    label = "posterior" if found.has_intervals else "closest runs"
    axes.stairs(posterior, edges, fill=True, color=COLOURS[0], alpha=0.75, label=label)
    axes.stairs(prior, edges, baseline=None, **_PRIOR)
    top = max(posterior.max(), prior.max())
    interval = varied.interval(found.accepted)
    if interval and found.has_intervals:
        line = positions[list(interval)], [1.1 * top] * 3
        axes.plot(*line, "ko-", markevery=[1], label="median, 90%")
    best = varied.ranks[found.best]
    if best != IDLE:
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
    places = varied.places[varied.ranks[varied.among(found.accepted).rows]]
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
            ticks = [tick for tick in ticks if low <= tick <= high]
            if len(ticks) <= most:
                break
        if len(ticks) > 1:
            return ticks[:: math.ceil(len(ticks) / most)]
    locator = MaxNLocator(most, steps=[1, 2, 5, 10], integer=whole)
    ticks = [rounded(float(tick)) + 0.0 for tick in locator.tick_values(low, high)]
    ticks = [tick for tick in ticks if low <= tick <= high]
    return ticks[:: math.ceil(len(ticks) / most) or 1]


def _short(level: Any) -> str:
    return f"{level:.3g}" if isinstance(level, float) else plain(value_text(level))
