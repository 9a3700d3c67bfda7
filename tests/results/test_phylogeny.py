import io
import itertools
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from urllib.parse import unquote

import dendropy
import pytest
from Bio import AlignIO
from hypothesis import given
from hypothesis import strategies as st

import langcomp as api
from helpers import REPOSITORY, langcomp, write_config
from langcomp.results.trees import plain_tree

OUTPUT = "runs/sweep.h5"
needs_iqtree = pytest.mark.skipif(
    not shutil.which("iqtree2") and not os.environ.get("CI"), reason="needs iqtree2"
)


def run(**changes):
    parameters = {"L": 30, "alpha": 2, "bits": 64, "record_genealogy": True}
    langcomp("run", write_config(**parameters | changes))


def export(form, *options):
    return langcomp("export", OUTPUT, "--run", 1, "--format", form, *options).out


@given(st.lists(st.tuples(st.integers(0, 30), st.booleans()), max_size=12), st.booleans())
def test_a_pruned_tree_keeps_the_mutations_between_its_tips(lineages, first_is_tip):
    parents = [-1, *(draw % (k + 1) for k, (draw, _) in enumerate(lineages)), 0]
    tips = [first_is_tip, *(tip for _, tip in lineages), True]
    tree = dendropy.Tree.get(data=plain_tree(parents, tips), schema="newick")
    taxa = {int(leaf.taxon.label[1:]): leaf.taxon for leaf in tree.leaf_nodes()}
    assert sorted(taxa) == [k for k, tip in enumerate(tips) if tip]
    assert len(taxa) == 1 or all(len(node.child_nodes()) != 1 for node in tree)

    def ancestry(k):
        return {k} | ancestry(parents[k]) if k else set()

    for a, b in itertools.combinations(taxa, 2):
        assert tree.phylogenetic_distance_matrix()(taxa[a], taxa[b]) == len(
            ancestry(a) ^ ancestry(b)
        )


def test_a_lone_tip_is_in_brackets_and_several_founders_share_a_root():
    assert plain_tree([-1], [True]) == "(L0:0);"
    assert plain_tree([-1, 0, 0], [False, False, True]) == "(L2:0);"
    assert plain_tree([-1, -1, -1, 0], [True, False, True, True]) == "((L0:0,L3:1):1,L2:1);"


def test_a_very_deep_tree():
    assert plain_tree(list(range(-1, 20_000)), [True] * 20_001).count("(") == 20_000


@pytest.mark.parametrize("fewest", [0, 100])
def test_the_tree_and_both_matrices_have_the_same_tips(fewest):
    run(remutations=2, M_max=30)
    truth = api.load(OUTPUT).table("genealogy", 1)
    kept = truth[truth["speakers"] >= max(fewest, 1)]
    assert 3 < len(kept) < len(truth)
    right = [(f"L{row['lineage']}", f"{row['string']:064b}") for row in kept]
    fasta = AlignIO.read(io.StringIO(export("fasta", "--min-speakers", fewest)), "fasta")
    assert [(row.id, str(row.seq)) for row in fasta] == right
    nexus = export("nexus", "--min-speakers", fewest)
    matrix = dendropy.StandardCharacterMatrix.get(data=nexus, schema="nexus")
    assert [(taxon.label, row.symbols_as_string()) for taxon, row in matrix.items()] == right
    tree = export("newick", "--min-speakers", fewest)
    assert sorted(re.findall(r"L\d+", tree)) == sorted(dict(right))


@needs_iqtree
@pytest.mark.parametrize(("form", "fewest"), [("fasta", 50), ("nexus", 200)])
def test_iqtree_reads_the_matrix_and_the_tree(form, fewest):
    run(M_max=30)  # low caps give many lineages, whatever the random stream
    Path("matrix").write_text(export(form, "--min-speakers", fewest))
    Path("tree").write_text(tree := export("newick", "--min-speakers", fewest))
    command = "iqtree2 -s matrix -te tree -st BIN -m JC2 -keep-ident -nt 1 -seed 1"
    log = subprocess.run(command.split(), capture_output=True, text=True)
    assert log.returncode == 0, log.stdout + log.stderr
    assert f"{tree.count('L')} sequences with 64 columns" in log.stdout
    assert Path("matrix.treefile").read_text().count("L") == tree.count("L")


def test_what_cannot_be_exported_is_explained():
    langcomp("run", write_config(L=20, variant="[original, b]", record_genealogy=True))
    assert langcomp("export", OUTPUT, "--format", "newick").out.count(";\n") == 4
    for options, cause in {
        "--format fasta": "choose from 0, 1, 2, 3 with --run",
        "--format nexus --run 0": "no bit strings",
        "--format newick --min-speakers 99999999": "the largest has",
        "--newick --min-speakers 5": "needs --format",
        "--format newick --region Africa": "only for the distances",
    }.items():
        outcome = langcomp("export", OUTPUT, *options.split(), code=2)
        assert cause in outcome.err and not outcome.out


@needs_iqtree
def test_the_manuals_recipe_recovers_most_true_splits():
    page = (REPOSITORY / "docs/trees.md").read_text()
    config, recipe = re.search(r"```yaml\n(.*?)```\s*```sh\n(.*?)```", page, re.DOTALL).groups()
    python = shlex.quote(sys.executable)
    commands = f'python() {{ {python} "$@"; }}\nlangcomp() {{ python -m langcomp "$@"; }}\n'
    counts = []
    for seed in range(1, 5):
        (folder := Path(f"world{seed}")).mkdir()
        (folder / "known.yaml").write_text(config.replace("seed: 1", f"seed: {seed}"))
        printed = subprocess.check_output(["bash", "-ec", commands + recipe], text=True, cwd=folder)
        counts.append([*map(int, re.findall(r"\d+", printed.splitlines()[-1]))])
    missed, splits, invented = map(sum, zip(*counts, strict=True))
    assert splits > 20 and missed < splits / 2 and invented < splits / 2


def test_a_value_cannot_end_its_comment_and_strings_need_their_length():
    Path("named.py").write_text("""
import langcomp

@langcomp.model(n=langcomp.Key(int, "unused", 1))
def named(p, rng):
    rows = {"parent": [-1, 0], "speakers": [1, 2], "string": [0, 1]}
    return {"genealogy": rows | {"family": ["Na-Dené]; (x:y)", "100%"]}}
""")
    Path("sweep.yaml").write_text("model: named.py")
    langcomp("run", "sweep.yaml")
    tree = dendropy.Tree.get(data=langcomp("export", OUTPUT, "--newick").out, schema="newick")
    families = [unquote(leaf.annotations.get_value("family")) for leaf in tree.leaf_nodes()]
    assert families == ["Na-Dené]; (x:y)", "100%"]
    assert 'role="features"' in langcomp("export", OUTPUT, "--format", "fasta", code=2).err
