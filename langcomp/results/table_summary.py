"""The summary of a stored table, with a row for each point and each value of its first column."""

import itertools
from collections.abc import Sequence

import numpy as np

from langcomp.errors import InputError
from langcomp.messages import warn, without_repeats
from langcomp.results.statistics import Columns, moment_columns, moments
from langcomp.results.stored import StoredRuns
from langcomp.results.waiting import is_schulze, last_iterations

TIMES = ("iteration", "step", "time", "t", "generation", "year", "index")

_BINS = ("size_from", "set_bits")  # of a histogram, whose counts stop at a run's last filled bin
_ROWS_AT_ONCE = 2**21


def time_columns(names: Sequence[str]) -> list[str]:
    return [name for time in TIMES for name in names if name.lower().removesuffix("s") == time]


def histogram_labels(names: Sequence[str]) -> list[str]:
    """Return the columns that name a bin, if these are the columns of a histogram."""
    if len(names) > 1 and names[-2] in _BINS and names[-1] == "count":
        return list(names[:-1])
    return []


def table_statistics(
    results: StoredRuns, name: str, columns: Sequence[str] = (), labels: Sequence[str] = ()
) -> tuple[np.ndarray, Columns]:
    """Summarise a table as if it had only these `columns`, in this order.

    The summary has a row for each point and each value of the columns `labels`, by default of the
    first. Returns, for each of those rows, the row of a run of its point, and then the summary.
    """
    ragged, point = results.ragged(name), results.point_of_run
    has_snapshots = name.startswith("snapshot_") and is_schulze(results)
    ends = snapshot_ends(results, name) if has_snapshots else None
    # Some whole points at a time, since a table may be larger than the memory.
    before = (np.cumsum(ragged.count) - ragged.count)[np.searchsorted(point, point)]
    starts = np.unique(before // _ROWS_AT_ONCE, return_index=True)[1].tolist() or [0]
    firsts, parts = [], []
    with without_repeats():
        for start, stop in itertools.pairwise([*starts, len(results)]):
            runs = slice(start, stop)
            some = ragged.take(runs)
            rows = some.read()[list(columns)] if columns else some.read()
            its_ends = None if ends is None else ends[runs]
            first, part = _summarise(point[runs], some.count, rows, labels, its_ends)
            firsts.append(start + first)
            parts.append(part)
    clashing = parts[0].keys() & results.plan.model.keys
    if clashing:
        raise InputError(f"the key {min(clashing)} clashes with a statistic of the table {name}")
    return np.hstack(firsts), {
        column: np.hstack([part[column] for part in parts]) for column in parts[0]
    }


def snapshot_ends(results: StoredRuns, name: str) -> np.ndarray:
    """Return the last iteration at which each run could take a snapshot for this table.

    A run without people has no rows in a snapshot, and neither has one that ended before it.
    """
    if not is_schulze(results):
        return np.full(len(results), np.inf)
    ends, ragged = last_iterations(results), results.ragged(name)
    if np.isnan(ends).any():
        rows = results.table(name)
        latest = np.full(len(results), -1.0)
        np.maximum.at(latest, np.repeat(np.arange(len(results)), ragged.count), rows["iteration"])
        ends = np.where(np.isnan(ends), latest, ends)
    return ends


def explain_ended_runs(results: StoredRuns, name: str, first: np.ndarray, summary: Columns) -> None:
    """Warn if the summary of a table over time loses runs on the way."""
    label = next(iter(summary))
    counts = [column for column in summary if column.endswith("_runs")]
    if not (time_columns([label]) and counts):
        return
    runs = np.bincount(results.point_of_run)[results.point_of_run[first]]
    if (np.max([summary[column] for column in counts], axis=0) < runs).any():
        warn(
            f"not every run has a row of {name} at every {label}, as when some end early. A mean "
            f"is then over only the runs that got there, which {counts[0]} counts."
        )


def _summarise(
    point: np.ndarray,
    counts: np.ndarray,
    rows: np.ndarray,
    labels: Sequence[str],
    ends: np.ndarray | None,
) -> tuple[np.ndarray, Columns]:
    """Summarise the `rows` of some runs. Each run has a point, a count of rows, and maybe an end.

    A run's rows with the same labels are averaged first, since only runs are independent. In a
    histogram, a bin that a run lacks counts as 0, unless the run had ended by that iteration.
    """
    names = rows.dtype.names or ()
    labels = labels or histogram_labels(names) or names[:1]
    is_histogram = set(labels) == set(histogram_labels(names))
    run = np.repeat(np.arange(len(point)), counts)
    time = labels[-1]
    if time_columns([time]) and rows.dtype[time].kind in "iuf" and not is_histogram:
        is_kept = _is_recorded_time(point, run, rows[time].astype(float))
        run, rows = run[is_kept], rows[is_kept]
    # A group becomes a row of the summary. A cell holds one run's rows in one group.
    group = point[run]
    for name in labels:
        first, group = _subdivided(group, np.unique(rows[name], return_inverse=True)[1])
    first_of_cell, cell = _subdivided(group, run)
    group, point_of_group = group[first_of_cell], point[run[first]]
    zeros: np.ndarray | int = 0
    if is_histogram:
        if ends is None and time_columns(labels[:1]) and rows.dtype[labels[0]].kind in "iuf":
            _warn_if_runs_may_have_ended(point, run, rows[labels[0]], labels[0])
        if ends is None or "iteration" not in names:
            ends, times = np.zeros(len(point)), np.zeros(len(first))
        else:
            times = rows["iteration"][first]
        zeros = np.maximum(
            _runs_reaching(point, ends, point_of_group, times) - np.bincount(group), 0
        )
    found = {
        name: moments(moments(rows[name].astype(float), cell).mean, group, zeros)
        for name in names
        if name not in labels and rows.dtype[name].kind in "biuf"
    }
    if len(first_of_cell) < len(rows) and found:
        warn(f"a run has several rows for one {' and '.join(labels)}, and they are averaged.")
    first_run = np.searchsorted(point, point_of_group)
    return first_run, {name: rows[name][first] for name in labels} | moment_columns(found)


def _warn_if_runs_may_have_ended(
    point: np.ndarray, run: np.ndarray, time: np.ndarray, name: str
) -> None:
    """In an own model's histograms over time, a run that has ended looks like an empty one."""
    latest = np.full(len(point), -np.inf)
    np.fmax.at(latest, run, time)
    if (latest != latest[np.searchsorted(point, point)]).any():
        warn(
            f"some runs have no rows from a certain {name} on, and count as empty histograms "
            "there. If those runs had ended, the means at later times are too low."
        )


def _is_recorded_time(point: np.ndarray, run: np.ndarray, time: np.ndarray) -> np.ndarray:
    """Tell for each row whether it lies at one of the times that all runs of its point record.

    A run that stops early adds a row at its own last moment. No other run has a row there, so the
    mean would be that one run, and a curve of means would look like a saw.

    A time is surely a recorded one if some run has a row there and goes on. The latest time of a
    point counts too, if all of its runs or at least two got there, or if it comes after a whole
    step. If a point's runs do not share their earlier times, all of its rows are kept.
    """
    ends = np.full(len(point), -np.inf)
    np.fmax.at(ends, run, time)
    if np.isnan(time).any() or (ends == ends[np.searchsorted(point, point)]).all():
        return np.ones(len(run), bool)
    # A moment is one time at one point. Moments are sorted by point, and then by time.
    first, moment = _subdivided(point[run], np.unique(time, return_inverse=True)[1])
    its_point, its_time = point[run[first]], time[first]
    present = np.bincount(moment[_subdivided(moment, run)[0]])
    is_shared = present == _runs_reaching(point, ends, its_point, its_time)
    is_passed = np.bincount(moment, time < ends[run]) > 0
    is_latest = np.append(its_point[1:] != its_point[:-1], True)

    candidates = np.flatnonzero(is_passed | is_latest)
    steps = np.diff(its_time[candidates], prepend=np.nan)
    steps[np.diff(its_point[candidates], prepend=-1) != 0] = np.nan  # at each point's first time
    follows_whole_step = np.zeros(len(first), bool)
    follows_whole_step[candidates[1:]] = steps[1:] >= steps[:-1] * (1 - 1e-6)

    has_company = present >= np.minimum(2, np.bincount(point)[its_point])
    is_recorded = is_passed | (is_latest & (has_company | follows_whole_step))
    has_common_times = np.isin(its_point, its_point[is_passed])
    has_common_times &= ~np.isin(its_point, its_point[is_passed & ~is_shared])
    return (is_recorded | ~has_common_times)[moment]


def _runs_reaching(
    point: np.ndarray, ends: np.ndarray, at_points: np.ndarray, times: np.ndarray
) -> np.ndarray:
    """Count, for each of `at_points` and its time, the point's runs that end then or later."""
    levels, ranks = np.unique(np.append(ends, times), return_inverse=True)
    ordered = np.sort(point * len(levels) + ranks[: len(ends)])
    too_early = np.searchsorted(ordered, at_points * len(levels) + ranks[len(ends) :])
    return np.searchsorted(point, at_points, "right") - too_early


def _subdivided(group: np.ndarray, rank: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Split each group by rank. Return each new group's first row, and each row's new group."""
    combined = group * (rank.max(initial=0) + 1) + rank
    _, first, finer = np.unique(combined, return_index=True, return_inverse=True)
    return first, finer
