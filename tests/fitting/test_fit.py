"""`langcomp fit` on sweeps of the real models."""

import csv
import io
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

from helpers import langcomp
from langcomp import load, simulate
from langcomp.config.expand import read_plan
from langcomp.fitting.arguments import targets_of
from langcomp.fitting.posterior import fit_sweep
from langcomp.fitting.varied import Varied
from langcomp.real_data.sources import read_real_data
from langcomp.results.stored import read_results

KNOWN = """model: viviane
samples: 1500
parameters:
  variant: a
  L: 24
  M_max: 30
  alpha: {from: 0.1, to: 3, scale: log}
  m: {from: 100, to: 400, scale: log}
  i: {from: 1, to: 4}
"""
BEST, NARROWED = Path("runs/sweep-best.yaml"), Path("runs/sweep-narrowed.yaml")


def sweep(parameters, top="", model="viviane"):
    Path("sweep.yaml").write_text(f"model: {model}\n{top}\nparameters: {parameters}\n")
    langcomp("run", "sweep.yaml", "--workers", 1)


def fit(*options, code=0):
    outcome = langcomp("fit", "runs/sweep.h5", *options, code=code)
    rows = csv.DictReader(io.StringIO(outcome.out))
    return {row.pop("parameter"): row for row in rows}, outcome.err


def posterior():
    return fit_sweep(read_results(Path("runs/sweep.h5")), targets_of("languages", read_real_data()))


def world(**parameters):
    """The options for data that the model made: a typical run, which no seed makes odd."""
    parameters = {"variant": "a", "L": 24, "M_max": 30, "m": 200} | parameters
    runs = (
        simulate("viviane", seed=seed, record_languages=True, **parameters) for seed in range(2, 33)
    )
    languages = sorted((run.tables["languages"] for run in runs), key=len)[15]
    families = np.bincount(languages["family"])
    np.savetxt("speakers.csv", languages["speakers"], "%d", header="speakers", comments="")
    np.savetxt("families.csv", families[families > 0], "%d", header="languages", comments="")
    return "--speakers", "speakers.csv"


def coverage(said):
    line = re.search("^Self-check.*", said, re.MULTILINE)[0].split("truth for")[1]
    return {name: int(rate) for name, rate in re.findall(r"(\w+) (\d+)%", line)}


@pytest.fixture(scope="module")
def known_file(tmp_path_factory):
    folder = tmp_path_factory.mktemp("known")
    (folder / "sweep.yaml").write_text(KNOWN)
    langcomp("run", folder / "sweep.yaml", "-o", folder / "sweep.h5", "--workers", 1, "--no-slurm")
    return folder / "sweep.h5"


@pytest.fixture
def known(known_file):
    Path("runs").mkdir()
    shutil.copy(known_file, "runs")


def test_intervals_hold_the_truth_85_to_97_percent_of_the_time(known):
    said = fit()[1]
    held = coverage(said)
    assert 85 <= held["alpha"] <= 97 and 85 <= held["m"] <= 97 and "too narrow" not in said
    assert held["i"] > 97 and "above 90% is normal for i," in said


@pytest.mark.parametrize("narrow", [True, False])
def test_the_check_exposes_a_wrong_interval(known, monkeypatch, narrow):
    def wrong(varied, sample):
        quartiles = np.percentile(varied.ranks[sample.rows], [25, 50, 75], method="nearest")
        return tuple(quartiles) if narrow else (0, quartiles[1], len(varied.levels) - 1)

    monkeypatch.setattr(Varied, "interval", wrong)
    said = fit()[1]
    assert coverage(said)["alpha"] < 70 if narrow else coverage(said)["alpha"] > 97
    assert ("interval of alpha is too narrow" in said) == narrow
    assert ("would tighten the intervals of alpha" in said) != narrow


def test_known_parameters_are_found_and_an_irrelevant_one_is_not(known):
    rows, said = fit(*world(alpha=1.2, i=2))
    assert list(rows) == ["alpha", "m", "i"]
    assert list(rows["m"]) == ["best", "median", "low", "high"]
    for column in "best", "median":
        assert 0.4 < float(rows["alpha"][column]) < 3 and 120 < int(rows["m"][column]) < 330
    assert float(rows["alpha"]["low"]) > 0.25
    assert "i is not constrained" in said and "alpha is not" not in said


def test_families_constrain_their_threshold(known):
    world(alpha=1.2, i=1)
    rows, said = fit("--to", "families", "--families", "families.csv")
    assert rows["i"]["best"] == rows["i"]["median"] == "1"
    assert "i is at the low edge of its prior range, 1; the model goes no further" in said


@pytest.mark.slow
def test_data_beyond_the_sweep_is_at_the_edge_and_is_far(known):
    said = fit(*world(alpha=1, m=3000))[1]
    assert "m is at the high edge of its prior range, 400; widen" in said and "far from" in said
    assert "--set 'm={from: 100, to: 4000, scale: log}'" in said
    assert "alpha is at the high edge of its prior range, 3;" in fit(*world(alpha=30))[1]
    assert "Africa" in fit("--region", "Africa", "--to", "both")[1]


def test_data_equal_to_a_stored_run_is_not_far(known):
    point = load("runs/sweep.h5").points[0]
    sizes = simulate("viviane", **{**point, "record_languages": True}).tables["languages"]
    np.savetxt("speakers.csv", sizes["speakers"], "%d", header="speakers", comments="")
    said = fit("--speakers", "speakers.csv")[1]
    assert "They are 0.00 to" in said and "far from" not in said


def test_the_number_of_languages_counts():
    # Every site founds a language, so the shape is the same at any size.
    sweep("{variant: a, L: [10, 20, 40], M_max: 1, alpha: 1}", "replicates: 30")
    rows, _ = fit(*world(L=20, m=63, M_max=1, alpha=1))
    assert set(rows["L"].values()) == {"20"}


def test_noise_counts():
    sweep("{variant: a, L: 20, M_max: 1, alpha: 1, m: 9999, noise: 0.5, noise_steps: [0, 20, 60]}",
          "replicates: 30")  # fmt: skip
    sizes = np.random.default_rng(1).uniform(1, 9999, 400)
    sizes *= np.random.default_rng(2).uniform(0.5, 1.5, (20, 400)).prod(axis=0)
    np.savetxt("speakers.csv", np.ceil(sizes), "%d", header="speakers", comments="")
    assert set(fit("--speakers", "speakers.csv")[0]["noise_steps"].values()) == {"20"}


def test_the_configs_give_new_runs_and_stay_within_the_sweep(known):
    rows, _ = fit(*world(alpha=1.2))
    best, narrowed = read_plan(BEST), read_plan(NARROWED)
    (point,) = best.points
    assert point in load("runs/sweep.h5").points and point["alpha"] == float(rows["alpha"]["best"])
    assert len({1, best.seed, narrowed.seed}) == 3 and best.replicates > 1
    alphas = [point["alpha"] for point in narrowed.points]
    assert 0.15 < min(alphas) < float(rows["alpha"]["median"]) < max(alphas) <= 3
    langcomp("run", BEST, "--workers", 1)


@pytest.mark.slow
def test_an_edited_or_foreign_config_is_kept(known):
    fit()
    assert "kept" not in fit("--to", "both")[1] and "families" in BEST.read_text()
    edited = BEST.read_text().replace("replicates: 20", "replicates: 50")
    BEST.write_text(edited)
    NARROWED.write_bytes(b"\xff mine")
    assert f"{BEST} is not as `langcomp fit` left it" in fit()[1]
    assert BEST.read_text() == edited and NARROWED.read_bytes() == b"\xff mine"
    assert read_plan(Path("runs/sweep-best-2.yaml")).replicates == 20


@pytest.mark.slow
def test_a_fit_carries_its_data_along_and_keeps_a_fit_to_other_data(known):
    fit("--region", "North America")
    first = BEST.read_text()
    for config in BEST, NARROWED:
        assert "North America" in str(read_plan(config).fitted_to)
    assert "other data, languages (ASJP v20, North America)" in fit("--region", "Eurasia")[1]
    assert Path("runs/sweep-best.old1.yaml").read_text() == first and "Eurasia" in BEST.read_text()


def test_options_that_are_not_used_get_a_warning(known):
    tables = *world(), "--families", "families.csv"
    said = fit("--rounds", 2, "--set", "L=5", "--workers", 1, *tables)[1]
    assert all(f"Warning: {it} is not used" in said for it in ("--rounds", "--set", "--workers"))
    assert "Warning: families.csv is not fitted" in said


@pytest.mark.slow
def test_advice_on_a_narrowed_range_names_the_typed_one(known):
    fit(*world(alpha=2))
    langcomp("run", NARROWED, "--set", "samples=1000", "--workers", 1)
    said = langcomp("fit", "runs/sweep-narrowed.h5", *world(alpha=0.1)).err
    assert re.search(r"alpha is at the low edge of its narrowed range, .* to 0\.1;", said)


def test_the_self_check_leaves_out_the_siblings_of_a_pseudo_observation():
    # Siblings have the very same languages, so with them the closest run would be at 0.
    sweep("{variant: a, L: 100, alpha: [1, 2, 4], i: [1, 2, 3]}", "replicates: 8")
    check = posterior().check
    assert len(check.closest) == 72 and min(check.closest) > 0
    said = fit("--where", "alpha=1")[1]
    assert "Self-check: with 24" in said and "one simulation" not in said


def test_there_is_no_self_check_if_all_runs_share_one_simulation():
    sweep("{L: 20, noise_steps: {from: 1, to: 24, steps: 24}}")
    said = fit()[1]
    assert "all runs come from one simulation" in said and "Self-check" not in said


def test_empty_worlds_count_against_their_point():
    sweep("{founders: 1, steps: 5, start_size: [1, 1_000_000]}", "replicates: 40", "branching")
    results = load("runs/sweep.h5")
    (size,) = posterior().varied
    alive = np.count_nonzero(results["languages"][:40])
    assert 0 < alive < 20 and size.prior[0] == pytest.approx(alive / (alive + 40))


@pytest.mark.slow
def test_a_grid_with_names_and_nulls():
    grid = "{variant: [original, b], L: 16, alpha: [0.5, 5], M_max: [1, 50, null]}"
    sweep(grid, "replicates: 20")
    options = world(L=16, m=63, alpha=5, M_max=1)
    rows, said = fit(*options)
    assert list(rows) == ["variant", "alpha", "M_max"]
    assert list(rows["variant"].values()) == ["original", "original", "", ""]
    assert rows["M_max"]["best"] == "1" and "original 100%" in said
    assert {point["variant"] for point in read_plan(NARROWED).points} == {"original"}
    rows, _ = fit(*options, "--where", "M_max=[50, null]", "--where", "variant=b")
    assert list(rows) == ["alpha", "M_max"]
    assert "leaving out 120 runs without families" in fit("--to", "both")[1]
    langcomp("plot", "fit", "runs/sweep.h5", "--to", "both")
    assert Path("runs/sweep-fit.png").stat().st_size > 10_000


@pytest.mark.slow
def test_keys_that_apply_to_one_block_only():
    shared = "p: [0.1, 0.4], iterations: 3, order: shift_first"
    blocks = f"[{{L: [3, 4], {shared}}}, {{topology: network, N: [300, 400], {shared}}}]"
    sweep(blocks, "replicates: 5", "schulze")
    Path("speakers.csv").write_text("speakers\n" + "1\n2\n4\n" * 40)
    rows, said = fit("--speakers", "speakers.csv")
    assert rows["topology"]["best"] == "network" and set(rows["L"].values()) == {""}
    assert "too few runs for 90% intervals" in said and "L is not constrained" not in said
    for config in BEST, NARROWED:
        plan = read_plan(config)
        assert len(plan) >= 20 and {point["order"] for point in plan.points} == {"shift_first"}


def test_runs_weigh_as_their_points_draws_even_in_a_partial_sweep():
    Path("sweep.yaml").write_text(
        "model: viviane\nsamples: 256\nreplicates: 25\n"
        "parameters: {L: 8, bits: {from: 1, to: 4, scale: log}}\n"
    )
    langcomp("run", "sweep.yaml", "--shard", "0/2", "--workers", 1)
    assert "partial" in fit()[1]
    with pytest.warns(UserWarning, match="partial"):
        (bits,) = posterior().varied
    assert bits.prior == pytest.approx(np.diff(np.log(np.arange(5) + 0.5)) / np.log(9), abs=0.01)
    with pytest.warns(UserWarning, match="i is larger than bits"):
        assert len(read_plan(NARROWED)) >= 400


@pytest.mark.parametrize(
    ("parameters", "options", "message"),
    [
        ("{L: 8}", [], "no parameter varies"),
        ("{L: 8, record_growth: [true, false]}", [], "no parameter varies"),
        ("{L: [8, 9, 10]}", ["--where", "L=8"], "no parameter varies"),
        ("{L: [8, 9]}", [], "too few runs to fit: runs/sweep.h5 offers 16"),
        ("{L: [8, 9], record_growth: [true, false]}", [], "offers 16"),
        ("{L: [8, 9, 10], variant: original}", ["--to", "both"], "shows what turns them on"),
        ("{L: [8, 9, 10]}", ["--families", "mine.csv"], "needs --to families"),
    ],
)
def test_bad_input_is_refused_and_writes_nothing(parameters, options, message):
    sweep(parameters, "replicates: 8")
    Path("mine.csv").write_text("languages\n1\n5\n")
    rows, said = fit(*options, code=2)
    assert message in said and not rows and not list(Path("runs").glob("*.yaml"))
