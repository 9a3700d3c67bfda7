"""The lattice as tiles from a pool, so that memory follows the growing edge.

A cell is an index into the pool. A tile is made from the land when the edge comes near, and
returns to the pool when the edge has left.
"""

from typing import NamedTuple

import numpy as np
from numpy import uint16, uint32, uint64

from langcomp.models.jit.compile import inline, kernel, rare
from langcomp.models.jit.intrinsics import prefetch, seldom_called
from langcomp.models.jit.lists import aligned_zeros
from langcomp.models.viviane.cells import (
    AREA,
    DIRECTIONS,
    EMPTY,
    SIDE,
    TAKEN,
    offset_of,
    place_of,
    step,
)
from langcomp.models.viviane.edge import Edge
from langcomp.models.viviane.land import Land
from langcomp.models.viviane.survey import Survey, note_time, survey_tile

_MOST_TILES = 2**32 // AREA
_WALL = 0  # the tile that stands for everything beyond the border
_ABSENT = -1

TILE = np.dtype(
    [
        ("across", uint32, 4),  # from this tile's cells to each neighbour's, wrapping at 32 bits
        ("linked", np.int32),
        ("has_edge", np.int32),
        ("x", np.int32),
        ("y", np.int32),
    ]
)
POOL = np.dtype([("used", np.int64), ("free", np.int64), ("absent", np.int64)])


class Lattice(NamedTuple):
    height: int
    width: int
    mask: np.ndarray  # the user's land if it is given as bools and has any sea; else empty
    capacities: np.ndarray  # the user's land if it is given as capacities; else empty
    block: np.ndarray  # one tile's part of the land, while the tile is made
    cells: np.ndarray
    people: np.ndarray  # per cell if capacities are given or the whole lattice is kept, else empty
    tiles: np.ndarray
    directory: np.ndarray  # the tile at [y + 1, x + 1], ringed by the wall
    free_tiles: np.ndarray
    pool: np.ndarray


def new_lattice(land: Land, keep_all: bool, tiles_wanted: int) -> Lattice:
    height, width = land.array.shape
    down, across = -(-height // SIDE), -(-width // SIDE)
    size = min(1 + (down * across if keep_all else min(down * across, tiles_wanted)), _MOST_TILES)
    directory = np.zeros((down + 2, across + 2), np.int32)  # all wall
    directory[1:-1, 1:-1] = _ABSENT
    cells = aligned_zeros(size * AREA, uint32)
    cells[:AREA] = TAKEN
    mask, capacities = np.empty((0, 0), np.uint8), np.empty((0, 0), uint16)
    if land.highest_capacity:
        capacities = land.array.view()
    elif land.sites < land.array.size:
        mask = land.array.view(np.uint8)
    # A user's array may be read-only, and Numba would compile the kernels again for that type.
    mask.flags.writeable = capacities.flags.writeable = False
    return Lattice(
        height,
        width,
        mask,
        capacities,
        np.empty((SIDE, SIDE), uint16),
        cells,
        np.empty(size * AREA if keep_all or land.highest_capacity else 0, uint16),
        np.zeros(size, TILE),
        directory,
        np.empty(size, np.int32),
        np.array([(1, 0, down * across)], POOL),
    )


def with_more_tiles(lattice: Lattice) -> Lattice:
    size = min(2 * len(lattice.tiles), _MOST_TILES)
    if size == len(lattice.tiles):
        raise OverflowError("the run needs more than 2^32 cells at a time; lower L or m")
    cells, used = aligned_zeros(size * AREA, uint32), lattice.pool[0]["used"] * AREA
    cells[:used] = lattice.cells[:used]
    people = np.empty(size * AREA if len(lattice.people) else 0, uint16)
    people[:used] = lattice.people[:used]
    tiles, free_tiles = np.resize(lattice.tiles, size), np.resize(lattice.free_tiles, size)
    return lattice._replace(cells=cells, people=people, tiles=tiles, free_tiles=free_tiles)


@inline
def has_spare_tiles(lattice: Lattice, wanted: int) -> bool:
    pool = lattice.pool[0]
    return len(lattice.tiles) - pool.used + pool.free >= min(wanted, pool.absent)


@inline
def _bounds(lattice: Lattice, x: int, y: int) -> tuple[int, int, int, int]:
    """Return the top, left, height and width of a tile's part of the land."""
    top, left = y * SIDE, x * SIDE
    return top, left, min(SIDE, lattice.height - top), min(SIDE, lattice.width - left)


@rare
def _tile_at(lattice: Lattice, x: int, y: int) -> int:
    """Return the tile in column x and row y, which is taken from the pool if it is absent."""
    if lattice.directory[y + 1, x + 1] != _ABSENT:
        return lattice.directory[y + 1, x + 1]
    pool = lattice.pool[0]
    pool.absent -= 1
    if pool.free:
        pool.free -= 1
        number = lattice.free_tiles[pool.free]
    else:
        number = pool.used
        pool.used += 1
    _lay_land(lattice, uint64(number * AREA), _bounds(lattice, x, y))
    tile = lattice.tiles[number]
    tile.linked, tile.has_edge, tile.x, tile.y = 0, 0, x, y
    lattice.directory[y + 1, x + 1] = number
    return number


@inline
def _lay_land(lattice: Lattice, first: uint64, bounds: tuple[int, int, int, int]) -> None:
    """Fill a new tile, whose cells start at `first`, with its part of the land."""
    _, _, height, width = bounds
    is_whole, block = height == SIDE and width == SIDE, lattice.block
    if is_whole and not len(lattice.mask) and not len(lattice.capacities):
        for offset in range(uint64(AREA)):
            lattice.cells[first + offset] = EMPTY
        return
    for y in range(SIDE):
        for x in range(SIDE):
            block[y, x] = (y < height) & (x < width)
    if len(lattice.mask):
        _copy_block(lattice.mask, bounds, block)
    elif len(lattice.capacities):
        _copy_block(lattice.capacities, bounds, block)
    # Four neighbours in a row are neighbours in the tile too.
    for y in range(SIDE):
        for x in range(0, SIDE, 4):
            cell = first + uint64(offset_of(x, y))
            for k in range(uint64(4)):
                lattice.cells[cell + k] = EMPTY if block[y, uint64(x) + k] else TAKEN
    for y in range(SIDE if len(lattice.people) else 0):
        for x in range(0, SIDE, 4):
            cell = first + uint64(offset_of(x, y))
            for k in range(uint64(4)):
                lattice.people[cell + k] = block[y, uint64(x) + k]


@inline
def _copy_block(land: np.ndarray, bounds: tuple[int, int, int, int], block: np.ndarray) -> None:
    top, left, height, width = bounds
    for y in range(top, top + height):  # the rows lie far apart, so all are requested at once
        prefetch(land, uint64(y * land.shape[1] + left))
        prefetch(land, uint64(y * land.shape[1] + left + width - 1))
    for y in range(uint64(height)):
        for x in range(uint64(width)):
            block[y, x] = land[uint64(top) + y, uint64(left) + x]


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
    note_time(survey, tile.y * SIDE + y, tile.x * SIDE + x, settled)


@kernel
def recycle(lattice: Lattice, edge: Edge, survey: Survey) -> None:
    """Survey and free every tile that has no edge site, and no neighbour with one.

    The edge may come back from another side, to land that the sea had shielded. The tile is then
    made again with all its land empty. That is exact: its settled sites touch only sea and each
    other, so they cannot be reached twice.
    """
    tiles, pool, directory = lattice.tiles, lattice.pool[0], lattice.directory
    for number in range(pool.used):
        tiles[number].has_edge = 0
    for number in range(len(edge.lists)):
        for slot in range(edge.lists[number].first, edge.lists[number].end):
            tiles[edge.cells[slot] // uint32(AREA)].has_edge = 1
    for number in range(_WALL + 1, pool.used):
        x, y = tiles[number].x, tiles[number].y
        if directory[y + 1, x + 1] != number:  # free already
            continue
        is_needed = tiles[number].has_edge
        for dx, dy in DIRECTIONS:
            is_needed |= tiles[max(directory[y + dy + 1, x + dx + 1], _WALL)].has_edge
        if is_needed:
            continue
        top, left, height, width = _bounds(lattice, x, y)
        survey_tile(survey, lattice.cells[number * AREA :], top, left, height, width)
        for dx, dy in DIRECTIONS:
            tiles[max(directory[y + dy + 1, x + dx + 1], _WALL)].linked = 0
        directory[y + 1, x + 1] = _ABSENT
        lattice.free_tiles[pool.free] = number
        pool.free += 1
        pool.absent += 1
