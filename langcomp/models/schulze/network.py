"""The directed Barabasi-Albert network. Its fronts are the levels of its hierarchy."""

from collections.abc import Generator

import numpy as np
from numpy import uint32, uint64

from langcomp.jit.compile import kernel
from langcomp.jit.intrinsics import pick, prefetch_far
from langcomp.jit.random import below, fill, new_buffer, new_state
from langcomp.models.base import Pause
from langcomp.models.schulze.society import PATCH_SIZE, Society, one_after_another, patches_of

FOUNDERS = SUPERIORS = 3
_PEOPLE_PER_SLICE = 2**21
_NEWCOMERS_PER_BATCH = 256
_LOOKAHEAD = 96
_LEVELS = 128  # 2 billion people have about 85
_UNCHOSEN = _LEVELS  # added to the level of those whom nobody hears, who can all come last


def build_network(
    N: int, by_joining: bool, rng: np.random.Generator
) -> Generator[Pause, None, Society]:
    superiors = np.zeros(SUPERIORS * N + _LOOKAHEAD, uint32)
    degrees = np.full(N, SUPERIORS, np.uint8)
    superiors[:9], degrees[:FOUNDERS] = (1, 2, 2, 0, 2, 2, 0, 1, 1), FOUNDERS - 1
    random, words = new_state(rng), new_buffer(SUPERIORS * _NEWCOMERS_PER_BATCH)
    for start in range(FOUNDERS, N, _PEOPLE_PER_SLICE):
        _attach(superiors, start, min(start + _PEOPLE_PER_SLICE, N), random, words)
        yield Pause(0.0)
    if by_joining:
        no_fronts = np.empty(0, np.int64)
        return Society(superiors, degrees, no_fronts, one_after_another(N, no_fronts))

    levels, ends = np.empty(N, np.uint8), np.zeros(2 * _LEVELS, np.int64)
    levels[:FOUNDERS] = np.arange(FOUNDERS)
    numbers, renumbered = np.empty(N, uint32), np.empty(SUPERIORS * N, uint32)
    if not _sort_into_fronts(superiors, levels, ends, numbers, renumbered):
        raise OverflowError(f"the network has more than {_LEVELS} levels; try another seed")
    if N <= 16 * PATCH_SIZE:
        return Society(renumbered, degrees, ends, one_after_another(N, ends))
    edges = [0, *ends.tolist()]
    patches = [
        (s, min(k, _LEVELS))
        for k in range(len(ends))
        for s in range(edges[k], edges[k + 1], PATCH_SIZE)
    ]
    starts, fronts = zip(*patches, strict=True)
    return Society(renumbered, degrees, ends, patches_of([*starts, N], [*fronts], ends))


@kernel
def _attach(
    superiors: np.ndarray, start: int, stop: int, random: np.ndarray, tickets: np.ndarray
) -> None:
    """Choose superiors with weight 3 + the times chosen, by drawing one of a run of tickets.

    The first tickets are three for each member; each of the rest repeats an earlier choice.
    """
    three, founders_links = uint64(SUPERIORS), uint64(FOUNDERS * SUPERIORS)
    for first in range(start, stop, _NEWCOMERS_PER_BATCH):
        links = uint64(SUPERIORS * min(_NEWCOMERS_PER_BATCH, stop - first))
        fill(random, tickets, links)
        for k in range(links):
            own_tickets = three * (uint64(first) + k // three)
            tickets[k] = below(tickets[k], own_tickets + own_tickets - founders_links)
            prefetch_far(superiors, max(tickets[k], own_tickets) - own_tickets + founders_links)
        for k in range(links):
            own_tickets = three * (uint64(first) + k // three)
            repeated = superiors[max(tickets[k], own_tickets) - own_tickets + founders_links]
            chosen = pick(tickets[k] < own_tickets, tickets[k] // three, repeated)
            superiors[three * uint64(first) + k] = chosen


@kernel
def _sort_into_fronts(
    superiors: np.ndarray,
    levels: np.ndarray,
    ends: np.ndarray,
    numbers: np.ndarray,
    renumbered: np.ndarray,
) -> bool:
    """Put everyone on a level below all their superiors, and number them level by level."""
    three, people = uint64(SUPERIORS), uint64(len(levels))
    for person in range(uint64(FOUNDERS), people):
        level = FOUNDERS - 1
        for link in range(three * person, three * person + three):
            prefetch_far(levels, superiors[link + uint64(_LOOKAHEAD)])
            levels[superiors[link]] = above = levels[superiors[link]] % _LEVELS
            level = max(level, above)
        if level + 1 == _LEVELS:
            return False
        levels[person] = level + 1 + _UNCHOSEN
    for person in range(people):
        ends[levels[person]] += 1
    so_far = 0
    for level in range(len(ends)):
        ends[level], so_far = so_far, so_far + ends[level]
    for person in range(people):
        numbers[person] = ends[levels[person]]
        ends[levels[person]] += 1
    for person in range(people):
        for side in range(three):
            prefetch_far(numbers, superiors[three * person + side + uint64(_LOOKAHEAD)])
            renumbered[three * numbers[person] + side] = numbers[superiors[three * person + side]]
    return True
