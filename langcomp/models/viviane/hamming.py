"""How the differing bits of two strings grow with distance, between sites and between languages."""

import functools
import math

import numpy as np
from numpy import uint64

from langcomp.model_api.tables import table
from langcomp.models.jit.compile import kernel
from langcomp.models.jit.intrinsics import count_bits
from langcomp.models.viviane.cells import FIRST_LINEAGE
from langcomp.models.viviane.survey import Survey

MOST_LANGUAGES = 10_000  # whose pairs are all counted

_BIN = np.dtype([("distance", np.float64), ("bits", np.int64), ("pairs", np.int64)])


def between_sites(strings: np.ndarray, survey: Survey) -> np.ndarray:
    """Mean differing bits over the pairs of settled sites at each distance along a transect."""
    distances = _distances(max(survey.rows.shape[1], survey.columns.shape[1]))
    totals, pairs = np.zeros((2, len(distances)), np.int64)
    # Transects hold the contents of cells, in which the marks come before the lineages.
    by_cell = np.append(np.zeros(FIRST_LINEAGE, uint64), strings)
    for transects in (survey.rows, survey.columns):
        _add_differences(by_cell[transects], transects, distances, totals, pairs)
    found = pairs > 0
    return table(distance=distances[found], mean=totals[found] / pairs[found], pairs=pairs[found])


@functools.lru_cache(maxsize=16)
def _distances(L: int) -> np.ndarray:
    """Return 1, 2, 5, 10, 20 and so on, and the multiples of L / 20, as far as they are below L."""
    near = [step * 10**power for power in range(6) for step in (1, 2, 5)]
    distances = np.array(sorted({*near, *(k * L // 20 for k in range(20))} - {0}))
    return distances[distances < L]


@kernel
def _add_differences(
    strings: np.ndarray,
    cells: np.ndarray,
    distances: np.ndarray,
    totals: np.ndarray,
    pairs: np.ndarray,
) -> None:
    """For each distance, add up the differing bits and the pairs of settled sites on each line."""
    for line in range(len(strings)):
        for k, distance in enumerate(distances):
            total = count = 0
            for x in range(uint64(max(0, strings.shape[1] - distance))):
                other = x + uint64(distance)
                is_pair = min(cells[line, x], cells[line, other]) >= FIRST_LINEAGE
                total += is_pair * count_bits(strings[line, x] ^ strings[line, other])
                count += is_pair
            totals[k] += total
            pairs[k] += count


def between_languages(
    strings: np.ndarray,
    x: np.ndarray,
    y: np.ndarray,
    shape: tuple[int, int],
    rng: np.random.Generator,
) -> dict[str, np.ndarray]:
    """Mean differing bits over pairs of languages, in bins of the distance between their centres.

    The bins depend only on the land's shape, so that runs can be averaged bin by bin.
    """
    if len(strings) > MOST_LANGUAGES:
        # From a generator of its own, so that the sample does not depend on what else is drawn.
        sample = rng.spawn(1)[0].choice(len(strings), MOST_LANGUAGES, replace=False)
        strings, x, y = strings[sample], x[sample], y[sample]
    starts, bin_at = _bins(shape)
    sums = np.zeros(len(starts), _BIN)
    _add_pairs(strings, x, y, bin_at, np.empty(len(strings)), sums)
    found = sums["pairs"] > 0
    pairs = sums["pairs"][found]
    return {
        "distance_from": starts[found],
        "distance": sums["distance"][found] / pairs,
        "mean": sums["bits"][found] / pairs,
        "pairs": pairs,
    }


@functools.lru_cache(maxsize=16)
def _bins(shape: tuple[int, int]) -> tuple[np.ndarray, np.ndarray]:
    """Return where each bin starts, and the bin of each whole distance up to the diagonal."""
    side, beyond = max(shape), int(math.hypot(*shape)) + 1
    twentieths = np.arange(29) * side // 20  # a diagonal is less than 29 / 20 of the longer side
    starts = np.union1d(_distances(side), twentieths).astype(np.int64)
    starts = starts[starts < beyond]
    return starts, np.repeat(np.arange(len(starts), dtype=np.uint8), np.diff(starts, append=beyond))


@kernel
def _add_pairs(
    strings: np.ndarray,
    x: np.ndarray,
    y: np.ndarray,
    bin_at: np.ndarray,
    distances: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Add each pair to its bin. The distances have a loop of their own, which vectorises."""
    for one in range(uint64(len(strings))):
        own_string, own_x, own_y = strings[one], x[one], y[one]
        for other in range(one):
            distances[other] = math.sqrt((x[other] - own_x) ** 2 + (y[other] - own_y) ** 2)
        for other in range(one):
            distance = distances[other]
            total = sums[bin_at[np.uint32(distance)]]
            total.distance += distance
            total.bits += count_bits(strings[other] ^ own_string)
            total.pairs += 1
