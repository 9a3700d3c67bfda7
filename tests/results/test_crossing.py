"""`langcomp locate`: where a mean crosses a level, and whether its error is to be believed."""

import csv
import io
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import langcomp as api
from helpers import langcomp, write_config
from langcomp.results.crossing import _crossing
from langcomp.results.replicates import Replicates
from own_models import write_model
from plots.drawing import curves

KEYS = 'x=Key(float, ""), h=Key(float, "", 0), noise=Key(float, "", 0.01)'
BODY = """
scatter = rng.normal(0, p.noise)
return {
    "line": 1 - p.x + p.h + scatter,
    "wave": np.cos(9 * p.x) + scatter,
    "step": (p.x < 0.43) + scatter,
    "word": "text",
}
"""


@pytest.fixture(scope="module")
def toy(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("toy"))
        x, model = "{from: 0, to: 1, steps: 11}", write_model(BODY, KEYS)
        langcomp("run", write_config(model=model, replicates=8, x=x, h=[0, 0.25, 2]))
        return Path("runs/sweep.h5").absolute()


def located(toy, result, level, *options, code=0):
    outcome = langcomp(
        "locate", toy, "--x", "x", "--y", result, "--level", level, *options, code=code
    )
    return list(csv.DictReader(io.StringIO(outcome.out))), outcome.err


def test_each_curve_gets_a_row_and_one_that_never_crosses_is_empty(toy, no_layout, told):
    rows, said = located(toy, "line", 0.53, "-o", "crossings.png")
    assert [list(row) for row in rows] == [["h", "x", "x_se"]] * 3
    for row, right in zip(rows, (0.47, 0.72), strict=False):
        assert abs(float(row["x"]) - right) < 4 * float(row["x_se"]) < 0.03
    assert (rows[2]["x"], rows[2]["x_se"]) == ("", "")
    assert "at h = 2, the mean of line never crosses 0.53" in said and "coarse" not in said
    columns = api.locate(toy, "x", "line", 0.53)
    assert columns["x"][:2].tolist() == [float(row["x"]) for row in rows[:2]]
    assert np.isnan(columns["x_se"][2]) and Path("crossings.png").stat().st_size > 10_000
    (drawn,) = curves(api.plot("locate", toy, x="x", y="line", level=0.53).axes[0]).values()
    assert drawn == pytest.approx(np.array([columns[name][:2] for name in ("h", "x", "x_se")]))


@pytest.mark.parametrize(
    ("result", "level", "options", "warning"),
    [
        ("wave", 0, [], "crosses 0 several times"),
        ("step", 0.5, [], "the grid is too coarse"),
        ("line", 0.5, ["--where", "replicate=0"], "has one replicate"),
    ],
)
def test_a_doubtful_crossing_says_why(toy, result, level, options, warning):
    rows, said = located(toy, result, level, "--where", "h=0", *options)
    assert warning in said and 0.1 < float(rows[0]["x"]) < 0.55


@pytest.mark.parametrize(
    ("result", "level", "options", "cause"),
    [
        ("lien", 0, [], "did you mean line"),
        ("word", 0, [], "--y word"),
        ("line", "nan", [], "must be a number"),
        ("line", 0, ["--where", "x=0.5"], "several numbers for x"),
    ],
)
def test_bad_input_is_refused(toy, result, level, options, cause):
    rows, said = located(toy, result, level, *options, code=2)
    assert cause in said and not rows


@pytest.mark.parametrize("kind", ["normal", "two phases", "siblings"])
@pytest.mark.slow
def test_two_errors_hold_the_true_crossing_nineteen_times_in_twenty(kind):
    rng, places = np.random.default_rng(1), np.linspace(0, 1, 21)
    means = 1 / (1 + np.exp((places - 0.52) / 0.08))[:, None]
    misses = []
    for _ in range(250):
        if kind == "two phases":
            runs = 1.0 * (rng.random((21, 30)) < means)
        else:
            runs = means + rng.normal(0, 0.15, (1 if kind == "siblings" else 21, 30))
        place, error, _ = _crossing(places, Replicates(runs), 0.5)
        misses.append(abs(place - 0.52) / error)
    assert 0.9 <= np.mean(np.array(misses) < 2) <= 0.99
    assert 0.58 <= np.mean(np.array(misses) < 1) <= 0.8


@given(st.floats(0.01, 0.99), st.floats(0.1, 100), st.sampled_from([-1, 1]))
def test_a_straight_line_is_crossed_exactly(zero, slope, sign):
    places = np.linspace(0, 1, 7)
    runs = np.repeat(3 + sign * slope * (places - zero), 2).reshape(7, 2)
    assert _crossing(places, Replicates(runs), 3) == (
        pytest.approx(zero),
        pytest.approx(0, abs=1e-9),
        [],
    )


@pytest.mark.parametrize(
    ("means", "place", "doubt"),
    [
        ([0, 0, 0, 1, 2], 0, "lies on"),
        ([2, 1, 0, 0, 0], 2, "lies on"),
        ([0, 1, 2, 3, 4], 0, "lies on"),
        ([1, 0, 0, -1, -2], 1, "lies on"),
        ([0, 0, 0, 0, 0], np.nan, "stays at"),
    ],
)
def test_a_curve_that_lies_on_the_level_has_no_error_and_a_warning(means, place, doubt):
    runs = 0.1 + 0.2 + np.outer(means, np.linspace(0.9, 1.1, 5))
    found, error, doubts = _crossing(np.arange(5.0), Replicates(runs), 0.3)
    assert np.array_equal([found, error], [place, np.nan], equal_nan=True) and doubt in doubts[0]


def test_a_curve_that_passes_through_the_level_at_a_point_crosses_there():
    runs = np.outer([2, 1, 0, -1, -2], np.ones(5))
    assert _crossing(np.arange(5.0), Replicates(runs), 0) == (2, 0, [])


def test_the_colours_of_the_crossings_follow_by_as_in_a_sweep(told, no_layout):
    keys = 'x=Key(float, ""), a=Key(int, ""), b=Key(int, ""), c=Key(int, "")'
    parameters = {"x": [0, 99], "a": [1, 2, 3, 4], "b": [1, 2], "c": [1, 2, 3, 4, 5]}
    model = write_model('return {"y": p.x - p.a - p.b - p.c}', keys)
    results = api.run({"model": model, "parameters": parameters}, "eight.h5", workers=1)

    def looks(kind, **options):
        axes = api.plot(kind, results, x="x", y="y", by="b", **options).axes[0]
        lines = {curve.get_label(): curve.lines[0] for curve in axes.containers}
        return {name: (it.get_color(), it.get_marker(), it.get_ls()) for name, it in lines.items()}

    drawn = looks("locate", level=0)
    assert drawn == looks("sweep", where={"c": 1}) and len(set(drawn.values())) == 8
    assert len({colour for colour, *_ in drawn.values()}) == 2
