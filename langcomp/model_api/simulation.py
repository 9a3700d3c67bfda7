"""Drive a model's functions through one simulation, and measure it for each run that shares it."""

import functools
import inspect
import io
import itertools
import numbers
import pickle
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.lib.array_utils import byte_bounds

from langcomp.errors import InputError
from langcomp.messages import say
from langcomp.model_api.definition import Model, Pause, RunContext, State, takes_context
from langcomp.model_api.keys import Values
from langcomp.model_api.loading import place_of
from langcomp.model_api.result import Result, as_result
from langcomp.model_api.streams import MEASURING, SIMULATING, Stream, rounded

_POSITION = "langcomp.stream"  # in a state, beside the model's own arrays


class Simulation:
    """One simulation, which several runs may share.

    Iterating over it runs it, and yields its pauses. Then `result` measures the final state for one
    run at a time. Once it `is_spent`, that state is used up, and further runs must simulate again.

    The random numbers depend only on the seed, the replicate and the values that steer.
    """

    def __init__(
        self,
        model: Model,
        values: Values,
        seed: int,
        replicate: int,
        saved: State | None = None,
        threads: Callable[[], int] = lambda: 1,
    ) -> None:
        self.is_spent = False
        self._model, self._saved, self._threads = model, saved, threads
        self._p = model.parameters(_rounded(model.steering(values)))
        self._stream = Stream(model, values, seed, replicate)
        self._world: Any = None
        self._copies: _Copies | None = None

    def __iter__(self) -> Iterator[Pause]:
        model, function, stream = self._model, self._model.function, self._stream
        assert function
        stream.seed_globals(SIMULATING)
        if takes_context(function):
            outcome = function(self._p, stream.rng, RunContext(self._resume, self._threads))
        else:
            outcome = function(self._p, stream.rng)
        while inspect.isgenerator(outcome):
            try:
                pause = next(outcome)
            except StopIteration as end:
                outcome = end.value
                break
            if not (isinstance(pause, Pause) and isinstance(pause.done, numbers.Real)):
                raise InputError(
                    f"{place_of(model)}: yield langcomp.Pause(done), not {pause!r:.60}"
                )
            if pause.state is None:
                yield pause
            else:
                yield Pause(pause.done, functools.partial(self._state, pause.state))
            del pause  # it would keep alive the arrays that the next slice frees
        self._world, self._end = outcome, stream.position

    def _state(self, own: Callable[[], State] | State) -> State:
        arrays = {
            name: np.asarray(array) for name, array in (own() if callable(own) else own).items()
        }
        return arrays | {_POSITION: self._stream.saved()}

    def _resume(self) -> State | None:
        saved, self._saved = self._saved, None
        if saved:
            self._stream.restore(saved[_POSITION])
        return saved and {name: array for name, array in saved.items() if name != _POSITION}

    def result(self, values: Values, is_last: bool = True) -> Result:
        """Each sibling is measured with the same random numbers, so none affects another."""
        model, returned = self._model, self._world
        if model.measure_function:
            world, p = self._world_to_measure(is_last), model.parameters(_rounded(values))
            self._stream.seed_globals(MEASURING)
            returned = model.measure_function(p, world, self._stream.copy_at(self._end).rng)
        try:
            return as_result(returned, model.reserved_names(values))
        except InputError as error:
            raise InputError(f"{place_of(model)}: {error}") from None

    def _world_to_measure(self, is_last: bool) -> Any:
        """A measuring function may change its world, so only the last gets the original."""
        if not is_last:
            try:
                self._copies = self._copies or _Copies(self._world)
                return self._copies.new()
            except Exception:  # pickling runs any code, and so fails in any way
                say(
                    "The state that the model returns cannot be copied exactly, so runs that "
                    "could share a simulation each make their own."
                )
        self.is_spent, self._copies = True, None
        return self._world

    def finish(self, values: Values) -> Result:
        for pause in self:
            del pause
        return self.result(values)


def _rounded(values: Values) -> dict[str, Any]:
    return {
        name: rounded(value) if type(value) is float else value for name, value in values.items()
    }


class _Copies:
    """Exact copies of a model's final state.

    The state is pickled without its arrays. Each copy gets its own writable arrays and shares the
    read-only ones, which makes large states cheap to copy. TypeError is raised for a state whose
    copy could behave differently.
    """

    def __init__(self, world: Any) -> None:
        packed = io.BytesIO()
        packer = _Packer(packed)
        packer.dump(world)
        self._packed, self._arrays = packed.getvalue(), packer.arrays
        filled = [array for array in self._arrays.values() if array.size]
        spans = sorted((*byte_bounds(array), array.flags.writeable) for array in filled)
        for (_, end, is_writable), (start, _, next_is_writable) in itertools.pairwise(spans):
            if start < end and (is_writable or next_is_writable):
                raise TypeError("copies of an array and its view would not change together")

    def new(self) -> Any:
        unpacker = _Unpacker(io.BytesIO(self._packed))
        unpacker.arrays = {
            number: array.copy("K") if array.flags.writeable else array
            for number, array in self._arrays.items()
        }
        return unpacker.load()


class _Packer(pickle.Pickler):
    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file, pickle.HIGHEST_PROTOCOL)
        self.arrays: dict[int, np.ndarray] = {}

    def persistent_id(self, item: Any) -> int | None:
        if isinstance(item, set | frozenset) or type(item) is object:
            raise TypeError("a copy would have another order or identity")
        if not isinstance(item, np.ndarray):
            return None
        self.arrays[id(item)] = item
        return id(item) if type(item) is np.ndarray and not item.dtype.hasobject else None


class _Unpacker(pickle.Unpickler):
    arrays: dict[int, np.ndarray]

    def persistent_load(self, number: int) -> np.ndarray:
        return self.arrays[number]
