"""Hand runs to workers, each as soon as a core and its memory are free."""

import errno
import itertools
import signal
import time
from collections import deque
from multiprocessing.connection import wait
from pathlib import Path

import numpy as np

from langcomp.config.plan import Plan
from langcomp.messages import say, tell, warn
from langcomp.report import memory_text
from langcomp.runner.assignment import Assignment
from langcomp.runner.launch import Process, Thread
from langcomp.runner.memory import MemoryWatch
from langcomp.runner.outcomes import Outcomes
from langcomp.runner.schedule import WORKER_MEMORY, Schedule, most_threads
from langcomp.runner.worker import HALT, REPORT_SECONDS, Batch, Report
from langcomp.store.failures import OUT_OF_MEMORY, Failure

_BATCH_SECONDS, _LARGEST_BATCH = 0.25, 1000
_IDLE_SECONDS = 1.0  # then a worker's memory is worth more than its start-up


class Pool:
    def __init__(self, plan: Plan, schedule: Schedule, outcomes: Outcomes, folder: Path) -> None:
        self._plan, self._schedule, self._outcomes = plan, schedule, outcomes
        self._folder = folder
        self._waiting = deque(schedule.runs.tolist())
        self._simulation = plan.simulation_of(np.arange(len(plan)))
        self._pace = 1.0  # real seconds for each estimated one, in the last batch
        self._suspects: set[int] = set()  # runs whose worker died; each now gets a batch to itself
        self._jobs: list[Assignment] = []
        self._most_workers = schedule.workers
        self._watch, self._look_at = MemoryWatch(schedule.isolated), 0.0
        self._outgrown: dict[int, float] = {}  # by point, where a run took more than its estimate

    @property
    def busy(self) -> list[Assignment]:
        return [job for job in self._jobs if job.runs]

    def dispatch(self) -> bool:
        """Give work to the idle workers, and return whether any work is left."""
        if (now := time.monotonic()) >= self._look_at:
            self._look_at = now + REPORT_SECONDS
            self._watch_memory()
        started = list(iter(self._assign, None))
        grown = self._share_spare_cores()
        for job in started:
            resumed = self._outcomes.checkpointed
            job.send(Batch.of(self._plan, job.runs, resumed, job.threads, self._folder))
        for job in grown.difference(started):
            job.send(job.threads)
        return bool(self.busy)

    def listen(self) -> None:
        jobs = {job.worker.connection: job for job in self._jobs}
        for ready in wait(list(jobs), REPORT_SECONDS):
            job = jobs[ready]  # type: ignore[index]
            try:
                message = job.worker.connection.recv()
            except (EOFError, OSError):
                self._reap_worker(job)
                continue
            if isinstance(message, Report):
                self._take(job, message)
            else:
                tell(message)

    def halt(self, job: Assignment) -> None:
        job.halted = True
        job.send(HALT)

    def close(self) -> None:
        for job in self._jobs:
            job.worker.stop()
        for job in self._jobs:
            job.worker.wait()

    def _assign(self) -> Assignment | None:
        busy, schedule = self.busy, self._schedule
        cores_are_taken = sum(job.threads for job in busy) >= schedule.cores
        if not self._waiting or len(busy) >= self._most_workers or cores_are_taken:
            return None
        runs = self._next_batch()
        known = self._outgrown.get(runs[0] // self._plan.replicates, 0)
        expected_memory = max(known, self._plan.cost(runs, "memory").max() + WORKER_MEMORY)
        if busy and not self._watch.has_room(expected_memory, self._jobs):
            return None
        if not (
            job := next((job for job in self._jobs if not job.runs), None) or self._start_worker()
        ):
            return None
        job.runs.extend(self._waiting.popleft() for _ in runs)
        job.expected_memory, job.held, job.threads = expected_memory, 0, 1
        job.began_at, job.estimated_seconds = time.monotonic(), 0
        alone = self._simulation[runs[0]] == self._simulation[runs[-1]]
        job.most_threads = most_threads(self._plan, runs[0]) if alone else 1
        return job

    def _next_batch(self) -> list[int]:
        """Choose the next runs. Batches shrink towards the end, so that workers finish together."""
        most = min(_LARGEST_BATCH, len(self._waiting) // (2 * self._most_workers) + 1)
        runs = list(itertools.islice(self._waiting, most))
        seconds = self._pace * np.cumsum(self._schedule.seconds[runs])
        count = 1 if runs[0] in self._suspects else max(1, seconds.searchsorted(_BATCH_SECONDS))
        last = self._simulation[runs[count - 1]]
        behind = itertools.islice(self._waiting, count, None)
        return [
            *runs[:count],
            *itertools.takewhile(lambda it: self._simulation[it] == last, behind),
        ]

    def _start_worker(self) -> Assignment | None:
        try:
            self._jobs.append(Assignment(Process() if self._schedule.isolated else Thread()))
        except OSError as error:
            if not self._jobs:
                raise OSError(error.errno, error.strerror, "cannot start a worker") from None
            warn(f"cannot start more workers: {error.strerror}.")
            self._most_workers = len(self._jobs)
            return None
        return self._jobs[-1]

    def _share_spare_cores(self) -> set[Assignment]:
        """Give idle cores to runs that can use more threads, and return those runs.

        A run keeps its threads until it ends, so their total never exceeds the cores.
        """
        busy, grown = self.busy, set()
        for _ in range(self._schedule.cores - sum(job.threads for job in busy)):
            if not (wanting := [job for job in busy if job.threads < job.most_threads]):
                break
            grown.add(job := min(wanting, key=lambda job: job.threads))
            job.threads += 1
        return grown

    def _take(self, job: Assignment, report: Report) -> None:
        ended = [job.runs.popleft() for _ in report.failures]
        self._outcomes.end(ended, report.failures)
        job.estimated_seconds += self._schedule.seconds[ended].sum()
        if report.results:
            self._outcomes.unsaved.append(report.results)
        if report.done or report.savable:
            self._outcomes.advance(job.runs[0], report.done, report.savable)
        job.savable, job.heard_at = report.savable, time.monotonic()
        if report.last:
            if job.estimated_seconds:
                self._pace = (job.heard_at - job.began_at) / job.estimated_seconds
            self._put_back(job)

    def _put_back(self, job: Assignment) -> None:
        self._waiting.extendleft(reversed(job.runs))
        job.runs.clear()
        job.halted, job.expected_memory = False, 0

    def _stop_worker(self, job: Assignment) -> int:
        self._put_back(job)
        self._jobs.remove(job)
        job.worker.stop()
        return job.worker.wait()

    def _reap_worker(self, job: Assignment) -> None:
        runs = list(job.runs)
        # On SIGTERM a worker saves and hands back its runs, since we may be next to get it.
        if (code := self._stop_worker(job)) == -signal.SIGTERM or not runs:
            return
        if self._simulation[runs[0]] != self._simulation[runs[-1]]:
            self._suspects.update(runs)  # so that only the one that is to blame fails
            return
        failures: list[Failure | None] = [_exit_reason(code)] * len(runs)
        self._outcomes.end([self._waiting.popleft() for _ in runs], failures)

    def _watch_memory(self) -> None:
        watch = self._watch
        watch.look(self._jobs)
        for job in list(self._jobs):
            if job.runs and job.held > job.expected_memory:
                self._expect(job, job.held)
            elif not job.runs and time.monotonic() - job.heard_at > _IDLE_SECONDS:
                self._stop_worker(job)
        if not watch.is_tight or not (busy := self.busy):
            return
        largest = max(busy, key=lambda job: (job.halted, job.held))
        run = largest.runs[0]
        if len(self._jobs) == 1:
            if watch.is_full and largest.held > self._plan.cost(run, "memory") + WORKER_MEMORY:
                self._stop_worker(largest)
                reason = f"{OUT_OF_MEMORY}: it outgrew the {memory_text(watch.limit)} available"
                self._outcomes.end([self._waiting.popleft()], [Failure(reason, lacked_memory=True)])
        elif len(busy) > 1 and not largest.halted:
            say(f"Memory is short, so {self._plan.describe(run)} waits for others to end.")
            self._expect(largest, 2 * largest.held)
            self.halt(largest)
        elif len(busy) > 1 and watch.is_full:  # no time is left for a checkpoint
            self._stop_worker(largest)

    def _expect(self, job: Assignment, memory: float) -> None:
        point = job.runs[0] // self._plan.replicates
        self._outgrown[point] = max(memory, self._outgrown.get(point, 0))


def _exit_reason(code: int) -> Failure:
    if code == errno.ENOMEM:
        return Failure(OUT_OF_MEMORY, lacked_memory=True)
    if code >= 0:
        return Failure(f"its worker ended with code {code}")
    hints = {
        signal.SIGKILL: ", perhaps for want of memory",
        signal.SIGSEGV: ", as when compiled code reads past the end of an array",
    }
    hint = hints.get(-code, "")  # type: ignore[call-overload]
    return Failure(f"its worker died of signal {-code} ({signal.strsignal(-code)}){hint}")
