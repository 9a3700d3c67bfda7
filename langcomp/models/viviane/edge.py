"""The growing edge: the empty sites that touch settled ones, each with its capacity c for people.

The edge is stored as two parallel arrays, of cells and of capacities. An index into them is a
*slot*. The arrays are divided into several unordered lists, with spare slots after each.

A site that joins the edge is appended to the *main list*, which comes last. Unless the land gives
the capacities, they are independent of a site's place. So they are drawn in advance, many at a
time, into the spare slots after the main list, and a site takes the capacity of the slot it joins.

If sites are chosen in proportion to c, the poor ones wait long, and would soon make up most of the
main list. So they are moved to further lists, one for each class of capacities: 1-2, 3-4, 5-8 and
so on. `selection.draw_proportional` explains how a site is drawn from all the lists.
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

MAIN = 13  # the main list's number; lists 0 to 12 hold the classes of capacities up to 8,192
MOST_JOINING = 512  # sites that can join the edge in one batch; each list needs as many spare slots
KEPT_AHEAD = 2 * MOST_JOINING  # spare slots whose capacities are kept when the arrays are enlarged

LIST = np.dtype([("first", uint64), ("end", uint64)])
_ONE = uint64(1)
_INTERVALS = 2**16  # into which the table of the inverse law divides [0, 1)


class Edge(NamedTuple):
    cells: np.ndarray
    capacities: np.ndarray  # 0 once the site is settled, until its slot is given to another
    lists: np.ndarray  # the range of slots that each list fills


def new_edge() -> Edge:
    return with_more_slots(Edge(np.zeros(0, uint32), np.zeros(0, uint16), np.zeros(MAIN + 1, LIST)))


def lengths_of(edge: Edge) -> np.ndarray:
    return edge.lists["end"] - edge.lists["first"]


def with_more_slots(edge: Edge) -> Edge:
    """Return a copy in which each list has room to double. Unused slots take no memory."""
    lists = np.empty_like(edge.lists)
    lengths = lengths_of(edge)
    room = 2 * lengths + 4 * MOST_JOINING
    slots = int(room.sum())
    if slots >= 2**32:
        raise OverflowError("the growing edge has more than 2^31 sites; lower L or m")
    lists["first"] = room.cumsum() - room
    lists["end"] = lists["first"] + lengths
    larger = Edge(np.zeros(slots, uint32), np.zeros(slots, uint16), lists)
    if len(edge.cells):
        for (first, end), (start, _) in zip(edge.lists.tolist(), lists.tolist(), strict=True):
            for old, new in (edge.cells, larger.cells), (edge.capacities, larger.capacities):
                part = old[first : end + KEPT_AHEAD]
                new[start : start + len(part)] = part
    return larger


@inline
def has_spare_slots(edge: Edge) -> bool:
    """Tell whether every list has room for all the sites that one batch can add."""
    lists = edge.lists
    spare = lists[MAIN].end + uint64(MOST_JOINING) <= uint64(len(edge.cells))
    for number in range(MAIN):
        spare &= lists[number].end + uint64(MOST_JOINING) <= lists[number + 1].first
    return spare


@inline
def class_of(c: uint64) -> uint64:
    """Return the lowest k for which the capacity c is at most 2^(k + 1)."""
    return highest_bit((uint64(c) - _ONE) | _ONE)


@inline
def _close_gap(edge: Edge, slot: uint64, end: uint64) -> uint64:
    """Fill a vacated slot with the last site of its list, and return the list's new end.

    The last slots may be vacated too, and are then dropped. If that has already dropped this
    slot, nothing is left to do.
    """
    while slot < end:
        end -= _ONE
        if edge.capacities[end]:
            edge.cells[slot], edge.capacities[slot] = edge.cells[end], edge.capacities[end]
            break
    return end


@inline
def remove_settled(edge: Edge, batch: Record, handled: uint64, end: uint64) -> None:
    """Close the gaps that a batch has left in the lists. The main list has grown to `end`."""
    first_of_main = edge.lists[MAIN].first
    for k in range(handled):
        slot = uint64(batch.slot[k])
        if batch.people[k] and slot >= first_of_main:
            end = _close_gap(edge, slot, end)
        elif batch.people[k]:
            own = edge.lists[class_of(batch.people[k])]
            own.end = _close_gap(edge, slot, own.end)
    edge.lists[MAIN].end = end


@inline
def move_poor(edge: Edge, batch: Record, start: uint64, end: uint64, poor: int) -> uint64:
    """Move the new sites with at most `poor` people to the lists of their classes.

    The new sites fill the main list from `start` to `end`, and its new end is returned. They are
    moved from the last to the first, so that no gap is filled with a site that has yet to move.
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
        own = edge.lists[class_of(c)]
        edge.cells[own.end], edge.capacities[own.end] = edge.cells[slot], c
        own.end += _ONE
        edge.capacities[slot] = 0
        end = _close_gap(edge, slot, end)
    return end


class CapacityLaw(NamedTuple):
    """The distribution of c: uniform from 1 to m, or else the inverse law.

    Under the inverse law, c is floor((m + 1)^u) for a uniform u. The first 16 bits of u nearly
    always decide c, so it is looked up in a table, and the power is computed only in the intervals
    of u within which c changes.
    """

    m: int
    inverse: bool
    log_range: float  # log(m + 1)
    fine: np.ndarray  # c in each interval of u, or 0 if c changes within it
    coarse: np.ndarray  # the same for 16 intervals at a time; it fits the fastest cache


@functools.lru_cache(maxsize=16)
def capacity_law(name: str, m: int) -> CapacityLaw:
    log_range, inverse = math.log(m + 1), name == "inverse"
    intervals = _INTERVALS if inverse else 0
    c = np.minimum(m, np.exp(np.linspace(0, log_range, intervals + 1))).astype(uint16)
    fine, coarse = (np.where(ends[:-1] == ends[1:], ends[1:], 0) for ends in (c, c[::16]))
    return CapacityLaw(m, inverse, log_range, fine, coarse)


@inline
def draw_capacities(law: CapacityLaw, random: np.ndarray, batch: Record, out: np.ndarray) -> None:
    """Fill `out` with capacities. Two of the batch's arrays serve as buffers for random bits."""
    if law.inverse:
        fill(random, batch.ticket, len(out))
        for k in range(uint64(len(out))):
            out[k] = _inverse_capacity(law, batch.ticket[k], random)
        return
    # This is Lemire's method: the high half of (32 random bits) * m is uniform below m, provided
    # that the draw is repeated whenever the low half is under a threshold. That is so rare that the
    # whole array is then drawn again, which keeps branches out of the loop and lets it vectorise.
    m, must_draw = uint32(law.m), True
    threshold = uint32(2**32 % m)
    while must_draw:
        must_draw = False
        fill(random, batch.second_draw, len(out))
        for k in range(uint64(len(out))):
            product = uint64(batch.second_draw[k]) * m
            out[k] = uint64(1) + (product >> uint64(32))
            must_draw |= bool(uint32(product) < threshold)


@inline
def _inverse_capacity(law: CapacityLaw, interval: uint16, random: np.ndarray) -> uint16:
    c = law.coarse[interval >> uint16(4)]
    if c:
        return c
    if law.fine[interval]:
        return law.fine[interval]
    u = (interval + uniform(draw(random))) / _INTERVALS
    return uint16(min(law.m, int(math.exp(u * law.log_range))))
