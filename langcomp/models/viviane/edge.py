"""Rule 1: choose sites on the edge, a batch at a time.

A batch is drawn before any of it is settled, yet each choice is fair at the moment of its use:

- Draws cover the edge and a reserve of slots behind it, whose capacities are drawn ahead. Sites
  that join the edge during the batch take those slots, so they can be chosen at once.
- No slot changes hands within a batch. A draw is void if, when its turn comes, a slot that it
  names is vacated or not yet filled. This is plain rejection sampling.
- The batch ends as soon as the edge outgrows the reserve.

The order of settlement does not depend on languages, so the sites get their lineages afterwards.
"""

import numpy as np
from numpy import uint32, uint64

from langcomp.jit.alias import sample_urn
from langcomp.jit.compile import Record, inline, rare
from langcomp.jit.intrinsics import keep_apart, pick, prefetch
from langcomp.jit.lists import list_flagged
from langcomp.jit.random import fill
from langcomp.models.viviane.lattice import PENDING, find_neighbours
from langcomp.models.viviane.neighbours import meet_neighbours
from langcomp.models.viviane.state import LOOKAHEAD, MOST_DRAWS, Edge, World
from langcomp.models.viviane.tiles import is_on_rim, step_within_tiles

_FOUR = uint64(4)
_ONE, _HALF = uint64(1), uint64(32)


@inline
def plan_batch(world: World) -> tuple[int, int]:
    """The draws to make and the slots to cover. A short edge would void much of a long batch."""
    length = world.counts[0].edge
    sites = min(max(length // 96, 8), 256)
    return min(int(sites * world.rules.draws_per_site), MOST_DRAWS), length + sites + sites // 4


@inline
def stock_capacities(world: World, start: int, stop: int) -> None:
    bits, rules = world.batch[0].listed, world.rules
    fill(world.random, bits, stop - start)
    for k in range(uint64(stop - start)):
        capacity = sample_urn(rules.capacity_law, uint64(rules.m), bits[k], world.random)
        world.edge.capacities[uint64(start) + k] = capacity


@inline
def _draw_pairs(world: World, draws: uint64, bound: uint32, second_bound: uint32) -> None:
    """Two exactly uniform integers from each word, by Lemire's method, in a loop that vectorises.

    Where that method would draw again, the first is `bound`: a slot that is never on the edge.
    """
    batch = world.batch[0]
    fill(world.random, batch.words, draws)
    unfair, second_unfair = uint32(2**32 % bound), uint32(2**32 % second_bound)
    for k in range(draws):
        first = (batch.words[k] >> _HALF) * bound
        second = uint32(batch.words[k]) * second_bound
        void = (uint32(first) < unfair) | (uint32(second) < second_unfair)
        batch.firsts[k] = bound if void else uint32(first >> _HALF)
        batch.seconds[k] = second >> _HALF


@inline
def _highest_capacity(world: World) -> uint32:
    """That the edge can hold in this batch. The last sites are so poor that m would void all."""
    counts, highest = world.counts[0], np.uint16(1)
    if counts.settled + counts.edge < world.lattice.L**2:
        return uint32(world.rules.m)
    for slot in range(uint64(counts.edge)):
        highest = max(highest, world.edge.capacities[slot])
    return uint32(highest)


@inline
def draw_proportional(world: World, draws: uint64, bound: uint32) -> uint64:
    """Keep each drawn slot with a probability proportional to its c."""
    batch, capacities = world.batch[0], world.edge.capacities
    _draw_pairs(world, draws, bound, _highest_capacity(world))
    for k in range(draws):
        batch.people[k] = capacities[batch.firsts[k]]
    for k in range(draws):
        batch.flags[k] = batch.seconds[k] < batch.people[k]
    kept = list_flagged(batch.flags, draws, batch.listed)
    for k in range(kept):
        batch.slot[k] = batch.rival[k] = batch.firsts[batch.listed[k]]
        prefetch(world.edge.cells, batch.slot[k])
    return kept


@inline
def draw_tournaments(world: World, draws: uint64, bound: uint32) -> uint64:
    batch, capacities = world.batch[0], world.edge.capacities
    _draw_pairs(world, draws, bound, bound)
    for k in range(draws):
        first, second = batch.firsts[k], batch.seconds[k]
        batch.slot[k] = pick(capacities[second] > capacities[first], second, first)
        prefetch(world.edge.cells, batch.slot[k])
    for k in range(draws):
        batch.rival[k] = batch.firsts[k] ^ batch.seconds[k] ^ batch.slot[k]
    return draws


@inline
def occupy(world: World, candidates: uint64, bound: uint64) -> uint64:
    """Take the candidates off the edge in turn, and put their empty neighbours on it.

    Returns how many had their turn. Those whose draw was void have no people.
    """
    batch, lattice, edge = world.batch[0], world.lattice, world.edge
    located = length = uint64(world.counts[0].edge)
    _locate(world, candidates, located)
    k = uint64(0)
    while k < candidates and length <= bound:
        k, length = _occupy_in_turn(batch, lattice.cells, edge, k, candidates, length, bound)
        if k < candidates and length <= bound:  # the draw names a slot of the reserve
            if max(batch.slot[k], batch.rival[k]) < length:
                batch.cell[k] = edge.cells[batch.slot[k]]
                find_neighbours(lattice, batch.cell[k], batch.around[_FOUR * k :])
                batch.flags[k] = False
            else:
                batch.people[k] = 0
                k += _ONE
    _close_gaps(world, k, length)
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


@inline
def _close_gaps(world: World, turns: uint64, length: uint64) -> None:
    """Move the last sites into the vacated slots, and draw anew for the slots they leave."""
    batch, edge, end = world.batch[0], world.edge, length
    for k in range(turns):
        slot = uint64(batch.slot[k])
        while batch.people[k] and slot < end:
            end -= _ONE
            if edge.capacities[end]:
                edge.cells[slot], edge.capacities[slot] = edge.cells[end], edge.capacities[end]
                break
    world.counts[0].edge = end
    stock_capacities(world, np.int64(end), np.int64(length))
