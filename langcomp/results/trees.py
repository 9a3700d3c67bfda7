"""A run's true genealogy as a Newick tree, whose branch lengths count mutations or splits.

Any model can be exported that stores a table `genealogy` with a row for each lineage, parents
before children, and the columns `parent` (-1 for a founder) and `speakers`.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from langcomp.errors import InputError
from langcomp.results.results import Results

# A node's members and the text behind it. A member is another node, or a finished leaf.
Node = tuple[Sequence[int | str], str]
FOREST = -1  # the node above all founders

_LEAF_FACTS, _FACTS = ("speakers", "language"), ("family", "born")


def genealogies(results: Results) -> Results:
    """The runs that stored theirs."""
    model = results.plan.model
    if "genealogy" not in results.table_names:
        if "record_genealogy" in model.keys:
            raise InputError(f"{results.path} has no genealogy; run with record_genealogy: true")
        raise InputError(f"{results.path} holds the {model.name} model, which stores no genealogy")
    if not {"parent", "speakers"} <= set(results.ragged("genealogy").dtype.names or ()):
        raise InputError(f"the genealogy in {results.path} needs the columns parent and speakers")
    return results.having("genealogy")


def string_bits(run: Results) -> int:
    """The length of the bit strings in a single run's genealogy, or 0 if it has none."""
    return int(run.string_bits()[0]) * ("string" in (run.ragged("genealogy").dtype.names or ()))


def children_of(parents: list[int], tips: list[bool]) -> list[list[int]]:
    """Each lineage's children that lead to a tip, and last, at the index FOREST, such founders."""
    children: list[list[int]] = [[] for _ in range(len(parents) + 1)]
    for child, parent in enumerate(parents):
        if not (isinstance(parent, int) and FOREST <= parent < child):
            raise InputError(
                f"row {child} of the genealogy has the parent {parent}, no earlier row"
            )
        children[parent].append(child)
    for k in (*reversed(range(len(parents))), FOREST):  # children are born after their parents
        children[k] = [child for child in children[k] if tips[child] or children[child]]
    return children


def written(root: int, expand: Callable[[int], Node]) -> str:
    text = []
    stack: list[int | str] = [";", root]  # not recursion, since trees can be very deep
    while stack:
        if isinstance(item := stack.pop(), str):
            text.append(item)
            continue
        members, label = expand(item)
        stack.append(f"){label}" if members else label)
        for place, member in reversed(list(enumerate(members))):
            stack += member, "," if place else "("
    return "".join(text)


def newick_trees(results: Results) -> Iterator[str]:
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
        facts = [it for it in (*_LEAF_FACTS * (role == "L"), *_FACTS) if it in columns]
        facts = [it for it in facts if it != "family" or columns[it][k] != -1]
        return f"{name}:{length}[&&NHX{''.join(f':{it}={columns[it][k]}' for it in facts)}]"

    def expand(k: int) -> Node:
        if k == FOREST:
            return children[k], ""
        if not children[k] and k != root:
            return [], label("L", k, 1)
        own = [label("L", k, 0)] if columns["speakers"][k] else []
        return [*own, *children[k]], label("A", k, int(k != root))

    return written(root, expand)
