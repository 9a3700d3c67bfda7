import itertools

import numpy as np
import pytest
from drawing import curves, legend_texts, stored
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.backends.backend_agg import FigureCanvasAgg

from langcomp.plots.api import plot
from langcomp.plots.labels import short_texts
from langcomp.plots.layout import arrange
from langcomp.plots.style import finish, panels
from langcomp.results.statistics import PAPER_BIN_SLOPE


def test_legends_are_short_yet_tell_values_apart():
    results = stored(L=10, alpha="{from: 0.01, to: 0.1, steps: 3, scale: log}")
    names = legend_texts(plot("bits", results).axes[0])
    assert names == [rf"$\alpha$ = {value}" for value in (0.01, 0.0316, 0.1)]
    assert [*short_texts([0.5927, 1 / 3, None, 2000]).values()] == [
        "0.5927",
        "0.333",
        "null",
        "2,000",
    ]
    assert [*short_texts([0.1, 0.1000012345]).values()] == ["0.1", "0.100001"]


@given(st.lists(st.floats(0, 1e6) | st.floats(0.1, 0.1000001), min_size=1, unique=True))
def test_short_values_are_distinct_and_near(values):
    texts = [*short_texts(values).values()]
    assert len(set(texts)) == len(values)
    assert [*map(float, texts)] == pytest.approx(values, rel=0.006)


def test_zero_has_a_place_on_a_log_axis():
    (axes,) = plot("sweep", stored(L=20, alpha=[0, 0.001, 0.01, 0.1, 1])).axes
    ((x, *_),) = curves(axes).values()
    places = axes.transData.transform(np.c_[x, np.ones(5)])[:, 0]
    assert x[0] == 0 and axes.bbox.x0 < places[0] < places[1] - 20
    assert np.diff(places[1:]) == pytest.approx(places[2] - places[1])


@pytest.mark.parametrize("scale", ["linear", "log"])
@pytest.mark.slow
def test_null_stands_beyond_a_joined_curve(scale):
    results = stored(L=20, alpha=1, M_max="[300, null, 2, 30]")
    (axes,) = plot("sweep", results, xscale=scale).axes
    joined, apart = (curve.lines[0] for curve in axes.containers)
    assert list(joined.get_xdata()) == [2, 30, 300] and joined.get_linestyle() == "-"
    assert axes.get_xscale() == scale and axes.get_xticklabels()[-1].get_text() == "null"
    assert 300 < apart.get_xdata()[0] == axes.get_xticks()[-1] < axes.get_xlim()[1]
    assert apart.get_ydata()[0] == results["languages"][2:4].mean()


def test_error_bars_stand_side_by_side_on_an_axis_of_words():
    (axes,) = plot("sweep", stored(L=20, variant="[a, b]", bits=[4, 8, 16]), x="variant").axes
    places = np.array([x for x, *_ in curves(axes).values()])
    assert places.round().tolist() == [[0, 1]] * 3
    assert min(abs(a - b) for a, b in itertools.combinations(places.flat, 2)) > 0.1


def ink_under_legend(figure, axes):
    canvas, legend = FigureCanvasAgg(figure), axes.get_legend()
    canvas.draw()
    box = legend.get_window_extent()
    assert figure.bbox.count_contains(box.padded(-1).corners()) == 4
    figure.set_layout_engine("none")
    legend.set_visible(False)
    canvas.draw()
    x0, y0, x1, y1 = box.extents.astype(int)
    return (np.asarray(canvas.buffer_rgba())[::-1][y0:y1, x0:x1] < 255).sum()


@pytest.mark.parametrize(
    ("kind", "size"), [("fig6", None), ("fig6", "3.4x3.4"), ("family-sizes", None)]
)
@pytest.mark.slow
def test_a_legend_covers_nothing(kind, size):
    figure = plot(kind, stored(L=40, alpha=[0.1, 3]), size=size)
    assert ink_under_legend(figure, figure.axes[0]) == 0


@pytest.mark.parametrize("heights", [[0, 1], [0, 1] * 40])
def test_a_legend_leaves_the_place_asked_for_if_data_is_there(heights):
    figure, (axes,) = panels()
    axes.plot(heights, label="a line")
    finish(axes, "x", "y", loc="lower left")
    arrange(figure, None)
    assert ink_under_legend(figure, axes) == 0


@pytest.mark.slow
def test_the_guide_runs_through_the_simulated_middle_range():
    (axes,) = plot("family-sizes", stored(variant="a", L=100, alpha=3, M_max=40, bits=16, i=3)).axes
    sizes, heights, _ = curves(axes)["simulation"]
    middle = (sizes >= 4) & (sizes <= 255)
    x, y = axes.lines[-1].get_data()
    assert middle.sum() > 2 and list(x) == [sizes[middle][0], 2 * sizes[middle][-1] - 1]
    assert np.log(y[1] / y[0]) / np.log(x[1] / x[0]) == pytest.approx(PAPER_BIN_SLOPE)
    guide = y[0] * (sizes[middle] / x[0]) ** PAPER_BIN_SLOPE
    assert np.log(heights[middle] / guide).mean() == pytest.approx(0)


@pytest.mark.slow
def test_no_guide_is_drawn_where_nothing_is_simulated():
    (axes,) = plot("family-sizes", stored(L=10, alpha=0)).axes
    assert not any("slope" in text for text in legend_texts(axes))


@pytest.mark.slow
def test_tick_labels_slant_only_where_they_would_collide():
    results = stored(L=5, alpha="{from: 1e-5, to: 1e-3, steps: 8, scale: log}", m=[5, 9])
    for width, slanted in ((3, True), (12, False)):
        labels = plot("heatmap", results, size=(width, 3)).axes[0].get_xticklabels()
        assert {label.get_rotation() > 0 for label in labels} == {slanted}
