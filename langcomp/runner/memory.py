"""Watch the memory really in use, since estimates can be wrong and other programs come and go."""

import itertools
import os
from collections.abc import Sequence

from langcomp.runner.launch import Handle
from langcomp.runner.machine import memory_held, usable_memory
from langcomp.runner.schedule import WORKER_MEMORY

# Shares of the usable memory. Runs start only up to the first, one is halted above the second, and
# one is killed above the third.
_ROOMY, _TIGHT, _FULL = 0.88, 0.92, 0.97
_LOOKS_PER_LIMIT = 10
_LOOKS_TO_HALT = 4  # how long a run may go on growing after we have decided to halt it


class MemoryWatch:
    def __init__(self, isolated: bool) -> None:
        self._isolated, self._looks = isolated, itertools.count()
        self.limit = self._own = self._held = self._growth = 0.0

    def look(self, workers: Sequence[Handle]) -> None:
        self._growth = 0  # beyond what we expected, since the last look
        for worker in workers:
            expected, worker.held = max(worker.held, worker.expected_memory), worker.host.memory()
            self._growth += max(0, worker.held - expected)
        self._held = self._own = memory_held(os.getpid())
        if self._isolated:
            self._held += sum(worker.held for worker in workers)
        # The limit takes many files to read, and hardly matters while we are far from it.
        if next(self._looks) % _LOOKS_PER_LIMIT == 0 or self._held > self.limit / 4:
            self.limit = usable_memory(held=int(self._held))

    def has_room(self, expected_memory: float, workers: Sequence[Handle]) -> bool:
        needs = [max(worker.held, worker.expected_memory) for worker in workers if worker.runs]
        idle = max(0, len(workers) - len(needs) - 1)  # one of them would take the run
        return (
            self._own + sum(needs) + idle * WORKER_MEMORY + expected_memory <= _ROOMY * self.limit
        )

    @property
    def is_tight(self) -> bool:
        return self._held + _LOOKS_TO_HALT * self._growth > _TIGHT * self.limit

    @property
    def is_full(self) -> bool:
        return self._held > _FULL * self.limit
