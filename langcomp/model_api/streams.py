"""A run's random numbers: its own generator, and the global ones that a user's model may call."""

import contextlib
import hashlib
import json
import random
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np

from langcomp.model_api.definition import Model
from langcomp.model_api.keys import Values

DIGITS = 12  # of a parameter's value that count


def rounded(value: Any, digits: int = DIGITS) -> Any:
    """Without the last digits of a float, which depend on how it was computed."""
    return float(f"{value:.{digits}g}") if isinstance(value, float) else value


def stream_values(model: Model, values: Values) -> tuple[tuple[str, Any], ...]:
    """The values that a run's random numbers depend on, besides its seed and replicate."""
    names = sorted(name for name, key in model.keys.items() if key.sets_stream)
    return tuple((name, rounded(values[name])) for name in names)


class Stream:
    def __init__(self, model: Model, values: Values, seed: int, replicate: int) -> None:
        identity = seed, replicate, stream_values(model, values)
        self._digest = hashlib.sha256(repr(identity).encode()).digest()
        self.rng = np.random.Generator(np.random.PCG64(int.from_bytes(self._digest)))
        self._seeds_globals = not model.bundled  # which spares tiny runs the time
        self._stretch = 0

    def begin_stretch(self) -> None:
        """Seed the global generators. Doing so after each pause spares saving their states."""
        self._stretch += 1
        if not self._seeds_globals:
            return
        entropy = [int.from_bytes(self._digest), self._stretch]
        seeds = np.random.SeedSequence(entropy).generate_state(16).reshape(4, 4)
        np.random.seed(seeds[0])
        random.seed(seeds[1].tobytes())
        # Seeding Numba by its public function would cost each worker a compilation.
        if numba := sys.modules.get("numba._helperlib"):
            numba.rnd_seed(numba.rnd_get_np_state_ptr(), seeds[2])
            numba.rnd_seed(numba.rnd_get_py_state_ptr(), seeds[3])

    @property
    def position(self) -> dict[str, Any]:
        spawned = self.rng.bit_generator.seed_seq.n_children_spawned  # type: ignore[attr-defined]
        return {"rng": self.rng.bit_generator.state, "spawned": spawned, "stretch": self._stretch}

    def go_to(self, position: dict[str, Any]) -> None:
        """Continue as after the pause at which `position` was noted."""
        self.rng.bit_generator.state, self._stretch = position["rng"], position["stretch"]
        if unspawned := position["spawned"] - self.position["spawned"]:
            self.rng.spawn(unspawned)
        self.begin_stretch()

    def copy_at(self, position: dict[str, Any]) -> "Stream":
        copy = object.__new__(Stream)
        vars(copy).update(vars(self), rng=np.random.default_rng(int.from_bytes(self._digest)))
        copy.go_to(position)
        return copy


def as_array(position: dict[str, Any]) -> np.ndarray:
    return np.array(json.dumps(position).encode())


def from_array(array: np.ndarray) -> dict[str, Any]:
    return json.loads(array.item())


@contextlib.contextmanager
def globals_kept() -> Iterator[None]:
    """Leave the global generators of NumPy and `random` as the calling program had them."""
    numpys, pythons = np.random.get_state(), random.getstate()
    try:
        yield
    finally:
        np.random.set_state(numpys)
        random.setstate(pythons)
