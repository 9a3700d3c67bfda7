"""Rule 1: choose sites on the edge, a batch at a time.

A batch is drawn before any of it is settled, yet each choice is fair at the moment of its use:

- Draws cover the edge and a reserve of slots behind the main list, whose capacities are drawn
  ahead. Sites that join the edge during the batch take those slots, so they can be chosen at once.
- No slot changes hands within a batch. A draw is void if, when its turn comes, a slot that it
  names is vacated or not yet filled. This is plain rejection sampling.
- The batch ends as soon as the edge outgrows the reserve.
- Given capacities are not known ahead. The reserve then holds the land's highest capacity, and a
  draw that names it is decided at its turn, from the capacity of the site that has joined.

The order of settlement does not depend on languages, so the sites get their lineages afterwards.
"""

import math

import numpy as np
from numpy import uint16, uint32, uint64

from langcomp.models.jit.compile import Record, inline, rare
from langcomp.models.jit.intrinsics import keep_apart, low_bits, pick, prefetch
from langcomp.models.jit.lists import list_flagged
from langcomp.models.jit.random import below, draw, fill
from langcomp.models.viviane.cells import PENDING, is_on_rim, meet_neighbours, step_within_tiles
from langcomp.models.viviane.edge import (
    MAIN,
    Edge,
    doubling_of,
    draw_capacities,
    move_poor,
    remove_settled,
)
from langcomp.models.viviane.lattice import find_neighbours
from langcomp.models.viviane.state import LOOKAHEAD, MOST_DRAWS, World

_ONE, _FOUR, _HALF = uint64(1), uint64(4), uint64(32)
_OVERRUN = 4  # the last site of a batch may bring this many past the reserve


@inline
def _plan_batch(world: World, affordable: int, unsettled: int) -> tuple[uint64, uint64]:
    """The draws to make, and the end of the reserve, up to which capacities are then stocked."""
    rules, counts = world.rules, world.counts[0]
    sites = min(affordable, 256 if rules.tournament else 352)
    bound = np.int64(world.edge.lists[MAIN].end) + sites + sites // 4
    stocked = np.int64(world.edge.lists[MAIN].first) + counts.stocked
    if stocked < bound + _OVERRUN:
        stock_capacities(world, uint64(stocked), uint64(bound + _OVERRUN))
        counts.stocked += bound + _OVERRUN - stocked
    draws = sites if rules.tournament else 8 + 2 * sites + sites // 4
    return uint64(min(draws * rules.batch_multiplier, MOST_DRAWS, unsettled)), uint64(bound)


@inline
def stock_capacities(world: World, start: uint64, stop: uint64) -> None:
    law, slots = world.rules.capacity_law, world.edge.capacities[start:stop]
    if world.rules.capacities_given:
        for k in range(uint64(len(slots))):
            slots[k] = law.m
    else:
        draw_capacities(law, world.random, world.batch[0], slots)


@inline
def look_up_capacities(world: World, start: uint64, stop: uint64) -> None:
    """Give the sites that have joined these slots their capacities, if the land has any."""
    edge = world.edge
    for slot in range(start, stop if world.rules.capacities_given else start):
        edge.capacities[slot] = world.lattice.people[edge.cells[slot]]


@inline
def _wins_by_own_capacity(world: World, k: uint64) -> bool:
    """Decide a draw again, now that the given capacities of its slots are known."""
    batch, capacities = world.batch[0], world.edge.capacities
    if world.rules.tournament:
        first, second = batch.firsts[k], batch.seconds[k]
        if capacities[second] > capacities[first]:
            first, second = second, first
        batch.slot[k], batch.rival[k] = first, second
        return True
    return below(draw(world.random), world.rules.capacity_law.m) < capacities[batch.slot[k]]


@inline
def draw_tournaments(world: World, unsettled: int) -> tuple[uint64, uint64]:
    """Returns the number of candidates, and the end of the reserve."""
    batch, capacities = world.batch[0], world.edge.capacities
    # A short edge would void much of a long batch.
    draws, bound = _plan_batch(world, max(world.counts[0].edge // 96, 8), unsettled)
    start = world.edge.lists[MAIN].first
    _draw_pairs(world, draws, uint32(start), uint32(bound - start))
    for k in range(draws):
        first, second = batch.firsts[k], batch.seconds[k]
        batch.slot[k] = pick(capacities[second] > capacities[first], second, first)
        prefetch(world.edge.cells, batch.slot[k])
    for k in range(draws):
        batch.rival[k] = batch.firsts[k] ^ batch.seconds[k] ^ batch.slot[k]
    return draws, bound


@inline
def _draw_pairs(world: World, draws: uint64, start: uint32, slots: uint32) -> None:
    """Two exactly uniform slots from each word, by Lemire's method, in a loop that vectorises.

    Where that method would draw again, the first lies past the reserve, so the draw is void.
    """
    batch, unfair = world.batch[0], uint32(2**32 % slots)
    fill(world.random, batch.words, draws)
    for k in range(draws):
        first, second = (batch.words[k] >> _HALF) * slots, uint32(batch.words[k]) * slots
        void = (uint32(first) < unfair) | (uint32(second) < unfair)
        batch.firsts[k] = start + (slots if void else uint32(first >> _HALF))
        batch.seconds[k] = start + (second >> _HALF)


@inline
def draw_proportional(world: World, unsettled: int) -> tuple[uint64, uint64]:
    """Returns the number of candidates, and the end of the reserve.

    Each slot has as many tickets as the highest capacity that its list can hold, and c of them
    win. So over an eighth of the main list's tickets win, and at least half of the other lists',
    whatever the law of c. Those lists' tickets are drawn as if they were in slots before the main
    list, which lets one loop that vectorises make all the draws.
    """
    batch, edge, lists = world.batch[0], world.edge, world.edge.lists
    poor_tickets = uint64(0)
    for number in range(uint64(MAIN)):
        batch.first_ticket[number] = poor_tickets
        poor_tickets += (lists[number].end - lists[number].first) << (number + _ONE)
    start, bits = lists[MAIN].first, doubling_of(world.rules.capacity_law.m) + _ONE
    # A slot of the reserve has as many tickets as a rich site, so a poor edge can afford few.
    # The root balances the draws that they waste against the fixed cost of a batch.
    slots = np.int64(lists[MAIN].end - start + (poor_tickets >> bits))
    draws, bound = _plan_batch(world, int(math.sqrt(6 * slots)), unsettled)
    if bound == start:  # the few sites that are left would not fill even one slot with tickets
        bits = min(bits, doubling_of(poor_tickets) + _ONE)
    before = (poor_tickets + low_bits(bits)) >> bits
    _draw_tickets(world, draws, uint32(start - before), uint32(bound), np.uint16(low_bits(bits)))

    for k in range(draws):
        batch.flags[k] = batch.firsts[k] < uint32(start)
    for poor in range(list_flagged(batch.flags, draws, batch.listed)):
        at = batch.listed[poor]
        ticket = (start - _ONE - batch.firsts[at]) << bits | batch.tickets[at]
        slot, batch.tickets[at] = _owner_of(world, ticket)
        batch.firsts[at] = pick(ticket < poor_tickets, slot, bound)

    for k in range(draws):
        batch.winning[k] = edge.capacities[batch.firsts[k]]
    for k in range(draws):
        batch.flags[k] = batch.tickets[k] < batch.winning[k]
    kept = list_flagged(batch.flags, draws, batch.listed)
    for k in range(kept):
        batch.slot[k] = batch.rival[k] = batch.firsts[batch.listed[k]]
        prefetch(edge.cells, batch.slot[k])
    return kept, bound


@inline
def _draw_tickets(world: World, draws: uint64, start: uint32, bound: uint32, mask: uint16) -> None:
    """A slot as in `_draw_pairs`, and one of its tickets."""
    batch, slots = world.batch[0], uint32(bound - start)
    unfair = uint32(2**32 % slots)
    fill(world.random, batch.seconds, draws)
    fill(world.random, batch.tickets, draws)
    for k in range(draws):
        slot = uint32(start + uint32(uint64(batch.seconds[k]) * slots >> _HALF))
        batch.firsts[k] = bound if uint32(batch.seconds[k] * slots) < unfair else slot
    for k in range(draws):
        batch.tickets[k] &= mask


@inline
def _owner_of(world: World, ticket: uint64) -> tuple[uint64, uint64]:
    """The slot of a poor site's ticket, and the ticket's place among those of that slot."""
    batch, lists, number = world.batch[0], world.edge.lists, uint64(0)
    for later in range(doubling_of(world.rules.poor)):
        number += uint64(ticket >= batch.first_ticket[later + _ONE])
    ticket, bits = ticket - batch.first_ticket[number], number + _ONE
    return lists[number].first + (ticket >> bits), ticket & ((_ONE << bits) - _ONE)


@inline
def occupy(world: World, candidates: uint64, bound: uint64) -> uint64:
    """Take the candidates off the edge in turn, and put their empty neighbours on it.

    Returns how many had their turn. Those whose draw was void have no people.
    """
    batch, lattice, edge = world.batch[0], world.lattice, world.edge
    located = looked_up = length = edge.lists[MAIN].end
    _locate(world, candidates, located)
    k = uint64(0)
    while k < candidates and length <= bound:
        k, length = _occupy_in_turn(batch, lattice.cells, edge, k, candidates, length, bound)
        if k < candidates and length <= bound:  # the draw names a slot of the reserve
            is_valid = max(batch.slot[k], batch.rival[k]) < length
            if is_valid and world.rules.capacities_given:
                look_up_capacities(world, looked_up, length)
                looked_up, is_valid = length, _wins_by_own_capacity(world, k)
            if is_valid:
                batch.cell[k] = edge.cells[batch.slot[k]]
                find_neighbours(lattice, batch.cell[k], batch.around[_FOUR * k :])
                batch.flags[k] = False
            else:
                batch.people[k] = 0
                k += _ONE
    look_up_capacities(world, looked_up, length)
    remove_settled(edge, batch, k, move_poor(edge, batch, located, length, world.rules.poor))
    stock_capacities(world, edge.lists[MAIN].end, length)
    world.counts[0].edge += np.int64(length - located)
    return k


@rare
def _occupy_in_turn(
    batch: Record,
    cells: np.ndarray,
    edge: Edge,
    k: uint64,
    stop: uint64,
    length: uint64,
    bound: uint64,
) -> tuple[uint64, uint64]:
    """The hot loop, kept apart so that it has the registers to itself."""
    keep_apart()
    while k < stop and length <= bound and not batch.flags[k]:
        for side in range(_FOUR):
            prefetch(cells, batch.around[_FOUR * (k + uint64(LOOKAHEAD)) + side])
        people = edge.capacities[batch.slot[k]]
        if people and edge.capacities[batch.rival[k]]:
            batch.people[k], edge.capacities[batch.slot[k]] = people, 0
            length += meet_neighbours(cells, batch.around, batch.met, k, edge.cells, length)
            cells[batch.cell[k]] = PENDING
        else:
            batch.people[k] = 0
        k += _ONE
    return k, length


@inline
def _locate(world: World, candidates: uint64, length: uint64) -> None:
    """Find the candidates' cells and their neighbours', and flag the draws from the reserve."""
    batch = world.batch[0]
    for k in range(candidates):
        batch.cell[k] = world.edge.cells[batch.slot[k]]
    for k in range(uint64(0), candidates, _FOUR):
        step_within_tiles(batch.cell, k, batch.around)
    for k in range(_FOUR * min(candidates, uint64(LOOKAHEAD))):
        prefetch(world.lattice.cells, batch.around[k])
    for k in range(candidates):
        batch.flags[k] = is_on_rim(batch.cell[k]) & (batch.slot[k] < uint32(length))
    for rim in range(list_flagged(batch.flags, candidates, batch.listed)):
        on_rim = uint64(batch.listed[rim])
        find_neighbours(world.lattice, batch.cell[on_rim], batch.around[_FOUR * on_rim :])
    for k in range(candidates):
        batch.flags[k] = max(batch.slot[k], batch.rival[k]) >= uint32(length)
