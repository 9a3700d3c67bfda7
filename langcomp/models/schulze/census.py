"""The speakers of each language, counted in parts that different threads can take.

If possible languages are few, a table has a place for each, and a part counts some of the people.
Otherwise a part counts some of the languages, in a hash table as large as they need.
"""

from typing import NamedTuple

import numpy as np
from numpy import uint32, uint64

from langcomp.jit.compile import Record, inline
from langcomp.jit.intrinsics import prefetch
from langcomp.jit.lists import list_flagged
from langcomp.models.schulze.features import word_type
from langcomp.models.schulze.parameters import Parameters

BLOCK = 1024  # people handled at once
LOOKAHEAD = 32

_ONE, _HALF = uint64(1), uint64(32)
_GOLDEN = uint64(0x9E3779B97F4A7C15)
# `leader` is the lowest word among the largest languages; no other has more than `runner_up`.
SUMMARY = np.dtype(
    [(name, uint64) for name in ("alive", "largest", "leader", "runner_up", "slots")]
)


class Census(NamedTuple):
    dense: np.ndarray  # [part, a language's features read as a number in base Q], or empty
    entries: np.ndarray  # [part, slot], or empty
    parts: np.ndarray  # a summary of each
    total: np.ndarray  # and one of them all
    Q: uint64
    width: uint64
    joins: np.ndarray  # the steps from fields to base Q: a shift, a mask and a factor each


def suits_dense_table(p: Parameters, people: int) -> bool:
    return p.word_bits <= 32 and max(2**10, min(2 * people, 2**26)) >= p.Q**p.F


def new_census(p: Parameters, people: int, threads: int) -> Census:
    possible, joins = p.Q**p.F, []
    if dense := suits_dense_table(p, people):
        parts = max(1, min(threads, people // (4 * possible)))
        for step in range(0 if 2**p.feature_bits == p.Q else (p.F - 1).bit_length()):
            span = p.feature_bits << step
            mask = sum((2**span - 1) << start for start in range(0, 32, 2 * span)) % 2**32
            joins.append((span, mask, p.Q**2**step))
    else:
        parts = threads
    # Memory is only taken as far as it is used.
    slots = 0 if dense else min(2 * people // parts + 4 * BLOCK, 2**32 - 1)
    return Census(
        np.empty((parts, possible if dense else 0), uint32),
        np.empty((parts, slots), [("word", word_type(p)), ("speakers", uint32)]),
        np.zeros(parts, SUMMARY),
        np.zeros(1, SUMMARY),
        uint64(p.Q),
        uint64(p.feature_bits),
        np.array(joins, uint32).reshape(-1, 3),
    )


def living_languages(census: Census) -> tuple[np.ndarray, np.ndarray]:
    """Their words and their speakers, in no fixed order."""
    if census.dense.size:
        places = np.flatnonzero(census.dense[0])
        words = _word_at.py_func(census, places.astype(uint64))  # type: ignore[attr-defined]
        return words, census.dense[0, places]
    tables = [row[:slots] for row, slots in zip(census.entries, census.parts["slots"], strict=True)]
    words, speakers = (
        np.concatenate([table[column][table["speakers"] > 0] for table in tables])
        for column in ("word", "speakers")
    )
    return words, speakers


@inline
def speakers_of(census: Census, word: uint64, hashed: bool) -> uint32:
    if hashed:
        part, home = _home(census, word)
        table, slots = census.entries[part], census.parts[part].slots
        return table[_slot_of(table, slots, home * slots >> _HALF, word)].speakers
    for step in range(len(census.joins)):
        word = _join(census.joins[step], word)
    return census.dense[0, word]


@inline
def count(census: Census, part: int, words: np.ndarray, desk: Record, hashed: bool) -> None:
    if hashed:
        _count_by_hash(census, part, words, desk)
    else:
        _count_densely(census, part, words, desk)


@inline
def close(census: Census, hashed: bool) -> Record:
    total = census.total[0]
    if hashed:
        total.alive, total.largest, total.leader, total.runner_up = 0, 0, 0, 0
        for part in range(len(census.parts)):
            tally = census.parts[part]
            if tally.alive:
                _rank(total, tally.leader, tally.largest)
            total.alive += tally.alive
            total.runner_up = max(total.runner_up, tally.runner_up)
    else:
        _close_densely(census)
    return total


@inline
def _join(step: np.ndarray, word: uint64) -> uint64:
    """Make one number of each two neighbouring ones."""
    shift, mask, factor = step[0] & uint32(31), step[1], step[2]
    return uint64(uint32((word & mask) + (word >> shift & mask) * factor))


@inline
def _word_at(census: Census, place: uint64) -> uint64:
    word = place * uint64(0)
    for shift in range(0, 32, census.width):
        word, place = word | place % census.Q << uint64(shift), place // census.Q
    return word


@inline
def _home(census: Census, word: uint64) -> tuple[uint64, uint64]:
    """A language's part, and 32 bits that place it in the part's table."""
    mixed, parts = (word ^ word >> uint64(29)) * _GOLDEN, uint64(uint32(len(census.parts)))
    return (mixed >> _HALF) * parts >> _HALF, mixed * parts >> _HALF


@inline
def _slot_of(table: np.ndarray, slots: uint64, slot: uint64, word: uint64) -> uint64:
    """From a slot on, the one that holds a word, or else the empty one where it belongs."""
    while min(uint64(table[slot].word ^ word), uint64(table[slot].speakers)):
        slot = slot + _ONE if slot + _ONE < slots else uint64(0)
    return slot


@inline
def _count_densely(census: Census, part: int, words: np.ndarray, desk: Record) -> None:
    table, parts, leader = census.dense[part], len(census.parts), uint32(desk.odds.leader)
    for place in range(len(table)):
        table[place] = 0
    stop = len(words) * (part + 1) // parts
    for start in range(len(words) * part // parts, stop, BLOCK):
        # The last leader's speakers, often most people, are added in bulk.
        size = uint64(min(BLOCK, stop - start))
        for k in range(size):
            desk.flags[k] = words[uint64(start) + k] != leader
        others = list_flagged(desk.flags, size, desk.listed)
        for k in range(others):
            desk.slots[k] = words[uint64(start) + desk.listed[k]]
        desk.slots[others] = leader
        for step in range(len(census.joins)):
            for k in range(others + _ONE):
                desk.slots[k] = _join(census.joins[step], uint64(desk.slots[k]))
        for k in range(others):
            table[desk.slots[k]] += 1
        table[desk.slots[others]] += size - others


@inline
def _close_densely(census: Census) -> None:
    table, total = census.dense[0], census.total[0]
    for part in range(1, len(census.parts)):
        for place in range(len(table)):
            table[place] += census.dense[part, place]
    alive, largest = uint32(0), uint32(0)
    for place in range(len(table)):
        alive, largest = uint32(alive + uint32(table[place] != 0)), max(largest, table[place])
    first, runner_up, ties = uint32(2**32 - 1), uint32(0), uint32(0)
    for place in range(len(table)):
        leads = table[place] == largest
        first = min(first, uint32(place) if leads else uint32(2**32 - 1))
        runner_up = max(runner_up, uint32(0) if leads else table[place])
        ties = uint32(ties + uint32(leads))
    total.alive, total.largest, total.leader = alive, largest, _word_at(census, uint64(first))
    total.runner_up = largest if ties > 1 else runner_up


@inline
def _count_by_hash(census: Census, part: int, words: np.ndarray, desk: Record) -> None:
    """Start with room for what the last census found, and again with more if that is too little."""
    table, tally = census.entries[part], census.parts[part]
    slots = min(uint64(3) * tally.alive + uint64(64), uint64(len(table)))
    while not _fill_table(census, part, slots, words, desk):
        slots = min(uint64(3) * slots, uint64(len(table)))


@inline
def _fill_table(census: Census, part: int, slots: uint64, words: np.ndarray, desk: Record) -> bool:
    table, tally, leader = census.entries[part], census.parts[part], desk.odds.leader
    for k in range(slots):
        table[k].word, table[k].speakers = 0, 0
    tally.slots, tally.largest, tally.leader, tally.runner_up = slots, 0, 0, 0
    alive, room, runner_up = uint64(0), slots - slots // uint64(4), uint64(0)
    for start in range(uint64(0), uint64(len(words)), uint64(BLOCK)):
        size, followers = min(uint64(BLOCK), uint64(len(words)) - start), uint32(0)
        for k in range(size):
            word = uint64(words[start + k])
            owner, home = _home(census, word)
            desk.flags[k] = (word != leader) & (owner == uint64(part))
            desk.slots[k] = home * uint32(slots) >> _HALF
            followers = uint32(followers + uint32((word == leader) & (owner == uint64(part))))
        others = list_flagged(desk.flags, size, desk.listed)
        for k in range(min(others, uint64(LOOKAHEAD))):
            prefetch(table, desk.slots[desk.listed[k]])
        # The last leader's speakers, often most people, are added in bulk.
        for k in range(others + uint64(followers > 0)):
            prefetch(table, desk.slots[desk.listed[k + uint64(LOOKAHEAD)]])
            if k < others:
                place = uint64(desk.listed[k])
                word, slot, more = uint64(words[start + place]), uint64(desk.slots[place]), _ONE
            else:
                word, slot, more = (
                    leader,
                    _home(census, leader)[1] * slots >> _HALF,
                    uint64(followers),
                )
            entry = table[_slot_of(table, slots, slot, word)]
            alive += uint64(entry.speakers == 0)
            speakers = entry.speakers + more
            entry.word, entry.speakers = word, speakers
            if alive > room:
                return False
            if speakers >= runner_up:
                _rank(tally, word, speakers)
                runner_up = tally.runner_up
    tally.alive = alive
    return True


@inline
def _rank(tally: Record, word: uint64, speakers: uint64) -> None:
    if word == tally.leader:
        tally.largest = speakers
        return
    tally.runner_up = max(tally.runner_up, min(speakers, tally.largest))
    if (speakers, tally.leader) > (tally.largest, word):
        tally.largest, tally.leader = speakers, word
