"""Make a run of a user's model a second time, and warn if it comes out differently.

This catches whatever else a result depends on than `p` and the seed, without a list of causes.
"""

import contextlib
import time
from pathlib import Path

from langcomp import interrupt
from langcomp.config.plan import Plan
from langcomp.messages import say, warn
from langcomp.runner.launch import Handle
from langcomp.runner.worker import REPORT_SECONDS, Batch, Report, Sample

_SHARE_OF_TIME = 0.03
_AFFORDABLE_SECONDS = 2.0  # one repeat may take this long, however short the sweep
_AFFORDABLE_ALONE = 0.5  # for a sweep's only run, since that doubles the wait
_MOST_REPEATS = 2


class RepeatCheck:
    def __init__(self, plan: Plan, folder: Path) -> None:
        self._plan, self._folder, self._began = plan, folder, time.monotonic()
        self._firsts: list[tuple[Sample, Handle]] = []  # each worker's first run
        self._later: list[Sample] = []  # the quickest of all others
        self._quickest: dict[int, float] = {}  # by point, since a first run also compiles

    def add(self, samples: list[Sample], worker: Handle) -> None:
        for sample in samples:
            point = self._plan.point_number(sample.run)
            self._quickest[point] = min(sample.seconds, self._quickest.get(point, sample.seconds))
            if sample.is_first:
                self._firsts.append((sample, worker))
            elif not self._later or sample.seconds < self._later[0].seconds:
                self._later = [sample]

    def make_on(self, worker: Handle) -> None:
        """Repeat what is affordable. Another worker's first run reveals the most."""
        self._firsts.sort(key=lambda first: (first[1] is worker, first[0].run))
        samples = [sample for sample, _ in self._firsts] + self._later
        spare, made = _SHARE_OF_TIME * (time.monotonic() - self._began), 0
        affordable = _AFFORDABLE_SECONDS if len(samples) > 1 else _AFFORDABLE_ALONE
        for sample in samples:
            seconds = self._quickest[self._plan.point_number(sample.run)]
            if made == _MOST_REPEATS or interrupt.is_pending():
                return
            if seconds <= (spare if made else max(spare, affordable)):
                spare, made = spare - seconds, made + 1
                if difference := _difference(sample, self._repeat(sample.run, worker)):
                    self._warn(sample.run, difference)
                    return
        if samples and not made:
            say("No run was short enough to be made twice, as a check on the model.")

    def _repeat(self, run: int, worker: Handle) -> Report | None:
        """Return the report on a run, or None if a signal or the worker's death came first."""
        connection = worker.host.connection
        worker.begin([run], 0)
        worker.send(Batch.of(self._plan, [run], set(), 1, self._folder))
        ended = None
        with contextlib.suppress(EOFError, OSError):
            while worker.runs and not interrupt.is_pending():
                report = connection.recv() if connection.poll(REPORT_SECONDS) else None
                if isinstance(report, Report):
                    ended = report if report.failures else ended
                    if report.last:
                        worker.runs.clear()
        return ended

    def _warn(self, run: int, difference: str) -> None:
        warn(
            f"{self._plan.describe(run)} was made a second time and {difference}, so the "
            "model depends on more than p and the seed, and its results cannot be repeated. The "
            "usual causes are a global or class variable that a run changes, a generator other "
            "than rng (such as default_rng() or one inside prange), a set of objects, and the "
            "clock."
        )


def _difference(first: Sample, again: Report | None) -> str:
    if not again:
        return ""
    if failure := again.failures[0]:
        return "" if failure.lacked_memory else f"failed ({failure})"
    differing = sorted(dict(first.digests.items() ^ again.samples[0].digests.items()))
    return f"gave another {', '.join(differing[:5])}" if differing else ""
