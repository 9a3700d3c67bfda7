"""Decide who in a block of people needs a full visit, and draw their numbers for rule 2.

In most iterations one of two shortcuts leaves only a few. Both are exact.

Quiet: one language dominates and changes are rare. Each person draws one uniform omen. Below the
chance of any event in rule 1, it says which group of features has the first. Above, it is
stretched into the draw for the shift. So one comparison finds the leader's speakers who stay put.

Busy: a shift wipes out rule 1, so whoever will shift whatever rule 1 does only copies a language.
That is known if they would leave even the largest language, or if a renewed value rules out the
few largest and they would leave the next.
"""

import numpy as np
from numpy import uint32, uint64

from langcomp.jit.compile import inline
from langcomp.jit.intrinsics import (
    MASK_WIDTH,
    low_bits,
    lowest_bit,
    mask_at_most,
    mask_unequal,
    pick,
    prefetch,
)
from langcomp.jit.random import below, fill, uniform
from langcomp.models.schulze.census import RANKED
from langcomp.models.schulze.state import World

_ONE = uint64(1)
_NEVER = 2.0**62


@inline
def urge_to_shift(world: World, speakers: int) -> int:
    """The shift law times the population squared: exact, and quick to compare."""
    return (world.people - speakers) * (world.people + world.rules.sign * speakers)


@inline
def _resistance(world: World, chance: float) -> uint64:
    """The urge that a uniform draw withstands."""
    if world.rules.r == 0:
        return uint64(_NEVER)
    return uint64(np.int64(min(chance * min(world.people**2 / world.rules.r, 1e300), _NEVER)))


@inline
def _draw_model(world: World, person: uint64, word: uint64, width: int) -> uint64:
    if world.rules.shift_to_anyone:
        return below(word, uint64(world.people))
    side = below(word, uint64(world.society.degrees[person]))
    return uint64(world.society.neighbours[person * uint64(width) + side])


@inline
def _leaders_activity(world: World) -> float:
    """The chance that a speaker of the leader draws a change or a shift."""
    urge, event = urge_to_shift(world, world.census.top_speakers[0]), world.laws.any_event
    return event + (1 - event) * world.rules.r * urge / world.people**2


@inline
def is_quiet(world: World) -> bool:
    share = world.census.top_speakers[0] / world.people
    return 1 - share + share * _leaders_activity(world) < world.rules.quiet_below


@inline
def list_the_active(world: World, start: uint64, size: uint64, width: int) -> uint64:
    visits, words, event = world.visits, world.buffer, world.laws.any_event
    # The margin covers rounding; a needless visit is harmless.
    eventful = uint64(_leaders_activity(world) * 2.0**64) + uint64(2**16)
    fill(world.random, words, size)
    count = uint64(0)
    for base in range(uint64(0), size, uint64(MASK_WIDTH)):
        active = mask_unequal(world.words, start + base, world.census.top_words[0])
        active = (active | mask_at_most(words, base, eventful)) & low_bits(size - base)
        while active:
            offset = base + lowest_bit(active)
            visits.people[count], visits.omens[count] = start + offset, uniform(words[offset])
            prefetch(world.society.neighbours, (start + offset) * uint64(width))
            count += _ONE
            active &= active - _ONE
    fill(world.random, words, count)
    for k in range(count):
        stretched = (visits.omens[k] - event) / (1 - event)
        visits.resistance[k] = _resistance(world, uniform(words[k]) if stretched < 0 else stretched)
    fill(world.random, words, count)
    for k in range(count):
        person = uint64(visits.people[k])
        model = _draw_model(world, person, words[k], width)
        world.models[person - start] = model
        visits.resistance[k] = pick(model == person, uint64(_NEVER), visits.resistance[k])
    return count


@inline
def list_the_undecided(world: World, start: uint64, size: uint64, width: int) -> uint64:
    """Those who might stay in the largest language. Taking one's own language is no shift."""
    visits, words = world.visits, world.buffer
    fill(world.random, words, size)
    for offset in range(size):
        world.models[offset] = _draw_model(world, start + offset, words[offset], width)
    fill(world.random, words, size)
    for offset in range(size):
        alone = world.models[offset] == uint32(start + offset)
        words[offset] = pick(alone, uint64(_NEVER), _resistance(world, uniform(words[offset])))
    urge, count = uint64(urge_to_shift(world, world.census.top_speakers[0])), uint64(0)
    for base in range(uint64(0), size, uint64(MASK_WIDTH)):
        leaving = mask_at_most(words, base, urge - _ONE) if urge else uint64(0)
        undecided = ~leaving & low_bits(size - base)
        while undecided:
            offset = base + lowest_bit(undecided)
            visits.people[count], visits.resistance[count] = start + offset, words[offset]
            count += _ONE
            undecided &= undecided - _ONE
    return count


@inline
def drop_the_doomed(world: World, count: uint64) -> uint64:
    """Strike from the list those whose renewed values make their language too small to keep."""
    visits, census, staying = world.visits, world.census, world.buffer
    urge = uint64(urge_to_shift(world, census.top_speakers[RANKED - 1]))
    top = census.top_words[0], census.top_words[1], census.top_words[2], census.top_words[3]
    for k in range(count):
        stays = visits.resistance[k] >= urge
        for rank in range(RANKED - 1):
            stays |= top[rank] & visits.renew[k] == visits.fresh[k]
        staying[k] = stays
    kept = uint64(0)
    for base in range(uint64(0), count, uint64(MASK_WIDTH)):
        found = mask_unequal(staying, base, 0) & low_bits(count - base)
        while found:
            k = base + lowest_bit(found)
            visits.people[kept], visits.resistance[kept] = visits.people[k], visits.resistance[k]
            visits.renew[kept], visits.fresh[kept] = visits.renew[k], visits.fresh[k]
            kept += _ONE
            found &= found - _ONE
    return kept
