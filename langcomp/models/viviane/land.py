"""The land to be settled: the square, or a user's array."""

import functools
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from langcomp.errors import InputError
from langcomp.messages import note

MOST_PEOPLE = 65_535
_SITES_PER_BAND = 2**17  # a band of rows stays in the processor's cache


@dataclass(frozen=True, eq=False)
class Land:
    array: np.ndarray  # bools or capacities, with 0 for sea
    first_site: tuple[int, int]  # row and column
    sites: int  # that are not sea
    highest_capacity: int  # 0 if capacities are to be drawn

    def count_reachable(self) -> int:
        """Count the sites connected to the first. This takes 5 bytes a site, unless all is land."""
        if self.sites == self.array.size:
            return self.sites
        from scipy import ndimage

        islands, _ = ndimage.label(self.array != 0)
        own = islands[self.first_site]
        return sum(int(np.count_nonzero(band == own)) for _, band in _bands(islands))

    @functools.cached_property
    def checksum(self) -> np.ndarray:
        digest = 0
        for _, band in _bands(self.array) if any(self.array.strides) else ():
            digest = zlib.crc32(band.astype(np.uint16, order="C").data, digest)
        return np.array([digest, *self.array.shape, *self.first_site, self.highest_capacity])

    def note_unreached(self, settled: int) -> None:
        if settled < self.sites:
            percent = float(f"{100 * (1 - settled / self.sites):.3g}")
            text = f"{percent:g}% of the land was never reached, since the sea cuts it off."
            note(text, topic="land not reached")


@functools.lru_cache(maxsize=16)
def square(L: int, origin: str) -> Land:
    return Land(np.broadcast_to(True, (L, L)), _place_of(origin, (L, L)), L * L, 0)


def land_from(returned: Any, origin: str) -> Land:
    """Check what a user's function has returned: an array, or that and the first site."""
    first_site = None
    if isinstance(returned, tuple) and len(returned) == 2:
        returned, first_site = returned
    array = _as_array(returned)
    sites = highest = 0
    for top, band in _bands(array):
        if array.dtype != bool:
            highest = max(highest, _highest_capacity(band, top))
        sites += int(np.count_nonzero(band))
    if not sites:
        raise InputError("the land is all sea: every site is 0 or False")
    array = np.require(array, bool if array.dtype == bool else np.uint16, ["C", "ALIGNED"])
    if first_site is None:
        return Land(array, _nearest_land(array, _place_of(origin, array.shape)), sites, highest)
    return Land(array, _checked_site(first_site, array), sites, highest)


def _as_array(returned: Any) -> np.ndarray:
    wanted = "a land must be a 2-D array of capacities or of bools"
    if np.ma.is_masked(returned):
        raise InputError("the land has masked sites; if they are sea, return land.filled(0)")
    try:
        array = np.asarray(returned)
    except ValueError:
        raise InputError(f"{wanted}, but its rows differ in length") from None
    if array.ndim == 0:
        raise InputError(f"{wanted}, not a {type(returned).__name__}")
    if array.ndim != 2 or not array.size:
        hint = "; pick one colour channel of a picture" if array.ndim == 3 else ""
        raise InputError(f"{wanted}, but it has the shape {array.shape}{hint}")
    if array.dtype.kind not in "buif":
        raise InputError(f"{wanted}, but it holds values of the type {array.dtype.name}")
    return array


def _bands(array: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    """Yield a few rows at a time, so that no temporary array is as large as the land."""
    rows = max(1, _SITES_PER_BAND // array.shape[1])
    for top in range(0, len(array), rows):
        yield top, array[top : top + rows]


def _highest_capacity(band: np.ndarray, top: int) -> int:
    def refuse(is_wrong: np.ndarray, cause: str) -> None:
        row, column = np.argwhere(is_wrong)[0]
        raise InputError(
            f"the capacity in row {top + row}, column {column} is {band[row, column]}, {cause}"
        )

    highest = band.max()
    if np.isnan(highest):
        refuse(np.isnan(band), "which is no number of people; write 0 for sea")
    if band.min() < 0:
        refuse(band < 0, "which is negative; write 0 for sea")
    if float(highest) > MOST_PEOPLE:
        refuse(
            band.astype(float) > MOST_PEOPLE,
            f"which is too large: a site holds at most {MOST_PEOPLE:,}",
        )
    if band.dtype.kind == "f" and (np.rint(band) != band).any():
        refuse(np.rint(band) != band, "which is not a whole number; round it, or return bools")
    return int(highest)


def _place_of(origin: str, shape: tuple[int, ...]) -> tuple[int, int]:
    return (shape[0] // 2, shape[1] // 2) if origin == "centre" else (0, 0)


def _nearest_land(array: np.ndarray, place: tuple[int, int]) -> tuple[int, int]:
    """Among equally near sites, the first in reading order is taken."""
    if array[place]:
        return place
    found = []
    for top, band in _bands(array):
        rows, columns = np.nonzero(band)
        if len(rows):
            squares = (top + rows - place[0]) ** 2 + (columns - place[1]) ** 2
            k = squares.argmin()
            found.append((int(squares[k]), top + int(rows[k]), int(columns[k])))
    return min(found)[1:]


def _checked_site(site: Any, array: np.ndarray) -> tuple[int, int]:
    try:
        row, column = map(int, site)
        is_whole = (row, column) == tuple(site)
    except (TypeError, ValueError, OverflowError):
        is_whole = False
    if not is_whole:
        raise InputError(
            f"the first site must be two whole numbers, (row, column), not {site!r:.60}"
        )
    named, (height, width) = f"the first site (row {row}, column {column})", array.shape
    if not (0 <= row < height and 0 <= column < width):
        raise InputError(f"{named} lies outside the land's {height} rows and {width} columns")
    if not array[row, column]:
        nearest = _nearest_land(array, (row, column))
        raise InputError(f"{named} is at sea; the nearest land is at {nearest}")
    return row, column
