"""Everything that a Schulze run's kernel works on."""

import functools
from typing import Any, NamedTuple

import numpy as np
from numpy import uint32, uint64

from langcomp.models.jit.bernoulli import POINTS_AT_ONCE
from langcomp.models.jit.random import STATE_WORDS
from langcomp.models.schulze.census import BLOCK, Census
from langcomp.models.schulze.choice import MOST_TABLED_BITS
from langcomp.models.schulze.features import Fields
from langcomp.models.schulze.laws import LENDERS_AHEAD, MOST_OFFSETS, Laws, Values

SCAN_BLOCK = 4096  # the most people for whom the scan draws at once


class Shape(NamedTuple):
    """A kind of kernel: the choices that it is compiled for, so that its loops test none."""

    scans: bool  # a full lattice of bit strings
    borrows: bool  # whether the scan must borrow; other kernels test that as they run
    most_neighbours: int  # in the table of neighbours, or 0 for adjacency lists
    random_order: bool
    hashed: bool
    families: bool
    agreement: int
    shift_first: bool
    shift_to_anyone: bool
    tabled: bool  # nobody borrows, and each language's probability of shifting is in a table


class Rules(NamedTuple):
    F: int
    squared_complement: bool
    i: int


class World(NamedTuple):
    laws: Laws  # the only part that a rule can replace
    rules: Rules
    fields: Fields
    offsets: np.ndarray
    values: Values
    side: int  # this and the next three are as in Society
    neighbours: np.ndarray
    degrees: np.ndarray
    starts: np.ndarray
    some_have_three: bool  # neighbours
    wavefront_ends: np.ndarray
    words: np.ndarray  # each person's language, with room behind for reads of 64 at a time
    founders: np.ndarray  # the language of each person's family founder, or empty
    census: Census
    key: np.ndarray  # the source of each patch's random stream in each iteration


@functools.cache
def draws_type(word: np.dtype) -> np.dtype:
    """One thread's working space: the draws of a block. As one record it needs one register."""
    room = BLOCK + 16 * MOST_OFFSETS + 64
    by_turn = [
        ("listed", np.uint16, room),  # the places in the block of those who are visited
        ("uniform_draws", np.uint16, room),  # decides a shift
        ("side", np.uint8, room),  # chooses the teacher for it among the neighbours
        ("whom", uint64, room),  # or among everyone
        ("link", np.uint16, room),  # the teacher's place in the block's table of neighbours
        ("changing", word, room),  # these masks cover the whole fields of some features
        ("borrowed", word, room),  # those that, if they change, do so by borrowing
        # These choose each feature's lender. `odd` chooses within a pair of neighbours. The second
        # pair is taken where `half` is set, or with three neighbours where `third` is set.
        *((name, word, room) for name in ("odd", "third", "half")),
        ("new_values", word, room),  # the values that the others take
        ("heard", word, (4, room)),
        ("teachers_founders", word, room),
        ("in_doubt", np.uint8, room),  # whether the shift depends on the language's exact share
    ]
    scratch = [
        ("drawn", word, room),
        (
            "shifts_below",
            np.uint16,
            2**MOST_TABLED_BITS,
        ),  # by language, if the thresholds are tabled
    ]
    # Who is visited, where their adjacency list is, and whom they may copy.
    for_adjacency_lists = [
        *((name, uint32, room) for name in ("person", "first", "degree", "teacher", "spare")),
        ("lenders", uint32, (LENDERS_AHEAD, room)),
    ]
    return _record(word, [*by_turn, *scratch, *for_adjacency_lists], room)


@functools.cache
def scan_draws_type(word: np.dtype) -> np.dtype:
    """The working space of a thread that scans."""
    room = SCAN_BLOCK + 192
    by_person = [
        ("uniform_draws", word, room),  # decides a shift, and chooses the teacher for it
        ("shifts", word, room),  # all bits set for those who shift
        ("flips", word, room),  # the bits that flip, unless they are borrowed
        ("borrowed", word, room),
        # These two choose each bit's lender: west, east, north or south.
        ("lender_is_vertical", word, room),
        ("lender_is_later", word, room),
    ]
    undecided = [("listed", np.uint16, room), ("further_digits", uint64, room)]
    return _record(word, [*by_person, *undecided], room)


def _record(word: np.dtype, fields: list[Any], room: int) -> np.dtype:
    """Add what the census and the random generators need, and fill up to whole cache lines."""
    for_census = [("bits", word, room), ("flags", np.uint8, room), ("slots", uint32, room)]
    for_generators = [("places", np.uint16, POINTS_AT_ONCE), ("random", uint64, STATE_WORDS)]
    used = np.dtype([*fields, *for_census, *for_generators])
    return np.dtype([*used.descr, ("padding", np.uint8, 64 - used.itemsize % 64)])
