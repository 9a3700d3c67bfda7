"""Everything that a Schulze run's kernel works on."""

import functools
from typing import NamedTuple

import numpy as np
from numpy import uint32, uint64

from langcomp.jit.random import STATE_WORDS
from langcomp.models.schulze.census import BLOCK, Census
from langcomp.models.schulze.features import Fields
from langcomp.models.schulze.laws import MOST_DEALS, Laws

HISTORY = np.dtype([("alive", np.int64), ("largest", np.int64), ("leader", uint64)])
# What the last census means for a 32-bit draw, for any other language [0] and for the leader [1]:
# a shift below `sure_below`, none past `doubtful` more, and between them it depends on the share.
ODDS = np.dtype([("leader", uint64), ("sure_below", uint32, 2), ("doubtful", uint32, 2)])


class Shape(NamedTuple):
    """The choices that a kernel is compiled for, so that its inner loop tests none of them."""

    most_neighbours: int
    word_bytes: int
    hashed: bool
    families: bool
    agreement: int
    shift_first: bool
    shift_to_anyone: bool


class Rules(NamedTuple):
    r: float
    squared_complement: bool
    i: int


class World(NamedTuple):
    rules: Rules
    fields: Fields
    laws: Laws
    neighbours: np.ndarray  # as in Society
    degrees: np.ndarray
    words: np.ndarray  # each person's language
    founders: np.ndarray  # the language of each person's family founder, or empty
    census: Census
    history: np.ndarray
    key: np.ndarray  # the source of each patch's random stream in each iteration


@functools.cache
def desk_type(word: type) -> np.dtype:
    """One thread's working space: the dice of a block. As one record it needs one register."""
    room = BLOCK + 16 * MOST_DEALS + 64
    by_place = [("changing", word, room), ("luck", uint32, room)]  # masks cover whole fields
    by_turn = [
        ("listed", np.uint16, room),  # the places of those who are visited
        ("borrowed", word, room),  # the features that, if they change, do so by borrowing
        ("odd", word, room),  # they borrow from neighbour number odd + 2 * upper[degree]
        ("upper", word, (5, room)),
        ("fresh", word, room),  # the values that the others take
        ("whom", uint64, room),  # chooses the model for a shift
    ]
    scratch = [("bits", word, room), ("flags", np.uint8, room), ("slots", uint32, room)]
    rest = [("random", uint64, STATE_WORDS), ("odds", ODDS)]
    used = np.dtype([*by_place, *by_turn, *scratch, *rest])
    return np.dtype([*used.descr, ("padding", np.uint8, 64 - used.itemsize % 64)])
