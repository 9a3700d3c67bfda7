"""Draw ahead, in vector loops, all that chance decides for a block of visits."""

import math

import numpy as np
from numpy import uint64

from langcomp.jit.compile import Record, inline, rare
from langcomp.jit.intrinsics import keep_apart
from langcomp.jit.lists import list_flagged
from langcomp.jit.random import below, draw, fill, fill_biased, uniform
from langcomp.models.schulze.features import Fields
from langcomp.models.schulze.laws import Coin, Values
from langcomp.models.schulze.state import Shape, World


@inline
def draw_for_block(world: World, shape: Shape, dice: Record, start: uint64, size: uint64) -> uint64:
    """Returns how many people are listed for a visit. The others are sure to stay as they are."""
    laws, fields, odds = world.laws, world.fields, dice.odds
    _toss(dice, fields, laws.deals, laws.change, dice.changing, size)
    fill(dice.random, dice.luck, size)
    leader, stays_above = world.words.dtype.type(odds.leader), odds.sure_below[1]
    for place in range(size):
        may_shift = (world.words[start + place] != leader) | (dice.luck[place] <= stays_above)
        dice.flags[place] = may_shift | (dice.changing[place] != 0)
    count = list_flagged(dice.flags, size, dice.listed)

    if laws.borrows:
        _toss(dice, fields, laws.deals, laws.borrow, dice.borrowed, count)
        _toss(dice, fields, laws.deals, laws.half, dice.odd, count)
        _toss(dice, fields, laws.deals, laws.third, dice.upper[3], count)
        if shape.most_neighbours == 4:
            _toss(dice, fields, laws.deals, laws.half, dice.upper[4], count)
    _draw_values(dice, laws.values, count)
    fill(dice.random, dice.whom, count)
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
        position += 1 + np.floor(-math.log1p(-uniform(draw(dice.random))) * coin.mean_gap)
        if position >= hand * width:
            break
        bits[uint64(position) // width] |= uint64(1) << uint64(position) % width
    for deal in range(uint64(len(deals))):
        shift = uint64(deals[deal]) % width  # this tells the compiler that narrow lanes will do
        for k in range(hand):
            masks[deal * hand + k] = ((bits[k] >> shift ^ coin.flip) & fields.lowest) * fields.ones


@inline
def _draw_values(dice: Record, values: Values, count: uint64) -> None:
    """A uniformly random language each. Bits past the last feature are never used."""
    if not values.groups:
        fill(dice.random, dice.fresh, count)
    for group in range(uint64(values.groups)):
        fill(dice.random, dice.whom, count)
        if len(values.packed):
            for k in range(count):
                dice.bits[k] = values.packed[below(dice.whom[k], values.choices)]
        else:
            for k in range(count):
                dice.bits[k] = below(dice.whom[k], values.choices)
        shift = group * values.bits % uint64(8 * dice.bits.itemsize)
        for k in range(count):
            dice.fresh[k] = (dice.fresh[k] if group else dice.bits[k]) | dice.bits[k] << shift
