"""Call a user's rule between iterations, check what it did, and keep what it returns."""

import array
import dataclasses
import itertools
import json
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy import uint64

from langcomp.errors import InputError
from langcomp.messages import note, warn
from langcomp.model_api.definition import Parameters, State
from langcomp.model_api.names import STANDARD_RESULTS, check_result_name
from langcomp.models.jit.compile import entry_point, kernel
from langcomp.models.schulze.features import Fields, Word, excess_of, impossible_bits
from langcomp.models.schulze.history import RESULTS, SERIES, STOPPED_AT, stored_rows, transient_of
from langcomp.models.schulze.parameters import feature_bits
from langcomp.models.schulze.rule_world import (
    EXACT_BITS,
    WorldOfRule,
    check_entries,
    check_graph,
    check_memory,
    packed_memory,
    unpacked_memory,
)
from langcomp.models.schulze.rules import founder_after
from langcomp.models.schulze.state import World

MOST_RESULTS = 5000  # names that a rule may return in one run

_ENDINGS = ("", "_time_mean", "_time_sd")

Value = float | str | None


@dataclasses.dataclass(slots=True)
class _Tally:
    """One of a rule's results, with the running sums of Welford's method for its time averages."""

    last: Value = None
    last_iteration: int = 0
    count: int = 0
    mean: float = 0.0
    squares: float = 0.0  # the sum of squared deviations from the mean


class AddedRule:
    def __init__(
        self,
        rule: Callable[[WorldOfRule], Any],
        p: Parameters,
        state: World,
        world: WorldOfRule,
        reserved_names: tuple[str, ...],
    ) -> None:
        self._rule, self._p, self.world, self._reserved = rule, p, world, reserved_names
        self._transient = transient_of(p)
        self._words, self._language = state.words, np.asarray(world.language)
        self._is_copy = self._words.dtype != self._language.dtype
        founders = state.founders.astype(self._language.dtype, copy=False)
        self._people = state.fields, excess_of(p), state.rules.i, self._language, founders
        self._review = entry_point(review, *self._people)
        self._remembered = 0  # the entries of the memory that have been checked
        self._taken = {*STANDARD_RESULTS, *RESULTS, *SERIES}
        self._tallies: dict[str, _Tally] = {}
        self._series: dict[str, array.array] = {}  # of each result that is not text

    @property
    def has_stopped(self) -> bool:
        return self.world.has_stopped

    def apply(self, iteration: int) -> None:
        world = self.world
        world.__dict__["iteration"] = iteration
        if self._is_copy:
            self._language[:] = self._words
        returned = self._rule(world)
        place = self._review(*self._people)
        if place >= 0:
            self._refuse_word(place)
        if self._is_copy:
            self._words[:] = self._language
        if world.memory:
            self._check_memory(iteration)
        if iteration == 1:  # so that a long run tells of it early
            check_graph(world)
        if returned is None:
            return
        if type(returned) is not dict and not isinstance(returned, Mapping):
            raise InputError(f"a rule returns a dict of numbers or nothing, not {returned!r:.60}")
        for name, value in returned.items():
            self._note(name, _plain_value(name, value), iteration)

    def _refuse_word(self, place: int) -> None:
        p, (is_founder, person) = self._p, divmod(place, len(self.world.language))
        name = "founder" if is_founder else "language"
        raise InputError(
            f"in iteration {self.world.iteration} the rule left the {name} "
            f"{getattr(self.world, name)[person]}, which cannot exist: there are F = {p.F} "
            f"features of {feature_bits(p)} bits, each below Q = {p.Q}"
        )

    def _check_memory(self, iteration: int) -> None:
        """Check new entries at once, and all of them ever more seldom, which keeps it linear."""
        memory = self.world.memory
        if iteration.bit_count() <= 1:
            check_memory(self.world)
        elif len(memory) > self._remembered:
            check_entries(memory, len(memory) - self._remembered)
        self._remembered = len(memory)

    def _note(self, name: str, value: Value, iteration: int) -> None:
        tally = self._tallies.get(name)
        if not tally:
            self._add_name(name)
            self._tallies[name] = tally = _Tally()
        tally.last, tally.last_iteration = value, iteration
        if isinstance(value, str):
            return
        if name not in self._series:
            self._series[name] = array.array("d")
        series, every = self._series[name], self._p.record_every
        if value is None:
            return
        if every and iteration % every == 0:
            _pad(series, iteration // every)
            series.append(value)
        if iteration > self._transient:
            step = value - tally.mean
            tally.count += 1
            tally.mean += step / tally.count
            tally.squares += step * (value - tally.mean)

    def _add_name(self, name: Any) -> None:
        if not (isinstance(name, str) and name.isidentifier()):
            raise InputError(f"a result's name must be a word such as prestige, not {name!r}")
        if len(self._tallies) == MOST_RESULTS:
            raise InputError(
                f"a rule may return {MOST_RESULTS:,} names in one run, and {name} is one more; "
                "return the same name in each call, and find its values in the table time_series"
            )
        for result in [name + ending for ending in _ENDINGS]:
            check_result_name(result, self._reserved)
            if result in self._taken:
                raise InputError(f"the rule's result {name} clashes with {result}; rename it")
            self._taken.add(result)

    def scalars(self) -> dict[str, Value]:
        check_memory(self.world)  # so that a run is refused whether or not it was ever saved
        check_graph(self.world)
        found: dict[str, Value] = {}
        if not any(name.startswith(STOPPED_AT) for name in self._reserved):
            found[STOPPED_AT] = self.world.iteration if self.has_stopped else None
        for name, tally in self._tallies.items():
            found[name] = tally.last
            if name in self._series:
                spread = math.sqrt(tally.squares / tally.count) if tally.count else None
                found[f"{name}_time_mean"] = tally.mean if tally.count else None
                found[f"{name}_time_sd"] = spread
        return found

    def series(self) -> dict[str, np.ndarray]:
        """Return the rule's columns of the time series, whose last row is the last iteration."""
        columns = {}
        for name, recorded in sorted(self._series.items()):
            column = np.full(stored_rows(self.world.iteration, self._p.record_every), np.nan)
            column[: len(recorded)] = recorded
            tally = self._tallies[name]
            if tally.last_iteration == self.world.iteration and isinstance(tally.last, int | float):
                column[-1] = tally.last
            columns[name] = column
        return columns

    def state(self) -> State:
        arrays, plain = packed_memory(self.world)
        tallies = {name: dataclasses.astuple(tally) for name, tally in self._tallies.items()}
        notes = self.world.iteration, self.world.probabilities, tallies, plain
        state = {f"series.{name}": np.array(column) for name, column in self._series.items()}
        return state | arrays | {"rule": np.array(json.dumps(notes).encode())}

    def restore(self, saved: State) -> None:
        note(
            "a run with a rule goes on from a checkpoint. Of the rule's own state, only "
            "world.memory was saved; its global variables start anew."
        )
        iteration, (p, q, r), tallies, plain = json.loads(saved["rule"].item())
        vars(self.world)["iteration"] = iteration
        self.world.set(p=p, q=q, r=r)
        self.world.memory = unpacked_memory(saved, plain)
        for name, tally in tallies.items():
            self._add_name(name)
            self._tallies[name] = _Tally(*tally)
            if f"series.{name}" in saved:
                self._series[name] = array.array("d", saved[f"series.{name}"].tobytes())


def _pad(series: array.array, length: int) -> None:
    """Fill in NaN for the recorded iterations in which the rule returned no such number."""
    if len(series) < length:
        series.extend(itertools.repeat(math.nan, length - len(series)))


@kernel
def review(
    fields: Fields, excess: Word, threshold: int, words: np.ndarray, founders: np.ndarray
) -> int:
    """Apply the family threshold after a rule. Return -1, or the place of an impossible word.

    The founders' places follow those of the languages.
    """
    for layer, checked in enumerate((words, founders)):
        wrong = words.dtype.type(0)
        for person in range(uint64(len(checked))):
            wrong = words.dtype.type(wrong | impossible_bits(fields, excess, checked[person]))
        for place in range(len(checked) if wrong else 0):
            if impossible_bits(fields, excess, checked[place]):
                return layer * len(words) + place
    for person in range(uint64(len(founders))):
        founders[person] = founder_after(fields, threshold, words[person], founders[person])
    return -1


def _plain_value(name: str, value: Any) -> Value:
    if isinstance(value, float):
        return None if value != value else float(value)
    if isinstance(value, np.ndarray | np.generic) and not value.ndim:
        value = None if np.ma.is_masked(value) else value.item()
    if isinstance(value, int) and abs(value) > 2**EXACT_BITS:
        warn(
            f"the rule's result {name} has too many digits for the time series and the means, "
            "which round it. To keep a language exactly, return it as text, with str().",
            topic=f"rounded {name}",
        )
    if value is not None and not isinstance(value, int | float | str):
        raise InputError(f"the rule's result {name} must be one number or text, not {value!r:.60}")
    return None if value != value else value
