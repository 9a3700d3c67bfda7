"""The speakers of each language: in a table indexed by the word if that is small, else hashed.

Both keep a list of the slots in use, so a count costs nothing for languages that nobody speaks.
"""

from typing import NamedTuple

import numpy as np
from numpy import uint32, uint64

from langcomp.jit.compile import inline
from langcomp.jit.intrinsics import MASK_WIDTH, low_bits, lowest_bit, mask_unequal, prefetch
from langcomp.models.schulze.parameters import Parameters

_ONE = uint64(1)
_GOLDEN = uint64(0x9E3779B97F4A7C15)
_CHUNK = 512

SUMMARY = np.dtype([("alive", np.int64), ("largest", np.int64), ("leader", uint64)])
ENTRY = np.dtype([("word", uint64), ("speakers", uint32)])


class Census(NamedTuple):
    dense: np.ndarray  # speakers by word, or empty
    entries: np.ndarray  # open addressing, at most half full, or empty
    hash_shift: uint64
    slots_in_use: np.ndarray
    summary: np.ndarray
    pending: np.ndarray


def suits_dense_table(p: Parameters, people: int) -> bool:
    return p.word_bits <= 24 and 2**p.word_bits <= max(2**16, 32 * people)


def new_census(p: Parameters, people: int) -> Census:
    summary, pending = np.zeros(1, SUMMARY), np.empty(_CHUNK, uint64)
    if not suits_dense_table(p, people):
        return _hashed_census(12, summary, pending)
    dense, in_use = np.zeros(2**p.word_bits, uint32), np.empty(min(people, p.Q**p.F) + 1, uint32)
    return Census(dense, np.empty(0, ENTRY), uint64(0), in_use, summary, pending)


def _hashed_census(bits: int, summary: np.ndarray, pending: np.ndarray) -> Census:
    entries, in_use = np.zeros(2**bits, ENTRY), np.empty(2**bits // 2, uint32)
    return Census(np.empty(0, uint32), entries, uint64(64 - bits), in_use, summary, pending)


def enlarged(census: Census) -> Census:
    """An empty hashed census with twice the room."""
    census.summary["alive"] = 0
    return _hashed_census(len(census.entries).bit_length(), census.summary, census.pending)


def living_languages(census: Census) -> tuple[np.ndarray, np.ndarray]:
    """The words in rising order, and their speakers."""
    slots = census.slots_in_use[: census.summary[0]["alive"]]
    if len(census.dense):
        words, speakers = slots.astype(uint64), census.dense[slots]
    else:
        words, speakers = census.entries["word"][slots], census.entries["speakers"][slots]
    order = np.argsort(words)
    return words[order], speakers[order].astype(np.int64)


@inline
def _home_slot(census: Census, word: uint64) -> uint64:
    return (word ^ word >> uint64(29)) * _GOLDEN >> census.hash_shift


@inline
def _slot_of(census: Census, word: uint64) -> uint64:
    """The slot that holds a word, or else the empty one where it belongs."""
    slot, entries = _home_slot(census, word), census.entries
    while (entries[slot].word != word) & (entries[slot].speakers != 0):
        slot = (slot + _ONE) & uint64(len(entries) - 1)
    return slot


@inline
def speakers_of(census: Census, word: uint64, hashed: bool) -> uint32:
    return census.entries[_slot_of(census, word)].speakers if hashed else census.dense[word]


@inline
def expect(census: Census, word: uint64, hashed: bool) -> None:
    """Start loading a word's count."""
    if hashed:
        prefetch(census.entries, _home_slot(census, word))
    else:
        prefetch(census.dense, word)


@inline
def _add(census: Census, word: uint64, speakers: int, alive: uint64, hashed: bool) -> uint64:
    if hashed:
        slot = _slot_of(census, word)
        before = census.entries[slot].speakers
        census.entries[slot].word, census.entries[slot].speakers = word, before + speakers
    else:
        slot, before = word, census.dense[word]
        census.dense[word] = before + speakers
    if before == 0:
        census.slots_in_use[alive] = slot
        alive += _ONE
    return alive


@inline
def clear(census: Census, hashed: bool) -> None:
    for k in range(census.summary[0].alive):
        if hashed:
            census.entries[census.slots_in_use[k]].speakers = 0
        else:
            census.dense[census.slots_in_use[k]] = 0
    census.summary[0].alive = 0


@inline
def count(census: Census, words: np.ndarray, start: int, stop: int, hashed: bool) -> bool:
    """Add these people, or return False if the table is too small.

    Speakers of the last leader, often most people, are found 64 at a time and added in bulk.
    """
    leader, alive = census.summary[0].leader, uint64(census.summary[0].alive)
    for first in range(start, stop, _CHUNK):
        if hashed and alive + _CHUNK > len(census.slots_in_use):
            return False
        end, others = min(first + _CHUNK, stop), uint64(0)
        for base in range(first, end, MASK_WIDTH):
            found = mask_unequal(words, base, leader) & low_bits(uint64(end - base))
            while found:
                word = uint64(words[uint64(base) + lowest_bit(found)])
                expect(census, word, hashed)
                census.pending[others] = word
                others += _ONE
                found &= found - _ONE
        for k in range(others):
            alive = _add(census, census.pending[k], 1, alive, hashed)
        if np.int64(others) < end - first:
            alive = _add(census, leader, end - first - np.int64(others), alive, hashed)
    census.summary[0].alive = alive
    return True


@inline
def find_leader(census: Census, hashed: bool) -> None:
    """The largest language; of several, the lowest word."""
    summary = census.summary[0]
    largest, leader = uint32(0), uint64(0)
    for k in range(summary.alive):
        slot = census.slots_in_use[k]
        speakers = census.entries[slot].speakers if hashed else census.dense[slot]
        if speakers >= largest:
            word = census.entries[slot].word if hashed else uint64(slot)
            if speakers > largest or word < leader:
                largest, leader = speakers, word
    summary.largest, summary.leader = largest, leader
