"""Why a run failed, as it is noted beside the pieces."""

import enum
from typing import NamedTuple

OUT_OF_MEMORY = "out of memory"


class FailureKind(enum.StrEnum):
    ERROR = "error"  # the model raised one, or returned something that cannot be stored
    MEMORY = "memory"  # which a sampled sweep excuses
    WORKER_ENDED = "worker ended"  # it crashed, or was killed from outside
    THREADS = "threads"  # the model asked Numba for more threads than its worker was given


class Failure(NamedTuple):
    reason: str
    kind: FailureKind = FailureKind.ERROR

    def __str__(self) -> str:
        return self.reason

    @property
    def lacked_memory(self) -> bool:
        return self.kind is FailureKind.MEMORY

    @property
    def ended_worker(self) -> bool:
        return self.kind is FailureKind.WORKER_ENDED
