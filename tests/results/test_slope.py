"""`langcomp slope`: exact laws, its error's coverage, and what it says when it cannot fit."""

import contextlib
import csv
import io
import runpy
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import langcomp as api
from helpers import REPOSITORY, langcomp, write_config
from langcomp.results.line import Axis, fit_line
from langcomp.results.replicates import Replicates
from own_models import write_model
from plots.drawing import legend_texts

TOYS = runpy.run_path(str(REPOSITORY / "benchmarks/lifetimes.py"))

KEYS = 'L=Key(int, ""), z=Key(float, "", 1), kind=Key(str, "", "a")'
BODY = """
factor = rng.lognormal(0, 0.1)
time = rng.exponential(p.L ** (3 * p.z))
return {
    "people": p.L**2,
    "power": 3 * p.L**p.z * factor,
    "growth": np.exp(0.1 * p.z * p.L) * factor,
    "exact": 3 * p.L**p.z,
    "shifted": (p.L - 3) * factor,
    "t": time if time < 30 else None,
    "t_censored_at": 30,
    "word": "text",
}
"""


@pytest.fixture(scope="module")
def toy(tmp_path_factory):
    with contextlib.chdir(tmp_path_factory.mktemp("toy")):
        z, model = [0.2, 0.4, 0.6, 1, 2], write_model(BODY, KEYS)
        config = write_config(model=model, replicates=30, L=[2, 4, 8, 16], z=z)
        langcomp("run", config, "--workers", 1)
        return Path("runs/sweep.h5").absolute()


def fitted(path, x, y, *options, code=0):
    outcome = langcomp("slope", path, "--x", x, "--y", y, *options, code=code)
    return list(csv.DictReader(io.StringIO(outcome.out))), outcome.err


@pytest.mark.parametrize(
    ("x", "y", "xscale", "per_z"),
    [("L", "power", "log", 1), ("people", "power", "log", 0.5), ("L", "growth", "linear", 0.1)],
)
def test_each_curve_gets_its_weighted_line(toy, x, y, xscale, per_z, told):
    rows, said = fitted(toy, x, y, "--xscale", xscale)
    assert list(rows[0]) == ["z", "slope", "slope_se", "intercept", "chi_squared", "points"]
    assert len(rows) == 5 and not said
    for row in rows:
        slope, error, z = (float(row[name]) for name in ("slope", "slope_se", "z"))
        assert abs(slope - per_z * z) < 4 * error and row["points"] == "4"
        summary = api.load(toy).select(z=z).summary()
        across = summary["L" if x == "L" else "people_mean"]
        across = np.log(across) if xscale == "log" else across
        up, weights = np.log(summary[f"{y}_mean"]), summary[f"{y}_mean"] / summary[f"{y}_se"]
        line, covariance = np.polyfit(across, up, 1, w=weights, cov="unscaled")
        assert [slope, float(row["intercept"])] == pytest.approx(line)
        assert error == pytest.approx(covariance[0, 0] ** 0.5, rel=0.35)
        residuals = (up - np.polyval(line, across)) * weights
        assert float(row["chi_squared"]) == pytest.approx(residuals @ residuals, rel=1e-3)
    columns = api.slope(toy, x, y, xscale=xscale)
    assert all(columns[name].tolist() == [float(row[name]) for row in rows] for name in rows[0])


@pytest.mark.parametrize("y", ["power_sd", "power_se", "t_lifetime", "t_median", "t_lifetime_se"])
def test_any_statistic_has_a_slope(toy, y):
    (row,), _ = fitted(toy, "L", y, "--where", "z=0.4")
    assert abs(float(row["slope"]) - (1.2 if y[0] == "t" else 0.4)) < 3 * float(row["slope_se"]) < 1


@pytest.mark.parametrize(
    ("y", "options", "nulls", "cause"),
    [
        ("growth", ["z=2"], [], "bends away from a straight line"),
        ("shifted", ["z=2"], [], "leaves out L = 2, where the mean of shifted is 0 or less"),
        ("t_lifetime", ["z=2"], None, "L = 16, where every run ended before the event"),
        ("t_lifetime", ["z=1"], None, "so few events|every run ended"),
        ("exact", ["z=2"], ["chi_squared"], "equal weights and no chi_squared"),
        ("power", ["z=2", "replicate=0"], ["slope_se", "chi_squared"], "need two replicates"),
        ("power", ["z=2", "L=[2, 4]"], ["chi_squared"], ""),
        ("power", ["z=2", "L=4"], ["slope", "slope_se", "intercept", "chi_squared"], "two values"),
    ],
)
def test_what_cannot_be_had_is_null_with_its_cause(toy, y, options, nulls, cause, no_layout):
    where = [word for option in options for word in ("--where", option)]
    (row,), said = fitted(toy, "L", y, *where, "-o", "law.svg")
    assert any(part in said for part in cause.split("|")) and Path("law.svg").exists()
    assert nulls is None or [name for name in row if not row[name]] == nulls


def test_one_size_gives_each_curve_a_null_row(toy):
    for x in ("L", "people"):
        rows, said = fitted(toy, x, "power", "--where", "L=4")
        assert [row["slope"] for row in rows] == [""] * 5 and f"two values of {x}" in said


@pytest.mark.parametrize(
    ("x", "y", "cause"),
    [
        ("peple", "power", "did you mean people"),
        ("kind", "power", "not a number"),
        ("L", "word", "is a string"),
        ("L", "z", "z is a key"),
        ("L", "power_lifetime", "power is not one, so choose from t"),
    ],
)
def test_bad_input_is_refused(toy, x, y, cause):
    rows, said = fitted(toy, x, y, code=2)
    assert cause in said and not rows
    with pytest.raises(api.InputError, match="xscale cubic is unknown"):
        api.slope(toy, "L", "power", xscale="cubic")


def test_the_picture_names_each_slope(toy, no_layout):
    columns = api.slope(toy, "people", "power")
    axes = api.plot("slope", toy, x="people", y="power").axes[0]
    assert (axes.get_xscale(), axes.get_yscale()) == ("log", "log")
    for text, slope, error in zip(
        legend_texts(axes), columns["slope"], columns["slope_se"], strict=True
    ):
        shown = [float(number) for number in text.partition("slope ")[2].split(" ± ")]
        assert shown == pytest.approx([slope, error], abs=error / 10)


def test_a_key_that_changes_with_each_size_splits_no_curve(told):
    blocks = [{"L": L, "kind": f"for {L}", "z": [1, 2]} for L in (2, 4, 8)]
    config = {"model": write_model(BODY, KEYS), "replicates": 2, "parameters": blocks}
    results = api.run(config, "blocks.h5", workers=1)
    assert api.slope(results, "people", "exact")["slope"] == pytest.approx([0.5, 1])
    assert "each L has its own kind" in told()


def test_a_result_follows_the_key_that_sets_it_at_each_point(told):
    keys = (
        'shape=Key(str, ""), L=Key(int, "", only={"shape": "square"}), '
        'N=Key(int, "", only={"shape": "ring"})'
    )
    body = 'return {"people": p.N or p.L**2, "y": p.N or p.L}'
    blocks = [{"shape": "square", "L": [2, 3]}, {"shape": "ring", "N": [5, 50, 500]}]
    config = {"model": write_model(body, keys), "replicates": 2, "parameters": blocks}
    results = api.run(config, "shapes.h5", workers=1)
    found = api.slope(results, "people", "y")
    assert found["shape"].tolist() == ["square", "ring"]
    assert found["slope"] == pytest.approx([0.5, 1]) and found["slope_se"].tolist() == [0, 0]
    assert api.slope(results, "L", "y")["slope"] == pytest.approx([1])


@pytest.mark.parametrize(
    ("censored", "is_power_law"),
    [(0, True), (0.8, False), pytest.param(0.95, False, marks=pytest.mark.slow)],
)
def test_two_errors_hold_the_true_slope_nineteen_times_in_twenty(censored, is_power_law):
    misses = TOYS["slope_misses"](censored, 200 if censored > 0.9 else 40, 150, is_power_law)
    assert 0.9 <= TOYS["coverage"](misses) <= 0.995
    assert 0.57 <= np.mean(abs(misses) < 1) <= 0.82


def test_points_that_share_their_random_numbers_get_the_error_of_their_difference():
    rng, x = np.random.default_rng(1), np.arange(1.0, 5)
    rates = rng.normal(2, 0.01, 50)
    runs = rng.normal(0, 10, 50) + np.outer(x, rates)
    line = fit_line(Axis(x, False), Axis(Replicates(runs), False))
    assert line.error == pytest.approx(rates.std(ddof=1) / 50**0.5, rel=0.05)


@settings(max_examples=20)
@given(st.floats(-3, 3), st.floats(-20, 20), st.booleans())
def test_an_exact_law_is_found_whatever_its_scale(slope, intercept, is_power_law):
    x = np.array([1.0, 2, 5])
    y = np.exp(intercept + slope * (np.log(x) if is_power_law else x))
    line = fit_line(Axis(x, is_power_law), Axis(Replicates(np.outer(y, [0.9, 1.1])), True))
    assert line[:3] == pytest.approx((slope, 0, intercept), abs=1e-9) and line.chi_squared < 1e-12
