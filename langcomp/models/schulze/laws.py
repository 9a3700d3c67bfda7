"""Rule 1 as tables, from which one random word decides the fate of several features.

A feature is renewed (given a uniform value) with chance p (1 - q). If it is not, it is borrowed
with the chance that makes p q in all. These are two independent draws, and renewal overrules.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy import uint64

from langcomp.jit.alias import alias_table
from langcomp.models.schulze.parameters import Parameters

# A borrowing outcome has three planes of flags, each at the lowest bit of its feature's field.
PLANE = 21
_BORROW, _ODD, _UPPER = (1 << plane * PLANE for plane in range(3))
_SOURCES = _BORROW, _BORROW | _ODD, _BORROW | _UPPER, _BORROW | _ODD | _UPPER
_LARGEST_VALUE_TABLE = 1024

# A group is drawn freely, or given that something happens in it, or given that nothing does.
_FREE, _FORCED, _SPARED = range(3)


class Groups(NamedTuple):
    """The last group may run past F. Its spare features are drawn like any other, then ignored."""

    bits: uint64
    columns: uint64
    tables: np.ndarray  # alias tables by condition, then by the number of neighbours
    condition_stride: uint64
    degree_stride: uint64
    struck_before: np.ndarray  # the chance of an event before each group, and after the last


class Values(NamedTuple):
    bits: uint64
    groups: int
    choices: uint64  # 0 if random bits are uniform values already
    packed: np.ndarray  # each choice as fields, or empty if it is a single field


class Laws(NamedTuple):
    renewal: Groups
    borrowing: Groups
    values: Values
    any_event: float


def laws_of(p: Parameters, most_neighbours: int) -> Laws:
    return _laws(p.F, p.Q, p.feature_bits, p.p, p.q, most_neighbours)


@functools.lru_cache(maxsize=16)
def _laws(F: int, Q: int, width: int, p: float, q: float, most_neighbours: int) -> Laws:
    renew = p * (1 - q)
    borrow = min(1.0, p * q / (1 - renew)) if renew < 1 else 0.0
    renewal = _groups(F, width, min(F, 8), (2**width - 1,), [np.array([renew])], 0.0)
    # Someone alone borrows from themselves, which changes nothing.
    degrees = [1, *range(1, most_neighbours + 1)]
    shares = [borrow * (np.arange(most_neighbours) < degree) / degree for degree in degrees]
    size, so_far = min(F, 4, 1 + (PLANE - 1) // width), renewal.struck_before[-1]
    borrowing = _groups(F, width, size, _SOURCES[:most_neighbours], shares, so_far)
    return Laws(renewal, borrowing, _values(F, Q, width), borrowing.struck_before[-1])


def _groups(
    F: int, width: int, size: int, events: tuple[int, ...], chances: list[np.ndarray], so_far: float
) -> Groups:
    """Tables for `size` features at once, given one feature's chance of each event, by degree."""
    outcomes = _combine(np.array([0, *events], uint64), size, width)
    chance = float(chances[0].sum())
    tables = np.zeros((3, len(chances), 3 * len(outcomes)), uint64)
    for degree, shares in enumerate(chances if chance else []):
        joint = functools.reduce(
            np.multiply.outer, [np.array([1 - chance, *shares])] * size
        ).ravel()
        tables[_FREE, degree] = alias_table(joint, outcomes)
        joint[0] = 0
        if joint.any():
            tables[_FORCED, degree] = alias_table(joint, outcomes)
    drawn = size * np.arange(1, 1 + (-(-F // size) if chance else 0))
    struck = -np.expm1(drawn * math.log1p(-chance)) if chance < 1 else np.ones(len(drawn))
    return Groups(
        bits=uint64(size * width),
        columns=uint64(len(outcomes)),
        tables=tables.ravel(),
        condition_stride=uint64(tables[_SPARED].size),
        degree_stride=uint64(tables.shape[-1] if len(chances) > 1 else 0),
        struck_before=so_far + (1 - so_far) * np.array([0, *struck]),
    )


def _values(F: int, Q: int, width: int) -> Values:
    if 2**width == Q:
        return Values(uint64(0), 1, uint64(0), np.empty(0, uint64))
    size = max(1, min(F, int(math.log(_LARGEST_VALUE_TABLE, Q))))
    packed = _combine(np.arange(Q, dtype=uint64), size, width) if size > 1 else np.empty(0, uint64)
    return Values(uint64(size * width), -(-F // size), uint64(Q**size), packed)


def _combine(options: np.ndarray, size: int, width: int) -> np.ndarray:
    """Every way to give `size` neighbouring fields one of the options."""
    shifted = [options << uint64(place * width) for place in range(size)]
    return functools.reduce(np.bitwise_or.outer, shifted).ravel()
