import json
import os
from pathlib import Path

import pytest
from PIL import Image

from helpers import exported, langcomp, write_config
from langcomp import __version__, plot
from langcomp.plots.kinds.sweep import sweep
from langcomp.plots.request import Request
from langcomp.real_data.sources import read_real_data
from langcomp.results.stored import read_results

OUTPUT = Path("runs/sweep.h5")
VIVIANE = {"L": 40, "variant": "[original, a, b]", "alpha": 3}
SCHULZE = {"model": "schulze", "p": [0.1, 0.5], "iterations": 5, "i": 2, "snapshots": [2]}
SCHULZE |= {"order": "shift_first"}


@pytest.mark.parametrize(
    ("kind", "parameters"),
    [
        ("fig2", SCHULZE | {"L": 12, "rho": [0.5, 1]}),
        ("fig3", SCHULZE | {"topology": "network", "N": [30, 90]}),
        ("fig5", VIVIANE),
        ("family-map", SCHULZE | {"L": 12, "rho": 0.5, "map_size": 20}),
    ],
)
def test_a_picture_holds_its_provenance(kind, parameters):
    """The manual's page draws the other kinds."""
    langcomp("run", write_config(seed=5, **parameters), "--workers", 1)
    langcomp("plot", kind, OUTPUT, "-o", "p.png")
    with Image.open("p.png") as picture:
        assert picture.info["Software"] == f"langcomp {__version__}"
        assert json.loads(picture.info["Description"])["seed"] == 5
        assert len(picture.getcolors(2**24)) > 100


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
