"""The accepted runs against the data, and each parameter's posterior."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from langcomp.config.names import known
from langcomp.fitting.arguments import targets_of
from langcomp.fitting.band import Band, band_of_column, band_of_sizes
from langcomp.fitting.diagnostics import edges_reached, lack_of_fit, unconstrained
from langcomp.fitting.posterior import Posterior, fit_sweep
from langcomp.fitting.targets import Sizes, Table, Value
from langcomp.fitting.varied import IDLE, Varied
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

_ACROSS, _DATA_ACROSS = 4, 3
_MOST_COLUMNS = 6  # of one table
_NARROW_INCHES = 5  # a narrower picture has no room for the posteriors
_BARS = 12
_PRIOR: dict[str, Any] = {"color": "0.35", "linestyle": ":", "label": "prior"}


Panel = Callable[[Axes], None]


def fit(results: StoredRuns, request: Request) -> Figure:
    """A fit hands over its posterior as `to`, so that the picture agrees with its files."""
    found = request.to
    if not isinstance(found, Posterior):
        to = request.to or results.plan.fitted_to.get("to")
        found = fit_sweep(results, targets_of(to, request.real_data))
    is_narrow = bool(request.size and request.size[0] < _NARROW_INCHES)
    # These options are about one pair of axes, and each posterior has another.
    axis_options = request.y, request.xlabel, request.ylabel, request.xscale, request.yscale
    is_alone = is_narrow or any(option is not None for option in axis_options)
    comparisons = _comparisons(found, request, names_files=not is_alone)
    for caution in _cautions(found):
        request.remark(caution)
    if is_alone:
        return _comparisons_alone(comparisons, is_narrow)
    return _with_posteriors(comparisons, found)


def _comparisons_alone(comparisons: list[Panel], is_narrow: bool) -> Figure:
    rows = len(comparisons) if is_narrow else math.ceil(len(comparisons) / _DATA_ACROSS)
    across = math.ceil(len(comparisons) / rows)
    figure = Picture(figsize=(2 + 4 * across, 1 + 3.2 * rows), layout="constrained")
    for place, compare in enumerate(comparisons, 1):
        compare(figure.add_subplot(rows, across, place))
    return figure


def _with_posteriors(comparisons: list[Panel], found: Posterior) -> Figure:
    rows = math.ceil(len(found.varied) / _ACROSS)
    across = math.ceil(len(found.varied) / rows)
    data_rows = math.ceil(len(comparisons) / _DATA_ACROSS)
    figure = Picture(figsize=(8.5, 1 + 3.2 * data_rows + 1.9 * rows), layout="constrained")
    grid = figure.add_gridspec(2, height_ratios=(3.6 * data_rows, 2.1 * rows))
    above = grid[0].subgridspec(data_rows, math.ceil(len(comparisons) / data_rows))
    below = grid[1].subgridspec(rows, across)
    for k, compare in enumerate(comparisons):
        compare(figure.add_subplot(above[k]))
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


def _comparisons(found: Posterior, request: Request, names_files: bool) -> list[Panel]:
    """Return a function for each panel that sets the runs against the data.

    A legend calls measurements by their file's name if `names_files`, which a journal's does not.
    """
    panels: list[tuple[str, Panel]] = []
    for target, simulated in zip(found.targets, found.simulated, strict=True):
        if isinstance(target, Sizes):
            panels.append((target.name, partial(_against_sizes, found, target, simulated, request)))
        elif isinstance(target, Value):
            panels.append((target.name, partial(_against_value, found, target, simulated[:, 0])))
        else:
            columns = target.measured_names
            if len(columns) > _MOST_COLUMNS and not request.y:
                request.remark(f"Only the first of {len(columns)} measured columns are shown.")
                columns = columns[:_MOST_COLUMNS]
            label = plain(target.census.source) if names_files else "data"
            for name in columns:
                panels.append((name, partial(_against_series, found, target, name, label)))
    if not request.y:
        return [panel for _, panel in panels]
    chosen = known("--y", request.y, dict(panels))
    return [panel for name, panel in panels if name == chosen]


def _cautions(found: Posterior) -> list[str]:
    cautions = [finding.partition(":")[0] for finding in lack_of_fit(found)]
    if not found.has_intervals:
        cautions.append("there are no credible intervals, so this shows only the closest runs")
    elif found.is_tempered:
        cautions.append(
            f"the fit is tempered, as if the errors were {found.widening:,.3g} times as large"
        )
    if found.has_intervals and found.caveat == "too narrow":
        cautions.append("the self-check finds the intervals too narrow")
    if found.biasing:
        cautions.append("the fit may be biased, since it leaves out runs that might fit")
    return [f"{caution[0].upper()}{caution[1:]}." for caution in cautions]


def _shade(axes: Axes, band: Band, label: str) -> list[Any]:
    """Shade the band if it has ends, and return what a legend must show for it."""
    if np.isnan(band.low).all():
        return []
    style: dict[str, Any] = {"color": COLOURS[0], "alpha": 0.25, "linewidth": 0, "label": label}
    return [axes.fill_between(band.at, band.low, band.high, **style)]


def _against_series(found: Posterior, target: Table, column: str, label: str, axes: Axes) -> None:
    band, chosen = band_of_column(found, target, column), np.flatnonzero(target.columns == column)
    picked = [target.picked[k] for k in chosen]
    if band.at.dtype.kind == "U":
        picked = [cell if isinstance(cell, str) else f"{cell:.15g}" for cell in picked]
    has_band = _shade(axes, band, "90% band")
    median = "median of the model" if has_band else "median of the closest runs"
    axes.plot(band.at, band.median, color=COLOURS[0], label=median)
    errors = None
    if column in target.with_model_error:
        each_run = target.total_errors(found.results.take(found.accepted.rows))[:, chosen]
        errors = np.average(each_run, axis=0, weights=found.accepted.weights)
        label += " ± fitted error"
    elif target.errors[chosen].any():
        errors = target.errors[chosen]
        label += " ± standard error"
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
    if not found.likelihood:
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
    for shade in _shade(
        axes, band_of_sizes(found, target, simulated), "90% band of the closest runs"
    ):
        lines[shade.get_label()] = shade
    axes.legend(lines.values(), lines)
    axes.set(xlabel=SIZE_LABELS[target.name], ylabel=f"{target.name} in bin")
    noisy = target.name == "languages" and any(has_noise(found.results.runs)[found.accepted.rows])
    heading = f"{target.name.capitalize()} of {plain(found.results.model)}"
    axes.set_title(f"{heading}, after noise" if noisy else heading, fontweight="bold")


def _posterior(axes: Axes, found: Posterior, varied: Varied) -> None:
    """Draw one key's histogram with its prior, its interval and its best value."""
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
    if found.unmatched:  # the closest runs are the least noisy, whatever the ranges are
        return
    if edges_reached(varied, found.accepted):
        axes.set_title("at the edge of its prior range", color=WARNING, fontsize=8)
    elif unconstrained(varied, found.accepted):
        axes.set_title("not constrained", color=WARNING, fontsize=8)


def _shown(found: Posterior, varied: Varied) -> slice:
    """Choose the levels to draw. A later round zooms in, or its posterior would be one bar."""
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
    """Return two to four round numbers between the ends, and at most three if they are long."""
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
