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
    words: np.ndarray = np.zeros(count, word_type(p))
    for feature in range(p.F):
        words |= rng.integers(p.Q, size=count, dtype=words.dtype) << feature * feature_bits(p)
    return words


def first_impossible(p: Parameters, words: np.ndarray) -> int | None:
    """Find a word that is no language, since it has too many bits or a value from Q up."""
    width = feature_bits(p)
    if (largest := int(words.max(initial=0))) >> p.F * width:
        return largest
    if 2**width == p.Q:
        return None
    # Adding 2^width - Q carries out of a field that is too high. Every other field leaves it room.
    for first in range(min(2, p.F)):
        lowest = sum(1 << width * feature for feature in range(0, p.F - first, 2))
        fields = words >> first * width & lowest * (2**width - 1)
        sums = fields + lowest * (2**width - p.Q)
        carries = sums & (lowest << width) % 2 ** (8 * words.itemsize)
        if (wrong := (carries != 0) | (sums < fields)).any():  # the top field may overflow
            return int(words[wrong.argmax()])
    return None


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
