"""Make a drawn figure fit its size: wrap the texts, and keep the legends off the data."""

import contextlib
import itertools
import re
import warnings
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.text import Text
from matplotlib.transforms import Bbox, ScaledTranslation

from langcomp.errors import InputError
from langcomp.plots.style import PANEL_NAME, WARNING, legend_handles

_PLACES = (
    *("upper right", "upper left", "lower left", "lower right"),
    *("center right", "center left", "lower center", "upper center"),
)
_WORD = re.compile(r"(?:(?<!\\)\$[^$]*\$|[^ ])+")  # a formula is never broken
_CLEARANCE_INCHES = 0.04
_MOST_COLUMNS = 4
_MOST_WRAPPINGS = 4
_SMALLEST_AXES_INCHES = 0.5
_MARGIN_INCHES = 0.12


class TooSmallError(Exception):
    """The texts and legends leave no room for the panels."""


def arrange(figure: Figure, size: tuple[float, float] | None) -> None:
    """Wrap the texts, and find each legend a place where it covers no data.

    A legend that has no such place goes below its panel. If no size is given, the figure grows to
    make room for it.
    """
    if size:
        figure.set_size_inches(size)
    inside = [axes for axes in figure.axes if _has_inner_legend(axes)]
    for axes in inside:
        _legend(axes).set_in_layout(False)
    for text in figure.texts:
        _wrap(text, figure.bbox.width - 2 * _MARGIN_INCHES * figure.dpi)
    unwrapped = {text: text.get_text() for axes in figure.axes for text in _titles(axes)}
    for text in unwrapped:  # roughly at first, since a long heading would squeeze its panel
        _wrap(text, max(1.5, figure.get_figwidth() - 1) * figure.dpi)
    _lay_out(figure)
    for axes in figure.axes:
        _slant_crowded_ticks(axes)
    # Moving one legend out resizes the other axes, so all legends are checked again.
    while True:
        _wrap_labels(figure, unwrapped)
        crowded = [axes for axes in inside if not _find_room(axes)]
        if not crowded:
            break
        rows: dict[int, float] = {}
        for axes in crowded:
            inside.remove(axes)
            row = round(axes.bbox.y0)
            rows[row] = max(rows.get(row, 0), _move_below(axes))
        if not size:
            figure.set_figheight(figure.get_figheight() + sum(rows.values()))


def _wrap_labels(figure: Figure, unwrapped: dict[Text, str]) -> None:
    """Wrap axis labels and titles to their panels, until that leaves the layout as it is."""
    for _ in range(_MOST_WRAPPINGS):
        _lay_out(figure)
        changed = False
        for axes in figure.axes:
            width, height = axes.bbox.width / figure.dpi, axes.bbox.height / figure.dpi
            rooms = {axes.xaxis.label: max(width, 2.2), axes.yaxis.label: max(height, 1.8)}
            for text, inches in (rooms | dict.fromkeys(_titles(axes), max(width, 1.5))).items():
                before = text.get_text()
                text.set_text(unwrapped.setdefault(text, before))
                _wrap(text, inches * figure.dpi)
                changed |= text.get_text() != before
        if not changed:
            return
    _lay_out(figure)


def plotting_axes(figure: Figure) -> list[Axes]:
    """Return the panels that show data, without colour bars and blank panels."""
    return [axes for axes in figure.axes if axes.axison and axes.get_label() != "<colorbar>"]


def name_axes(figure: Figure, side: str, name: str | None) -> None:
    """Put a user's words on one side of all panels, which must show the same quantity there."""
    if name is None:
        return
    labels = [getattr(axes, f"{side}axis").label for axes in plotting_axes(figure)]
    labels = [label for label in labels if label.get_text()]
    if len({label.get_text() for label in labels}) > 1:
        raise InputError(
            f"--{side}label names one quantity, and this picture's panels show several; draw one "
            "of them, or use langcomp.plot in Python to set the label of each"
        )
    for label in labels:
        label.set_text(name)
        try:
            label.get_window_extent()
        except ValueError:
            raise InputError(
                f"--{side}label {name} is no valid formula; write \\$ for a dollar sign"
            ) from None


def remove_titles(figure: Figure) -> None:
    """Remove the titles, except those that warn or that tell the panels apart."""
    for axes in figure.axes:
        for text in _titles(axes):
            if text in axes.texts:
                text.remove()
            elif text.get_color() != WARNING and text.get_gid() != PANEL_NAME:
                text.set_text("")


def _legend(axes: Axes) -> Any:
    return axes.get_legend()


def _has_inner_legend(axes: Axes) -> bool:
    return bool(axes.get_legend()) and _legend(axes).get_bbox_to_anchor() is axes.bbox


def _titles(axes: Axes) -> list[Text]:
    """A panel's titles, and the headings that stand above them."""
    texts = [child for child in axes.get_children() if isinstance(child, Text)]
    titles = [text for text in texts if text not in axes.texts]
    return titles + [text for text in texts if getattr(text, "xycoords", None) in titles]


def _lay_out(figure: Figure) -> None:
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "constrained_layout not applied")
        with contextlib.suppress(UserWarning):
            if engine := figure.get_layout_engine():
                engine.execute(figure)
            sides = [min(axes.bbox.size) for axes in plotting_axes(figure)]
            if min(sides, default=np.inf) >= _SMALLEST_AXES_INCHES * figure.dpi:
                return
    raise TooSmallError


def _wrap(text: Text, width: float) -> None:
    """Break a text into lines of this many pixels. Matplotlib's wrapping fails on formulas."""

    def length() -> float:
        return text.get_window_extent().size[int(text.get_rotation() == 90)]

    if length() <= width:
        return
    lines: list[str] = []
    for paragraph in text.get_text().split("\n"):
        line, *words = _WORD.findall(paragraph) or [""]
        for word in words:
            text.set_text(f"{line} {word}")
            if length() > width:
                lines.append(line)
                line = word
            else:
                line = text.get_text()
        lines.append(line)
    text.set_text("\n".join(lines))


def _slant_crowded_ticks(axes: Axes) -> None:
    low, high = sorted(axes.get_xlim())
    # A log axis of about one decade labels its minor ticks too.
    every = sorted(axes.get_xticklabels(which="both"), key=Text.get_position)
    labels = [text for text in every if low <= text.get_position()[0] <= high]
    boxes = [label.get_window_extent().padded(1) for label in labels if label.get_text()]
    if any(a.overlaps(b) for a, b in itertools.pairwise(boxes)):
        for label in every:
            label.set(rotation=50, ha="right", rotation_mode="anchor")


def _find_room(axes: Axes) -> bool:
    """Leave the legend where it was put, or else in the first empty place."""
    legend = _legend(axes)
    for place in (None, *_PLACES):
        if place:
            legend.set_loc(place)
        box = legend.get_window_extent()
        if axes.bbox.count_contains(box.corners()) == 4 and not _covers_data(axes, box):
            return True
    return False


def _covers_data(axes: Axes, box: Bbox) -> bool:
    box = box.padded(_CLEARANCE_INCHES * axes.figure.dpi)
    dots, strokes = [], []
    areas = [patch.get_transform().transform_path(patch.get_path()) for patch in axes.patches]
    for line in axes.lines:
        path = line.get_transform().transform_path(line.get_path())
        dots.append(path.vertices)
        if line.get_linestyle() != "None":
            strokes.append(path)
    for group in axes.collections:
        if isinstance(group, PathCollection):
            dots.append(group.get_offset_transform().transform(group.get_offsets()))
        else:
            areas += map(group.get_transform().transform_path, group.get_paths())
    return (
        any(box.count_contains(np.asarray(points)) for points in dots)
        or any(path.intersects_bbox(box, filled=False) for path in strokes)
        or any(path.intersects_bbox(box, filled=len(path) > 2) for path in areas)
        or any(box.overlaps(text.get_window_extent()) for text in axes.texts)
    )


def _move_below(axes: Axes) -> float:
    """Put a legend below its panel, in as many columns as fit. Returns its height in inches."""
    figure: Any = axes.figure
    legend: Legend = _legend(axes)
    labels = {text.get_text() for text in legend.get_texts()}
    handles = [handle for handle in legend_handles(axes) if handle.get_label() in labels]
    if {handle.get_label() for handle in handles} == labels:
        for columns in range(min(len(handles), _MOST_COLUMNS), 0, -1):
            legend = axes.legend(handles=handles, fontsize=7, ncols=columns, columnspacing=1.5)
            if legend.get_window_extent().width <= axes.bbox.width:
                break
    for text in legend.get_texts():
        _wrap(text, max(axes.bbox.width - 0.4 * figure.dpi, figure.dpi))
    labelled = axes.xaxis.get_tightbbox() or axes.bbox
    drop = ScaledTranslation(0, (labelled.y0 - axes.bbox.y0) / figure.dpi, figure.dpi_scale_trans)
    legend.set_loc("upper center")
    legend.set_bbox_to_anchor((0.5, 0), axes.transAxes + drop)
    legend.set_in_layout(True)
    return legend.get_window_extent().height / figure.dpi
