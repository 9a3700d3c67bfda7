"""A run's true genealogy as a Newick tree, and its bit strings for programs that infer trees.

Branch lengths count mutations or splits. Any model can be exported that stores a table `genealogy`
with a row for each lineage, parents before children, and the columns `parent` (-1 for a founder)
and `speakers`. The true tree and the bit strings have the same tips under the same names: the
lineages with enough speakers.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from urllib.parse import quote

import numpy as np

from langcomp.errors import InputError
from langcomp.messages import say
from langcomp.report import counted
from langcomp.results.stored import StoredRuns

# A node's members and the label behind it. A member is another node, or a finished leaf.
Node = tuple[Sequence[int | str], str]
FOREST = -1  # the node above all founders

_FACTS = {"A": ("family", "born"), "L": ("speakers", "language", "family", "born")}  # by role
_RESERVED = re.compile(r"""[][():;,='"%\s]""")


def genealogies(results: StoredRuns) -> StoredRuns:
    """Return the runs that stored a genealogy, or refuse if there are none."""
    model = results.plan.model
    if "genealogy" not in results.table_names:
        if "record_genealogy" in model.keys:
            raise InputError(f"{results.path} has no genealogy; run with record_genealogy: true")
        raise InputError(f"{results.path} holds the {model.name} model, which stores no genealogy")
    if not {"parent", "speakers"} <= set(results.ragged("genealogy").dtype.names or ()):
        raise InputError(f"the genealogy in {results.path} needs the columns parent and speakers")
    found = results.take(results.ragged("genealogy").count > 0)
    if not found:
        raise InputError(f"none of the chosen runs in {results.path} has rows in genealogy")
    return found


def string_bits(run: StoredRuns) -> int:
    """The length of the bit strings in a single run's genealogy, or 0 if it has none."""
    has_strings = "string" in (run.ragged("genealogy").dtype.names or ())
    return int(run.string_bits()[0]) if has_strings else 0


def children_of(parents: list[int], tips: list[bool]) -> list[list[int]]:
    """List the children of each lineage, leaving out those that lead to no tip.

    One further list at the end, which has the index FOREST, holds the founders that lead to a tip.
    """
    children: list[list[int]] = [[] for _ in range(len(parents) + 1)]
    for child, parent in enumerate(parents):
        if not (isinstance(parent, int) and FOREST <= parent < child):
            raise InputError(
                f"row {child} of the genealogy has the parent {parent}, which is not an earlier row"
            )
        children[parent].append(child)
    for k in (*reversed(range(len(parents))), FOREST):  # children are born after their parents
        children[k] = [child for child in children[k] if tips[child] or children[child]]
    return children


def written(root: int, expand: Callable[[int], Node]) -> str:
    """Write a tree as Newick, given a function that returns each node's members and label."""
    text = []
    stack: list[int | str] = [";", root]  # not recursion, since trees can be very deep
    while stack:
        item = stack.pop()
        if isinstance(item, str):
            text.append(item)
            continue
        members, label = expand(item)
        stack.append(f"){label}" if members else label)
        for place, member in reversed(list(enumerate(members))):
            stack += member, "," if place else "("
    return "".join(text)


def newick_trees(results: StoredRuns) -> Iterator[str]:
    for number in genealogies(results).numbers.tolist():
        run = results.only(number)
        yield newick(run.table("genealogy", number), string_bits(run)) + "\n"


def newick(genealogy: np.ndarray, bits: int | None) -> str:
    """Each living lineage is a leaf. One with children also has an inner node, at distance 0.

    Branches that died out are left out, so a world without languages gives the empty tree ";".
    """
    columns = {name: genealogy[name].tolist() for name in genealogy.dtype.names or ()}
    children = children_of(columns["parent"], (genealogy["speakers"] > 0).tolist())
    root = children[FOREST][0] if len(children[FOREST]) == 1 else FOREST

    def label(role: str, k: int, length: int) -> str:
        name = f"{role}{k}-{columns['string'][k]:0{bits}b}" if bits else f"{role}{k}"
        facts = {fact: columns[fact][k] for fact in _FACTS[role] if fact in columns}
        if facts.get("family") == -1:
            del facts["family"]
        comment = "".join(f":{fact}={_escaped(value)}" for fact, value in facts.items())
        return f"{name}:{length}[&&NHX{comment}]"

    def expand(k: int) -> Node:
        if k == FOREST:
            return children[k], ""
        if not children[k] and k != root:
            return [], label("L", k, 1)
        own = [label("L", k, 0)] if columns["speakers"][k] else []
        return [*own, *children[k]], label("A", k, int(k != root))

    return written(root, expand)


def _escaped(value: object) -> str:
    """Percent-encode the characters that would end a value, a comment or a tree."""
    return (
        _RESERVED.sub(lambda found: quote(found[0]), value)
        if isinstance(value, str)
        else str(value)
    )


def phylogenies(results: StoredRuns, form: str, fewest_speakers: int) -> Iterator[str]:
    """Yield a Newick tree for each run, or the bit strings of a single run as FASTA or NEXUS."""
    results = genealogies(results)
    if form != "newick" and len(results) > 1:
        numbers = ", ".join(map(str, results.numbers[:5])) + (", ..." if len(results) > 5 else "")
        raise InputError(f"{form} holds one run; choose from {numbers} with --run N")
    for run in results.numbers.tolist():
        genealogy, bits = results.table("genealogy", run), string_bits(results.only(run))
        speakers = genealogy["speakers"]
        tips = speakers >= fewest_speakers
        if speakers.any() and not tips.any():
            raise InputError(
                f"--min-speakers leaves no lineage of run {run}; the largest has {speakers.max():,}"
            )
        has_strings = "string" in (genealogy.dtype.names or ())
        if form != "newick" and has_strings and not results.plan.model.key_for("features"):
            raise InputError(
                f"{form} needs the length of the strings; in {results.model}, give the key that "
                'holds it role="features", and run it again'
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
            own = [f"L{k}:0"] if tips[k] else []
            return [*own, *children[k]], "" if is_root else f":{length}"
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
