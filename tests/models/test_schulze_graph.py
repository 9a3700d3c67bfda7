"""The Schulze model on any graph, and in random order."""

import sys
import tracemalloc
from functools import partial
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse, stats
from test_schulze import NETWORK, ORDERS, SMALL, describe

import langcomp as api
from helpers import exported, finish, langcomp, spawn, write_config
from langcomp import InputError, Key, schulze_on, simulate
from langcomp.messages import silenced
from langcomp.model_api.simulation import Simulation
from langcomp.models.schulze import simulate as driver
from langcomp.models.schulze import society
from langcomp.models.schulze.graph import society_of_graph
from langcomp.templates import model_text
from sampling import (
    ODD_PARAMETERS,
    are_identical,
    differences,
    kernel_runs,
    plain_runs,
    reference,
    slow_except,
    with_stops,
)

pytestmark = ODD_PARAMETERS

ON_GRAPH = {name: value for name, value in SMALL.items() if name != "L"}
RULES = ON_GRAPH | {"order": "shift_first"}


def on(graph):
    return schulze_on()(lambda p, rng: graph)


def irregular(people):
    """Directed, with a hub that hears nearly all, one that all hear, and people who hear nobody."""
    rng = np.random.default_rng(people)
    hears = rng.random((people, people)) < rng.choice([1, 2, 6], (people, 1)) / people
    hears[people // 2], hears[:, 3] = rng.random(people) < 0.9, rng.random(people) < 0.4
    hears[::7] = False
    np.fill_diagonal(hears, False)
    return hears


@pytest.fixture(scope="module")
def plain_on_irregular(tmp_path_factory):
    """The plain model with the graph of N people written into it."""
    copy = Path(tmp_path_factory.mktemp("copy"), "copy.py")
    for people in 60, 1300:
        np.save(copy.with_name(f"{people}.npy"), irregular(people))
    own = """
GRAPHS = {N: np.load(langcomp.data_file(f"{N}.npy")) for N in (60, 1300)}
ROWS = {N: (hears.sum(axis=1), np.int32(hears.nonzero()[1]), None) for N, hears in GRAPHS.items()}
def society(p, rng): return ROWS[p.N]
"""
    copy.write_text(model_text("schulze") + own)
    return api.models.find_model(str(copy))


@pytest.mark.parametrize("name", ["lattice", "diluted"])
@pytest.mark.parametrize("order", ["schulze", "shift_first"], ids=ORDERS)
@pytest.mark.slow
def test_a_lattice_given_as_a_graph_matches_the_plain_c(order, name):
    @schulze_on(L=Key(int, ""), rho=Key(float, "", 1))
    def lattice(p, rng):
        step = sparse.csr_array(np.roll(np.eye(p.L), 1, axis=0))
        ring, same = step + step.T, sparse.eye_array(p.L)
        hears = (sparse.kron(ring, same) + sparse.kron(same, ring)).tocsr()
        hears.eliminate_zeros()
        inhabited = np.flatnonzero(rng.random(p.L**2) < p.rho)
        return hears[inhabited][:, inhabited]

    peer = reference(f"{order}_{name}")
    values = {name: value for name, value in peer["parameters"].items() if name != "topology"}
    assert not differences(kernel_runs(lattice, values, 300), peer["runs"])


MIXED = {"start": "fragmented", "q": 0.9, "r": 0.1, "p": 0.6}
CASES = {
    "families": {},
    "few borrow": {"start": "fragmented", "p": 0.2, "q": 0.9, "r": 0.1},
    "many borrow": MIXED | {"F": 10, "iterations": 3, "i": 4},
    "few are active": {"p": 0.04, "iterations": 12},
    "several blocks": {"N": 1300, "F": 2, "p": 0.6, "q": 0.9, "iterations": 2, "i": 1},
    "anyone": MIXED | {"shift_to": "anyone", "r": 0.7, "p": 0.9},
    "two agree": MIXED | {"agreement": 2, "F": 7, "i": None},
    "four agree, 64 bits": MIXED | {"agreement": 4, "F": 40, "Q": 2, "i": 9},
    "tabled thresholds": {"Q": 2, "q": 0, "p": 0.3},
    "random": {"update": "random"},
    "random, few are active": {"update": "random", "p": 0.04, "iterations": 3},
    "random, many borrow": MIXED | {"update": "random", "F": 10, "iterations": 2, "i": 4},
    "random, several blocks": {"update": "random", "N": 1300, "F": 2, "p": 0.6, "iterations": 1},
    "random, tabled thresholds": {"update": "random", "Q": 2, "q": 0, "p": 0.3, "iterations": 2},
}


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("order", ORDERS)
def test_an_irregular_graph_matches_the_plain_version(order, case, plain_on_irregular, monkeypatch):
    values = ON_GRAPH | CASES[case] | {"order": order, "record_languages": True}
    people = values.pop("N", 60)
    monkeypatch.setattr(society, "PATCH_SIZE", 25 if people == 60 else 8192)
    count, described = 600 if people == 60 else 250, partial(describe, F=values["F"], Q=values["Q"])
    ours = kernel_runs(on(sparse.csr_array(irregular(people))), values, count, described)
    values |= {"topology": "network", "N": people}
    if values.get("agreement") == 4:  # which is refused for the network that the graph replaces
        monkeypatch.setattr(plain_on_irregular, "check_functions", [])
    plain = partial(simulate, plain_on_irregular, seed=2, **values)
    assert not differences(ours, [described(plain(replicate=k)) for k in range(count)])


@pytest.mark.parametrize(
    "values",
    slow_except(
        [
            SMALL | {"rho": 0.6},
            SMALL | {"L": 2},
            NETWORK,
            SMALL | {"rho": 0.6, "shift_to": "anyone"},
        ],
        NETWORK,
    ),
    ids=["holes", "repeated neighbours", "network", "anyone"],
)
@pytest.mark.parametrize("order", slow_except(ORDERS, "shift_first"))
def test_random_order_matches_the_plain_version(order, values):
    values = values | {
        "update": "random",
        "order": order,
        "iterations": 3,
        "record_languages": True,
    }
    job = "schulze", values, 600, partial(describe, F=4, Q=3)
    assert not differences(kernel_runs(*job), plain_runs(*job))


def test_random_order_leaves_a_share_of_1_over_e_unvisited():
    renewal = {"L": 200, "F": 1, "Q": 2**30, "p": 1, "r": 0, "i": 1, "iterations": 1}
    kept = simulate("schulze", **renewal, update="random", order="shift_first").scalars
    assert kept["largest_fraction"] == pytest.approx(np.exp(-1), abs=0.007)


@pytest.mark.parametrize(
    "values",
    [{"p": 0, "r": 1}, {"p": 1, "q": 1, "r": 0}, {"p": 0.12, "q": 1, "r": 0}],
    ids=["teacher", "lenders chosen beforehand and later", "lenders chosen later"],
)
def test_each_neighbour_is_chosen_equally_often_and_anew_for_each_feature(values):
    """Listeners hear five speakers, who hear nobody and have their own number in each feature."""
    listeners, F = np.arange(5, 50_005), 6
    links = np.ones(5 * len(listeners)), (listeners.repeat(5), np.tile(range(5), len(listeners)))
    model, ones = on(sparse.coo_array(links, (50_005, 50_005))), int("001" * F, 2)
    seen = []

    @model.rule
    def label(p, rng, world):
        if world.iteration == 0:
            world.language = np.minimum(np.arange(50_005), 5) * ones
            world.language[5:] += rng.integers(2, size=50_000, dtype=np.uint32) << 15
        seen.append(world.language[5:, None] >> 3 * np.arange(F) & 7)

    simulate(model, **RULES | values | {"F": F, "Q": 7, "iterations": 1})
    for feature in seen[1].T:
        assert stats.chisquare(np.bincount(feature[feature < 5])).pvalue > 1e-4
    pairs = seen[1][(seen[1][:, [0, 1, 5]] < 5).all(axis=1)]
    for other in 1, 5:
        same = int((pairs[:, 0] == pairs[:, other]).sum())
        assert stats.binomtest(same, len(pairs), 0.2 if values["p"] else 1).pvalue > 1e-4


def rows_of(graph):
    found = society_of_graph(graph)
    return [row.tolist() for row in np.split(found.neighbours, found.starts[1:-1])]


@given(st.lists(st.tuples(st.integers(0, 7), st.integers(0, 7)), min_size=1), st.booleans())
def test_all_forms_give_the_same_neighbours(told, edges, is_directed):
    people = int(np.max(edges)) + 1
    links = edges if is_directed else [*edges, *(edge[::-1] for edge in edges)]
    expected = [sorted({b for a, b in links if a == k != b}) or [k] for k in range(people)]
    named = nx.MultiDiGraph() if is_directed else nx.MultiGraph()
    named.add_nodes_from(f"p{9 - k}" for k in range(people))
    named.add_edges_from((f"p{9 - a}", f"p{9 - b}") for a, b in edges)
    matrix = sparse.coo_matrix((np.ones(len(links)), np.transpose(links)), (people, people))
    forms = [
        named,
        nx.convert_node_labels_to_integers(named),
        matrix,
        matrix.tocsc(),
        matrix.tolil(),
    ]
    for graph in forms if is_directed else [*forms, edges, np.array(edges, np.uint8)]:
        assert rows_of(graph) == expected


def test_a_users_matrix_is_left_alone_and_its_zeros_are_no_edges(told):
    matrix = sparse.csr_array(([1.0, 0, 1, 1], [2, 1, 0, 1], [0, 3, 3, 4]))
    assert rows_of(matrix) == [[2], [1], [1]] and "weights" not in told()
    assert matrix.indices.tolist() == [2, 1, 0, 1] and matrix.nnz == 4


@pytest.mark.parametrize(
    ("graph", "said"),
    [
        (sparse.csr_array([[0, 2.5], [1, 0]]), "weights are not used"),
        (nx.Graph([(0, 1, {"weight": 3})]), "weights are not used"),
        (np.array([[1, 2]]), "numbered from 0"),
    ],
)
def test_what_may_surprise_gets_a_note(graph, said, told):
    simulate(on(graph), **RULES)
    assert said in told()


def spoilt_matrix():
    matrix = sparse.csr_array(np.ones((2, 2)))
    matrix.indices[0] = 9
    return matrix


@pytest.mark.parametrize(
    ("graph", "cause"),
    [
        (None, "returned nothing"),
        ({0: [1]}, "returned a dict"),
        (nx.Graph(), "no nodes"),
        ([], "no nodes"),
        ([(0, 1), (2,)], "differ in length"),
        (np.array([[0, -1]]), "node -1"),
        (np.array([[0, 10**12]]), "without large gaps"),
        (np.array([[0, 1.5]]), "whole numbers"),
        ([("a", "b")], "NetworkX"),
        (np.ones((3, 3), int), "csr_array"),
        (np.ones((2, 5), int), "two columns"),
        (sparse.csr_array(np.ones((2, 3))), "square"),
        (sparse.csr_array([[0, np.nan], [1, 0]]), "NaN"),
        (spoilt_matrix(), "malformed"),
    ],
)
def test_a_malformed_graph_fails_with_the_cause(graph, cause):
    with pytest.raises(InputError, match=cause):
        simulate(on(graph), **RULES)


def test_memory_follows_the_edges_in_a_star():
    star = np.column_stack([np.zeros(10**6, int), np.arange(1, 10**6 + 1)])
    simulate(on(star[:9]), **RULES)
    tracemalloc.start()
    result = simulate(on(star), **RULES)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.scalars["population"] == 10**6 + 1 and peak < 100e6
    (model := on(star)).rule(lambda p, rng, world: world.neighbours)
    with pytest.raises(InputError, match=r"find the neighbours in world\.graph"):
        simulate(model, **RULES)


def test_a_rule_finds_the_graph_and_its_nodes_in_order():
    graph = nx.DiGraph([("b", "a"), ("c", "b")])  # b hears a, who hears nobody
    model = on(graph)

    @model.rule
    def rule(p, rng, world):
        assert world.graph is graph and world.grid is None
        assert world.neighbours.tolist() == [[1], [-1], [0]]
        if world.iteration == 0:
            world.language[list(world.graph).index("a")] = 2
        return {"speakers": (world.language == 2).sum()}

    series = simulate(model, **RULES | {"p": 0, "iterations": 200}).tables["time_series"]
    assert series["speakers"][[0, -1]].tolist() == [1, 3]


@pytest.mark.parametrize("cut_at", [None, 0, 4])
def test_a_rule_that_edits_the_graph_is_told_that_this_has_no_effect(cut_at, told):
    model = schulze_on()(lambda p, rng: nx.cycle_graph(20))

    @model.rule
    def cut(p, rng, world):
        world.graph.nodes[0]["seen"] = world.iteration
        if world.iteration == cut_at:
            world.graph.clear_edges()

    simulate(model, **{name: SMALL[name] for name in SMALL if name != "L"}, order="shift_first")
    assert ("has no effect" in told()) == (cut_at is not None)


def test_a_graph_may_have_a_key_of_its_own_called_crossing_level():
    model = schulze_on(crossing_level=Key(str, "", "high"))(lambda p, rng: nx.cycle_graph(20))
    values = {name: SMALL[name] for name in SMALL if name != "L"} | {"order": "shift_first"}
    assert simulate(model, **values | {"p": 1, "q": 0}).scalars["crossing_time"] == 1


def test_resuming_changes_nothing_unless_the_graph_does(monkeypatch, told):
    monkeypatch.setattr(driver, "_VISITS_PER_SLICE", 1)
    model = schulze_on()(lambda p, rng: rng.integers(90, size=(200, 2)))
    for update in "in_order", "random":
        resumed, stops = with_stops(model, RULES | {"update": update})
        assert stops == 6 and are_identical(resumed, simulate(model, **RULES, update=update))
    sizes = iter([9, 12])
    model = schulze_on()(lambda p, rng: nx.cycle_graph(next(sizes)))
    values = model.resolve(RULES)
    saved = next(it for it in Simulation(model, values, 1, 0) if it.state).state()
    assert Simulation(model, values, 1, 0, saved).finish(values).scalars["population"] == 12
    assert "differs from its checkpoint" in told()


def test_the_keys_are_schulzes_less_the_geometry():
    model = schulze_on(N=Key(float, "", 0.5), topology=Key(str, "", "ring"))(
        lambda p, rng: [(0, 1)]
    )
    assert simulate(model, **RULES).scalars["population"] == 2 and "L" not in model.keys
    with pytest.raises(InputError, match="has a key q"):
        schulze_on(q=Key(float, ""))(lambda p, rng: None)
    with pytest.raises(InputError, match=r"schulze_on\(\)"):
        schulze_on(lambda p, rng: None)


@pytest.mark.slow
def test_the_starter_runs_in_shards_with_siblings_and_can_be_fitted():
    langcomp("new", "mine", "--graph")
    langcomp("run", "mine.yaml")
    with silenced():  # the summary also remarks on crossing_time
        means = api.load("runs/mine.h5").summary()["largest_fraction_mean"]
    assert len(means) > 3 and means.max() > 0.5 > 0.2 > means.min()
    values = {"order": "shift_first", "N": 200, "iterations": 20, "noise_steps": [0, 3]}
    config = write_config(model="mine.py", replicates=5, p=[0.01, 0.02, 0.03, 0.04], **values)
    for shard in "0/2", "1/2":
        assert "from 10 simulations" in langcomp("run", config, "--shard", shard).err
    langcomp("merge", "runs/sweep.h5")
    assert len(exported("runs/sweep.h5")) == 40
    assert "\np,0.0" in langcomp("fit", "runs/sweep.h5", "--to", "largest_fraction=0.8").out


@pytest.mark.slow
def test_ten_million_people_fit_in_2_gb():
    script = """
import resource, numpy as np, langcomp
edges = np.random.default_rng(1).integers(10**7, size=(3 * 10**7, 2), dtype=np.int32)
model = langcomp.schulze_on()(lambda p, rng: edges)
langcomp.simulate(model, order="shift_first", p=0.5, Q=5, q=0.59, i=2, iterations=1)
print(1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - edges.nbytes)
"""
    assert int(finish(spawn("-c", script, command=[sys.executable])).out) < 2e9
