"""How the rows of a stored table become curves: which column is the time, and which name curves."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from langcomp.config.names import known
from langcomp.errors import InputError
from langcomp.messages import warn
from langcomp.model_api.names import STATISTICS
from langcomp.plots.labels import plain
from langcomp.plots.request import Request, columns_of
from langcomp.plots.style import check_curve_count, error_curve, look
from langcomp.results.curves import curves_by
from langcomp.results.quantity import split_statistic
from langcomp.results.stored import StoredRuns, readable
from langcomp.results.table_summary import histogram_labels, table_statistics, time_columns

_MOST_BARS = 30  # beyond that, the errors are a band
_RUNS_COMPARED = 5


class Means(NamedTuple):
    x: np.ndarray
    y: np.ndarray
    error: np.ndarray
    loses_runs: bool  # whether its later values are from the survivors alone


def table_columns(results: StoredRuns, table: str, request: Request) -> tuple[str, str, str]:
    """Return the columns on the two axes, and the statistic of the second."""
    names = columns_of(results, table)
    if len(names) < 2:
        raise InputError(f"a curve needs two columns of numbers, and {table} has {len(names)}")
    usual = histogram_labels(names)[-1:] or time_columns(names) or names
    x = known("--x", split_statistic(request.x or usual[0], names)[0], names)
    others = ["count"] if histogram_labels(names) else [name for name in names if name != x]
    y, statistic = split_statistic(request.y or others[0], names)
    if statistic not in STATISTICS:
        raise InputError(f"--y {request.y} is for a waiting time, and not for a table's column")
    return x, known("--y", y, names), statistic


def mean_curves(
    runs: StoredRuns, table: str, x: str, y: str, statistic: str, request: Request
) -> Iterator[tuple[str, Means]]:
    """Yield the curves of one point, each with the name that its rows give it."""
    along = _row_order(runs, table, x)
    naming = naming_columns(runs, table, along)
    found = table_statistics(runs, table, labels=[*naming, along])[1]
    across = found[x if x in found else f"{x}_mean"]
    up = found[y if y in found else f"{y}_{statistic}"].astype(float)
    error = np.full(len(up), np.nan)
    if statistic == "mean":
        error = found.get(f"{y}_se", error)
    counted = found.get(f"{y}_runs", np.full(len(up), len(runs)))
    parts = list(split_rows({name: found[name] for name in naming}, len(up)))
    counts = [counted[rows] for _, rows in parts]
    loses_runs = bool(time_columns([along])) and _only_loses_runs(counts, len(runs))
    if loses_runs:
        request.remark(
            "Some runs ended early. From then on, a curve shows only the survivors, which need "
            "not be typical."
        )
    elif len(runs) > 1 and (counted == 1).sum() > 3 * (counted > 1).sum():
        warn(
            f"the runs share few values of {along}, so most points of the curve are single runs "
            "and not means; `plot series` draws each run by itself."
        )
    elif ((counted > 0) & (counted < len(runs))).any():
        request.remark("Some means are over only those runs that have a value there.")
    for name, rows in parts:
        rows = rows[~np.isnan(across[rows] + up[rows])]
        yield name, Means(across[rows], up[rows], error[rows], loses_runs)


def _only_loses_runs(counts_of_curves: list[np.ndarray], runs: int) -> bool:
    """Tell whether all the runs begin each curve, and some of them drop out on the way."""
    never_gains = all(
        counts[0] == runs and (np.diff(counts) <= 0).all() for counts in counts_of_curves
    )
    return never_gains and any(counts[-1] < runs for counts in counts_of_curves)


def draw_means(axes: Axes, curves: list[tuple[Means, dict[str, Any]]]) -> None:
    """Draw each curve in its style, with error bars, or with bands if any curve is long."""
    has_bars = all(len(means.x) <= _MOST_BARS for means, _ in curves)
    for (x, y, error, _), style in curves:
        if has_bars:
            error_curve(axes, x, y, error, **style)
            continue
        if len(x) > 1:
            style["marker"] = ""
        axes.plot(x, y, **style)
        band_x, band_y = np.r_[x, x[::-1]], np.r_[y - error, (y + error)[::-1]]
        is_known = np.isfinite(band_y)
        axes.fill(band_x[is_known], band_y[is_known], color=style["color"], alpha=0.25, linewidth=0)


class NamedLooks:
    """Sets apart the curves that a table's rows name, such as one for each language."""

    def __init__(self, points: int) -> None:
        self._points = points
        self._numbers: dict[str, int] = {}

    def of(self, name: str, source: str) -> dict[str, Any]:
        """Return a curve's changes to its point's look. `source` says where the names come from."""
        if not name:
            return {}
        number = self._numbers.setdefault(name, len(self._numbers))
        check_curve_count(self._points * len(self._numbers), [source])
        if self._points == 1:
            return look(number)
        # The colours tell the points apart, so dashes and markers must do.
        return {part: value for part, value in look(0, number).items() if part != "color"}


def _row_order(runs: StoredRuns, table: str, x: str) -> str:
    """Return the column by which rows of different runs are matched, and then joined in a curve.

    That is the first column if it acts as a time: it rises in every run, and either has the name of
    a time or has the same values in all runs. The curve may then come back to an earlier x, as in a
    hysteresis loop. Otherwise it is x itself.
    """
    ragged = runs.ragged(table)
    first = (ragged.dtype.names or ())[0]
    if first == x or ragged.dtype[first].kind == "S":
        return x
    each = [
        ragged.take(slice(k, k + 1)).read()[first] for k in range(min(len(runs), _RUNS_COMPARED))
    ]
    if not all((values[1:] > values[:-1]).all() for values in each):
        return x
    shortest = min(map(len, each))
    is_shared = all(np.array_equal(values[:shortest], each[0][:shortest]) for values in each)
    return first if is_shared or time_columns([first]) else x


def naming_columns(runs: StoredRuns, table: str, along: str) -> list[str]:
    """Return the columns that tell apart a run's rows with one value of `along`.

    These are a histogram's other labels, or the strings, such as the name of each row's language.
    """
    ragged = runs.ragged(table)
    rows = ragged.take(np.array([ragged.count.argmax()])).read()
    if len(np.unique(rows[along])) == len(rows):
        return []
    names = rows.dtype.names or ()
    strings = [name for name in names if rows.dtype[name].kind == "S"]
    return [name for name in histogram_labels(names) or strings if name != along]


def split_rows(columns: dict[str, np.ndarray], count: int) -> Iterator[tuple[str, np.ndarray]]:
    """Yield a label and the row numbers for each combination of values in the naming columns."""
    if not columns:
        yield "", np.arange(count)
        return
    cells = zip(*(readable(column).tolist() for column in columns.values()), strict=True)
    for curve in curves_by((dict(zip(columns, row, strict=True)) for row in cells), list(columns)):
        label = ", ".join(f"{name} = {value}" for name, value in curve.values.items())
        yield plain(label), np.array(curve.points)
