"""What has become of a command's runs, and the saving of their results."""

import time

import numpy as np

from langcomp.config.plan import Plan, Shard
from langcomp.runner.schedule import Schedule
from langcomp.store import checkpoints
from langcomp.store.failures import Failure
from langcomp.store.output import Output
from langcomp.store.pieces import PieceWriter
from langcomp.store.runs import Runs

SAVE_EVERY_SECONDS = 2.0

_TRIES = 20  # if so many runs from all over a sweep fail, and none succeeds, the rest is left
_MOST_UNSAVED_BYTES = 32e6  # saving needs a second copy of them
_WORK_PER_SAVING = 20  # seconds of work for each second of saving, during which workers may wait


class Outcomes:
    def __init__(
        self, plan: Plan, output: Output, shard: Shard, schedule: Schedule, saved: dict[int, float]
    ) -> None:
        self.ended = 0
        self.may_give_up = False
        self._errors = 0  # the failures that are not for lack of memory
        self._has_succeeded = False
        self._unsaved: list[Runs] = []
        self._unsaved_bytes = 0.0
        self.failures = dict(schedule.too_large)
        # The simulations that may have a checkpoint, and how many runs of each lack a result.
        self.checkpointed = set(plan.simulation_of(list(saved)).tolist())
        self._lacking = np.bincount(plan.simulation_of(schedule.runs))
        self._plan, self._folder, self._seconds = plan, output.parts, schedule.seconds
        self._writer = PieceWriter(output, plan, shard)
        self._under_way = dict(saved)
        self._all_seconds, self._seconds_ended = schedule.seconds.sum(), 0.0
        self._noted, self._save_at = 0, time.monotonic() + SAVE_EVERY_SECONDS

    def advance(self, run: int, done: float, savable: bool) -> None:
        self._under_way[run] = max(done, self._under_way.get(run, 0))
        if savable:
            self.checkpointed.add(int(self._plan.simulation_of(run)))

    @property
    def all_failed(self) -> bool:
        return self.may_give_up and self._errors > 0 and not self._has_succeeded

    @property
    def is_hopeless(self) -> bool:
        # Draws are expected to fail here and there, and a fit can do with few of them.
        tries = max(_TRIES, len(self._plan) // 20) if self._plan.sampled else _TRIES
        return self.all_failed and self._errors >= tries

    def end(
        self, runs: list[int], failures: list[Failure | None], made: Runs | None = None
    ) -> None:
        if made:
            self._unsaved.append(made)
            self._unsaved_bytes += made.nbytes
            self._has_succeeded = True
        self.ended += len(runs)
        self._seconds_ended += self._seconds[runs].sum()
        succeeded = [failure is None for failure in failures]
        np.subtract.at(self._lacking, self._plan.simulation_of(runs), succeeded)
        for run, failure in zip(runs, failures, strict=True):
            self._under_way.pop(run, None)
            if failure:
                self.failures[run] = failure
                self._errors += not failure.lacked_memory

    def fraction(self) -> float:
        """Return the share of the estimated work that is done, counting parts of long runs too."""
        partly = (self._seconds[list(self._under_way)] * list(self._under_way.values())).sum()
        return float((self._seconds_ended + partly) / self._all_seconds) if self._all_seconds else 0

    def kept(self) -> int:
        """Count the unfinished runs that have a checkpoint."""
        paths = [checkpoints.path_of(self._folder, self._plan, run) for run in self._under_way]
        return sum(path.exists() for path in paths)

    def save_if_due(self) -> None:
        if time.monotonic() >= self._save_at or self._unsaved_bytes > _MOST_UNSAVED_BYTES:
            self.save()

    def save(self) -> None:
        began = time.monotonic()
        if self._unsaved:
            self._writer.save_runs(Runs.join(self._unsaved))
        finished = [number for number in self.checkpointed if not self._lacking[number]]
        for simulation in finished:
            checkpoints.remove(checkpoints.path_of(self._folder, self._plan, simulation))
            self.checkpointed.remove(simulation)
        if len(self.failures) > self._noted:
            self._writer.note_failures(self.failures)
        self._unsaved, self._unsaved_bytes, self._noted = [], 0.0, len(self.failures)
        now = time.monotonic()
        self._save_at = now + max(SAVE_EVERY_SECONDS, min(60, _WORK_PER_SAVING * (now - began)))
