"""Visit people one by one, in any order and with any number of neighbours.

For a block of visits, all whom they may copy from are chosen beforehand, in loops whose loads do
not wait for each other. Their languages are read only at each visit's turn.
"""

import numpy as np
from numpy import uint32, uint64

from langcomp.models.jit.compile import Record, inline
from langcomp.models.jit.intrinsics import prefetch_far
from langcomp.models.jit.random import fill_below
from langcomp.models.schulze.census import BLOCK
from langcomp.models.schulze.choice import CACHED_PEOPLE
from langcomp.models.schulze.draws import draw_for_block
from langcomp.models.schulze.laws import LENDERS_AHEAD
from langcomp.models.schulze.rules import tabulate_thresholds, thresholds_of
from langcomp.models.schulze.state import Shape, World
from langcomp.models.schulze.visits import visit_one_by_one

_ONE = uint64(1)


@inline
def visit_patch(world: World, shape: Shape, draws: Record, patch: Record) -> None:
    thresholds = thresholds_of(world)
    if shape.tabled:
        tabulate_thresholds(world, draws)
    for start in range(uint64(patch.start), uint64(patch.stop), uint64(BLOCK)):
        size = min(uint64(BLOCK), uint64(patch.stop) - start)
        count = draw_for_block(world, shape, thresholds, draws, start, size)
        if count == 0:
            continue
        _choose_people(world, shape, draws, start, count)
        visit_one_by_one(world, shape, thresholds, draws, start, uint64(0), count)


@inline
def _choose_people(world: World, shape: Shape, draws: Record, start: uint64, count: uint64) -> None:
    """Choose who is visited, their teachers, and the lenders of their first few features."""
    starts = world.starts
    if shape.random_order:
        _choose_anyone(world, draws, count, draws.person)
    else:
        for turn in range(count):
            draws.person[turn] = start + draws.listed[turn]
    if shape.random_order or uint64(draws.listed[count - _ONE]) >= count:
        for turn in range(count):
            person = uint64(draws.person[turn])
            draws.first[turn], draws.degree[turn] = (
                starts[person],
                starts[person + _ONE] - starts[person],
            )
    else:  # the same for people who follow each other, in a vector loop
        for turn in range(count):
            person = start + turn
            draws.first[turn], draws.degree[turn] = (
                starts[person],
                starts[person + _ONE] - starts[person],
            )
    if shape.shift_to_anyone:
        _choose_anyone(world, draws, count, draws.teacher)
    else:
        _choose_neighbours(world, draws, count, draws.teacher)
    if shape.families and len(world.words) > CACHED_PEOPLE:
        for turn in range(count):
            prefetch_far(world.founders, draws.teacher[turn])
    for place in range(LENDERS_AHEAD if world.laws.borrows_often else 0):
        _choose_neighbours(world, draws, count, draws.lenders[place])


@inline
def _choose_anyone(world: World, draws: Record, count: uint64, chosen: np.ndarray) -> None:
    for turn in range(count):
        draws.slots[turn] = uint32(len(world.words))
    fill_below(draws.random, draws.slots, count, draws.spare, chosen)
    _expect(world, count, chosen)


@inline
def _choose_neighbours(world: World, draws: Record, count: uint64, chosen: np.ndarray) -> None:
    fill_below(draws.random, draws.degree, count, draws.spare, chosen)
    for turn in range(count):
        chosen[turn] = world.neighbours[uint64(draws.first[turn]) + chosen[turn]]
    _expect(world, count, chosen)


@inline
def _expect(world: World, count: uint64, people: np.ndarray) -> None:
    if len(world.words) > CACHED_PEOPLE:
        for turn in range(count):
            prefetch_far(world.words, people[turn])
