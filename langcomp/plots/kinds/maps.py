"""Where languages and families are spoken: at the end of a run, or as a film of its frames."""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import Normalize, hsv_to_rgb, to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.transforms import ScaledTranslation

from langcomp.config.names import known
from langcomp.errors import InputError
from langcomp.messages import note
from langcomp.models.maps import HOLE, SEA, UNSETTLED
from langcomp.plots.canvas import Film, note_memory
from langcomp.plots.labels import add_title
from langcomp.plots.request import Request, columns_of, has_rows, require
from langcomp.plots.style import COLOURS, panels
from langcomp.report import counted
from langcomp.results.stored import StoredRuns

_UNINHABITED = {
    SEA: ("sea", "#CFE2F0"),
    UNSETTLED: ("empty land", "#F4EFE1"),
    HOLE: ("hole", "#1A1A1A"),
}
_MOST_NAMED, _MOST_NAMED_IF_NARROW = 6, 3  # languages or families in the legend
_NARROW_INCHES = 5  # in a narrower picture, a legend beside the map would take the map's room
_COPIES = 3  # of a table's size, while its rows are sorted into frames
_FIRST = [to_rgb(colour) for colour in COLOURS if colour != "#000000"]
_MIXED = 211  # a prime, and with the other colours few enough for a GIF
_GOLDEN = (math.sqrt(5) - 1) / 2


class Maps(NamedTuple):
    cells: np.ndarray  # [frame, y, x]
    xs: np.ndarray
    ys: np.ndarray
    times: list[str]


def languages(results: StoredRuns, request: Request) -> Figure:
    return _map(results, request, "language", "Languages")


def families(results: StoredRuns, request: Request) -> Figure:
    return _map(results, request, "family", "Families")


def _map(results: StoredRuns, request: Request, layer: str, heading: str) -> Figure:
    run, last, film = _choose_run(results, request)
    number = int(run.numbers[0])
    if layer == "family" and not request.table and layer not in columns_of(run, last):
        raise InputError(f"the map of run {number} has no families; --table NAME draws an array")
    maps = _read(run, last, layer)
    if layer == "family" and not (maps.cells >= 0).any():
        raise InputError(f"the map of run {number} has no families")
    figure, (axes,) = panels()
    frames = _read(run, film, layer) if has_rows(run, film).any() else maps
    extent = *_ends(maps.xs), *_ends(maps.ys)[::-1]
    proportion = (extent[2] - extent[3]) / (extent[1] - extent[0])
    figure.set_size_inches(6.6, 5.4 - 4.2 * (1 - np.clip(proportion, 0.4, 1)))
    values = np.append(maps.cells, frames.cells)
    values = values[np.isfinite(values)]
    shown: dict[str, Any] = {"extent": extent, "interpolation": "none"}
    is_shaded = (values != np.rint(values)).any()
    if is_shaded:  # such as the share of a language
        shown |= {"norm": Normalize(values.min(), values.max()), "cmap": "viridis"}
        image = axes.imshow(maps.cells[-1], **shown)
        figure.colorbar(image, label=last)
        palette = colormaps["viridis"](np.linspace(0, 1, _MIXED))[:, :3]
    else:
        image, palette = axes.imshow(_coloured(maps.cells[-1]), **shown), _palette()
        widest = _widest_first(maps.cells[-1])
        is_sample = _is_sample(run, last, maps)
        if is_sample:
            request.remark(_on_the_sample(run, maps, len(widest), heading.lower()))
        is_narrow = request.size is not None and request.size[0] < _NARROW_INCHES
        handles = _named_patches(widest, _names(run, last, layer), is_narrow, is_sample)
        _add_legend(axes, handles + _uninhabited_patches(frames.cells), is_narrow)
    axes.set(xlabel="$x$", ylabel="$y$")
    add_title(axes, f"{heading} in run {number}", run, bars=False)
    box = {"facecolor": "white", "edgecolor": "none", "pad": 2}
    clock = axes.text(0.02, 0.02, "", transform=axes.transAxes, bbox=box, visible=False)

    def show_each() -> Iterator[None]:
        if len(frames.cells) < 2:
            require(run, "frames")
        try:
            for cells, time in zip(frames.cells, frames.times, strict=True):
                image.set_data(cells if is_shaded else _coloured(cells))
                clock.set(text=time, visible=True)
                yield
        finally:
            image.set_data(maps.cells[-1] if is_shaded else _coloured(maps.cells[-1]))
            clock.set_visible(False)

    figure.film = Film(show_each, len(frames.cells), [image, *axes.spines.values(), clock], palette)
    return figure


def _choose_run(results: StoredRuns, request: Request) -> tuple[StoredRuns, str, str]:
    """Return the run to draw, and the tables that hold its last map and its film."""
    if request.table:
        last = film = known("--table", request.table, results.table_names)
    else:
        last, film = "map", "frames"
        if not has_rows(results, last).any() and has_rows(results, film).any():
            last = film
    require(results, last)
    results = results.take(has_rows(results, last))
    if has_rows(results, film).any():
        results = results.take(has_rows(results, film))
    number = int(results.numbers[0])
    if len(results) > 1:
        note(f"a map shows one run, here {results.plan.describe(number)}; --run picks another.")
    return results.only(number), last, film


def _is_sample(run: StoredRuns, table: str, maps: Maps) -> bool:
    """Whether `map_size` has left out rows or columns of the lattice."""
    skips = any(lines[-1] >= len(lines) for lines in (maps.xs, maps.ys))
    return skips and table in ("map", "frames") and "map_size" in run.plan.model.keys


def _on_the_sample(run: StoredRuns, maps: Maps, shown: int, items: str) -> str:
    sentence = f"The map is a sample of {len(maps.ys):,} x {len(maps.xs):,} sites"
    if items in run.numeric_results and run[items][0] >= shown:
        sentence += f", and shows {shown:,} of the {int(run[items][0]):,} {items}"
    return f"{sentence}."


def _read(run: StoredRuns, table: str, layer: str) -> Maps:
    """Read a table with a row for each site, or an array that a model returned."""
    note_memory(f"reading the table {table}", _COPIES * run.ragged(table).nbytes)
    rows, names = run.table(table, int(run.numbers[0])), columns_of(run, table)
    frame = rows["frame"] if "frame" in names else np.zeros(len(rows), int)
    numbers, first, frame = np.unique(frame, return_index=True, return_inverse=True)
    times = [f"frame {number:,}" for number in numbers.tolist()]
    if "value0" in names and "index" in names:
        cells = np.column_stack([rows[name] for name in names if name.startswith("value")]).astype(
            float
        )
        cells = cells[:, : np.flatnonzero(~np.isnan(cells).all(axis=0)).max(initial=0) + 1]
        cells = cells.reshape(len(times), -1, cells.shape[1])
        return Maps(cells, np.arange(cells.shape[2]), np.arange(cells.shape[1]), times)
    if not {"x", "y", layer} <= set(names):
        raise InputError(f"the table {table} is no map: an array, or the columns x, y and {layer}")
    (xs, column), (ys, line) = (np.unique(rows[side], return_inverse=True) for side in "xy")
    if len(times) * len(xs) * len(ys) > 100 * len(rows):
        raise InputError(f"the x and y of the table {table} are not the sites of a lattice")
    cells = np.full((len(times), len(ys), len(xs)), np.nan)
    cells[frame, line, column] = rows[layer]
    for clock, form in ("iteration", "iteration {:,}"), ("settled", "{:,} settled"):
        if clock in names:
            times = [form.format(time) for time in rows[clock][first].tolist()]
    return Maps(cells, xs, ys, times)


def _ends(sites: np.ndarray) -> tuple[float, float]:
    """The part of the lattice that evenly spread sites stand for."""
    half = (sites[-1] - sites[0]) / (len(sites) - 1) / 2 if len(sites) > 1 else 0.5
    return sites[0] + 0.5 - half, sites[-1] + 0.5 + half


def _palette() -> np.ndarray:
    """The colours of the first few numbers, of all others in turn, and of uninhabited sites."""
    turn = np.arange(_MIXED)
    hue, depth, light = turn * _GOLDEN % 1, turn * math.sqrt(2) % 1, turn * math.sqrt(3) % 1
    mixed = hsv_to_rgb(np.column_stack([hue, 0.35 + 0.55 * depth, 0.55 + 0.43 * light]))
    return np.vstack([_FIRST, mixed, [to_rgb(colour) for _, colour in _UNINHABITED.values()]])


def _coloured(cells: np.ndarray) -> np.ndarray:
    """A colour depends on the number alone, and so stays the same from frame to frame."""
    numbers = np.where(np.isfinite(cells), cells, HOLE)
    is_special = (numbers >= SEA) & (numbers < len(_FIRST))
    return _palette()[np.where(is_special, numbers, len(_FIRST) + numbers % _MIXED).astype(int)]


def _names(run: StoredRuns, table: str, layer: str) -> Callable[[int], str]:
    """Name languages as a rule knows them, if the map has their words, and else by number."""
    column = "string" if layer == "language" else "founder"
    if not {layer, column} <= set(columns_of(run, table)):
        return lambda number: f"{layer} {number}"
    rows = run.table(table, int(run.numbers[0]))
    words = dict(zip(rows[layer].tolist(), rows[column].tolist(), strict=True))
    return lambda number: f"{'language' if layer == 'language' else 'founder'} {words[number]}"


def _widest_first(cells: np.ndarray) -> list[int]:
    """The numbers of the languages or families on a map."""
    numbers, areas = np.unique(cells[np.isfinite(cells)], return_counts=True)
    ordered = numbers[np.argsort(-areas, kind="stable")]
    return [int(number) for number in ordered if number not in _UNINHABITED]


def _named_patches(
    widest: list[int], name: Callable[[int], str], is_narrow: bool, is_sample: bool
) -> list[Patch]:
    if is_narrow and len(widest) > _MOST_NAMED_IF_NARROW:
        return []
    patches = [
        Patch(color=tuple(_coloured(np.array(number))), label=name(number))
        for number in widest[:_MOST_NAMED]
    ]
    others = len(widest) - len(patches)
    if others:
        label = f"and {counted(others, 'other')}" + ("\nin the sample" if is_sample else "")
        patches.append(Patch(color="none", label=label))
    return patches


def _uninhabited_patches(frames: np.ndarray) -> list[Patch]:
    numbers = np.nan_to_num(frames, nan=HOLE)
    return [
        Patch(facecolor=colour, edgecolor="0.5", label=label)
        for number, (label, colour) in _UNINHABITED.items()
        if (numbers == number).any()
    ]


def _add_legend(axes: Axes, handles: list[Patch], is_narrow: bool) -> None:
    if not is_narrow:
        axes.legend(handles=handles, loc="upper left", bbox_to_anchor=(1, 1))
    elif handles:
        below_the_label = ScaledTranslation(0, -0.42, axes.figure.dpi_scale_trans)
        axes.legend(
            handles=handles,
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            bbox_transform=axes.transAxes + below_the_label,
            ncols=3,
            fontsize=7,
            columnspacing=1,
            handlelength=1,
            borderpad=0,
        )
