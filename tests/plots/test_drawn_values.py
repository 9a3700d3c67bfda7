"""Every kind of picture shows the numbers that `export` prints, and not those of other runs."""

import contextlib
import csv
import io
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from matplotlib.patches import StepPatch

from helpers import REPOSITORY, exported, langcomp, write_config
from langcomp import plot
from langcomp.plots import KINDS

SCHULZE = {"model": "schulze", "order": "shift_first", "q": 0.5, "iterations": 40, "i": 2}
VIVIANE = {"variant": "a", "L": 150, "bits": 12, "i": 2}
SWEEPS = {
    "lattice": SCHULZE | {"L": [8, 12], "p": [0.01, 0.03, 0.06, 0.1, 0.3], "replicates": 6},
    "network": SCHULZE | {"topology": "network", "N": 300, "p": [0.02, 0.3], "replicates": 3},
    "world": VIVIANE | {"alpha": 1, "record_growth": True, "map_size": 12, "replicates": 4},
    "worlds": VIVIANE | {"L": 20, "alpha": [0.3, 0.5, 1, 2, 4, 8], "replicates": 16},
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Each sweep is run with two seeds, and the second gives the wrong data."""
    with contextlib.chdir(made := tmp_path_factory.mktemp("drawn")):
        for name, parameters in SWEEPS.items():
            for seed in 1, 2:
                config = write_config(f"{name}{seed}", seed=seed, **parameters)
                langcomp("run", config, "--workers", 1)
    return made / "runs"


def columns(path, names, *options):
    rows = exported(path, *options)
    return [np.array([float(row[name] or "nan") for row in rows]) for name in names.split()]


def is_same(drawn, printed):
    drawn = np.asarray(drawn, float)
    return drawn.shape == np.shape(printed) and np.allclose(drawn, printed, 1e-9, 1e-12, True)


def has_line(axes, x, y):
    for line in axes.lines:
        points = np.array(line.get_data(), float)
        if is_same(points[:, ~np.isnan(points[1])], [x, y]):
            return len(x) > 1
    return False


def has_curve(axes, x, y, error):
    """The markers lie at x and y, and the bars reach one error above and below."""
    for curve in axes.containers:
        bars = [bar for bar in curve.lines[2][-1].get_segments() if len(bar)] if curve[2] else []
        ends = [[x, y - error], [x, y + error]]
        if is_same(bars, np.transpose(ends, (2, 0, 1))):
            return has_line(axes, x, y)
    return False


def has_means(axes, path, table, x, y, *options):
    names = f"{x} {y}_mean {y}_se"
    x, y, error = columns(path, names, "--summary", "--table", table, *options)
    shown = y > 0 if axes.get_yscale() == "log" else slice(None)
    return has_curve(axes, x[shown], y[shown], error[shown])


def has_shares(axes, path, *options):
    x, y = columns(path, "size_from count_mean", "--summary", "--table", "family_sizes", *options)
    return has_line(axes, x[y > 0], y[y > 0] / y.sum())


def sweep(figure, path):
    names = "p largest_fraction_mean largest_fraction_se"
    return all(
        has_curve(figure.axes[0], *columns(path, names, "--summary", "--where", f"L={L}"))
        for L in (8, 12)
    )


def table(figure, path):
    names = "iteration languages_mean"
    options = "--summary", "--table", "time_series", "--where", "p=0.1", "--where", "L=8"
    return has_line(figure.axes[0], *columns(path, names, *options))


def locate(figure, path):
    printed = langcomp("locate", path, "--x", "p", "--y", "largest_fraction", "--level", 0.5).out
    return has_curve(figure.axes[0], *np.loadtxt(io.StringIO(printed), delimiter=",", skiprows=1).T)


def slope(figure, path):
    options = "--x", "alpha", "--y", "languages"
    (row,) = csv.DictReader(io.StringIO(langcomp("slope", path, *options).out))
    x, y, error = columns(path, "alpha languages_mean languages_se", "--summary")
    heights = np.exp(float(row["intercept"])) * x[[0, -1]] ** float(row["slope"])
    ends = figure.axes[0].lines[-1].get_xydata()
    return has_curve(figure.axes[0], x, y, error) and np.allclose(ends.T, [x[[0, -1]], heights])


def survival(figure, path):
    """No run is censored before the end, so the curve is the share of runs that cross later."""
    (times,) = columns(path, "crossing_time", "--where", "p=0.1", "--where", "L=8")
    steps = np.unique([0, *np.nan_to_num(times, nan=SCHULZE["iterations"])])
    return has_line(figure.axes[0], steps, [1 - (times <= step).mean() for step in steps])


def heatmap(figure, path):
    (means,) = columns(path, "languages_mean", "--summary")
    return is_same(figure.axes[0].collections[0].get_array(), means.reshape(2, 5))


def distribution(figure, path):
    (steps,) = (patch for patch in figure.axes[0].patches if isinstance(patch, StepPatch))
    counts, edges, _ = steps.get_data()
    (values,) = columns(path, "languages", "--where", "alpha=2")
    return is_same(counts, np.histogram(values, edges)[0])


def series(figure, path, runs=range(6), panel=0):
    options = "iteration largest_fraction", "--table", "time_series", "--run"
    return all(has_line(figure.axes[panel], *columns(path, *options, run)) for run in runs)


def language_sizes(figure, path):
    return has_means(figure.axes[0], path, "language_sizes", "size_from", "count")


def family_sizes(figure, path):
    return has_shares(figure.axes[0], path)


def comparison(figure, path):
    families = has_means(figure.axes[1], path, "family_sizes", "size_from", "count")
    return families and language_sizes(figure, path)


def bits(figure, path):
    return has_means(figure.axes[0], path, "bit_counts", "set_bits", "count")


def growth(figure, path):
    return has_means(figure.axes[0], path, "growth", "settled", "languages")


def fig3(figure, path):
    _, _, languages, families = figure.axes
    frequent = "--where", "p=0.3"
    return (
        series(figure, path, [0], panel=0)
        and series(figure, path, [3], panel=1)
        and has_means(languages, path, "language_sizes", "size_from", "count", *frequent)
        and has_shares(families, path, *frequent)
    )


def fig6(figure, path):
    return has_means(figure.axes[0], path, "hamming", "distance", "mean")


def fit(figure, path):
    """The bar is the printed interval, and the closest run is among the curves."""
    printed = langcomp("fit", path, "--region", "Australia", "-o", "fitted").out
    (row,) = csv.DictReader(io.StringIO(printed))
    places = [SWEEPS["worlds"]["alpha"].index(float(row[end])) for end in ("low", "median", "high")]
    bar = next(line for line in figure.axes[1].lines if line.get_label() == "median, 90%")
    distances, counts = columns(path, "language_distance languages", "--region", "Australia")
    closest = np.argmin(distances + abs(np.log2(counts / 105)))
    x, y = columns(path, "size_from count", "--table", "language_sizes", "--run", closest)
    return is_same(bar.get_xdata(), places) and has_line(figure.axes[0], x[y > 0], y[y > 0])


def a_map(layer):
    def check(figure, path):
        """Each number has one colour, which the legend gives for the widest."""
        (numbers,) = columns(path, layer, "--table", "map", "--run", 0)
        colours = list(map(tuple, figure.axes[0].images[0].get_array().reshape(-1, 3).tolist()))
        legend = figure.axes[0].get_legend()
        widest = min(Counter(numbers).items(), key=lambda pair: (-pair[1], pair[0]))[0]
        return (
            len(set(zip(numbers, colours, strict=True))) == len(set(numbers)) > 2
            and legend.get_texts()[0].get_text() == f"{layer} {widest:.0f}"
            and legend.get_patches()[0].get_facecolor()[:3] == colours[list(numbers).index(widest)]
        )

    return check


SHARE = {"x": "p", "y": "largest_fraction"}
CASES = [
    ("sweep", "lattice", SHARE, sweep),
    ("sweep", "lattice", {"table": "time_series", "y": "languages"}, table),
    ("locate", "lattice", SHARE | {"level": 0.5}, locate),
    ("slope", "worlds", {"x": "alpha", "y": "languages"}, slope),
    ("survival", "lattice", {"where": {"p": 0.1, "L": 8}}, survival),
    ("heatmap", "lattice", {"x": "p", "y": "L", "z": "languages"}, heatmap),
    ("series", "lattice", {"run": range(6)}, series),
    ("distribution", "worlds", {"x": "languages", "where": {"alpha": 2}}, distribution),
    ("fit", "worlds", {"region": "Australia"}, fit),
    ("comparison", "world", {}, comparison),
    ("language-sizes", "world", {}, language_sizes),
    ("family-sizes", "world", {}, family_sizes),
    ("bits", "world", {}, bits),
    ("growth", "world", {}, growth),
    ("language-map", "world", {"run": 0}, a_map("language")),
    ("family-map", "world", {"run": 0}, a_map("family")),
    ("fig2", "lattice", {}, sweep),
    ("fig3", "network", {}, fig3),
    ("fig4", "world", {}, language_sizes),
    ("fig5", "world", {}, family_sizes),
    ("fig6", "world", {}, fig6),
]


@pytest.mark.parametrize(("kind", "name", "options", "shows"), CASES, ids=[it[0] for it in CASES])
def test_a_picture_shows_the_exported_values(kind, name, options, shows, folder, no_layout, told):
    figure = plot(kind, folder / f"{name}1.h5", **options)
    assert shows(figure, folder / f"{name}1.h5")
    assert not shows(figure, folder / f"{name}2.h5")


def test_fig1_shows_the_bundled_tables(no_layout, told):
    def shows_the_world(figure):
        data = Path(REPOSITORY, "langcomp/real_data/data")
        languages, families = (
            np.genfromtxt(data / f"{name}_sizes.csv", delimiter=",", names=True, dtype=None)
            for name in ("language", "family")
        )
        x, y = (
            languages[name][languages["languages"] > 0] for name in ("speakers_from", "languages")
        )
        sizes = np.sort(np.repeat(families["languages"], families["families"]))[::-1]
        ranks = np.arange(len(sizes)) + 1
        return has_line(figure.axes[0], x, y), has_line(figure.axes[1], ranks, sizes)

    assert shows_the_world(plot("fig1")) == (True, True)
    assert shows_the_world(plot("fig1", region="Africa")) == (False, False)


def test_no_kind_is_left_out():
    assert {case[0] for case in CASES} | {"fig1"} == set(KINDS)
