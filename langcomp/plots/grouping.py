"""Share a sweep's points among curves and panels, and give each curve its look and its label."""

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

from langcomp.config.names import known
from langcomp.errors import InputError
from langcomp.messages import warn
from langcomp.plots.labels import file_names, joined, point_label, settings
from langcomp.plots.request import Request
from langcomp.plots.style import MOST_PANELS, check_curve_count, look
from langcomp.results.curves import Curve, curves_by, is_number
from langcomp.results.stored import StoredRuns

_MOST_NAMED_COLOURS = 7  # beyond that, a sampled key gets a colour bar

Colours = dict[Any, int]  # shared by the panels, so that a value has one colour in all


class StyledCurve(NamedTuple):
    file: int
    points: list[int]  # as places in that file's points
    style: dict[str, Any]
    shade: str | None  # the key whose value colours each dot


def value_count(results: StoredRuns, name: str) -> int:
    return len({point[name] for point in results.points})


def is_sampled(results: StoredRuns) -> bool:
    return results.plan.sampled and len(results.points) > 1


def has_numbers(results: StoredRuns, name: str) -> bool:
    return any(is_number(point.get(name)) for point in results.points)


def widest_keys(results: StoredRuns, ignored: Collection[str | None] = ()) -> list[str]:
    """The keys that vary, those with the most values first."""
    if is_sampled(results):
        keys = results.varied_keys(ignored)
    else:
        keys = results.telling_keys(ignored=ignored)
    return sorted(keys, key=lambda name: -value_count(results, name))


def colour_key(files: Sequence[StoredRuns], request: Request) -> str | None:
    """The key that --by names."""
    if not request.by:
        return None
    keys = dict.fromkeys(name for file in files for name in file.plan.model.keys)
    by = known("--by", request.by, keys)
    if all(by not in file.plan.model.keys or value_count(file, by) == 1 for file in files):
        varied = " or ".join(dict.fromkeys(name for file in files for name in widest_keys(file)))
        advice = f"--by {varied} would set the colours" if varied else "no key varies"
        warn(f"--by {by} is not used, since {by} has one value in these runs; {advice}.")
        return None
    return by


def panels_by_key(
    files: list[StoredRuns], request: Request
) -> tuple[str | None, dict[str, list[StoredRuns]]]:
    """Return the key of --panels, and under each panel's title its runs of each file."""
    if not request.panels:
        return None, {"": files}
    for file in files:
        key = known("--panels", request.panels, file.plan.model.keys)
    if key in (request.x, request.by):
        raise InputError("--panels must name another parameter than --x and --by")
    points = [point for file in files for point in file.points]
    groups = curves_by(points, [key])
    if len(groups) > MOST_PANELS:
        raise InputError(
            f"{key} has over {MOST_PANELS} values; choose some with --where {key}=[...]"
        )
    panels = {}
    for group in groups:
        point = points[group.points[0]]
        if len(files) == 1:
            title = point_label(files[0], point, [key])
        else:
            title = settings(point, [key], points)
        panels[title] = [file.where({key: [point[key]]}) for file in files]
    return key, panels


def styled_curves(
    files: Sequence[StoredRuns], along: str | None, by: str | None, colours: Colours
) -> list[StyledCurve]:
    """Group the points that differ only in `along`. `by`, or the first other key, sets colours."""
    found: list[StyledCurve] = []
    every_key: dict[str, None] = {}
    for number, (file, name) in enumerate(zip(files, file_names(files), strict=True)):
        keys, shade = [by] if by in file.plan.model.keys else [], None
        if is_sampled(file):
            if by and len(files) == 1 and _needs_colour_bar(file, by):
                keys, shade = [], by
        elif along is None or has_numbers(file, along):
            keys = file.telling_keys(keys, ignored=[along])
        else:
            # Named choices may each come with their own values of other keys, on a single curve.
            keys = [key for key in file.telling_keys([along, *keys]) if key != along]
        every_key |= dict.fromkeys(keys)
        curves = curves_by(file.points, keys)
        check_curve_count(len(found) + len(curves), every_key)
        for curve, style in zip(curves, looks(curves, colours, name), strict=True):
            style["label"] = joined(name, point_label(file, file.points[curve.points[0]], keys))
            style["label"] = style["label"] or None
            found.append(StyledCurve(number, curve.points, style, shade))
    return found


def looks(curves: Sequence[Curve], colours: Colours, file_name: str = "") -> list[dict[str, Any]]:
    """The first of the curves' keys sets their colours, and the others their dashes and markers."""
    found, variations = [], dict[Any, int]()
    for curve in curves:
        values = tuple(curve.values.items())
        colour = colours.setdefault((file_name, values[:1]), len(colours))
        found.append(look(colour, variations.setdefault(values[1:], len(variations))))
    return found


def _needs_colour_bar(results: StoredRuns, name: str) -> bool:
    numbers = all(is_number(point[name]) for point in results.points)
    return numbers and value_count(results, name) > _MOST_NAMED_COLOURS
