import io
import shutil
from pathlib import Path

import dendropy
import numpy as np
import pytest
from Bio import Phylo
from scipy import stats

import langcomp as api
from helpers import REPOSITORY, exported, langcomp, write_config
from langcomp.model_api.tables import table
from langcomp.real_data.sources import read_real_data
from langcomp.results.trees import newick

OUTPUT = "runs/sweep.h5"


def test_one_row_per_run_with_empty_cells_for_what_does_not_exist():
    langcomp("run", write_config(L=30, alpha=2, variant="[original, b]"))
    rows = exported(OUTPUT)
    assert list(rows[0])[-13:] == [
        *("replicate", "population", "languages", "families", "largest_fraction", "lineages"),
        *("language_distance", "family_distance", "seed", "version", "run"),
        *("language_data", "family_data"),
    ]
    assert rows[0]["bits"] == rows[0]["families"] == rows[0]["family_distance"] == ""
    scalars = api.simulate("viviane", L=30, alpha=2, replicate=1).scalars
    assert {name: float(rows[3][name]) for name in scalars} == scalars


def test_tables_come_in_long_form_and_can_be_narrowed():
    langcomp(
        "run", write_config(model="schulze", L=8, p=[0.1, 0.2], iterations=3, snapshots=[1, 2])
    )
    rows = exported(OUTPUT, "--table", "time_series", "--where", "p=2e-1")
    assert [(row["p"], row["replicate"], row["iteration"]) for row in rows] == [
        ("0.2", replicate, iteration) for replicate in "01" for iteration in "0123"
    ]
    assert rows[-1]["languages"] == exported(OUTPUT, "--run", 3)[0]["languages"]
    assert "snapshot_bit_counts: iteration, set_bits" in langcomp("export", OUTPUT, "--tables").out
    assert "It has bit_counts" in langcomp("export", OUTPUT, "--table", "map", code=2).err
    assert "leaves no run" in langcomp("export", OUTPUT, "--where", "p=0.3", code=2).err
    assert "stores no genealogy" in langcomp("export", OUTPUT, "--newick", code=2).err


def test_the_summary_has_each_points_mean_and_standard_error():
    langcomp("run", write_config(replicates=5, L=30, alpha=[1, 2], variant="[original, b]"))
    runs, points = (exported(OUTPUT, "--region", "Africa", *flag) for flag in ([], ["--summary"]))
    assert [(point["bits"], point["runs"]) for point in points] == [("", "5"), ("13", "5")] * 2
    for k, point in enumerate(points):
        for name in [name.removesuffix("_se") for name in point if name.endswith("_se")]:
            values = [float(run[name]) for run in runs[5 * k : 5 * k + 5] if run[name]]
            found = [float(point[name + end] or "nan") for end in ("_mean", "_se")]
            right = [np.mean(values), stats.sem(values)] if values else [np.nan] * 2
            assert found == pytest.approx(right, nan_ok=True)
    assert float(points[1]["language_distance_se"]) > 0 < float(points[1]["languages_se"])
    (alone,) = exported(OUTPUT, "--summary", "--run", 6)
    assert (float(alone["languages_mean"]), alone["languages_se"]) == (
        int(runs[6]["languages"]),
        "",
    )
    assert "choose one of" in langcomp("export", OUTPUT, "--summary", "--tables", code=2).err


@pytest.mark.parametrize(
    ("parameters", "name", "column", "widths"),
    [
        ({"bits": [5, 64], "alpha": 3, "record_languages": True}, "languages", "string", (5, 64)),
        (
            {"model": "schulze", "p": 0.5, "iterations": 2, "agreement": 4, "i": 2}
            | {"F": [11, 21], "Q": 5, "start": "fragmented"},
            *("time_series", "leader", (33, 63)),
        ),
    ],
)
@pytest.mark.slow
def test_long_words_also_come_as_text(parameters, name, column, widths):
    langcomp("run", write_config(replicates=1, L=20, **parameters))
    rows = exported(OUTPUT, "--table", name)
    assert max(int(row[column]) for row in rows) > 2**53
    for row in rows:
        assert row[f"{column}_bits"] == f"b{int(row[column]):0{widths[int(row['run'])]}b}"
    assert f"use `{column}_bits`" in langcomp("export", OUTPUT, "--table", name).err
    assert not langcomp("export", OUTPUT, "--table", name, "--run", 0).err


def test_distances_are_the_earth_movers():
    langcomp("run", write_config(L=[60, 200], alpha=2))
    results, real_data = api.load(OUTPUT), read_real_data()
    for run, row in enumerate(exported(OUTPUT)):
        for kind, real in (
            ("language", real_data.language_counts),
            ("family", real_data.family_counts),
        ):
            ours = results.table(f"{kind}_sizes", run)["count"]
            expected = stats.wasserstein_distance(range(len(ours)), range(len(real)), ours, real)
            assert float(row[f"{kind}_distance"]) == pytest.approx(expected, abs=1e-6)


def test_a_run_is_at_distance_zero_from_its_own_languages(tmp_path):
    langcomp("run", write_config(L=60, alpha=2, record_languages=True))
    own = tmp_path / "own.csv"
    own.write_text(langcomp("export", OUTPUT, "--table", "languages", "--run", 1).out)
    other, same = (float(row["language_distance"]) for row in exported(OUTPUT, "--speakers", own))
    assert other > same == 0


@pytest.mark.parametrize("changes", [{}, {"remutations": 3}, {"variant": "original"}, {"L": 1}])
@pytest.mark.slow
def test_dendropy_reads_the_true_genealogy(changes):
    langcomp("run", write_config(**{"L": 40, "alpha": 3, "record_genealogy": True} | changes))
    trees = dendropy.TreeList.get(data=langcomp("export", OUTPUT, "--newick").out, schema="newick")
    truth = api.load(OUTPUT).table("genealogy", 1)
    leaves = trees[1].leaf_nodes()
    assert len(trees) == 2 and len(leaves) == (truth["speakers"] > 0).sum()
    for leaf in leaves:
        name, _, bits = leaf.taxon.label.partition("-")
        lineage = truth[int(name[1:])]
        assert int(bits or "0", 2) == lineage["string"]
        assert int(leaf.annotations.get_value("speakers")) == lineage["speakers"]
        above = int(leaf.parent_node.label.partition("-")[0][1:])
        assert above == lineage["parent" if leaf.edge_length else "lineage"]


@pytest.mark.slow
def test_biopython_reads_a_very_deep_tree():
    number, ones = np.arange(20_000), np.ones(20_000, int)
    chain = table(
        parent=number - 1,
        born=number,
        speakers=ones,
        string=number % 2,
        family=ones,
        language=number,
    )
    clade, depth = Phylo.read(io.StringIO(newick(chain, 3)), "newick").root, 0
    while clade.clades:
        clade = clade.clades[-1]
        depth += clade.branch_length
    assert (depth, clade.name) == (19_999, "L19999-001")


def test_load_gives_arrays():
    config = write_config(L=[20, 30], variant="[original, b]", alpha=2)
    langcomp("run", config)
    results = api.load(OUTPUT)
    assert (results.model, len(results), results.complete) == ("viviane", 8, True)
    assert np.isnan(results["families"]).tolist() == (results["variant"] == "original").tolist()
    chosen = results.select(L=30, variant="b")
    sizes = chosen.table("language_sizes")
    assert chosen["run"].tolist() == [6, 7]
    assert sizes["count"][sizes["run"] == 7].sum() == chosen["languages"][1]
    with pytest.raises(api.InputError, match="did you mean languages"):
        results["langauges"]
    langcomp("run", config, "-o", "half.h5", "--shard", "0/2")
    with pytest.warns(UserWarning, match="partial: 4 of 8 runs"):
        api.load("half.h5")


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [({}, "L is required"), ({"L": [5, 6]}, "one value"), ({"L": True}, "whole")],
)
def test_simulate_checks_its_arguments(parameters, cause):
    with pytest.raises(api.InputError, match=cause):
        api.simulate("viviane", **parameters)


def test_repeated_choices_add_up_and_replicates_can_be_chosen():
    langcomp("run", write_config(L=[8, 12, 16], replicates=4), "-o", "x.h5", "--workers", 1)

    def runs(*options):
        return [int(row["run"]) for row in exported("x.h5", *options)]

    assert runs("--run", 5, "--run", 2) == [2, 5]
    assert runs("--where", "L=8", "--where", "L=16", "--where", "replicate=3") == [3, 11]


def test_the_export_of_a_fits_round_points_to_its_draws():
    shutil.copy(REPOSITORY / "tests/data/release1.4/parabola-round2.h5", ".")
    assert "run `langcomp fit` again" in langcomp("export", "parabola-round2.h5").err
    Path("parabola-draws.csv").touch()
    said = langcomp("export", "parabola-round2.h5", "--summary").err
    assert "Warning: the spread" in said and "weighted draws in parabola-draws.csv" in said
    assert "draws" not in langcomp("export", REPOSITORY / "tests/data/release1.4/viviane.h5").err
