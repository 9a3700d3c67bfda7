"""Visit a full lattice of bit strings, a whole vector of a row at a time, in the model's order.

A person's language changes only in their own visit. So who shifts can be decided for a block of
rows before any of its visits, and so can which bits flip, and which are borrowed from whom. When a
row's turn comes, the row to the north is new, and the row to the south and each eastern neighbour
are still old, just as in the model. Only the western neighbour is not known yet, so a visit is

    new[x] = (new[x - 1] & from_west[x]) ^ rest[x]

where `rest` holds all that is known. Two such steps in a row are again a step of this form. So
each lane is joined with the lane 1 before it, then with the one 2 before, then 4 and 8, as in the
parallel prefix sum of Hillis and Steele. That is done within each half of a vector, and then the
upper half is joined with the lower. After that, every lane depends only on the person just west of
the vector, whose new language is known.
"""

import numpy as np
from numpy import uint64

from langcomp.models.jit.bernoulli import fill_bernoulli
from langcomp.models.jit.compile import Record, inline
from langcomp.models.jit.intrinsics import prefetch
from langcomp.models.jit.lists import append_few_places
from langcomp.models.jit.random import fill, uniform
from langcomp.models.jit.vectors import (
    VECTOR_BYTES,
    Vector,
    across_halves,
    all_as_first,
    all_as_last,
    lane_bits,
    lane_numbers,
    load,
    repeated,
    select,
    store,
    up_by_1,
    up_by_2,
    up_by_4,
    up_by_8,
)
from langcomp.models.schulze.census import speakers_of
from langcomp.models.schulze.rules import (
    Thresholds,
    shift_probability,
    thresholds_of,
    visit_bit_strings,
)
from langcomp.models.schulze.state import SCAN_BLOCK, Shape, World

_ZERO, _ONE = uint64(0), uint64(1)
_SIDE_BITS = uint64(3)  # of a person's random word: these choose the teacher, and the rest a shift


@inline
def visit_patch(world: World, shape: Shape, draws: Record, patch: Record) -> None:
    """Visit the rectangle from a patch's first person to its last."""
    side, thresholds = uint64(world.side), thresholds_of(world)
    top, left = divmod(uint64(patch.start), side)
    last_row, last_column = divmod(uint64(patch.stop) - _ONE, side)
    width = last_column + _ONE - left
    # A block is one stretch of memory, so it can have several rows only if they are whole.
    rows_in_block = uint64(SCAN_BLOCK) // side if width == side else _ONE
    for first_row in range(top, last_row + _ONE, rows_in_block):
        rows = min(rows_in_block, last_row + _ONE - first_row)
        _draw_changes(world, shape, draws, rows * width)
        _decide_shifts(world, shape, thresholds, draws, first_row * side + left, rows * width)
        for row in range(rows):
            _visit_row(world, shape, draws, first_row + row, left, width, row * width)


@inline
def _draw_changes(world: World, shape: Shape, draws: Record, size: uint64) -> None:
    fill_bernoulli(draws.random, draws.flips, size, world.laws.flip, draws.places)
    if shape.borrows:
        fill_bernoulli(draws.random, draws.borrowed, size, world.laws.lend, draws.places)
        fill(draws.random, draws.lender_is_vertical, size)
        fill(draws.random, draws.lender_is_later, size)


@inline
def _decide_shifts(
    world: World, shape: Shape, thresholds: Thresholds, draws: Record, start: uint64, size: uint64
) -> None:
    """Set `draws.shifts` to a mask of those who shift.

    Each person has a random word as wide as a language, which gives the first digits of a uniform
    number. Mostly these already show that it lies below or above their probability of shifting,
    given only whether they speak the largest language. The other people are listed, and are then
    settled one by one, by their language's exact share and further digits.
    """
    words, lanes = world.words, uint64(VECTOR_BYTES // world.words.itemsize)
    word_bits = uint64(8 * words.itemsize)
    features, leader = repeated(words, world.fields.lowest), repeated(words, thresholds.leader)
    surplus = uint64(16) - word_bits  # the thresholds are for draws of 16 bits
    highest = (uint64(thresholds.others_shift_below) + thresholds.doubtful) >> surplus
    leader_below = repeated(words, thresholds.leader_shifts_below >> surplus & ~_SIDE_BITS)
    leader_up_to = repeated(words, thresholds.leader_shifts_below >> surplus | _SIDE_BITS)
    others_below = repeated(words, thresholds.others_shift_below >> surplus & ~_SIDE_BITS)
    others_up_to = repeated(words, highest | _SIDE_BITS)

    fill(draws.random, draws.uniform_draws, size)
    undecided = _ZERO
    for k in range(_ZERO, size, lanes):
        language, uniform_draw = load(words, start + k), load(draws.uniform_draws, k)
        if not shape.shift_first:
            language = language ^ load(draws.flips, k) & features
        leads = language == leader
        surely = uniform_draw < select(leads, leader_below, others_below)
        possibly = uniform_draw <= select(leads, leader_up_to, others_up_to)
        store(draws.shifts, k, surely)
        undecided = append_few_places(draws.listed, undecided, k, lane_bits(possibly & ~surely))
    while undecided and draws.listed[undecided - _ONE] >= size:  # lanes past the block's end
        undecided -= _ONE

    fill(draws.random, draws.further_digits, undecided)
    for turn in range(undecided):
        place = uint64(draws.listed[turn])
        word = uint64(words[start + place])
        if not shape.shift_first:
            word ^= draws.flips[place] & world.fields.lowest
        probability = shift_probability(world, speakers_of(world.census, word, shape.hashed))
        margin = probability * (1 << word_bits) - np.int64(draws.uniform_draws[place] & ~_SIDE_BITS)
        leaves = (_SIDE_BITS + _ONE) * uniform(draws.further_digits[turn]) < margin
        draws.shifts[place] = -np.int64(leaves)


@inline
def _visit_row(
    world: World, shape: Shape, draws: Record, y: uint64, left: uint64, width: uint64, turn: uint64
) -> None:
    """Visit `width` people of row y from column `left` on. Their draws begin at `turn`."""
    words, side = world.words, uint64(world.side)
    lanes = uint64(VECTOR_BYTES // words.itemsize)
    features = repeated(words, world.fields.lowest)
    row = y * side
    north = row - side if y else (side - _ONE) * side
    south = row + side if y + _ONE < side else _ZERO
    west = repeated(words, words[row + (left if left else side) - _ONE])
    for x in range(left, left + width, lanes):
        prefetch(words, south + side + x)
        own, east = load(words, row + x), load(words, row + x + _ONE)
        known = own, east, load(words, north + x), load(words, south + x)
        from_west, from_east, rest = visit_bit_strings(
            shape, draws, turn + x - left, known, features
        )
        new = scanned(from_west, rest, west)
        if x + lanes >= side:
            # The row's last person hears its first one, who has just been visited. Lanes past the
            # row's end stay as they are.
            first = repeated(words, words[row]) if x else all_as_first(new)
            last_lane = repeated(words, side - _ONE - x)
            new = new ^ (lane_numbers(words) == last_lane) & from_east & (east ^ first)
            new = select(lane_numbers(words) <= last_lane, new, own)
        store(words, row + x, new)
        west = all_as_last(new)


@inline
def scanned(from_west: Vector, rest: Vector, west: Vector) -> Vector:
    """Solve new[x] = (new[x - 1] & from_west[x]) ^ rest[x], where `west` stands before lane 0."""
    cut_off = ~from_west  # in this form, the zeros that a move brings in leave a lane as it is
    rest, cut_off = rest ^ ~cut_off & up_by_1(rest), cut_off | up_by_1(cut_off)
    rest, cut_off = rest ^ ~cut_off & up_by_2(rest), cut_off | up_by_2(cut_off)
    rest, cut_off = rest ^ ~cut_off & up_by_4(rest), cut_off | up_by_4(cut_off)
    rest, cut_off = rest ^ ~cut_off & up_by_8(rest), cut_off | up_by_8(cut_off)
    rest, cut_off = rest ^ ~cut_off & across_halves(rest), cut_off | across_halves(cut_off)
    return rest ^ ~cut_off & west
