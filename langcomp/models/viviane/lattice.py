"""The lattice as tiles from a pool, so that memory follows the growing edge.

A cell is an index into the pool. A full tile returns to the pool once no edge site touches it;
before that, the few sites that are measured later are copied into the survey.
"""

import functools
from typing import NamedTuple

import numpy as np
from numpy import uint32, uint64

from langcomp.models.jit.compile import inline, kernel, rare
from langcomp.models.jit.intrinsics import seldom_called
from langcomp.models.jit.lists import aligned_zeros
from langcomp.models.maps import spread_evenly
from langcomp.models.viviane.cells import (
    AREA,
    DIRECTIONS,
    EMPTY,
    FIRST_LINEAGE,
    SIDE,
    TAKEN,
    offset_of,
    place_of,
    rims_of,
    step,
)
from langcomp.models.viviane.edge import Edge

_MOST_TILES = 2**32 // AREA
_WALL = 0  # the tile that stands for everything beyond the border
_UNSEEN, _RECYCLED = -1, -2
_NEEDED = 1 << len(DIRECTIONS)

TILE = np.dtype(
    [
        ("across", uint32, 4),  # from this tile's cells to each neighbour's, wrapping at 32 bits
        ("linked", np.int32),
        ("edge_marks", np.int32),  # the rims that edge sites lie on, and _NEEDED
        ("x", np.int32),
        ("y", np.int32),
    ]
)
POOL = np.dtype([("used", np.int64), ("free", np.int64), ("unseen", np.int64)])


class Survey(NamedTuple):
    """The lineages on a few whole rows and columns, and on a coarse grid."""

    transect_at: np.ndarray  # for each coordinate, its transect or -1
    transects: np.ndarray  # [rows or columns, transect, position]
    grid_at: np.ndarray
    grid: np.ndarray
    settled: np.ndarray  # for frames, when each site of the grid was settled; else empty


class Lattice(NamedTuple):
    L: int
    cells: np.ndarray
    people: np.ndarray  # per cell if the whole lattice is kept, else empty
    tiles: np.ndarray
    directory: np.ndarray  # the tile at [y + 1, x + 1], ringed by the wall
    free_tiles: np.ndarray
    pool: np.ndarray


def new_survey(L: int, transects: int, grid_lines: int, timed: bool) -> Survey:
    across, side = min(transects, L), min(grid_lines, L)
    lines, grid = np.empty((2, across, L), uint32), np.empty((side, side), uint32)
    settled = np.empty((side, side) if timed else (0, 0), np.int64)
    return Survey(_line_numbers(across, L), lines, _line_numbers(side, L), grid, settled)


@functools.lru_cache(maxsize=16)
def _line_numbers(count: int, L: int) -> np.ndarray:
    numbers = np.full(L, -1, np.int32)
    numbers[spread_evenly(count, L)] = np.arange(count)
    return numbers


def new_lattice(L: int, keep_all: bool, tiles_wanted: int) -> Lattice:
    across = -(-L // SIDE)
    size = min(1 + (across**2 if keep_all else min(across**2, tiles_wanted)), _MOST_TILES)
    directory = np.zeros((across + 2, across + 2), np.int32)  # all wall
    directory[1:-1, 1:-1] = _UNSEEN
    cells = aligned_zeros(size * AREA, uint32)
    cells[:AREA] = TAKEN
    people = np.empty(size * AREA if keep_all else 0, np.uint16)
    pool = np.array([(1, 0, across**2)], POOL)
    return Lattice(
        L, cells, people, np.zeros(size, TILE), directory, np.empty(size, np.int32), pool
    )


def with_more_tiles(lattice: Lattice) -> Lattice:
    size = min(2 * len(lattice.tiles), _MOST_TILES)
    if size == len(lattice.tiles):
        raise OverflowError("the growing edge needs more than 2^32 cells; lower L or m")
    cells, used = aligned_zeros(size * AREA, uint32), lattice.pool[0]["used"] * AREA
    cells[:used] = lattice.cells[:used]
    tiles, free_tiles = np.resize(lattice.tiles, size), np.resize(lattice.free_tiles, size)
    return lattice._replace(cells=cells, tiles=tiles, free_tiles=free_tiles)


@inline
def has_spare_tiles(lattice: Lattice, wanted: int) -> bool:
    pool = lattice.pool[0]
    return len(lattice.tiles) - pool.used + pool.free >= min(wanted, pool.unseen)


@inline
def _extent(lattice: Lattice, x: int, y: int) -> tuple[int, int]:
    return min(SIDE, lattice.L - x * SIDE), min(SIDE, lattice.L - y * SIDE)


@rare
def _tile_at(lattice: Lattice, x: int, y: int) -> int:
    """The tile in column x and row y, taken from the pool if it is new."""
    if lattice.directory[y + 1, x + 1] != _UNSEEN:
        return lattice.directory[y + 1, x + 1]
    pool = lattice.pool[0]
    pool.unseen -= 1
    if pool.free:
        pool.free -= 1
        number = lattice.free_tiles[pool.free]
    else:
        number = pool.used
        pool.used += 1
    for offset in range(uint64(AREA)):
        lattice.cells[uint64(number * AREA) + offset] = EMPTY
    width, height = _extent(lattice, x, y)
    for row in range(SIDE):
        for column in range(width if row < height else 0, SIDE):
            lattice.cells[number * AREA + offset_of(column, row)] = TAKEN
    tile = lattice.tiles[number]
    tile.linked, tile.edge_marks, tile.x, tile.y = 0, 0, x, y
    lattice.directory[y + 1, x + 1] = number
    return number


@inline
def cell_at(lattice: Lattice, x: int, y: int) -> uint32:
    return uint32(_tile_at(lattice, x // SIDE, y // SIDE) * AREA + offset_of(x % SIDE, y % SIDE))


@rare
def _link(lattice: Lattice, number: int) -> None:
    seldom_called()
    tile = lattice.tiles[number]
    for side, (dx, dy) in enumerate(DIRECTIONS):
        tile.across[side] = (_tile_at(lattice, tile.x + dx, tile.y + dy) - number) * AREA
    tile.linked = 1


@inline
def find_neighbours(lattice: Lattice, cell: uint32, around: np.ndarray) -> None:
    number = cell // uint32(AREA)
    if not lattice.tiles[number].linked:
        _link(lattice, np.int64(number))
    for side in range(4):
        around[side] = step(np.int64(cell), side, lattice.tiles[number].across)


@inline
def note_settling(lattice: Lattice, survey: Survey, cell: int, settled: int) -> None:
    """Note when a site was settled, if it lies on the grid."""
    tile, (x, y) = lattice.tiles[cell // AREA], place_of(cell % AREA)
    row, column = survey.grid_at[tile.y * SIDE + y], survey.grid_at[tile.x * SIDE + x]
    if row >= 0 and column >= 0:
        survey.settled[row, column] = settled


@kernel
def recycle(lattice: Lattice, edge: Edge, survey: Survey) -> None:
    """Survey and free every full tile that no edge site lies in or next to."""
    tiles, pool, directory = lattice.tiles, lattice.pool[0], lattice.directory
    for number in range(len(edge.lists)):
        for slot in range(edge.lists[number].first, edge.lists[number].end):
            cell = edge.cells[slot]
            tiles[cell // uint32(AREA)].edge_marks |= _NEEDED | rims_of(cell)
    for number in range(_WALL + 1, pool.used):
        tile = tiles[number]
        for side, (dx, dy) in enumerate(DIRECTIONS):
            if tile.edge_marks >> side & 1:
                other = directory[tile.y + dy + 1, tile.x + dx + 1]
                tiles[max(other, _WALL)].edge_marks |= _NEEDED
    for number in range(_WALL + 1, pool.used):
        tile = tiles[number]
        # Without edge sites a tile is all settled or all empty.
        if not tile.edge_marks and lattice.cells[number * AREA] >= FIRST_LINEAGE:
            _survey_tile(lattice, number, survey)
            lattice.cells[number * AREA] = EMPTY
            directory[tile.y + 1, tile.x + 1] = _RECYCLED
            lattice.free_tiles[pool.free] = number
            pool.free += 1
        tile.edge_marks = 0


@inline
def _survey_tile(lattice: Lattice, number: int, survey: Survey) -> None:
    tile, cells, first = lattice.tiles[number], lattice.cells, number * AREA
    left, top = tile.x * SIDE, tile.y * SIDE
    width, height = _extent(lattice, tile.x, tile.y)
    for x in range(width):
        transect = survey.transect_at[left + x]
        for y in range(height if transect >= 0 else 0):
            survey.transects[1, transect, top + y] = cells[first + offset_of(x, y)]
    for y in range(height):
        transect, row = survey.transect_at[top + y], survey.grid_at[top + y]
        for x in range(width if transect >= 0 else 0):
            survey.transects[0, transect, left + x] = cells[first + offset_of(x, y)]
        for x in range(width if row >= 0 else 0):
            if survey.grid_at[left + x] >= 0:
                survey.grid[row, survey.grid_at[left + x]] = cells[first + offset_of(x, y)]
