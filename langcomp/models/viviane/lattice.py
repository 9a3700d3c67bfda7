"""The lattice, kept as tiles in a pool, so that memory follows the growing edge.

Only the tiles near the edge exist. A tile is taken from the pool and filled from the land when the
edge comes near. Once the edge has left, the tile is surveyed and returned to the pool. A directory
tells which tile, if any, holds each part of the land. cells.py describes the layout within a tile.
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

_MOST_TILES = 2**32 // AREA  # since a cell is a 32-bit number
_OUTSIDE = 0  # a sentinel tile, all TAKEN, which stands for everything off the map
_ABSENT = -1  # in the directory, for a part of the land that has no tile at present

TILE = np.dtype(
    [
        # What to add to a cell to reach the same place in each neighbouring tile, modulo 2^32.
        ("to_next_tile", uint32, 4),
        ("linked", np.int32),  # whether those four are up to date
        ("has_edge", np.int32),  # used only within `recycle`
        ("x", np.int32),  # counted in tiles
        ("y", np.int32),
    ]
)
# The tiles that have ever been `used`, how many of them are `free` again, and how many entries of
# the directory are `absent`.
POOL = np.dtype([("used", np.int64), ("free", np.int64), ("absent", np.int64)])


class Lattice(NamedTuple):
    height: int
    width: int
    mask: np.ndarray  # the user's land if it is given as bools and has any sea; else empty
    capacities: np.ndarray  # the user's land if it is given as capacities; else empty
    block: np.ndarray  # one tile's part of the land, while the tile is made
    cells: np.ndarray
    people: np.ndarray  # each cell's capacity, if the land gives it or remutations need it
    tiles: np.ndarray
    directory: np.ndarray  # the number of the tile at [y + 1, x + 1], with _OUTSIDE all round
    free_tiles: np.ndarray  # a stack of their numbers
    pool: np.ndarray


def new_lattice(land: Land, keep_all: bool, tiles_wanted: int) -> Lattice:
    """Make a lattice without any tile of land. With `keep_all`, its pool has room for them all."""
    height, width = land.array.shape
    down, across = -(-height // SIDE), -(-width // SIDE)
    tiles = down * across if keep_all else min(down * across, tiles_wanted)
    size = min(1 + tiles, _MOST_TILES)
    directory = np.zeros((down + 2, across + 2), np.int32)  # zeros are _OUTSIDE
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
    # Four sites in a row of a 4 x 4 block have consecutive cells, and so are written together.
    for y in range(SIDE):
        for x in range(0, SIDE, 4):
            cell = first + uint64(offset_of(x, y))
            for k in range(uint64(4)):
                lattice.cells[cell + k] = EMPTY if block[y, uint64(x) + k] else TAKEN
    if not len(lattice.people):
        return
    for y in range(SIDE):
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
    """Make any of a tile's four neighbours that are absent, and note the way to each."""
    seldom_called()
    tile = lattice.tiles[number]
    for side, (dx, dy) in enumerate(DIRECTIONS):
        tile.to_next_tile[side] = (_tile_at(lattice, tile.x + dx, tile.y + dy) - number) * AREA
    tile.linked = 1


@inline
def find_neighbours(lattice: Lattice, cell: uint32, neighbours: np.ndarray) -> None:
    """Write the cells of a site's four neighbours to the start of `neighbours`."""
    number = cell // uint32(AREA)
    if not lattice.tiles[number].linked:
        _link(lattice, np.int64(number))
    for side in range(4):
        neighbours[side] = step(np.int64(cell), side, lattice.tiles[number].to_next_tile)


@inline
def note_settling(lattice: Lattice, survey: Survey, cell: int, settled: int) -> None:
    """Note when a site was settled, if it is one of those that the map shows."""
    tile, (x, y) = lattice.tiles[cell // AREA], place_of(cell % AREA)
    note_time(survey, tile.y * SIDE + y, tile.x * SIDE + x, settled)


@kernel
def recycle(lattice: Lattice, edge: Edge, survey: Survey) -> None:
    """Survey and free every tile that has no site of the edge, and no neighbouring tile with one.

    A freed tile may still have empty land, which the sea has cut off from its settled part. If the
    edge reaches that land later, from another side, the tile is made again with all its land empty.
    That is exact, because the forgotten sites touch no empty land. So they are never settled again,
    and each site is surveyed exactly once.
    """
    tiles, pool, directory = lattice.tiles, lattice.pool[0], lattice.directory
    for number in range(pool.used):
        tiles[number].has_edge = 0
    for number in range(len(edge.lists)):
        for slot in range(edge.lists[number].first, edge.lists[number].end):
            tiles[edge.cells[slot] // uint32(AREA)].has_edge = 1
    for number in range(_OUTSIDE + 1, pool.used):
        x, y = tiles[number].x, tiles[number].y
        if directory[y + 1, x + 1] != number:  # free already
            continue
        is_needed = tiles[number].has_edge
        for dx, dy in DIRECTIONS:  # an absent neighbour is read as _OUTSIDE, which has no edge
            is_needed |= tiles[max(directory[y + dy + 1, x + dx + 1], _OUTSIDE)].has_edge
        if is_needed:
            continue
        top, left, height, width = _bounds(lattice, x, y)
        survey_tile(survey, lattice.cells[number * AREA :], top, left, height, width)
        for dx, dy in DIRECTIONS:
            tiles[max(directory[y + dy + 1, x + dx + 1], _OUTSIDE)].linked = 0
        directory[y + 1, x + 1] = _ABSENT
        lattice.free_tiles[pool.free] = number
        pool.free += 1
        pool.absent += 1
