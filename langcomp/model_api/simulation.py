"""Drive a model's functions through one simulation, and measure it for each run that shares it."""

import copy
import functools
import importlib
import inspect
import numbers
import re
import sys
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from langcomp.errors import InputError
from langcomp.model_api import names
from langcomp.model_api.definition import Model, Pause, RunContext, State, takes_context
from langcomp.model_api.keys import Values
from langcomp.model_api.loading import place_of
from langcomp.model_api.result import Result
from langcomp.model_api.streams import Stream, as_array, from_array, rounded

_POSITION = "langcomp.stream"  # in a state, beside the model's own arrays


class Simulation:
    """Iterate over it to run it, and then ask for each sibling's `result`.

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
        self._model, self._saved, self._threads = model, saved, threads
        self._p = model.parameters(_rounded(model.steering(values)))
        self._new_stream = functools.partial(Stream, model, values, seed, replicate)
        self._world: Any = None

    def __iter__(self) -> Iterator[Pause]:
        source = self._model.source
        if source and _imports_numba(source.text):
            importlib.import_module("numba")
        had_numba = "numba" in sys.modules
        yield from self._steps()
        if not (self._model.bundled or had_numba) and "numba" in sys.modules:
            yield from self._steps()  # Numba came in unforeseen, so it had not been seeded

    def _steps(self) -> Iterator[Pause]:
        model, function = self._model, self._model.function
        assert function
        self._stream = stream = self._new_stream()
        stream.begin_stretch()
        context = [RunContext(self._resume, self._threads)] * takes_context(function)
        outcome = function(self._p, stream.rng, *context)
        del context  # which refers to us, and would keep the world alive until a collection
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
                stream.begin_stretch()
            del pause  # it would keep alive the arrays that the next slice frees
        self._world, self._end = outcome, stream.position

    def _state(self, own: Callable[[], State] | State) -> State:
        arrays = {name: np.asarray(it) for name, it in (own() if callable(own) else own).items()}
        return arrays | {_POSITION: as_array(self._stream.position)}

    def _resume(self) -> State | None:
        saved, self._saved = self._saved, None
        if saved:
            self._stream.go_to(from_array(saved[_POSITION]))
        return saved and {name: array for name, array in saved.items() if name != _POSITION}

    def result(self, values: Values, is_last: bool = True) -> Result:
        """Each sibling is measured with the same random numbers, so none affects another."""
        model, result = self._model, self._world
        if model.measure_function:
            # A user's function may change the world that it measures.
            world = result if is_last or model.bundled else copy.deepcopy(result)
            rng = self._stream.copy_at(self._end).rng
            result = model.measure_function(model.parameters(_rounded(values)), world, rng)
        if model.bundled:
            return result
        try:
            return _checked(model, result)
        except InputError as error:
            raise InputError(f"{place_of(model)}: {error}") from None

    def finish(self, values: Values) -> Result:
        for pause in self:
            del pause
        return self.result(values)


def _rounded(values: Values) -> dict[str, Any]:
    return {name: rounded(value) for name, value in values.items()}


@functools.lru_cache(maxsize=16)
def _imports_numba(text: str) -> bool:
    return bool(re.search(r"^\s*(import|from) numba\b", text, re.MULTILINE))


def _checked(model: Model, result: Any) -> Result:
    if not isinstance(result, Result):
        what = "nothing" if result is None else f"a {type(result).__name__}"
        raise InputError(f"the model returned {what}; return langcomp.Result.from_sizes(speakers)")
    result = result.normalised()
    for name in result.scalars:
        names.check_result_name(name, model.keys)
    for name, rows in result.tables.items():
        for column in rows.dtype.names or ():
            names.check_table_column(name, column, model.keys)
    # Copies, since the model may use its arrays again in the next run.
    return Result(result.scalars, {name: rows.copy() for name, rows in result.tables.items()})
