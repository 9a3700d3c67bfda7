"""A Viviane run's true genealogy as a Newick tree, whose branch lengths count mutations."""

from collections.abc import Iterator

import numpy as np

from langcomp.analysis.results import Results
from langcomp.errors import InputError


def genealogies(results: Results) -> Results:
    """The runs that stored theirs."""
    if results.model != "viviane":
        raise InputError(f"{results.path} holds the {results.model} model; trees need viviane")
    if "genealogy" not in results.table_names:
        raise InputError(f"{results.path} has no genealogy; run with record_genealogy: true")
    return results.having("genealogy")


def newick_trees(results: Results) -> Iterator[str]:
    for run in genealogies(results).numbers.tolist():
        yield newick(results.table("genealogy", run), results.plan.values(run)["bits"]) + "\n"


def newick(genealogy: np.ndarray, bits: int | None) -> str:
    """Each living lineage is a leaf. One with children also has an inner node, at distance 0."""
    parents, speakers, strings, families, languages, births = (
        genealogy[name].tolist()
        for name in ("parent", "speakers", "string", "family", "language", "born")
    )
    children: list[list[int]] = [[] for _ in parents]
    for child in range(1, len(parents)):
        children[parents[child]].append(child)

    def node(role: str, k: int, length: int) -> str:
        name = f"{role}{k}-{strings[k]:0{bits}b}" if bits else f"{role}{k}"
        facts = f":speakers={speakers[k]}:language={languages[k]}" if role == "L" else ""
        facts += f":family={families[k]}" if bits else ""
        return f"{name}:{length}[&&NHX{facts}:born={births[k]}]"

    text = []
    stack: list[int | str] = [";", 0]  # not recursion, since trees can be very deep
    while stack:
        k = stack.pop()
        if isinstance(k, str):
            text.append(k)
        elif not children[k] and k:
            text.append(node("L", k, 1))
        else:
            members: list[int | str] = [*([node("L", k, 0)] if speakers[k] else []), *children[k]]
            text.append("(")
            stack.append(")" + node("A", k, 1 if k else 0))
            for member in reversed(members):
                stack += member, ","
            stack.pop()
    return "".join(text)
