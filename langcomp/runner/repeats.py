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
from langcomp.runner.worker import REPORT_SECONDS, Batch, Report, RunDigest

_SHARE_OF_TIME = 0.03
_AFFORDABLE_SECONDS = 2.0  # one repeat may take this long, however short the sweep
_AFFORDABLE_ALONE = 0.5  # for a sweep's only run, since that doubles the wait
_MOST_REPEATS = 2


class RepeatCheck:
    def __init__(self, plan: Plan, folder: Path) -> None:
        self._plan, self._folder, self._began = plan, folder, time.monotonic()
        self._firsts: list[tuple[RunDigest, Handle]] = []  # each worker's first run
        self._later: list[RunDigest] = []  # the quickest of all others
        self._quickest: dict[int, float] = {}  # each point's shortest time; a first run compiles

    def add(self, run_digests: list[RunDigest], worker: Handle) -> None:
        for run_digest in run_digests:
            point = self._plan.point_number(run_digest.run)
            self._quickest[point] = min(
                run_digest.seconds, self._quickest.get(point, run_digest.seconds)
            )
            if run_digest.is_first:
                self._firsts.append((run_digest, worker))
            elif not self._later or run_digest.seconds < self._later[0].seconds:
                self._later = [run_digest]

    def make_on(self, worker: Handle) -> None:
        """Let this worker repeat a run or two, if that takes little time.

        Another worker's first run is the best test. It was made in a fresh process, and is now
        made in one whose global variables other runs may have changed.
        """
        self._firsts.sort(key=lambda first: (first[1] is worker, first[0].run))
        run_digests = [run_digest for run_digest, _ in self._firsts] + self._later
        spare, made = _SHARE_OF_TIME * (time.monotonic() - self._began), 0
        affordable = _AFFORDABLE_SECONDS if len(run_digests) > 1 else _AFFORDABLE_ALONE
        for run_digest in run_digests:
            seconds = self._quickest[self._plan.point_number(run_digest.run)]
            if made == _MOST_REPEATS or interrupt.is_pending():
                return
            if seconds <= (spare if made else max(spare, affordable)):
                spare, made = spare - seconds, made + 1
                if difference := _difference(run_digest, self._repeat(run_digest.run, worker)):
                    self._warn(run_digest.run, difference)
                    return
        if run_digests and not made:
            say("Skipped the check that a run gives the same result twice: the runs take too long.")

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


def _difference(first: RunDigest, again: Report | None) -> str:
    if not again:
        return ""
    if failure := again.failures[0]:
        return "" if failure.lacked_memory else f"failed ({failure})"
    differing = sorted(dict(first.digests.items() ^ again.run_digests[0].digests.items()))
    return f"gave another {', '.join(differing[:5])}" if differing else ""
