"""A whole fit of a user's model, from the command line and from Python."""

import csv
import io
import shutil
from pathlib import Path

import numpy as np
import pytest

import langcomp as package
from helpers import exported, langcomp
from langcomp.config.expand import read_plan

URN = """
import langcomp

@langcomp.model(
    number=langcomp.Key(int, "mean number of languages", low=1),
    shift=langcomp.Key(float, "mean logarithm of a size, less 9", low=-9),
    law=langcomp.Key(str, "the scatter", "wide"),
)
def urn(p, rng):
    sizes = rng.lognormal(9 + p.shift, 0.2 if p.law == "no: #1" else 2, rng.poisson(p.number))
    return langcomp.Result.from_sizes(sizes.round(), families=[1, 1, len(sizes)])
"""
CONFIG = """model: urn.py
samples: 60
parameters:
  number: {from: 20, to: 2000, scale: log}
  shift: {from: -4, to: -0.5}
  law: ['wide, "too"', 'no: #1']
"""
DATA = "--speakers", "my data.csv"
FIT = "fit", "urn.yaml", "--rounds", 3, "--workers", 1, *DATA


@pytest.fixture(scope="module")
def first_fit(tmp_path_factory):
    """The data have 200 languages, and a shift of 0, which lies beyond the typed range."""
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder := tmp_path_factory.mktemp("fit"))
        Path("urn.py").write_text(URN)
        Path("urn.yaml").write_text(CONFIG)
        sizes = np.ceil(np.random.default_rng(1).lognormal(9, 2, 200))
        np.savetxt("my data.csv", sizes, "%d", header="speakers", comments="")
        return folder, langcomp(*FIT)


@pytest.fixture
def fitted(first_fit):
    shutil.copytree(first_fit[0], ".", dirs_exist_ok=True)
    return first_fit[1]


def test_it_ends_with_a_table_a_picture_and_new_runs(fitted):
    rows = {line.split()[0]: line for line in fitted.out.splitlines() if line}
    assert "my data.csv" in rows["urn.py,"] and "my data.csv" in rows["language_distance"]
    assert 'wide, "too"' in rows["law"] and "Glottolog" in rows["family_distance"]
    best = package.load("runs/urn-best.h5")
    assert len(best) == 20 and f" {best['languages'].mean():.0f} +- " in rows["languages"]
    assert best["languages"].mean() == pytest.approx(200, rel=0.2)
    assert "shift is at the high edge of its prior range, -0.5; widen" in fitted.err
    assert exported("runs/urn-best.h5")[0]["language_data"] == "my data.csv"
    assert Path("runs/urn.png").stat().st_size > 10_000


def test_each_round_is_an_ordinary_sweep_nearer_the_data(fitted):
    first, last = (package.load(f"runs/urn-round{k}.h5") for k in (1, 3))
    assert np.median(abs(last["number"] - 200)) < np.median(abs(first["number"] - 200)) / 2
    Path("last.yaml").write_text(last.plan.config)
    assert read_plan(Path("last.yaml")).digest == last.plan.digest


def test_an_interrupted_fit_goes_on_to_the_same_end(fitted, no_picture):
    last = Path("runs/urn-round3.h5")
    whole = exported(last)
    Path("last.yaml").write_text(package.load(last).plan.config)
    last.unlink()
    langcomp("run", "last.yaml", "-o", last, "--shard", "0/2", "--workers", 1)
    again = langcomp(*FIT, "--where", "number=5")
    assert again.out == fitted.out and exported(last) == whole
    assert again.err.count("holds all") == 3 and "60 are there already" in again.err
    assert "--where is not used" in again.err


def test_python_gives_the_commands_fit_from_a_config_or_its_last_round(fitted, no_picture, told):
    whole = package.fit("urn.yaml", rounds=3, speakers="my data.csv")
    assert f"{whole}\n" == fitted.out and whole.best == whole.replicates.points[0]
    assert whole.measures["languages"].data == 200 and len(whole.rounds) == 3
    before = sorted(Path().rglob("*"))
    stored = package.fit(whole.rounds[-1], speakers="my data.csv")
    assert stored.parameters == whole.parameters and sorted(Path().rglob("*")) == before
    assert stored.parameters["number"].low <= 200 <= stored.parameters["number"].high


def test_a_fit_to_other_data_moves_the_earlier_one_aside(fitted, no_picture):
    earlier = {name: Path(f"runs/urn{name}").read_bytes() for name in ("-best.h5", ".png")}
    Path("my data.csv").write_text("speakers\n" + "100\n5000\n" * 40)
    assert "came from a fit to other data" in langcomp(*FIT, "--rounds", 1).err
    for name, content in earlier.items():
        assert Path("runs/urn" + name.replace(".", ".old1.")).read_bytes() == content


def test_follow_up_configs_name_the_model_or_a_copy_of_its_stored_source(first_fit, fitted):
    def fit():
        out = langcomp("fit", "runs/urn-round1.h5", *DATA, "-o", "next/x").out
        assert [*csv.reader(io.StringIO(out))][-1][:2] == ["law", 'wide, "too"']
        plans = [read_plan(Path(f"next/x-{name}.yaml")) for name in ("best", "narrowed")]
        assert plans[0].points[0]["law"] == 'wide, "too"' and plans[1].model.source.text == URN
        return plans[0].model.source.path.resolve()

    original = first_fit[0] / "urn.py"
    assert fit() == original.resolve()
    try:
        original.write_text("raise SystemExit")
        assert fit() == fit() == Path("next/x-model.py").resolve()
    finally:
        original.write_text(URN)


@pytest.mark.slow
def test_the_comparison_prints_one_table_and_names_its_data(fitted, told):
    Path("b.yaml").write_text(
        "model: branching\nparameters: {founders: 1, start_size: 1, sigma: 9}"
    )
    langcomp("run", "b.yaml", "--workers", 1)
    said = langcomp("plot", "comparison", "runs/urn-best.h5", "runs/b.h5", "-o", "x.png").out
    rows = {line.split()[0]: line.split() for line in said.splitlines() if line}
    mean = package.load("runs/urn-best.h5")["language_distance"].mean()
    assert rows["measure"][1:3] == ["urn.py", "branching"]
    assert rows["language_distance"][1] == f"{mean:.3f}" and "data.csv" in rows["language_distance"]
    assert "has 120 points" in langcomp("plot", "comparison", "runs/urn-round1.h5", code=2).err


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"samples": 5}, "too few runs"),
        ({"rounds": 0}, "rounds must be"),
        ({"to": "bothh"}, "did you mean both"),
        ({"region": "Atlantis"}, "unknown region"),
        ({"sigmaa": 1}, "did you mean sigma"),
        ({"output": None}, "give one, such as"),
        ({"output": "."}, "is a folder"),
    ],
)
def test_bad_input_is_refused_before_anything_runs(options, cause):
    config = {"model": "branching", "samples": 50, "parameters": {"split": {"from": 0, "to": 1}}}
    with pytest.raises(package.InputError, match=cause):
        package.fit(config, **{"output": "x"} | options)
    assert not list(Path().iterdir())
