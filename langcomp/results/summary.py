"""The summary of a sweep's results, with a row for each point."""

from collections.abc import Collection

import numpy as np

from langcomp.config.names import match
from langcomp.messages import note, warn
from langcomp.model_api.names import STANDARD_RESULTS
from langcomp.real_data.sources import RealData
from langcomp.report import counted
from langcomp.results.quantity import Quantity
from langcomp.results.statistics import Columns, moment_columns, moments
from langcomp.results.stored import StoredRuns
from langcomp.results.table_summary import explain_ended_runs, table_statistics
from langcomp.results.waiting import (
    CENSORED_AT,
    WAITING_STATISTICS,
    censoring_result,
    is_schulze,
    waiting_times,
    waits,
)
from langcomp.store import older

_RESULTS_NAMED = 5
_FEW_EVENTS = 5  # with fewer, two errors around a lifetime miss the truth far too often


def statistics(
    results: StoredRuns, real_data: RealData, table: str | None = None, chosen: Collection[str] = ()
) -> tuple[np.ndarray, Columns]:
    """Return the row of a run of each point, and the point's statistics.

    With a `table`, summarise that in place of the results. If the user has `chosen` some columns,
    the messages on null and biased values concern only those.
    """
    if table:
        first, columns = table_statistics(results, table)
        explain_ended_runs(results, table, first, columns)
        return first, columns
    point = results.point_of_run
    _, first, runs = np.unique(point, return_index=True, return_counts=True)
    measured = {name: results[name] for name in _averaged_results(results, chosen)}
    measured |= results.distances(real_data)
    columns = {"runs": runs}
    columns |= moment_columns({name: moments(values, point) for name, values in measured.items()})
    columns |= results.data_names(real_data, len(first))
    for name in waiting_times(results):
        columns |= _waiting_columns(results, name, taken={*columns, *results.plan.model.keys})
    shown = [match(name, columns) for name in chosen] if chosen else list(columns)
    _explain(results, columns, shown)
    return first, columns


def _averaged_results(results: StoredRuns, chosen: Collection[str]) -> list[str]:
    """The time at which a run was censored is no result to average.

    It keeps its columns if they are asked for, or if the release that made the runs gave them.
    """
    if any(map(older.averaged_every_result, results.runs.other_versions)):
        return results.numeric_results
    unwanted = {censoring_result(results, name) for name in waiting_times(results)}
    unwanted -= {column.rpartition("_")[0] for column in chosen}
    return [name for name in results.numeric_results if name not in unwanted]


def _waiting_columns(results: StoredRuns, name: str, taken: Collection[str]) -> Columns:
    """A key or another result may have taken a column's name, and then keeps it."""
    columns = {}
    for statistic in WAITING_STATISTICS:
        column = f"{name}_{statistic}"
        if column in taken or column in results.numeric_results:
            warn(
                f"the summary lacks the statistic {column} of the waiting time {name}, since a key "
                "or a result of the model has taken that name."
            )
        else:
            columns[column] = Quantity.of(results, name, statistic).replicates.value
    return columns


def _explain(results: StoredRuns, columns: Columns, shown: Collection[str | None]) -> None:
    """Say which means are biased, and why values are null."""
    waiting, runs = waiting_times(results), columns["runs"]
    for name in waiting:
        _explain_waiting_time(results, name, columns, shown)
    partial = [
        name
        for name in results.measured_names
        if name not in waiting and f"{name}_mean" in shown and _is_partial(columns, name).any()
    ]
    if partial:
        _warn_of_partial_means(results, partial)
    if (runs == 1).any() and any(str(name).endswith(("_se", "_sd")) for name in shown):
        note(
            f"errors and standard deviations are null {_at(runs == 1)}, since they need two "
            "replicates or more."
        )


def _is_partial(columns: Columns, name: str) -> np.ndarray:
    """Whether each point's mean stands for some of its runs, but not for all."""
    with_value = columns[f"{name}_runs"]
    return (with_value > 0) & (with_value < columns["runs"])


def _warn_of_partial_means(results: StoredRuns, names: list[str]) -> None:
    listed = ", ".join(names[:_RESULTS_NAMED])
    if len(names) > _RESULTS_NAMED:
        listed += f" and {counted(len(names) - _RESULTS_NAMED, 'other result')}"
    text = (
        f"some runs have no value of {listed}, and the means leave them out, which may bias them. "
        f"Columns such as {names[0]}_runs count the runs that are left."
    )
    own = [
        name for name in names if name not in STANDARD_RESULTS and name in results.numeric_results
    ]
    if own and results.plan.model.source and not is_schulze(results):
        text += (
            f" If {own[0]} is a waiting time, let the model return {own[0]}{CENSORED_AT} too, and "
            f"use {own[0]}_lifetime."
        )
    warn(text)


def _explain_waiting_time(
    results: StoredRuns, name: str, columns: Columns, shown: Collection[str | None]
) -> None:
    is_partial = _is_partial(columns, name)
    if is_partial.any() and f"{name}_mean" in shown:
        warn(
            f"{name}_mean is too low {_at(is_partial)}, since it leaves out the runs that ended "
            f"before the event. Use {name}_lifetime or {name}_median, which count every run; "
            f"{name}_reached is the share of runs with the event."
        )
    if not any(f"{name}_{statistic}" in shown for statistic in WAITING_STATISTICS):
        return
    time, is_event, why_unknown = waits(results, name)
    if unknown := int(np.isnan(time).sum()):
        warn(
            f"the statistics of the waiting time {name} leave out {unknown:,} of "
            f"{counted(len(time), 'run')}, since {why_unknown}."
        )
    is_observed = np.bincount(results.point_of_run, ~np.isnan(time)) > 0
    events = np.bincount(results.point_of_run, is_event)
    has_event = events > 0
    is_rough = has_event & (events < _FEW_EVENTS) & (events < columns["runs"])
    if is_rough.any() and f"{name}_lifetime" in shown:
        warn(
            f"{name}_lifetime rests on fewer than {_FEW_EVENTS} events {_at(is_rough)}, and the "
            "true lifetime may be longer by several errors. Add replicates, or run for longer."
        )
    causes = []
    if (is_observed & ~has_event).any():
        causes.append(
            f"{name} has no lifetime and no median {_at(is_observed & ~has_event)}, where every "
            "run ended before the event"
        )
    if f"{name}_median" in shown:
        lacks_median = has_event & np.isnan(columns[f"{name}_median"])
        if lacks_median.any():
            causes.append(
                f"{name} has no median {_at(lacks_median)}, where the survival curve does not "
                "fall to 1/2"
            )
    if causes:
        note(f"{'. '.join(causes)}. Longer runs would give them.")


def _at(is_concerned: np.ndarray) -> str:
    if len(is_concerned) == 1:
        return "at this point"
    return f"at {is_concerned.sum():,} of {len(is_concerned):,} points"
