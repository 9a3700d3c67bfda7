"""Draw ahead, in vector loops, the random numbers for a block of visits."""

import numpy as np
from numpy import uint64

from langcomp.models.jit.bernoulli import Bernoulli, fill_bernoulli
from langcomp.models.jit.compile import Record, inline, rare
from langcomp.models.jit.intrinsics import (
    MASK_WIDTH,
    keep_apart,
    low_bits,
    lowest_bit,
    mask_at_most,
    mask_unequal,
    prefetch,
    wide_multiply,
)
from langcomp.models.jit.lists import append_places
from langcomp.models.jit.random import below, draw, fill
from langcomp.models.schulze.features import Fields
from langcomp.models.schulze.laws import Values
from langcomp.models.schulze.rules import Thresholds
from langcomp.models.schulze.state import Shape, World

# Those who speak the largest language, and draw neither a change nor a shift, need no visit.
# Listing the others pays once more than this share of the people can be skipped.
_WORTH_SKIPPING = 0.65


@inline
def draw_for_block(
    world: World, shape: Shape, thresholds: Thresholds, draws: Record, start: uint64, size: uint64
) -> uint64:
    """Return how many people are listed for a visit. The others are sure to stay as they are."""
    laws, fields, offsets = world.laws, world.fields, world.offsets
    fill(draws.random, draws.uniform_draws, size)
    idle = world.census.total[0].largest / len(world.words) * laws.unchanged
    if idle > _WORTH_SKIPPING and not shape.random_order:
        count = _list_the_active(world, shape, thresholds, draws, start, size)
    else:
        count = size
        _draw_masks(draws, fields, offsets, laws.change, draws.changing, size)
        for place in range(size):
            draws.listed[place] = place
    if laws.borrows:
        _draw_masks(draws, fields, offsets, laws.borrow, draws.borrowed, count)
    if laws.borrows and shape.most_neighbours:
        _draw_masks(draws, fields, offsets, laws.half, draws.odd, count)
        if world.some_have_three:
            _draw_masks(draws, fields, offsets, laws.third, draws.third, count)
        if shape.most_neighbours == 4:
            _draw_masks(draws, fields, offsets, laws.half, draws.half, count)
    _draw_values(draws, world.values, count)
    if not shape.most_neighbours:  # with adjacency lists, the teachers are chosen later
        return count
    if shape.shift_to_anyone:
        fill(draws.random, draws.whom, count)
    else:
        _draw_sides(world, draws, start, count)
    return count


@inline
def _draw_sides(world: World, draws: Record, start: uint64, count: uint64) -> None:
    """Draw a byte for each person, which chooses the neighbour who would teach them.

    Three neighbours cannot share 256 values equally, so for people with three a 0 is drawn again.
    """
    fill(draws.random, draws.side, count)
    for base in range(uint64(0), count * uint64(world.some_have_three), uint64(MASK_WIDTH)):
        zeros = mask_at_most(draws.side, base, 0) & low_bits(count - base)
        while zeros:
            turn = base + lowest_bit(zeros)
            if world.degrees[start + draws.listed[turn]] == 3:
                draws.side[turn] = uint64(1) + below(draw(draws.random), uint64(255))
            zeros &= zeros - uint64(1)


@inline
def _list_the_active(
    world: World, shape: Shape, thresholds: Thresholds, draws: Record, start: uint64, size: uint64
) -> uint64:
    """List those who may change or shift. They are few while one language dominates."""
    _draw_masks(draws, world.fields, world.offsets, world.laws.change, draws.drawn, size)
    count = uint64(0)
    for base in range(uint64(0), size, uint64(MASK_WIDTH)):
        prefetch(world.neighbours, (start + base + size) * uint64(shape.most_neighbours))
        active = mask_unequal(draws.drawn, base, 0)
        active |= mask_unequal(world.words, start + base, thresholds.leader)
        active |= mask_at_most(draws.uniform_draws, base, thresholds.leader_shifts_below)
        count = append_places(draws.listed, count, base, active & low_bits(size - base))
    for turn in range(count):
        place = uint64(draws.listed[turn])
        draws.changing[turn], draws.uniform_draws[turn] = (
            draws.drawn[place],
            draws.uniform_draws[place],
        )
        prefetch(world.neighbours, (start + draws.listed[turn]) * uint64(shape.most_neighbours))
    return count


@rare
def _draw_masks(
    draws: Record,
    fields: Fields,
    offsets: np.ndarray,
    trial: Bernoulli,
    masks: np.ndarray,
    count: uint64,
) -> None:
    """Make a Bernoulli trial for each feature of `count` people, and set the fields that win.

    One trial needs one bit, but a feature's field may be wider, and a language may be shorter than
    its word. So a word of trials serves several people: each shifts it by one of the `offsets`,
    and takes the lowest bit of every field. Multiplying by a whole field then spreads those bits
    over their fields. The people are split into as many equal parts as there are offsets, and the
    k-th word serves the k-th person of each part, which lets the loop run on vectors.
    """
    keep_apart()
    if count == 0:
        return
    bits = draws.bits
    words = ((count - uint64(1)) // uint64(16 * len(offsets)) + uint64(1)) * uint64(16)
    fill_bernoulli(draws.random, bits, words, trial, draws.places)
    for part in range(uint64(len(offsets))):
        shift = offsets[part] & np.uint8(8 * bits.itemsize - 1)
        for k in range(words):
            masks[part * words + k] = (bits[k] >> shift & fields.lowest) * fields.ones


@inline
def _draw_values(draws: Record, values: Values, count: uint64) -> None:
    """Draw a uniformly random language for each person. Bits past its features are never used."""
    if not values.groups:
        fill(draws.random, draws.new_values, count)
        return
    for k in range(count):
        draws.new_values[k] = 0
    for group in range(uint64(0), uint64(values.groups), values.groups_per_word):
        fill(draws.random, draws.whom, count)
        for k in range(count):
            fields, rest = wide_multiply(draws.whom[k], values.choices)
            if len(values.packed):
                second = values.packed[below(rest, values.choices)]
                fields = values.packed[fields] | second << values.bits
            draws.new_values[k] |= fields << group * values.bits
