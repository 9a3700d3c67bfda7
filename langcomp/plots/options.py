"""Check a picture's options, and warn about those that it does not use."""

import contextlib
import math
import re
from collections.abc import Callable, Collection, Mapping
from typing import Any

from langcomp.config.names import known
from langcomp.errors import InputError
from langcomp.fitting import TARGETS
from langcomp.messages import warn
from langcomp.plots import KINDS, PAPER_FIGURES, SCALES
from langcomp.real_data.options import DataOptions
from langcomp.real_data.sources import RealData
from langcomp.report import suggestion

SMALLEST_INCHES, LARGEST_INCHES = 2, 40
_MOST_BINS = 1000


def _pair(given: Any, separators: str) -> tuple[float, float]:
    """Two numbers, or NaNs if that is not what was given."""
    with contextlib.suppress(TypeError, ValueError):
        first, second = map(float, re.split(separators, given) if isinstance(given, str) else given)
        return first, second
    return math.nan, math.nan


def inches(size: Any) -> tuple[float, float]:
    pair = _pair(size, "[xX,]")
    if all(SMALLEST_INCHES <= side <= LARGEST_INCHES for side in pair):
        return pair
    raise InputError(
        f"--size {size} must be a width and a height of {SMALLEST_INCHES} to {LARGEST_INCHES} "
        "inches, such as 6x4.2"
    )


def _fit_range(flag: str, given: Any) -> tuple[float, float]:
    low, high = _pair(given, ":")
    if 0 <= low < high:
        return low, high
    raise InputError(f"{flag} {given} must be a smaller and a larger area, such as 100:1e6")


def _bins(flag: str, given: Any) -> int:
    if re.fullmatch("[0-9]{1,9}", str(given)) and 1 <= int(given) <= _MOST_BINS:
        return int(given)
    raise InputError(f"{flag} {given} must be a whole number from 1 to {_MOST_BINS:,}")


def _replicates(flag: str, given: Any) -> float:
    if str(given).lower() == "all":
        return math.inf
    if re.fullmatch("[0-9]{1,18}", str(given)) and int(given):
        return int(given)
    raise InputError(f"{flag} {given} must be `all`, or a whole number above 0")


def _one_of(choices: Collection[str]) -> Callable[[str, Any], str]:
    return lambda flag, given: known(flag, given, choices)


# The options that only some kinds take, each with the function that reads its value.
_READERS: dict[str, Callable[[str, Any], Any]] = {
    **dict.fromkeys(("x", "y", "z", "by", "table"), lambda _, given: str(given)),
    **dict.fromkeys(("xscale", "yscale", "zscale"), _one_of(SCALES)),
    "to": _one_of(TARGETS),
    "bins": _bins,
    "replicates": _replicates,
    "fit_range": _fit_range,
}


def checked(kind: str, option: str, value: Any) -> Any:
    if option not in _READERS:
        every = ["where", "run", "size", "title", "label", *_READERS, *DataOptions._fields]
        raise InputError(f"plot has no option {option}; {suggestion(option, every)}")
    flag = f"--{option.replace('_', '-')}"
    if option not in KINDS[kind].options:
        able = [name for name, other in KINDS.items() if option in other.options]
        use = "" if able[0] in PAPER_FIGURES else f"; it is for `plot {'` and `plot '.join(able)}`"
        raise InputError(f"{kind} takes no {flag}{use}")
    return _READERS[option](flag, value)


def warn_of_unused_data(
    kind: str, options: Mapping[str, Any], given: DataOptions, real_data: RealData, cited: list[str]
) -> None:
    """Every kind takes the options that choose real data, but few use all of those data."""
    sources = {"languages": real_data.language_source, "families": real_data.family_source}
    used = {sizes for sizes in KINDS[kind].real_sizes(options) if sources[sizes] in cited}
    tables = {
        "languages": ("--speakers", given.speakers),
        "families": ("--families", given.families),
    }
    for sizes, (flag, table) in tables.items():
        if table and sizes not in used:
            warn(f"{flag} {table} is not used in this picture. {_uses(kind, sizes)}")
    if given.region and all(tables[sizes][1] for sizes in used):
        advice = "Your own table takes its place." if used else _uses(kind, *tables)
        warn(f"--region {given.region} is not used in this picture. {advice}")


def _uses(kind: str, *sizes: str) -> str:
    """What would use these real sizes, beginning with this kind's own options."""
    options, uses = KINDS[kind].options, []
    if "to" in options:
        uses += [f"--to {name}" for name in (*sizes, "both")]
    if axis := {"sweep": "y", "heatmap": "z", "distribution": "x"}.get(kind):
        distances = {"languages": "language_distance", "families": "family_distance"}
        uses += [f"--{axis} {distances[name]}" for name in sizes]
    kinds = [name for name, other in KINDS.items() if set(sizes) & set(other.real) and name != kind]
    own = f"{' or '.join(uses)} would use it, and so would" if uses else "It is for"
    return f"{own} these kinds: {', '.join(kinds)}."
