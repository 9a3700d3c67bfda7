"""Forecast the time that is left from the runs that have ended, where costs cannot tell it."""

import numpy as np

from langcomp.config.plan import Plan
from langcomp.runner.schedule import Schedule


class Stopwatch:
    """Takes each point's remaining runs to last as long as its earlier ones did on average.

    One point says nothing about another, which may be a thousand times larger. So there is no
    forecast until every point has been timed.
    """

    def __init__(self, plan: Plan, schedule: Schedule) -> None:
        self._plan, self._workers = plan, schedule.workers
        self._waiting = np.bincount(plan.point_number(schedule.runs), minlength=len(plan.points))
        self._timed, self._seconds = np.zeros((2, len(plan.points)))
        self._untimed_points = np.count_nonzero(self._waiting)

    def add(self, runs: list[int], seconds: list[float]) -> None:
        points = self._plan.point_number(np.array(runs, int))
        self._untimed_points -= np.count_nonzero(self._timed[np.unique(points)] == 0)
        np.subtract.at(self._waiting, points, 1)
        np.add.at(self._timed, points, 1)
        np.add.at(self._seconds, points, seconds)

    def seconds_left(self, under_way: dict[int, float]) -> float | None:
        """`under_way` has the seconds that each unfinished run has taken so far."""
        if self._untimed_points:
            return None
        means = self._seconds / np.maximum(1, self._timed)
        usual = means[self._plan.point_number(np.array(list(under_way), int))]
        # A run that is overdue is expected to be late by as much again.
        rests = abs(usual - list(under_way.values()))
        work = (means * self._waiting).sum() - usual.sum() + rests.sum()
        return float(max(work / self._workers, rests.max(initial=0)))
