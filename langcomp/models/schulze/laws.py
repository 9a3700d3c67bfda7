"""The parameters' probabilities, in the forms from which many features are drawn at once."""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy import uint64

from langcomp.models.jit.bernoulli import Bernoulli, bernoulli

_LARGEST_VALUE_TABLE = 1024
MOST_OFFSETS = 8
LENDERS_AHEAD = 4

_THIRD, _HALF = bernoulli(1 / 3), bernoulli(1 / 2)


class Values(NamedTuple):
    """How to draw fresh values. One random choice gives the values of a whole group of features."""

    bits: uint64  # that a group takes up in a language
    groups: int
    groups_per_word: uint64  # the choices that one random word can make
    choices: uint64  # for one group, or 0 if random bits are uniform values already
    packed: np.ndarray  # the bits for each choice, or empty if a group is one feature


class Laws(NamedTuple):
    r: float
    change: Bernoulli  # that a feature changes
    borrow: Bernoulli  # that it does so by borrowing, if it changes
    # The same two in the form for bit strings: that a bit is borrowed, and if not, that it flips.
    lend: Bernoulli
    flip: Bernoulli
    third: Bernoulli
    half: Bernoulli
    borrows: bool
    borrows_often: bool  # then the lenders of a visit's first few features are chosen beforehand
    unchanged: float  # the probability that no feature changes


def laws_of(F: int, p: float, q: float, r: float) -> Laws:
    """A rule may ask for these in every iteration, so they must be quick to make."""
    # A fresh value flips a bit half of the time.
    flip = p * (1 - q) / 2 / (1 - p * q) if p * q < 1 else 0.0
    trials = bernoulli(p), bernoulli(q), bernoulli(p * q), bernoulli(flip), _THIRD, _HALF
    return Laws(float(r), *trials, q > 0, F * p * q >= 1, (1.0 - p) ** F)


def offsets_of(F: int, width: int) -> np.ndarray:
    """A word of Bernoulli trials serves several people. Return the shift for each of them."""
    room = 32 if F * width <= 32 else 64
    starts = range(0, room - F * width + 1, F * width)
    offsets = [start + bit for start in starts for bit in range(width)]
    return np.array(offsets[:MOST_OFFSETS], np.uint8)


@functools.lru_cache(maxsize=16)
def values_of(F: int, Q: int, width: int) -> Values:
    if 2**width == Q:
        return Values(uint64(0), 0, uint64(1), uint64(0), np.empty(0, uint64))
    size = max(1, min(F, int(math.log(_LARGEST_VALUE_TABLE, Q))))
    packed = np.empty(0, uint64)
    if size > 1:
        fields = [np.arange(Q, dtype=uint64) << uint64(place * width) for place in range(size)]
        packed = functools.reduce(np.bitwise_or.outer, fields).ravel()
    per_word = uint64(2 if size > 1 else 1)
    return Values(uint64(size * width), -(-F // size), per_word, uint64(Q**size), packed)
