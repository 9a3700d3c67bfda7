"""A run's true tree and its bit strings, plain enough for programs that infer trees.

Both have the same tips under the same names: the lineages with enough speakers.
"""

from collections.abc import Iterator

import numpy as np

from langcomp.errors import InputError
from langcomp.messages import say
from langcomp.report import counted
from langcomp.results.results import Results
from langcomp.results.trees import FOREST, Node, children_of, genealogies, string_bits, written


def phylogenies(results: Results, form: str, fewest_speakers: int) -> Iterator[str]:
    """A tree for each run, or the matrix of the only one."""
    results = genealogies(results)
    if form != "newick" and len(results) > 1:
        numbers = ", ".join(map(str, results.numbers[:5])) + ", ..." * (len(results) > 5)
        raise InputError(f"{form} holds one run; choose from {numbers} with --run N")
    for run in results.numbers.tolist():
        genealogy, bits = results.table("genealogy", run), string_bits(results.only(run))
        speakers = genealogy["speakers"]
        tips = speakers >= fewest_speakers
        if speakers.any() and not tips.any():
            raise InputError(
                f"--min-speakers leaves no lineage of run {run}; the largest has {speakers.max():,}"
            )
        if form != "newick" and not (bits and tips.any()):
            raise InputError(
                f"run {run} has no bit strings for {form}; --format newick gives its tree"
            )
        living = counted(int((speakers > 0).sum()), "living lineage")
        distinct = f", {len(set(genealogy['string'][tips])):,} different strings" if bits else ""
        say(f"Run {run}: {np.count_nonzero(tips):,} of {living}{distinct}.")
        if form == "newick":
            yield plain_tree(genealogy["parent"].tolist(), tips.tolist()) + "\n"
        else:
            strings = zip(np.flatnonzero(tips), genealogy["string"][tips].tolist(), strict=True)
            rows = {f"L{k}": f"{string:0{bits}b}" for k, string in strings}
            yield from _fasta(rows) if form == "fasta" else _nexus(rows, bits)


def plain_tree(parents: list[int], tips: list[bool]) -> str:
    """Newick without comments, inner names or nodes of one child. Lengths count generations."""
    children, tips = children_of(parents, tips), [*tips, False]

    def expand(k: int) -> Node:
        is_root, length = k == FOREST, 1
        while not tips[k] and len(children[k]) == 1:
            k, length = children[k][0], length + 1
        if children[k] or is_root:
            return [*[f"L{k}:0"] * tips[k], *children[k]], "" if is_root else f":{length}"
        return [], f"L{k}:{length}"

    return written(FOREST, expand)


def _fasta(rows: dict[str, str]) -> Iterator[str]:
    return (f">{name}\n{string}\n" for name, string in rows.items())


def _nexus(rows: dict[str, str], bits: int) -> Iterator[str]:
    yield f"#NEXUS\nBEGIN DATA;\nDIMENSIONS NTAX={len(rows)} NCHAR={bits};\n"
    yield 'FORMAT DATATYPE=STANDARD SYMBOLS="01" MISSING=? GAP=-;\nMATRIX\n'
    width = max(map(len, rows))
    yield from (f"{name:{width}} {string}\n" for name, string in rows.items())
    yield ";\nEND;\n"
