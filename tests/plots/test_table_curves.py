"""Curves from a model's own tables, and the words that say what was drawn."""

from pathlib import Path

import numpy as np
import pytest
from drawing import SCHULZE, legend_texts, stored

from helpers import langcomp
from langcomp import InputError, load, plot, run
from langcomp.plots.labels import without_formulas

DECLINE = """
import numpy as np
import langcomp

@langcomp.model(N=langcomp.Key(int, "people", 5000))
def decline(p, rng):
    years, a = np.arange(41), [0.9]
    for _ in years[1:]:
        a.append(rng.binomial(p.N, 0.96 * a[-1]) / p.N)
    both, twice = np.r_[a, 1 - np.array(a)], np.r_[years, years]
    names = ["A"] * 41 + ["B"] * 41
    return {
        "first": {"year": years, "share": a},
        "second": {"share": a, "year": years},
        "rising": {"share": np.sort(1 - np.array(a)) + years * 1e-9, "year": years},
        "long": {"language": names, "year": twice, "share": both},
        "tidy": {"year": twice, "language": names, "share": both},
        "numbered": {"year": twice, "language": twice * 0 + np.arange(82) // 41, "share": both},
        "loop": {"k": years, "field": abs(years - 20), "share": a},
        "events": {"time": rng.random(41).cumsum(), "share": a},
        "sparse": {"year": years, "share": np.where(years % 10 == 0, a, np.nan)},
    }
"""


@pytest.fixture
def decline(no_layout, told):
    Path("decline.py").write_text(DECLINE)
    results = run({"model": "decline.py", "replicates": 10}, "decline.h5", workers=1)
    return results, results.table("first")["share"].reshape(10, 41)


def lines(figure):
    return [np.array(line.get_data(), float) for line in figure.axes[0].lines]


@pytest.mark.parametrize("options", [{"x": "year", "y": "share"}, {}])
@pytest.mark.parametrize("table", ["first", "second"])
@pytest.mark.slow
def test_means_do_not_depend_on_the_order_of_columns(decline, table, options, told):
    results, shares = decline
    (line,) = lines(plot("sweep", results, table=table, **options))
    assert np.allclose(line, [range(41), shares.mean(axis=0)]) and "Warning" not in told()


def test_a_first_column_that_merely_rises_is_not_the_time(decline):
    (line,) = lines(plot("sweep", decline[0], table="rising", x="year"))
    assert line[0].tolist() == list(range(41))


def test_a_loop_follows_its_first_column(decline):
    results, shares = decline
    (line,) = lines(plot("sweep", results, table="loop", x="field", y="share"))
    assert np.allclose(line, [abs(np.arange(41) - 20), shares.mean(axis=0)])


@pytest.mark.parametrize("table", ["long", "tidy"])
@pytest.mark.slow
def test_each_language_of_a_tidy_table_has_its_curve(decline, table):
    results, shares = decline
    figure = plot("sweep", results, table=table)
    a, b = lines(figure)
    assert np.allclose(a[1], shares.mean(axis=0)) and np.allclose(b[1], 1 - a[1])
    assert legend_texts(figure.axes[0]) == ["language = A", "language = B"]
    a, b = lines(plot("series", results, table=table, run=3))
    assert np.allclose(a[1], shares[3]) and np.allclose(b[1], 1 - shares[3])


def test_rows_that_are_averaged_or_joined_get_a_warning(decline, told):
    plot("sweep", decline[0], table="numbered", y="share")
    assert "several rows for one year, and they are averaged" in told()
    plot("series", decline[0], table="numbered", y="share")
    assert told().count("joined in one curve") == 1
    assert "averaged" in langcomp("export", "decline.h5", "--table", "tidy", "--summary").err
    plot("sweep", decline[0], table="events")
    assert "share few values of time" in told()


def test_a_result_with_gaps_is_drawn_where_it_exists(decline):
    results, shares = decline
    line = lines(plot("sweep", results, table="sparse"))[0]
    assert np.allclose(line, [range(0, 41, 10), shares.mean(axis=0)[::10]])
    (line,) = lines(plot("series", results, table="sparse", run=2))
    assert np.allclose(line, [range(0, 41, 10), shares[2, ::10]])


def test_snapshots_of_a_histogram_have_a_curve_each(no_layout):
    results = stored(**SCHULZE, p=0.2, snapshots=[2, 4])
    figure = plot("sweep", results, table="snapshot_language_sizes")
    assert legend_texts(figure.axes[0]) == ["iteration = 2", "iteration = 4"]
    assert figure.axes[0].get_ylabel() == "count"


@pytest.mark.slow
def test_files_from_different_code_get_a_note(decline, told):
    run({"model": "decline.py"}, "same.h5", workers=1)
    plot("series", "decline.h5", "same.h5")
    assert "different versions" not in told()
    Path("decline.py").write_text(DECLINE.replace("0.96", "0.9"))
    run({"model": "decline.py"}, "edited.h5", workers=1)
    figure = plot("series", "decline.h5", "edited.h5", title=False)
    for said in told(), figure.get_supxlabel():
        assert "decline.h5 and edited.h5 were made with different versions of decline.py" in said


def words_of(figure):
    axes = figure.axes[0]
    texts = [axes.get_title("left"), *legend_texts(axes)]
    return [without_formulas(text).replace("\u00a0", " ") for text in texts]


@pytest.mark.parametrize("kind", ["sweep", "language-sizes", "distribution"])
@pytest.mark.slow
def test_keys_of_only_some_points_and_keys_that_go_together_are_stated(kind, no_layout, told):
    common = {"order": "shift_first", "iterations": 2, "p": [0.1, 0.2]}
    blocks = [common | {"L": 9}, common | {"topology": "network", "N": 70}]
    mixed = run({"model": "schulze", "parameters": blocks}, "mixed.h5", workers=1)
    caption, *legend = words_of(plot(kind, mixed))
    assert "L = 9" in caption and "N = 70" in caption and "null" not in "".join(legend)
    blocks = [common | {"L": 9, "F": 4}, common | {"L": 11, "F": 6}]
    paired = run({"model": "schulze", "parameters": blocks}, "paired.h5", workers=1)
    first = words_of(plot(kind, paired))[1]
    assert "L = 9" in first and "F = 4" in first


@pytest.mark.slow
def test_axes_take_a_users_names(told):
    results = stored(**SCHULZE | {"L": [8, 9]}, p=[0.1, 0.2])
    figure = plot("sweep", results, x="p", panels="L", xlabel=r"rate $\mu$", ylabel="Sprachen")
    panels = figure.axes[:2]
    assert [axes.get_xlabel() for axes in panels] == [r"rate $\mu$"] * 2
    assert [axes.get_ylabel() for axes in panels] == ["Sprachen", ""]
    langcomp("plot", "heatmap", "runs/sweep.h5", "--xlabel", "", "--ylabel", "side", "-o", "a.svg")
    assert "<!-- side -->" in Path("a.svg").read_text()
    with pytest.raises(InputError, match="panels show several"):
        plot("series", results, ylabel="share")
    with pytest.raises(InputError, match="no valid formula"):
        plot("sweep", results, xlabel=r"$\nosuch$")


def test_a_picture_for_an_article_does_not_speak_of_the_paper(no_layout):
    stored(L=100, alpha=1, i=1)
    for kind in "family-sizes", "language-sizes":
        figure = plot(kind, load("runs/sweep.h5"), title=False)
        assert "CC" in figure.get_supxlabel()
        assert "paper" not in figure.get_supxlabel() + "".join(legend_texts(figure.axes[0]))
