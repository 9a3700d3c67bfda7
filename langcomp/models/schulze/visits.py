"""Apply the rules to the people of a patch: one by one, or a whole wavefront in a vector loop."""

import numpy as np
from numpy import uint8, uint64

from langcomp.models.jit.compile import Record, inline
from langcomp.models.jit.intrinsics import (
    MASK_WIDTH,
    low_bits,
    lowest_bit,
    mask_unequal,
    pick,
)
from langcomp.models.schulze.census import BLOCK
from langcomp.models.schulze.draws import draw_for_block
from langcomp.models.schulze.listening import choose_teacher, hear, listen, look_ahead, side_of
from langcomp.models.schulze.rules import (
    Speaker,
    Thresholds,
    Visit,
    either,
    put,
    speaker_at,
    tabulate_thresholds,
    thresholds_of,
    visit,
)
from langcomp.models.schulze.state import Shape, World

_ONE = uint64(1)
_SHORTEST_WAVEFRONT = uint64(16)


@inline
def visit_patch(world: World, shape: Shape, draws: Record, patch: Record) -> None:
    wavefront, thresholds = patch.wavefront, thresholds_of(world)
    if shape.tabled:
        tabulate_thresholds(world, draws)
    for start in range(uint64(patch.start), uint64(patch.stop), uint64(BLOCK)):
        size = min(uint64(BLOCK), uint64(patch.stop) - start)
        count, turn = draw_for_block(world, shape, thresholds, draws, start, size), uint64(0)
        if shape.tabled:
            _find_teachers_links(world, shape, draws, start, count, size)
        while turn < count:
            stop, in_bulk = count, False
            if count == size and not (shape.shift_to_anyone or shape.tabled):
                while uint64(world.wavefront_ends[wavefront]) <= start + turn:
                    wavefront += 1
                stop = min(size, uint64(world.wavefront_ends[wavefront]) - start)
                in_bulk = bool(stop - turn >= _SHORTEST_WAVEFRONT)
            if in_bulk:
                listen(world, shape, draws, start, turn, stop)
                _visit_wavefront(world, shape, thresholds, draws, start, turn, stop)
            else:
                visit_one_by_one(world, shape, thresholds, draws, start, turn, stop)
            turn = stop


@inline
def _find_teachers_links(
    world: World, shape: Shape, draws: Record, start: uint64, count: uint64, size: uint64
) -> None:
    """Note where each teacher stands in the block's part of the table of neighbours.

    With tabled thresholds a visit is so short that it pays to do this beforehand.
    """
    most, degrees = np.uint16(shape.most_neighbours), world.degrees[start:]
    if count == size:  # the same as below, but this loop can run on vectors
        for turn in range(count):
            draws.link[turn] = draws.listed[turn] * most + side_of(draws.side[turn], degrees[turn])
    else:
        for turn in range(count):
            place = draws.listed[turn]
            draws.link[turn] = place * most + side_of(draws.side[turn], degrees[place])


@inline
def visit_one_by_one(
    world: World,
    shape: Shape,
    thresholds: Thresholds,
    draws: Record,
    start: uint64,
    first: uint64,
    stop: uint64,
) -> None:
    """Make the visits from turn `first` to `stop` of the block that begins with person `start`."""
    neighbours = world.neighbours[start * uint64(shape.most_neighbours) :]
    for turn in range(first, stop):
        look_ahead(world, shape, draws, start, uint64(turn), stop)
        if shape.most_neighbours:
            person = start + draws.listed[turn]
            heard, degree = hear(world, shape, person), world.degrees[person]
            if shape.tabled:
                teacher = uint64(neighbours[draws.link[turn]])
            else:
                teacher = choose_teacher(world, shape, person, draws, uint64(turn))
        else:  # with adjacency lists all are chosen already, and the rules read the lenders
            person, teacher = uint64(draws.person[turn]), uint64(draws.teacher[turn])
            unused = world.words[person]
            heard, degree = (unused, unused, unused, unused), uint8(0)
        speaker, other = speaker_at(world, shape, person), speaker_at(world, shape, teacher)
        at = Visit(heard, degree, other, teacher == person, thresholds, draws, uint64(turn), False)
        put(world, shape, person, visit(world, shape, at, speaker))


@inline
def _visit_wavefront(
    world: World,
    shape: Shape,
    thresholds: Thresholds,
    draws: Record,
    start: uint64,
    first: uint64,
    stop: uint64,
) -> None:
    for turn in range(first, stop):
        _visit_as_heard(world, shape, thresholds, draws, start + turn, uint64(turn), True)
    for base in range(first, stop, uint64(MASK_WIDTH)):
        in_doubt = mask_unequal(draws.in_doubt, base, 0) & low_bits(stop - base)
        while in_doubt:
            turn = base + lowest_bit(in_doubt)
            _visit_as_heard(world, shape, thresholds, draws, start + turn, turn, False)
            in_doubt &= in_doubt - _ONE


@inline
def _visit_as_heard(
    world: World,
    shape: Shape,
    thresholds: Thresholds,
    draws: Record,
    person: uint64,
    turn: uint64,
    in_bulk: bool,
) -> None:
    """Visit someone whose neighbours' languages `listen` has noted.

    In a vector loop, those whose shift is still in doubt stay as they are, for a second visit.
    """
    rows, degree, before = draws.heard, world.degrees[person], speaker_at(world, shape, person)
    heard = rows[0, turn], rows[1, turn], rows[2, turn], rows[shape.most_neighbours - 1, turn]
    side = side_of(draws.side[turn], degree)
    lower, upper = pick(side == 0, heard[0], heard[1]), pick(side == 2, heard[2], heard[3])
    teacher = Speaker(pick(side < 2, lower, upper), draws.teachers_founders[turn])
    at = Visit(heard, degree, teacher, degree == 0, thresholds, draws, turn, in_bulk)
    after = visit(world, shape, at, before)
    if in_bulk:
        after = either(draws.in_doubt[turn] != 0, before, after)
    put(world, shape, person, after)
