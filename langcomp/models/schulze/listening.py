"""Read the languages of people's neighbours and teachers.

On a large network each of them lies far away in memory, and waiting for them is the largest cost.
"""

import numpy as np
from numpy import uint64

from langcomp.models.jit.compile import Record, inline
from langcomp.models.jit.intrinsics import prefetch, prefetch_far
from langcomp.models.jit.random import below
from langcomp.models.schulze.census import BLOCK, LOOKAHEAD
from langcomp.models.schulze.laws import LENDERS_AHEAD
from langcomp.models.schulze.rules import Heard
from langcomp.models.schulze.state import Shape, World

_ONE = uint64(1)


@inline
def listen(
    world: World, shape: Shape, draws: Record, start: uint64, first: uint64, stop: uint64
) -> None:
    """Note what the people of a wavefront hear. None hears another, so all can listen at once."""
    if world.laws.borrows:
        for turn in range(first, stop):
            _look_ahead_in_wavefront(world, shape, draws, start, uint64(turn))
            _note(world, shape, draws, start, uint64(turn), hear(world, shape, start + turn))
    else:  # only the teacher matters, who then stands in for every neighbour
        for turn in range(first, stop):
            _look_ahead_in_wavefront(world, shape, draws, start, uint64(turn))
            word = world.words[choose_teacher(world, shape, start + turn, draws, uint64(turn))]
            _note(world, shape, draws, start, uint64(turn), (word, word, word, word))


@inline
def _look_ahead_in_wavefront(
    world: World, shape: Shape, draws: Record, start: uint64, turn: uint64
) -> None:
    prefetch(world.neighbours, (start + turn + uint64(BLOCK // 4)) * uint64(shape.most_neighbours))
    if shape.most_neighbours == 3:
        ahead = min(start + turn + uint64(LOOKAHEAD), uint64(len(world.words) - 1))
        _expect(world, shape, ahead, draws, turn + uint64(LOOKAHEAD))


@inline
def _note(
    world: World, shape: Shape, draws: Record, start: uint64, turn: uint64, heard: Heard
) -> None:
    draws.heard[0, turn], draws.heard[1, turn], draws.heard[2, turn] = heard[:3]
    if shape.most_neighbours == 4:
        draws.heard[3, turn] = heard[3]
    if shape.families:
        teacher = choose_teacher(world, shape, start + turn, draws, turn)
        draws.teachers_founders[turn] = world.founders[teacher]


@inline
def hear(world: World, shape: Shape, person: uint64) -> Heard:
    words, neighbours, most = world.words, world.neighbours, uint64(shape.most_neighbours)
    return (
        words[neighbours[person * most]],
        words[neighbours[person * most + _ONE]],
        words[neighbours[person * most + uint64(2)]],
        words[neighbours[person * most + most - _ONE]],
    )


@inline
def choose_teacher(
    world: World, shape: Shape, person: uint64, draws: Record, turn: uint64
) -> uint64:
    if shape.shift_to_anyone:
        return below(draws.whom[turn], uint64(len(world.words)))
    side = side_of(draws.side[turn], world.degrees[person])
    return uint64(world.neighbours[person * uint64(shape.most_neighbours) + side])


@inline
def side_of(byte: np.uint8, degree: np.uint8) -> np.uint8:
    """The neighbour that a random byte chooses."""
    return np.uint8(np.uint16(byte * degree) >> np.uint8(8))


@inline
def look_ahead(
    world: World, shape: Shape, draws: Record, start: uint64, turn: uint64, stop: uint64
) -> None:
    """Start loading what a later one of the visits that are made one by one will read."""
    later = turn + uint64(LOOKAHEAD // 2)
    if not shape.most_neighbours:
        prefetch(world.words, draws.teacher[later])
        if shape.random_order:
            prefetch(world.words, draws.person[later])
        if world.laws.borrows_often and not shape.tabled:
            for place in range(LENDERS_AHEAD):
                prefetch(world.words, draws.lenders[place, later])
    elif not shape.tabled:
        much_later = start + draws.listed[min(turn + uint64(LOOKAHEAD), stop - _ONE)]
        prefetch(world.neighbours, much_later * uint64(shape.most_neighbours))
        if shape.most_neighbours == 3 or shape.shift_to_anyone:
            later = min(later, stop - _ONE)
            _expect(world, shape, start + draws.listed[later], draws, later)


@inline
def _expect(world: World, shape: Shape, person: uint64, draws: Record, turn: uint64) -> None:
    """Start loading what a visit will read from far away in memory."""
    for side in range(3 if shape.most_neighbours == 3 else 0):
        prefetch_far(world.words, world.neighbours[person * uint64(3) + uint64(side)])
    if shape.shift_to_anyone or shape.families:
        teacher = choose_teacher(world, shape, person, draws, turn)
        if shape.shift_to_anyone:
            prefetch_far(world.words, teacher)
        if shape.families:
            prefetch_far(world.founders, teacher)
