"""Where languages and families are spoken."""

import math

import numpy as np
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from langcomp.errors import InputError
from langcomp.messages import note
from langcomp.plots.labels import add_title
from langcomp.plots.request import Request
from langcomp.plots.style import COLOURS, panels
from langcomp.plots.tables import columns_of, has_rows, require
from langcomp.results.results import Results

_NAMED = [colour for colour in COLOURS if colour != "#000000"]
_GOLDEN = (math.sqrt(5) - 1) / 2


def languages(results: Results, _: Request) -> Figure:
    return _map(results, "language", "Languages")


def families(results: Results, _: Request) -> Figure:
    return _map(results, "family", "Families")


def _ends(sites: np.ndarray) -> tuple[float, float]:
    """The stretch of the lattice that evenly spread sites stand for."""
    half = (sites[-1] - sites[0]) / (len(sites) - 1) / 2 if len(sites) > 1 else 0.5
    return sites[0] + 0.5 - half, sites[-1] + 0.5 + half


def _map(results: Results, layer: str, heading: str) -> Figure:
    require(results, "map")
    results = results.take(has_rows(results, "map"))
    run = int(results.numbers[0])
    if len(results) > 1:
        note(f"a map shows one run, here {results.plan.describe(run)}; --run picks another.")
    rows = results.table("map", run)
    if layer not in columns_of(results, "map") or not (rows[layer] >= 0).any():
        raise InputError(f"the map of run {run} has no {heading.lower()}")
    (xs, column), (ys, line) = (np.unique(rows[it], return_inverse=True) for it in "xy")
    if len(xs) * len(ys) > 100 * len(rows):
        raise InputError(f"the x and y of the map of run {run} are not the sites of a lattice")
    cells = np.full((len(ys), len(xs)), -1)
    cells[line, column] = np.nan_to_num(rows[layer], nan=-1)
    names, places, areas = np.unique(cells, return_inverse=True, return_counts=True)
    # No palette tells thousands apart, so the widest get colours and the rest get greys.
    palette = np.repeat(0.15 + 0.7 * (names * _GOLDEN % 1)[:, None], 3, axis=1)
    palette[names < 0] = 1
    widest = [k for k in np.argsort(-areas, kind="stable") if names[k] >= 0][: len(_NAMED)]
    handles = []
    for k, colour in zip(widest, _NAMED, strict=False):
        palette[k] = to_rgb(colour)
        handles.append(Patch(color=colour, label=f"{layer} {names[k]}"))
    if others := (names >= 0).sum() - len(widest):
        handles.append(Patch(color="0.5", label=f"{others:,} others, in greys"))
    if (names < 0).any():
        handles.append(Patch(facecolor="white", edgecolor="0.5", label="nobody"))
    figure, (axes,) = panels()
    figure.set_size_inches(6.6, 5.4)
    image = palette[places].reshape(*cells.shape, 3)
    axes.imshow(image, extent=(*_ends(xs), *_ends(ys)[::-1]), interpolation="none")
    axes.set(xlabel="$x$", ylabel="$y$")
    axes.legend(handles=handles, loc="upper left", bbox_to_anchor=(1, 1))
    add_title(axes, f"{heading} in run {run}", results.only(run), bars=False)
    return figure
