"""Waiting times: which runs are censored and when, and the statistics that count them."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import CensoredData, ecdf

import langcomp as api
from helpers import REPOSITORY, exported, langcomp, write_config
from langcomp.results.replicates import Replicates, survival_curve
from langcomp.results.statistics import moments
from langcomp.results.table_summary import _is_recorded_time
from own_models import write_model
from plots.drawing import curves, legend_texts

TOYS = runpy.run_path(str(REPOSITORY / "benchmarks/lifetimes.py"))
DATA = REPOSITORY / "tests/data"
STATISTICS = ("reached", "median", "lifetime", "lifetime_se")

# The event comes at one of the times 1, 2, ... `wait`, and the run ends at `end`.
KEYS = 'wait=Key(int, "", 20), end=Key(int, "", 10)'
BODY = """
time = int(rng.integers(1, p.wait + 1))
is_reached = time <= p.end
return {"t": time if is_reached else None, "t_censored_at": None if is_reached else p.end}
"""

RUNS = st.lists(st.tuples(st.integers(0, 8), st.booleans()), min_size=1, max_size=12)


def swept(**parameters):
    langcomp("run", write_config(**parameters), "--workers", 1)
    return api.load("runs/sweep.h5")


def lifetime(events, ends):
    return np.where(np.isnan(events), ends, events).sum() / np.isfinite(events).sum()


@given(RUNS)
def test_the_survival_curve_and_its_median_are_scipys(runs):
    time, is_event = map(np.array, zip(*runs, strict=True))
    right = ecdf(CensoredData(time[is_event], right=time[~is_event])).sf
    times, shares = survival_curve(time, is_event)
    assert times.tolist() == right.quantiles.tolist()
    assert shares == pytest.approx(right.probabilities)
    fallen = right.quantiles[right.probabilities <= 0.5 + 1e-12]
    (median,) = Replicates(time[None] * 1.0, "median", is_event[None]).value
    np.testing.assert_equal(median, fallen[0] if len(fallen) else np.nan)


@given(RUNS, st.sampled_from(["mean", "se", "sd", "runs", *STATISTICS]), st.randoms())
def test_weights_give_the_statistic_of_the_runs_that_were_drawn(runs, statistic, random):
    time, is_event = (np.array([column]) for column in zip(*runs, strict=True))
    time = np.where(time == 8, np.nan, time + 1e6)  # some runs have no value
    drawn = random.choices(range(len(runs)), k=len(runs))

    def replicates(chosen):
        events = is_event[:, chosen] if statistic in STATISTICS else None
        return Replicates(time[:, chosen], statistic, events)

    weights = np.bincount(drawn, minlength=len(runs))[None] * 1.0
    found = replicates(slice(None)).weighted(weights).value[0]
    assert found == pytest.approx(replicates(drawn).value, nan_ok=True, abs=1e-6)


@given(st.lists(st.floats(0, 1e6), min_size=2, max_size=9))
def test_without_censoring_the_lifetime_is_the_mean(times):
    times = np.array(times)
    found = Replicates(times[None], "lifetime", np.ones((1, len(times)), bool))
    right = moments(times, np.zeros(len(times), int))
    assert (found.value, found.error) == (pytest.approx(right.mean), pytest.approx(right.se))


@pytest.mark.parametrize("censored", [0, 0.5, 0.8, 0.95])
def test_two_errors_hold_the_true_lifetime_nineteen_times_in_twenty(censored):
    misses = TOYS["lifetime_misses"](censored, 200, 2000)
    # At 95%, ten events are expected. The interval misses from about 15 on, which is 8% of trials.
    assert (0.93 if censored < 0.9 else 0.9) <= TOYS["coverage"](misses) <= 0.975
    assert 0.62 <= np.mean(abs(misses) < 1) <= 0.76


def test_an_own_models_summary_counts_the_censored_runs():
    results = swept(model=write_model(BODY, KEYS), replicates=30, wait=[8, 15, 40, 10**9])
    rows = exported("runs/sweep.h5", "--summary")
    assert list(rows[0])[-4:] == [f"t_{name}" for name in STATISTICS]
    assert not [name for name in rows[0] if "censored" in name]
    for row, times in zip(rows[:3], results["t"].reshape(4, 30), strict=False):
        assert float(row["t_reached"]) == pytest.approx(np.isfinite(times).mean())
        assert float(row["t_lifetime"]) == pytest.approx(lifetime(times, 10))
        assert float(row["t_median"] or "nan") == pytest.approx(np.sort(times)[14], nan_ok=True)
        assert float(row["t_mean"]) == pytest.approx(np.nanmean(times))
    assert [rows[3][f"t_{name}"] for name in STATISTICS] == ["0.0", "", "", ""]
    said = langcomp("export", "runs/sweep.h5", "--summary").err
    assert "t_mean is too low at 2 of 4 points" in said and "Use t_lifetime or t_median" in said
    assert "no lifetime and no median at 1 of 4 points, where every run ended before" in said
    assert "no median at 1 of 4 points, where the survival curve does not fall to 1/2" in said
    with pytest.warns(UserWarning, match="t_mean is too low|has no lifetime|fewer than 5"):
        assert results.summary()["t_lifetime"][1] == float(rows[1]["t_lifetime"])
    chosen = langcomp("export", "runs/sweep.h5", "--summary", "--columns", "t_censored_at_runs")
    assert chosen.out.split()[-1] == "30" and not chosen.err


def test_a_lifetime_from_a_few_events_is_warned_of():
    results = swept(model=write_model(BODY, KEYS), replicates=4, wait=list(range(12, 20)))
    events = np.isfinite(results["t"]).reshape(8, 4).sum(axis=1)
    said = langcomp("export", "runs/sweep.h5", "--summary", "--columns", "t_lifetime").err
    assert f"fewer than 5 events at {np.isin(events, [1, 2, 3]).sum()} of 8 points" in said


def test_one_replicate_has_no_error_and_is_told_why():
    swept(model=write_model(BODY, KEYS), replicates=1, wait=5)
    (row,) = exported("runs/sweep.h5", "--summary")
    assert row["t_lifetime"] == row["t_mean"] == row["t_median"] and not row["t_lifetime_se"]
    assert "need two replicates" in langcomp("export", "runs/sweep.h5", "--summary").err


@pytest.mark.parametrize(
    ("rest", "advice"),
    [("", "return t_censored_at too"), (', "t_censored_at": None', "neither t nor t_censored_at")],
)
def test_a_time_without_its_censoring_is_warned_of(rest, advice):
    swept(model=write_model(f'return {{"t": rng.choice([1, None]){rest}}}'), replicates=12, N=1)
    assert advice in langcomp("export", "runs/sweep.h5", "--summary").err


def test_keys_and_results_keep_names_that_the_new_statistics_would_take(told, no_layout):
    body = BODY.replace('{"t":', '{"t_lifetime": 7, "t":')
    model = write_model(body, f'{KEYS}, t_median=Key(int, "", 3)')
    results = swept(model=model, wait=[2, 3])
    summary = results.summary()
    assert summary["t_median"].tolist() == [3, 3] and summary["t_reached"].tolist() == [1, 1]
    assert summary["t_lifetime_se"].tolist() == [0, 0] and "t_lifetime" not in summary
    assert "lacks the statistic t_lifetime " in told()
    (drawn,) = curves(api.plot("sweep", results, y="t_lifetime").axes[0]).values()
    assert drawn[1].tolist() == [7, 7]


def test_every_statistic_can_be_drawn_and_located(told, no_layout):
    results = swept(model=write_model(BODY, KEYS), replicates=30, wait=[8, 12, 40], end=[10, 11])
    summary = results.select(end=10).summary()
    for name in STATISTICS:
        column = summary[f"t_{name}"]
        _, y, error = curves(api.plot("sweep", results, y=f"t_{name}").axes[0])["end = 10"]
        assert y == pytest.approx(column[np.isfinite(column)])
        if name == "lifetime":
            assert error == pytest.approx(summary["t_lifetime_se"])
        cells = api.plot("heatmap", results, z=f"t_{name}").axes[0].collections[0].get_array()
        assert cells.filled(np.nan)[0] == pytest.approx(column, nan_ok=True)
    half = api.locate(results, "wait", "t_reached", 0.5)["wait"][0]
    assert np.interp(half, summary["wait"], summary["t_reached"]) == pytest.approx(0.5)


@pytest.mark.slow
def test_every_plain_mean_names_what_to_use_instead(no_layout):
    swept(model=write_model(BODY, KEYS), replicates=20, wait=[8, 12, 40], end=[10, 11])
    for command, *options in (
        ("plot sweep", "--y", "t"),
        ("plot sweep", "--x", "t", "--y", "t_reached"),
        ("plot heatmap", "--z", "t"),
        ("locate", "--x", "wait", "--y", "t", "--level", 5),
        ("slope", "--x", "wait", "--y", "t"),
    ):
        said = langcomp(*command.split(), "runs/sweep.h5", *options).err
        assert "too low; use t_lifetime or t_median" in said, command
    assert "Warning" not in langcomp("plot", "sweep", "runs/sweep.h5", "--y", "t_lifetime").err


def test_the_survival_picture_has_the_steps_and_the_constant_rate(told, no_layout):
    results = swept(model=write_model(BODY, KEYS), replicates=30, wait=[15, 10**9])
    axes = api.plot("survival", results).axes[0]
    times = results["t"][:30]
    (x, y), (smooth, line) = axes.lines[0].get_data(), axes.lines[1].get_data()
    assert axes.get_yscale() == "log" and x[-1] == 10
    assert y == pytest.approx([1 - (times <= time).mean() for time in x])
    assert line == pytest.approx(np.exp(-smooth / lifetime(times, 10)))
    assert legend_texts(axes)[1].endswith("no event, so no lifetime")
    for options, cause in (
        ({"x": "t_lifetime"}, "use --x t"),
        ({"x": "t_censored_at"}, "choose from t"),
    ):
        with pytest.raises(api.InputError, match=cause):
            api.plot("survival", results, **options)
    with pytest.raises(api.InputError, match="every run ended before the event"):
        api.plot("sweep", results, x="wait", y="t_lifetime", where={"wait": 10**9})
    with pytest.raises(api.InputError, match="no waiting time"):
        api.plot("survival", DATA / "format1-viviane.h5")


SCHULZE = {"order": "shift_first", "L": 8, "p": 0.06, "iterations": 30, "replicates": 24}


def with_rule(keys="", returned="None", **parameters):
    """Runs that a rule stops at random, and the iteration at which each of them ended."""
    Path("rule.py").write_text(
        "import langcomp\n"
        f"@langcomp.extend('schulze', {keys})\n"
        "def rule(p, rng, world):\n"
        "    if rng.random() < 0.03:\n"
        "        world.stop()\n"
        f"    return {returned}\n"
    )
    results = swept(model="rule.py", **SCHULZE | parameters)
    if "time_series" not in results.table_names:
        return results, None
    ends = np.array([results.table("time_series", run)["iteration"][-1] for run in results["run"]])
    assert len(set(ends)) > 5
    return results, ends


@pytest.mark.parametrize(
    ("keys", "returned", "parameters"),
    [
        ("", "None", {}),
        ("", "None", {"stop_at_crossing": True}),
        *(
            pytest.param(keys, returned, {}, marks=pytest.mark.slow)
            for keys, returned in [
                ("stop_at_crossing=langcomp.Key(bool, '', True)", "None"),
                ("", "{'stop_at_crossing': 1, 'crossing_time_censored_at': 1000}"),
                ("stopped_at=langcomp.Key(int, '', 3)", "None"),
                ("", "{'stopped_at': 2}"),
                ("", "{'stopped_at': 'late'}"),
            ]
        ),
    ],
)
def test_schulzes_times_are_censored_at_the_last_iteration(keys, returned, parameters, told):
    results, ends = with_rule(keys, returned, **parameters)
    summary, is_ours = results.summary(), "stopped_at" not in keys + returned
    assert ("stopped_at_lifetime" in summary) == is_ours
    for name in ["crossing_time", "stopped_at"] if is_ours else ["crossing_time"]:
        assert 0 < summary[f"{name}_reached"][0] < 1
        assert summary[f"{name}_lifetime"][0] == pytest.approx(lifetime(results[name], ends))
    if "censored_at" in returned:
        assert summary["crossing_time_censored_at_mean"] == [1000]


@pytest.mark.slow
def test_runs_whose_end_is_unknown_are_left_out_with_a_warning(told):
    results, _ = with_rule(returned="{'stopped_at': 2}", record_every=0)
    results.summary()
    assert "it is not known when they ended" in told()


@pytest.mark.parametrize("name", ["release1.3/schulze.h5", "release1.3/own/clashing.h5"])
def test_older_files_get_their_lifetimes(name, told):
    results = api.load(DATA / name)
    summary = results.summary()
    points = zip(
        *map(results.split, (results["crossing_time"], results["iterations"])), strict=True
    )
    right = [lifetime(*point) if np.isfinite(point[0]).any() else np.nan for point in points]
    assert summary["crossing_time_lifetime"] == pytest.approx(right, nan_ok=True)
    assert np.isfinite(summary["crossing_time_reached"]).all()
    assert "stopped_at_lifetime" not in summary


def test_a_file_from_before_crossing_time_does_not_claim_that_no_run_crossed(told):
    summary = api.load(DATA / "format1-schulze.h5").summary()
    assert np.isnan(summary["crossing_time_reached"]).all()
    assert "did not measure crossing_time" in told()


def test_means_over_time_stand_only_at_recorded_times_and_name_the_survivors(told, no_layout):
    results, ends = with_rule(record_every=7)
    assert set(ends) - {0, 7, 14, 21, 28, 30}
    summary, times = results.summary(table="time_series"), [0, 7, 14, 21, 28, 30]
    assert summary["iteration"].tolist() == times
    assert summary["languages_runs"].tolist() == [(ends >= time).sum() for time in times]
    assert "only the runs that got there" in told()
    figure = api.plot("sweep", results, table="time_series", x="iteration")
    (drawn,) = curves(figure.axes[0]).values()
    assert drawn[:2] == pytest.approx(np.array([times, summary["largest_fraction_mean"]]))
    assert "surviving runs" in figure.axes[0].get_ylabel() and "survivors" in figure.get_supxlabel()


@pytest.mark.parametrize(
    ("runs", "times"),
    [
        ([[0, 10, 13], [0, 10, 20, 27], [0, 4]], [0, 10, 20]),
        ([[0, 10, 13], [0, 10, 20, 30]], [0, 10, 20, 30]),
        ([[0, 10, 20], [0, 10, 20, 25], [0, 10, 20, 25]], [0, 10, 20, 25]),
        ([[0, 10, 13]], [0, 10, 13]),
        ([[0, 1, 5], [0, 2, 3]], [0, 1, 2, 3, 5]),  # which share no grid of times
        ([[4], [6]], [4, 6]),
    ],
)
def test_a_runs_last_moment_is_no_recorded_time(runs, times):
    run, time = np.repeat(np.arange(len(runs)), list(map(len, runs))), np.hstack(runs) * 1.0
    # The second of two points, after one whose only run ends at another time.
    point, run, time = np.r_[0, np.ones(len(runs), int)], np.r_[0, 0, run + 1], np.r_[0, 3, time]
    is_kept = _is_recorded_time(point, run, time)
    assert is_kept[:2].all() and np.unique(time[2:][is_kept[2:]]).tolist() == times


def test_a_snapshot_counts_only_the_runs_that_got_there(told, no_layout):
    results, ends = with_rule(p=0, snapshots=[5, 20])
    summary = results.summary(table="snapshot_language_sizes")
    is_full = summary["size_from"] == 64
    assert summary["count_mean"][is_full].tolist() == [1, 1]
    assert summary["count_runs"][is_full].tolist() == [(ends >= 5).sum(), (ends >= 20).sum()]
    drawn = curves(api.plot("language-sizes", results).axes[0])
    label = f"iteration 20, in the {(ends >= 20).sum()} of 24 runs that got there"
    assert drawn[label].ravel().tolist() == [64, 1, 0]
