import math

import numpy as np
import pytest

from helpers import langcomp
from langcomp.analysis import statistics
from langcomp.analysis.statistics import Estimate
from langcomp.config.bundled import bundled_configs
from langcomp.models.tables import table
from langcomp.paper.verify import CONFIGS, verdict

SHRUNK = {
    "fig2": ["L=12", "iterations=20", "p=[0, 0.3, 0.6]"],
    "fig3": ["N=[200, 400]", "iterations=100"],
    "agreement": ["L=10", "iterations=5"],
}


def verified(*files):
    lines = langcomp("verify", "--markdown", *files).out.splitlines()[2:]
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines]


def test_without_runs_only_the_real_data_is_judged():
    rows = verified()
    assert {row[-1] for row in rows if row[0] != "fig1"} == {"not run"}
    assert rows[2][-2].startswith("-1.3") and rows[2][-1] == "does not hold"


def test_files_count_by_their_parameters_and_small_ones_are_flagged():
    for k, name in enumerate(CONFIGS):
        changes = [f"--set={change}" for change in [*SHRUNK.get(name, ["L=120"]), "replicates=3"]]
        langcomp("run", bundled_configs()[name], "-o", f"{k}.h5", *changes)
    rows = verified(*(f"{k}.h5" for k in range(len(CONFIGS))))
    assert all(row[-1].endswith("(other size)") for row in rows if row[0] != "fig1")
    assert [row[-1] for row in rows if row[1] == "7,500 languages"] == [
        "does not hold (other size)"
    ]
    langcomp("run", bundled_configs()["fig4"], "--set=L=50", "--set=alpha=1")
    assert {row[-1] for row in verified() if row[0] == "fig4"} == {"not run"}


@pytest.mark.parametrize(
    ("value", "error", "outcome"),
    [
        (5, 0.4, "holds"),
        (5, 0.6, "undecided"),
        (7, 0.6, "undecided"),
        (7, 0.4, "does not hold"),
        (5, math.nan, "holds"),
        (math.nan, math.nan, "too few data"),
    ],
)
def test_verdicts_allow_for_the_uncertainty(value, error, outcome):
    assert verdict(Estimate(value, error), (4, 6)) == outcome


def test_the_bootstrap_gives_the_standard_error_of_a_mean():
    samples = np.array([1.0, 4, 9])
    expected = statistics.mean_and_error(samples)
    assert statistics.bootstrap(np.mean, samples) == pytest.approx(expected, rel=0.1)


def test_shapes_are_recognised():
    bins = np.arange(24)
    power_law, parabola = 1e7 * 2 ** (-0.525 * bins), 1e6 * np.exp(-((bins - 12) ** 2) / 18)
    roof, wobble = 1e7 * 2.0 ** -abs(bins - 9), 1 + 0.02 * (-1) ** bins
    assert statistics.bin_slope(power_law[None]) == pytest.approx(-0.525)
    assert statistics.rank_slope((bins + 1) ** -1.905) == pytest.approx(-1.905)
    assert statistics.log_normal_gap(parabola) < 0.01 < 0.1 < statistics.log_normal_gap(power_law)
    ratios = [
        statistics.two_lines_over_parabola((shape * wobble)[None]) for shape in (roof, parabola)
    ]
    assert ratios[0] < 0.2 and ratios[1] > 5


def test_a_contested_lead_is_one_takeover():
    fractions = [1, 0.9, 0.52, 0.48, 0.51, 0.55, 0.8, 0.6, 0.9]
    series = table(largest_fraction=fractions, leader=[0, 0, 0, 7, 0, 7, 7, 0, 7])
    assert statistics.takeovers(series) == [0.48]
