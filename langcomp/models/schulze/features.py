"""A language is one word, with a field of ceil(log2 Q) bits for each feature."""

from typing import Any, NamedTuple

import numpy as np
from numpy import uint64

from langcomp.model_api.definition import Parameters
from langcomp.models.jit.compile import inline
from langcomp.models.schulze.parameters import feature_bits

Word = Any  # unsigned, of 32 bits if that is enough, since narrow words make wide vectors


class Fields(NamedTuple):
    width: uint64
    lowest: Word  # the lowest bit of every field
    ones: Word  # one whole field


def fields_of(p: Parameters) -> Fields:
    lowest = sum(1 << feature * feature_bits(p) for feature in range(p.F))
    return Fields(
        uint64(feature_bits(p)), word_type(p)(lowest), word_type(p)(2 ** feature_bits(p) - 1)
    )


def word_type(p: Parameters) -> type:
    return np.uint32 if p.F * feature_bits(p) <= 32 else uint64


def random_languages(p: Parameters, count: int, rng: np.random.Generator) -> np.ndarray:
    if 2 ** feature_bits(p) == p.Q:
        return rng.integers(p.Q**p.F, size=count, dtype=word_type(p))
    words: np.ndarray = np.zeros(count, word_type(p))
    for feature in range(p.F):
        words |= rng.integers(p.Q, size=count, dtype=words.dtype) << feature * feature_bits(p)
    return words


def excess_of(p: Parameters) -> Word:
    """Return, in every field, how many of the values that its bits can hold are not below Q."""
    return word_type(p)(int(fields_of(p).lowest) * (2 ** feature_bits(p) - p.Q))


@inline
def impossible_bits(fields: Fields, excess: Word, word: Word) -> Word:
    """Return 0 if a word is a language: it has no bits beyond its fields, nor a value from Q up."""
    top = fields.lowest << fields.width - uint64(1)
    # Q is over half of a field's range, so a value from Q up has the top bit, and its other bits
    # carry into that one when the excess is added.
    too_high = word & ((word & top - fields.lowest) + excess) & top
    return type(word)(too_high | word & ~(fields.lowest * fields.ones))


def nonzero_features(p: Parameters, words: np.ndarray) -> np.ndarray:
    return np.bitwise_count(differing.py_func(fields_of(p), words.astype(uint64), uint64(0)))  # type: ignore[attr-defined]


@inline
def blend(mask: Word, where_set: Word, elsewhere: Word) -> Word:
    return type(elsewhere)(elsewhere ^ (elsewhere ^ where_set) & mask)


@inline
def differing(fields: Fields, one: Word, other: Word) -> uint64:
    """Return the lowest bit of each field in which two languages differ."""
    top = fields.width - uint64(1)
    below_top = (fields.lowest << top) - fields.lowest
    difference = one ^ other
    # The sum carries into a field's top bit if any bit below it is set.
    return (((difference & below_top) + below_top) | difference) >> top & fields.lowest
