"""Axes that hold whatever a sweep has: zero on a log scale, null among numbers, and words."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.colors import LogNorm, Normalize, SymLogNorm
from matplotlib.container import ErrorbarContainer
from matplotlib.transforms import Bbox

from langcomp.errors import InputError
from langcomp.messages import warn
from langcomp.plots.labels import short_texts, symbol
from langcomp.results.curves import is_number

_NULL_GAP = 0.15  # of the range of the numbers


def natural_scale(values: Iterable[float]) -> str:
    """Choose log if the values span decades and would crowd at the low end of a linear one."""
    numbers = np.array(list(values), float)
    positive = numbers[numbers > 0]
    if (numbers < 0).any():
        return "linear"
    wide = len(positive) and 30 * positive.min() <= positive.max()
    # This median is the lower of two middle values, so that it also works for only two values.
    crowded = wide and 4 * np.quantile(positive, 0.5, method="lower") < positive.max()
    return "log" if crowded else "linear"


def colour_scale(values: np.ndarray, scale: str | None = None) -> Normalize:
    sizes = np.abs(values[values != 0])
    if (scale or natural_scale(values)) == "linear":
        return Normalize()
    if (values > 0).all():
        return LogNorm()
    return SymLogNorm(10 ** np.floor(np.log10(sizes.min() if len(sizes) else 1)), linscale=0.4)


def drawn_values(axes: Axes, side: str) -> np.ndarray:
    """Where the points of all panels are along the x or the y axis, without error bars."""
    points: list[Any] = []
    for panel in getattr(axes, f"get_shared_{side}_axes")().get_siblings(axes):
        bars = [curve for curve in panel.containers if isinstance(curve, ErrorbarContainer)]
        caps = [cap for curve in bars for cap in curve.lines[1]]
        lines = [line for line in panel.lines if line.get_transform() is panel.transData]
        points += [line.get_xydata() for line in lines if line not in caps]
        points += [
            dots.get_offsets() for dots in panel.collections if isinstance(dots, PathCollection)
        ]
    values = np.vstack([np.empty((0, 2)), *map(np.asarray, points)])[:, "xy".index(side)]
    return values[np.isfinite(values)]


def set_scale(axes: Axes, side: str, scale: str | None, values: np.ndarray | None = None) -> None:
    """A log axis that must show zero, or negative values, is linear around zero."""
    if scale is None or getattr(axes, f"get_{side}scale")().removeprefix("sym") == scale:
        return
    values = drawn_values(axes, side) if values is None else values
    sizes, apply = np.abs(values[values != 0]), getattr(axes, f"set_{side}scale")
    if scale == "log" and (values <= 0).any():
        low, high = (sizes.min(), sizes.max()) if len(sizes) else (1, 1)
        first = 10.0 ** math.floor(math.log10(low))
        gap = max(0.4, math.log10(high / first) / 8)
        apply("symlog", linthresh=first, linscale=gap, subs=range(2, 10))
    else:
        apply(scale)
    axes.autoscale(axis=side)  # type: ignore[arg-type]
    if side == "y":
        limit_log_heights(axes)


def limit_log_heights(axes: Axes) -> None:
    """An error bar that reaches down to zero runs off a log axis instead of stretching it."""
    values = drawn_values(axes, "y")
    if axes.containers and axes.get_yscale() == "log" and len(values := values[values > 0]):
        limits = Bbox.union(
            [panel.dataLim for panel in axes.get_shared_y_axes().get_siblings(axes)]
        )
        low, high = max(limits.y0, values.min() / 3), limits.y1
        margin = max(1.1, (high / low) ** 0.06)
        axes.set_ylim(low / margin, high * margin)


class ParameterAxis:
    """The places of a key's values on an axis.

    Strings are spaced evenly. Among numbers, null is placed a little beyond the largest.
    """

    def __init__(self, name: str, values: Iterable[Any], scale: str | None = None) -> None:
        self.name, self.values = name, list(dict.fromkeys(values))
        self.numbers = sorted(value for value in self.values if is_number(value))
        self.numeric = bool(self.numbers)
        if scale == "log" and not self.numeric:
            raise InputError(f"{name} is not a number here, so it has no log scale")
        if scale and not self.numeric:
            warn(f"the scale {scale} is not used, since {name} is not a number here.")
        self.scale = scale or natural_scale(self.numbers)
        if not self.numeric:
            self.places = {value: float(k) for k, value in enumerate(self.values)}
            return
        self.places = {number: float(number) for number in self.numbers}
        if None in self.values:
            low, high = self.numbers[0], self.numbers[-1]
            if self.scale == "log" and high > 0:
                ratio = high / min(abs(number) for number in self.numbers if number)
                self.places[None] = high * max(2, ratio**_NULL_GAP)
            else:
                self.places[None] = high + _NULL_GAP * (high - low or abs(high) or 1)

    def apply(self, axes: Axes, side: str) -> None:
        """Set the axis's scale, label and ticks, once the data is drawn."""
        axis = getattr(axes, f"{side}axis")
        axis.set_label_text(symbol(self.name))
        if not self.numeric:
            strings = short_texts(self.values)
            axis.set_ticks(list(self.places.values()), list(strings.values()))
            axes.set(**{f"{side}lim": (-0.5, len(strings) - 0.5)})
            return
        set_scale(axes, side, self.scale, np.array(list(self.places.values())))
        if self.scale == "linear" and all(type(number) is int for number in self.numbers):
            axis.get_major_locator().set_params(integer=True, min_n_ticks=1)
        if None in self.places:
            low, high = min(axis.get_view_interval()), self.numbers[-1]
            ticks = [tick for tick in axis.get_majorticklocs() if low <= tick <= high]
            minor = [tick for tick in axis.get_minorticklocs() if low <= tick <= high]
            ticks = ticks if len(ticks) > 1 else sorted({self.numbers[0], high})
            axis.set_ticks([*ticks, self.places[None]], [*(f"{t:,.10g}" for t in ticks), "null"])
            axis.set_ticks(minor, [""] * len(minor), minor=True)
