"""Walker's alias method: any finite distribution from one random word, without a branch."""

import numpy as np
from numpy import uint64

from langcomp.models.jit.compile import inline, kernel
from langcomp.models.jit.intrinsics import wide_multiply


def alias_table(probabilities: np.ndarray, outcomes: np.ndarray) -> np.ndarray:
    """Build a table with a column for each outcome.

    A column is three words: a threshold, the outcome below it, and the outcome from it upwards.
    """
    table = np.empty(3 * len(probabilities), uint64)
    heights = probabilities * (len(probabilities) / probabilities.sum())
    _level(heights, outcomes.astype(uint64), np.empty(len(probabilities), np.int64), table)
    return table


@inline
def sample(tables: np.ndarray, start: uint64, columns: uint64, word: uint64) -> uint64:
    """Draw an outcome from the table that begins at tables[start] and has so many columns."""
    column, fraction = wide_multiply(word, columns)
    at = start + column * uint64(3)
    return tables[at + uint64(1) + uint64(fraction >= tables[at])]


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
