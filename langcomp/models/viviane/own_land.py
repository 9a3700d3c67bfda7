"""Turn what a user's function returns into a land, and tell the user how it was understood."""

from typing import Any, NamedTuple

import numpy as np

from langcomp.errors import InputError
from langcomp.messages import note, say, warn
from langcomp.models.viviane.land import Land, Site, bands, site_of
from langcomp.models.viviane.parameters import KEYS

MOST_PEOPLE = 65_535
# What maps and pictures commonly hold where they have no data, and where a mask is set. Negative
# values, huge ones and NaN are common too, but those are refused as capacities.
_NO_DATA_VALUES = (255, 999, 9999, 32_767, 65_535)
_MASK_VALUES = (1, 255, 65_535)


class _Capacities(NamedTuple):
    """A summary of the sites that are not sea."""

    lowest: int
    highest: int
    total: int


def land_from(returned: Any, origin: str) -> Land:
    """Check what a user's function has returned: an array, or that and the first site."""
    given, first_site = _split(returned)
    array = _converted(_as_array(given))
    sites = int(np.count_nonzero(array))
    if not sites:
        raise InputError("the land is all sea: every site is 0 or False")
    if first_site is None:
        first_site = _nearest_land(array, site_of(origin, array.shape))
    else:
        first_site = _checked_site(first_site, array)
        if origin != KEYS["origin"].default:
            note("the land gives the first site, so the model does not use the key origin.")

    capacities = None if array.dtype == bool else _summary(array)
    say(_description(array.shape, sites, capacities), topic="land read")
    if capacities:
        _point_out_likely_mistakes(array, capacities)
    return Land(array, first_site, sites, capacities.highest if capacities else 0)


def _split(returned: Any) -> tuple[Any, Any]:
    """Separate the array from the first site, which is None if there is none."""
    if not isinstance(returned, tuple | list) or not returned:
        return returned, None
    if isinstance(returned, tuple) and len(returned) == 2 and not _has_rows(returned[1]):
        return returned
    if _has_rows(returned[0]) or _has_rows(returned[-1]):  # so these are not the rows of one land
        raise InputError(
            f"the function returned an array inside a {type(returned).__name__} of "
            f"{len(returned)}; write `return land` for one 2-D array, or "
            "`return land, (row, column)` to add the first site"
        )
    return returned, None


def _has_rows(item: Any) -> bool:
    if isinstance(item, list | tuple):
        return bool(item) and isinstance(item[0], list | tuple)
    return getattr(item, "ndim", 0) >= 2


def _as_array(given: Any) -> np.ndarray:
    wanted = "a land must be a 2-D array of capacities or of bools"
    if hasattr(given, "__array__"):
        given = np.asanyarray(given)  # a netCDF variable has a mask only once it is read
    try:
        array = np.ma.asanyarray(given)
    except ValueError:
        raise InputError(f"{wanted}, but its rows differ in length") from None
    if array.ndim == 0:
        raise InputError(f"{wanted}, not a {type(given).__name__}")
    if array.ndim != 2 or not array.size:
        hint = "; pick one band of a map, or one colour channel" if array.ndim == 3 else ""
        raise InputError(f"{wanted}, but it has the shape {array.shape}{hint}")
    if array.dtype.kind not in "buif":
        raise InputError(f"{wanted}, but it holds values of the type {array.dtype.name}")
    if np.ma.is_masked(array):
        masked = np.count_nonzero(array.mask)
        note(f"the land is masked at {masked:,} of its sites, which count as sea.", topic="masked")
    return np.asarray(array.filled(0))


def _converted(array: np.ndarray) -> np.ndarray:
    """Return bools or 16-bit capacities, row by row. An array of that form is not copied."""
    if array.dtype in (bool, np.uint16):
        return np.require(array, requirements=["C_CONTIGUOUS", "ALIGNED"])
    capacities = np.empty(array.shape, np.uint16)
    for top, strided in bands(array):
        band = np.ascontiguousarray(strided)
        _check_capacities(band, top)
        capacities[top : top + len(band)] = band
    return capacities


def _check_capacities(band: np.ndarray, top: int) -> None:
    def refuse(is_wrong: np.ndarray, cause: str) -> None:
        row, column = np.argwhere(is_wrong)[0]
        raise InputError(
            f"the capacity in row {top + row}, column {column} is {band[row, column]!s}, {cause}"
        )

    highest = band.max()
    if np.isnan(highest):
        refuse(np.isnan(band), "which is no number of people; write 0 for sea")
    if band.min() < 0:
        refuse(band < 0, "which is negative; write 0 for sea")
    if float(highest) > MOST_PEOPLE:
        refuse(
            band == highest,
            f"which is too large: a site holds at most {MOST_PEOPLE:,} people, and sea is 0",
        )
    if band.dtype.kind == "f" and (np.rint(band) != band).any():
        refuse(np.rint(band) != band, "which is not a whole number; round it, or return bools")


def _summary(capacities: np.ndarray) -> _Capacities:
    lowest, highest, total = MOST_PEOPLE, 0, 0
    for _, band in bands(capacities):
        # Subtracting 1 turns the sea's 0 into the largest 16-bit number, which is never the least.
        lowest = min(lowest, int((band - np.uint16(1)).min()) + 1)
        highest = max(highest, int(band.max()))
        total += int(band.sum(dtype=np.uint64))
    return _Capacities(lowest, highest, total)


def _description(shape: tuple[int, ...], sites: int, capacities: _Capacities | None) -> str:
    verb = "is" if sites == 1 else "are"
    start = f"Read a land of {shape[0]:,} x {shape[1]:,} sites: {sites:,} {verb} land"
    if not capacities:
        return f"{start}, with capacities drawn at random."
    lowest, highest, total = capacities
    each = f"{highest:,}" if lowest == highest else f"{lowest:,} to {highest:,}"
    people = "person" if highest == 1 else "people"
    return f"{start}, with {each} {people} each and {total:,} in all."


def _point_out_likely_mistakes(array: np.ndarray, capacities: _Capacities) -> None:
    highest = capacities.highest
    if capacities.lowest == highest:
        if highest in _MASK_VALUES:
            note(
                f"every site of the land has the capacity {highest:,}. If the array only marks "
                "where land is, return bools, as in `land != 0`, and capacities will be drawn.",
                topic="mask as capacities",
            )
        elif highest in _NO_DATA_VALUES:
            _warn_of_no_data(highest, int(np.count_nonzero(array)))
    elif highest in _NO_DATA_VALUES:
        count = next_highest = 0
        for _, band in bands(array):
            is_highest = band == highest
            count += int(np.count_nonzero(is_highest))
            next_highest = max(next_highest, int((band * ~is_highest).max()))
        # A true capacity, such as the top of a grey scale, has others near it and is not common.
        if next_highest < highest / 2 or count > array.size / 20:
            _warn_of_no_data(highest, count)


def _warn_of_no_data(value: int, count: int) -> None:
    warn(
        f"the land has the value {value} at {count:,} of its sites. Maps often use it for "
        f'"no data", but here it means {value:,} people. If those sites are sea, return '
        f"np.where(land == {value}, 0, land).",
        topic=f"no data {value}",
    )


def _nearest_land(array: np.ndarray, site: Site) -> Site:
    """Among equally near sites, the first in reading order is taken."""
    if array[site]:
        return site
    found = []
    for top, band in bands(array):
        rows, columns = np.nonzero(band)
        if len(rows):
            squares = (top + rows - site[0]) ** 2 + (columns - site[1]) ** 2
            k = squares.argmin()
            found.append((int(squares[k]), top + int(rows[k]), int(columns[k])))
    return min(found)[1:]


def _checked_site(site: Any, array: np.ndarray) -> Site:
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
