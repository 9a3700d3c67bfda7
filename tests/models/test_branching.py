"""The branching model against its reference sample, and against what its rules imply."""

import io
from pathlib import Path

import numpy as np
import pytest
from Bio import Phylo
from hypothesis import given
from hypothesis import strategies as st

from helpers import REPOSITORY, exported, langcomp, write_config
from langcomp import simulate
from sampling import are_identical, differences, kernel_runs, reference

RECORDS = {"record_languages": True, "record_genealogy": True}


def test_it_matches_the_reference():
    sample = reference("branching")
    assert not differences(kernel_runs("branching", sample["parameters"], 400), sample["runs"])


@pytest.mark.parametrize(("steps", "most", "languages"), [(0, 99, 3), (2, 99, 12), (5, 12, 12)])
def test_certain_splitting_doubles_the_languages_up_to_the_limit(steps, most, languages):
    rules = {"founders": 3, "start_size": 1e12, "sigma": 0, "split": 1, "split_size": 0}
    scalars = simulate("branching", **rules, steps=steps, most_languages=most).scalars
    assert (scalars["languages"], scalars["families"]) == (languages, 3)
    assert abs(scalars["population"] - 3 * 10**12) <= languages


@pytest.mark.filterwarnings("error")
@given(
    founders=st.integers(1, 20),
    start_size=st.sampled_from([1, 1.4, 100, 1e12]),
    sigma=st.sampled_from([0, 0.75, 50]),
    split=st.sampled_from([0, 0.3, 1]),
    split_size=st.sampled_from([0, 100, 1e300]),
    steps=st.integers(0, 30),
    most_languages=st.integers(1, 200),
)
def test_the_records_agree_with_each_other_and_change_nothing(**parameters):
    plain, full = (simulate("branching", **parameters, **more) for more in ({}, RECORDS))
    languages, tree = full.tables.pop("languages"), full.tables.pop("genealogy")
    assert are_identical(plain, full) and plain.scalars["population"] == tree["speakers"].sum()
    living = np.sort(tree[tree["speakers"] > 0], order="language")
    assert living[["language", "speakers", "family"]].tolist() == languages.tolist()
    founders, children = np.split(tree, [parameters["founders"]])
    parents = tree[children["parent"]]
    assert (founders["parent"] == -1).all() and (founders["family"] == founders["lineage"]).all()
    assert (parents["family"] == children["family"]).all() and not parents["speakers"].any()
    assert (parents["born"] < children["born"]).all()
    assert set(np.bincount(children["parent"])) <= {0, 2}


@pytest.mark.parametrize("option", [["--newick"], ["--format", "newick"]])
def test_a_tree_has_a_branch_for_each_family_and_a_tip_for_each_language(option):
    lives_or_dies = {"start_size": [1, 10_000], "sigma": 0.75, "founders": 3, "steps": 30}
    config = write_config(model="branching", replicates=8, record_genealogy=True, **lives_or_dies)
    langcomp("run", config, "--workers", 1)
    rows, lines = exported("runs/sweep.h5"), langcomp("export", "runs/sweep.h5", *option).out
    assert {"0", "3"} <= {row["families"] for row in rows}
    for row, line in zip(rows, lines.splitlines(), strict=True):
        if row["languages"] == "0":
            assert line == ";"
            continue
        tree = Phylo.read(io.StringIO(line), "newick")
        assert tree.count_terminals() == int(row["languages"])
        assert row["families"] == "1" or len(tree.root.clades) == int(row["families"])


def test_new_copies_the_very_file_and_the_copy_gives_the_same_runs():
    langcomp("new", "mine", "--from", "branching")
    assert Path("mine.py").read_text() == (REPOSITORY / "langcomp/models/branching.py").read_text()
    # A copy's keys enter its random stream only where they differ from their defaults.
    values = {"founders": 50, "start_size": 90, "sigma": 0.7, "split": 0.3, "split_size": 500}
    values |= RECORDS | {"steps": 20, "most_languages": 9000}
    assert are_identical(simulate("mine.py", **values), simulate("branching", **values))
