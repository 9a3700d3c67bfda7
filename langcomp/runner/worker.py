"""A worker: it takes batches of runs over a connection, and reports on them as it goes."""

import contextlib
import errno
import itertools
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, NamedTuple

from langcomp.config.plan import Plan
from langcomp.errors import LangcompError
from langcomp.messages import Message, listening, warn
from langcomp.model_api.definition import Pause, Source, State
from langcomp.model_api.loading import explained
from langcomp.model_api.result import Result
from langcomp.model_api.simulation import Simulation
from langcomp.models import model_from
from langcomp.store import checkpoints
from langcomp.store.failures import OUT_OF_MEMORY, Failure
from langcomp.store.runs import Runs

HALT = "halt"  # an order, like a batch or a number of threads: save, and end the batch
REPORT_SECONDS = 0.1
CHECKPOINT_SECONDS = 600.0

_LONGEST_BATCH_SECONDS = 1.0  # then the estimate was wrong, and others may take the rest
_WORTH_SAVING_SECONDS = 1.0
_WORK_PER_SAVING = 60  # which keeps saving under 2% of the time
_BETWEEN_RUNS = Pause(0.0)


@dataclass
class Batch:
    """Some runs for a worker. They are numbered within their own points, to keep it small."""

    model: Source | str
    seed: int
    replicates: int
    points: list[dict[str, Any]]
    simulations: list[list[int]]  # the siblings of each
    resumed: set[int]  # the first siblings of those that may have a checkpoint
    threads: int
    folder: Path

    @classmethod
    def of(
        cls, plan: Plan, runs: Sequence[int], checkpointed: set[int], threads: int, folder: Path
    ) -> "Batch":
        each, numbers = plan.replicates, plan.simulation_of(list(runs)).tolist()
        kept: dict[int, int] = {}
        simulations, resumed = [], set()
        for number, pairs in itertools.groupby(zip(numbers, runs, strict=True), lambda it: it[0]):
            own = [kept.setdefault(run // each, len(kept)) * each + run % each for _, run in pairs]
            simulations.append(own)
            if number in checkpointed:
                resumed.add(own[0])
        model, points = plan.model.source or plan.model.name, [plan.points[k] for k in kept]
        return cls(model, plan.seed, each, points, simulations, resumed, threads, folder)

    @cached_property
    def plan(self) -> Plan:
        return Plan(model_from(self.model), self.seed, self.replicates, self.points)


class Report(NamedTuple):
    """What a worker has done since its last report. The runs of a batch end in order."""

    failures: list[Failure | None]  # for each run that ended, why it failed, if it did
    results: Runs | None
    done: float  # of the run under way
    savable: bool
    last: bool  # the runs that have not ended go back


class _ParentGone(BaseException):
    """The command has ended. This is no Exception, which would count as a run's failure."""


class Worker:
    def __init__(self, connection: Connection) -> None:
        self.quitting = False
        self._connection, self._sending = connection, threading.Lock()
        self._threads, self._halted, self._report_at = 1, False, 0.0
        self._failures: list[Failure | None] = []
        self._results: dict[int, Result] = {}

    def serve(self) -> int:
        """Work through batches until the connection closes, and return an exit code."""
        try:
            with (
                contextlib.suppress(EOFError, ConnectionError, _ParentGone),
                self._connection as line,
                listening(self._forward),
            ):
                while not self.quitting:
                    if line.poll(REPORT_SECONDS) and isinstance(order := line.recv(), Batch):
                        self._work_through(order)
        except MemoryError:  # while it packed results
            return errno.ENOMEM
        return 0

    def _work_through(self, batch: Batch) -> None:
        began = time.monotonic()
        self._threads, self._halted, self._report_at = batch.threads, False, began + REPORT_SECONDS
        for siblings in batch.simulations:
            self._report_if_due(batch)
            self._make_runs(batch, siblings)
            if self._halted or time.monotonic() - began > _LONGEST_BATCH_SECONDS:
                break
        self._report(batch, last=True)

    def _make_runs(self, batch: Batch, siblings: list[int]) -> None:
        try:
            simulation = self._simulate(batch, siblings[0])
        except (Exception, SystemExit) as error:
            self._failures += [_failure(error, batch)] * len(siblings)
            return
        if simulation is None:
            return
        for run in siblings:
            try:
                self._results[run] = simulation.result(batch.plan.values(run), run == siblings[-1])
                self._failures.append(None)
            except (Exception, SystemExit) as error:
                self._failures.append(_failure(error, batch))
            if run != siblings[-1]:
                self._report_if_due(batch)

    def _simulate(self, batch: Batch, run: int) -> Simulation | None:
        """Run a simulation to its end and return it, or return None if it was halted."""
        plan = batch.plan
        simulation = Simulation(
            plan.model,
            plan.values(run),
            plan.seed,
            run % plan.replicates,
            self._load(batch, run) if run in batch.resumed else None,
            lambda: self._threads,
        )
        saved_at, saving_seconds = time.monotonic(), 0.0
        for pause in simulation:
            if (now := time.monotonic()) >= self._report_at:
                self._report(batch, pause)
                interval = max(CHECKPOINT_SECONDS, _WORK_PER_SAVING * saving_seconds)
                if pause.state and now - saved_at > (
                    _WORTH_SAVING_SECONDS if self._halted else interval
                ):
                    self._save(batch, run, pause.done, pause.state)
                    saved_at = time.monotonic()
                    saving_seconds = saved_at - now
                if self._halted:
                    return None
            del pause  # it would keep alive the arrays that the next slice frees
        return simulation

    def _report_if_due(self, batch: Batch) -> None:
        if time.monotonic() >= self._report_at:
            self._report(batch)

    def _report(self, batch: Batch, pause: Pause = _BETWEEN_RUNS, last: bool = False) -> None:
        results = Runs.of(batch.plan, self._results) if self._results else None
        report = Report(self._failures, results, pause.done, bool(pause.state), last)
        try:
            with self._sending:
                self._connection.send(report)
            self._failures, self._results = [], {}
            self._report_at = time.monotonic() + REPORT_SECONDS
            self._halted |= self.quitting
            while not last and self._connection.poll():
                if (order := self._connection.recv()) == HALT:
                    self._halted = True
                else:
                    self._threads = order
        except (EOFError, ConnectionError):
            raise _ParentGone from None

    def _forward(self, message: Message) -> None:
        with self._sending, contextlib.suppress(OSError):  # a run's other threads may speak too
            self._connection.send(message)

    def _load(self, batch: Batch, run: int) -> State | None:
        path = checkpoints.path_of(batch.folder, batch.plan, run)
        try:
            return checkpoints.load(path, batch.plan.model)
        except checkpoints.UnusableError as error:
            checkpoints.warn_of(str(error))
            checkpoints.remove(path)
        except FileNotFoundError:  # it was halted too young to be saved
            pass
        return None

    def _save(self, batch: Batch, run: int, done: float, state: Callable[[], State]) -> None:
        try:
            checkpoints.save(batch.folder, batch.plan, run, done, state())
        except (LangcompError, MemoryError, ValueError) as error:
            warn(f"no checkpoint was saved: {str(error) or OUT_OF_MEMORY}.")


def _failure(error: BaseException, batch: Batch) -> Failure:
    if isinstance(error, MemoryError):
        return Failure(OUT_OF_MEMORY, lacked_memory=True)
    return Failure(explained(error, batch.model if isinstance(batch.model, Source) else None))
