"""Who is whose neighbour, and in what order people are visited.

A visit reads only a person's neighbours. So any order of visits samples the same process as the
model's, if each two neighbours come in the model's order. People are therefore numbered by
wavefronts: groups in which nobody hears another, such as a lattice's diagonals. A vector loop can
visit a wavefront all at once.

A patch is a range of people that one thread visits at a time. Patches come in stages. The patches
of one stage never read each other, so different threads can visit them at the same time.
"""

from typing import NamedTuple

import numpy as np

PATCH = np.dtype([(name, np.int64) for name in ("start", "stop", "after", "wavefront")])
PATCH_SIZE = 8192


class Society(NamedTuple):
    """The neighbours are in a table of one width, in adjacency lists, or given by `side` alone."""

    width: int  # of the table, or 0 for adjacency lists
    # In the table, a short row repeats its last neighbour. Someone alone is listed as their own
    # neighbour, in the table and in adjacency lists.
    neighbours: np.ndarray
    degrees: np.ndarray  # each person's number of neighbours in the table
    wavefront_ends: np.ndarray
    patches: np.ndarray  # each may be visited once the first `after` patches have been
    grid: np.ndarray | None = None  # on a lattice, the person at [y, x], or -1 in a hole
    starts: np.ndarray = np.empty(0, np.uint32)  # of the adjacency lists, and the last one's end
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

    def with_adjacency_lists(self) -> "Society":
        if not self.width:
            return self
        rows = self.neighbours[: self.width * self.people].reshape(-1, self.width)
        is_neighbour = np.arange(self.width, dtype=np.uint8) < self.degrees[:, None]
        starts = np.append(0, self.degrees.cumsum(dtype=np.int64))
        return society_of_adjacency(starts, rows[is_neighbour])._replace(grid=self.grid)


def society_of_adjacency(starts: np.ndarray, neighbours: np.ndarray) -> Society:
    """Make a society from adjacency lists, in the form of a CSR matrix."""
    people, is_alone = len(starts) - 1, starts[1:] == starts[:-1]
    if len(neighbours) + people >= 2**32:
        raise OverflowError("people have more than 2^32 neighbours in all")
    if is_alone.any():
        neighbours = np.insert(neighbours, starts[:-1][is_alone], np.flatnonzero(is_alone))
        starts = starts + np.append(0, is_alone.cumsum())
    no_wavefronts = np.empty(0, np.int64)
    return Society(
        0,
        neighbours.view(np.uint32) if neighbours.itemsize == 4 else neighbours.astype(np.uint32),
        np.empty(0, np.uint8),
        no_wavefronts,
        one_after_another(people, no_wavefronts),
        starts=starts.astype(np.uint32),
    )


def patches_of(bounds: list[int], stages: list[int], wavefront_ends: np.ndarray) -> np.ndarray:
    """Make patches from their first people, followed by the population, and their stages."""
    patches = np.empty(len(stages), PATCH)
    patches["start"], patches["stop"] = bounds[:-1], bounds[1:]
    patches["after"] = np.searchsorted(stages, stages)
    patches["wavefront"] = np.searchsorted(wavefront_ends, bounds[:-1], "right")
    return patches


def one_after_another(people: int, wavefront_ends: np.ndarray) -> np.ndarray:
    starts = range(0, people, PATCH_SIZE)
    return patches_of([*starts, people], list(starts), wavefront_ends)
