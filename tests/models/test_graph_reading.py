"""What is made of a user's graph, and what is said of it. Only the last test runs a kernel."""

from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.spatial import KDTree

from helpers import exported, langcomp, write_config
from langcomp import InputError
from langcomp.messages import listening
from langcomp.models.schulze.graph import society_of_graph

EDGES = st.lists(st.tuples(st.integers(0, 7), st.integers(0, 7)))


def read(graph):
    """Whom each person hears, the line that says what was read, and the notes and warnings."""
    messages = []
    with listening(messages.append):
        society = society_of_graph(graph)
    rows = np.split(society.neighbours, society.starts[1:-1])
    heard = [[other for other in row.tolist() if other != k] for k, row in enumerate(rows)]
    (line,) = [message.text for message in messages if not message.label]
    return heard, line, [f"{it.label}: {it.text}" for it in messages if it.label]


@given(EDGES, st.integers(8, 12))
def test_every_form_gives_the_same_people_and_the_same_line(edges, people):
    graph = nx.empty_graph(people)
    graph.add_edges_from((a, b) for a, b in edges if a != b)
    heard, line, remarks = read((edges, people))
    assert heard == [sorted(graph[node]) for node in graph] and not remarks
    assert line.startswith(f"Read a graph of {people} people and {graph.number_of_edges()} link")
    alone = nx.number_of_isolates(graph)
    assert f"; {alone} pe" in line if alone else ";" not in line
    for form in graph, graph.to_directed(), nx.to_scipy_sparse_array(graph):
        assert read(form)[:2] == (heard, line)


def test_links_that_go_one_way_are_called_directed():
    _, line, _ = read(nx.DiGraph([(0, 1), (1, 0), (1, 2)]))
    assert line == "Read a graph of 3 people and 3 directed links; 1 person hears nobody."
    assert "3 directed links." in read(sparse.csr_array(np.roll(np.eye(3), 1, 0)))[1]


def test_gaps_in_the_numbers_get_a_warning_with_their_count():
    edges = np.array([[90_210, 90_211], [90_211, 90_212]])
    _, line, (warning,) = read(edges)
    assert line == "Read a graph of 90,213 people and 2 links; 90,210 people hear nobody."
    assert warning.startswith("Warning: no edge names 90,210 of the numbers from 0 to 90,212")
    advice = warning.partition("close the gaps with ")[2].removesuffix(".")
    assert read(eval(advice, {"np": np, "edges": edges}))[::2] == ([[1], [0, 2], [1]], [])
    (warning,) = read(sparse.coo_array(([1, 1], edges.T), (90_213, 90_213)))[2]
    assert warning.startswith("Warning: 90,210 of the 90,213 rows")


def test_numbers_from_1_get_only_a_note():
    (remark,) = read([(1, 2), (2, 3)])[2]
    assert remark.startswith("Note:") and "edges - 1" in remark


def test_two_edges_are_not_taken_for_edges_and_people():
    assert read(((0, 1), (1, 2)))[0] == [[1], [0, 2], [1]]
    assert read([np.array([[0, 1]]), np.int64(3)])[0] == [[1], [0], []]


@pytest.mark.parametrize(
    ("graph", "cause"),
    [
        (([(0, 3)], 3), "node 3, but the graph has 3 people"),
        (([(0, 1)], 2.5), "whole number from 1 up, and not 2.5"),
        (([], 0), "whole number from 1 up"),
        (([(0, 1)], 10**12), "the limit is"),
        ((nx.path_graph(2), 5), "return the graph alone"),
        (np.empty((0, 2), int), "return edges, people"),
    ],
)
def test_a_wrong_number_of_people_is_refused(graph, cause):
    with pytest.raises(InputError, match=cause):
        read(graph)


@pytest.mark.parametrize("form", ["coo_matrix", "dok_matrix"])
def test_stored_zeros_are_no_links_and_get_a_warning(form):
    villages = KDTree(np.repeat([0.0, 50.0], 10)[:, None])
    matrix = villages.sparse_distance_matrix(villages, 10, output_type=form)
    _, line, (warning,) = read(matrix)
    assert "0 links; 20 people hear nobody" in line and "stores 180 zeros" in warning
    matrix = matrix.tocoo()
    matrix.data[:] = 1
    assert read(matrix) == read(villages.query_pairs(10, output_type="ndarray"))


def test_zeros_on_the_diagonal_or_in_blocks_get_no_warning():
    ring = nx.to_scipy_sparse_array(nx.cycle_graph(4)).tolil()
    with_diagonal = (ring + sparse.eye_array(4)).tocsr()
    with_diagonal.setdiag(0)
    assert with_diagonal.nnz == 12
    assert read(with_diagonal) == read(ring.tobsr((2, 2))) == read(nx.cycle_graph(4))


@given(EDGES.filter(len), st.sampled_from([nx.MultiGraph, nx.MultiDiGraph]), st.integers(1, 3))
def test_a_view_of_a_multigraph_is_read_like_its_copy(edges, kind, step):
    graph = kind(edges)
    view = graph.edge_subgraph(list(graph.edges(keys=True))[::step])
    assert read(view) == read(view.copy())


@pytest.mark.slow
def test_a_sweep_says_once_what_it_read():
    Path("loners.py").write_text(
        "import langcomp\n@langcomp.schulze_on(N=langcomp.Key(int, 'people'))\n"
        "def loners(p, rng):\n    return [(0, 1), (1, 2)], p.N\n"
    )
    config = write_config(model="loners.py", N=[5, 9], order="shift_first", p=0.1, iterations=2)
    said = langcomp("run", config, "--workers", 1).err
    assert said.count("Read a graph of") == 1 and "people and 2 links;" in said
    assert {row["population"] for row in exported("runs/sweep.h5")} == {"5", "9"}
