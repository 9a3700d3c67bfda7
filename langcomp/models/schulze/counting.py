"""Take the census: count each of its parts, then close it."""

import numpy as np
from numpy import uint32, uint64

from langcomp.models.jit.compile import Record, inline
from langcomp.models.jit.intrinsics import (
    MASK_WIDTH,
    count_bits,
    low_bits,
    lowest_bit,
    mask_at_most,
    mask_unequal,
    prefetch_far,
)
from langcomp.models.jit.lists import append_places, list_flagged
from langcomp.models.schulze.census import (
    BLOCK,
    HALF,
    LOOKAHEAD,
    Census,
    home,
    join,
    place_of,
    slot_of,
    word_at,
)

_ONE = uint64(1)


@inline
def count(census: Census, part: int, words: np.ndarray, draws: Record, hashed: bool) -> None:
    if hashed:
        _count_by_hash(census, part, words, draws)
    else:
        _count_densely(census, part, words, draws)


@inline
def close(census: Census, hashed: bool) -> Record:
    total = census.total[0]
    if hashed:
        _reset(total)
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
def _list_others(
    words: np.ndarray, start: uint64, size: uint64, leader: uint64, listed: np.ndarray
) -> uint64:
    others = uint64(0)
    for base in range(uint64(0), size, uint64(MASK_WIDTH)):
        found = mask_unequal(words, start + base, leader) & low_bits(size - base)
        others = append_places(listed, others, base, found)
    return others


@inline
def _count_densely(census: Census, part: int, words: np.ndarray, draws: Record) -> None:
    """Count a part of the people in a table that has a place for each language.

    Each increment of a counter must wait for the one before. So while one language is large, the
    people who speak another are listed and counted, and its own speakers are added in one step.
    """
    table, parts, leader = census.dense[part], len(census.parts), uint32(census.total[0].leader)
    for place in range(len(table)):
        table[place] = 0
    stop = len(words) * (part + 1) // parts
    dominated = uint64(3) * census.total[0].largest > uint64(len(words))
    followers = uint64(0)
    for start in range(uint64(len(words) * part // parts), uint64(stop), uint64(BLOCK)):
        size = others = min(uint64(BLOCK), uint64(stop) - start)
        if dominated:
            others = _list_others(words, start, size, leader, draws.listed)
            followers += size - others
        if len(census.joins):
            _count_in_base_q(census, table, words[start:], draws, others, dominated)
        elif dominated:
            for k in range(others):
                table[words[start + draws.listed[k]]] += 1
        else:
            for k in range(size):
                table[words[start + k]] += 1
    table[place_of(census, uint64(leader))] += followers


@inline
def _count_in_base_q(
    census: Census,
    table: np.ndarray,
    words: np.ndarray,
    draws: Record,
    count: uint64,
    are_listed: bool,
) -> None:
    """If Q is no power of two, the words must first be turned into places, in vector loops."""
    for k in range(count):
        draws.slots[k] = words[uint64(draws.listed[k]) if are_listed else k]
    for step in range(len(census.joins)):
        for k in range(count):
            draws.slots[k] = join(census.joins[step], uint64(draws.slots[k]))
    for k in range(count):
        table[draws.slots[k]] += 1


@inline
def _close_densely(census: Census) -> None:
    table, total = census.dense[0], census.total[0]
    for part in range(1, len(census.parts)):
        for place in range(len(table)):
            table[place] += census.dense[part, place]
    _reset(total)
    for base in range(uint64(0), uint64(len(table)), uint64(MASK_WIDTH)):
        total.alive += uint64(count_bits(mask_unequal(table, base, 0)))
        large = ~mask_at_most(table, base, total.runner_up)
        while large:
            place = base + lowest_bit(large)
            _rank(total, place, uint64(table[place]))
            large &= large - _ONE
    total.leader = word_at(census, total.leader)


@inline
def _count_by_hash(census: Census, part: int, words: np.ndarray, draws: Record) -> None:
    """Start with room for what the last census found, and again with more if that is too little."""
    table, tally = census.entries[part], census.parts[part]
    slots = min(
        uint64(3) * tally.alive + uint64(min(2 * len(words), 2 * BLOCK)), uint64(len(table))
    )
    while not _fill_table(census, part, slots, words, draws):
        slots = min(uint64(3) * slots, uint64(len(table)))


@inline
def _fill_table(census: Census, part: int, slots: uint64, words: np.ndarray, draws: Record) -> bool:
    """Count a part's languages in a hash table with linear probing. Return False if it gets full.

    A large table does not fit the cache, so the work is arranged to wait for memory as little as
    possible. For each block of people, vector loops first drop the speakers of the last census's
    largest language, who are added in one step at the end, and then those whose language belongs
    to another part. Then they hash the others. Only the last loop touches the table, and it
    prefetches the slots that it will need next. It also keeps track of the two largest languages,
    so that the table need not be read again.
    """
    table, tally, leader = census.entries[part], census.parts[part], census.total[0].leader
    for k in range(slots):
        table[k].word, table[k].speakers = 0, 0
    _reset(tally)
    tally.slots, alive, runner_up, followers = slots, uint64(0), uint64(0), uint64(0)
    for start in range(uint64(0), uint64(len(words)), uint64(BLOCK)):
        size = min(uint64(BLOCK), uint64(len(words)) - start)
        others = _list_others(words, start, size, leader, draws.listed)
        followers += size - others
        for k in range(others):
            draws.bits[k] = words[start + draws.listed[k]]
        if len(census.parts) > 1:
            for k in range(others):
                draws.flags[k] = home(census, uint64(draws.bits[k]))[0] == uint64(part)
            others = list_flagged(draws.flags, others, draws.listed)
            for k in range(others):
                draws.bits[k] = draws.bits[draws.listed[k]]
        if uint64(4) * (alive + others) > uint64(3) * slots:
            return False
        for k in range(others):
            draws.slots[k] = home(census, uint64(draws.bits[k]))[1] * uint32(slots) >> HALF
        for k in range(min(others, uint64(LOOKAHEAD))):
            prefetch_far(table, draws.slots[k])
        for k in range(others):
            prefetch_far(table, draws.slots[k + uint64(LOOKAHEAD)])
            word = uint64(draws.bits[k])
            entry = table[slot_of(table, slots, uint64(draws.slots[k]), word)]
            speakers = entry.speakers + _ONE
            entry.word, entry.speakers, alive = word, speakers, alive + uint64(speakers == _ONE)
            if speakers >= runner_up:
                _rank(tally, word, speakers)
                runner_up = tally.runner_up
    owner, place = home(census, leader)
    if followers and owner == uint64(part):  # the last leader's speakers, often most people
        entry = table[slot_of(table, slots, place * slots >> HALF, leader)]
        entry.word, entry.speakers, alive = leader, followers, alive + _ONE
        _rank(tally, leader, followers)
    tally.alive = alive
    return True


@inline
def _reset(tally: Record) -> None:
    tally.alive, tally.largest, tally.leader, tally.runner_up = 0, 0, 0, 0


@inline
def _rank(tally: Record, word: uint64, speakers: uint64) -> None:
    """Note that a language has this many speakers. Of two equally large, the lower word leads."""
    if word == tally.leader:
        tally.largest = speakers
        return
    tally.runner_up = max(tally.runner_up, min(speakers, tally.largest))
    if (speakers, tally.leader) > (tally.largest, word):
        tally.largest, tally.leader = speakers, word
