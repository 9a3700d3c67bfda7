"""Build the directed Barabasi-Albert network.

A person's level is one more than the highest level among their superiors. Nobody hears anyone of
their own level, so the levels are the network's wavefronts.
"""

from collections.abc import Generator
from functools import partial
from itertools import pairwise

import numpy as np
from numpy import uint32, uint64

from langcomp.model_api.definition import Pause
from langcomp.models.jit.compile import kernel
from langcomp.models.jit.intrinsics import pick, prefetch_far
from langcomp.models.jit.random import below, fill, new_buffer, new_state
from langcomp.models.jit.threads import share_out
from langcomp.models.schulze.society import PATCH_SIZE, Society, one_after_another, patches_of

FOUNDERS = SUPERIORS = 3
_PEOPLE_PER_SLICE = 2**19
_NEWCOMERS_PER_BATCH = 256
_LOOKAHEAD = 96
_LEVELS = 128  # 2 billion people have about 85
_UNCHOSEN = _LEVELS  # added to the level of those whom nobody hears, who can all come last


def build_network(
    N: int, by_joining: bool, rng: np.random.Generator, threads: int = 1
) -> Generator[Pause, None, Society]:
    superiors = np.zeros(SUPERIORS * N + _LOOKAHEAD, uint32)
    degrees = np.full(N, SUPERIORS, np.uint8)
    superiors[:9], degrees[:FOUNDERS] = (1, 2, 2, 0, 2, 2, 0, 1, 1), FOUNDERS - 1
    levels = np.empty(N, np.uint8)
    levels[:FOUNDERS] = np.arange(FOUNDERS)
    random, words = new_state(rng), new_buffer(SUPERIORS * _NEWCOMERS_PER_BATCH)
    cuts = [FOUNDERS, *range(FOUNDERS, N, _PEOPLE_PER_SLICE), N, N]
    for behind, start, stop in zip(cuts, cuts[1:], cuts[2:], strict=False):
        attach = partial(_attach, superiors, start, stop, random, words)
        find_levels = partial(_find_levels, superiors, behind, start, levels)
        share_out([attach] if by_joining else [attach, find_levels], threads)
        yield Pause(0.0)
    if by_joining:
        no_wavefronts = np.empty(0, np.int64)
        return Society(
            SUPERIORS, superiors, degrees, no_wavefronts, one_after_another(N, no_wavefronts)
        )

    numbers, ends = np.empty(N, uint32), np.zeros(2 * _LEVELS, np.int64)
    if not _number_by_level(levels, ends, numbers):
        raise OverflowError(f"the network has {_LEVELS} levels or more; try another seed")
    renumbered = np.empty(SUPERIORS * N, uint32)
    shares = pairwise(N * k // threads for k in range(threads + 1))
    share_out([partial(_renumber, superiors, *s, numbers, renumbered) for s in shares], threads)
    if N <= 16 * PATCH_SIZE:
        return Society(SUPERIORS, renumbered, degrees, ends, one_after_another(N, ends))
    edges = [0, *ends.tolist()]
    patches = [
        (s, min(k, _LEVELS))
        for k in range(len(ends))
        for s in range(edges[k], edges[k + 1], PATCH_SIZE)
    ]
    starts, wavefronts = zip(*patches, strict=True)
    return Society(
        SUPERIORS, renumbered, degrees, ends, patches_of([*starts, N], [*wavefronts], ends)
    )


@kernel
def _attach(
    superiors: np.ndarray, start: int, stop: int, random: np.ndarray, tickets: np.ndarray
) -> None:
    """Choose each newcomer's superiors, with a weight of 3 plus the times they have been chosen.

    Think of a list of tickets: three for each member, and then one for each link that a newcomer
    has made, which names the superior at its end. A uniform ticket then has the right weights. The
    list needs no memory, since a ticket's number tells the member, or the link to look up.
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
def _find_levels(superiors: np.ndarray, start: int, stop: int, levels: np.ndarray) -> None:
    """Give each newcomer a level that comes after those of all their superiors."""
    three = uint64(SUPERIORS)
    for person in range(uint64(start), uint64(stop)):
        level = FOUNDERS - 1
        for link in range(three * person, three * person + three):
            prefetch_far(levels, superiors[link + uint64(_LOOKAHEAD)])
            levels[superiors[link]] = above = levels[superiors[link]] % _LEVELS
            level = max(level, above)
        levels[person] = min(level + 1, _LEVELS - 1) + _UNCHOSEN


@kernel
def _number_by_level(levels: np.ndarray, ends: np.ndarray, numbers: np.ndarray) -> bool:
    """Number people level by level. Return False if there may be too many levels."""
    for level in levels:
        ends[level] += 1
    fits, so_far = ends[_LEVELS - 1] + ends[-1] == 0, 0
    for level in range(len(ends)):
        ends[level], so_far = so_far, so_far + ends[level]
    for person in range(uint64(len(levels))):
        numbers[person] = ends[levels[person]]
        ends[levels[person]] += 1
    return fits


@kernel
def _renumber(
    superiors: np.ndarray, start: int, stop: int, numbers: np.ndarray, renumbered: np.ndarray
) -> None:
    three = uint64(SUPERIORS)
    for person in range(uint64(start), uint64(stop)):
        for side in range(three):
            prefetch_far(numbers, superiors[three * person + side + uint64(_LOOKAHEAD)])
            renumbered[three * numbers[person] + side] = numbers[superiors[three * person + side]]
