"""What is measured on the lattice, which never exists as a whole.

Each tile is surveyed once it is final, before its memory is reused. The survey copies the lineages
on a few whole rows and columns, the *transects*, from which the table `hamming` is made. It also
copies those on the grid of sites that a map shows, and adds all sites to their lineages' sums.
"""

import functools
from typing import NamedTuple

import numpy as np
from numpy import uint32, uint64

from langcomp.models.jit.compile import inline
from langcomp.models.maps import map_lines, spread_evenly
from langcomp.models.viviane.cells import AREA, FIRST_LINEAGE, TAKEN, offset_of, place_of

_TRANSECTS = 32  # in each direction

# A lineage's number of sites, and the sums of their columns and rows. Whole numbers keep it exact.
TERRITORY = np.dtype([("area", np.int64), ("sum_x", np.int64), ("sum_y", np.int64)])


class Lines(NamedTuple):
    """Which of the land's rows, or which of its columns, are copied."""

    transect: np.ndarray  # for each line, its number among the transects, or -1
    grid: np.ndarray  # for each line, its number among the map's lines, or -1


class Survey(NamedTuple):
    at_y: Lines
    at_x: Lines
    rows: np.ndarray  # the lineages on the horizontal transects, with EMPTY where nobody lives
    columns: np.ndarray  # the same for the vertical ones
    grid: np.ndarray  # the lineages on the map, with EMPTY for empty land and TAKEN for sea
    settled: np.ndarray  # for frames, when each site of the grid was settled; else empty
    territories: np.ndarray  # for each lineage, if languages are recorded; else empty


def new_survey(land: np.ndarray, map_size: int, timed: bool, territories: int) -> Survey:
    """Make a survey with room for so many `territories`. If `timed`, it can give frames."""
    (height, width), (ys, xs) = land.shape, map_lines(map_size, land.shape)
    grid = np.zeros((len(ys), len(xs)), uint32)
    if map_size:
        grid[land[np.ix_(ys, xs)] == 0] = TAKEN
    return Survey(
        _lines(height, len(ys)),
        _lines(width, len(xs)),
        np.zeros((min(_TRANSECTS, height), width), uint32),
        np.zeros((min(_TRANSECTS, width), height), uint32),
        grid,
        np.zeros(grid.shape if timed else (0, 0), np.int64),
        np.zeros(territories, TERRITORY),
    )


@functools.lru_cache(maxsize=16)
def _lines(length: int, on_grid: int) -> Lines:
    lines = Lines(np.full(length, -1, np.int32), np.full(length, -1, np.int32))
    for numbers, count in zip(lines, (_TRANSECTS, on_grid), strict=True):
        numbers[spread_evenly(count, length)] = np.arange(min(count, length))
        numbers.flags.writeable = False  # since runs share it
    return lines


@inline
def note_time(survey: Survey, y: int, x: int, settled: int) -> None:
    row, column = survey.at_y.grid[y], survey.at_x.grid[x]
    if row >= 0 and column >= 0:
        survey.settled[row, column] = settled


@inline
def survey_tile(
    survey: Survey, cells: np.ndarray, top: int, left: int, height: int, width: int
) -> None:
    """Survey the tile that starts at cells[0], and that covers this rectangle of the land.

    Only settled sites are copied. A tile that was made for a second time shows its earlier sites
    as empty, and must not erase what was copied the first time.
    """
    if len(survey.territories):
        _add_to_territories(survey.territories, cells, top, left)
    for x in range(width):
        transect = survey.at_x.transect[left + x]
        if transect >= 0:
            for y in range(height):
                if cells[offset_of(x, y)] >= FIRST_LINEAGE:
                    survey.columns[transect, top + y] = cells[offset_of(x, y)]
    for y in range(height):
        transect, row = survey.at_y.transect[top + y], survey.at_y.grid[top + y]
        if transect >= 0:
            for x in range(width):
                if cells[offset_of(x, y)] >= FIRST_LINEAGE:
                    survey.rows[transect, left + x] = cells[offset_of(x, y)]
        if row >= 0:
            for x in range(width):
                column = survey.at_x.grid[left + x]
                if column >= 0 and cells[offset_of(x, y)] >= FIRST_LINEAGE:
                    survey.grid[row, column] = cells[offset_of(x, y)]


@inline
def _add_to_territories(territories: np.ndarray, cells: np.ndarray, top: int, left: int) -> None:
    """Add a tile's sites to the territories of their lineages.

    Most blocks of 4 x 4 sites belong to a single lineage, and such a block is added as a whole.
    """
    for block in range(uint64(0), uint64(AREA), uint64(16)):
        differences = uint32(0)
        for k in range(uint64(16)):
            differences |= cells[block + k] ^ cells[block]
        if differences:
            for offset in range(block, block + uint64(16)):
                x, y = place_of(np.int64(offset))
                _add_sites(territories, cells[offset], 1, left + x, top + y)
        else:
            x, y = place_of(np.int64(block))
            steps = 4 * (0 + 1 + 2 + 3)  # from the block's corner to its sites, along either axis
            _add_sites(
                territories, cells[block], 16, 16 * (left + x) + steps, 16 * (top + y) + steps
            )


@inline
def _add_sites(territories: np.ndarray, lineage: uint32, area: int, sum_x: int, sum_y: int) -> None:
    """Sea and empty land add to the records of their marks, which nothing reads."""
    territory = territories[lineage]
    territory.area += area
    territory.sum_x += sum_x
    territory.sum_y += sum_y
