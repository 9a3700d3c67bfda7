"""The kinds of picture, and their options. `langcomp plot --help` is made from these two tables."""

import contextlib
import math
import re
from collections.abc import Callable
from typing import Any, NamedTuple

from langcomp.errors import InputError

SMALLEST_INCHES, LARGEST_INCHES = 2, 40
_MOST_BINS = 1000
_AXES = ("xscale", "yscale")
_FOR_ALL_KINDS = ("xlabel", "ylabel")
_LANGUAGES, _FAMILIES, _BOTH = ("languages",), ("families",), ("languages", "families")


class Kind(NamedTuple):
    """A kind suits every model that has its keys, and the tables that its function asks for."""

    shows: str
    function: str  # as module.function; it is imported late, because Matplotlib is slow to load
    options: tuple[str, ...] = _AXES  # those of OPTIONS that it takes
    compares: bool = False  # whether it takes several files
    keys: tuple[str, ...] = ()  # that the model must have
    real: tuple[str, ...] = ()  # the real sizes that it draws, whatever its options are
    result: str = ""  # the option that names the result to draw, which may be a distance


PAPER_FIGURES = {
    "fig1": Kind("real language sizes and family sizes", "paper.fig1", real=_BOTH),
    "fig2": Kind(
        "the largest language on lattices with holes",
        "paper.fig2",
        keys=("topology", "p", "rho", "start"),
    ),
    "fig3": Kind(
        "leaders, languages and families on networks",
        "paper.fig3",
        keys=("topology", "p"),
        real=_BOTH,
    ),
    "fig4": Kind("language sizes after colonisation", "paper.fig4", real=_LANGUAGES),
    "fig5": Kind(
        "family sizes after colonisation",
        "paper.fig5",
        keys=("variant",),
        real=_FAMILIES,
    ),
    "fig6": Kind("Hamming distance against geographic distance", "paper.fig6"),
}
KINDS = PAPER_FIGURES | {
    "sweep": Kind(
        "a result against a parameter or another result, or a table's means",
        "sweep.sweep",
        options=("x", "y", "by", "panels", "table", *_AXES),
        compares=True,
        result="y",
    ),
    "locate": Kind(
        "where a result crosses a level, against the other parameters",
        "locate.locate",
        options=("x", "y", "level", "by", *_AXES),
    ),
    "slope": Kind(
        "a power law or an exponential law, with its fitted line",
        "slope.slope",
        options=("x", "y", "by", *_AXES),
    ),
    "survival": Kind(
        "the share of runs that still wait for an event, over time",
        "survival.survival",
        options=("x", "by", "panels", *_AXES),
        compares=True,
    ),
    "heatmap": Kind(
        "a result against two swept parameters",
        "heatmap.heatmap",
        options=("x", "y", "z", *_AXES, "zscale"),
        result="z",
    ),
    "distribution": Kind(
        "a histogram of a result over the replicates",
        "distribution.distribution",
        options=("x", "by", "bins", *_AXES),
        compares=True,
        result="x",
    ),
    "fit": Kind(
        "the fitted model against the data, and the posteriors",
        "fit.fit",
        options=("to", "y", *_AXES),
    ),
    "comparison": Kind(
        "several models' best fits against real languages and families",
        "comparison.comparison",
        compares=True,
        real=_BOTH,
    ),
    "language-sizes": Kind(
        "languages by speakers, with any noise and snapshots",
        "sizes.languages",
        compares=True,
        real=_LANGUAGES,
    ),
    "family-sizes": Kind("families by languages", "sizes.families", compares=True, real=_FAMILIES),
    "bits": Kind("languages by set bits or changed features", "sizes.bits", compares=True),
    "series": Kind(
        "single runs over time, such as the largest language's share",
        "series.series",
        options=("x", "y", "table", "replicates", *_AXES),
        compares=True,
    ),
    "growth": Kind(
        "languages against settled area, with the exponent",
        "growth.growth",
        options=("fit_range", *_AXES),
        compares=True,
    ),
    "language-map": Kind(
        "where each language is spoken, as a map or a film", "maps.languages", options=("table",)
    ),
    "family-map": Kind(
        "where each family is spoken, as a map or a film", "maps.families", options=("table",)
    ),
}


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


def _scale(flag: str, given: Any) -> str:
    if str(given).lower() in ("linear", "log"):
        return str(given).lower()
    raise InputError(f"{flag} {given} is unknown; choose from linear, log")


def _number(flag: str, given: Any) -> float:
    with contextlib.suppress(TypeError, ValueError):
        return float(given)
    raise InputError(f"{flag} {given} must be a number")


class Option(NamedTuple):
    """An option that some or all kinds take. A kind's function finds it as `request.name`."""

    metavar: str
    help: str
    read: Callable[[str, Any], Any] = lambda _flag, given: str(given)
    repeatable: bool = False


OPTIONS = {
    "x": Option("NAME", "The horizontal axis: a parameter, a result, or a table's column."),
    "y": Option(
        "NAME",
        "The vertical axis: a result, a column of the summary such as X_sd or X_lifetime, a "
        "table's column, or a heat map's second parameter.",
    ),
    "z": Option("RESULT", "The result that sets the colours."),
    "by": Option("KEY", "The parameter that sets the colours."),
    "panels": Option("KEY", "Give each value of this parameter a panel."),
    "table": Option("NAME", "The table to draw."),
    "level": Option("V", "The value to cross.", _number),
    "bins": Option("N", "The number of bars.", _bins),
    "replicates": Option("N|all", "How many runs of each point to draw.", _replicates),
    "fit_range": Option("LOW:HIGH", "The areas that the exponent is fitted to.", _fit_range),
    "to": Option("WHAT", "What to match, as for `langcomp fit`.", lambda _, given: given, True),
    "xscale": Option("linear|log", "The scale of the horizontal axis.", _scale),
    "yscale": Option("linear|log", "The scale of the vertical axis.", _scale),
    "zscale": Option("linear|log", "The scale of the colours.", _scale),
    "xlabel": Option("TEXT", "The name of the horizontal axis. A formula goes between $ signs."),
    "ylabel": Option("TEXT", "The name of the vertical axis."),
}


def flag_of(option: str) -> str:
    return f"--{option.replace('_', '-')}"


def kinds_taking(option: str) -> list[str]:
    return [name for name, kind in KINDS.items() if option in (*kind.options, *_FOR_ALL_KINDS)]
