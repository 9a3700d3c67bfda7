"""What every model offers to the runner, and the parameters that they share."""

import importlib
from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from langcomp.models.declare import Key, Values, key, keys_of

if TYPE_CHECKING:
    import numpy as np


@dataclass(frozen=True)
class Result:
    """One run's numbers (None where there is no such thing) and its tables of named columns."""

    scalars: dict[str, int | float | None]
    tables: dict[str, "np.ndarray"]


SCALARS: dict[str, type] = {
    "population": int,
    "languages": int,
    "families": int,
    "largest_fraction": float,
}

# All that an unfinished run must remember, beyond its parameters and its stream's seed.
State = dict[str, "np.ndarray"]


class Pause(NamedTuple):
    """Where a run stands after a bounded slice of work."""

    done: float  # the fraction of its time
    # Gives views of the run's own arrays, which are valid until it goes on. None while a run
    # only sets itself up, which a resumed run does again.
    state: Callable[[], State] | None = None


Simulation = Generator[Pause, None, Result]


class Means(NamedTuple):
    """What a run may use. Neither changes its result."""

    saved: State | None = None  # from a pause of this very run; emptied after the next such pause
    threads: Callable[[], int] = lambda: 1  # asked anew between slices


class Cost(NamedTuple):
    """A rough forecast for one core. It ignores the machine, so that all shards split alike."""

    seconds: float
    memory: float
    stored: float = 0  # bytes in the result file, where that can be large
    threads: int = 1  # the most that it can keep busy


@dataclass(frozen=True)
class Model:
    name: str
    parameters: type
    scalars: dict[str, type]
    cost: Callable[[Any], Cost]
    engine: str  # the module with `simulate`, imported late because Numba is slow to load
    cautions: Callable[[Any], list[str]] = (
        lambda _: []
    )  # on settings that are legal but may mislead

    @property
    def keys(self) -> dict[str, Key]:
        return keys_of(self.parameters)

    def estimate(self, values: Values) -> Cost:
        return self.cost(self.parameters(**values))

    def simulate(self, values: Values, rng: "np.random.Generator", means: Means) -> Simulation:
        engine = importlib.import_module(self.engine)
        return engine.simulate(self.parameters(**values), rng, means)


def map_cost(size: int | None, L: int | None) -> Cost:
    cells = min(size or 0, L or 0) ** 2
    return Cost(3e-7 * cells, 90 * cells, 24 * cells)


def noise_key() -> Any:
    return key(float, "each noise factor is uniform in 1 +- noise", 0.1)


def noise_steps_key() -> Any:
    return key(int, "noise factors applied to each final language size", 0, high=100_000)


def record_key(meaning: str, **options: Any) -> Any:
    return key(bool, f"store {meaning}", False, records=True, **options)


def map_size_key(**options: Any) -> Any:
    meaning = "store a map of at most this many sites a side; 0 for none"
    return key(int, meaning, 0, high=4096, records=True, **options)
