"""A worker: it takes batches of runs over a connection, and reports on them as it goes."""

import contextlib
import errno
import gc
import hashlib
import itertools
import resource
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, NamedTuple

from langcomp.config.plan import Plan
from langcomp.errors import LangcompError
from langcomp.messages import Message, listening, warn, without_repeats
from langcomp.model_api.definition import Model, Pause, State
from langcomp.model_api.loading import explained, keep_in_force
from langcomp.model_api.result import Result
from langcomp.model_api.simulation import Simulation
from langcomp.model_api.source import Source
from langcomp.models import model_from
from langcomp.runner.activity import Activity
from langcomp.store import checkpoints
from langcomp.store.failures import OUT_OF_MEMORY, Failure, FailureKind
from langcomp.store.runs import Runs

HALT = "halt"  # an order, like a batch or a number of threads: save, and end the batch
REPORT_SECONDS = 0.1
CHECKPOINT_SECONDS = 600.0

_LONGEST_BATCH_SECONDS = 1.0  # a longer batch is ended, so that others can take its rest
_WORTH_SAVING_SECONDS = 1.0
_WORK_PER_SAVING = 60  # seconds of work for each second of saving, which thus takes under 2%
_BETWEEN_RUNS = Pause(0.0)


@dataclass
class Batch:
    """Some runs for a worker.

    A batch holds only the points that it needs, and its runs are numbered as in a plan of those.
    """

    seed: int
    replicates: int
    points: list[dict[str, Any]]
    simulations: list[list[int]]  # for each simulation, the runs that share it
    resumed: set[int]  # the first run of each simulation that may have a checkpoint
    threads: int
    folder: Path

    @classmethod
    def of(
        cls, plan: Plan, runs: Sequence[int], checkpointed: set[int], threads: int, folder: Path
    ) -> "Batch":
        simulation_of = dict(zip(runs, plan.simulation_of(list(runs)).tolist(), strict=True))
        places: dict[int, int] = {}  # of the plan's points among those of the batch
        simulations, resumed = [], set()
        for simulation, siblings in itertools.groupby(runs, simulation_of.get):
            renumbered = []
            for run in siblings:
                point, replicate = divmod(run, plan.replicates)
                place = places.setdefault(point, len(places))
                renumbered.append(place * plan.replicates + replicate)
            simulations.append(renumbered)
            if simulation in checkpointed:
                resumed.add(renumbered[0])
        points = [plan.points[point] for point in places]
        return cls(plan.seed, plan.replicates, points, simulations, resumed, threads, folder)


class RunDigest(NamedTuple):
    """A finished run, in as much detail as a comparison with its repeat needs."""

    run: int
    seconds: float
    is_first: bool  # whether it was its worker's first run, which no other can have affected
    digests: dict[str, bytes]


class Report(NamedTuple):
    """What a worker has done since its last report. The runs of a batch end in order."""

    failures: list[Failure | None]  # for each run that ended, why it failed, if it did
    seconds: list[float]  # that each of them took, without compiling
    results: Runs | None
    run_digests: list[RunDigest]  # their runs are numbered by their places in `failures`
    done: float  # the finished fraction of the run under way
    savable: bool  # whether that run can save a checkpoint
    last: bool  # whether the batch is over; any runs that have not ended go back to the pool


class _ParentGone(BaseException):
    """The command has ended. This is no Exception, which would count as a run's failure."""


class Worker:
    def __init__(self, connection: Connection, activity: Activity) -> None:
        self.quitting = False
        self._connection, self._activity, self._sending = connection, activity, threading.Lock()
        self._threads, self._halted, self._report_at = 1, False, 0.0
        self._was_signalled = self._has_succeeded = self._has_worked = False
        self._failures: list[Failure | None] = []
        self._seconds: list[float] = []
        self._results: dict[int, Result] = {}
        self._timed: list[tuple[float, int, int, bool]] = []  # seconds, run, place, is it the first
        self._source: Source | None = None
        self._model: Model | Failure

    def note_signal(self, number: int, _frame: object) -> None:
        self._was_signalled = True
        self.quitting |= number == signal.SIGTERM

    def serve(self) -> int:
        """Work through batches until the connection closes, and return an exit code."""
        self._activity.follow_compiler()
        try:
            with (
                contextlib.suppress(EOFError, ConnectionError, _ParentGone),
                self._connection as line,
                listening(self._forward),
                without_repeats(),
            ):
                self._load_model(line.recv())
                while not self.quitting:
                    order = line.recv() if line.poll(REPORT_SECONDS) else None
                    if isinstance(order, Batch):
                        self._work_through(order)
        except MemoryError:  # while it packed results
            return errno.ENOMEM
        return 0

    def _load_model(self, origin: Source | str) -> None:
        self._source = origin if isinstance(origin, Source) else None
        was_collecting = gc.isenabled()
        gc.disable()  # imports make many objects, and hardly any garbage
        try:
            self._model = model_from(origin)
            if self._source:
                keep_in_force(self._model)
        except LangcompError as error:
            self._model = Failure(str(error), _kind_of(error))
        finally:
            if was_collecting:
                gc.enable()

    def _work_through(self, batch: Batch) -> None:
        began = time.monotonic()
        self._threads, self._halted, self._report_at = batch.threads, False, began + REPORT_SECONDS
        if isinstance(self._model, Failure):
            self._failures.append(self._model)
            self._seconds.append(0.0)
            self._report(last=True)
            return
        self._batch = batch
        self._plan = Plan(self._model, batch.seed, batch.replicates, batch.points)
        places = itertools.count()
        for siblings in batch.simulations:
            self._make_runs(siblings, places)
            is_late = time.monotonic() - began > _LONGEST_BATCH_SECONDS
            if self._halted or is_late or not self._has_succeeded:  # the model may fail everywhere
                break
        self._report(last=True)

    def _make_runs(self, siblings: list[int], places: Iterator[int]) -> None:
        """Simulate once, and measure the final state for each of the runs that share it.

        Each run ends with a result or a failure, unless the worker is halted first. `places` counts
        the runs of the batch, so that the pool can tell in which one a worker died.
        """
        simulation: Any = None  # or the Failure that all siblings share
        for run in siblings:
            if time.monotonic() >= self._report_at:
                self._report()
            self._activity.place = next(places)
            began, self._children_before = time.monotonic(), _children_ended()
            compiling_before = self._activity.compiling_seconds
            if simulation is None or (not isinstance(simulation, Failure) and simulation.is_spent):
                simulation = self._attempt(self._simulate, run)
            outcome: Any = simulation
            if simulation and not isinstance(simulation, Failure):
                values = self._plan.values(run)
                outcome = self._attempt(simulation.result, values, run == siblings[-1])
            if outcome is None or self._signal_may_have_hit_a_child():
                self._halted, self._was_signalled = True, False
                return
            if isinstance(outcome, Result):
                self._results[run], self._has_succeeded = outcome, True
                if self._source and run == siblings[0] and run not in self._batch.resumed:
                    seconds, is_first = time.monotonic() - began, not self._has_worked
                    self._timed.append((seconds, run, len(self._failures), is_first))
            self._failures.append(outcome if isinstance(outcome, Failure) else None)
            compiling = self._activity.compiling_seconds - compiling_before
            self._seconds.append(time.monotonic() - began - compiling)
            self._has_worked = True
            if isinstance(outcome, Failure) and outcome.lacked_memory:  # the pool replaces us
                self._halted = True
                return

    def _attempt(self, work: Callable[..., Any], *arguments: Any) -> Any:
        try:
            return work(*arguments)
        except MemoryError:
            return Failure(OUT_OF_MEMORY, FailureKind.MEMORY)
        except (Exception, SystemExit) as error:
            return Failure(explained(error, self._source), _kind_of(error))

    def _signal_may_have_hit_a_child(self) -> bool:
        """A signal for us may also have cut short a program that the run started."""
        return self._was_signalled and _children_ended() != self._children_before

    def _simulate(self, run: int) -> Simulation | None:
        """Run a simulation to its end and return it, or return None if it was halted."""
        plan = self._plan
        simulation = Simulation(
            plan.model,
            plan.values(run),
            plan.seed,
            run % plan.replicates,
            self._load(run) if run in self._batch.resumed else None,
            lambda: self._threads,
        )
        saved_at, saving_seconds = time.monotonic(), 0.0
        for pause in simulation:
            now = time.monotonic()
            if now >= self._report_at:
                self._report(pause)
                interval = max(CHECKPOINT_SECONDS, _WORK_PER_SAVING * saving_seconds)
                is_due = now - saved_at > (_WORTH_SAVING_SECONDS if self._halted else interval)
                if pause.state and is_due and not self._signal_may_have_hit_a_child():
                    self._save(run, pause.done, pause.state)
                    saved_at = time.monotonic()
                    saving_seconds = saved_at - now
                if self._halted:
                    return None
            del pause  # it would keep alive the arrays that the next slice frees
        return simulation

    def _run_digests(self) -> list[RunDigest]:
        """Offer the first runs since the last report for repeating, and the quickest."""
        chosen = dict.fromkeys([*self._timed[:2], min(self._timed)] if self._timed else [])
        return [
            RunDigest(place, seconds, is_first, _digests_of(self._results[run]))
            for seconds, run, place, is_first in chosen
        ]

    def _report(self, pause: Pause = _BETWEEN_RUNS, last: bool = False) -> None:
        """Send what has ended since the last report, and take any orders that have come."""
        if self._results and self._source:
            self._plan.model.importer.generators.check()
        results = Runs.of(self._plan, self._results) if self._results else None
        savable = bool(pause.state)
        report = Report(
            self._failures, self._seconds, results, self._run_digests(), pause.done, savable, last
        )
        try:
            with self._sending:
                self._connection.send(report)
            self._failures, self._seconds, self._results, self._timed = [], [], {}, []
            self._report_at = time.monotonic() + REPORT_SECONDS
            self._halted |= self.quitting
            while not last and self._connection.poll():
                order = self._connection.recv()
                if order == HALT:
                    self._halted = True
                else:
                    self._threads = order
        except (EOFError, ConnectionError):
            raise _ParentGone from None

    def _forward(self, message: Message) -> None:
        with self._sending, contextlib.suppress(OSError):  # a run's other threads may send too
            self._connection.send(message)

    def _load(self, run: int) -> State | None:
        path = checkpoints.path_of(self._batch.folder, self._plan, run)
        try:
            return checkpoints.load(path, self._plan.model)
        except checkpoints.UnusableError as error:
            checkpoints.warn_of(str(error))
            checkpoints.remove(path)
        except FileNotFoundError:  # the run was halted before it was worth saving
            pass
        return None

    def _save(self, run: int, done: float, state: Callable[[], State]) -> None:
        try:
            checkpoints.save(self._batch.folder, self._plan, run, done, state())
        except (LangcompError, MemoryError, ValueError) as error:
            warn(f"no checkpoint was saved: {str(error) or OUT_OF_MEMORY}.")


def _kind_of(error: BaseException) -> FailureKind:
    # numba.set_num_threads raises a plain ValueError, which only its text tells from others.
    is_about_threads = "The number of threads must be between" in str(error)
    return FailureKind.THREADS if is_about_threads else FailureKind.ERROR


def _digests_of(result: Result) -> dict[str, bytes]:
    """Hash each result. NaN is None by now, and in a table it is compared by its bytes."""
    contents = {name: repr(value).encode() for name, value in result.scalars.items()}
    contents |= {name: rows.tobytes() for name, rows in result.tables.items()}
    return {name: hashlib.sha256(content).digest() for name, content in contents.items()}


def _children_ended() -> int:
    """Return a count that grows whenever a child process has ended."""
    return resource.getrusage(resource.RUSAGE_CHILDREN).ru_minflt
