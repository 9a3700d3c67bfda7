"""What the pool knows of one worker."""

import contextlib
import time
from collections import deque
from dataclasses import dataclass, field
from typing import Any

from langcomp.runner.launch import Process, Thread


@dataclass(eq=False)
class Seat:
    worker: Process | Thread
    runs: deque[int] = field(default_factory=deque)  # those of its batch that have not ended
    threads: int = 0
    most_threads: int = 1
    claim: float = 0  # the memory that we expect it to take
    held: int = 0  # the memory that it had when last measured
    savable: bool = False
    halted: bool = False
    heard_at: float = field(default_factory=time.monotonic)

    def tell(self, order: Any) -> None:
        with contextlib.suppress(OSError):  # its death shows when we next listen
            self.worker.connection.send(order)
