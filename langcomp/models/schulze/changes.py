"""Draw rule 1 ahead of the visits: which features change, and where their values come from.

None of this depends on anyone's language. The fates of a few features come from one alias draw, as
four planes of flags, 16 bits each, with a flag at the lowest bit of each feature's field.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy import uint64

from langcomp.jit.alias import alias_table, sample
from langcomp.jit.compile import inline
from langcomp.jit.random import below, fill, new_buffer
from langcomp.models.schulze.features import Fields
from langcomp.models.schulze.parameters import Parameters

BLOCK = 512  # people planned at once
_PLANE = 16
_RENEW, _BORROW, _ODD, _UPPER = (1 << plane * _PLANE for plane in range(4))
_LARGEST_VALUE_TABLE = 1024

# A group's fates are drawn freely, or given that at least one feature changes, or that none does.
_FREE, _FORCED, _SPARED = range(3)


class Laws(NamedTuple):
    group_bits: uint64
    columns: uint64
    fates: np.ndarray  # alias tables by condition and degree
    table_length: uint64
    degrees: uint64
    changed_by: np.ndarray  # per group, a word below this means a change in it or an earlier one
    value_bits: uint64
    value_groups: int
    value_choices: uint64
    values: np.ndarray  # each choice as packed fields, or empty if it is its own packing


class Changes(NamedTuple):
    """Per visit in a block, masks over the features."""

    renew: np.ndarray  # take the value from `fresh`
    borrow: np.ndarray  # take it from neighbour number `odd` + 2 * `upper`
    odd: np.ndarray
    upper: np.ndarray
    fresh: np.ndarray
    tables: np.ndarray
    words: np.ndarray


def new_changes(word_type: type) -> Changes:
    masks = (np.zeros(BLOCK, word_type) for _ in range(5))
    return Changes(*masks, np.empty(BLOCK, np.uint32), new_buffer(BLOCK))  # type: ignore[call-arg]


def laws_of(p: Parameters, most_neighbours: int) -> Laws:
    """The last group may run past F. Its spare features are drawn like any other, then ignored."""
    width = p.feature_bits
    size = min(p.F, 4, 1 + (_PLANE - 1) // width)
    tables = _fate_tables(p.p, p.q, size, width, most_neighbours)
    drawn = size * np.arange(1, -(-p.F // size) + 1)
    changed_by = -np.expm1(drawn * math.log1p(-p.p)) if p.p < 1 else np.ones(len(drawn))

    values = np.empty(0, uint64)
    if 2**width == p.Q:
        together = p.F
    else:
        together = max(1, min(p.F, int(math.log(_LARGEST_VALUE_TABLE, p.Q))))
        if together > 1:
            values = _combine(np.arange(p.Q, dtype=uint64), together, width)
    return Laws(
        group_bits=uint64(size * width),
        columns=uint64(tables.shape[-1] // 3),
        fates=tables.ravel(),
        table_length=uint64(tables.shape[-1]),
        degrees=uint64(most_neighbours + 1),
        changed_by=changed_by,
        value_bits=uint64(together * width),
        value_groups=-(-p.F // together),
        value_choices=uint64(0 if 2**width == p.Q else p.Q**together),
        values=values,
    )


def _combine(options: np.ndarray, size: int, width: int) -> np.ndarray:
    """Every way to give `size` neighbouring fields one of the options."""
    shifted = [options << uint64(place * width) for place in range(size)]
    return functools.reduce(np.bitwise_or.outer, shifted).ravel()


@functools.lru_cache(maxsize=16)
def _fate_tables(p: float, q: float, size: int, width: int, most_neighbours: int) -> np.ndarray:
    sources = [_BORROW, _BORROW | _ODD, _BORROW | _UPPER, _BORROW | _ODD | _UPPER]
    outcomes = _combine(np.array([0, _RENEW, *sources[:most_neighbours]], uint64), size, width)
    tables = np.empty((3, most_neighbours + 1, 3 * len(outcomes)), uint64)
    tables[_SPARED] = 0
    for degree in range(most_neighbours + 1):
        # Someone alone "borrows" from themselves, which changes nothing.
        shares = (np.arange(most_neighbours) < max(degree, 1)) / max(degree, 1)
        one = np.array([1 - p, p * (1 - q), *(p * q * shares)])
        chances = functools.reduce(np.multiply.outer, [one] * size).ravel()
        tables[_FREE, degree] = alias_table(chances, outcomes)
        changing = np.where(outcomes != 0, chances, 0)
        tables[_FORCED, degree] = alias_table(changing if changing.any() else chances, outcomes)
    return tables


@inline
def choose_table(laws: Laws, changes: Changes, visit: uint64, degree: uint64) -> None:
    changes.tables[visit] = degree * laws.table_length


@inline
def draw_changes(
    laws: Laws,
    fields: Fields,
    changes: Changes,
    visits: uint64,
    omens: np.ndarray,
    conditional: bool,
    random: np.ndarray,
) -> None:
    """Fill `changes`. If `conditional`, each omen has already fixed the first group to change."""
    words, per_condition = changes.words, laws.degrees * laws.table_length
    for k in range(visits):
        changes.renew[k] = changes.borrow[k] = changes.odd[k] = changes.upper[k] = 0
    earlier = 0.0
    for group in range(len(laws.changed_by)):
        fill(random, words, visits)
        so_far = laws.changed_by[group]
        if conditional:
            for k in range(visits):
                condition = uint64(omens[k] >= earlier) + uint64(omens[k] >= so_far)
                table = changes.tables[k] + condition * per_condition
                words[k] = sample(laws.fates, table, laws.columns, words[k])
        else:
            for k in range(visits):
                words[k] = sample(laws.fates, uint64(changes.tables[k]), laws.columns, words[k])
        earlier = so_far
        shift = uint64(group) * laws.group_bits
        for k in range(visits):
            changes.renew[k] |= _widen(fields, words[k], 0, shift)
            changes.borrow[k] |= _widen(fields, words[k], 1, shift)
            changes.odd[k] |= _widen(fields, words[k], 2, shift)
            changes.upper[k] |= _widen(fields, words[k], 3, shift)
    _draw_fresh_values(laws, changes, visits, random)


@inline
def _widen(fields: Fields, planes: uint64, plane: int, shift: uint64) -> uint64:
    flags = (planes >> uint64(plane * _PLANE) & uint64(2**_PLANE - 1)) << shift & fields.lowest
    return (flags << fields.width) - flags


@inline
def _draw_fresh_values(laws: Laws, changes: Changes, visits: uint64, random: np.ndarray) -> None:
    words, fresh = changes.words, changes.fresh
    for k in range(visits):
        fresh[k] = 0
    for group in range(laws.value_groups):
        fill(random, words, visits)
        if len(laws.values):
            for k in range(visits):
                words[k] = laws.values[below(words[k], laws.value_choices)]
        elif laws.value_choices:
            for k in range(visits):
                words[k] = below(words[k], laws.value_choices)
        for k in range(visits):
            fresh[k] |= words[k] << uint64(group) * laws.value_bits & changes.renew[k]
