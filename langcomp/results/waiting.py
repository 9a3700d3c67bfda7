"""Which results are waiting times, and how long each run waited.

A waiting time is *censored* in a run that ended before the event. The result is then null, and all
that is known is that the time is longer than the run.
"""

from typing import NamedTuple

import numpy as np

from langcomp.results.stored import StoredRuns
from langcomp.store import older

# A summary has X_reached and so on for each waiting time X.
WAITING_STATISTICS = ("reached", "median", "lifetime", "lifetime_se")
CENSORED_AT = "_censored_at"  # the ending of the result that makes an own model's X a waiting time


class Waits(NamedTuple):
    """One waiting time, with an entry for each run."""

    time: np.ndarray  # of the event, or else of the run's end; NaN if neither is known
    is_event: np.ndarray
    why_unknown: str  # the cause of any NaN


def waiting_times(results: StoredRuns) -> list[str]:
    """Name the results that are waiting times."""
    return [
        name
        for name in results.numeric_results
        if _is_built_in(results, name) or f"{name}{CENSORED_AT}" in results.numeric_results
    ]


def censoring_result(results: StoredRuns, name: str) -> str | None:
    """Name the result that says when a waiting time was censored, if the model returns one."""
    companion = f"{name}{CENSORED_AT}"
    if companion not in results.numeric_results:
        return None
    if _is_built_in(results, name) and _is_from_rule(results, companion):
        return None
    return companion


def waits(results: StoredRuns, name: str) -> Waits:
    if companion := censoring_result(results, name):
        ends = results[companion].astype(float)
        why_unknown = f"the model returned a number for neither {name} nor {companion}"
    else:
        ends = last_iterations(results)
        why_unknown = (
            "it is not known when they ended: no time series was stored, and the rule uses the "
            "name stopped_at for a key or a result of its own"
        )
        versions = results.runs.other_versions
        if without := [it for it in versions if not older.measured_crossing_time(it)]:
            ends[np.isin(results["version"], without)] = np.nan
            why_unknown = f"the release that made them did not measure {name}"
    events = results[name].astype(float)
    is_event = np.isfinite(events)
    time = np.where(is_event, events, np.where(np.isfinite(ends), ends, np.nan))
    return Waits(time, is_event, why_unknown)


def is_schulze(results: StoredRuns) -> bool:
    """Tell whether the model is Schulze's, also with a rule, on a graph, or as a plain copy."""
    model = results.plan.model
    return "crossing_time" in model.results and "iterations" in model.keys


def last_iterations(results: StoredRuns) -> np.ndarray:
    """Return the iteration at which each Schulze run ended, or NaN where nothing tells."""
    model = results.plan.model
    if _is_built_in(results, "stopped_at"):
        stopped = results["stopped_at"].astype(float)
    elif "stopped_at" in model.results or any(key.startswith("stopped_at") for key in model.keys):
        # The user has taken that name, so a rule may have stopped the run without leaving its time.
        return _ends_of_time_series(results)
    else:
        stopped = np.full(len(results), np.nan)
    last = results.per_run("iterations").astype(float)
    if _has_built_in_stop(results):
        stops = results.per_run("stop_at_crossing").astype(bool)
        last[stops] = np.fmin(last, results["crossing_time"])[stops]
    return np.fmin(last, stopped)


def _is_built_in(results: StoredRuns, name: str) -> bool:
    """Tell whether a result is one of Schulze's waiting times, and not a rule's of that name."""
    return (
        name in ("crossing_time", "stopped_at")
        and is_schulze(results)
        and name in results.plan.model.results
        and name in results.numeric_results
        and not _is_from_rule(results, name)
    )


def _is_from_rule(results: StoredRuns, name: str) -> bool:
    """Each numeric result of a rule comes with its mean over time."""
    return f"{name}_time_mean" in results.numeric_results


def _has_built_in_stop(results: StoredRuns) -> bool:
    """A user's own key of this name would follow all the bundled keys, such as record_every."""
    keys = list(results.plan.model.keys)
    return "record_every" in keys and "stop_at_crossing" in keys[: keys.index("record_every")]


def _ends_of_time_series(results: StoredRuns) -> np.ndarray:
    ends = np.full(len(results), np.nan)
    series = results.runs.tables.get("time_series")
    if series and "iteration" in (series.dtype.names or ()):
        for runs, rows in series.windows():
            counts = series.count[runs]
            ends[runs][counts > 0] = rows["iteration"][counts.cumsum()[counts > 0] - 1]
    return ends
