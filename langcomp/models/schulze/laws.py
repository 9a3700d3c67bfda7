"""The parameters' probabilities, in the forms from which many features are drawn at once."""

import functools
import itertools
import math
from typing import NamedTuple

import numpy as np
from numpy import uint64

from langcomp.models.jit.alias import alias_table

_COST_OF_THE_REST = 2000  # setting every bit one at a time costs as much as this many digits
_LARGEST_VALUE_TABLE = 1024
MOST_OFFSETS = 8
LONG_GAP = 255
LENDERS_AHEAD = 4


class Bernoulli(NamedTuple):
    """A probability, split into a short binary fraction and a rest that sets a few more bits."""

    numerator: int
    digits: int
    mean_gap: float  # between the bits that the rest sets
    flip: bool  # whether the above describe the opposite outcome


class Values(NamedTuple):
    """One random choice gives uniform values to a group of features."""

    bits: uint64
    groups: int
    groups_per_word: uint64  # what is left of a word after one choice can make the next
    choices: uint64  # 0 if random bits are uniform values already
    packed: np.ndarray  # each choice as fields, or empty if it is a single field


class Laws(NamedTuple):
    change: Bernoulli
    borrow: Bernoulli
    third: Bernoulli
    half: Bernoulli
    borrows: bool
    borrows_often: bool  # then the lenders of a visit's first few features are chosen beforehand
    unchanged: float  # the probability that no feature changes
    gaps: np.ndarray  # an alias table: the features that stay before one changes, up to LONG_GAP
    offsets: np.ndarray  # a word of trials serves several people, each after one of these shifts
    values: Values


@functools.lru_cache(maxsize=16)
def laws_of(F: int, Q: int, width: int, p: float, q: float) -> Laws:
    room = 32 if F * width <= 32 else 64
    starts = range(0, room - F * width + 1, F * width)
    offsets = [start + bit for start in starts for bit in range(width)][:MOST_OFFSETS]
    gaps = (1 - p) ** np.arange(LONG_GAP + 1)
    gaps[:-1] *= p
    coins = _bernoulli(p), _bernoulli(q), _bernoulli(1 / 3), _bernoulli(1 / 2)
    return Laws(
        *coins,
        q > 0,
        F * p * q >= 1,
        (1 - p) ** F,
        alias_table(gaps, np.arange(len(gaps))),
        np.array(offsets, np.uint8),
        _values(F, Q, width),
    )


@functools.lru_cache(maxsize=16)
def _bernoulli(probability: float) -> Bernoulli:
    """Return the cheapest of the exact ways to make a Bernoulli trial with this probability."""
    ways = []
    for digits, (flip, aim) in itertools.product(
        range(13), enumerate((probability, 1 - probability))
    ):
        numerator = math.floor(aim * 2**digits)
        if numerator < 2**digits:
            rest = (aim * 2**digits - numerator) / (2**digits - numerator)
            mean_gap = -1 / math.log1p(-rest) if rest else math.inf
            trial = Bernoulli(numerator, digits, mean_gap, bool(flip))
            ways.append((digits + _COST_OF_THE_REST * rest, trial))
    return min(ways)[1]


def _values(F: int, Q: int, width: int) -> Values:
    if 2**width == Q:
        return Values(uint64(0), 0, uint64(1), uint64(0), np.empty(0, uint64))
    size = max(1, min(F, int(math.log(_LARGEST_VALUE_TABLE, Q))))
    packed = np.empty(0, uint64)
    if size > 1:
        fields = [np.arange(Q, dtype=uint64) << uint64(place * width) for place in range(size)]
        packed = functools.reduce(np.bitwise_or.outer, fields).ravel()
    per_word = uint64(2 if size > 1 else 1)
    return Values(uint64(size * width), -(-F // size), per_word, uint64(Q**size), packed)
