"""What a worker is doing, in memory that the pool can read even if the worker hangs or has died."""

import time
from contextvars import ContextVar
from typing import Any

from langcomp.model_api.global_generators import when_numba_loads

_NOTICEABLE_SECONDS = 1.0


class Activity:
    BYTES = 16

    def __init__(self, memory: Any) -> None:
        self._numbers: Any = memoryview(memory).cast("d")
        self._depth = 0  # the number of nested compilations under way
        self.compiling_seconds = 0.0  # so far; only the worker's own copy knows this

    @property
    def place(self) -> int:
        """The place in its batch of the run that the worker is making."""
        return int(self._numbers[0])

    @place.setter
    def place(self, place: int) -> None:
        self._numbers[0] = place

    @property
    def is_compiling(self) -> bool:
        began = self._numbers[1]
        return bool(began) and time.monotonic() - began > _NOTICEABLE_SECONDS

    def follow_compiler(self) -> None:
        """From now on, note when the calling thread compiles or waits for another's compiler."""
        _CURRENT.set(self)
        when_numba_loads(_listen_to_numba)

    def change_depth(self, step: int) -> None:
        if self._depth == 0:
            self._numbers[1] = time.monotonic()
        self._depth = max(0, self._depth + step)
        if self._depth == 0:
            self.compiling_seconds += time.monotonic() - self._numbers[1]
            self._numbers[1] = 0


_CURRENT: ContextVar[Activity | None] = ContextVar("activity", default=None)


def _listen_to_numba() -> None:
    from numba.core import event

    class Listener(event.Listener):
        def on_start(self, _event: object) -> None:
            if activity := _CURRENT.get():
                activity.change_depth(1)

        def on_end(self, _event: object) -> None:
            if activity := _CURRENT.get():
                activity.change_depth(-1)

    event.register("numba:compiler_lock", Listener())
