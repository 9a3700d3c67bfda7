import shutil
from pathlib import Path

import pytest

from helpers import REPOSITORY, langcomp, write_config
from langcomp.config.bundled import bundled_configs
from langcomp.config.expand import read_plan
from langcomp.paper.verify import CONFIGS

SHRUNK = {
    "base": ["L=12", "iterations=20"],
    "fig2": ["L=12", "iterations=20", "p=[0, 0.04, 0.06]"],
    "lattice-jump": ["L=12", "iterations=20", "p=[0.04, 0.041, 0.042]"],
    "network-jump": ["N=50", "iterations=60", "p=[0.1, 0.15]"],
    "takeovers": ["N=[200, 400]", "iterations=100"],
    "fig3": ["N=[200, 400]", "iterations=100"],
    "network-transition": ["N=50", "iterations=4", "p=[0.1, 0.15]"],
    "non-equilibrium": ["L=12", "iterations=[2, 300]"],
    "agreement": ["L=10", "iterations=5"],
}


def run_small(name, output, *changes):
    replicates = 6 if name == "fig4" else 3  # fewer than six equal counts would decide nothing
    changes = [*SHRUNK.get(name, ["L=120"]), f"replicates={replicates}", *changes]
    changes += ["alpha=[0.1, 0.15]"] * (name == "mutation-factor")
    options = [f"--set={change}" for change in changes]
    langcomp("run", bundled_configs()[name], "-o", output, "--workers=1", *options)


def verified(*files):
    lines = langcomp("verify", "--markdown", *files).out.splitlines()[2:]
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines]


def test_without_runs_only_the_real_data_is_judged():
    rows = verified()
    assert {row[-1] for row in rows if row[0] != "fig1"} == {"not run"}
    assert rows[2][-2].startswith("-1.3") and rows[2][-1] == "does not hold"


@pytest.mark.slow
def test_files_count_by_their_parameters_and_small_ones_are_flagged():
    for k, name in enumerate(CONFIGS):
        run_small(name, f"{k}.h5")
    rows = verified(*(f"{k}.h5" for k in range(len(CONFIGS))))
    assert all(row[-1].endswith("(other size)") for row in rows if row[0] != "fig1")
    assert [row[-1] for row in rows if row[1] == "7,500 languages"] == [
        "does not hold (other size)"
    ]
    langcomp("run", bundled_configs()["fig4"], "--set=L=50", "--set=alpha=1")
    assert {row[-1] for row in verified() if row[0] == "fig4"} == {"not run"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "change"),
    [*((name, "order=change_first") for name in SHRUNK), ("base", "record_languages=false")],
)
def test_the_other_order_and_missing_records_are_no_evidence(name, change):
    fewer_kernels = ["agreement=[1, 2]"] if name == "agreement" else []
    run_small(name, f"runs/{name}.h5", change, *fewer_kernels)
    assert {row[-1] for row in verified() if row[0] == name} == {"not run"}


def test_a_claim_on_two_configs_needs_both():
    run_small("fig4", "runs/fig4.h5")
    assert [row[-1] for row in verified() if "the original's" in row[1]] == ["not run"]


def test_a_users_model_is_not_judged_whatever_its_name():
    Path("schulze.py").write_text(
        "import langcomp\n"
        "@langcomp.model(p=langcomp.Key(float, 'change', 0.5))\n"
        "def schulze(p, rng):\n"
        "    return langcomp.Result.from_sizes([3, 2])\n"
    )
    langcomp("run", write_config("base", "schulze.py", p=0.5), "--workers=1")
    outcome = langcomp("verify")
    assert "base.h5 is not judged: it holds runs of your own model schulze.py" in outcome.err
    assert {row[-1] for row in verified() if row[0] != "fig1"} == {"not run"}


def test_the_manual_has_every_claim_with_its_range():
    page = (REPOSITORY / "docs/claims.md").read_text()
    assert not [row for row in verified() if f"| {' | '.join(row[:3])} |" not in page]


@pytest.mark.parametrize("name", ["fig2", pytest.param("fig3", marks=pytest.mark.slow)])
def test_figures_of_release_1_0_still_plot_but_are_no_evidence(name):
    shutil.copy(REPOSITORY / f"tests/paper/release1-{name}.h5", "old.h5")
    langcomp("plot", name, "old.h5", "-o", "old.png")
    assert "old.h5 is not used" in langcomp("verify", "old.h5").err
    assert {row[-1] for row in verified("old.h5") if row[0] != "fig1"} == {"not run"}


def test_every_schulze_config_names_its_order(told):
    for name, path in bundled_configs().items():
        if (plan := read_plan(path)).model.name == "schulze":
            assert "Note" not in told(), name
            orders = {point["order"] for point in plan.points} - {"shift_first"}
            assert orders == ({"change_first"} if name == "orders" else set())


def test_takeovers_are_counted_on_the_networks_of_fig3():
    many, shown = (read_plan(bundled_configs()[name]) for name in ("takeovers", "fig3"))
    assert (many.seed, many.points) == (shown.seed, shown.points[:3])


def test_runs_without_pairs_of_languages_count_for_all_other_claims():
    run_small("fig6", "runs/fig6.h5", "record_languages=false")
    verdicts = {row[1]: row[-1] for row in verified() if row[0] in ("fig4", "fig6")}
    assert "set record_languages" in verdicts["like the real curve, at about 1 km a site"]
    assert "not run" not in (verdicts["7,500 languages"], verdicts["but not yet halfway"])
    run_small("fig4", "runs/fig4.h5")
    assert not [row for row in verified() if "record_languages" in row[-1]]


@pytest.mark.parametrize("size", ["", "-quick"])
def test_fig6_is_measured_on_the_runs_of_fig4(size):
    fig4, fig6 = (read_plan(bundled_configs()[name + size]) for name in ("fig4", "fig6"))
    assert fig4.digest == fig6.digest and fig6.points[0]["record_languages"]
