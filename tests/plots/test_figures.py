import json
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_rgb
from PIL import Image

from helpers import exported, langcomp, write_config
from langcomp import __version__, plot
from langcomp.plots.kinds.sweep import sweep
from langcomp.plots.request import Request
from langcomp.real_data.sources import read_real_data
from langcomp.results.stored import read_results
from plots.drawing import curves, legend_texts, stored

SLOW = pytest.mark.slow
OUTPUT = Path("runs/sweep.h5")
VIVIANE = {"L": 40, "variant": "[original, a, b]", "alpha": 3}
SCHULZE = {"model": "schulze", "p": [0.1, 0.5], "iterations": 5, "i": 2, "snapshots": [2]}
SCHULZE |= {"order": "shift_first"}


@pytest.mark.parametrize(
    ("kind", "parameters"),
    [
        pytest.param("fig2", SCHULZE | {"L": 12, "rho": [0.5, 1]}, marks=SLOW),
        pytest.param("fig3", SCHULZE | {"topology": "network", "N": [30, 90]}, marks=SLOW),
        pytest.param("fig5", VIVIANE, marks=SLOW),
        ("family-map", {"L": 12, "variant": "a", "alpha": 5, "map_size": 20}),
        pytest.param("family-map", SCHULZE | {"L": 12, "rho": 0.5, "map_size": 20}, marks=SLOW),
    ],
)
def test_a_saved_picture_holds_its_data_and_its_provenance(kind, parameters, told):
    """The manual's page draws the other kinds."""
    langcomp("run", write_config(seed=5, **parameters), "--workers", 1)
    langcomp("plot", kind, OUTPUT, "-o", "p.png")
    with Image.open("p.png") as picture:
        assert picture.info["Software"] == f"langcomp {__version__}"
        assert json.loads(picture.info["Description"])["seed"] == 5
        pixels = np.array(picture.convert("RGB")) / 255
    figure = plot(kind, OUTPUT)
    figure.rendered("png")  # which puts the panels in their final places
    spots = [spot for axes in figure.axes for spot in coloured_spots(axes)]
    assert len(spots) >= 4
    for axes, xy, colours in spots:
        across, up = (axes.transData + figure.transFigure.inverted()).transform(xy)
        pixel = pixels[int((1 - up) * len(pixels)), int(across * pixels.shape[1])]
        assert np.abs(pixel - colours).max(axis=1).min() < 0.05, (axes.get_title("left"), xy)


def coloured_spots(axes):
    """Each site of a map and each point of the last curve, with the colours that may be there."""
    for image in axes.images:
        for (y, x), _ in np.ndenumerate(image.get_array()[..., 0]):
            yield axes, (x + 0.5, y + 0.5), [image.get_array()[y, x].data]
    for curve in axes.containers[-1:]:
        line = curve.lines[0]
        on_top = [line, *(other for other in axes.lines if other.get_color() in ("0.2", "black"))]
        for xy in line.get_xydata()[np.isfinite(line.get_xydata()).all(axis=1)]:
            yield axes, xy, [to_rgb(other.get_color()) for other in on_top]


def test_fig6_sets_pairs_of_languages_beside_pairs_of_sites(no_layout):
    results = stored(L=60, alpha=1, replicates=3, record_languages=True)
    figure = plot("fig6", results)
    drawn = curves(figure.axes[0])
    for label, table, bins in (
        ("pairs of sites", "hamming", "distance"),
        ("pairs of languages", "language_hamming", "distance_from"),
    ):
        rows = pd.DataFrame(results.table(table)).groupby(bins)
        expected = [rows["distance"].mean(), rows["mean"].mean(), rows["mean"].sem()]
        np.testing.assert_allclose(drawn[label], expected, atol=1e-12)
    assert "real data are for pairs of languages" in figure.get_supxlabel()
    assert legend_texts(figure.axes[0])[-1].startswith("real: WALS")


def test_fig6_says_what_it_cannot_compare(no_layout, told):
    results = stored(L=[20, 30])
    assert "needs a single value of L" in plot("fig6", results).get_supxlabel()
    assert "set record_languages" in plot("fig6", results, where={"L": 20}).get_supxlabel()


def on_a_land():
    """Its key is called like a column of the table language_hamming."""
    Path("land.py").write_text(
        "import langcomp, numpy as np\n"
        "@langcomp.viviane_on(distance_from=langcomp.Key(int, '', 1))\n"
        "def land(p, rng):\n    return np.tri(40, 60, 20, dtype=bool)"
    )
    return stored(model="land.py", alpha=3, map_size=60, record_languages=True, replicates=1)


def test_fig6_on_a_land_is_in_sites_and_says_why_it_has_no_real_curve(no_layout, told):
    figure = plot("fig6", on_a_land())
    assert 30 < curves(figure.axes[0])["pairs of languages"][0].max() < 73
    for text in figure.get_supxlabel(), told():
        assert "real curve is left out, since the size of a site in km is not known" in text


def test_a_map_fills_a_journals_column_and_its_sea_is_light(told):
    (axes,) = plot("language-map", on_a_land(), size=(3.4, 3)).axes
    assert axes.bbox.width > 0.7 * axes.figure.bbox.width and legend_texts(axes) == ["sea"]
    assert axes.get_legend().get_window_extent().y1 < axes.xaxis.label.get_window_extent().y0
    assert axes.images[0].get_array()[0, -1].min() > 0.8


def test_fig6_falls_back_to_the_lattices_of_fig4():
    assert "langcomp config fig6" in langcomp("plot", "fig6", code=2).err
    langcomp("run", write_config("fig4", L=20), "--workers", 1)
    assert "draws the runs of runs/fig4.h5" in langcomp("plot", "fig6").err
    assert Path("runs/fig6.png").exists()
    langcomp("run", write_config("fig6", L=21), "--workers", 1)
    assert json.loads(plot("fig6").provenance)["parameters"]["L"] == [21]


@pytest.mark.parametrize(("name", "start"), [("a.pdf", b"%PDF"), ("b/c.SVG", b"<?xml")])
def test_fig1_needs_no_runs_and_follows_the_file_name(name, start):
    langcomp("plot", "fig1", "-o", name, "--label", "$5 \\ $")
    content = Path(name).read_bytes()
    assert content.startswith(start) and b"ASJP v20" in content and __version__.encode() in content


def test_fig1_takes_a_users_tables():
    Path("mine.csv").write_text("name;speakers\na;1.500\n")
    Path("kin.csv").write_text("family;languages\na;1\n")
    langcomp("plot", "fig1", "--speakers", "mine.csv", "--families", "kin.csv", "-o", "p.svg")
    text = Path("p.svg").read_text()
    assert "mine.csv" in text and "kin.csv" in text and "ASJP" not in text


def test_a_sweep_plots_the_means_and_pools_nothing():
    langcomp("run", write_config(L=[30, 20], alpha=[1, 3], m=[9, 63]))
    request = Request(read_real_data(), {"x": "L", "y": "population", "by": "m"})
    (axes,) = sweep(read_results(OUTPUT), request).axes
    assert len(axes.containers) == 4
    curve, rows = axes.containers[0], exported(OUTPUT, "--where", "alpha=1", "--where", "m=9")
    a, b, c, d = (int(row["population"]) for row in rows)
    assert curve.get_label() == r"$m$ = 9, $\alpha$ = 1"
    assert curve.lines[0].get_xydata().tolist() == [[20, (c + d) / 2], [30, (a + b) / 2]]
    assert sorted(curve.lines[2][0].get_segments()[0][:, 1]) == pytest.approx(sorted([c, d]))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["fig2"], "fig2 needs a model with the key topology"),
        (["fig4", "-o", "a.jpg"], "must end in .png, .pdf or .svg"),
        (["fig4"], "30 curves"),
        (["fig5"], "no table family_sizes"),
        (["language-map"], "map_size"),
        (["sweep", "--y", "famlies"], "did you mean families"),
        (["sweep", "--y", "families"], "has a value for families"),
        (["fig1"], "takes no runs"),
    ],
)
def test_what_cannot_be_drawn_is_refused(arguments, cause):
    langcomp("run", write_config(variant="original", L=list(range(1, 31))))
    assert cause in langcomp("plot", *arguments, OUTPUT, code=2).err
    assert os.listdir("runs") == ["sweep.h5"]  # noqa: PTH208
