"""Fits to measured values and tables, and fits that have no posterior."""

import csv
import io
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import langcomp as api
from fitting import known_curves
from helpers import langcomp
from langcomp.fitting import weights

LINE = """import os, signal
from pathlib import Path
import numpy as np
import langcomp
from langcomp import Key

@langcomp.model(a=Key(float, "", 0.5), b=Key(float, "", 0), n=Key(int, "", 10))
def line(p, rng):
    if 0.4 < p.a < 0.6 and (orders := sorted(Path().glob("kill*"))):
        orders[0].unlink()
        os.kill(os.getpid(), signal.SIGKILL)
    year = np.arange(0, 1.05, 0.1)[: 11 if p.a > 0.1 else 4]
    share = p.a + p.b * year
    return {
        "start": p.a,
        "rmse": np.hypot(p.a - 0.5, 0.01),
        "noisy": p.a + rng.normal(0, 0.04),
        "heard": rng.binomial(p.n, 0.5),
        "fixed": 3,
        "series": {"share": share, "year": year, "twice": 2 * share},
        "tidy": {"year": [1, 1], "share": [p.a, p.b]},
        "districts": {"name": ["north", "south"], "share": [p.a, p.b]},
    }
"""
CENSUS = {"year": [0, 0.3, 0.7, 1], "share": [0.5, 0.42, 0.37, 0.3], "share_se": [0.02] * 4}
BOTH = {"a": {"from": 0, "to": 1}, "b": {"from": -1, "to": 1}}


def config(samples=400, **parameters):
    Path("line.py").write_text(LINE)
    parameters = parameters or {"a": BOTH["a"]}
    Path("line.yaml").write_text(f"model: line.py\nsamples: {samples}\nparameters: {parameters}")
    pd.DataFrame(CENSUS).to_csv("census.csv", index=False)
    return "line.yaml"


def fit(source, *targets, rounds=2, code=0):
    options = [word for target in targets for word in ("--to", target)]
    if source.endswith("yaml"):
        options += ["--rounds", rounds, "--workers", 1]
    return langcomp("fit", source, *options, code=code)


def estimates(outcome):
    return {row.pop("parameter"): row for row in csv.DictReader(io.StringIO(outcome.out))}


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    """Sweeps of a alone, and of a and b."""
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder := tmp_path_factory.mktemp("stored"))
        api.run(config(2000), "a.h5", workers=1)
        api.run(config(4000, **BOTH), "ab.h5", workers=1)
    return folder / "a.h5", folder / "ab.h5"


@pytest.mark.parametrize("case", ["deterministic, 20 values", "random, 5 values"])
@pytest.mark.slow
def test_intervals_converge_to_the_exact_posterior_and_stay_there(case):
    found = known_curves.study(*known_curves.CASES[case], worlds=6, rounds=9)
    assert found["width"][0] > 3 and all(0.9 < ratio < 1.2 for ratio in found["width"][5:])
    assert found["held"][5:].mean() > 0.8 and found["no fit"][5:].mean() < 0.2


@pytest.mark.slow
def test_that_test_notices_weights_that_ignore_where_the_runs_were_drawn(monkeypatch):
    monkeypatch.setattr(
        "langcomp.fitting.posterior.weigh",
        lambda apart, misfit, prior, later: weights.weigh(apart, misfit, prior * 0 + 1, later),
    )
    assert known_curves.study(20, 0, worlds=3, rounds=7)["width"][-1] < 0.9


@pytest.mark.slow
def test_scatter_that_stops_the_convergence_errs_on_the_wide_side_and_says_so():
    found = known_curves.study(*known_curves.CASES["random, 20 values"], worlds=3, rounds=6)
    assert found["width"][-1] > 1.1 and found["tempered"][-1] == 1


@pytest.mark.slow
def test_a_series_is_fitted_drawn_and_kept(told):
    outcome = fit(config(**BOTH), "series=census.csv", rounds=4)
    assert "series (census.csv)" in outcome.out and "tempered" not in outcome.err
    assert re.search(r"leaving out \d+ runs? that ended before a measured year", outcome.err)
    Path("census.csv").unlink()
    found = api.fit("runs/line-round4.h5")
    (b, a), spread = np.polyfit(CENSUS["year"], CENSUS["share"], 1, w=[50] * 4, cov="unscaled")
    for name, centre, error in ("a", a, spread[1, 1] ** 0.5), ("b", b, spread[0, 0] ** 0.5):
        expected = stats.norm.ppf([0.5, 0.05, 0.95], centre, error)
        assert found.parameters[name][1:] == pytest.approx(expected, abs=0.4 * error)
    assert "census.csv" in str(api.load("runs/line-best.h5").plan.fitted_to)

    axes = api.plot("fit", "runs/line-round4.h5").axes[0]
    (year, median), (bars,) = axes.lines[0].get_data(), axes.containers
    assert len(year) == 11 and median == pytest.approx(a + b * year, abs=0.005)
    band = axes.collections[0].get_paths()[0].vertices
    assert np.ptp(band[band[:, 0] == 0, 1]) == pytest.approx(3.29 * spread[1, 1] ** 0.5, rel=0.25)
    assert bars[0].get_ydata().tolist() == CENSUS["share"]
    assert np.ptp(bars[2][0].get_segments(), axis=1)[:, 1] == pytest.approx(0.04)


def test_python_takes_a_path_a_dict_or_a_frame(stored, told):
    config()
    frame = pd.DataFrame(CENSUS)
    Path("typed.csv").write_text(Path("census.csv").read_text().title().replace("_Se", " SE"))
    forms = (
        Path("census.csv"),
        "typed.csv",
        CENSUS,
        frame,
        frame.set_index("year"),
        frame.iloc[::-1],
    )
    first, *others = (api.fit(stored[1], to={"series": form}).parameters for form in forms)
    assert all(other == first for other in others)
    assert api.fit(stored[1], to="series=census.csv").parameters == first


@pytest.mark.parametrize("given", [(0.5, 0.03), "0.5+-0.03", "0.5 ± 0.03", "0.5+/-3e-2"])
def test_a_value_has_its_error_besides_the_models_scatter(stored, given):
    for result, error in ("start", 0.03), ("noisy", 0.05):
        found = api.fit(stored[0], to={result: given}).parameters["a"]
        assert found[1:] == pytest.approx(stats.norm.ppf([0.5, 0.05, 0.95], 0.5, error), abs=0.015)


@pytest.mark.slow
def test_targets_of_several_kinds_go_together(stored, no_picture):
    south = {"name": ["south"], "share": [-0.2], "share_se": [0.1]}
    to = ["noisy=0.6", {"districts": south}]
    found = api.fit(config(1000, **BOTH), to=to, rounds=5, workers=1).parameters
    assert found["a"][2:] == pytest.approx([0.6 - 0.066, 0.6 + 0.066], abs=0.05)
    assert found["b"][2:] == pytest.approx([-0.2 - 0.164, -0.2 + 0.164], abs=0.07)
    assert len(api.plot("fit", "runs/line-round5.h5").axes) == 4


def test_few_runs_with_weight_and_a_curve_that_misses_get_warnings(stored, told):
    api.fit(stored[0], to={"noisy": (0.5, 1e-4)})
    said = told()
    assert "too few runs carry the weight" in said and "wide side" in said and "own scatter" in said
    api.fit(
        stored[1], to={"series": CENSUS | {"share": [0.3, 0.9, 0.9, 0.3], "share_se": [0.08] * 4}}
    )
    assert re.search(r"does not fit the data \(p < 1e-9\).* by 3.\d+ standard errors", told())


@pytest.mark.parametrize(
    ("targets", "cause"),
    [
        (["rmse=0"], "rmse = 0 lies beyond all runs.*--to TABLE=FILE"),
        (["rmse=0", "noisy=5"], "noisy = 5 lies beyond all runs"),
        (["noisy=5+-0.1"], "widen the prior ranges"),
        (["start=0.3"], "no scatter in start.*start=VALUE"),
        (["series=exact.csv"], "no scatter in series.*a column share_se"),
    ],
)
@pytest.mark.slow
def test_without_a_posterior_there_is_only_a_best_point(stored, targets, cause, no_picture):
    Path("exact.csv").write_text("year,share\n0,0.3\n1,0.31")
    outcomes = fit(config(100), *targets), fit("runs/line-round1.h5", *targets)
    for outcome in outcomes:
        assert re.search(f"no credible intervals, only a best point: .*{cause}", outcome.err)
        assert "Self-check" not in outcome.err and "interval" not in outcome.out
    best, *interval = estimates(outcomes[1])["a"].values()
    assert 0 <= float(best) <= 1 and interval == ["", "", ""]
    if targets == ["start=0.3"]:
        assert float(best) == pytest.approx(0.3, abs=0.01)


def test_a_random_model_and_exact_data_have_a_posterior(stored, told):
    found = api.fit(stored[0], to={"noisy": 0.5}).parameters["a"]
    assert found[2:] == pytest.approx([0.5 - 0.066, 0.5 + 0.066], abs=0.03)
    assert "no credible" not in told()


def test_stored_runs_refuse_a_missing_row_and_give_no_intervals_beyond_their_reach(stored, told):
    with pytest.raises(api.InputError, match="no run has share at year 7"):
        api.fit(stored[0], to={"series": {"year": [0, 7], "share": [1, 1]}})
    assert api.fit(stored[0], to={"noisy": (5, 0.1)}).parameters["a"].low is None
    assert api.fit(stored[0], to={"start": 0.3}).parameters["a"].low is None
    assert "lies beyond all runs" in told() and "no scatter in start" in told()


def test_tied_runs_are_all_accepted(stored):
    said = langcomp("fit", stored[0], "--to", "fixed=3", "-o", "x").err
    assert "closest 2,000 of 2,000" in said and "a is not constrained" in said


@pytest.mark.slow
def test_few_whole_numbers_need_replicates_and_not_samples(no_picture):
    said = fit(config(n={"from": 1, "to": 20}), "heard=7", rounds=1).err
    assert "raise `replicates`" in said and "samples" not in said
    assert "raise `replicates`" in fit(config(n={"from": 1, "to": 9}), "heard=7", code=2).err


@pytest.mark.slow
def test_killed_workers_change_nothing(no_picture, monkeypatch):
    undisturbed = fit(config(100), "noisy=0.5")
    Path("runs").rename("before")
    monkeypatch.setattr("langcomp.fitting.rounds._checked_early", lambda _, targets, __: targets)
    for number in range(3):  # enough for a run to fail even as a new worker's first
        Path(f"kill{number}").touch()
    outcome = fit("line.yaml", "noisy=0.5")
    assert not list(Path().glob("kill*")) and outcome.out == undisturbed.out
    assert "leaving out" not in outcome.err


@pytest.mark.slow
def test_each_rounds_failures_are_reported(no_picture):
    config(100)
    Path("line.py").write_text(
        LINE.replace("    year =", "    assert rng.random() < 0.9\n    year =")
    )
    said = fit("line.yaml", "noisy=0.5", rounds=3).err
    assert len(re.findall(r"Round \d of 3: leaving out \d+ runs that failed", said)) == 3


@pytest.mark.slow
def test_a_picture_that_the_fit_did_not_make_is_kept(no_layout):
    langcomp("run", config(100), "--workers", 1)
    langcomp("plot", "sweep", "runs/line.h5", "--x", "a", "--y", "noisy", "-o", "runs/line.png")
    mine = Path("runs/line.png").read_bytes()
    for value in 0.5, 0.5, 0.6:
        assert "Wrote runs/line-fit.png" in fit("line.yaml", f"noisy={value}", rounds=1).err
    assert Path("runs/line.png").read_bytes() == mine and Path("runs/line-fit.old1.png").exists()


@pytest.mark.parametrize(
    ("target", "content", "cause"),
    [
        ("series", "year,share\n0,1\n0.25,1", r"c.csv:3: no run has share at year 0.25; .* 0.9, 1"),
        ("series", "year,share\n7,1", "c.csv:2: no run has share at year 7"),
        ("series", "year,shar\n0,1", "no column shar; did you mean share"),
        ("series", "t,share\n0,1", "no column t"),
        ("series", "year,share,share_se\n0,1,1\n1,1,0", "c.csv:3: share_se must be positive"),
        ("series", "year,share,share_se\n0,1,-1", "c.csv:2: share_se must be positive"),
        ("series", "year,share,share_se\n0,1,", "c.csv:2: share_se must be positive, and is empty"),
        ("series", "year,share,twice_se\n0,1,1", "twice_se has no measured column"),
        ("series", "year,share\n0,about 1", "c.csv:2: cannot read 'about 1'"),
        ("series", "year,share\n0,0,5\n1,1", "c.csv:2: more cells than the heading"),
        ("series", "year;share\n0;1,500", "thousands or decimals"),
        ("series", "year,share\n0,1\n,1", "c.csv:3: the cell under year is empty"),
        ("series", "0,1\n1,1", "needs a row of headings"),
        ("series", "year,share\n0,", "has 0 measurements"),
        ("tidy", "year,share\n1,1", "several rows for year 1"),
        ("serie", "year,share\n0,1", "has no table serie; it has"),
    ],
)
@pytest.mark.slow
def test_bad_measurements_are_refused_before_the_sweep(target, content, cause):
    Path("c.csv").write_text(content)
    assert re.search(cause, fit(config(24), f"{target}=c.csv", code=2).err)
    assert not Path("runs").exists()


@pytest.mark.parametrize(
    ("target", "cause"),
    [
        ("start=1+-0", "must be positive"),
        ("start=1+-1+-1", "one error"),
        ("series=no.csv", "no.csv"),
    ],
)
def test_bad_values_are_refused(target, cause):
    assert cause in fit(config(), target, code=2).err


@pytest.mark.slow
def test_a_bundled_models_table_is_checked_first_and_then_fitted(no_picture):
    values = {"order": "shift_first", "L": 30, "iterations": 20, "record_every": 5}
    sweep = {
        "model": "schulze",
        "samples": 200,
        "parameters": values | {"p": {"from": 0, "to": 0.06}},
    }
    series = api.simulate("schulze", seed=9, p=0.03, **values).tables["time_series"][1:]
    data = {name: series[name] for name in ("iteration", "largest_fraction")}
    with pytest.raises(api.InputError, match="row 0: no run has largest_fraction at iteration 6"):
        api.fit(sweep, "x", to={"time_series": data | {"iteration": series["iteration"] + 1}})
    assert not list(Path().iterdir())
    found = api.fit(sweep, "x", to={"time_series": data | {"largest_fraction_se": [0.03] * 4}})
    assert 0.02 < found.parameters["p"].low < 0.03 < found.parameters["p"].high < 0.04


def test_data_sets_of_different_languages_get_a_warning_and_the_largest_family(no_picture):
    values = "L: 12, variant: a, noise_steps: 2, alpha: {from: 1, to: 9}"
    Path("v.yaml").write_text(f"model: viviane\nsamples: 40\nparameters: {{{values}}}")
    options = "--to", "both", "--rounds", 1, "--workers", 1
    outcome = langcomp("fit", "v.yaml", "--region", "Australia", *options)
    assert re.search("105 have .* hold 355, and the largest alone 250. No world", outcome.err)
    assert re.search(r"population +[\d,]+ \+- [\d,]+ +70,000 ", outcome.out)
    heading, row = re.search("(measure.*)\n(?:.*\n)*(language_distance.*)", outcome.out).groups()
    assert row.index("0.344") == heading.index("sampling alone")
    assert re.search(r"largest_family +\d+ \+- \d+ +250", outcome.out)
    assert "counted after the noise" in outcome.out
    Path("mine.csv").write_text("language,family,speakers\na,X,5\nb,X,70\nc,Y,900")
    tables = "--speakers", "mine.csv", "--families", "mine.csv"
    assert "No world" not in langcomp("fit", "v.yaml", *tables, *options).err


@pytest.mark.parametrize(("value", "is_at_edge"), [(1, True), (3, False)])
def test_a_posterior_that_ends_short_of_an_edge_is_not_at_it(value, is_at_edge):
    Path("count.py").write_text("""
import langcomp

@langcomp.model(i=langcomp.Key(int, "a count"))
def count(p, rng):
    return {"y": p.i + rng.normal(0, 0.5)}
""")
    Path("count.yaml").write_text(
        "model: count.py\nreplicates: 100\nparameters: {i: {from: 1, to: 24, steps: 24}}"
    )
    langcomp("run", "count.yaml", "--workers", 1)
    said = langcomp("fit", "runs/count.h5", "--to", f"y={value}+-0.3").err
    assert ("edge of its prior range" in said) == is_at_edge
