"""Everything that a Schulze run remembers between slices of work."""

from typing import NamedTuple

import numpy as np

from langcomp.jit.intrinsics import MASK_WIDTH
from langcomp.jit.random import new_buffer
from langcomp.models.schulze.census import Census, new_census
from langcomp.models.schulze.features import Fields, fields_of, word_type
from langcomp.models.schulze.laws import Laws, laws_of
from langcomp.models.schulze.parameters import Parameters
from langcomp.models.schulze.society import Society

BLOCK = 1024  # people planned at once
LOOKAHEAD = 16
HISTORY = np.dtype([("alive", np.int64), ("largest", np.int64), ("leader", np.uint64)])
# An iteration visits everyone, then counts everyone. Iteration 0 only counts.
CLOCK = np.dtype([(name, np.int64) for name in ("iteration", "visited", "counted")])


class Shape(NamedTuple):
    """The choices that a kernel is compiled for, so that its inner loop tests none of them."""

    most_neighbours: int
    word_bytes: int
    hashed: bool
    families: bool
    agreement: int


class Rules(NamedTuple):
    r: float
    sign: int  # the shift law is (1 - x)(1 + sign * x)
    shift_to_anyone: bool
    family_threshold: int
    quiet_below: float


class Visits(NamedTuple):
    """Those in a block who get a full visit, and all that chance has decided for each."""

    people: np.ndarray
    omens: np.ndarray
    resistance: np.ndarray  # they shift if their urge exceeds this
    renew: np.ndarray  # the features that take their value from `fresh`
    fresh: np.ndarray
    borrow: np.ndarray  # the features that take it from neighbour number `odd` + 2 * `upper`
    odd: np.ndarray
    upper: np.ndarray


class World(NamedTuple):
    people: int
    rules: Rules
    fields: Fields
    laws: Laws
    society: Society
    words: np.ndarray  # each person's language, padded for reads of 64 at a time
    founders: np.ndarray  # the language of each person's family founder, or empty
    census: Census
    visits: Visits
    models: np.ndarray  # per person in the block, whose language a shift would take
    buffer: np.ndarray
    clock: np.ndarray
    history: np.ndarray
    random: np.ndarray


# Skipping those to whom nothing happens pays while fewer than this share of people are active.
_QUIET_BELOW = 0.4


def new_world(p: Parameters, society: Society, random: np.ndarray) -> World:
    people = len(society.degrees)
    rules = Rules(
        r=float(p.r),
        sign=-1 if p.shift_law == "squared_complement" else 1,
        shift_to_anyone=p.shift_to == "anyone",
        family_threshold=p.i or 0,
        quiet_below=_QUIET_BELOW,
    )
    length = BLOCK + LOOKAHEAD
    people_visited, resistance = np.zeros(length, np.uint32), np.empty(length, np.uint64)
    visits = Visits(
        people_visited, np.empty(length), resistance, *np.zeros((5, length), word_type(p))
    )
    return World(
        people=people,
        rules=rules,
        fields=fields_of(p),
        laws=laws_of(p, _most_neighbours(p)),
        society=society,
        words=np.zeros(people + MASK_WIDTH, word_type(p)),
        founders=np.zeros(0 if p.i is None else people, word_type(p)),
        census=new_census(p, people),
        visits=visits,
        models=np.zeros(BLOCK + 4 * LOOKAHEAD, np.uint32),
        buffer=new_buffer(BLOCK),
        clock=np.array([(0, people, 0)], CLOCK),
        history=np.zeros(p.iterations + 1, HISTORY),
        random=random,
    )


def shape_of(p: Parameters, world: World) -> Shape:
    hashed = len(world.census.entries) > 0
    return Shape(_most_neighbours(p), world.words.itemsize, hashed, p.i is not None, p.agreement)


def _most_neighbours(p: Parameters) -> int:
    return 3 if p.topology == "network" else 4
