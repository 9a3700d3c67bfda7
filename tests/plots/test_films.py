"""Maps, and the films that are made of a run's frames."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageSequence

from helpers import langcomp
from langcomp import plot, run
from own_models import write_model
from plots.drawing import SCHULZE, legend_texts, stored

pytestmark = pytest.mark.usefixtures("no_layout")


def shown_frames(figure):
    image = figure.axes[0].images[0]
    return np.array([image.get_array().data.copy() for _ in figure.film.show_each()])


def film_of(kind, *options):
    langcomp("plot", kind, "runs/sweep.h5", "-o", "film.gif", *options)
    with Image.open("film.gif") as film:
        return [np.array(frame.convert("RGB")) for frame in ImageSequence.Iterator(film)]


@pytest.mark.parametrize(
    "parameters",
    [
        {"variant": "a", "L": 30, "alpha": 5},
        pytest.param(SCHULZE | {"rho": 0.8, "p": 0.1}, marks=pytest.mark.slow),
    ],
    ids=["viviane", "schulze"],
)
def test_a_language_keeps_its_colour_and_nobody_has_another(parameters):
    results = stored(replicates=1, map_size=30, frames=4, **parameters)
    numbers = results.table("frames")["language"]
    colours = shown_frames(plot("language-map", results)).reshape(-1, 3)
    pairs = np.unique(np.column_stack([numbers, colours]), axis=0)
    assert len(pairs) == len(set(numbers)) > 10 and numbers.min() < 0
    distinct = len(np.unique(pairs[:, 1:], axis=0))
    assert distinct > 0.7 * len(pairs) and (pairs[1:, 1:] != pairs[0, 1:]).any(axis=1).all()
    assert len(film_of("language-map")) == len(film_of("family-map")) == 4


def test_an_own_models_arrays_are_a_map_and_a_film():
    body = """
    frames = np.arange(3)[:, None, None] + np.zeros((3, 4, 5), int)
    return {"map": frames[-1], "frames": frames, "density": rng.random((2, 4, 5))}
    """
    results = stored(model=write_model(body), replicates=1, N=1)
    shown = shown_frames(plot("language-map", results))
    assert shown.shape == (3, 4, 5, 3) and len(np.unique(shown.reshape(-1, 3), axis=0)) == 3
    assert len(film_of("language-map", "--table", "density")) == 2


def test_a_film_needs_frames_and_a_map():
    stored(replicates=1, L=10, map_size=5)
    for kind, cause in {"language-map": "frames", "bits": "can be films"}.items():
        assert cause in langcomp("plot", kind, "runs/sweep.h5", "-o", "x.gif", code=2).err


def test_a_dry_run_counts_the_frames():
    config = "model: viviane\nreplicates: 10\nparameters: {L: 500, map_size: 500, frames: %d}"
    for frames, is_large in (0, False), (20, True):
        Path("c.yaml").write_text(config % frames)
        assert ("will take up to" in langcomp("run", "c.yaml", "--dry-run").err) == is_large


@pytest.mark.slow
def test_a_map_names_languages_as_the_rule_knows_them():
    Path("mine.py").write_text(
        "import langcomp\n@langcomp.extend('schulze')\ndef halves(p, rng, world):\n"
        "    world.language[world.grid[:4].ravel()] = 5\n"
        "    world.language[world.grid[4:].ravel()] = 255\n"
    )
    values = {"order": "shift_first", "L": 6, "p": 0, "iterations": 1, "map_size": 6}
    results = run({"model": "mine.py", "parameters": values}, "x.h5")
    assert results.table("map")["string"].tolist() == [5] * 24 + [255] * 12
    legend = plot("language-map", results).axes[0].get_legend()
    assert [text.get_text() for text in legend.get_texts()] == ["language 5", "language 255"]


def test_a_land_is_drawn_upright_in_its_proportions_with_sea_and_empty_land(told):
    Path("land.py").write_text(
        "import langcomp, numpy as np\n@langcomp.viviane_on()\ndef land(p, rng):\n"
        "    land = np.ones((20, 600), bool); land[:10, :300] = land[:, 500:560] = False\n"
        "    return land"
    )
    results = run({"model": "land.py", "parameters": {"map_size": 30, "alpha": 0}}, "land.h5")
    (axes,) = plot("language-map", results).axes
    legend = axes.get_legend()
    colours = {
        text.get_text(): patch.get_facecolor()[:3]
        for text, patch in zip(legend.get_texts(), legend.get_patches(), strict=True)
    }
    assert list(colours) == ["language 0", "sea", "empty land"] and len(set(colours.values())) == 3
    (image,) = axes.get_images()
    assert np.allclose(image.get_extent(), [0, 600, 20, 0], atol=0.5) and axes.get_aspect() == 1
    corners = image.get_array()[[0, -1, -1], [0, 0, -1]]
    assert np.allclose(corners, [colours[name] for name in ("sea", "language 0", "empty land")])


def test_frames_are_stored_compressed_and_a_long_film_states_its_memory(monkeypatch, told):
    results = stored(L=200, alpha=1.5, map_size=200, frames=20, replicates=1)
    assert Path("runs/sweep.h5").stat().st_size < results.table("frames", 0).nbytes / 10
    monkeypatch.setattr("langcomp.plots.canvas._MUCH_MEMORY", 5e6)
    plot("language-map", results).savefig("film.gif")
    assert "reading the table frames takes about" in told() and "a film of 20 frames" in told()


@pytest.mark.parametrize(("map_size", "is_sample"), [(10, True), (29, True), (30, False)])
def test_a_map_says_when_it_is_a_sample(map_size, is_sample):
    results = stored(variant="a", L=30, alpha=5, map_size=map_size, replicates=1)
    figure = plot("language-map", results)
    shown, languages = len(set(results.table("map")["language"])), results["languages"][0]
    footnote = f"{map_size} x {map_size} sites, and shows {shown} of the {languages} languages."
    assert figure.get_supxlabel().endswith(footnote) if is_sample else not figure.get_supxlabel()
    others = f"and {shown - 6} others" + "\nin the sample" * is_sample
    assert legend_texts(figure.axes[0])[-1] == others
