"""Generators other than a run's own: the libraries' global ones, and a model's global variables."""

import contextlib
import functools
import hashlib
import importlib.util
import inspect
import itertools
import pickle
import random
import sys
import types
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from langcomp.messages import warn

_NUMBAS_SEEDS: list[bytes] = []  # those in force, in case Numba is first imported during a run
_GENERATORS = np.random.Generator, np.random.RandomState, random.Random
_SEEDED_BY_US = np.random.random.__self__, random.random.__self__  # type: ignore[attr-defined]
_DEPTH_SEARCHED, _ITEMS_SEARCHED = 3, 30


def seed(entropy: bytes) -> None:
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
    helpers = sys.modules.get("numba._helperlib")
    if not helpers:
        return []
    return [(helpers, helpers.rnd_get_np_state_ptr()), (helpers, helpers.rnd_get_py_state_ptr())]


def states() -> dict[str, Any]:
    """Return the global generators' states, in types that JSON has."""
    kind, words, *rest = np.random.get_state()
    return {
        "numpy": [kind, np.asarray(words).tolist(), *rest],
        "python": random.getstate(),
        "numba": [helpers.rnd_get_state(address) for helpers, address in _numbas_states()],
    }


def restore(saved: dict[str, Any]) -> None:
    np.random.set_state(tuple(saved["numpy"]))
    version, words, gauss = saved["python"]
    random.setstate((version, tuple(words), gauss))
    if saved["numba"]:
        importlib.import_module("numba")
    for (helpers, address), state in zip(_numbas_states(), saved["numba"], strict=False):
        helpers.rnd_set_state(address, tuple(state))


@contextlib.contextmanager
def globals_kept() -> Iterator[None]:
    """Leave the global generators as they were."""
    before, seeds = states(), _NUMBAS_SEEDS[:]
    try:
        yield
    finally:
        _NUMBAS_SEEDS[:] = seeds
        _seed_numba()
        restore(before)


@contextlib.contextmanager
def fixed_draws(module: str) -> Iterator[None]:
    """Make whatever a model's module draws while it loads the same in every process."""
    source: Any = np.random.bit_generator  # where default_rng() finds a seed if it gets none
    usual = source.randbits
    source.randbits = random.Random(module).getrandbits
    try:
        with globals_kept():
            seed(module.encode())
            yield
    finally:
        source.randbits = usual


class GeneratorWatch:
    """Warns if a run draws from a generator that a model made while it loaded.

    Every worker loads the model, so each has a copy that gives the same numbers as the others.
    """

    def __init__(self) -> None:
        self._states: dict[int, tuple[str, Any, bytes]] = {}

    def add(self, modules: Iterable[types.ModuleType]) -> None:
        for module in modules:
            for name, value in list(vars(module).items()):
                for generator in _generators_in(value, module.__name__, _DEPTH_SEARCHED):
                    self._states[id(generator)] = name, generator, pickle.dumps(generator)

    def check(self) -> None:
        for number, (name, generator, state) in list(self._states.items()):
            if pickle.dumps(generator) != state:
                del self._states[number]
                warn(
                    f"runs draw from the generator in {name}, which is made while the model loads. "
                    "Each worker has an equal copy, so replicates are not independent, unless each "
                    "run seeds it. Draw from the run's own `rng` instead."
                )


def _generators_in(value: Any, module: str, depth: int) -> Iterator[Any]:
    """Look into containers, and into the objects, classes and functions of this module."""
    if inspect.isroutine(value):
        value = getattr(value, "__self__", value)
    if type(value) in _GENERATORS:
        if value not in _SEEDED_BY_US:
            yield value
        return
    parts: Iterable[Any] = ()
    if isinstance(value, dict):
        parts = value.values()
    elif isinstance(value, list | tuple):
        parts = value
    elif getattr(value, "__module__", None) == module:
        parts = [getattr(value, "__defaults__", ()), *getattr(value, "__dict__", {}).values()]
    for part in itertools.islice(parts, _ITEMS_SEARCHED if depth else 0):
        yield from _generators_in(part, module, depth - 1)


@functools.cache
def when_numba_loads(callback: Callable[[], object]) -> None:
    """Numba is slow to load, so only a model imports it."""
    if "numba" in sys.modules:
        callback()
    else:
        sys.meta_path.insert(0, _NumbaWatcher(callback))


class _NumbaWatcher:
    """An import hook, which calls a function as soon as Numba has loaded."""

    def __init__(self, callback: Callable[[], object]) -> None:
        self._callback = callback

    def find_spec(self, name: str, *_: object) -> Any:
        if name != "numba":
            return None
        sys.meta_path.remove(self)
        try:
            spec: Any = importlib.util.find_spec(name)
        finally:
            sys.meta_path.insert(0, self)  # since this may be a search without an import
        if spec:
            load = spec.loader.exec_module

            def load_and_tell(module: types.ModuleType) -> None:
                load(module)
                self._callback()

            spec.loader.exec_module = load_and_tell
        return spec
