"""Worker threads. Kernels release the GIL, so the workers share one compilation."""

import queue
import threading
from collections import deque

from langcomp.models.base import Result
from langcomp.plan import Plan


class Pool:
    """Starts runs in the given order, each as soon as a worker and its memory are free."""

    def __init__(self, plan: Plan, runs: list[int], workers: int, memory: float) -> None:
        self._plan, self._waiting, self._free_memory = plan, deque(runs), memory
        self._under_way: dict[int, float] = {}
        self._outcomes: queue.SimpleQueue[tuple[int, Result | str]] = queue.SimpleQueue()
        self._changed = threading.Condition()
        self._stopped = False
        # Daemons, so that nothing waits for a compilation that is no longer wanted.
        self._threads = [threading.Thread(target=self._work, daemon=True) for _ in range(workers)]
        for thread in self._threads:
            thread.start()

    def wait(self, seconds: float) -> bool:
        """Whether all work has ended."""
        self._threads = [thread for thread in self._threads if thread.is_alive()]
        if self._threads:
            self._threads[0].join(seconds)
        return not self._threads

    def collect(self) -> dict[int, Result | str]:
        """The runs that ended since the last call: a result, or the reason for a failure."""
        return dict(self._outcomes.get() for _ in range(self._outcomes.qsize()))

    def seconds_under_way(self) -> float:
        """The estimated cost of the finished parts of unfinished runs."""
        return sum(
            self._plan.cost(run).seconds * done for run, done in self._under_way.copy().items()
        )

    def stop(self) -> None:
        with self._changed:
            self._stopped = True
            self._changed.notify_all()

    def _work(self) -> None:
        while (run := self._admit()) is not None:
            try:
                outcome = self._simulate(run)
            except MemoryError:
                outcome = "out of memory"
            except Exception as error:
                outcome = f"{type(error).__name__}: {error}"
            with self._changed:
                del self._under_way[run]
                self._free_memory += self._plan.cost(run).memory
                self._changed.notify_all()
            if outcome is not None:
                self._outcomes.put((run, outcome))

    def _admit(self) -> int | None:
        with self._changed:
            while self._waiting and not self._stopped:
                needed = self._plan.cost(self._waiting[0]).memory
                if needed <= self._free_memory or not self._under_way:
                    self._free_memory -= needed
                    self._under_way[run := self._waiting.popleft()] = 0.0
                    return run
                self._changed.wait()
        return None

    def _simulate(self, run: int) -> Result | str | None:
        simulation = self._plan.start(run)
        try:
            while not self._stopped:
                self._under_way[run] = next(simulation).done
        except StopIteration as finished:
            return finished.value
        return None
