"""Who is whose neighbour: the lattice with holes, and the directed Barabasi-Albert network."""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np
from numpy import uint32, uint64

from langcomp.jit.compile import inline, kernel
from langcomp.jit.intrinsics import pick, prefetch
from langcomp.jit.random import below, fill, new_buffer
from langcomp.models.base import Pause

FOUNDERS = SUPERIORS = 3
_PEOPLE_PER_SLICE = 2**21
_NEWCOMERS_PER_BATCH = 64
_HOLE = -1


class Society(NamedTuple):
    """People are numbered in the order of their visits."""

    neighbours: np.ndarray  # a row of 4 (lattice) or 3 (network) per person, padded with themselves
    degrees: np.ndarray


class Homes(NamedTuple):
    """Where the people of a lattice live."""

    row_starts: np.ndarray
    columns: np.ndarray


def build_lattice(
    L: int, rho: float, rng: np.random.Generator
) -> Generator[Pause, None, tuple[Society, Homes]]:
    rows_per_slice = max(1, _PEOPLE_PER_SLICE // L)
    tops = range(0, L, rows_per_slice)
    row_lengths, columns = [np.zeros(1, np.int64)], []
    for top in tops:
        shape = min(rows_per_slice, L - top), L
        inhabited = rng.random(shape) < rho if rho < 1 else np.ones(shape, bool)
        row_lengths.append(inhabited.sum(axis=1))
        columns.append(np.broadcast_to(np.arange(L, dtype=np.uint16), shape)[inhabited])
        yield Pause(0.0)
    homes = Homes(np.cumsum(np.concatenate(row_lengths)), np.concatenate(columns))
    people = len(homes.columns)
    society = Society(np.empty(4 * people, uint32), np.empty(people, np.uint8))
    for top in tops:
        _link_rows(society, homes, top, min(top + rows_per_slice, L), np.empty((3, L), np.int64))
        yield Pause(0.0)
    return society, homes


@inline
def _lay_out_row(homes: Homes, y: int, residents: np.ndarray, line: int) -> None:
    for x in range(residents.shape[1]):
        residents[line, x] = _HOLE
    for person in range(homes.row_starts[y], homes.row_starts[y + 1]):
        residents[line, homes.columns[person]] = person


@kernel
def _link_rows(society: Society, homes: Homes, top: int, stop: int, residents: np.ndarray) -> None:
    L = residents.shape[1]
    for y in range(top, stop):
        for line in range(3):
            _lay_out_row(homes, (y + line - 1) % L, residents, line)
        for person in range(homes.row_starts[y], homes.row_starts[y + 1]):
            x = np.int64(homes.columns[person])
            east, west = residents[1, x + 1 if x + 1 < L else 0], residents[1, x - 1]
            degree = 0
            for neighbour in (east, west, residents[2, x], residents[0, x]):
                society.neighbours[4 * person + degree] = neighbour
                degree += neighbour != _HOLE
            for spare in range(degree, 4):
                society.neighbours[4 * person + spare] = person
            society.degrees[person] = degree


def build_network(N: int, random: np.ndarray) -> Generator[Pause, None, Society]:
    society = Society(np.empty(SUPERIORS * N, uint32), np.full(N, SUPERIORS, np.uint8))
    society.neighbours[:9] = 1, 2, 0, 2, 0, 1, 0, 1, 2
    society.degrees[:FOUNDERS] = FOUNDERS - 1
    words = new_buffer(SUPERIORS * _NEWCOMERS_PER_BATCH)
    for start in range(FOUNDERS, N, _PEOPLE_PER_SLICE):
        _attach(society.neighbours, start, min(start + _PEOPLE_PER_SLICE, N), random, words)
        yield Pause(0.0)
    return society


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
            prefetch(superiors, max(tickets[k], own_tickets) - own_tickets + founders_links)
        for k in range(links):
            own_tickets = three * (uint64(first) + k // three)
            repeated = superiors[max(tickets[k], own_tickets) - own_tickets + founders_links]
            chosen = pick(tickets[k] < own_tickets, tickets[k] // three, repeated)
            superiors[three * uint64(first) + k] = chosen
