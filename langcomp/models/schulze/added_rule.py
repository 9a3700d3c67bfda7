"""A user's rule that acts between iterations: what it sees, what it may do, and what it returns."""

import functools
import json
import math
import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np

from langcomp.errors import InputError
from langcomp.model_api.definition import Function, Parameters, State
from langcomp.model_api.names import STANDARD_RESULTS, check_result_name
from langcomp.models.schulze.features import first_impossible
from langcomp.models.schulze.history import RESULTS, SERIES, stored_rows
from langcomp.models.schulze.parameters import feature_bits
from langcomp.models.schulze.society import Society
from langcomp.models.schulze.state import World

_MEMORY = "memory."  # in a checkpoint, before the name of each of the rule's own arrays
_ENDINGS = ("", "_time_mean", "_time_sd")


class WorldOfRule:
    """The `world` that a rule is given. docs/added-rules.md describes its members."""

    __slots__ = ("__dict__", "_chances", "_iteration", "_society", "_world", "memory")

    def __init__(self, p: Parameters, world: World, society: Society) -> None:
        self._world, self._society, self._iteration = world, society, 0
        self._chances = {"p": p.p, "q": p.q, "r": p.r}
        self.memory: dict[str, Any] = {}

    def __setattr__(self, name: str, value: Any) -> None:
        if name in ("language", "founder"):
            _assign(name, getattr(self, name), value)
        elif name in self.__slots__:
            object.__setattr__(self, name, value)
        else:
            raise InputError(
                f"world.{name} cannot be set; keep your own values in world.memory, and change the "
                "chances with world.set(p=..., q=..., r=...)"
            )

    @property
    def iteration(self) -> int:
        return self._iteration

    @property
    def language(self) -> np.ndarray:
        return self._world.words

    @property
    def founder(self) -> np.ndarray | None:
        return self._world.founders if self._world.rules.i else None

    @functools.cached_property
    def neighbours(self) -> np.ndarray:
        degrees, width = self._society.degrees, 3 if self._society.grid is None else 4
        rows = self._society.neighbours[: width * len(degrees)].reshape(-1, width).astype(np.int32)
        rows[np.arange(width) >= degrees[:, None]] = -1
        return _read_only(rows)

    @property
    def grid(self) -> np.ndarray | None:
        return None if self._society.grid is None else _read_only(self._society.grid)

    def set(self, **chances: float) -> None:
        """Change any of p, q and r, from the next iteration on."""
        for name, chance in chances.items():
            if name not in self._chances:
                raise InputError(f"world.set takes p, q and r, not {name}")
            if not (isinstance(chance, numbers.Real) and 0 <= float(chance) <= 1):
                raise InputError(f"world.set: {name} must be a number from 0 to 1, not {chance!r}")
            self._chances[name] = float(chance)


def _read_only(array: np.ndarray) -> np.ndarray:
    array.flags.writeable = False
    return array


def _assign(name: str, words: np.ndarray | None, given: Any) -> None:
    if words is None:
        raise InputError("world.founder exists only if the key i is set")
    if given is not words:  # as after `world.language ^= mask`
        with np.errstate(invalid="ignore"):
            words[:] = given = np.asarray(given)
        if not (words == given).all():
            raise InputError(f"world.{name} takes whole numbers from 0 up that fit a language")


class AddedRule:
    def __init__(
        self,
        rule: Function,
        p: Parameters,
        rng: np.random.Generator,
        world: World,
        society: Society,
    ) -> None:
        self._rule, self._p, self._rng = rule, p, rng
        self._world, self._seen = world, WorldOfRule(p, world, society)
        self._transient = p.iterations // 2 if p.transient is None else p.transient
        self._series: dict[str, np.ndarray] = {}
        # Each result's last value, and its count, mean and sum of squares after Welford.
        self._tallies: dict[str, list[Any]] = {}

    @property
    def chances(self) -> Any:
        return tuple(self._seen._chances.values())

    def apply(self, iteration: int) -> None:
        p, self._seen._iteration = self._p, iteration
        returned = self._rule(p, self._rng, self._seen)
        for name, words in ("language", self._world.words), ("founder", self._world.founders):
            if (word := first_impossible(p, words)) is not None:
                raise InputError(
                    f"in iteration {iteration} the rule left the {name} {word}, which cannot "
                    f"exist: there are F = {p.F} features of {feature_bits(p)} bits, "
                    f"each below Q = {p.Q}"
                )
        if returned is None:
            return
        if not isinstance(returned, Mapping):
            raise InputError(f"a rule returns a dict of numbers or nothing, not {returned!r:.60}")
        for name, value in returned.items():
            self._note(name, _number(name, value), iteration)

    def _note(self, name: str, value: float | None, iteration: int) -> None:
        p = self._p
        if name not in self._tallies:
            self._check_name(name)
            self._tallies[name] = [None, 0, 0.0, 0.0]
            self._series[name] = np.full(stored_rows(p), np.nan)
        if value is None:
            return
        if p.record_every and (iteration % p.record_every == 0 or iteration == p.iterations):
            self._series[name][-(-iteration // p.record_every)] = value
        _, count, mean, squares = self._tallies[name]
        if iteration > self._transient:
            count, step = count + 1, value - mean
            mean += step / count
            squares += step * (value - mean)
        self._tallies[name] = [value, count, mean, squares]

    def _check_name(self, name: Any) -> None:
        if not (isinstance(name, str) and name.isidentifier()):
            raise InputError(f"a result's name must be a word such as prestige, not {name!r}")
        taken = {*STANDARD_RESULTS, *RESULTS, *SERIES, *self.scalars()}
        for result in [name + ending for ending in _ENDINGS]:
            check_result_name(result, self._p._fields)
            if result in taken:
                raise InputError(f"the rule's result {name} clashes with {result}; rename it")

    def scalars(self) -> dict[str, float | None]:
        found: dict[str, float | None] = {}
        for name, (last, count, mean, squares) in self._tallies.items():
            values = (last, mean, math.sqrt(squares / count)) if count else (last, None, None)
            found |= {name + ending: it for ending, it in zip(_ENDINGS, values, strict=True)}
        self._own_memory()  # so that a run is refused whether or not it was ever saved
        return found

    def series(self) -> dict[str, np.ndarray]:
        return dict(sorted(self._series.items()))

    def state(self) -> State:
        arrays, plain = self._own_memory()
        notes = self._seen._chances, self._tallies, list(self._seen.memory), plain
        state = {f"series.{name}": column for name, column in self._series.items()}
        return state | arrays | {"rule": np.array(json.dumps(notes).encode())}

    def _own_memory(self) -> tuple[State, dict[str, Any]]:
        """Split the memory into arrays and plain values, and refuse what would not come back."""
        arrays, plain = State(), {}
        for place, (name, value) in enumerate(self._seen.memory.items()):
            is_array = type(value) is np.ndarray and not value.dtype.hasobject
            if not isinstance(name, str):
                raise InputError(f"the keys of world.memory must be texts, not {name!r}")
            if type(value) in (bool, int, float, str, type(None)):
                plain[name] = value
            elif not (is_array or isinstance(value, np.generic)):
                raise InputError(
                    f"world.memory[{name!r}] is a {type(value).__name__}, and a checkpoint holds "
                    "only arrays, numbers and texts"
                )
            elif is_array and self._is_shared(value, arrays):
                raise InputError(f"world.memory[{name!r}] shares its array; store a .copy()")
            else:
                arrays[f"{_MEMORY}{place}{'' if is_array else '.scalar'}"] = np.asarray(value)
        return arrays, plain

    def _is_shared(self, array: np.ndarray, others: State) -> bool:
        changing = self._world.words, self._world.founders, *others.values()
        return array.flags.writeable and any(np.shares_memory(array, it) for it in changing)

    def restore(self, saved: State) -> None:
        self._seen._chances, self._tallies, names, plain = json.loads(saved["rule"].item())
        self._series = {name: saved[f"series.{name}"] for name in self._tallies}
        for place, name in enumerate(names):
            if name in plain:
                self._seen.memory[name] = plain[name]
            elif (key := f"{_MEMORY}{place}") in saved:
                self._seen.memory[name] = saved[key]
            else:
                self._seen.memory[name] = saved[f"{key}.scalar"][()]


def _number(name: str, value: Any) -> float | None:
    if isinstance(value, np.ndarray | np.generic) and not value.ndim:
        value = None if np.ma.is_masked(value) else value.item()
    if value is not None and not isinstance(value, int | float):
        raise InputError(f"the rule's result {name} must be one number, not {value!r:.60}")
    return None if value != value else value
