"""Hand runs to workers, each as soon as a core and its memory are free."""

import contextlib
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
from langcomp.model_api.folders import new_scratch_folder
from langcomp.report import memory_text
from langcomp.runner.launch import Handle, Process, Thread
from langcomp.runner.memory import MemoryWatch
from langcomp.runner.outcomes import Outcomes
from langcomp.runner.repeats import RepeatCheck
from langcomp.runner.schedule import WORKER_MEMORY, Schedule, most_threads, thread_limits
from langcomp.runner.stopwatch import Stopwatch
from langcomp.runner.worker import HALT, REPORT_SECONDS, Batch, Report
from langcomp.store.failures import OUT_OF_MEMORY, Failure, FailureKind

_BATCH_SECONDS, _LARGEST_BATCH = 0.25, 1000
_IDLE_SECONDS = 1.0  # a worker that is idle for longer is stopped, to free its memory
_GOLDEN_SECTION = 0.618034  # its multiples spread evenly between 0 and 1


class Pool:
    """The command's workers, and the runs that wait for one.

    The command calls `dispatch` and `listen` in turn. A worker gets a batch of runs that should
    take about a quarter of a second. It reports as they end, and hands back those that it did not
    reach. If a worker dies, the pool starts another, and either retries the run or records that it
    failed.
    """

    def __init__(self, plan: Plan, schedule: Schedule, outcomes: Outcomes, folder: Path) -> None:
        self._plan, self._schedule, self._outcomes = plan, schedule, outcomes
        self._folder = folder.absolute()  # since a model may change its working folder
        self._waiting = deque(schedule.runs.tolist())
        self._simulation = plan.simulation_of(np.arange(len(plan)))
        self._pace = 1.0  # real seconds for each estimated one, in the last batch
        self._suspects: set[int] = set()  # runs that a used worker died in; each gets a new one
        self._workers: list[Handle] = []
        self._most_workers = schedule.workers
        self._watch, self._look_at = MemoryWatch(schedule.isolated), 0.0
        self._outgrown: dict[int, float] = {}  # the memory of points that exceeded their estimate
        self._probes = itertools.count(1)
        self.stopwatch = Stopwatch(plan, schedule)
        self._repeats = RepeatCheck(plan, self._folder)
        self._thread_limits = thread_limits(schedule) if plan.model.source else {}
        self._until_closed = contextlib.ExitStack()
        self._scratch: Path | None = None
        if schedule.isolated:
            with contextlib.suppress(OSError):  # workers can do without it if its disk is full
                self._scratch = self._until_closed.enter_context(new_scratch_folder())

    @property
    def busy(self) -> list[Handle]:
        return [worker for worker in self._workers if worker.runs]

    @property
    def is_compiling(self) -> bool:
        return any(worker.host.activity.is_compiling for worker in self.busy)

    def under_way(self) -> dict[int, float]:
        """Return the runs that are being made, with the seconds that each has taken."""
        return dict(worker.under_way() for worker in self.busy)

    def dispatch(self) -> bool:
        """Give work to the idle workers, and return whether any work is left."""
        now = time.monotonic()
        if now >= self._look_at:
            self._look_at = now + REPORT_SECONDS
            self._watch_memory()
        if self._outcomes.is_hopeless:
            self._waiting.clear()
        started = []
        while worker := self._assign():
            started.append(worker)
        grown = self._share_spare_cores()
        for worker in started:
            resumed = self._outcomes.checkpointed
            worker.send(Batch.of(self._plan, worker.runs, resumed, worker.threads, self._folder))
        for worker in grown.difference(started):
            worker.send(worker.threads)
        return bool(self.busy)

    def listen(self) -> None:
        workers = {worker.host.connection: worker for worker in self._workers}
        for ready in wait(list(workers), REPORT_SECONDS):
            worker = workers[ready]  # type: ignore[index]
            try:
                message = worker.host.connection.recv()
            except (EOFError, OSError):
                self._remove(worker)
                continue
            if isinstance(message, Report):
                self._take(worker, message)
            else:
                tell(message)

    def halt(self, worker: Handle) -> None:
        worker.halted = True
        worker.send(HALT)

    def check_repeats(self) -> None:
        if self._workers:
            self._repeats.make_on(self._workers[0])

    def close(self) -> None:
        with self._until_closed:
            for worker in self._workers:
                worker.host.stop(is_busy=bool(worker.runs))
            for worker in self._workers:
                worker.host.wait()

    def _assign(self) -> Handle | None:
        """Give the next batch to an idle or new worker, if a core and enough memory are free."""
        busy, schedule = self.busy, self._schedule
        cores_are_taken = sum(worker.threads for worker in busy) >= schedule.cores
        if not self._waiting or len(busy) >= self._most_workers or cores_are_taken:
            return None
        runs = self._next_batch()
        known = self._outgrown.get(self._plan.point_number(runs[0]), 0)
        expected_memory = max(known, self._plan.least_memory(runs).max() + WORKER_MEMORY)
        if busy and not self._watch.has_room(expected_memory, self._workers):
            return None
        worker = next((worker for worker in self._workers if not worker.runs), None)
        if worker and runs[0] in self._suspects:
            self._stop(worker)
            worker = None
        worker = worker or self._start_worker()
        if not worker:
            return None
        worker.begin([self._waiting.popleft() for _ in runs], expected_memory)
        if self._simulation[runs[0]] == self._simulation[runs[-1]]:
            worker.most_threads = most_threads(self._plan, runs[0])
        return worker

    def _next_batch(self) -> list[int]:
        """Choose the next runs. Batches shrink towards the end, so that workers finish together."""
        if self._waiting[0] in self._suspects:
            return [self._waiting[0]]
        if self._outcomes.all_failed:  # try runs from all over the sweep before giving up
            place = int(next(self._probes) * _GOLDEN_SECTION % 1 * len(self._waiting))
            self._waiting.appendleft(self._waiting[place])
            del self._waiting[place + 1]
            return [self._waiting[0]]
        most = min(_LARGEST_BATCH, len(self._waiting) // (2 * self._most_workers) + 1)
        runs = list(itertools.islice(self._waiting, most))
        seconds = self._pace * np.cumsum(self._schedule.seconds[runs])
        count = max(1, seconds.searchsorted(_BATCH_SECONDS))
        last = self._simulation[runs[count - 1]]
        behind = itertools.islice(self._waiting, count, None)
        siblings = itertools.takewhile(lambda run: self._simulation[run] == last, behind)
        return [*runs[:count], *siblings]

    def _start_worker(self) -> Handle | None:
        limits, model = self._thread_limits, self._plan.model
        try:
            host = Process(self._scratch, limits) if self._schedule.isolated else Thread()
        except OSError as error:
            if not self._workers:
                raise OSError(error.errno, error.strerror, "cannot start a worker") from None
            warn(f"cannot start more workers: {error.strerror}.")
            self._most_workers = len(self._workers)
            return None
        self._workers.append(Handle(host, model.source or model.name, bool(limits)))
        return self._workers[-1]

    def _share_spare_cores(self) -> set[Handle]:
        """Give idle cores to runs that can use more threads, and return their workers.

        A run keeps its threads until it ends, so their total never exceeds the cores.
        """
        busy, grown = self.busy, set()
        for _ in range(self._schedule.cores - sum(worker.threads for worker in busy)):
            wanting = [worker for worker in busy if worker.threads < worker.most_threads]
            if not wanting:
                break
            worker = min(wanting, key=lambda worker: worker.threads)
            grown.add(worker)
            worker.threads += 1
        return grown

    def _take(self, worker: Handle, report: Report) -> None:
        """Record the runs that a worker reports as ended.

        A run that lacked memory is always the last in a report. It does not count as ended yet,
        since it may fit in a new worker.
        """
        failures = report.failures
        kinds = {failure.kind for failure in failures if failure}
        if worker.is_limited and FailureKind.THREADS in kinds:
            self._thread_limits = {}  # the model sets its threads itself, so its runs start again
            self._stop(worker)
            return
        last = failures[-1] if failures else None
        memory_failure = last if last and last.lacked_memory else None
        runs = worker.end(len(failures) - bool(memory_failure))
        worker.savable = report.savable
        run_digests = [digest._replace(run=runs[digest.run]) for digest in report.run_digests]
        self._repeats.add(run_digests, worker)
        self._outcomes.end(runs, failures[: len(runs)], report.results)
        self.stopwatch.add(runs, report.seconds[: len(runs)])
        worker.estimated_seconds += self._schedule.seconds[runs].sum()
        if report.done or report.savable:
            self._outcomes.advance(worker.runs[0], report.done, report.savable)
        if report.last and worker.estimated_seconds:
            self._pace = (worker.heard_at - worker.began_at) / worker.estimated_seconds
        if memory_failure:
            run, was_first_run = worker.runs[0], not worker.ended
            self._put_back(worker)
            self._stop(worker)
            self._fail_or_retry(run, memory_failure, was_first_run)
        elif report.last:
            self._put_back(worker)

    def _put_back(self, worker: Handle) -> None:
        self._waiting.extendleft(reversed(worker.runs))
        worker.runs.clear()
        worker.halted, worker.expected_memory = False, 0

    def _stop(self, worker: Handle, has_hung_up: bool = False) -> int:
        # A worker that has closed its connection is ending. Killing it would change its exit code.
        worker.host.stop(is_busy=bool(worker.runs) and not has_hung_up)
        self._put_back(worker)
        self._workers.remove(worker)
        return worker.host.wait()

    def _remove(self, worker: Handle, failure: Failure | None = None) -> None:
        """Remove a worker that has died, or one that must go because of this failure."""
        if not worker.runs:
            self._stop(worker)
            return
        run = worker.under_way()[0]
        was_first_run = not worker.ended and run == worker.runs[0]
        # SIGTERM is no fault of the run. A cluster sends it to all of a job's processes.
        code = self._stop(worker, has_hung_up=failure is None)
        if code != -signal.SIGTERM:
            self._fail_or_retry(run, failure or _exit_reason(code), was_first_run)

    def _fail_or_retry(self, run: int, failure: Failure, was_first_run: bool) -> None:
        """Earlier runs may have leaked or corrupted memory, so only a worker's first run fails."""
        self._waiting.remove(run)
        if was_first_run:
            self._outcomes.end([run], [failure])
            self.stopwatch.add([run], [0.0])
        else:
            self._suspects.add(run)
            self._waiting.appendleft(run)

    def _watch_memory(self) -> None:
        """Stop idle workers, and make room if memory is short.

        With several runs under way, the largest is halted, and waits until the others leave it
        room. A run that fills the memory on its own fails, before the system kills the command.
        """
        watch = self._watch
        watch.look(self._workers)
        for worker in list(self._workers):
            is_spare = len(self._workers) > 1 and time.monotonic() - worker.heard_at > _IDLE_SECONDS
            if worker.runs and worker.held > worker.expected_memory:
                self._expect(worker, worker.held)
            elif not worker.runs and is_spare:
                self._stop(worker)
        busy = self.busy
        if not (watch.is_tight and busy):
            return
        largest = max(busy, key=lambda worker: (worker.halted, worker.held))
        run = largest.runs[0]
        if len(self._workers) == 1:
            if watch.is_full and largest.held > self._plan.least_memory(run) + WORKER_MEMORY:
                reason = f"{OUT_OF_MEMORY}: it outgrew the {memory_text(watch.limit)} available"
                self._remove(largest, Failure(reason, FailureKind.MEMORY))
        elif len(busy) > 1 and not largest.halted:
            say(f"Memory is short, so {self._plan.describe(run)} waits for others to end.")
            self._expect(largest, 2 * largest.held)
            self.halt(largest)
        elif len(busy) > 1 and watch.is_full:  # no time is left for a checkpoint
            self._stop(largest)

    def _expect(self, worker: Handle, memory: float) -> None:
        point = self._plan.point_number(worker.runs[0])
        self._outgrown[point] = max(memory, self._outgrown.get(point, 0))


def _exit_reason(code: int) -> Failure:
    if code == errno.ENOMEM:
        return Failure(OUT_OF_MEMORY, FailureKind.MEMORY)
    if code >= 0:
        return Failure(f"its worker ended with code {code}", FailureKind.WORKER_ENDED)
    hints = {
        signal.SIGKILL: ", perhaps for want of memory",
        signal.SIGSEGV: ", as when compiled code reads past the end of an array",
    }
    hint = hints.get(-code, "")  # type: ignore[call-overload]
    reason = f"its worker died of signal {-code} ({signal.strsignal(-code)}){hint}"
    return Failure(reason, FailureKind.WORKER_ENDED)
