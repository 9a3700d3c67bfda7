"""A run's random numbers: its own generator, and the global ones that a model may also call."""

import contextlib
import hashlib
import json
import random
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np

from langcomp.model_api.compiling import when_numba_loads
from langcomp.model_api.definition import Model
from langcomp.model_api.keys import Values

DIGITS = 12  # of a parameter's value that count

_NUMBAS_SEEDS: list[bytes] = []  # those in force, in case Numba is first imported during a run


def rounded(value: Any, digits: int = DIGITS) -> Any:
    """Without the last digits of a float, which depend on how it was computed."""
    return float(f"{value:.{digits}g}") if isinstance(value, float) else value


def stream_values(model: Model, values: Values) -> tuple[tuple[str, Any], ...]:
    """The values that a run's random numbers depend on, besides its seed and replicate."""
    return tuple([(name, rounded(values[name])) for name in model.stream_keys])


class Stream:
    def __init__(self, model: Model, values: Values, seed: int, replicate: int) -> None:
        identity = seed, replicate, stream_values(model, values)
        self._digest = hashlib.sha256(repr(identity).encode()).digest()
        self._seeds = np.random.SeedSequence(np.frombuffer(self._digest[::-1], "<u4"))
        self.rng = np.random.Generator(np.random.PCG64(self._seeds))
        self._stretch, self._seeds_globals = 0, model.draws_from_globals

    def begin_stretch(self) -> None:
        """Seed the global generators. Doing so after each pause spares saving their states."""
        self._stretch += 1
        if self._seeds_globals:
            seed_globals(self._digest + self._stretch.to_bytes(8))

    @property
    def position(self) -> dict[str, Any]:
        spawned = self._seeds.n_children_spawned
        return {"rng": self.rng.bit_generator.state, "spawned": spawned, "stretch": self._stretch}

    def go_to(self, position: dict[str, Any]) -> None:
        """Continue as after the pause at which `position` was noted."""
        if unspawned := position["spawned"] - self._seeds.n_children_spawned:
            self._seeds.spawn(unspawned)
        self.rng.bit_generator.state, self._stretch = position["rng"], position["stretch"]
        self.begin_stretch()

    def copy_at(self, position: dict[str, Any]) -> "Stream":
        """Return a stream of its own, since a world may hold on to the first generator."""
        other = object.__new__(Stream)
        vars(other).update(vars(self))
        other._seeds = np.random.SeedSequence(self._seeds.entropy)
        other.rng = np.random.Generator(np.random.PCG64(other._seeds))
        other.go_to(position)
        return other


def as_array(position: dict[str, Any]) -> np.ndarray:
    return np.array(json.dumps(position).encode())


def from_array(array: np.ndarray) -> dict[str, Any]:
    return json.loads(array.item())


def seed_globals(entropy: bytes) -> None:
    """Seed the global generators of NumPy, `random` and Numba."""
    seeds = hashlib.sha512(entropy).digest()
    np.random.seed(np.frombuffer(seeds, np.uint32, 4))
    random.seed(int.from_bytes(seeds[16:32]))
    _NUMBAS_SEEDS[:] = seeds[32:48], seeds[48:]
    when_numba_loads(_seed_numba)
    _seed_numba()


def _seed_numba() -> None:
    # Seeding Numba by its public function would cost each worker a compilation.
    for (helpers, state), seed in zip(_numbas_states(), _NUMBAS_SEEDS, strict=False):
        helpers.rnd_seed(state, seed)


def _numbas_states() -> list[tuple[Any, int]]:
    if not (helpers := sys.modules.get("numba._helperlib")):
        return []
    return [(helpers, helpers.rnd_get_np_state_ptr()), (helpers, helpers.rnd_get_py_state_ptr())]


@contextlib.contextmanager
def globals_kept() -> Iterator[None]:
    """Leave the global generators as they were."""
    numpys, pythons, seeds = np.random.get_state(), random.getstate(), _NUMBAS_SEEDS[:]
    numbas = [(helpers, at, helpers.rnd_get_state(at)) for helpers, at in _numbas_states()]
    try:
        yield
    finally:
        np.random.set_state(numpys)
        random.setstate(pythons)
        _NUMBAS_SEEDS[:] = seeds
        _seed_numba()
        for helpers, at, state in numbas:
            helpers.rnd_set_state(at, state)


@contextlib.contextmanager
def fixed_draws(module: str) -> Iterator[None]:
    """Make whatever a model's module draws while it loads the same in every process."""
    source: Any = np.random.bit_generator  # where default_rng() finds a seed if it gets none
    usual = source.randbits
    source.randbits = random.Random(module).getrandbits
    try:
        with globals_kept():
            seed_globals(module.encode())
            yield
    finally:
        source.randbits = usual
