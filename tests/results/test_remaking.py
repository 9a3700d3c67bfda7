"""`langcomp config FILE.h5`, and what `status` says of a file's origin."""

import platform
import shutil
from dataclasses import replace
from pathlib import Path

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from helpers import REPOSITORY, langcomp, write_config
from langcomp import load
from langcomp.config.expand import plan_of, read_plan
from langcomp.config.writing import config_of
from langcomp.model_api.source import File
from langcomp.results.stored import read_results
from langcomp.store import hdf5

DATA = REPOSITORY / "tests/data"
MODEL = """
import langcomp
from helpers_of_mine.steps import STEP

START = float(langcomp.data_file({!r}).read_text())

@langcomp.model(x=langcomp.Key(float, "a number", 0), name=langcomp.Key(str, "a word", "a"))
def mine(p, rng):
    return {{"y": START + STEP * p.x + rng.random()}}
"""


def write_model(data="data/start.txt"):
    Path("study/helpers_of_mine").mkdir(parents=True)
    Path("study/helpers_of_mine/steps.py").write_text("STEP = 3\n")
    Path("study", data).parent.mkdir(exist_ok=True)
    Path("study", data).write_text("100")
    Path("study/mine.py").write_text(MODEL.format(data))
    Path("study/mine.yaml").write_text("model: mine.py\nparameters: {x: [1, 2]}")


def remade(path, config="again/again.yaml"):
    said = langcomp("config", path, "-o", config).err
    langcomp("run", config, "-o", "again.h5", "--workers", 1)
    assert langcomp("export", "again.h5").out == langcomp("export", path).out
    return said


def files():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def test_a_config_without_overrides_comes_back_as_it_was():
    Path("a.yaml").write_text(text := "# Mine.\nmodel: viviane\nparameters: {L: 1_0}  # small\n")
    langcomp("run", "a.yaml")
    assert langcomp("config", "runs/a.h5").out == text


def test_overrides_are_applied():
    overrides = "seed=7", "replicates=1", "samples=5", "alpha={from: 0.1, to: 2, scale: log}"
    langcomp("run", write_config(), *(word for text in overrides for word in ("--set", text)))
    remade("runs/sweep.h5")
    assert load("again.h5").plan.sampled and not load("again.h5").plan.overrides
    lines = langcomp("status", "runs/sweep.h5").out.splitlines()
    assert "seed: 7" in lines and any(f"--set '{overrides[3]}'" in line for line in lines)
    versions = platform.python_version(), np.__version__, numba.__version__
    assert "made with: Python {}, NumPy {}, Numba {}".format(*versions) in lines


def test_status_names_every_environment_that_made_runs(monkeypatch):
    langcomp("run", write_config(), "--workers", 1)
    monkeypatch.setattr("langcomp.store.runs.libraries_of", lambda _: "Python 9")
    langcomp("run", write_config(), "--set", "replicates=3", "--workers", 1)
    assert langcomp("status", "runs/sweep.h5").out.count("made with: Python") == 2
    assert "made with: not recorded" in langcomp("status", DATA / "release1.3/own/bowl-best.h5").out


@pytest.mark.parametrize("data", ["data/start.txt", "../outside.txt"])
@pytest.mark.slow
def test_an_own_model_runs_again_without_its_folder(data):
    write_model(data)
    langcomp("run", "study/mine.yaml", "--set", "name='b: [c], #d'")
    Path("study", data).unlink()
    shutil.rmtree("study")
    before = set(files())
    said = remade("runs/mine.h5")
    assert {path.parts[0] for path in set(files()) - before} == {"again", "again.h5"}
    assert ("again-model.zip" in said) == data.startswith("..")


def test_nothing_is_overwritten_and_nothing_is_run():
    write_model()
    Path("study/helpers_of_mine/steps.py").write_text("STEP = 3\nprint('is run')\n")
    langcomp("run", "study/mine.yaml")
    assert "is run" not in "".join(langcomp("config", "runs/mine.h5", "-o", "study/b.yaml")[1:])
    Path("study/data/start.txt").write_text("5")
    Path("study/mine.py").unlink()
    before = files()
    assert "exists" in langcomp("config", "runs/mine.h5", "-o", "study/b.yaml", code=2).err
    said = langcomp("config", "runs/mine.h5", "-o", "study/c.yaml", code=2).err
    assert "start.txt exists already, and differs" in said and files() == before


@pytest.mark.parametrize("name", ["../out.txt", "a/../../out.txt", "{}/out.txt", "link/out.txt"])
@pytest.mark.slow
def test_a_stored_name_cannot_lead_out_of_the_folder(name, tmp_path):
    write_model()
    langcomp("run", "study/mine.yaml")
    results = read_results(Path("runs/mine.h5"))
    source, stray = results.plan.model.source, File(name.format(tmp_path), "", "0", b"x")
    source = replace(source, files=(*source.files, stray), folders=("../made",))
    model = replace(results.plan.model, source=source)
    hdf5.write(Path("odd.h5"), replace(results.plan, model=model), results.runs)
    Path("again").mkdir()
    Path("again/link").symlink_to(tmp_path)
    before = set(Path().iterdir())
    langcomp("config", "odd.h5", "-o", "again/again.yaml")
    assert set(Path().iterdir()) == before


@pytest.mark.slow
def test_a_fits_best_runs_and_rounds_come_back():
    write_model()
    options = "--set", "samples=40", "--set", "x={from: 0, to: 9}", "--rounds", 2, "--workers", 1
    langcomp("fit", "study/mine.yaml", "--to", "y=110+-1", *options)
    shutil.rmtree("study")
    for name in "best", "round1", "round2":
        said = remade(f"runs/mine-{name}.h5", f"{name}/again.yaml")
        assert load("again.h5").plan.fitted_to == load(f"runs/mine-{name}.h5").plan.fitted_to
        assert ("weights" in said) == (name == "round2")
        Path("again.h5").unlink()


OLDER = sorted({Path(str(path).partition(".parts")[0]) for path in DATA.rglob("*.h5")}, key=str)


@pytest.mark.parametrize("path", OLDER, ids=lambda path: str(path.relative_to(DATA)))
@pytest.mark.slow
def test_a_file_of_an_earlier_release_gives_its_points(path, told):
    said = langcomp("config", path, "-o", "again/again.yaml").err
    assert "a seed may give other results" in said
    if "stored only" in said:  # release 1.2.0 kept no modules or data
        for companion in path.parent.glob("*.*"):
            if companion.is_file() and not Path("again", companion.name).exists():
                shutil.copy(companion, "again")
    if path.stem == "regions":  # its data files have computed names, and were stored by a guess
        assert Path("again/private.csv").exists()
    old, new = load(path).plan, read_plan(Path("again/again.yaml"))
    points = [{name: point[name] for name in old.model.keys} for point in new.points]
    assert (new.seed, new.replicates, points) == (old.seed, old.replicates, old.points)


def test_points_are_listed_if_the_stored_config_gives_others(told):
    plan = plan_of("model: viviane\nsamples: 30\nparameters: {L: 9, alpha: {from: 0, to: 1}}", "")
    other = replace(plan, points=plan_of(plan.config, "", ["seed=2"]).points)
    assert plan_of(config_of(other, "viviane"), "").points == other.points != plan.points
    assert "lists each point" in told()


VALUES = st.sampled_from(["1e-3", "[0.5, 1]", "{from: 1, to: 3, steps: 3}", "+2", "1_0"])


@given(VALUES, st.sampled_from(["null", "[null, 5]", "7"]), st.integers(0, 2**63 - 1))
def test_any_overrides_give_the_same_plan(told, alpha, cap, seed):
    text = """
shared: &shared {L: [5, 6], i: 2}
model: viviane
parameters: [{<<: *shared, variant: a}, {<<: *shared, L: 7}]
"""
    plan = plan_of(text, "", [f"alpha={alpha}", f"M_max={cap}", f"seed={seed}"])
    assert plan_of(config_of(plan, "viviane"), "").digest == plan.digest
    assert "lists each point" not in told()
