import json
import re
import shutil
import warnings
from pathlib import Path

import h5py
import matplotlib
import numpy as np
import pytest
from drawing import SCHULZE, curves, legend_texts, stored
from PIL import Image

from helpers import finish, langcomp, spawn
from langcomp import InputError, __version__, load, run
from langcomp.plots.api import plot

SAMPLED = """model: viviane
samples: 40
parameters: {L: 12, alpha: {from: 0.01, to: 10, scale: log}, m: {from: 2, to: 500}, i: [1, 2]}
"""


@pytest.fixture(scope="module")
def grid(tmp_path_factory):
    parameters = {"L": [10, 20], "m": [5, 9], "origin": ["centre", "corner"]}
    path = tmp_path_factory.mktemp("grid") / "grid.h5"
    return run({"model": "viviane", "replicates": 3, "parameters": parameters}, path, workers=1)


@pytest.mark.slow
def test_one_model_is_drawn_against_the_other():
    files = stored("a", L=20, alpha=[1, 2]), stored("b", **SCHULZE, p=[0.2, 0.5])
    (axes,) = plot("language-sizes", *files, where={"alpha": np.float64(2)}).axes
    assert legend_texts(axes)[:3] == ["viviane", "schulze, $p$ = 0.2", "schulze, $p$ = 0.5"]
    alone = curves(plot("language-sizes", files[1], where="p=0.5").axes[0])["simulation"]
    np.testing.assert_array_equal(curves(axes)["schulze, $p$ = 0.5"], alone)
    langcomp("plot", "sweep", "runs/a.h5", "runs/b.h5", "--x", "L")
    with Image.open("runs/a-b-sweep.png") as picture:
        files = json.loads(picture.info["Description"])["files"]
    assert [file["model"] for file in files] == ["viviane", "schulze"]
    refusal = langcomp("plot", "sweep", "runs/a.h5", "runs/b.h5", "--x", "p", code=2)
    assert "both models have L" in refusal.err


@pytest.mark.slow
def test_files_of_one_model_go_by_their_names():
    first, second = stored("a", L=[10, 20]), stored("_b", L=[10, 30], seed=2)
    found = curves(plot("sweep", first, "runs/_b.h5", y="population").axes[0])
    assert list(found) == ["a", "./_b"]
    assert found["./_b"][1].tolist() == second["population"].reshape(2, 2).mean(axis=1).tolist()
    assert len(set(legend_texts(plot("bits", first, first).axes[0]))) == 4


@pytest.mark.parametrize("scale", [None, "log"])
@pytest.mark.slow
def test_a_heat_maps_cells_hold_the_means(scale):
    results = stored(L=20, alpha=[3, 0, 1], M_max="[null, 5]")
    axes, _ = plot("heatmap", results, xscale=scale).axes
    cells = axes.collections[0].get_array()
    expected = [
        [results.select(M_max=cap, alpha=alpha)["languages"].mean() for alpha in (0, 1, 3)]
        for cap in (5, None)
    ]
    assert cells.tolist() == expected
    edges = axes.collections[0].get_coordinates()[0, :, 0]
    ticks = {tick.get_text(): tick.get_position()[0] for tick in axes.get_xticklabels()}
    assert np.searchsorted(edges, [ticks[text] for text in "013"]).tolist() == [1, 2, 3]


@pytest.mark.slow
def test_a_sampled_sweep_is_drawn_as_dots():
    Path("drawn.yaml").write_text(SAMPLED)
    langcomp("run", "drawn.yaml", "--workers", 1)
    results = load("runs/drawn.h5")
    (dots,) = plot("sweep", results, x="alpha", by="m").axes[0].collections
    assert dots.get_offsets().tolist() == np.c_[results["alpha"], results["languages"]].tolist()
    assert dots.get_array().tolist() == results["m"].tolist()
    assert legend_texts(plot("sweep", results, by="i").axes[0]) == ["$i$ = 1", "$i$ = 2"]
    (dots,) = plot("heatmap", results, x="alpha", y="m", z="families").axes[0].collections
    for (alpha, m), value in zip(dots.get_offsets(), dots.get_array(), strict=True):
        there = (results["alpha"] == alpha) & (results["m"] == m)
        assert value == results["families"][there].mean()


def test_scales_size_and_titles(told):
    results = stored(L=30, alpha=1)
    options = {"xscale": "linear", "yscale": "linear", "size": (4, 3), "title": False}
    figure = plot("language-sizes", results, label="draft", region="Africa", **options)
    (axes,) = figure.axes
    assert (axes.get_xscale(), axes.get_yscale()) == ("linear", "linear")
    assert not axes.get_title("left") and not axes.texts and figure.get_suptitle() == "draft"
    assert "Africa" in legend_texts(axes)[-1]
    langcomp("plot", "bits", results.path, "--size", "4x3", "--no-title", "--yscale", "log")
    with Image.open("runs/sweep-bits.png") as picture:
        assert picture.size == (800, 600)


@pytest.mark.parametrize(
    ("kind", "options", "warning"),
    [
        ("language-sizes", {"families": "t.csv"}, "--families t.csv is not used.*family-sizes"),
        ("language-sizes", {"speakers": "t.csv"}, None),
        ("family-sizes", {"speakers": "t.csv", "families": "t.csv"}, "--speakers t.csv is not"),
        ("family-sizes", {"speakers": "t.csv", "region": "Africa"}, "--speakers t.csv is not"),
        ("language-sizes", {"speakers": "t.csv", "region": "Africa"}, "--region.*takes its place"),
        ("sweep", {"speakers": "t.csv"}, "--speakers t.csv is not used.*--y language_distance"),
        ("sweep", {"y": "family_distance", "families": "t.csv"}, None),
        ("sweep", {"x": "language_distance", "region": "Africa"}, None),
        ("fig6", {"region": "Africa"}, "--region Africa is not used"),
        ("fit", {"families": "t.csv"}, "--families t.csv is not used.*--to families or --to both"),
        ("fit", {"families": "t.csv", "to": "both"}, None),
        ("sweep", {"by": "alpha"}, "--by alpha is not used.*--by L or m or origin"),
        ("sweep", {"x": "origin", "xscale": "linear"}, "linear is not used"),
    ],
)
@pytest.mark.slow
def test_an_unused_option_gets_a_warning(kind, options, warning, grid, told, no_layout):
    Path("t.csv").write_text("name,speakers,languages\na,100,3\nb,7,1\nc,20,9\n")
    columns = {"speakers": "speakers", "families": "languages"}
    plot(kind, grid, **options, **{f"{it}_column": columns[it] for it in columns if it in options})
    unused = [line for line in told().splitlines() if "is not used" in line and "Warning" in line]
    assert [bool(re.match(f"Warning: .*{warning}", line)) for line in unused] == [True] * bool(
        warning
    )


def test_an_option_given_twice_gets_a_warning(grid):
    twice = langcomp("export", grid.path, "--table", "bit_counts", "--table=hamming")
    assert "Warning: --table takes one value" in twice.err and "last, hamming," in twice.err
    assert twice.out == langcomp("export", grid.path, "--table", "hamming").out
    assert not langcomp("export", grid.path, "--run", 1, "--run", 2, "--summary", "--summary").err


@pytest.mark.parametrize(
    ("kind", "axis"), [("sweep", "y"), ("heatmap", "z"), ("distribution", "x")]
)
def test_a_distance_names_its_data(kind, axis, grid, no_layout, told):
    options = {axis: "family_distance", "region": "Africa", "where": {"L": 10}, "title": False}
    labels = [it.get_xlabel() + it.get_ylabel() for it in plot(kind, grid, **options).axes]
    assert any("from Glottolog 5.1, Africa" in label for label in labels)


@pytest.mark.slow
def test_a_picture_that_is_too_small_names_a_size_that_fits(grid):
    with pytest.raises(InputError, match="does not fit in 2x2") as refusal:
        plot("fig4", grid, size="2x2", run=0)
    plot("fig4", grid, size=re.search(r"--size (\S+) fits", str(refusal.value))[1], run=0)


@pytest.mark.slow
def test_the_credit_keeps_clear_of_the_edges_of_a_narrow_picture(grid):
    plot("fig4", grid, run=0, size="3.4x3").savefig("p.png")
    with Image.open("p.png") as picture:
        foot = np.asarray(picture.convert("L"))[-70:]
    assert foot.min() < 128 and foot[:, :15].min() == foot[:, -15:].min() == 255


@pytest.mark.slow
def test_a_chinese_file_name_gives_at_most_one_plain_warning(grid, told, caplog):
    Path("语言人口.csv").write_text("name,speakers\na,100\nb,7\n")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", DeprecationWarning)  # between libraries; users see none
        figure = plot(
            "sweep", grid, y="language_distance", speakers="语言人口.csv", label="草稿 \U0001d49c"
        )
        figure.savefig("p.png")
        figure.savefig("p.pdf")
    assert told().count("Warning") <= 1
    assert not [record for record in caplog.records if record.levelname == "WARNING"]


@pytest.mark.slow
def test_a_figure_keeps_its_style_to_itself():
    with matplotlib.rc_context({"pdf.fonttype": 3, "font.size": 30}):
        figure = plot("fig1")
        figure.savefig("mine.pdf")
        assert matplotlib.rcParams["font.size"] == 30
    content = Path("mine.pdf").read_bytes()
    assert b"Type3" not in content and f"langcomp {__version__}".encode() in content
    assert figure._repr_png_().startswith(b"\x89PNG")


@pytest.mark.slow
def test_a_missing_backend_does_not_matter():
    finish(spawn("plot", "fig1", env={"MPLBACKEND": "the_backend_of_another_environment"}))
    assert Path("runs/fig1.png").exists()


def test_a_picture_says_that_it_mixes_versions():
    results = stored(L=10)
    assert not plot("bits", results).get_suptitle()
    shutil.copy(results.path, "mixed.h5")
    with h5py.File("mixed.h5", "r+") as file:
        file["provenance/version"][0] = b"0.9.0"
    with pytest.warns(UserWarning, match="versions"):
        notice = plot("bits", "mixed.h5", title=False).get_suptitle()
    assert notice == f"MIXED VERSIONS: runs of langcomp 0.9.0 and {__version__}"


@pytest.mark.parametrize(
    ("kind", "files", "options", "cause"),
    [
        ("swep", 1, {}, "did you mean sweep"),
        ("sweep", 0, {}, "name the result file"),
        ("fig4", 2, {}, "these kinds compare several: sweep, survival"),
        ("bits", 1, {"x": "L"}, "it is for sweep, locate, slope"),
        ("sweep", 1, {"to": "both"}, "it is for fit"),
        ("language-map", 1, {"xscale": "log"}, "takes no --xscale"),
        ("sweep", 1, {"xscal": "log"}, "did you mean xscale"),
        ("sweep", 1, {"yscale": "cubic"}, "choose from linear, log"),
        ("sweep", 1, {"x": "origin", "xscale": "log"}, "no log scale"),
        ("sweep", 1, {"size": "800x600"}, "2 to 40 inches"),
        ("sweep", 1, {"size": 5}, "a width and a height"),
        ("distribution", 1, {"bins": 0}, "from 1 to 1,000"),
        ("distribution", 1, {"x": "languages_sd"}, "use --x languages"),
        ("distribution", 1, {"x": "L"}, "L is a key"),
        ("sweep", 1, {"y": "languages_sd", "where": {"replicate": 0}}, "needs two replicates"),
        ("series", 1, {"replicates": "some"}, "`all`, or a whole number"),
        ("series", 1, {}, "no table time_series"),
        ("growth", 1, {}, "Set the key record_growth"),
        ("growth", 1, {"fit_range": "9:3"}, "a smaller and a larger area"),
        ("sweep", 1, {"where": {"L": 11}}, "the nearest is 10"),
        ("sweep", 1, {"where": {"p": 1}}, "unknown parameter"),
        ("heatmap", 1, {}, "choose one with --where"),
        ("heatmap", 1, {"y": "families"}, "--z families sets the colour"),
        ("heatmap", 1, {"where": {"L": 10, "m": 5}}, "needs two parameters"),
    ],
)
def test_bad_options_are_refused(kind, files, options, cause, grid):
    with pytest.raises(InputError, match=cause):
        plot(kind, *[grid] * files, **options)
