"""Turn a user's graph into a society, and say what was read.

Each form of a graph first becomes an adjacency matrix of bools in CSR form, whose row i holds those
whom person i hears. Whatever is malformed is refused here, before any kernel sees it.
"""

import itertools
import numbers
from typing import Any

import numpy as np
from scipy import sparse

from langcomp.errors import InputError
from langcomp.messages import note, say, warn
from langcomp.models.schulze.society import Society, society_of_adjacency
from langcomp.report import counted

_MOST_PEOPLE, _MOST_LINKS = 2 * 10**9, 2 * 10**9
_MOST_UNLINKED = 10**6  # and 10 for each edge; with more, the numbers are names or codes
_FORMS = "a NetworkX graph, a SciPy sparse matrix, or an integer array of edges with two columns"
_RENUMBER = "np.unique(edges, return_inverse=True)[1].reshape(-1, 2)"


def society_of_graph(graph: Any) -> Society:
    if sparse.issparse(graph):
        hears, may_be_directed = _from_matrix(graph), True
    elif _is_networkx(graph):
        hears, may_be_directed = _from_networkx(graph), graph.is_directed()
    elif _has_number_of_people(graph):
        hears, may_be_directed = _from_edges(*graph), False
    else:
        hears, may_be_directed = _from_edges(graph), False
    hears.data &= _is_off_diagonal(hears)
    hears.eliminate_zeros()
    hears.sum_duplicates()  # which also sorts each row, so that all forms give the same numbers
    _say_what_was_read(hears, may_be_directed and not _is_symmetric(hears))
    return society_of_adjacency(hears.indptr, hears.indices)


def _is_networkx(graph: Any) -> bool:
    return hasattr(graph, "adj") and hasattr(graph, "is_directed")


def _has_number_of_people(graph: Any) -> bool:
    """Tell `edges, people` from a list of two edges."""
    is_pair = isinstance(graph, tuple | list) and len(graph) == 2
    return is_pair and np.isscalar(graph[1]) and not np.isscalar(graph[0])


def _is_off_diagonal(matrix: Any) -> np.ndarray:
    """For each stored entry of a CSR matrix."""
    rows = np.arange(matrix.shape[0], dtype=np.int32).repeat(np.diff(matrix.indptr))
    return matrix.indices != rows


def _is_symmetric(hears: Any) -> bool:
    heard_by = hears.tocsc()
    return np.array_equal(hears.indptr, heard_by.indptr) and np.array_equal(
        hears.indices, heard_by.indices
    )


def _people(count: int) -> str:
    return "1 person" if count == 1 else f"{count:,} people"


def _say_what_was_read(hears: Any, is_directed: bool) -> None:
    links = counted(hears.nnz, "directed link") if is_directed else counted(hears.nnz // 2, "link")
    line = f"Read a graph of {_people(hears.shape[0])} and {links}"
    alone = int(np.count_nonzero(np.diff(hears.indptr) == 0))
    if alone:
        line += f"; {_people(alone)} {'hears' if alone == 1 else 'hear'} nobody"
    say(f"{line}.", topic="graph read")


def _check_size(people: int, links: int) -> None:
    if not people:
        raise InputError("the graph has no nodes")
    if people > _MOST_PEOPLE or links > _MOST_LINKS:
        raise InputError(
            f"the graph has {people:,} nodes and {links:,} links, and the limit is "
            f"{_MOST_PEOPLE:,} of each"
        )


def _note_weights() -> None:
    note("the graph's weights are not used: all of a person's neighbours are equally likely.")


def _from_matrix(given: Any) -> Any:
    if given.ndim != 2 or given.shape[0] != given.shape[1]:
        raise InputError(f"the graph's matrix must be square, and its shape is {given.shape}")
    _check_size(given.shape[0], given.nnz)
    try:
        if given.format in ("csr", "csc", "bsr"):  # SciPy trusts their indices unless it is asked
            given.check_format(full_check=True)
        matrix = given.tocsr()
    except ValueError as error:
        raise InputError(f"the graph's matrix is malformed: {error}") from None
    if matrix.dtype.kind in "fc" and not np.isfinite(matrix.data).all():
        raise InputError("the graph's matrix holds NaN or infinity; write 0 where there is no edge")
    is_edge = matrix.data != 0
    if (is_edge & (matrix.data != 1)).any():
        _note_weights()
    rows = is_edge, matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)
    hears = sparse.csr_array(rows, shape=matrix.shape)
    # The zeros in a matrix of blocks are only padding, and a loop would be dropped anyway.
    has_zeros = given.format != "bsr" and not is_edge.all()
    zeros = int(np.count_nonzero(~is_edge & _is_off_diagonal(hears))) if has_zeros else 0
    if zeros:
        warn(
            f"the graph's matrix stores {counted(zeros, 'zero')} off its diagonal, and a zero is "
            "no link. If they are links, such as distances of 0, set matrix.data[:] = 1; if not, "
            "call matrix.eliminate_zeros().",
            topic="graph's zeros",
        )
    else:
        _warn_of_empty_rows(hears)
    return hears


def _warn_of_empty_rows(hears: Any) -> None:
    """SciPy makes a row for every number up to the highest, even if the numbers are codes."""
    is_unused = np.diff(hears.indptr) == 0
    if 2 * is_unused.sum() <= len(is_unused):
        return
    is_unused[hears.indices] = False
    if 2 * is_unused.sum() > len(is_unused):
        warn(
            f"{is_unused.sum():,} of the {len(is_unused):,} rows and columns of the graph's matrix "
            "are empty, and each is a person without neighbours. If the matrix was made from "
            f"edges whose numbers have gaps, renumber them first with {_RENUMBER}.",
            topic="graph's gaps",
        )


def _from_networkx(graph: Any) -> Any:
    nodes, adjacency = list(graph), graph.adj
    # In a view of a MultiGraph, len() also counts neighbours whose edges are all hidden.
    rows = [list(iter(adjacency[node])) for node in nodes]
    degrees = np.fromiter(map(len, rows), np.int64, len(nodes))
    links = int(degrees.sum())
    _check_size(len(nodes), links)
    heard: Any = itertools.chain.from_iterable(rows)
    if not all(type(node) is int and node == person for person, node in enumerate(nodes)):
        people = {node: person for person, node in enumerate(nodes)}
        heard = map(people.__getitem__, heard)
    if any(weight != 1 for *_, weight in graph.edges(data="weight", default=1)):
        _note_weights()
    starts = np.append(0, degrees.cumsum()).astype(np.int32)
    entries = np.ones(links, bool), np.fromiter(heard, np.int32, links), starts
    return sparse.csr_array(entries, shape=(len(nodes), len(nodes)))


def _from_edges(given: Any, stated_people: Any = None) -> Any:
    if stated_people is None:
        edges = _as_edges(given)
        people = _people_in(edges)
    else:
        if sparse.issparse(given) or _is_networkx(given):
            raise InputError("only edges take a number of people; return the graph alone")
        edges = _as_edges(given)
        people = _checked_people(edges, stated_people)
    _check_size(people, edges.size)
    # With the first ends repeated, two overlapping views give each edge in both directions.
    ends = np.empty((3, len(edges)), np.int32)
    ends[0], ends[1], ends[2] = edges[:, 0], edges[:, 1], edges[:, 0]
    both_ways = ends[:2].ravel(), ends[1:].ravel()
    hears = sparse.coo_array((np.ones(edges.size, bool), both_ways), (people, people)).tocsr()
    if stated_people is None:
        _warn_of_gaps(np.diff(hears.indptr) == 0)
    return hears


def _as_edges(given: Any) -> np.ndarray:
    try:
        edges = np.asarray(given)
    except ValueError:
        raise InputError(f"the graph's rows differ in length; return {_FORMS}") from None
    if not edges.ndim:
        what = "nothing" if given is None else f"a {type(given).__name__}"
        raise InputError(f"the graph's function returned {what}; return {_FORMS}")
    if not edges.size:
        return np.empty((0, 2), int)
    if edges.ndim != 2 or edges.shape[1] != 2:
        is_square = edges.ndim == 2 and edges.shape[0] == edges.shape[1]
        advice = "scipy.sparse.csr_array(matrix)" if is_square else _FORMS
        raise InputError(f"an array of shape {edges.shape} is no list of edges; return {advice}")
    if edges.dtype.kind not in "iu" or np.ma.is_masked(given):
        raise InputError(
            f"edges are pairs of whole numbers, not of {edges.dtype} or missing values; use "
            ".astype(int), or for nodes with names a NetworkX graph"
        )
    if edges.min() < 0:
        raise InputError(f"the edges name the node {edges.min():,}, but people are numbered from 0")
    return edges


def _people_in(edges: np.ndarray) -> int:
    if not len(edges):
        raise InputError(
            "the array of edges is empty, so the graph has no nodes; for people without links, "
            "return edges, people"
        )
    highest = int(edges.max())
    if highest >= _MOST_UNLINKED + 10 * len(edges):
        raise InputError(
            f"the edges name the node {highest:,}, but people are numbered from 0 without large "
            f"gaps; renumber them with {_RENUMBER}"
        )
    return highest + 1


def _checked_people(edges: np.ndarray, people: Any) -> int:
    if not isinstance(people, numbers.Integral) or int(people) < 1:
        raise InputError(
            f"in `return edges, people`, people is a whole number from 1 up, and not {people!r:.40}"
        )
    if len(edges) and int(edges.max()) >= int(people):
        raise InputError(
            f"the edges name the node {edges.max():,}, but the graph has {_people(int(people))}, "
            "numbered from 0"
        )
    return int(people)


def _warn_of_gaps(is_unused: np.ndarray) -> None:
    unused = int(is_unused.sum())
    if unused == 1 and is_unused[0]:
        note(
            "people are numbered from 0, and no edge names 0, so that person has no neighbours. "
            "If your numbers start at 1, return edges - 1."
        )
    elif unused:
        warn(
            f"no edge names {unused:,} of the numbers from 0 to {len(is_unused) - 1:,}, and each "
            "is a person without neighbours. If you mean that, return edges, people; if not, "
            f"close the gaps with {_RENUMBER}.",
            topic="graph's gaps",
        )
