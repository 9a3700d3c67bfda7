"""Walker's alias method: any finite distribution from one random word, without a branch."""

from typing import NamedTuple

import numpy as np
from numpy import uint64

from langcomp.jit.compile import inline, kernel
from langcomp.jit.intrinsics import wide_multiply
from langcomp.jit.random import draw

_TICKETS = 4096


class Urn(NamedTuple):
    """A shortcut that needs 12 random bits as a rule: each outcome holds its whole tickets."""

    tickets: np.ndarray  # 0 for a blank
    left_over: np.ndarray  # an alias table of the fractions of tickets, which the blanks stand for


def alias_table(chances: np.ndarray, outcomes: np.ndarray) -> np.ndarray:
    """Three words per outcome: a cut, the outcome below the cut, and the one from the cut up."""
    table = np.empty(3 * len(chances), uint64)
    heights = chances * (len(chances) / chances.sum())
    _level(heights, outcomes.astype(uint64), np.empty(len(chances), np.int64), table)
    return table


def new_urn(chances: np.ndarray) -> Urn:
    """For the outcomes 1, 2, and so on."""
    outcomes, tickets = np.arange(1, len(chances) + 1), np.zeros(_TICKETS, np.uint16)
    fractions, whole = np.modf(chances * (_TICKETS / chances.sum()))
    tickets[: int(whole.sum())] = np.repeat(outcomes, whole.astype(int))
    return Urn(tickets, alias_table(fractions if fractions.any() else chances, outcomes))


@inline
def sample(tables: np.ndarray, start: uint64, columns: uint64, word: uint64) -> uint64:
    """An outcome from the table of `columns` outcomes that begins at tables[start]."""
    column, fraction = wide_multiply(word, columns)
    at = start + column * uint64(3)
    return tables[at + uint64(1) + uint64(fraction >= tables[at])]


@inline
def sample_urn(urn: Urn, outcomes: uint64, bits: np.uint16, random: np.ndarray) -> uint64:
    outcome = uint64(urn.tickets[bits % np.uint16(_TICKETS)])
    return outcome if outcome else sample(urn.left_over, uint64(0), outcomes, draw(random))


@kernel
def _level(heights: np.ndarray, outcomes: np.ndarray, work: np.ndarray, table: np.ndarray) -> None:
    """Top up each short column from a tall one. `work` stacks them from its two ends."""
    short, tall = 0, len(work)
    for column in range(len(work)):
        table[3 * column] = 0
        table[3 * column + 1] = table[3 * column + 2] = outcomes[column]
        if heights[column] < 1:
            work[short] = column
            short += 1
        else:
            tall -= 1
            work[tall] = column
    while short > 0 and tall < len(work):
        short -= 1
        column, donor = work[short], work[tall]
        table[3 * column] = uint64(heights[column] * 2.0**64)
        table[3 * column + 2] = outcomes[donor]
        heights[donor] = heights[donor] + heights[column] - 1
        if heights[donor] < 1:
            tall += 1
            work[short] = donor
            short += 1
