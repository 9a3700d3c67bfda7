"""A run's random numbers: what they depend on, and how to go on from a checkpoint."""

import hashlib
import json
from typing import Any

import numpy as np

from langcomp.model_api import global_generators
from langcomp.model_api.definition import Model
from langcomp.model_api.keys import Values

DIGITS = 12  # of a parameter's value that count
SIMULATING, MEASURING = 1, 2  # the phases of a run, each of which seeds the global generators


def rounded(value: Any, digits: int = DIGITS) -> Any:
    """Without the last digits of a float, which depend on how it was computed."""
    return float(f"{value:.{digits}g}") if isinstance(value, float) else value


def stream_values(model: Model, values: Values) -> tuple[tuple[str, Any], ...]:
    """The values that a run's random numbers depend on, besides its seed and replicate.

    A key stays out at its default, so that adding one leaves earlier numbers as they were.
    """
    found = []
    for name, always in model.stream_keys.items():
        key, value = model.keys[name], rounded(values[name])
        if always or (key.applies(values) and value != rounded(key.default_for(values))):
            found.append((name, value))
    return tuple(found)


class Stream:
    def __init__(self, model: Model, values: Values, seed: int, replicate: int) -> None:
        identity = seed, replicate, stream_values(model, values)
        self._digest = hashlib.sha256(repr(identity).encode()).digest()
        self._seeds = np.random.SeedSequence(np.frombuffer(self._digest[::-1], "<u4"))
        self.rng = np.random.Generator(np.random.PCG64(self._seeds))
        self._uses_globals = model.draws_from_globals

    def seed_globals(self, phase: int) -> None:
        if self._uses_globals:
            global_generators.seed(self._digest + phase.to_bytes(8))

    @property
    def position(self) -> dict[str, Any]:
        return {"rng": self.rng.bit_generator.state, "spawned": self._seeds.n_children_spawned}

    def _go_to(self, position: dict[str, Any]) -> None:
        unspawned = position["spawned"] - self._seeds.n_children_spawned
        if unspawned:
            self._seeds.spawn(unspawned)
        self.rng.bit_generator.state = position["rng"]

    def saved(self) -> np.ndarray:
        """Return all generators' states, for a checkpoint."""
        others = global_generators.states() if self._uses_globals else None
        return np.array(json.dumps([self.position, others]).encode())

    def restore(self, saved: np.ndarray) -> None:
        position, others = json.loads(saved.item())
        self._go_to(position)
        if others:
            global_generators.restore(others)

    def copy_at(self, position: dict[str, Any]) -> "Stream":
        """Return a stream of its own, since a world may hold on to the first generator."""
        other = object.__new__(Stream)
        vars(other).update(vars(self))
        other._seeds = np.random.SeedSequence(self._seeds.entropy)
        other.rng = np.random.Generator(np.random.PCG64(other._seeds))
        other._go_to(position)
        return other
