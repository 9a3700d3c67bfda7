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
RANKED = 5

ENTRY = np.dtype([("word", uint64), ("speakers", uint32)])


class Census(NamedTuple):
    dense: np.ndarray  # speakers by word, or empty
    entries: np.ndarray  # open addressing, at most half full, or empty
    hash_shift: uint64
    slots_in_use: np.ndarray
    alive: np.ndarray
    top_words: np.ndarray  # the largest languages; of equals, the lowest word first
    top_speakers: np.ndarray
    pending: np.ndarray


def suits_dense_table(p: Parameters, people: int) -> bool:
    return p.word_bits <= 24 and 2**p.word_bits <= max(2**16, 32 * people)


def new_census(p: Parameters, people: int) -> Census:
    if not suits_dense_table(p, people):
        return _empty_census(dense=0, entries=4096, most_alive=2048)
    dense = max(2**p.word_bits, MASK_WIDTH)
    return _empty_census(dense=dense, entries=0, most_alive=min(people, p.Q**p.F))


def enlarged(census: Census) -> Census:
    """An empty hashed census with twice the room."""
    larger = _empty_census(dense=0, entries=2 * len(census.entries), most_alive=len(census.entries))
    larger.top_words[:] = census.top_words
    return larger


def _empty_census(dense: int, entries: int, most_alive: int) -> Census:
    return Census(
        dense=np.zeros(dense, uint32),
        entries=np.zeros(entries, ENTRY),
        hash_shift=uint64(65 - entries.bit_length()),
        slots_in_use=np.empty(most_alive, uint32),
        alive=np.zeros(1, np.int64),
        top_words=np.zeros(RANKED, uint64),
        top_speakers=np.zeros(RANKED, np.int64),
        pending=np.empty(_CHUNK, uint64),
    )


def living_languages(census: Census) -> tuple[np.ndarray, np.ndarray]:
    """The words in rising order, and their speakers."""
    slots = census.slots_in_use[: census.alive[0]]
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
def _expect(census: Census, word: uint64, hashed: bool) -> None:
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
    for k in range(census.alive[0]):
        if hashed:
            census.entries[census.slots_in_use[k]].speakers = 0
        else:
            census.dense[census.slots_in_use[k]] = 0
    census.alive[0] = 0


@inline
def _is_crowded(census: Census, words: np.ndarray) -> bool:
    """Whether to count blindly and scan the table after: it is short, and no language is large."""
    return 0 < 4 * len(census.dense) < len(words) and 4 * census.top_speakers[0] < len(words)


@inline
def count(census: Census, words: np.ndarray, start: int, stop: int, hashed: bool) -> bool:
    """Add these people, or return False if the table is too small."""
    if _is_crowded(census, words):
        for person in range(uint64(start), uint64(stop)):
            census.dense[words[person]] += 1
        return True
    # Speakers of the last leader, often most people, are found 64 at a time and added in bulk.
    leader, alive = census.top_words[0], uint64(census.alive[0])
    for first in range(start, stop, _CHUNK):
        if hashed and alive + _CHUNK > len(census.slots_in_use):
            return False
        end, others = min(first + _CHUNK, stop), uint64(0)
        for base in range(first, end, MASK_WIDTH):
            found = mask_unequal(words, base, leader) & low_bits(uint64(end - base))
            while found:
                word = uint64(words[uint64(base) + lowest_bit(found)])
                _expect(census, word, hashed)
                census.pending[others] = word
                others += _ONE
                found &= found - _ONE
        for k in range(others):
            alive = _add(census, census.pending[k], 1, alive, hashed)
        if np.int64(others) < end - first:
            alive = _add(census, leader, end - first - np.int64(others), alive, hashed)
    census.alive[0] = alive
    return True


@inline
def rank_languages(census: Census, words: np.ndarray, hashed: bool) -> None:
    top_words, top_speakers = census.top_words, census.top_speakers
    if _is_crowded(census, words):
        alive = uint64(0)
        for base in range(0, len(census.dense), MASK_WIDTH):
            found = mask_unequal(census.dense, base, 0)
            while found:
                census.slots_in_use[alive] = uint64(base) + lowest_bit(found)
                alive += _ONE
                found &= found - _ONE
        census.alive[0] = alive
    for rank in range(RANKED):
        top_words[rank], top_speakers[rank] = 0, 0
    for k in range(census.alive[0]):
        slot = census.slots_in_use[k]
        speakers = census.entries[slot].speakers if hashed else census.dense[slot]
        if speakers < top_speakers[RANKED - 1]:
            continue
        word = census.entries[slot].word if hashed else uint64(slot)
        for rank in range(RANKED - 1, -1, -1):
            if (top_speakers[rank], word) > (np.int64(speakers), top_words[rank]):
                break
            if rank + 1 < RANKED:
                top_words[rank + 1], top_speakers[rank + 1] = top_words[rank], top_speakers[rank]
            top_words[rank], top_speakers[rank] = word, speakers
