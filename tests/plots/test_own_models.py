"""The general kinds, for a model that is gone and whose results are as awkward as is allowed."""

import numpy as np
import pytest
from drawing import SCHULZE, curves, legend_texts, stored

from langcomp import InputError, load, plot, run

MODEL = """
import numpy as np
import langcomp

@langcomp.model(
    size=langcomp.Key(int, "languages", 5),
    place=langcomp.Key(str, "where", "a"),
)
def odd(p, rng):
    steps = np.arange(p.size)
    return langcomp.Result.from_sizes(
        rng.integers(1, 99, p.size),
        families=[p.size],
        debt=-p.size - rng.random(),
        luck=rng.random() if rng.random() < p.size / 8 else None,
        mood=str(rng.choice(["$up$", "down"])),
        history={"cost in $": -steps / 2, "step": 10 * steps},
        map={"y": steps // 2, "x": 7 + steps % 2, "language": steps},
    )
"""
PLACES = ["a, b", "$5^ or $6_"]


@pytest.fixture(scope="module")
def odd(tmp_path_factory):
    folder = tmp_path_factory.mktemp("odd")
    (model := folder / "odd.py").write_text(MODEL)
    parameters = {"size": [0, 4, 8], "place": PLACES}
    run(
        {"model": str(model), "replicates": 8, "parameters": parameters}, folder / "x.h5", workers=1
    )
    model.unlink()
    return load(folder / "x.h5")


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("sweep", {"x": "place", "y": "debt", "yscale": "log"}),
        ("heatmap", {"z": "debt_sd", "zscale": "log"}),
        ("distribution", {"x": "mood", "by": "place"}),
        ("family-sizes", {"where": {"size": 0}}),
        ("fig4", {"run": 0}),
        ("series", {}),
    ],
)
@pytest.mark.slow
def test_dollars_negative_numbers_and_empty_worlds_are_drawn(odd, kind, options, told):
    assert plot(kind, odd, **options).rendered("svg").startswith(b"<?xml")


def test_a_histogram_counts_each_points_own_runs(odd, no_layout):
    figure = plot("distribution", odd, x="debt", by="place", bins=30, title=False)
    assert [axes.get_title() for axes in figure.axes[:3]] == ["size = 0", "size = 4", "size = 8"]
    for size, axes in zip((0, 4, 8), figure.axes, strict=False):
        for place, bars in zip(PLACES, axes.patches, strict=True):
            counts, edges, _ = bars.get_data()
            expected = np.histogram(odd.select(size=size, place=place)["debt"], edges)[0]
            assert counts.tolist() == expected.tolist() and counts.sum() == 8 and len(counts) == 30


@pytest.mark.parametrize("scale", ["linear", "log"])
def test_no_run_falls_out_of_a_histogram(odd, scale, no_layout):
    for result in ("population", "languages", "debt"):
        (axes,) = plot("distribution", odd, x=result, xscale=scale, where={"place": "a, b"}).axes
        assert [bars.get_data().values.sum() for bars in axes.patches] == [8, 8, 8]


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("sweep", {"y": "luck"}),
        ("sweep", {"x": "luck", "y": "debt"}),
        ("heatmap", {"z": "luck"}),
        ("distribution", {"x": "luck"}),
    ],
)
def test_a_picture_says_how_many_runs_have_a_result(odd, kind, options, no_layout, told):
    figure, have = plot(kind, odd, title=False, **options), odd.summary()["luck_runs"]
    assert f"Only {have.sum()} of 48 runs have a value" in figure.get_supxlabel()
    texts = [text.get_text() for axes in figure.axes for text in axes.texts]
    texts += [bars.get_label() for axes in figure.axes for bars in axes.patches]
    assert 0 < have[2] < 8 and any(f"{have[2]}/8" in it or f"{have[2]} of 8" in it for it in texts)
    assert not plot(kind, odd, **dict.fromkeys(options, "debt")).get_supxlabel().count("Only")


def test_two_results_are_averaged_over_the_same_runs(odd, no_layout):
    (axes,) = plot("sweep", odd, x="luck", y="debt", where={"place": "a, b"}).axes
    ((x, y, _),) = curves(axes).values()
    for k, size in enumerate((4, 8)):
        runs = odd.select(size=size, place="a, b")
        lucky = ~np.isnan(runs["luck"])
        assert (x[k], y[k]) == pytest.approx(
            (runs["luck"][lucky].mean(), runs["debt"][lucky].mean())
        )


def test_a_users_series_and_map_are_read_by_their_columns(odd, no_layout, told):
    (axes,) = plot("series", odd, run=16).axes
    assert axes.lines[0].get_xydata().tolist() == [[0, 0], [10, -0.5], [20, -1], [30, -1.5]]
    (image,) = plot("language-map", odd, run=32).axes[0].images
    assert image.get_array().shape[:2] == (4, 2) and list(image.get_extent()) == [7, 9, 4, 0]


def test_series_show_replicates_together_and_say_how_they_were_thinned(no_layout, told):
    results = stored(**SCHULZE, p=0.3, replicates=3, record_every=[0, 1, 4])

    def lines(**options):
        return [
            line.get_xdata().tolist() for line in plot("series", results, **options).axes[0].lines
        ]

    thinned = plot("series", results, where={"record_every": 4})
    assert legend_texts(thinned.axes[0]) == ["run 6", "run 7", "run 8"]
    assert "every 4 iterations" in thinned.get_supxlabel()
    assert "Only 6 of 9 runs" in plot("series", results).get_supxlabel()
    assert lines() == [list(range(7)), [0, 4, 6]]
    assert [len(lines(replicates=count)) for count in (2, "all")] == [4, 6]
    assert len(lines(run=[3, 4, 8])) == 3 and len(lines(where={"replicate": [0, 2]})) == 4
    with pytest.raises(InputError, match="Set the key record_every"):
        lines(where={"record_every": 0})
