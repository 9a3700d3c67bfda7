"""Rule 1: choose sites on the edge, a batch at a time.

A batch is drawn before any of it is settled, yet each choice is fair at the moment of its use:

- Draws cover the edge and a reserve of slots behind it, whose capacities are drawn ahead. Sites
  that join the edge during the batch take those slots, so they can be chosen at once.
- No slot changes hands within a batch. A draw is void if, when its turn comes, a slot that it
  names is vacated or not yet filled. This is plain rejection sampling.
- The batch ends as soon as the edge outgrows the reserve.
"""

from numpy import bool_, uint32, uint64

from langcomp.jit.alias import sample
from langcomp.jit.compile import inline
from langcomp.jit.intrinsics import MASK_WIDTH, low_bits, lowest_bit, mask_at_most, pick, prefetch
from langcomp.jit.random import fill
from langcomp.models.viviane.state import MOST_DRAWS, World

_ONE, _HALF = uint64(1), uint64(32)


@inline
def plan_batch(world: World) -> tuple[int, int]:
    """The draws to make and the slots to cover. A short edge would void much of a long batch."""
    length = world.counts[0].edge
    sites = min(max(length // 64, 8), 384)
    return min(int(sites * world.rules.draws_per_site), MOST_DRAWS), length + sites + sites // 4


@inline
def stock_capacities(world: World, start: int, stop: int) -> None:
    words, rules = world.batch.words, world.rules
    fill(world.random, words, stop - start)
    for k in range(uint64(stop - start)):
        capacity = sample(rules.capacity_law, uint64(0), uint64(rules.m), words[k])
        world.edge.capacities[uint64(start) + k] = capacity


@inline
def _draw_pairs(world: World, draws: uint64, bound: uint32, second_bound: uint32) -> None:
    """Two exactly uniform integers from each word, by Lemire's method, in a loop that vectorises.

    Where that method would draw again, the first is `bound`: a slot that is never on the edge.
    """
    batch = world.batch
    fill(world.random, batch.words, draws)
    unfair, second_unfair = uint32(2**32 % bound), uint32(2**32 % second_bound)
    for k in range(draws):
        first = (batch.words[k] >> _HALF) * bound
        second = uint32(batch.words[k]) * second_bound
        void = (uint32(first) < unfair) | (uint32(second) < second_unfair)
        batch.firsts[k] = bound if void else uint32(first >> _HALF)
        batch.seconds[k] = second >> _HALF


@inline
def _nominate(world: World, place: uint64, slot: uint64, rival: uint64) -> None:
    candidate = world.batch.candidates[place]
    candidate.slot, candidate.rival = slot, rival
    prefetch(world.edge.cells, slot)


@inline
def draw_proportional(world: World, draws: uint64, bound: uint32) -> uint64:
    """Keep each drawn slot with probability c / m."""
    slots, hurdles, capacities = world.batch.firsts, world.batch.seconds, world.edge.capacities
    _draw_pairs(world, draws, bound, uint32(world.rules.m))
    for k in range(draws):
        hurdles[k] -= capacities[slots[k]]  # wraps round to a huge value if the hurdle is cleared
    kept = uint64(0)
    for start in range(uint64(0), draws, uint64(MASK_WIDTH)):
        accepted = ~mask_at_most(hurdles, start, 2**16) & low_bits(draws - start)
        while accepted:
            slot = slots[start + lowest_bit(accepted)]
            _nominate(world, kept, slot, slot)
            kept += _ONE
            accepted &= accepted - _ONE
    return kept


@inline
def draw_tournaments(world: World, draws: uint64, bound: uint32) -> uint64:
    capacities = world.edge.capacities
    _draw_pairs(world, draws, bound, bound)
    for k in range(draws):
        first, second = world.batch.firsts[k], world.batch.seconds[k]
        winner = pick(capacities[second] > capacities[first], second, first)
        _nominate(world, k, winner, first ^ second ^ winner)
    return draws


@inline
def is_on_edge(world: World, slot: uint64, length: uint64) -> bool_:
    return slot < length and world.edge.capacities[slot] != 0


@inline
def close_gaps(world: World, vacancies: uint64, length: uint64) -> None:
    """Move the last sites into the vacated slots, and draw anew for the slots they leave."""
    edge, end = world.edge, length
    for k in range(vacancies):
        while end and edge.capacities[end - _ONE] == 0:
            end -= _ONE
        slot = world.batch.vacated[k]
        if slot < end:
            end -= _ONE
            edge.cells[slot], edge.capacities[slot] = edge.cells[end], edge.capacities[end]
    world.counts[0].edge = end
    stock_capacities(world, world.counts[0].edge, world.counts[0].edge + int(vacancies))
