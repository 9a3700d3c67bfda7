"""The `world` that a user's rule is given, and the memory that the rule keeps in it."""

import contextlib
import functools
import itertools
import numbers
from typing import Any

import numpy as np
from numpy.lib.array_utils import byte_bounds

from langcomp.errors import InputError
from langcomp.messages import silenced, warn
from langcomp.model_api.definition import Parameters, State
from langcomp.models.schulze.features import word_type
from langcomp.models.schulze.parameters import feature_bits
from langcomp.models.schulze.society import Society
from langcomp.models.schulze.state import World

_PROBABILITIES = ("p", "q", "r")
_REAL = float, numbers.Real  # the second is slow to test, so it comes last
_PLAIN = (bool, int, float, str, type(None))
_MEMORY = "memory."  # in a checkpoint, before the place of each of the rule's own arrays
EXACT_BITS = 53  # of a float
_MOST_PADDED = 10**8  # entries of `neighbours` that stand for nobody


class WorldOfRule:
    """docs/added-rules.md describes the members that are for users."""

    def __init__(self, p: Parameters, world: World, society: Society, graph: Any) -> None:
        kind = _WideLanguages if p.F * feature_bits(p) > EXACT_BITS else np.ndarray
        self.memory: dict[str, Any] = {}
        # The scan's narrow words would overflow in a rule's arithmetic, so the rule gets a copy.
        language: np.ndarray = world.words.astype(word_type(p), copy=False)
        # Past __setattr__, which is for the rule.
        vars(self).update(
            iteration=0,
            language=language.view(kind),
            founder=world.founders.view(kind) if p.i else None,
            _graph=graph,
            probabilities=(p.p, p.q, p.r),
            has_stopped=False,
            _society=society,
        )

    def __setattr__(self, name: str, value: Any) -> None:
        if name in ("language", "founder"):
            _assign(name, getattr(self, name), value)
        elif name == "memory":
            object.__setattr__(self, name, value)
        else:
            raise InputError(
                f"world.{name} cannot be set; keep your own values in world.memory, and change the "
                "probabilities with world.set(p=..., q=..., r=...)"
            )

    @functools.cached_property
    def graph(self) -> Any:
        """Being cached, this leaves a trace in vars(self) once the rule has used it."""
        return self._graph

    @functools.cached_property
    def grid(self) -> np.ndarray | None:
        society = self._society
        if society.side:
            return _read_only(society.residents(np.arange(society.side, dtype=np.int32)))
        return None if society.grid is None else _read_only(society.grid)

    @functools.cached_property
    def neighbours(self) -> np.ndarray:
        if self._society.side and self.grid is not None:
            around = [np.roll(self.grid, step, axis) for axis in (1, 0) for step in (-1, 1)]
            return _read_only(np.stack(around, axis=-1).reshape(-1, 4))
        society = self._society.with_adjacency_lists()
        degrees, listed = np.diff(society.starts), society.neighbours
        width = self._society.width or (4 if self.grid is not None else int(degrees.max()))
        if society.people * width - len(listed) > max(_MOST_PADDED, 4 * len(listed)):
            raise InputError(
                f"world.neighbours would have {width:,} columns, for the largest hub; "
                "find the neighbours in world.graph"
            )
        rows = np.full((society.people, width), -1, np.int32)
        rows[np.arange(width) < degrees[:, None]] = listed
        is_alone = (degrees == 1) & (rows[:, 0] == np.arange(society.people))
        rows[is_alone, 0] = -1
        return _read_only(rows)

    def set(self, **probabilities: float) -> None:
        """Change any of p, q and r, from the next iteration on."""
        values = list(self.probabilities)
        for name, value in probabilities.items():
            if name not in _PROBABILITIES:
                raise InputError(f"world.set takes p, q and r, not {name}")
            if not (isinstance(value, _REAL) and 0 <= float(value) <= 1):
                raise InputError(f"world.set: {name} must be a number from 0 to 1, not {value!r}")
            values[_PROBABILITIES.index(name)] = float(value)
        self.__dict__["probabilities"] = tuple(values)

    def stop(self) -> None:
        """End the run after this call of the rule."""
        vars(self)["has_stopped"] = True

    def __getattr__(self, name: str) -> Any:
        members = "iteration, language, founder, neighbours, grid, graph, memory, set and stop"
        raise AttributeError(f"world has no member {name}; it has {members}")


def check_graph(world: WorldOfRule) -> None:
    """Warn if the rule has changed who hears whom in `world.graph`, which the run cannot follow."""
    if vars(world).get("graph") is None:
        return
    from langcomp.models.schulze.graph import society_of_graph  # SciPy is slow to load

    before = world._society
    with contextlib.suppress(InputError), silenced():  # an edited graph may be no graph at all
        now = society_of_graph(world.graph)
        if np.array_equal(now.starts, before.starts) and np.array_equal(
            now.neighbours, before.neighbours
        ):
            return
    warn(
        "the rule has changed world.graph, but that has no effect: people keep the neighbours that "
        "they had at the start. For a graph that changes, edit a plain copy of the model."
    )


def _read_only(array: np.ndarray) -> np.ndarray:
    array.flags.writeable = False
    return array


class _WideLanguages(np.ndarray):
    """Languages with more bits than a float has. They refuse floats that may have been rounded."""

    def __setitem__(self, place: Any, given: Any) -> None:
        if self.dtype == np.uint64:
            _refuse_rounded(np.asarray(given))
        super().__setitem__(place, given)

    def __array_wrap__(self, array: Any, _context: Any = None, is_scalar: bool = False) -> Any:
        return array[()] if is_scalar else array


def _refuse_rounded(given: np.ndarray) -> None:
    if given.dtype.kind == "f" and (given >= 2.0 ** (np.finfo(given.dtype).nmant + 1)).any():
        raise InputError(
            "these languages have become floats, which round them. NumPy does that where it mixes "
            "them with signed integers, so make those unsigned, as with dtype=world.language.dtype"
        )


def _assign(name: str, words: np.ndarray | None, given: Any) -> None:
    if words is None:
        raise InputError("world.founder exists only if the key i is set")
    if given is not words:  # as after `world.language ^= mask`
        given = np.asarray(given)
        _refuse_rounded(given)
        with np.errstate(invalid="ignore"):
            words[:] = given
        if not (words == given).all():
            raise InputError(f"world.{name} takes whole numbers from 0 up that fit a language")


def check_entries(memory: dict[str, Any], newest: int | None = None) -> None:
    """Refuse what a checkpoint cannot hold, among all entries or only the newest few."""
    for name, value in itertools.islice(reversed(memory.items()), newest):
        if not isinstance(name, str):
            raise InputError(f"the keys of world.memory must be strings, not {name!r}")
        if not (type(value) in _PLAIN or isinstance(value, np.generic) or _is_array(value)):
            raise InputError(
                f"world.memory[{name!r}] is a {type(value).__name__}, and a checkpoint holds "
                "only arrays, numbers and strings"
            )


def _is_array(value: Any) -> bool:
    return type(value) in (np.ndarray, _WideLanguages) and not value.dtype.hasobject


def check_memory(world: WorldOfRule) -> None:
    """Also refuse arrays that change together, since their copies in a checkpoint would not."""
    check_entries(world.memory)
    named = [("", world.language), ("", world.founder), *world.memory.items()]
    spans = [(*byte_bounds(array), k) for k, (_, array) in enumerate(named) if _is_array(array)]
    open_spans: list[tuple[int, int]] = []
    for start, end, k in sorted(spans):
        open_spans = [(other_end, other) for other_end, other in open_spans if other_end > start]
        for _, other in open_spans:
            name, later = named[max(k, other)]
            if later.flags.writeable and np.shares_memory(named[k][1], named[other][1]):
                raise InputError(f"world.memory[{name!r}] shares its array; store a .copy()")
        open_spans.append((end, k))


def packed_memory(world: WorldOfRule) -> tuple[State, dict[str, Any]]:
    """Return the memory's arrays, and its plain values with None in the arrays' places."""
    check_memory(world)
    arrays, plain = State(), {}
    for place, (name, value) in enumerate(world.memory.items()):
        plain[name] = value if type(value) in _PLAIN else None
        if type(value) not in _PLAIN:
            arrays[f"{_MEMORY}{place}{'' if _is_array(value) else '.scalar'}"] = np.asarray(value)
    return arrays, plain


def unpacked_memory(saved: State, plain: dict[str, Any]) -> dict[str, Any]:
    memory = dict(plain)
    for place, name in enumerate(plain):
        if f"{_MEMORY}{place}" in saved:
            memory[name] = saved[f"{_MEMORY}{place}"]
        elif f"{_MEMORY}{place}.scalar" in saved:
            memory[name] = saved[f"{_MEMORY}{place}.scalar"][()]
    return memory
