"""A model: its keys, its function, and the optional extras that the runner can use."""

import functools
import inspect
import json
import keyword
import sys
from collections import namedtuple
from collections.abc import Callable, Generator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from langcomp.errors import InputError
from langcomp.messages import warn
from langcomp.model_api.keys import Default, Key, ParameterError, Values
from langcomp.model_api.names import check_key_name
from langcomp.model_api.source import Source
from langcomp.report import suggestion

Function = Callable[..., Any]
Parameters = Any  # a named tuple with one value for each key
State = dict[str, np.ndarray]  # all that an unfinished run must remember


class Pause(NamedTuple):
    """What a long run yields after each short slice of its work."""

    done: float  # the fraction of its time
    # A function that gives the arrays to resume from. They may be views, valid until the run goes
    # on. None while a run only sets itself up, which a resumed run does again.
    state: Callable[[], State] | None = None


Steps = Generator[Pause, None, Any]


class RunContext(NamedTuple):
    """A run's checkpoint and thread count. Neither may change its result."""

    # Returns the state of a pause of this very run, or None if there is none. With a
    # state, it also puts the random generators back to where they stood at that pause.
    resume: Callable[[], State | None]
    threads: Callable[[], int]  # to be asked anew between slices


class Cost(NamedTuple):
    """A rough forecast for one core. It ignores the machine, so that all shards split alike."""

    seconds: float
    memory: float = 0  # in bytes
    stored: float = 0  # bytes in the result file, where that can be large
    threads: int = 1  # the most that it can keep busy
    measuring: float = 0  # the part of `seconds` that runs which share a simulation each spend
    may_stop: bool = False  # whether the run may end early, which makes the rest upper limits
    growing: float = 0  # the part of `memory` that such a run takes up only as it goes on


@dataclass(eq=False)
class Model:
    """A model's keys and functions. One read from a result file, or unpickled, has no functions."""

    name: str
    keys: dict[str, Key]
    source: Source | None = None  # of a user's model
    results: dict[str, type] = field(default_factory=dict)  # that every run has
    # Whether it might use the global random generators, which are then seeded for each run.
    draws_from_globals: bool = True
    # Keys that enter the random stream even at their defaults.
    always_in_stream: tuple[str, ...] = ()
    # Keys that were added to a bundled model after users could extend it. A user's rule may return
    # a result of the same name, which gets the column as long as the key is at its default.
    later_keys: tuple[str, ...] = ()
    importer: Any = None  # of a user's model: an Importer, which holds its modules
    function: Function | None = None
    written: Function | None = None  # what its author decorated: that function, or an added rule
    cost_function: Function | None = None
    check_functions: list[Function] = field(default_factory=list)
    measure_function: Function | None = None

    def cost(self, function: Function) -> Function:
        """Decorate `f(p)`, which returns the `Cost` of a run."""
        self.cost_function = taking(function, "p")
        return function

    def check(self, function: Function) -> Function:
        """Decorate `f(p)`, which raises ValueError to refuse values, or returns any warnings."""
        self.check_functions.append(taking(function, "p"))
        return function

    def measure(self, function: Function) -> Function:
        """Decorate `f(p, world, rng)`, which turns what the model returned into a `Result`."""
        self.measure_function = taking(function, "p", "world", "rng")
        return function

    @functools.cached_property
    def identity(self) -> str:
        return self.source.fingerprint if self.source else self.name

    @functools.cached_property
    def stream_keys(self) -> dict[str, bool]:
        """The keys that set the random stream, and whether each does so even at its default."""
        found = {}
        for name, key in sorted(self.keys.items()):
            # Siblings must share their stream, though such a key's default may differ among them.
            follows_other = any(not self.keys[other].sets_stream for other in key.depends_on)
            if key.sets_stream:
                found[name] = follows_other or name in self.always_in_stream
        return found

    def is_same_as(self, other: "Model") -> bool:
        """Tell whether the runs of two models may share a file."""
        if self.source and other.source:
            return not self.source.differences(other.source)
        return self.identity == other.identity

    def reserved_names(self, values: Values) -> tuple[str, ...]:
        """Return the keys whose names a run's results must avoid."""
        unused = [name for name in self.later_keys if values[name] == self.keys[name].default]
        return tuple(name for name in self.keys if name not in unused)

    def key_for(self, role: str) -> str | None:
        return next((name for name, key in self.keys.items() if key.role == role), None)

    def resolve(self, given: Values) -> dict[str, Any]:
        """Return every key's value, with defaults. A key may depend on those declared before it."""
        values: dict[str, Any] = {}
        for name, key in self.keys.items():
            value = given[name] if name in given else key.default_for(values)
            if key.only and not key.applies(values):
                value = None
            elif value is Default.REQUIRED:
                raise ParameterError(f"{name} is required ({key.meaning})", name)
            values[name] = value
        return values

    def parameters(self, values: Values) -> Parameters:
        return _tuple_type(tuple(values), tuple(self.keys))(*values.values())

    def steering(self, values: Values) -> dict[str, Any]:
        """Return the values that the main function sees. Runs that agree in them are siblings."""
        return {name: values[name] for name, key in self.keys.items() if key.steers}

    def declaration(self) -> str:
        keys = {name: key.as_data() for name, key in self.keys.items()}
        results = {name: kind.__name__ for name, kind in self.results.items()}
        return json.dumps({"name": self.name, "keys": keys, "results": results})

    def __reduce__(self) -> tuple[Any, ...]:
        return declared_model, (self.declaration(), self.source and self.source.without_contents())

    def __call__(self, *arguments: Any) -> Any:
        assert self.function
        return self.function(*arguments)


@functools.lru_cache(maxsize=16)
def declared_model(declaration: str, source: Source | None) -> Model:
    """Rebuild a model from its stored declaration, without running any of its source."""
    data = json.loads(declaration)
    keys = {name: Key.from_data(key) for name, key in data["keys"].items()}
    kinds = {"int": int, "str": str}
    results = {name: kinds.get(kind, float) for name, kind in data["results"].items()}
    return Model(data["name"], keys, source, results)


def model(*misplaced: Any, **keys: Key) -> Callable[[Function], Model]:
    """Make a model of a function `f(p, rng)` that returns a dict of results, or a `Result`.

    The function gets the keys' values in `p`, and a NumPy generator in `rng`.

    Args:
        **keys: The model's keys, as in `N=langcomp.Key(int, "people", 1000)`.
    """
    if misplaced or not keys:
        example = '@langcomp.model(N=langcomp.Key(int, "people", 1000))'
        raise InputError(f"a model needs at least one key, given by name, as in {example}")
    for place, (name, key) in enumerate(keys.items()):
        _check_key(name, key, dict(list(keys.items())[:place]))

    def decorate(function: Function) -> Model:
        if callable(function) and takes_context(function):
            taking(function, "p", "rng", "context")
        else:
            taking(function, "p", "rng")
        return Model(function.__name__, keys, function=function, written=function)

    return decorate


@functools.lru_cache(maxsize=16)
def takes_context(function: Function) -> bool:
    return "context" in _signature(function).parameters


def _signature(function: Function) -> inspect.Signature:
    """Leave annotations unevaluated, since they may name types that only a type checker imports."""
    if sys.version_info >= (3, 14):
        from annotationlib import Format

        return inspect.signature(function, annotation_format=Format.STRING)
    return inspect.signature(function)


def _check_key(name: str, key: Any, earlier: dict[str, Key]) -> None:
    if not isinstance(key, Key):
        raise InputError(f"the key {name} must be a langcomp.Key(kind, meaning), not {key!r:.60}")
    if not name.isidentifier() or keyword.iskeyword(name) or name.startswith("_"):
        raise InputError(f"a key cannot be called {name}, since p.{name} would not work in Python")
    check_key_name(name)
    for other in key.depends_on:
        if other not in earlier:
            raise InputError(f"the key {name} depends on {other}, which must be declared before it")
    for other, wanted in key.only.items() if isinstance(key.only, dict) else ():
        choices = earlier[other].choices
        if choices and not any(key.matches(choice, wanted) for choice in choices):
            warn(f"the key {name} can never apply, since {other} is {earlier[other].allowed}.")


def taking(function: Function, *arguments: str) -> Function:
    """Return the function, or refuse it if it cannot take these arguments."""
    try:
        _signature(function).bind(*arguments)
    except (TypeError, ValueError):
        name = getattr(function, "__name__", repr(function))
        raise InputError(f"{name} must be a function of ({', '.join(arguments)})") from None
    return function


def __getattr__(name: str) -> type:
    """Make a type of `p` from its name, as pickle asks for it in another process."""
    prefix, *lists = name.split(" ")
    if prefix != "Parameters" or len(lists) != 2:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return _tuple_type(*(tuple(filter(None, names.split(","))) for names in lists))


@functools.cache
def _tuple_type(names: tuple[str, ...], declared: tuple[str, ...]) -> type:
    """Make the type of `p`. It is a named tuple, since Numba can take one as an argument."""

    def missing(_: object, name: str) -> Any:
        if name.startswith("_"):  # Numba probes such names, and a suggestion takes time
            raise AttributeError(name)
        if name in declared:
            raise AttributeError(f"{name} has steers=False, so only the measuring function gets it")
        raise AttributeError(f"p has no key {name}; {suggestion(name, names)}")

    def item(values: Any, place: Any) -> Any:
        return getattr(values, place) if isinstance(place, str) else tuple(values)[place]

    members: dict[str, Any] = {"__slots__": (), "__getattr__": missing, "__getitem__": item}
    members["__qualname__"] = f"Parameters {','.join(names)} {','.join(declared)}"
    return type("Parameters", (namedtuple("Parameters", names),), members)
