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
    """Neighbours are in rows of one width, or with a width of 0 in rows of any length."""

    width: int
    neighbours: np.ndarray  # a short row is padded with its last, and an empty one with the person
    degrees: np.ndarray  # for rows of one width
    front_ends: np.ndarray
    patches: np.ndarray  # each may be visited once the first `after` patches have been
    grid: np.ndarray | None = None  # on a lattice, the person at [y, x], or -1 in a hole
    starts: np.ndarray = np.empty(0, np.uint32)  # of rows of any length, and the last one's end
    side: int = 0  # of a full lattice that is scanned, which has neither a table nor a grid

    @property
    def people(self) -> int:
        if self.side:
            return self.side**2
        return len(self.degrees) if self.width else len(self.starts) - 1

    def residents(self, lines: np.ndarray) -> np.ndarray:
        """Return the people where these rows meet these columns of a lattice, with -1 in holes."""
        if self.side:
            return lines[:, None] * self.side + lines
        if self.grid is None:
            return np.empty((0, 0), int)
        return self.grid[np.ix_(lines, lines)]

    def in_rows_of_any_length(self) -> "Society":
        if not self.width:
            return self
        rows = self.neighbours[: self.width * self.people].reshape(-1, self.width)
        is_neighbour = np.arange(self.width, dtype=np.uint8) < self.degrees[:, None]
        starts = np.append(0, self.degrees.cumsum(dtype=np.int64))
        return society_of_rows(starts, rows[is_neighbour])._replace(grid=self.grid)


def society_of_rows(starts: np.ndarray, neighbours: np.ndarray) -> Society:
    """Make a society from compressed rows, as SciPy has them."""
    people, is_alone = len(starts) - 1, starts[1:] == starts[:-1]
    if len(neighbours) + people >= 2**32:
        raise OverflowError("people have more than 2^32 neighbours in all")
    if is_alone.any():
        neighbours = np.insert(neighbours, starts[:-1][is_alone], np.flatnonzero(is_alone))
        starts = starts + np.append(0, is_alone.cumsum())
    no_fronts = np.empty(0, np.int64)
    return Society(
        0,
        neighbours.view(np.uint32) if neighbours.itemsize == 4 else neighbours.astype(np.uint32),
        np.empty(0, np.uint8),
        no_fronts,
        one_after_another(people, no_fronts),
        starts=starts.astype(np.uint32),
    )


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
