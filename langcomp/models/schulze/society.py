"""Who is whose neighbour, and in what order people are visited.

Any order that keeps each two neighbours in the model's order samples the same process. So people
are numbered front by front, where nobody in a front hears another. A patch is the part of one or
more fronts that a thread visits at a time; the patches of one stage never read each other.
"""

from typing import NamedTuple

import numpy as np

PATCH = np.dtype([(name, np.int64) for name in ("start", "stop", "after", "front")])
PATCH_SIZE = 8192


class Society(NamedTuple):
    neighbours: np.ndarray  # a row of 4 or 3 each, padded with the last, or else with themselves
    degrees: np.ndarray
    front_ends: np.ndarray
    patches: np.ndarray  # each may be visited once the first `after` patches have been
    grid: np.ndarray | None = None  # on a lattice, the person at [y, x], or -1 in a hole


def patches_of(bounds: list[int], stages: list[int], front_ends: np.ndarray) -> np.ndarray:
    """Make patches from their first people, followed by the population, and their stages."""
    patches = np.empty(len(stages), PATCH)
    patches["start"], patches["stop"] = bounds[:-1], bounds[1:]
    patches["after"] = np.searchsorted(stages, stages)
    patches["front"] = np.searchsorted(front_ends, bounds[:-1], "right")
    return patches


def one_after_another(people: int, front_ends: np.ndarray) -> np.ndarray:
    starts = range(0, people, PATCH_SIZE)
    return patches_of([*starts, people], list(starts), front_ends)
