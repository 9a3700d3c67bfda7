"""Rule 1 of docs/models.md: choose sites on the growing edge, a batch at a time.

Choosing one site after another would leave the processor waiting for memory at each of them. So a
few hundred draws are made at once, before any of their sites is settled. Yet each choice has
exactly the right distribution at the moment of its use:

- The draws cover the edge and a *reserve* of slots after the main list, whose capacities are drawn
  in advance. Sites that join the edge during the batch take those slots, so they can be chosen
  at once.
- No site changes its slot within a batch. A draw is rejected if, when its turn comes, a slot that
  it names has been vacated or is not yet filled. This is plain rejection sampling.
- The batch ends as soon as the edge outgrows the reserve.
- If the land gives the capacities, they are not known in advance. The reserve then holds the land's
  highest capacity. A draw that names it is decided again at its turn, from the true capacity of the
  site that has joined.

A *candidate* is a draw that can be used unless its slot turns out to be vacated or unfilled. The
order of settlement does not depend on languages, so a batch's sites get their lineages afterwards.
"""

import math

import numpy as np
from numpy import uint16, uint32, uint64

from langcomp.models.jit.compile import Record, inline, rare
from langcomp.models.jit.intrinsics import keep_apart, low_bits, pick, prefetch
from langcomp.models.jit.lists import list_flagged
from langcomp.models.jit.random import below, draw, fill
from langcomp.models.viviane.cells import (
    PENDING,
    is_on_tile_border,
    meet_neighbours,
    step_within_tiles,
)
from langcomp.models.viviane.edge import (
    MAIN,
    Edge,
    class_of,
    draw_capacities,
    move_poor,
    remove_settled,
)
from langcomp.models.viviane.lattice import find_neighbours
from langcomp.models.viviane.state import LOOKAHEAD, MOST_DRAWS, World

# Numba would make a float of a sum of signed and unsigned numbers, so constants are unsigned too.
_ONE, _FOUR, _HALF_WORD = uint64(1), uint64(4), uint64(32)
_OVERRUN = 4  # the last site of a batch may put this many neighbours beyond the reserve


@inline
def _plan_batch(world: World, affordable: int, unsettled: int) -> tuple[uint64, uint64]:
    """Return the number of draws and the end of the reserve, and fill it with capacities.

    The batch aims at `affordable` sites, within what its arrays hold. A site adds about one site to
    the edge, so the reserve is a little longer than that. These sizes affect only the speed and
    the use of random numbers, and not the distribution.
    """
    rules, counts = world.rules, world.counts[0]
    sites = min(affordable, 256 if rules.tournament else 352)
    reserve_end = np.int64(world.edge.lists[MAIN].end) + sites + sites // 4
    predrawn_end = np.int64(world.edge.lists[MAIN].first) + counts.predrawn
    if predrawn_end < reserve_end + _OVERRUN:
        predraw_capacities(world, uint64(predrawn_end), uint64(reserve_end + _OVERRUN))
        counts.predrawn += reserve_end + _OVERRUN - predrawn_end
    draws = sites if rules.tournament else 8 + 2 * sites + sites // 4
    return uint64(min(draws * rules.batch_multiplier, MOST_DRAWS, unsettled)), uint64(reserve_end)


@inline
def predraw_capacities(world: World, start: uint64, stop: uint64) -> None:
    """Give unfilled slots their capacities: drawn ones, or else the highest of the land."""
    law, slots = world.rules.capacity_law, world.edge.capacities[start:stop]
    if world.rules.capacities_given:
        for k in range(uint64(len(slots))):
            slots[k] = law.m
    else:
        draw_capacities(law, world.random, world.batch[0], slots)


@inline
def look_up_capacities(world: World, start: uint64, stop: uint64) -> None:
    """Give the sites that have joined these slots their true capacities, if the land has any."""
    edge = world.edge
    if world.rules.capacities_given:
        for slot in range(start, stop):
            edge.capacities[slot] = world.lattice.people[edge.cells[slot]]


@inline
def _wins_by_own_capacity(world: World, k: uint64) -> bool:
    """Decide candidate k again, now that the true capacities of its slots are known.

    A tournament is simply held again. A proportional draw was accepted as if its site had the
    highest capacity m, so it is now kept with the probability c / m.
    """
    batch, capacities = world.batch[0], world.edge.capacities
    if world.rules.tournament:
        first, second = batch.first_draw[k], batch.second_draw[k]
        if capacities[second] > capacities[first]:
            first, second = second, first
        batch.slot[k], batch.loser[k] = first, second
        return True
    return below(draw(world.random), world.rules.capacity_law.m) < capacities[batch.slot[k]]


@inline
def draw_tournaments(world: World, unsettled: int) -> tuple[uint64, uint64]:
    """Draw a batch of candidates, each the richer of two uniformly drawn slots.

    The loser is kept too, since the draw is rejected if either slot is vacated or unfilled at its
    turn. Returns the number of candidates, and the end of the reserve.
    """
    batch, capacities = world.batch[0], world.edge.capacities
    # On a short edge, most draws of a long batch would be rejected.
    draws, reserve_end = _plan_batch(world, max(world.counts[0].edge // 96, 8), unsettled)
    start = world.edge.lists[MAIN].first
    _draw_pairs(world, draws, uint32(start), uint32(reserve_end - start))
    for k in range(draws):
        first, second = batch.first_draw[k], batch.second_draw[k]
        batch.slot[k] = pick(capacities[second] > capacities[first], second, first)
        prefetch(world.edge.cells, batch.slot[k])
    for k in range(draws):  # the winner cancels out, and leaves the other of the two
        batch.loser[k] = batch.first_draw[k] ^ batch.second_draw[k] ^ batch.slot[k]
    return draws, reserve_end


@inline
def _draw_pairs(world: World, draws: uint64, start: uint32, slots: uint32) -> None:
    """Draw two exactly uniform slots from the halves of each random word, by Lemire's method.

    Now and then that method must discard a draw. Here the draw gets the slot just beyond the
    reserve instead, so that it is rejected at its turn. The loop then has no branch and vectorises.
    """
    batch, threshold = world.batch[0], uint32(2**32 % slots)
    fill(world.random, batch.words, draws)
    for k in range(draws):
        first, second = (batch.words[k] >> _HALF_WORD) * slots, uint32(batch.words[k]) * slots
        is_discarded = (uint32(first) < threshold) | (uint32(second) < threshold)
        batch.first_draw[k] = start + (slots if is_discarded else uint32(first >> _HALF_WORD))
        batch.second_draw[k] = start + (second >> _HALF_WORD)


@inline
def draw_proportional(world: World, unsettled: int) -> tuple[uint64, uint64]:
    """Draw a batch of candidates, each with a probability in proportion to its capacity c.

    This is composition-rejection sampling, done as a lottery. Each slot has as many *tickets* as
    its list's highest capacity, rounded up to a power of two, and the first c of them win. A
    uniformly drawn ticket thus wins for a site in proportion to c. Since poor sites have lists of
    their own, over an eighth of the main list's tickets win, and at least half of the other lists',
    whatever the law of c.

    A ticket is drawn as a slot of the main list and a number below 2^bits. To draw the poor lists'
    tickets in the same loop, they are numbered in one sequence and packed into imaginary slots
    before the main list, 2^bits to a slot. A second loop then finds the true owners of the draws
    that fell there. The last imaginary slot may be partly empty, and a draw there is rejected.

    Returns the number of candidates, and the end of the reserve.
    """
    batch, edge, lists = world.batch[0], world.edge, world.edge.lists
    poor_tickets = uint64(0)
    for number in range(uint64(MAIN)):
        batch.first_ticket[number] = poor_tickets
        poor_tickets += (lists[number].end - lists[number].first) << (number + _ONE)
    start, bits = lists[MAIN].first, class_of(world.rules.capacity_law.m) + _ONE

    # Each unfilled slot of the reserve wastes as many tickets as a rich site has, while each batch
    # has a fixed cost. Their sum is least if the batch grows as the root of the edge's slots.
    slots = np.int64(lists[MAIN].end - start + (poor_tickets >> bits))
    draws, reserve_end = _plan_batch(world, int(math.sqrt(6 * slots)), unsettled)
    if reserve_end == start:  # only a few poor sites are left, whose tickets fill no whole slot
        bits = min(bits, class_of(poor_tickets) + _ONE)
    imaginary_slots = (poor_tickets + low_bits(bits)) >> bits
    first_slot = uint32(start - imaginary_slots)
    _draw_tickets(world, draws, first_slot, uint32(reserve_end), np.uint16(low_bits(bits)))

    # Give the draws from the imaginary slots to their owners.
    for k in range(draws):
        batch.flags[k] = batch.first_draw[k] < uint32(start)
    for poor in range(list_flagged(batch.flags, draws, batch.listed)):
        at = batch.listed[poor]
        ticket = (start - _ONE - batch.first_draw[at]) << bits | batch.ticket[at]
        slot, batch.ticket[at] = _owner_of(world, ticket)
        batch.first_draw[at] = pick(ticket < poor_tickets, slot, reserve_end)

    # The winning tickets become the candidates.
    for k in range(draws):
        batch.capacity[k] = edge.capacities[batch.first_draw[k]]
    for k in range(draws):
        batch.flags[k] = batch.ticket[k] < batch.capacity[k]
    candidates = list_flagged(batch.flags, draws, batch.listed)
    for k in range(candidates):
        batch.slot[k] = batch.loser[k] = batch.first_draw[batch.listed[k]]
        prefetch(edge.cells, batch.slot[k])
    return candidates, reserve_end


@inline
def _draw_tickets(world: World, draws: uint64, start: uint32, stop: uint32, mask: uint16) -> None:
    """Draw slots from `start` up to `stop` as `_draw_pairs` does, and a ticket of each slot."""
    batch, slots = world.batch[0], uint32(stop - start)
    threshold = uint32(2**32 % slots)
    fill(world.random, batch.second_draw, draws)  # here only a buffer for random bits
    fill(world.random, batch.ticket, draws)
    for k in range(draws):
        slot = uint32(start + uint32(uint64(batch.second_draw[k]) * slots >> _HALF_WORD))
        batch.first_draw[k] = stop if uint32(batch.second_draw[k] * slots) < threshold else slot
    for k in range(draws):
        batch.ticket[k] &= mask


@inline
def _owner_of(world: World, ticket: uint64) -> tuple[uint64, uint64]:
    """Return the slot that owns one of the poor lists' tickets, and which of its own that is."""
    batch, lists, number = world.batch[0], world.edge.lists, uint64(0)
    for later in range(class_of(world.rules.poor)):  # count the lists that end before the ticket
        number += uint64(ticket >= batch.first_ticket[later + _ONE])
    ticket, bits = ticket - batch.first_ticket[number], number + _ONE
    return lists[number].first + (ticket >> bits), ticket & ((_ONE << bits) - _ONE)


@inline
def occupy(world: World, candidates: uint64, reserve_end: uint64) -> uint64:
    """Take the candidates off the edge in turn, and put their empty neighbours on it.

    Most candidates name slots that were filled before the batch began. `_locate` finds all their
    cells and neighbours beforehand, and `_occupy_in_turn` runs through them. It stops at a
    candidate that names a slot of the reserve. That one is rejected if the slot is still unfilled.
    Otherwise its cell is looked up now, and the loop goes on with it.

    Settled sites only get the capacity 0 in their slots, so that no slot changes its site. The
    lists are put in order when the batch is over.

    Returns how many candidates were handled, which is fewer than all if the edge outgrew the
    reserve. Each has its capacity in `batch.people`, or 0 there if it was rejected.
    """
    batch, lattice, edge = world.batch[0], world.lattice, world.edge
    # The main list ended at `old_end`, and now ends at `end`. If the land gives the capacities,
    # the slots up to `looked_up` have their true ones.
    old_end = looked_up = end = edge.lists[MAIN].end
    _locate(world, candidates, old_end)
    k = uint64(0)
    while k < candidates and end <= reserve_end:
        k, end = _occupy_in_turn(batch, lattice.cells, edge, k, candidates, end, reserve_end)
        if k < candidates and end <= reserve_end:  # the draw names a slot of the reserve
            is_valid = max(batch.slot[k], batch.loser[k]) < end
            if is_valid and world.rules.capacities_given:
                look_up_capacities(world, looked_up, end)
                looked_up, is_valid = end, _wins_by_own_capacity(world, k)
            if is_valid:
                batch.cell[k] = edge.cells[batch.slot[k]]
                find_neighbours(lattice, batch.cell[k], batch.neighbours[_FOUR * k :])
                batch.flags[k] = False
            else:
                batch.people[k] = 0
                k += _ONE
    look_up_capacities(world, looked_up, end)
    remove_settled(edge, batch, k, move_poor(edge, batch, old_end, end, world.rules.poor))
    # The slots that the main list has given up become part of the next reserve.
    predraw_capacities(world, edge.lists[MAIN].end, end)
    world.counts[0].edge += np.int64(end - old_end)
    return k


@rare
def _occupy_in_turn(
    batch: Record,
    cells: np.ndarray,
    edge: Edge,
    k: uint64,
    candidates: uint64,
    end: uint64,
    reserve_end: uint64,
) -> tuple[uint64, uint64]:
    """Handle the candidates from k up to a flagged one. Returns the next k and the list's end.

    This is the hottest loop. It is not inlined, so that it has the registers to itself.
    """
    keep_apart()
    while k < candidates and end <= reserve_end and not batch.flags[k]:
        for side in range(_FOUR):
            prefetch(cells, batch.neighbours[_FOUR * (k + uint64(LOOKAHEAD)) + side])
        people = edge.capacities[batch.slot[k]]
        if people and edge.capacities[batch.loser[k]]:
            batch.people[k], edge.capacities[batch.slot[k]] = people, 0
            end += meet_neighbours(cells, batch.neighbours, batch.contents, k, edge.cells, end)
            cells[batch.cell[k]] = PENDING
        else:
            batch.people[k] = 0
        k += _ONE
    return k, end


@inline
def _locate(world: World, candidates: uint64, end: uint64) -> None:
    """Find the cells of the candidates and of their neighbours. Flag those that name the reserve.

    The cells that are found for a slot of the reserve mean nothing, and `occupy` replaces them.
    """
    batch = world.batch[0]
    for k in range(candidates):
        batch.cell[k] = world.edge.cells[batch.slot[k]]
    for k in range(uint64(0), candidates, _FOUR):
        step_within_tiles(batch.cell, k, batch.neighbours)
    for k in range(_FOUR * min(candidates, uint64(LOOKAHEAD))):
        prefetch(world.lattice.cells, batch.neighbours[k])
    # A site on the border of its tile has a neighbour in another tile.
    for k in range(candidates):
        batch.flags[k] = is_on_tile_border(batch.cell[k]) & (batch.slot[k] < uint32(end))
    for k in range(list_flagged(batch.flags, candidates, batch.listed)):
        at = uint64(batch.listed[k])
        find_neighbours(world.lattice, batch.cell[at], batch.neighbours[_FOUR * at :])
    for k in range(candidates):
        batch.flags[k] = max(batch.slot[k], batch.loser[k]) >= uint32(end)
