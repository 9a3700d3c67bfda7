"""What has become of a command's runs, and the saving of their results."""

import time

from langcomp.plan import Plan, Shard
from langcomp.runner.budget import Budget
from langcomp.store import checkpoints
from langcomp.store.output import Output
from langcomp.store.pieces import PieceWriter
from langcomp.store.runs import Runs

SAVE_EVERY_SECONDS = 2.0

_WORK_PER_SAVING = 20  # workers may wait while a slow disk takes a piece


class Ledger:
    def __init__(
        self, plan: Plan, output: Output, shard: Shard, budget: Budget, saved: dict[int, float]
    ) -> None:
        self.ended = 0
        self.unsaved: list[Runs] = []
        self.failures = dict(budget.too_large)
        self.checkpointed = set(saved)  # the runs that may have a checkpoint
        self._plan, self._folder, self._costs = plan, output.parts, budget.costs
        self._writer = PieceWriter(output, plan, shard)
        self._under_way = dict(saved)
        self._seconds, self._seconds_ended = self._costs.of(budget.runs, "seconds").sum(), 0.0
        self._outlived: list[int] = []  # their checkpoints, once their results are safe
        self._noted, self._save_at = 0, time.monotonic() + SAVE_EVERY_SECONDS

    def advance(self, run: int, done: float, savable: bool) -> None:
        self._under_way[run] = max(done, self._under_way.get(run, 0))
        if savable:
            self.checkpointed.add(run)

    def end(self, runs: list[int], failures: list[str | None]) -> None:
        self.ended += len(runs)
        self._seconds_ended += self._costs.of(runs, "seconds").sum()
        for run, failure in zip(runs, failures, strict=True):
            if failure:
                self.failures[run] = failure
            if self._under_way.pop(run, None) is not None and not failure:
                self._outlived.append(run)

    def fraction(self) -> float:
        """Of the estimated work, so that it moves within a long run."""
        seconds = self._costs.of(list(self._under_way), "seconds")
        partly = (seconds * list(self._under_way.values())).sum()
        return float((self._seconds_ended + partly) / self._seconds) if self._seconds else 0.0

    def kept(self) -> int:
        """How many unfinished runs have a checkpoint."""
        paths = [checkpoints.path_of(self._folder, self._plan, run) for run in self._under_way]
        return sum(path.exists() for path in paths)

    def save_if_due(self) -> None:
        if time.monotonic() >= self._save_at:
            self.save()

    def save(self) -> None:
        began = time.monotonic()
        if self.unsaved:
            self._writer.save_runs(Runs.join(self.unsaved))
        for run in self._outlived:
            checkpoints.remove(checkpoints.path_of(self._folder, self._plan, run))
        if len(self.failures) > self._noted:
            self._writer.note_failures(self.failures)
        self.unsaved, self._outlived, self._noted = [], [], len(self.failures)
        now = time.monotonic()
        self._save_at = now + max(SAVE_EVERY_SECONDS, min(60, _WORK_PER_SAVING * (now - began)))
