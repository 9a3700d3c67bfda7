import functools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from langcomp import simulate
from langcomp.errors import InputError
from langcomp.models import find_model
from langcomp.models.viviane import edge, lattice, state
from langcomp.models.viviane import simulate as driver
from langcomp.models.viviane.simulate import Colony
from langcomp.templates.plain import viviane as plain
from sampling import (
    are_identical,
    as_run,
    differences,
    kernel_runs,
    plain_runs,
    reference,
    with_stops,
)

PLAIN = find_model(plain.__file__)  # as `plain_runs` loads it, so that it is compiled only once
MODELS = [pytest.param("viviane", id="tuned"), pytest.param(PLAIN, id="plain")]
EVERYTHING = {"record_genealogy": True, "record_languages": True, "record_growth": True}
EVERY_SITE_MUTATES = {"alpha": 1e6, "M_max": 100}  # so the genealogy lists the sites in order
BEFORE = {"mutation": "before_gain"}

REFERENCES = ["viviane_appendix", "viviane_high_alpha"]
ORDERS = {
    "tournaments": {"selection": "tournament", "L": 14, "m": 99},
    "proportional": {"L": 8, "m": 9},
    "mostly poor": {"capacity": "inverse", "L": 12, "m": 200},
    "mostly poor, and many": {"capacity": "inverse", "L": 24, "m": 128},
}
CASES = {
    "b": (300, {"L": 24, "alpha": 2}),
    "b across tiles, in long batches": (60, {"L": 110, "alpha": 1}),
    "original": (300, {"variant": "original", "L": 20, "alpha": 3, "M_max": 90}),
    "corner, by size": (300, {"L": 21, "alpha": 3, "origin": "corner", "neighbour_weight": "size"}),
    "no cap": (300, {"variant": "a", "L": 20, "alpha": 9, "M_max": None, "bits": 5, "i": 3}),
    "low caps, a unit": (300, {"L": 20, "alpha": 0.2, "M_max": 3, "fitness_unit": 40, "bits": 4}),
    "remutations": (300, {"L": 18, "alpha": 4, "remutations": 3, "bits": 6}),
    "remutations across tiles": (60, {"variant": "a", "L": 70, "alpha": 3, "remutations": 2}),
    "noise": (300, {"L": 15, "alpha": 5, "noise": 0.6, "noise_steps": 12, "i": 1}),
    "rare remutations": (300, {"L": 20, "alpha": 0.1, "fitness_unit": 4, "remutations": 20}),
    "before the gain": (300, BEFORE | {"L": 20, "alpha": 0.5, "fitness_unit": 40, "M_max": None}),
    "before the gain, low caps": (300, BEFORE | {"L": 20, "alpha": 1, "M_max": 12}),
    "uniform tournaments": (100, {"L": 30, "capacity": "uniform", "m": 65535, "alpha": 20}),
}


def slow_except(cases, *quick):
    return [pytest.param(case, marks=[] if case in quick else pytest.mark.slow) for case in cases]


def describe(sites, result):
    """With statistics that feel the order of settlement."""
    tree = result.tables["genealogy"]
    depth = [0]
    for parent in tree["parent"][1:].tolist():
        depth.append(depth[parent] + 1)
    time = tree["born"] / sites
    history = {
        "early lineages": np.count_nonzero(time <= 1 / 3),
        "their speakers": tree["speakers"][time <= 1 / 3].sum(),
        "late speakers": tree["speakers"][time > 0.95].sum(),
        "first speakers": tree["speakers"][0],
        "mean depth": np.mean(depth),
    }
    if "growth" in result.tables:
        history["earlier languages"] = result.tables["growth"]["languages"][-5]
    hamming = {f"hamming at {d}": mean for d, mean, _ in result.tables.get("hamming", [])[:5]}
    return as_run(result) | history | hamming


def order_of(result):
    """The capacities of the first, the last and some sites between, if every site mutates."""
    logs = np.log(result.tables["genealogy"]["speakers"])
    parts = [*np.array_split(logs, 6), logs[1:4], logs[-3:]]
    statistics = {f"part {k}": part.mean() for k, part in enumerate(parts)}
    parents = result.tables["genealogy"]["parent"]
    return statistics | {"age of parents": np.mean(np.log(np.arange(len(logs)) - parents))}


@functools.cache
def orders(runs, case):
    parameters = ORDERS[case] | EVERY_SITE_MUTATES | {"record_genealogy": True}
    return runs("viviane", parameters | {"variant": "original"}, 800, order_of)


@pytest.mark.parametrize("runs", slow_except([kernel_runs, plain_runs], kernel_runs))
@pytest.mark.parametrize("name", slow_except(REFERENCES, "viviane_high_alpha"))
def test_samples_match_the_papers_fortran(name, runs):
    peer = reference(name)
    count = 400 if runs is kernel_runs else 60
    assert not differences(runs("viviane", peer["parameters"], count), peer["runs"])


QUICK_CASES = [
    "b across tiles, in long batches",
    "original",
    "remutations across tiles",
    "before the gain",
    "uniform tournaments",
]


@pytest.mark.parametrize("case", slow_except(CASES, *QUICK_CASES))
def test_samples_match_the_plain_version(case):
    count, parameters = CASES[case]
    recorded = {"record_genealogy": True, "record_growth": "remutations" in parameters}
    job = "viviane", parameters | recorded, count, functools.partial(describe, parameters["L"] ** 2)
    assert not differences(kernel_runs(*job), plain_runs(*job))


@pytest.mark.parametrize("stretch", slow_except([1, 30], 30))
@pytest.mark.parametrize("case", slow_except(ORDERS, "mostly poor"))
def test_batches_of_any_length_settle_in_the_plain_order(case, stretch, monkeypatch):
    """Batches far longer than the edge magnify any unfairness in voiding draws."""
    monkeypatch.setattr(state, "BATCH_MULTIPLIER", stretch)
    assert not differences(orders.__wrapped__(kernel_runs, case), orders(plain_runs, case))


@pytest.mark.parametrize("m", [63, 5000])
@pytest.mark.parametrize("law", ["uniform", "inverse"])
def test_capacities_follow_their_law(law, m):
    parameters = {"variant": "original", "L": 500, "m": m, "capacity": law} | EVERY_SITE_MUTATES
    people = simulate("viviane", **parameters, record_genealogy=True).tables["genealogy"][
        "speakers"
    ]
    probabilities = np.log1p(1 / np.arange(1, m + 1)) if law == "inverse" else np.ones(m)
    expected = probabilities * len(people) / probabilities.sum()
    assert stats.chisquare(np.bincount(people, minlength=m + 1)[1:], expected).pvalue > 1e-3


@pytest.mark.parametrize("variant", ["original", "b"])
@pytest.mark.parametrize("L", [1, 40])
def test_the_plain_version_has_the_same_results_and_tables(variant, L):
    def form(model):
        result = simulate(
            model, variant=variant, L=L, map_size=7, frames=4, noise_steps=2, **EVERYTHING
        )
        sampled = [result.tables["map"][["x", "y"]], result.tables["growth"]["settled"]]
        sampled.append(result.tables["frames"][["frame", "settled", "x", "y"]])
        if variant == "b":
            sampled.append(result.tables["hamming"][["distance", "pairs"]])
        return (
            {name: type(value) for name, value in result.scalars.items()},
            {name: rows.dtype.names for name, rows in result.tables.items()},
            [rows.tolist() for rows in sampled],
        )

    assert form(PLAIN) == form("viviane")


@pytest.mark.slow
def test_the_comparison_notices_a_slightly_wrong_mutation_rate():
    peer = reference("viviane_high_alpha")
    assert differences(
        kernel_runs("viviane", peer["parameters"] | {"alpha": 0.45}, 400), peer["runs"]
    )


@given(
    model=st.sampled_from(["viviane", PLAIN]),
    L=st.integers(1, 140),
    variant=st.sampled_from(["original", "a", "b"]),
    origin=st.sampled_from(["centre", "corner"]),
    alpha=st.sampled_from([0, 0.3, 5, 1e6]),
    m=st.sampled_from([1, 1, 2, 63, 1000]),
    remutations=st.sampled_from([0, 0, 3]),
    seed=st.integers(0, 2**63 - 1),
)
def test_everything_adds_up(model, **parameters):
    L, m = parameters["L"], parameters["m"]
    result = simulate(model, map_size=L, **parameters, **EVERYTHING)
    scalars, tables = result.scalars, result.tables
    languages, tree = tables["languages"], tables["genealogy"]
    assert L**2 <= scalars["population"] <= m * L**2
    assert languages["speakers"].sum() == tree["speakers"].sum() == scalars["population"]
    assert len(languages) == tables["language_sizes"]["count"].sum() == scalars["languages"]
    assert tuple(tables["growth"][-1]) == (L**2, scalars["languages"])
    assert (tree["parent"] < tree["lineage"]).all()
    area = np.bincount(tables["map"]["language"])
    assert (area <= languages["speakers"]).all() and (languages["speakers"] <= m * area).all()
    if parameters["variant"] != "original":
        members = np.unique(languages["family"], return_counts=True)[1]
        assert len(members) == tables["family_sizes"]["count"].sum() == scalars["families"]
        assert np.bincount(np.log2(members).astype(int)).tolist() == as_run(result)["family_sizes"]
        flipped = tree["string"][1:] ^ tree["string"][tree["parent"][1:]]
        assert (np.bitwise_count(flipped) == 1).all()


@pytest.mark.parametrize("L", [1, 2, 63, 64, 65, 129, 700])
def test_each_site_is_settled_once_next_to_its_parent(L):
    unique = simulate("viviane", variant="a", L=L, map_size=L, **EVERY_SITE_MUTATES, **EVERYTHING)
    sites = np.sort(unique.tables["map"], order="language")
    assert (sites["language"] == np.arange(L**2)).all()
    parents = sites[unique.tables["genealogy"]["parent"][1:]]
    assert (abs(parents["x"] - sites["x"][1:]) + abs(parents["y"] - sites["y"][1:]) == 1).all()


@pytest.mark.parametrize("variant", ["a", "b"])
def test_recycling_and_growing_the_pool_change_nothing(variant, monkeypatch):
    parameters = {"variant": variant, "L": 1100, "alpha": 2, "m": 7, "map_size": 1100, "frames": 3}
    monkeypatch.setattr(driver, "_BATCHES_PER_SLICE", 10**9)
    roomy = simulate("viviane", **parameters)
    recycled = []

    def recycle(world_lattice, *rest):
        lattice.recycle(world_lattice, *rest)
        recycled.append(int(world_lattice.pool[0]["used"]))

    monkeypatch.setattr(driver, "_BATCHES_PER_SLICE", 5)
    monkeypatch.setattr(driver, "recycle", recycle)
    monkeypatch.setattr(
        state, "new_lattice", lambda land, keep, _: lattice.new_lattice(land, keep, 6)
    )
    tight = simulate("viviane", **parameters)
    assert recycled[-1] < 0.8 * 18**2
    assert tight.scalars == roomy.scalars
    assert all(np.array_equal(tight.tables[name], rows) for name, rows in roomy.tables.items())


@pytest.mark.parametrize("variant", ["a", "b"])
def test_the_edge_can_be_given_more_room_after_it_has_shrunk(variant, monkeypatch):
    """A site that joins a slot without a capacity is lost, and then the lattice never fills."""
    lengths = []

    def with_room(world, shortage):
        world = state.with_room(world, shortage)
        first, end = world.edge.lists[edge.MAIN].tolist()
        predrawn = world.counts[0]["predrawn"]
        assert np.count_nonzero(world.edge.capacities[first : first + predrawn]) == predrawn
        lengths.append(end - first)
        return world

    def often_short(world, until, _batches, grow=driver.grow):
        return grow(world, until, 200) or state.SHORT_OF_SLOTS

    monkeypatch.setattr(driver, "with_room", with_room)
    monkeypatch.setattr(driver, "grow", often_short)
    assert simulate("viviane", variant=variant, L=1000, m=127).scalars["population"] > 1000**2
    assert max(lengths) - lengths[-1] > 4 * edge.MOST_JOINING


def test_a_lost_site_ends_the_run_with_an_error(monkeypatch):
    def losing_one(world, until, _batches, grow=driver.grow):
        shortage = grow(world, until, 20)
        world.edge.lists[edge.MAIN]["end"] -= 1
        return shortage

    monkeypatch.setattr(driver, "grow", losing_one)
    with pytest.raises(RuntimeError, match="lost"):
        simulate("viviane", L=100)


@pytest.mark.parametrize(
    "parameters",
    [
        {"variant": "a", "L": 700},
        {"L": 250, "selection": "proportional", "m": 65535},
        {"L": 300, "remutations": 3},
        {"L": 2, "remutations": 9},
    ],
)
def test_resuming_changes_nothing(parameters, monkeypatch):
    parameters = (
        parameters | EVERYTHING | {"alpha": 3.0, "map_size": 90, "frames": 5, "noise_steps": 2}
    )
    undisturbed = simulate("viviane", **parameters)
    monkeypatch.setattr(driver, "_BATCHES_PER_SLICE", 40)
    monkeypatch.setattr(driver, "_TILES_PER_SLICE", 7)
    result, stops = with_stops("viviane", parameters)
    assert stops > 9 and are_identical(result, undisturbed)


def test_hamming_distance_is_that_of_the_map():
    L = 32
    tables = simulate("viviane", L=L, alpha=5, map_size=L, record_languages=True).tables
    strings = tables["languages"]["string"][tables["map"]["language"]].reshape(L, L)
    for distance, mean, pairs in tables["hamming"]:
        differing = [np.bitwise_count(s[distance:] ^ s[:-distance]) for s in (strings, strings.T)]
        assert (mean, pairs) == (pytest.approx(np.mean(differing)), np.size(differing))


@pytest.mark.parametrize("model", MODELS)
def test_recording_more_leaves_the_run_as_it_is(model):
    parameters = {"L": 90, "alpha": 1, "noise_steps": 3, "remutations": 2}
    full = simulate(model, **parameters, map_size=7, frames=9, **EVERYTHING)
    assert as_run(simulate(model, **parameters)) == as_run(full)


@given(
    model=st.sampled_from(["viviane", PLAIN]),
    L=st.integers(1, 70),
    variant=st.sampled_from(["original", "a", "b"]),
    alpha=st.sampled_from([0.3, 5, 1e6]),
    remutations=st.sampled_from([0, 3]),
    frames=st.integers(1, 12),
    seed=st.integers(0, 2**63 - 1),
)
def test_frames_agree_with_the_genealogy_and_end_in_the_map(model, **parameters):
    L, count = parameters["L"], parameters["frames"]
    tables = simulate(model, map_size=L, **parameters, **EVERYTHING).tables
    frames, tree = tables["frames"].reshape(count, -1), tables["genealogy"]
    assert frames[-1][["x", "y", "language", "family"]].tolist() == tables["map"].tolist()
    assert frames["settled"][0, 0] == (1 if count > 1 else L**2)
    identity = tree["string" if parameters["variant"] == "b" else "lineage"]
    died = np.where(tree["speakers"] > 0, np.inf, 0)  # or else at the birth of its last child
    np.maximum.at(died, tree["parent"][1:], tree["born"][1:])
    for frame in frames:
        time, spoken = frame["settled"][0], frame["language"][frame["language"] != -2]
        assert len(spoken) == time == np.count_nonzero(frame["family"] != -2) and spoken.min() >= 0
        assert len(set(spoken)) == len(set(identity[(tree["born"] <= time) & (time < died)]))
    pairs = np.unique(frames[["language", "family"]])
    assert len(pairs) == len(set(pairs["language"]))
    if not parameters["remutations"]:
        assert ((frames["language"] == frames["language"][-1]) | (frames["language"] == -2)).all()


def test_frames_need_a_map():
    with pytest.raises(InputError, match="frames needs map_size"):
        simulate("viviane", L=9, frames=3)


@pytest.mark.parametrize("law", ["uniform", "inverse"])
def test_poor_sites_take_few_batches(law, monkeypatch):
    monkeypatch.setattr(driver, "_BATCHES_PER_SLICE", 500)
    _, slices = with_stops("viviane", {"variant": "a", "L": 100, "m": 65535, "capacity": law})
    assert 500 * slices < 100**2


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(("mutation", "expected"), [("after_gain", 0.3), ("before_gain", 0.6)])
def test_the_second_site_mutates_as_its_rule_says(model, mutation, expected):
    """With one person a site, f is 1 before the second site and 2 after it."""
    parameters = {"L": 2, "m": 1, "alpha": 0.6, "M_max": None, "mutation": mutation}
    runs = [simulate(model, replicate=k, **parameters, **EVERYTHING) for k in range(400)]
    mutated = sum(2 in run.tables["genealogy"]["born"] for run in runs)
    assert stats.binomtest(mutated, len(runs), expected).pvalue > 1e-3


@pytest.mark.parametrize("M_max", [None, 40])
def test_before_the_gain_fitness_is_the_speakers_up_to_the_cap(M_max, monkeypatch):
    kept = []
    monkeypatch.setattr(driver, "Colony", lambda *parts: kept.append(parts[0]) or Colony(*parts))
    simulate("viviane", L=60, alpha=2, fitness_unit=4, M_max=M_max, **BEFORE)
    (lineages,) = kept
    assert len(lineages) > 20
    assert np.array_equal(
        lineages["fitness"], np.minimum(lineages["cap"], lineages["speakers"] / 4)
    )


def test_speakers_pass_32_bits():
    result = simulate("viviane", variant="original", L=400, m=65535, alpha=0)
    assert result.scalars["population"] == pytest.approx(400**2 * 32768, rel=0.01)
    assert result.tables["language_sizes"][-1].tolist() == (2**32, 1)
