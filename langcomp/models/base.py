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

# Yields the fraction done after each bounded slice of work.
Simulation = Generator[float, None, Result]


class Cost(NamedTuple):
    """A rough forecast for one core. It ignores the machine, so that all shards split alike."""

    seconds: float
    memory: float


@dataclass(frozen=True)
class Model:
    name: str
    parameters: type
    scalars: dict[str, type]
    cost: Callable[[Any], Cost]
    engine: str  # the module with `simulate`, imported late because Numba is slow to load

    @property
    def keys(self) -> dict[str, Key]:
        return keys_of(self.parameters)

    def estimate(self, values: Values) -> Cost:
        return self.cost(self.parameters(**values))

    def simulate(self, values: Values, rng: "np.random.Generator") -> Simulation:
        return importlib.import_module(self.engine).simulate(self.parameters(**values), rng)


def noise_key() -> Any:
    return key(float, "each noise factor is uniform in 1 +- noise", 0.1)


def noise_steps_key() -> Any:
    return key(int, "noise factors applied to each final language size", 0, high=100_000)


def record_key(meaning: str, **options: Any) -> Any:
    return key(bool, f"store {meaning}", False, records=True, **options)


def map_size_key(**options: Any) -> Any:
    meaning = "store a map of at most this many sites a side; 0 for none"
    return key(int, meaning, 0, high=4096, records=True, **options)
