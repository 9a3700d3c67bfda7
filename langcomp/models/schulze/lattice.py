"""Build the periodic lattice, which may have holes.

Its patches are rectangles. Within one, a wavefront is a diagonal of sites, and a stage is a
diagonal of patches.
"""

import itertools
from collections.abc import Generator

import numpy as np

from langcomp.model_api.definition import Pause
from langcomp.models.jit.compile import kernel
from langcomp.models.maps import HOLE
from langcomp.models.schulze.society import PATCH, Society, one_after_another, patches_of

_SIDE = 512
_SCAN_HEIGHT, _SCAN_WIDTH = 128, 1024
_SITES_PER_SLICE = 2**21


def full_lattice(L: int) -> Society:
    """Return a lattice without holes for the scan. People are numbered row by row.

    The scan writes whole vectors, so at a row's end it writes the next row's first people back as
    they are. Nobody may be visiting those meanwhile, which holds with one column of patches, and
    with three or more. Only the last column may have a width that is no multiple of a vector's.
    """
    height, width = (_SCAN_HEIGHT, _SCAN_WIDTH) if L > 2 * _SCAN_WIDTH else (L, L)
    corners = _corners(L, height, width)
    patches = np.zeros(len(corners), PATCH)
    patches["start"] = [y * L + x for y, x, _ in corners]
    patches["stop"] = [(min(y + height, L) - 1) * L + min(x + width, L) for y, x, _ in corners]
    stages = [stage for *_, stage in corners]
    patches["after"] = np.searchsorted(stages, stages)
    no_table = np.empty(0, np.uint32), np.empty(0, np.uint8), np.empty(0, np.int64)
    return Society(4, *no_table, patches, side=L)


def _corners(L: int, height: int, width: int) -> list[tuple[int, int, int]]:
    """Return the row and column of each patch's first site, and its stage, sorted by stage."""
    corners = itertools.product(range(0, L, height), range(0, L, width))
    staged = [(y, x, y // height + x // width) for y, x in corners]
    return sorted(staged, key=lambda corner: corner[2])


def build_lattice(
    L: int, rho: float, row_by_row: bool, rng: np.random.Generator
) -> Generator[Pause, None, Society]:
    residents = np.zeros((L, L), np.int32)
    rows_per_slice = max(1, _SITES_PER_SLICE // L)
    for top in range(0, L if rho < 1 else 0, rows_per_slice):
        rows = residents[top : top + rows_per_slice]
        rows -= rng.random(rows.shape) >= rho
        yield Pause(0.0)

    height, width = (1, L) if row_by_row else (_SIDE, _SIDE)
    corners = _corners(L, height, width)
    windows = [(y, min(y + height, L), x, min(x + width, L)) for y, x, _ in corners]
    bounds, diagonals = [0], np.empty(min(L, height) + min(L, width), np.int64)
    wavefronts = [diagonals[:0]]
    for window in windows:
        _number(residents, *window, bounds[-1], diagonals)
        bounds.append(int(diagonals[-1]))
        if not row_by_row:
            wavefronts.append(diagonals.copy())
        yield Pause(0.0)
    people = bounds[-1]
    neighbours, degrees = np.empty(4 * people, np.uint32), np.empty(people, np.uint8)
    for window in windows:
        _link(residents, *window, neighbours, degrees)
        yield Pause(0.0)
    ends, stages = np.concatenate(wavefronts), [stage for *_, stage in corners]
    patches = one_after_another(people, ends) if row_by_row else patches_of(bounds, stages, ends)
    return Society(4, neighbours, degrees, ends, patches, residents)


@kernel
def _number(
    residents: np.ndarray,
    top: int,
    bottom: int,
    left: int,
    right: int,
    people: int,
    ends: np.ndarray,
) -> None:
    """Number a window's people along its diagonals, and note where each of those ends."""
    for diagonal in range(top + left, top + left + len(ends)):
        for y in range(max(top, diagonal - right + 1), min(bottom, diagonal - left + 1)):
            inhabited = residents[y, diagonal - y] != HOLE
            residents[y, diagonal - y] = people if inhabited else HOLE
            people += inhabited
        ends[diagonal - top - left] = people


@kernel
def _link(
    residents: np.ndarray,
    top: int,
    bottom: int,
    left: int,
    right: int,
    neighbours: np.ndarray,
    degrees: np.ndarray,
) -> None:
    L = len(residents)
    for y in range(top, bottom):
        for x in range(left, right):
            person, degree = residents[y, x], 0
            if person == HOLE:
                continue
            # Negative indices wrap round.
            east, west = residents[y, x + 1 - L], residents[y, x - 1]
            for neighbour in (east, west, residents[y + 1 - L, x], residents[y - 1, x]):
                neighbours[4 * person + degree] = neighbour
                degree += neighbour != HOLE
            for spare in range(degree, 4):
                neighbours[4 * person + spare] = (
                    neighbours[4 * person + degree - 1] if degree else person
                )
            degrees[person] = degree
