"""Watch the memory really in use, since estimates can be wrong and other programs come and go."""

import itertools
import os
from collections.abc import Sequence

from langcomp.runner.budget import WORKER_MEMORY
from langcomp.runner.machine import memory_held, usable_memory
from langcomp.runner.seat import Seat

# Shares of the usable memory.
_ROOMY, _TIGHT, _FULL = 0.88, 0.92, 0.97
_LOOKS_PER_LIMIT = 10
_LOOKS_TO_HALT = 4  # how long a run may go on growing after we have decided to halt it


class Watch:
    def __init__(self, isolated: bool) -> None:
        self._isolated, self._looks = isolated, itertools.count()
        self.limit = self._own = self._held = self._growth = 0.0

    def look(self, seats: Sequence[Seat]) -> None:
        self._growth = 0  # beyond what we expected, since the last look
        for seat in seats:
            expected, seat.held = max(seat.held, seat.claim), seat.worker.memory()
            self._growth += max(0, seat.held - expected)
        self._own = memory_held(os.getpid())
        self._held = self._own + self._isolated * sum(seat.held for seat in seats)
        # The limit takes many files to read, and hardly matters while we are far from it.
        if next(self._looks) % _LOOKS_PER_LIMIT == 0 or self._held > self.limit / 4:
            self.limit = usable_memory(held=int(self._held))

    def has_room(self, claim: float, seats: Sequence[Seat]) -> bool:
        claims = [max(seat.held, seat.claim) for seat in seats if seat.runs]
        idle = max(0, len(seats) - len(claims) - 1)  # one of them would take the run
        return self._own + sum(claims) + idle * WORKER_MEMORY + claim <= _ROOMY * self.limit

    @property
    def is_tight(self) -> bool:
        return self._held + _LOOKS_TO_HALT * self._growth > _TIGHT * self.limit

    @property
    def is_full(self) -> bool:
        return self._held > _FULL * self.limit
