"""The census: the speakers of each language, counted in parts that different threads can take.

If there are few possible languages, a dense table has a place for each, and each part counts some
of the people. Otherwise each part counts some of the languages, in a hash table of its own.
"""

from typing import NamedTuple

import numpy as np
from numpy import uint32, uint64

from langcomp.model_api.definition import Parameters
from langcomp.models.jit.compile import inline
from langcomp.models.jit.intrinsics import MASK_WIDTH
from langcomp.models.schulze.choice import suits_dense_census
from langcomp.models.schulze.features import word_type
from langcomp.models.schulze.parameters import feature_bits

BLOCK = 1024  # people handled at once
LOOKAHEAD = 32

_ONE, HALF = uint64(1), uint64(32)
_GOLDEN = uint64(0x9E3779B97F4A7C15)
# What a census found: the number of living languages, the speakers of the largest and its word,
# and the speakers of the second largest. A hash table also notes how many slots it has in use.
SUMMARY = np.dtype(
    [(name, uint64) for name in ("alive", "largest", "leader", "runner_up", "slots")]
)


class Census(NamedTuple):
    dense: np.ndarray  # [part, a language's features read as a number in base Q], or empty
    entries: np.ndarray  # [part, slot], or empty
    parts: np.ndarray  # a summary of each
    total: np.ndarray  # and one of them all
    Q: uint64
    width: uint64
    joins: np.ndarray  # the steps from fields to base Q: a shift, a mask and a factor each


def new_census(p: Parameters, people: int, threads: int) -> Census:
    possible, joins = p.Q**p.F, []
    if dense := suits_dense_census(p, people):
        parts = max(1, min(threads, people // (4 * possible)))
        for step in range(0 if 2 ** feature_bits(p) == p.Q else (p.F - 1).bit_length()):
            span = feature_bits(p) << step
            mask = sum((2**span - 1) << start for start in range(0, 32, 2 * span)) % 2**32
            joins.append((span, mask, p.Q**2**step))
    else:
        parts = threads
    # Memory is only taken as far as it is used.
    slots = 0 if dense else min(2 * people // parts + 4 * BLOCK, 2**32 - 1)
    return Census(
        np.empty((parts, -(-possible // MASK_WIDTH) * MASK_WIDTH if dense else 0), uint32),
        np.empty((parts, slots), [("word", word_type(p)), ("speakers", uint32)]),
        np.zeros(parts, SUMMARY),
        np.zeros(1, SUMMARY),
        uint64(p.Q),
        uint64(feature_bits(p)),
        np.array(joins, uint32).reshape(-1, 3),
    )


def living_languages(census: Census) -> tuple[np.ndarray, np.ndarray]:
    """Return the living languages' words and their speakers, in no fixed order."""
    if census.dense.size:
        places = np.flatnonzero(census.dense[0])
        words = word_at.py_func(census, places.astype(uint64))  # type: ignore[attr-defined]
        return words, census.dense[0, places]
    tables = [row[:slots] for row, slots in zip(census.entries, census.parts["slots"], strict=True)]
    words, speakers = (
        np.concatenate([table[column][table["speakers"] > 0] for table in tables])
        for column in ("word", "speakers")
    )
    return words, speakers


@inline
def speakers_of(census: Census, word: uint64, hashed: bool) -> uint32:
    if hashed:
        part, place = home(census, word)
        table, slots = census.entries[part], census.parts[part].slots
        return table[slot_of(table, slots, place * slots >> HALF, word)].speakers
    return census.dense[0, place_of(census, word)]


@inline
def place_of(census: Census, word: uint64) -> uint64:
    """Return a language's place in the dense table."""
    for step in range(len(census.joins)):
        word = join(census.joins[step], word)
    return word


@inline
def join(step: np.ndarray, word: uint64) -> uint64:
    """Take one step in turning a word into a number in base Q, whose digits are the features.

    The first step joins each two neighbouring features into one number, the next joins each two
    such numbers, and so on.
    """
    shift, mask, factor = step[0] & uint32(31), step[1], step[2]
    return uint64(uint32((word & mask) + (word >> shift & mask) * factor))


@inline
def word_at(census: Census, place: uint64) -> uint64:
    """Return the language at a place of the dense table. A higher place has a higher word."""
    if not len(census.joins):
        return place
    word = place * uint64(0)
    for shift in range(0, 32, census.width):
        word, place = word | place % census.Q << uint64(shift), place // census.Q
    return word


@inline
def home(census: Census, word: uint64) -> tuple[uint64, uint64]:
    """Return a language's part of the census, and 32 bits that place it in the part's table."""
    mixed, parts = (word ^ word >> uint64(29)) * _GOLDEN, uint64(uint32(len(census.parts)))
    return (mixed >> HALF) * parts >> HALF, mixed * parts >> HALF


@inline
def slot_of(table: np.ndarray, slots: uint64, slot: uint64, word: uint64) -> uint64:
    """Search from `slot` on for the slot that holds a word, or the empty one where it belongs."""
    while min(uint64(table[slot].word ^ word), uint64(table[slot].speakers)):
        slot = slot + _ONE if slot + _ONE < slots else uint64(0)
    return slot
