"""The land to be settled, in the form that the kernel reads."""

import functools
import zlib
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from langcomp.messages import note

Site = tuple[int, int]  # row and column

_SITES_PER_BAND = 2**17  # few enough to stay in the processor's cache


@dataclass(frozen=True, eq=False)
class Land:
    array: np.ndarray  # bools or 16-bit capacities, row by row, with 0 for sea
    first_site: Site
    sites: int  # how many are not sea
    highest_capacity: int  # 0 if the array holds bools, and capacities are to be drawn

    def count_reachable(self) -> int:
        """Count the sites connected to the first. This takes 5 bytes a site, unless all is land."""
        if self.sites == self.array.size:
            return self.sites
        from scipy import ndimage

        islands, _ = ndimage.label(self.array != 0)
        own = islands[self.first_site]
        return sum(int(np.count_nonzero(band == own)) for _, band in bands(islands))

    @functools.cached_property
    def checksum(self) -> np.ndarray:
        """Identify the land, so that a checkpoint is never resumed on another."""
        has_sea_or_capacities = self.sites < self.array.size or self.highest_capacity
        digest = zlib.crc32(self.array.data) if has_sea_or_capacities else 0
        return np.array([digest, *self.array.shape, *self.first_site, self.highest_capacity])

    def note_unreached(self, settled: int) -> None:
        if settled < self.sites:
            percent = float(f"{100 * (1 - settled / self.sites):.3g}")
            text = f"{percent:g}% of the land was never reached, since the sea cuts it off."
            note(text, topic="land not reached")


@functools.lru_cache(maxsize=16)
def square(L: int, origin: str) -> Land:
    """The square takes no memory: the kernel never reads a land of bools that has no sea."""
    return Land(np.broadcast_to(True, (L, L)), site_of(origin, (L, L)), L * L, 0)


def site_of(origin: str, shape: tuple[int, ...]) -> Site:
    return (shape[0] // 2, shape[1] // 2) if origin == "centre" else (0, 0)


def bands(array: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    """Yield a few rows at a time, with the first one's number, to keep temporary arrays small."""
    rows = max(1, _SITES_PER_BAND // array.shape[1])
    for top in range(0, len(array), rows):
        yield top, array[top : top + rows]
