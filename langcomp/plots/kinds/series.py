"""Single runs over time. `sweep --table` draws their means, which blur sudden changes."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from langcomp.config.names import known
from langcomp.errors import InputError
from langcomp.messages import note, warn
from langcomp.plots.labels import add_title, joined, words
from langcomp.plots.request import Request, columns_of, require, runs_with
from langcomp.plots.style import each_point, finish, look, panels
from langcomp.plots.table_curves import NamedLooks, naming_columns, split_rows
from langcomp.report import counted
from langcomp.results.stored import StoredRuns
from langcomp.results.table_summary import time_columns

_STANDARD = "time_series"
_LABELS = {"largest_fraction": "share of the largest language", "languages": "languages alive"}
_IDENTIFIERS = ("leader",)  # columns whose numbers only name something
_MOST_PANELS = 4
_MOST_RUNS = 100  # of a single point, unless more are asked for
_MOST_NAMED_RUNS = 7
_MOST_MARKERS = 30


class Series(NamedTuple):
    table: str = _STANDARD
    time: str = "iteration"


def series(results: StoredRuns, request: Request) -> Figure:
    table = _table(results, request)
    files = runs_with(table, [results, *request.others], request)
    time, columns = _columns(files, table, request)
    alone = sum(len(file.points) for file in files) == 1
    most = request.replicates or (_MOST_RUNS if alone else 1)
    shown = [_first_runs(file, most) for file in files]
    if not request.replicates and sum(map(len, shown)) < sum(map(len, files)):
        first = "run" if most == 1 else f"{most} runs"
        note(f"this shows the first {first} of each point; --replicates all shows every run.")
    figure, rows = panels(len(columns), sharex=True)
    figure.set_figheight(min(figure.get_figheight(), 2.5 + 2 * len(rows)))
    for axes, column in zip(rows, columns, strict=True):
        _draw(axes, shown, Series(table, time), column, request)
        axes.set_ylabel(_LABELS.get(column, words(column)))
    runs = max(len(runs) for file in shown for _, runs in file.by_point())
    heading = f"Time series, {'one run' if runs == 1 else counted(runs, 'run')}"
    if not alone:
        heading += " each"
    add_title(rows[0], heading, shown[0], bars=False, others=shown[1:])
    finish(rows[0], "", rows[0].get_ylabel())
    rows[-1].set_xlabel(words(time))
    return figure


def fraction_panel(axes: Axes, heading: str, results: StoredRuns, request: Request) -> None:
    """The largest language's share in the first run of each point."""
    shown = _first_runs(runs_with(_STANDARD, [results], request)[0], 1)
    _draw(axes, [shown], Series(), "largest_fraction", request)
    add_title(axes, f"{heading}, one run each", shown, bars=False)
    finish(axes, "iteration", _LABELS["largest_fraction"])


def _table(results: StoredRuns, request: Request) -> str:
    """The table that was named, or the standard one, or else one that has a column of times."""
    if request.table:
        return known("--table", request.table.replace("-", "_"), results.table_names)
    if _STANDARD in results.table_names:
        return _STANDARD
    names = [name for name in results.table_names if not name.startswith(("snapshot_", "frames"))]
    owners = {column: name for name in names[::-1] for column in columns_of(results, name)}
    if times := time_columns(list(owners)):
        note(f"this shows the table {owners[times[0]]}; --table chooses another.")
        return owners[times[0]]
    try:
        require(results, _STANDARD)
    except InputError as error:
        raise InputError(f"{error} --table NAME draws another table.") from None
    return _STANDARD


def _columns(files: Sequence[StoredRuns], table: str, request: Request) -> tuple[str, list[str]]:
    """The column of times, and those to draw against it."""
    each = [columns_of(file, table) for file in files]
    shared = [name for name in each[0] if all(name in other for other in each)]
    if len(shared) < 2:
        raise InputError(f"a series needs two columns of numbers, and {table} has {len(shared)}")
    times = time_columns(shared)
    time = known("--x", request.x, shared) if request.x else [*times, *shared][0]
    if request.y:
        return time, [known("--y", request.y, shared)]
    rest = [name for name in shared if name != time]
    rest = [name for name in rest if name not in (*_IDENTIFIERS, *times[:1])] or rest
    if left_out := rest[_MOST_PANELS:]:
        note(f"this leaves out {', '.join(left_out)}; --y chooses a column.")
    return time, rest[:_MOST_PANELS]


def _first_runs(results: StoredRuns, most: float) -> StoredRuns:
    point = results.point_of_run
    return results.take(np.arange(len(results)) - np.searchsorted(point, point) < most)


def _draw(
    axes: Axes, files: Sequence[StoredRuns], series: Series, column: str, request: Request
) -> None:
    """A point's runs share its colour. The few runs of a single point get one each."""
    points, steps = list(each_point(*files)), set()
    named_looks = NamedLooks(len(points))
    for runs, style in points:
        naming = naming_columns(runs, series.table, series.time)
        runs_differ = len(points) == 1 and 1 < len(runs) <= _MOST_NAMED_RUNS and not naming
        style["alpha"] = 1 if runs_differ else max(0.25, len(runs) ** -0.3)
        for k, run in enumerate(runs.numbers):
            rows = runs.table(series.table, run)
            for name, part in split_rows({name: rows[name] for name in naming}, len(rows)):
                own = style | {"label": None if k else joined(style["label"], name)}
                if runs_differ:
                    own |= look(k) | {"label": f"run {run}"}
                else:
                    own |= named_looks.of(name, ", ".join(naming))
                _draw_run(axes, rows[part], series.time, column, own)
            if series == Series() and len(rows) > 1:
                steps.add(int(rows["iteration"][1] - rows["iteration"][0]))
    if max(steps, default=1) > 1:
        every = " or ".join(f"{step:,}" for step in sorted(steps)[:3])
        if len(steps) > 3:
            every += " or more"
        request.remark(f"The series were stored every {every} iterations.")
    if rows[series.time].dtype.kind in "iu":
        axes.locator_params("x", integer=True, steps=[1, 2, 5, 10], nbins=6)
    if column == "largest_fraction" and 0 <= axes.dataLim.y0 <= axes.dataLim.y1 <= 1:
        axes.set_ylim(0, 1.02)


def _draw_run(axes: Axes, rows: np.ndarray, time: str, column: str, style: dict[str, Any]) -> None:
    """Draw one run. If it has a value only now and then, the line joins those values."""
    if time_columns([time]) and len(np.unique(rows[time])) < len(rows):
        warn(
            f"a run has several rows for one {time}, which are joined in one curve; a column of "
            "strings that names them would give each its own."
        )
    filled = rows[~np.isnan(rows[column].astype(float))]
    if len(filled) > _MOST_MARKERS:
        style["marker"] = ""
    axes.plot(filled[time], filled[column], linewidth=0.8, markersize=2.5, **style)
