"""The parameters' chances, in the forms from which many features are drawn at once."""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy import uint64

_DIGITS = 10
_LARGEST_VALUE_TABLE = 1024
MOST_DEALS = 8


class Coin(NamedTuple):
    """A chance as a short binary fraction, and a small rest that is sprinkled over it."""

    numerator: int
    digits: int
    mean_gap: float  # between the bits that the rest sets
    flip: uint64  # all ones if the above describe the opposite outcome, which is the rarer


class Values(NamedTuple):
    """One random word gives uniform values to a group of features."""

    bits: uint64
    groups: int
    choices: uint64  # 0 if random bits are uniform values already
    packed: np.ndarray  # each choice as fields, or empty if it is a single field


class Laws(NamedTuple):
    change: Coin
    borrow: Coin
    third: Coin
    half: Coin
    borrows: bool
    deals: np.ndarray  # a word of tosses serves several people, each after one of these shifts
    values: Values


@functools.lru_cache(maxsize=16)
def laws_of(F: int, Q: int, width: int, p: float, q: float) -> Laws:
    room = 32 if F * width <= 32 else 64
    starts = range(0, room - F * width + 1, F * width)
    deals = [start + bit for start in starts for bit in range(width)][:MOST_DEALS]
    coins = _coin(p), _coin(q), _coin(1 / 3), _coin(1 / 2)
    return Laws(*coins, q > 0, np.array(deals, np.uint8), _values(F, Q, width))


def _coin(chance: float) -> Coin:
    rarer = min(chance, 1 - chance)
    short = math.floor(rarer * 2**_DIGITS) / 2**_DIGITS
    numerator, denominator = short.as_integer_ratio()
    rest = (rarer - short) / (1 - short)
    mean_gap = -1 / math.log1p(-rest) if rest else math.inf
    flip = uint64(2**64 - 1 if chance > 1 / 2 else 0)
    return Coin(numerator, denominator.bit_length() - 1, mean_gap, flip)


def _values(F: int, Q: int, width: int) -> Values:
    if 2**width == Q:
        return Values(uint64(0), 0, uint64(0), np.empty(0, uint64))
    size = max(1, min(F, int(math.log(_LARGEST_VALUE_TABLE, Q))))
    packed = np.empty(0, uint64)
    if size > 1:
        fields = [np.arange(Q, dtype=uint64) << uint64(place * width) for place in range(size)]
        packed = functools.reduce(np.bitwise_or.outer, fields).ravel()
    return Values(uint64(size * width), -(-F // size), uint64(Q**size), packed)
