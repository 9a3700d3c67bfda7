"""Call a user's rule between iterations, check what it did, and keep what it returns."""

import json
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy import uint64

from langcomp.errors import InputError
from langcomp.messages import note
from langcomp.model_api.definition import Parameters, State
from langcomp.model_api.names import STANDARD_RESULTS, check_result_name
from langcomp.models.jit.compile import entry_point, kernel
from langcomp.models.schulze.features import Fields, Word, excess_of, impossible_bits
from langcomp.models.schulze.history import RESULTS, SERIES, STOPPED_AT, stored_rows
from langcomp.models.schulze.parameters import feature_bits
from langcomp.models.schulze.rule_world import (
    WorldOfRule,
    check_entries,
    check_memory,
    packed_memory,
    unpacked_memory,
)
from langcomp.models.schulze.rules import founder_after
from langcomp.models.schulze.state import World

MOST_RESULTS = 5000  # names that a rule may return in one run

_ENDINGS = ("", "_time_mean", "_time_sd")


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
        self._transient = p.iterations // 2 if p.transient is None else p.transient
        self._people = state.fields, excess_of(p), state.rules.i, state.words, state.founders
        self._review = entry_point(review, *self._people)
        self._remembered = 0  # the entries of the memory that have been checked
        self._taken = {*STANDARD_RESULTS, *RESULTS, *SERIES}
        self._series: dict[str, np.ndarray] = {}
        # Each result's last value, and its count, mean and sum of squares after Welford.
        self._tallies: dict[str, list[Any]] = {}

    @property
    def has_stopped(self) -> bool:
        return self.world.has_stopped

    def apply(self, iteration: int) -> None:
        world = self.world
        world.__dict__["iteration"] = iteration
        returned = self._rule(world)
        place = self._review(*self._people)
        if place >= 0:
            self._refuse_word(place)
        if world.memory:
            self._check_memory(iteration)
        if returned is None:
            return
        if type(returned) is not dict and not isinstance(returned, Mapping):
            raise InputError(f"a rule returns a dict of numbers or nothing, not {returned!r:.60}")
        for name, value in returned.items():
            self._note(name, _number(name, value), iteration)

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

    def _note(self, name: str, value: float | None, iteration: int) -> None:
        tally = self._tallies.get(name)
        if not tally:
            self._add_name(name)
            self._tallies[name] = tally = [None, 0, 0.0, 0.0]
            self._series[name] = np.full(stored_rows(self._p), np.nan)
        tally[0] = value
        if value is None:
            return
        every = self._p.record_every
        if every and (
            iteration % every == 0 or iteration == self._p.iterations or self.world.has_stopped
        ):
            self._series[name][-(-iteration // every)] = value
        if iteration > self._transient:
            _, count, mean, squares = tally
            count, step = count + 1, value - mean
            mean += step / count
            tally[1:] = count, mean, squares + step * (value - mean)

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

    def scalars(self) -> dict[str, float | None]:
        check_memory(self.world)  # so that a run is refused whether or not it was ever saved
        found: dict[str, float | None] = {}
        if not any(name.startswith(STOPPED_AT) for name in self._reserved):
            found[STOPPED_AT] = self.world.iteration if self.has_stopped else None
        for name, (last, count, mean, squares) in self._tallies.items():
            values = (last, mean, math.sqrt(squares / count)) if count else (last, None, None)
            found |= {name + ending: value for ending, value in zip(_ENDINGS, values, strict=True)}
        return found

    def series(self, rows: int) -> dict[str, np.ndarray]:
        return {name: self._series[name][:rows] for name in sorted(self._series)}

    def state(self) -> State:
        arrays, plain = packed_memory(self.world)
        notes = self.world.probabilities, self._tallies, plain
        state = {f"series.{name}": column for name, column in self._series.items()}
        return state | arrays | {"rule": np.array(json.dumps(notes).encode())}

    def restore(self, saved: State) -> None:
        note(
            "a run with a rule goes on from a checkpoint. Of the rule's own state, only "
            "world.memory was saved; its global variables start anew."
        )
        (p, q, r), tallies, plain = json.loads(saved["rule"].item())
        self.world.set(p=p, q=q, r=r)
        self.world.memory = unpacked_memory(saved, plain)
        for name, tally in tallies.items():
            self._add_name(name)
            self._tallies[name], self._series[name] = tally, saved[f"series.{name}"]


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


def _number(name: str, value: Any) -> float | None:
    if isinstance(value, float):
        return None if value != value else float(value)
    if isinstance(value, np.ndarray | np.generic) and not value.ndim:
        value = None if np.ma.is_masked(value) else value.item()
    if value is not None and not isinstance(value, int | float):
        raise InputError(f"the rule's result {name} must be one number, not {value!r:.60}")
    return None if value != value else value
