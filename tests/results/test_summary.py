import statistics
import sys
from pathlib import Path

import numpy as np
import pandas
import pytest
from scipy.stats import wasserstein_distance

import langcomp as api
from helpers import exported, langcomp, write_config
from langcomp import LangcompError, load, plot
from langcomp.model_api.names import DISTANCES
from langcomp.real_data.sources import read_real_data
from langcomp.results.distance import language_counts
from langcomp.results.statistics import moments
from plots.drawing import curves


def swept(**parameters):
    langcomp("run", write_config(**parameters), "--workers", 1)
    return load("runs/sweep.h5")


def test_the_summary_is_that_of_the_exported_rows():
    results = swept(replicates=4, L=[20, 30], variant=["original", "b"], alpha=2)
    summary, rows = results.summary(), exported("runs/sweep.h5")
    assert summary["L"].tolist() == [20, 20, 30, 30] and summary["runs"].tolist() == [4] * 4
    assert summary["variant"].tolist() == ["original", "b"] * 2
    assert np.isnan(summary["bits"]).tolist() == [True, False] * 2
    for name in ["population", "languages", "families", "largest_fraction", *DISTANCES]:
        for point in range(4):
            values = [float(row[name]) for row in rows[4 * point :][:4] if row[name]]
            direct = (
                (statistics.mean(values), statistics.stdev(values) / 2) if values else (np.nan,) * 2
            )
            found = summary[f"{name}_mean"][point], summary[f"{name}_se"][point]
            assert found == pytest.approx(direct, nan_ok=True)
    nothing = results.take(np.zeros(16, bool)).summary()
    assert nothing.keys() == summary.keys() and not any(map(len, nothing.values()))


def test_nulls_are_left_out_and_one_run_has_no_error():
    samples = np.array([1e9 + 1, np.nan, 1e9 + 3, 5, np.nan])
    mean, error, deviation, runs, _ = moments(samples, np.array([0, 0, 0, 1, 2]))
    np.testing.assert_equal([mean, error], [[1e9 + 2, 5, np.nan], [1, np.nan, np.nan]])
    np.testing.assert_equal([deviation, runs], [[2**0.5, np.nan, np.nan], [2, 1, 0]])


def test_the_distance_takes_the_noisy_sizes_where_there_is_noise():
    results = swept(L=30, alpha=1, noise=0.5, noise_steps=[0, 40])
    real, matrix = read_real_data().language_counts, language_counts(results.runs)
    for run, name in enumerate(["language_sizes"] * 2 + ["noisy_language_sizes"] * 2):
        counts = results.table(name, run)["count"]
        assert np.trim_zeros(matrix[run], "b").tolist() == counts.tolist()
        direct = wasserstein_distance(range(len(counts)), range(len(real)), counts, real)
        assert results["language_distance"][run] == pytest.approx(direct, abs=1e-6)


SCHULZE = {"model": "schulze", "order": "shift_first", "L": 8, "iterations": 4, "replicates": 3}


def test_a_table_is_averaged_by_point_and_by_its_first_column(no_layout):
    results = swept(p=[0.1, 0.3], **SCHULZE)
    rows = exported("runs/sweep.h5", "--table", "time_series", "--summary")
    shares = results.table("time_series")["largest_fraction"].reshape(2, 3, 5)
    expected = {"mean": shares.mean(1), "sd": shares.std(1, ddof=1), "runs": np.full((2, 5), 3)}
    expected["se"] = expected["sd"] / 3**0.5
    assert [(row["p"], row["iteration"]) for row in rows][4:6] == [("0.1", "4"), ("0.3", "0")]
    summary = results.summary(table="time_series")
    for name, values in expected.items():
        found = [float(row[f"largest_fraction_{name}"]) for row in rows]
        assert (
            found == pytest.approx(values.ravel()) == summary[f"largest_fraction_{name}"].tolist()
        )
    options = {"table": "time_series", "x": "iteration", "y": "largest_fraction", "panels": "p"}
    panels = [axes for axes in plot("sweep", results, **options).axes if axes.containers]
    for axes, means in zip(panels, expected["mean"], strict=True):
        (curve,) = curves(axes).values()
        assert curve[1] == pytest.approx(means)


def test_a_bin_that_a_run_lacks_counts_as_empty():
    results = swept(replicates=6, L=12, alpha=1)
    counts = results.matrix("language_sizes")
    assert not counts[:, -1].all()
    summary = results.summary(table="language_sizes")
    assert summary["count_mean"] == pytest.approx(counts.mean(axis=0))
    assert summary["count_sd"] == pytest.approx(counts.std(axis=0, ddof=1))


@pytest.mark.parametrize(
    ("options", "columns"),
    [
        ([], "languages,L"),
        (["--summary"], "languages_se,L"),
        (["--table", "language_sizes"], "count,run,L"),
        (["--table", "language_sizes", "--summary"], "size_from,count_mean"),
    ],
)
@pytest.mark.slow
def test_columns_come_alone_and_in_the_order_given(options, columns):
    swept()
    whole, names = exported("runs/sweep.h5", *options), columns.split(",")
    chosen = exported("runs/sweep.h5", *options, "--columns", columns)
    assert chosen == [{name: row[name] for name in names} for row in whole]
    assert list(chosen[0]) == names
    refusal = langcomp("export", "runs/sweep.h5", *options, "--columns", f"{columns}s", code=2)
    assert f"did you mean {names[-1]}" in refusal.err and not refusal.out


def test_the_summary_takes_other_real_data(told):
    results = swept()
    rows = exported("runs/sweep.h5", "--summary", "--region", "Africa")
    found = results.summary(region="Africa")["language_distance_mean"].tolist()
    assert found == [float(row["language_distance_mean"]) for row in rows]
    assert found != results.summary()["language_distance_mean"].tolist()


def test_pandas_gets_a_row_and_xarray_a_cell_for_each_run():
    results = swept(L=[10, 20], alpha=[0.5, 1, 2])
    frame, grid = results.to_pandas(), results.to_xarray()
    assert list(frame) == list(results) and frame["languages"].tolist() == [*results["languages"]]
    with pytest.warns(UserWarning, match="use results.to_pandas"):
        pandas.DataFrame(results)
    assert dict(grid.sizes) == {"L": 2, "alpha": 3, "replicate": 2} and grid.attrs["m"] == 63
    one = results.select(L=20, alpha=1, replicate=1)["population"]
    assert grid["population"].sel(L=20, alpha=1, replicate=1) == one[0]
    gaps = results.take(np.arange(1, 12)).to_xarray()["population"]
    assert np.isnan(gaps.values.ravel()).tolist() == [True] + [False] * 11


@pytest.mark.slow
def test_xarray_refuses_what_is_no_grid_and_a_missing_library_is_named(monkeypatch):
    ranges = {name: {"from": 0.1, "to": 0.2} for name in ("sigma", "split")}
    parameters = ranges | {"founders": 1, "steps": 1}
    results = api.run({"model": "branching", "samples": 400, "parameters": parameters}, "drawn.h5")
    with pytest.raises(LangcompError, match="almost none of a grid of 400 x 400 x 1"):
        results.to_xarray()
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(LangcompError, match="pip install pandas"):
        results.to_pandas()


@pytest.mark.parametrize("may_end", [False, True])
def test_own_histograms_over_time_get_a_warning_if_runs_may_have_ended(may_end):
    Path("mine.py").write_text(
        "import langcomp\n"
        "@langcomp.model(may_end=langcomp.Key(bool, 'whether a run may end early'))\n"
        "def mine(p, rng):\n"
        "    rows = rng.integers(1, 4) if p.may_end else 3\n"
        "    return {'sizes': dict(year=range(rows), size_from=[1] * rows, count=[2] * rows)}\n"
    )
    langcomp("run", write_config(model="mine.py", replicates=8, may_end=may_end), "--workers", 1)
    said = langcomp("export", "runs/sweep.h5", "--table", "sizes", "--summary").err
    assert ("count as empty histograms" in said) == may_end
