"""The band that holds 90% of the posterior's curves, which is also the model's forecast."""

from typing import Any, NamedTuple

import numpy as np

from langcomp.errors import InputError
from langcomp.fitting.posterior import Posterior
from langcomp.fitting.rejection import quantiles
from langcomp.fitting.targets import Sizes, Table
from langcomp.results.distance import has_noise
from langcomp.results.lookup import look_up

# Runs that end early are seldom typical. So a row has no band if the runs without it carry more
# than this share of the weight.
_MOST_MISSING = 0.01


class Band(NamedTuple):
    """One column of a table. Its ends are NaN if the fit has no credible intervals."""

    table: str
    column: str
    at: np.ndarray  # for each row, the value that picks it, such as the year
    median: np.ndarray
    low: np.ndarray
    high: np.ndarray
    rows_left_out: int = 0  # since too many runs lack them


def bands_of(fit: Posterior) -> list[Band]:
    """Return a band for each fitted column of a table, and for each kind of fitted sizes."""
    bands = []
    for target, simulated in zip(fit.targets, fit.simulated, strict=True):
        if isinstance(target, Sizes):
            bands.append(band_of_sizes(fit, target, simulated))
        elif isinstance(target, Table):
            bands += [band_of_column(fit, target, name) for name in target.measured_names]
    return bands


def band_of_sizes(fit: Posterior, target: Sizes, simulated: np.ndarray) -> Band:
    table = "family_sizes"
    if target.name == "languages":
        is_noisy = has_noise(fit.results.runs)[fit.accepted.rows].any()
        table = "noisy_language_sizes" if is_noisy else "language_sizes"
    counts = simulated[fit.accepted.rows]
    bins = np.flatnonzero(counts.any(axis=0))[-1] + 1
    return _band(fit, table, "count", 2.0 ** np.arange(bins), counts[:, :bins], fit.has_intervals)


def band_of_column(fit: Posterior, target: Table, column: str) -> Band:
    """The band covers all of the model's rows, and not only the measured ones."""
    runs = fit.results.take(fit.accepted.rows)

    def curves_at(places: list[Any]) -> np.ndarray:
        return look_up(runs, target.name, target.picking, places, [column] * len(places))

    measured, places = _places(fit, target)
    try:
        curves = curves_at(places)
    except InputError:  # some run has several rows for one of the other places
        places, curves = measured, curves_at(measured)
    has_ends = fit.has_intervals and target not in fit.deterministic
    return _band(fit, target.name, column, np.array(places), curves, has_ends)


def _places(fit: Posterior, target: Table) -> tuple[list[Any], list[Any]]:
    """Return the measured places, and those together with the longest accepted run's own."""
    rows = fit.accepted.rows
    longest = rows[fit.results.ragged(target.name).count[rows].argmax()]
    own = fit.results.table(target.name, int(fit.results.numbers[longest]))[target.picking]
    if own.dtype.kind == "U":
        names = [cell if isinstance(cell, str) else f"{cell:.15g}" for cell in target.picked]
        return list(dict.fromkeys(names)), list(dict.fromkeys([*names, *own.tolist()]))
    measured = np.unique(np.array(target.picked, float))
    values, counts = np.unique(own[np.isfinite(own)], return_counts=True)
    values = values[counts == 1].astype(float)
    # A time that was added up from steps of 0.1 is off in its last digits.
    nearest = measured[np.searchsorted((measured[1:] + measured[:-1]) / 2, values)]
    precision = 2e-7 if own.dtype == np.float32 else 1e-10
    is_new = ~np.isclose(values, nearest, precision, 1e-13 * np.abs(measured).max())
    return measured.tolist(), np.union1d(measured, values[is_new]).tolist()


def _band(
    fit: Posterior, table: str, column: str, at: np.ndarray, curves: np.ndarray, has_ends: bool
) -> Band:
    """`curves` has a row for each accepted run, and a column for each value of `at`."""
    weights, is_known = fit.accepted.weights, ~np.isnan(curves)
    is_kept = weights @ ~is_known <= _MOST_MISSING * weights.sum()
    found = [
        quantiles(values[known], weights[known], fit.accepted.is_weighted)
        for values, known in zip(curves.T[is_kept], is_known.T[is_kept], strict=True)
    ]
    low, median, high = np.array(found, float).T
    if not has_ends:
        low = high = np.full(len(median), np.nan)
    return Band(table, column, at[is_kept], median, low, high, int((~is_kept).sum()))
