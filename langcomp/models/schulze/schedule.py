"""Decide who in a block of people needs a visit, and draw their numbers for rule 2.

While one language dominates and changes are rare, most of its speakers neither change nor shift.
Each person then draws one uniform omen first. Below the chance of any change, it says which group
of features is the first to change. Above, it is stretched into the draw for the shift. So one
comparison finds the leader's speakers to whom nothing happens, and the rest lose no randomness.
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
    prefetch,
)
from langcomp.jit.random import below, fill, uniform
from langcomp.models.schulze.changes import choose_table
from langcomp.models.schulze.state import World

_ONE = uint64(1)
_NEVER = 2.0**62


@inline
def urge_to_shift(world: World, speakers: int) -> int:
    """The shift law times the population squared: exact, and quick to compare."""
    return (world.people - speakers) * (world.people + world.rules.sign * speakers)


@inline
def leaders_activity(world: World) -> float:
    """The chance that a speaker of the leader draws a change or a shift."""
    changes = world.laws.changed_by[-1]
    urge = urge_to_shift(world, world.census.summary[0].largest)
    return changes + (1 - changes) * world.rules.r * urge / world.people**2


@inline
def is_quiet(world: World) -> bool:
    share = world.census.summary[0].largest / world.people
    return 1 - share + share * leaders_activity(world) < world.rules.quiet_below


@inline
def list_everyone(world: World, start: uint64, count: uint64) -> uint64:
    for k in range(count):
        world.visits.people[k] = start + k
    return count


@inline
def list_the_active(world: World, start: uint64, count: uint64, width: int) -> uint64:
    visits, leader = world.visits, world.census.summary[0].leader
    # The margin covers rounding; a needless visit is harmless.
    eventful = uint64(leaders_activity(world) * 2.0**64) + uint64(2**16)
    fill(world.random, visits.words, count)
    listed = uint64(0)
    for base in range(uint64(0), count, uint64(MASK_WIDTH)):
        active = mask_unequal(world.words, start + base, leader)
        active = (active | mask_at_most(visits.words, base, eventful)) & low_bits(count - base)
        while active:
            k = base + lowest_bit(active)
            visits.people[listed], visits.omens[listed] = start + k, uniform(visits.words[k])
            prefetch(world.society.neighbours, (start + k) * uint64(width))
            listed += _ONE
            active &= active - _ONE
    return listed


@inline
def draw_shifts(world: World, count: uint64, quiet: bool, width: int) -> None:
    visits, society = world.visits, world.society
    changes = world.laws.changed_by[-1]
    scale = min(world.people**2 / world.rules.r, 1e300)
    fill(world.random, visits.words, count)
    for k in range(count):
        chance = uniform(visits.words[k])
        if quiet and visits.omens[k] >= changes:
            chance = (visits.omens[k] - changes) / (1 - changes)
        visits.resistance[k] = np.int64(min(chance * scale, _NEVER) if world.rules.r else _NEVER)
    fill(world.random, visits.words, count)
    for k in range(count):
        person = uint64(visits.people[k])
        degree = uint64(society.degrees[person])
        choose_table(world.laws, world.changes, k, degree)
        visits.models[k] = society.neighbours[person * uint64(width) + below(visits.words[k], degree)]
    if world.rules.shift_to_anyone:
        for k in range(count):
            visits.models[k] = uint32(below(visits.words[k], uint64(world.people)))
