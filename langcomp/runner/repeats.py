"""Make a run of a user's model a second time, and warn if it comes out differently.

This catches whatever else a result depends on than `p` and the seed, without a list of causes.
"""

import hashlib
import time
from typing import NamedTuple

from langcomp.config.plan import Plan
from langcomp.messages import say, warn
from langcomp.model_api.result import Result
from langcomp.store.runs import Failure

_SHARE_OF_TIME = 0.03
_UNNOTICED_SECONDS = 0.25  # one repeat may take this long, however short the sweep
_MOST_REPEATS = 2


class Sample(NamedTuple):
    """A finished run, in as much detail as a comparison needs."""

    run: int
    seconds: float  # for it alone, as far as the runs of its point can tell
    is_first: bool  # in its worker, so that no other run can have left it a trace
    digests: dict[str, bytes]


def digests_of(result: Result) -> dict[str, bytes]:
    """Hash each result. NaN is None by now, and in a table it is compared by its bytes."""
    contents = {name: repr(value).encode() for name, value in result.scalars.items()}
    contents |= {name: rows.tobytes() for name, rows in result.tables.items()}
    return {name: hashlib.sha256(content).digest() for name, content in contents.items()}


class Repeats:
    def __init__(self, plan: Plan) -> None:
        self._plan, self._began = plan, time.monotonic()
        self._samples: list[tuple[Sample, object]] = []  # each with the worker that made it
        self._quickest: dict[int, float] = {}  # by point, since a first run also compiles
        self._made: list[Sample] = []
        self._is_over = False

    def add(self, samples: list[Sample], worker: object) -> None:
        for sample in samples:
            point = sample.run // self._plan.replicates
            self._quickest[point] = min(sample.seconds, self._quickest.get(point, sample.seconds))
        kept = self._samples + [(sample, worker) for sample in samples]
        later = [it for it in kept if not it[0].is_first]
        self._samples = [it for it in kept if it[0].is_first]
        self._samples += sorted(later, key=lambda it: it[0].seconds)[:1]

    def next_run(self, worker: object) -> int | None:
        """Choose a run for a worker to repeat. Another worker's first run reveals the most."""
        if self._is_over or not self._samples or len(self._made) == _MOST_REPEATS:
            return None
        allowed = _SHARE_OF_TIME * (time.monotonic() - self._began)
        allowed -= sum(map(self._seconds, self._made))
        if not self._made:
            allowed = max(allowed, _UNNOTICED_SECONDS)
        fitting = [
            (not sample.is_first, maker is worker, sample)
            for sample, maker in self._samples
            if self._seconds(sample) <= allowed and sample not in self._made
        ]
        if not fitting:
            if not self._made:
                say("No run was short enough to be made twice, as a check on the model.")
            self._is_over = True
            return None
        self._made.append(min(fitting)[2])
        return self._made[-1].run

    def _seconds(self, sample: Sample) -> float:
        return self._quickest[sample.run // self._plan.replicates]

    def compare(self, again: Sample | Failure) -> None:
        first = self._made[-1]
        if isinstance(again, Failure):
            difference = f"failed ({again})"
        elif differing := sorted(dict(first.digests.items() ^ again.digests.items())):
            difference = f"gave another {', '.join(differing[:5])}"
        else:
            return
        self._is_over = True
        warn(
            f"{self._plan.describe(first.run)} was made a second time and {difference}, so the "
            "model depends on more than p and the seed, and its results cannot be repeated. The "
            "usual causes are a global or class variable that a run changes, a generator other "
            "than rng (such as default_rng() or one inside prange), a set of objects, and the "
            "clock."
        )
