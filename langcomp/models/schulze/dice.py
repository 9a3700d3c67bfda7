"""Draw ahead, in vector loops, all that chance decides for a block of visits."""

import math

import numpy as np
from numpy import uint32, uint64

from langcomp.jit.alias import sample
from langcomp.jit.compile import Record, inline, rare
from langcomp.jit.intrinsics import (
    MASK_WIDTH,
    keep_apart,
    low_bits,
    mask_at_most,
    mask_unequal,
    pick,
    prefetch,
    wide_multiply,
)
from langcomp.jit.lists import append_places
from langcomp.jit.random import draw, fill, fill_biased, uniform
from langcomp.models.schulze.features import Fields
from langcomp.models.schulze.laws import LONG_GAP, Coin, Values
from langcomp.models.schulze.rules import Odds
from langcomp.models.schulze.state import Shape, World

_GAPS_AT_ONCE = 8
_WORTH_SKIPPING = 0.65  # the share who speak the leading language and draw no change


@inline
def draw_for_block(
    world: World, shape: Shape, odds: Odds, dice: Record, start: uint64, size: uint64
) -> uint64:
    """Returns how many people are listed for a visit. The others are sure to stay as they are."""
    laws, fields = world.laws, world.fields
    fill(dice.random, dice.luck, size)
    if world.census.total[0].largest / len(world.words) * laws.unchanged > _WORTH_SKIPPING:
        count = _list_the_active(world, shape, odds, dice, start, size)
    else:
        count = size
        _toss(dice, fields, laws.deals, laws.change, dice.changing, size)
        for place in range(size):
            dice.listed[place] = place
    for turn in range(count):
        dice.due[turn] = True
    if laws.borrows:
        _toss(dice, fields, laws.deals, laws.borrow, dice.borrowed, count)
        _toss(dice, fields, laws.deals, laws.half, dice.odd, count)
        if world.some_have_three:
            _toss(dice, fields, laws.deals, laws.third, dice.third, count)
        if shape.most_neighbours == 4:
            _toss(dice, fields, laws.deals, laws.half, dice.half, count)
    _draw_values(dice, laws.values, count)
    fill(dice.random, dice.whom, count)
    return count


@inline
def _list_the_active(
    world: World, shape: Shape, odds: Odds, dice: Record, start: uint64, size: uint64
) -> uint64:
    """While one language dominates and changes are rare, few people do anything."""
    F, fields, gaps = uint32(world.rules.F), world.fields, world.laws.gaps
    position, end = uint64(0), size * F
    while position < end:  # from one changing feature to the next, through the whole block
        fill(dice.random, dice.whom, _GAPS_AT_ONCE)
        for k in range(_GAPS_AT_ONCE):
            gap = sample(gaps, uint64(0), uint64(LONG_GAP + 1), dice.whom[k])
            position += gap
            changes = uint64((gap < LONG_GAP) & (position < end))
            whose, feature = divmod(uint32(min(position, end)), F)
            dice.drawn[whose] |= changes * fields.ones << feature * fields.width
            position += changes
            prefetch(world.words, start + whose)
            prefetch(world.neighbours, (start + whose) * uint64(shape.most_neighbours))
    count = uint64(0)
    for base in range(uint64(0), size, uint64(MASK_WIDTH)):
        prefetch(world.neighbours, (start + base + size) * uint64(shape.most_neighbours))
        active = mask_unequal(dice.drawn, base, 0)
        active |= mask_unequal(world.words, start + base, odds.leader)
        active |= mask_at_most(dice.luck, base, odds.leader_shifts_below)
        count = append_places(dice.listed, count, base, active & low_bits(size - base))
    for turn in range(count):
        place = uint64(dice.listed[turn])
        dice.changing[turn], dice.luck[turn] = dice.drawn[place], dice.luck[place]
        dice.drawn[place] = 0
        prefetch(world.neighbours, (start + dice.listed[turn]) * uint64(shape.most_neighbours))
    return count


@rare
def _toss(
    dice: Record, fields: Fields, deals: np.ndarray, coin: Coin, masks: np.ndarray, count: uint64
) -> None:
    """Toss a coin for each feature of `count` people, and set the fields where it comes up."""
    keep_apart()
    bits, hand = (
        dice.bits,
        ((count - uint64(1)) // uint64(16 * len(deals)) + uint64(1)) * uint64(16),
    )
    width = uint64(8 * bits.itemsize)
    if count == 0:
        return
    fill_biased(dice.random, bits, hand, coin.numerator, coin.digits)
    position = -1.0
    while coin.mean_gap < math.inf:
        position += 1 + np.floor(-math.log(1 - uniform(draw(dice.random))) * coin.mean_gap)
        if position >= hand * width:
            break
        bits[uint64(position) // width] |= uint64(1) << uint64(position) % width
    flips = pick(coin.flip, fields.lowest, 0)
    for deal in range(uint64(len(deals))):
        shift = deals[deal] & np.uint8(width - uint64(1))
        for k in range(hand):
            masks[deal * hand + k] = (bits[k] >> shift & fields.lowest ^ flips) * fields.ones


@inline
def _draw_values(dice: Record, values: Values, count: uint64) -> None:
    """A uniformly random language each. Bits past the last feature are never used."""
    if not values.groups:
        fill(dice.random, dice.fresh, count)
        return
    for k in range(count):
        dice.fresh[k] = 0
    for group in range(uint64(values.groups)):
        if group % values.groups_per_word == 0:
            fill(dice.random, dice.whom, count)
        for k in range(count):
            choice, dice.whom[k] = wide_multiply(dice.whom[k], values.choices)
            fields = values.packed[choice] if len(values.packed) else choice
            dice.fresh[k] |= fields << group * values.bits
