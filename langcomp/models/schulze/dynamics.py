"""The visits: change and borrow (rule 1), found a family, shift (rule 2)."""

import functools

import numpy as np
from numpy import uint64

from langcomp.jit.compile import Compiled, inline, kernel
from langcomp.jit.intrinsics import count_bits, pick, prefetch
from langcomp.models.schulze import census, schedule
from langcomp.models.schulze.changes import draw_borrowings, draw_renewals
from langcomp.models.schulze.features import differing
from langcomp.models.schulze.state import BLOCK, LOOKAHEAD, Shape, World

Quad = tuple[uint64, uint64, uint64, uint64]


@inline
def _blend(mask: uint64, where_set: uint64, elsewhere: uint64) -> uint64:
    return elsewhere ^ (elsewhere ^ where_set) & mask


@inline
def _listen(world: World, person: uint64, width: int) -> Quad:
    """The neighbours' languages."""
    row, neighbours, words = person * uint64(width), world.society.neighbours, world.words
    return (
        uint64(words[neighbours[row]]),
        uint64(words[neighbours[row + uint64(1)]]),
        uint64(words[neighbours[row + uint64(2)]]),
        uint64(words[neighbours[row + uint64(3)]]) if width == 4 else uint64(0),
    )


@inline
def _agreed(world: World, person: uint64, heard: Quad, offer: uint64, agreement: int) -> uint64:
    """The features whose offered value enough neighbours hold."""
    fields, degree = world.fields, world.society.degrees[person]
    one, two, every = uint64(0), uint64(0), fields.lowest
    for side in range(4):
        holds = pick(side < degree, fields.lowest ^ differing(fields, heard[side], offer), 0)
        one, two, every = one | holds, two | one & holds, every & holds
    return (two if agreement == 2 else every) * fields.ones


@inline
def _change(world: World, k: uint64, person: uint64, shape: Shape) -> uint64:
    visits, heard = world.visits, _listen(world, person, shape.most_neighbours)
    lower, upper = _blend(visits.odd[k], heard[1], heard[0]), heard[2]
    if shape.most_neighbours == 4:
        upper = _blend(visits.odd[k], heard[3], heard[2])
    offer, borrow = _blend(visits.upper[k], upper, lower), uint64(visits.borrow[k])
    if shape.agreement > 1:
        borrow &= _agreed(world, person, heard, offer, shape.agreement)
    return _blend(borrow, offer, uint64(world.words[person])) & ~visits.renew[k] | visits.fresh[k]


@inline
def _visit(world: World, k: uint64, start: uint64, shape: Shape) -> None:
    person = uint64(world.visits.people[k])
    word, model = _change(world, k, person, shape), world.models[person - start]
    resistance = world.visits.resistance[k]
    # No urge can move some, so a rare word's count need not be fetched for them.
    asked = pick(resistance < uint64(world.people**2), word, world.census.top_words[0])
    speakers = np.int64(census.speakers_of(world.census, asked, shape.hashed))
    shifts = uint64(schedule.urge_to_shift(world, speakers)) > resistance
    world.words[person] = pick(shifts, world.words[model], word)
    if shape.families:
        founder = uint64(world.founders[person])
        founds = count_bits(differing(world.fields, word, founder)) >= world.rules.family_threshold
        world.founders[person] = pick(shifts, world.founders[model], pick(founds, word, founder))


@inline
def _shift_all(world: World, start: uint64, first: uint64, stop: uint64, shape: Shape) -> None:
    for person in range(first, stop):
        model = world.models[person - start]
        world.words[person] = world.words[model]
        if shape.families:
            world.founders[person] = world.founders[model]
        _expect_model(world, person - start + uint64(3 * LOOKAHEAD), shape)
        next_block = (person + uint64(BLOCK)) * uint64(shape.most_neighbours)
        prefetch(world.society.neighbours, next_block)


@inline
def _expect_model(world: World, offset: uint64, shape: Shape) -> None:
    prefetch(world.words, world.models[offset])
    if shape.families:
        prefetch(world.founders, world.models[offset])


@inline
def _expect_superiors(world: World, k: uint64, shape: Shape) -> None:
    """They are far away in memory, but known in advance."""
    if shape.most_neighbours == 3:
        row = world.visits.people[k] * uint64(3)
        for side in range(3):
            prefetch(world.words, world.society.neighbours[row + uint64(side)])


@inline
def _visit_block(world: World, start: uint64, size: uint64, shape: Shape) -> None:
    quiet = schedule.is_quiet(world)
    if quiet:
        count = schedule.list_the_active(world, start, size, shape.most_neighbours)
    else:
        count = schedule.list_the_undecided(world, start, size, shape.most_neighbours)
    draw_renewals(world, count, quiet)
    if not quiet:
        count = schedule.drop_the_doomed(world, count)
    for k in range(min(count, uint64(LOOKAHEAD))):
        _expect_superiors(world, k, shape)
    for offset in range(uint64(0 if quiet else 3 * LOOKAHEAD)):
        _expect_model(world, offset, shape)
    draw_borrowings(world, count, quiet)
    waiting = start
    for k in range(count):
        person = uint64(world.visits.people[k])
        if not quiet:
            _shift_all(world, start, waiting, person, shape)
        _expect_superiors(world, k + uint64(LOOKAHEAD), shape)
        _expect_model(world, person - start + uint64(3 * LOOKAHEAD), shape)
        _visit(world, k, start, shape)
        waiting = person + uint64(1)
    if not quiet:
        _shift_all(world, start, waiting, start + size, shape)


@inline
def _advance(world: World, until: int, blocks: int, shape: Shape) -> bool:
    clock, people = world.clock[0], world.people
    for _ in range(blocks):
        if clock.iteration > until:
            break
        if clock.visited < people:
            size = min(BLOCK, people - clock.visited)
            _visit_block(world, uint64(clock.visited), uint64(size), shape)
            clock.visited += size
            continue
        if clock.counted == 0:
            census.clear(world.census, shape.hashed)
        stop = min(clock.counted + BLOCK, people)
        if not census.count(world.census, world.words, clock.counted, stop, shape.hashed):
            clock.counted = 0
            return False
        clock.counted = stop
        if stop == people:
            census.rank_languages(world.census, world.words, shape.hashed)
            entry, counted = world.history[clock.iteration], world.census
            entry.alive, entry.largest = counted.alive[0], counted.top_speakers[0]
            entry.leader = counted.top_words[0]
            clock.iteration, clock.visited, clock.counted = clock.iteration + 1, 0, 0
    return True


@functools.cache
def compiled_for(shape: Shape) -> Compiled:
    def advance(world: World, until: int, blocks: int) -> bool:
        """Work through some blocks, up to the end of iteration `until`.

        Returns False if the census must be enlarged first.
        """
        return _advance(world, until, blocks, shape)

    return kernel(advance, "".join(f"_{int(choice)}" for choice in shape))
