"""The few sites that are measured after the run, which are copied before their tile is reused."""

import functools
from typing import NamedTuple

import numpy as np
from numpy import uint32

from langcomp.models.jit.compile import inline
from langcomp.models.maps import map_lines, spread_evenly
from langcomp.models.viviane.cells import FIRST_LINEAGE, TAKEN, offset_of

_TRANSECTS = 32


class Lines(NamedTuple):
    """For each row or each column of the land, its number among those chosen, or -1."""

    transect: np.ndarray
    grid: np.ndarray


class Survey(NamedTuple):
    """The lineages on a few whole rows and columns, and on a coarse grid. Sea is TAKEN there."""

    at_y: Lines
    at_x: Lines
    rows: np.ndarray
    columns: np.ndarray
    grid: np.ndarray
    settled: np.ndarray  # for frames, when each site of the grid was settled; else empty


def new_survey(land: np.ndarray, map_size: int, timed: bool) -> Survey:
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
    """Copy settled sites only, since a tile that is made again has forgotten its earlier ones."""
    for x in range(width):
        transect = survey.at_x.transect[left + x]
        for y in range(height if transect >= 0 else 0):
            if cells[offset_of(x, y)] >= FIRST_LINEAGE:
                survey.columns[transect, top + y] = cells[offset_of(x, y)]
    for y in range(height):
        transect, row = survey.at_y.transect[top + y], survey.at_y.grid[top + y]
        for x in range(width if transect >= 0 else 0):
            if cells[offset_of(x, y)] >= FIRST_LINEAGE:
                survey.rows[transect, left + x] = cells[offset_of(x, y)]
        for x in range(width if row >= 0 else 0):
            column = survey.at_x.grid[left + x]
            if column >= 0 and cells[offset_of(x, y)] >= FIRST_LINEAGE:
                survey.grid[row, column] = cells[offset_of(x, y)]
