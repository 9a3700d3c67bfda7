"""A user's graph as a society. All that is malformed is refused here, before any kernel sees it."""

import itertools
from typing import Any

import numpy as np
from scipy import sparse

from langcomp.errors import InputError
from langcomp.messages import note
from langcomp.models.schulze.society import Society, society_of_rows

_MOST_PEOPLE, _MOST_LINKS = 2 * 10**9, 2 * 10**9
_MOST_UNLINKED = 10**6  # and 10 for each edge; with more, the numbers are names or codes
_FORMS = "a NetworkX graph, a SciPy sparse matrix, or an integer array of edges with two columns"


def society_of_graph(graph: Any) -> Society:
    if sparse.issparse(graph):
        hears = _from_matrix(graph)
    elif hasattr(graph, "adj") and hasattr(graph, "is_directed"):
        hears = _from_networkx(graph)
    else:
        hears = _from_edges(graph)
    people = hears.shape[0]
    hears.data &= hears.indices != np.arange(people, dtype=np.int32).repeat(np.diff(hears.indptr))
    hears.eliminate_zeros()
    hears.sum_duplicates()  # which also sorts each row, so that all forms give the same numbers
    return society_of_rows(hears.indptr, hears.indices)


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
    return sparse.csr_array(rows, shape=matrix.shape)


def _from_networkx(graph: Any) -> Any:
    people, adjacency = len(graph), graph.adj
    degrees = np.fromiter((len(adjacency[node]) for node in graph), np.int64, people)
    links = int(degrees.sum())
    _check_size(people, links)
    heard = itertools.chain.from_iterable(adjacency[node] for node in graph)
    if not all(type(node) is int and node == number for number, node in enumerate(graph)):
        numbers = {node: number for number, node in enumerate(graph)}
        heard = map(numbers.__getitem__, heard)  # type: ignore[assignment]
    if any(weight != 1 for *_, weight in graph.edges(data="weight", default=1)):
        _note_weights()
    starts = np.append(0, degrees.cumsum()).astype(np.int32)
    rows = np.ones(links, bool), np.fromiter(heard, np.int32, links), starts
    return sparse.csr_array(rows, shape=(people, people))


def _from_edges(given: Any) -> Any:
    try:
        edges = np.asarray(given)
    except ValueError:
        raise InputError(f"the graph's rows differ in length; return {_FORMS}") from None
    if not edges.ndim:
        what = "nothing" if given is None else f"a {type(given).__name__}"
        raise InputError(f"the graph's function returned {what}; return {_FORMS}")
    if not edges.size:
        raise InputError("the array of edges is empty, so the graph has no nodes")
    if edges.ndim != 2 or edges.shape[1] != 2:
        is_square = edges.ndim == 2 and edges.shape[0] == edges.shape[1]
        advice = "scipy.sparse.csr_array(matrix)" if is_square else _FORMS
        raise InputError(f"an array of shape {edges.shape} is no list of edges; return {advice}")
    if edges.dtype.kind not in "iu" or np.ma.is_masked(given):
        raise InputError(
            f"edges are pairs of whole numbers, not of {edges.dtype} or missing values; use "
            ".astype(int), or for nodes with names a NetworkX graph"
        )
    lowest, people = int(edges.min()), int(edges.max()) + 1
    if lowest < 0 or people > _MOST_UNLINKED + 10 * len(edges):
        raise InputError(
            f"the edges name the node {lowest if lowest < 0 else people - 1:,}, but people are "
            "numbered from 0 without large gaps; for other names, return a NetworkX graph"
        )
    _check_size(people, edges.size)
    ends = np.empty((3, len(edges)), np.int32)
    ends[0], ends[1], ends[2] = edges[:, 0], edges[:, 1], edges[:, 0]
    both_ways = ends[:2].ravel(), ends[1:].ravel()
    hears = sparse.coo_array((np.ones(edges.size, bool), both_ways), (people, people)).tocsr()
    if not np.diff(hears.indptr).all():
        note("people are numbered from 0, and those that no edge names have no neighbours.")
    return hears
