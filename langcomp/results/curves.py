"""Group a sweep's points into curves."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from langcomp.messages import warn
from langcomp.report import settings_text

_CURVES_NAMED = 4


class Curve(NamedTuple):
    """Points that agree in some keys."""

    values: dict[str, Any]  # of those keys
    points: list[int]  # as places in the list of points that was grouped


def curves_by(points: Iterable[Mapping[str, Any]], keys: Sequence[str]) -> list[Curve]:
    """Return a curve for each combination of the values of `keys`, in the order of the points.

    The curves along a key x are `curves_by(results.points, results.varied_keys(ignored=[x]))`.
    """
    groups: dict[tuple[Any, ...], list[int]] = {}
    for place, point in enumerate(points):
        groups.setdefault(tuple(point[key] for key in keys), []).append(place)
    return [Curve(dict(zip(keys, case, strict=True)), places) for case, places in groups.items()]


def is_number(value: Any) -> bool:
    """Tell whether a key's value has a place on an axis of numbers, as flags and null do not."""
    return type(value) in (int, float)


def warn_of_doubts(doubts_of_curves: Iterable[tuple[Mapping[str, Any], Sequence[str]]]) -> None:
    """Give each doubt once, with the values of the curves that it concerns."""
    concerned: dict[str, list[str]] = {}
    for values, doubts in doubts_of_curves:
        for doubt in doubts:
            concerned.setdefault(doubt, []).append(settings_text(values))
    for doubt, curves in concerned.items():
        warn(f"at {some_of(curves)}, {doubt}." if curves[0] else f"{doubt}.")


def some_of(names: Sequence[str]) -> str:
    """List the first few of these points or curves, and count the rest."""
    listed = "; ".join(names[:_CURVES_NAMED])
    if len(names) > _CURVES_NAMED:
        listed += f" and {len(names) - _CURVES_NAMED:,} more"
    return listed
