"""Sweeps of own models, rules and a fit, as release 1.3.0 stored them in another folder."""

import shutil
from pathlib import Path

import pytest

import langcomp as api
from helpers import REPOSITORY, exported, langcomp


@pytest.fixture(autouse=True)
def study():
    shutil.copytree(REPOSITORY / "tests/data/release1.3/own", ".", dirs_exist_ok=True)


def released(path, columns=None):
    rows = [row | {"run": ""} for row in exported(path) if row["version"] == "1.3.0"]
    return [{name: row[name] for name in columns or row} for row in rows]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("config", "output"),
    [
        ("regions", "regions"),
        ("regions", "unfinished"),
        ("prestige", "prestige"),
        ("prestige", "prestige-shard"),
        ("clashing", "clashing"),
    ],
)
def test_a_sweep_opens_and_extends(config, output):
    path = f"{output}.h5"
    before = released(path)
    assert ("told to fail" in langcomp("status", path).out) == (output == "unfinished")
    Path("private.csv").unlink()  # which that release took for one of the model's files
    Path("results.csv").write_text(langcomp("export", path).out)
    langcomp("run", f"{config}.yaml", "-o", path, "--set", "replicates=3", "--workers", 1)
    after = released(path, before[0])
    assert len(exported(path)) == 6 and all(row in after for row in before)


@pytest.mark.parametrize("edited", ["labels.py", "offset.txt"])
def test_an_edit_to_a_declared_file_is_still_refused(edited):
    Path(edited).write_text("label = len" if edited == "labels.py" else "7")
    said = langcomp("run", "regions.yaml", "-o", "regions.h5", "--set", "replicates=3", code=2).err
    assert f"another version of {edited}" in said


@pytest.mark.slow
def test_an_edit_to_a_file_that_is_no_longer_watched_gets_a_warning():
    Path("north.csv").write_text("4")
    said = langcomp("run", "regions.yaml", "-o", "regions.h5", "--set", "replicates=3").err
    assert "north.csv has changed" in said


@pytest.mark.slow
def test_an_own_model_whose_keys_are_not_at_their_defaults_keeps_its_numbers():
    old, new = api.load("bowl-round1.h5"), api.run("bowl.yaml", "new.h5")
    assert new["share"].tolist() == old["share"].tolist()


@pytest.mark.slow
def test_a_rule_is_extended_with_a_warning_that_its_numbers_may_differ():
    said = langcomp("run", "prestige.yaml", "-o", "prestige.h5", "--set", "replicates=3").err
    assert "made by langcomp 1.3.0" in said and "a seed may give other results" in said


@pytest.mark.slow
def test_a_fit_gives_the_answer_that_it_printed_and_goes_on(told):
    assert api.fit("bowl-round1.h5").parameters["a"] == (0.372437, 0.372437, 0.294136, 0.485331)
    assert api.fit("bowl-round2.h5").parameters["a"] == (0.355769, 0.363049, 0.329937, 0.43021)
    said = langcomp("fit", "bowl.yaml", "--to", "share=0.4", "--rounds", 3, "-o", "bowl").err
    assert said.count("holds all 128 runs") == 2 and Path("bowl-round3.h5").exists()
