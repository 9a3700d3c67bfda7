"""The edge: the empty sites that touch settled ones, each with its capacity c for people.

They are kept in lists within one pair of arrays. A site that joins the edge goes to the end of the
main list, which lies last. The slots behind it hold capacities that were drawn ahead, for the next
sites to join.

If sites are chosen in proportion to c, the poor ones wait long and would fill the main list. So
they move on to one list for each doubling of c: 1-2, 3-4, 5-8 and so on.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy import uint16, uint32, uint64

from langcomp.models.jit.compile import Record, inline
from langcomp.models.jit.intrinsics import highest_bit
from langcomp.models.jit.lists import list_flagged
from langcomp.models.jit.random import draw, fill, uniform

MAIN = 13  # the main list's number, after those of the doublings up to 8,192
MOST_JOINING = 512  # sites in one batch; each list needs as many spare slots
KEPT_AHEAD = 2 * MOST_JOINING  # spare slots whose capacities move with a list into larger arrays

LIST = np.dtype([("first", uint64), ("end", uint64)])
_ONE = uint64(1)
_PARTS = 2**16


class Edge(NamedTuple):
    cells: np.ndarray
    capacities: np.ndarray  # 0 once the site is settled
    lists: np.ndarray  # the slots of each list


def new_edge() -> Edge:
    return with_more_slots(Edge(np.zeros(0, uint32), np.zeros(0, uint16), np.zeros(MAIN + 1, LIST)))


def lengths_of(edge: Edge) -> np.ndarray:
    return edge.lists["end"] - edge.lists["first"]


def with_more_slots(edge: Edge) -> Edge:
    """A copy in which each list has room to double. Spare slots take no memory until used."""
    lists = np.empty_like(edge.lists)
    lengths = lengths_of(edge)
    room = 2 * lengths + 4 * MOST_JOINING
    slots = int(room.sum())
    if slots >= 2**32:
        raise OverflowError("the growing edge has more than 2^31 sites; lower L or m")
    lists["first"] = room.cumsum() - room
    lists["end"] = lists["first"] + lengths
    roomy = Edge(np.zeros(slots, uint32), np.zeros(slots, uint16), lists)
    if len(edge.cells):
        for (first, end), (start, _) in zip(edge.lists.tolist(), lists.tolist(), strict=True):
            for old, new in zip(edge[:2], roomy[:2], strict=True):
                part = old[first : end + KEPT_AHEAD]
                new[start : start + len(part)] = part
    return roomy


@inline
def has_spare_slots(edge: Edge) -> bool:
    lists = edge.lists
    spare = lists[MAIN].end + uint64(MOST_JOINING) <= uint64(len(edge.cells))
    for number in range(MAIN):
        spare &= lists[number].end + uint64(MOST_JOINING) <= lists[number + 1].first
    return spare


@inline
def doubling_of(c: uint64) -> uint64:
    """The list k of a capacity. Its capacities are at most 2^(k + 1)."""
    return highest_bit((uint64(c) - _ONE) | _ONE)


@inline
def _close_gap(edge: Edge, slot: uint64, end: uint64) -> uint64:
    """Fill a vacated slot with the last site of its list, and return the list's new end."""
    while slot < end:
        end -= _ONE
        if edge.capacities[end]:
            edge.cells[slot], edge.capacities[slot] = edge.cells[end], edge.capacities[end]
            break
    return end


@inline
def remove_settled(edge: Edge, batch: Record, turns: uint64, end: uint64) -> None:
    """Close the gaps that a batch has left. The main list has grown to `end`."""
    first_of_main = edge.lists[MAIN].first
    for k in range(turns):
        slot = uint64(batch.slot[k])
        if batch.people[k] and slot >= first_of_main:
            end = _close_gap(edge, slot, end)
        elif batch.people[k]:
            own = edge.lists[doubling_of(batch.people[k])]
            own.end = _close_gap(edge, slot, own.end)
    edge.lists[MAIN].end = end


@inline
def move_poor(edge: Edge, batch: Record, start: uint64, end: uint64, poor: int) -> uint64:
    """Move the sites from `start` on with at most `poor` people out of the main list.

    Returns its new end. The last go first, so that no gap is filled with a site that must move.
    """
    if not poor:
        return end
    for k in range(end - start):
        c = edge.capacities[start + k]
        batch.flags[k] = (c != 0) & (c <= uint16(poor))
    count = list_flagged(batch.flags, end - start, batch.listed)
    for k in range(count):
        slot = start + batch.listed[count - _ONE - k]
        c = edge.capacities[slot]
        own = edge.lists[doubling_of(c)]
        edge.cells[own.end], edge.capacities[own.end] = edge.cells[slot], c
        own.end += _ONE
        edge.capacities[slot] = 0
        end = _close_gap(edge, slot, end)
    return end


class CapacityLaw(NamedTuple):
    """Under the inverse law c is floor((m + 1)^u), and as a rule the first bits of u decide it."""

    m: int
    inverse: bool
    log_range: float  # log(m + 1)
    # c in each of many equal parts of [0, 1), or 0 if it changes within that part.
    fine: np.ndarray
    coarse: np.ndarray  # for 16 parts at a time, which fits the fastest cache


@functools.lru_cache(maxsize=16)
def capacity_law(name: str, m: int) -> CapacityLaw:
    log_range, inverse = math.log(m + 1), name == "inverse"
    parts = _PARTS if inverse else 0
    c = np.minimum(m, np.exp(np.linspace(0, log_range, parts + 1))).astype(uint16)
    fine, coarse = (np.where(ends[:-1] == ends[1:], ends[1:], 0) for ends in (c, c[::16]))
    return CapacityLaw(m, inverse, log_range, fine, coarse)


@inline
def draw_capacities(law: CapacityLaw, random: np.ndarray, batch: Record, out: np.ndarray) -> None:
    if law.inverse:
        fill(random, batch.tickets, len(out))
        for k in range(uint64(len(out))):
            out[k] = _inverse_capacity(law, batch.tickets[k], random)
        return
    # Lemire's method, in a loop that vectorises. Where it would draw again, all are drawn again.
    m, is_unfair = uint32(law.m), True
    unfair = uint32(2**32 % m)
    while is_unfair:
        is_unfair = False
        fill(random, batch.seconds, len(out))
        for k in range(uint64(len(out))):
            product = uint64(batch.seconds[k]) * m
            out[k] = uint64(1) + (product >> uint64(32))
            is_unfair |= bool(uint32(product) < unfair)


@inline
def _inverse_capacity(law: CapacityLaw, part: uint16, random: np.ndarray) -> uint16:
    c = law.coarse[part >> uint16(4)]
    if c:
        return c
    if law.fine[part]:
        return law.fine[part]
    u = (part + uniform(draw(random))) / _PARTS
    return uint16(min(law.m, int(math.exp(u * law.log_range))))
