import statistics

import numpy as np
import pytest
from scipy.stats import wasserstein_distance

from helpers import exported, langcomp, write_config
from langcomp import load
from langcomp.model_api.names import DISTANCES
from langcomp.real_data.sources import read_real_data
from langcomp.results.distance import language_counts
from langcomp.results.statistics import moments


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
    mean, error, deviation, runs = moments(samples, np.array([0, 0, 0, 1, 2]))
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
