import itertools
from collections import namedtuple
from functools import partial

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from helpers import langcomp, write_config
from langcomp import InputError, simulate
from langcomp.model_api.simulation import Simulation
from langcomp.models import bundled_model
from langcomp.models.jit.random import new_state
from langcomp.models.schulze import census, draws, kernel, lattice, network, society
from langcomp.models.schulze import simulate as driver
from langcomp.models.schulze.listening import side_of
from langcomp.models.schulze.state import draws_type
from sampling import (
    ODD_PARAMETERS,
    are_identical,
    as_run,
    differences,
    kernel_runs,
    plain_runs,
    reference,
    slow_except,
    with_stops,
)

pytestmark = ODD_PARAMETERS

ORDERS = ["change_first", "shift_first"]
# Each `Shape` of kernel costs a compilation, so the cases share a few.
SMALL = {"L": 9, "F": 4, "Q": 3, "p": 0.15, "q": 0.5, "r": 0.8, "iterations": 6, "i": 2}
NETWORK = {"topology": "network", "N": 70} | {k: v for k, v in SMALL.items() if k != "L"}
BORROWING = SMALL | {"q": 0.9, "r": 0.1}
BUSY = SMALL | {"F": 2, "p": 0.5, "iterations": 2}
HASHED = {"F": 7, "i": None}
WIDE = {"F": 16, "Q": 5, "p": 0.04}
BASE = SMALL | {"Q": 2, "q": 0, "p": 0.3, "rho": 0.7}
CASES = {
    "families": SMALL,
    "holes, fragmented": SMALL | {"L": 12, "rho": 0.45, "start": "fragmented", "p": 0.4, "q": 0.8},
    "other law": SMALL | {"shift_law": "complement_of_square", "i": 1},
    "anyone, noise": SMALL | {"shift_to": "anyone", "rho": 0.6, "noise": 0.5, "noise_steps": 5},
    "odd features": SMALL | {"F": 11, "Q": 2, "p": 0.03, "i": 3},
    "many values": SMALL | {"F": 1, "Q": 3000, "p": 0.3, "i": 1},
    "always borrow": SMALL | {"start": "fragmented", "p": 1, "q": 1, "r": 0, "iterations": 3},
    "borrow against renewal": SMALL | {"F": 2, "Q": 8, "p": 0.9, "q": 0.5, "r": 0, "iterations": 1},
    "always renew and shift": SMALL | {"F": 2, "Q": 2, "p": 1, "q": 0, "r": 1},
    "nearly always change": SMALL | {"p": 0.9995, "q": 0.9995, "start": "fragmented", "r": 0.3},
    "large, several blocks": SMALL | {"L": 34, "F": 2, "Q": 2, "p": 0.1, "iterations": 2},
    "two agree": BORROWING | HASHED | {"agreement": 2, "start": "fragmented", "rho": 0.8, "p": 0.6},
    "four agree, 64 bits": BORROWING | {"agreement": 4, "F": 64, "Q": 2, "L": 5, "p": 0.2},
    "large, wavefronts": BUSY | {"L": 30, "q": 0.9, "r": 0.5, "i": 1, "start": "fragmented"},
    "large, wavefronts, without borrowing": SMALL | {"L": 30, "q": 0, "iterations": 3, "p": 0.4},
    "large, wavefronts, holes": SMALL | {"L": 36, "rho": 0.75, "F": 2, "p": 0.6, "iterations": 2},
    "large, wavefronts, network": NETWORK | {"N": 500, "F": 2, "p": 0.6, "iterations": 2},
    "few are active": SMALL | {"p": 0.04, "iterations": 12},
    "few are active, network": NETWORK | {"p": 0.04, "iterations": 12},
    "few are active, other law": SMALL | {"p": 0.06, "r": 1, "shift_law": "complement_of_square"},
    "tabled thresholds": BASE,
    "tabled thresholds, few are active": BASE | {"p": 0.02, "iterations": 20, "rho": 0.5},
    "tabled thresholds, other law": BASE | {"Q": 4, "F": 2, "shift_law": "complement_of_square"},
    "loners": SMALL | {"L": 14, "rho": 0.25, "p": 0.3, "r": 1},
    "two languages": SMALL | {"F": 1, "Q": 2, "start": "fragmented", "p": 0.05, "i": 1},
    "network": NETWORK | {"p": 0.5},
    "three founders": NETWORK | {"N": 3, "start": "fragmented", "iterations": 2},
    "wide network, two agree": NETWORK | WIDE | {"agreement": 2, "N": 40},
}  # fmt: skip


def with_small_patches(monkeypatch, side, size):
    """So that small societies have many wavefronts."""
    monkeypatch.setattr(lattice, "_SIDE", side)
    monkeypatch.setattr(lattice, "_SCAN_HEIGHT", side)
    monkeypatch.setattr(lattice, "_SCAN_WIDTH", 32)
    monkeypatch.setattr(network, "PATCH_SIZE", size)
    monkeypatch.setattr(society, "PATCH_SIZE", size)


def features_of(languages, F, Q):
    width = (Q - 1).bit_length()
    return languages["string"][:, None] >> width * np.arange(F, dtype=np.uint64) & 2**width - 1


def describe(result, F, Q):
    languages = result.tables["languages"]
    features = features_of(languages, F, Q).astype(int)
    return as_run(result) | {
        "languages over time": result.tables["time_series"]["languages"][:-1].sum(),
        "changed features": languages["speakers"] @ (features > 0).sum(axis=1),
        "last feature": languages["speakers"] @ features[:, -1],
    }


@pytest.mark.parametrize("society", slow_except(["lattice", "diluted", "network"], "diluted"))
@pytest.mark.parametrize(
    "order", slow_except(["schulze", "shift_first"], "shift_first"), ids=ORDERS
)
def test_samples_match_the_plain_c(order, society, monkeypatch):
    with_small_patches(monkeypatch, side=40, size=300)
    peer = reference(f"{order}_{society}")
    assert not differences(kernel_runs("schulze", peer["parameters"], 400), peer["runs"])


@pytest.mark.parametrize(
    "case", slow_except(CASES, "few are active", "large, wavefronts", "network")
)
@pytest.mark.parametrize("order", slow_except(ORDERS, "shift_first"))
def test_samples_match_the_plain_version(order, case, monkeypatch):
    parameters = CASES[case] | {"order": order, "record_languages": True}
    count = 250 if case.startswith("large") else 600
    if not case.startswith("large"):
        with_small_patches(monkeypatch, side=4, size=4)
    job = "schulze", parameters, count, partial(describe, F=parameters["F"], Q=parameters["Q"])
    assert not differences(kernel_runs(*job), plain_runs(*job))


@pytest.mark.slow
def test_the_comparison_tells_the_orders_apart():
    peer = reference("shift_first_lattice")
    wrong = peer["parameters"] | {"order": "change_first"}
    assert differences(kernel_runs("schulze", wrong, 50), peer["runs"])


@pytest.mark.slow
def test_the_comparison_notices_a_slightly_wrong_shift_rate():
    peer = reference("schulze_lattice")
    assert differences(kernel_runs("schulze", peer["parameters"] | {"r": 0.75}, 200), peer["runs"])


@pytest.mark.parametrize(
    ("F", "Q", "p", "t"),
    [(8, 2, 0.01, 5), (8, 2, 0.0009, 40), (4, 3, 0.9991, 1), (6, 5, 0.2, 3), (5, 3, 1, 1)],
)
@pytest.mark.slow
def test_alone_each_feature_relaxes_to_uniform(F, Q, p, t):
    result = simulate("schulze", L=300, F=F, Q=Q, p=p, r=0, iterations=t, record_languages=True)
    languages, untouched = result.tables["languages"], (1 - p) ** t
    expected = 300**2 * ((1 - untouched) / Q + untouched * (np.arange(Q) == 0))
    for values in features_of(languages, F, Q).T.astype(int):
        assert stats.chisquare(np.bincount(values, languages["speakers"]), expected).pvalue > 1e-4


@pytest.mark.slow
def test_features_take_their_fresh_values_independently():
    renewal = {"L": 300, "F": 6, "Q": 5, "p": 1, "r": 0, "iterations": 1, "record_languages": True}
    speakers = simulate("schulze", **renewal).tables["languages"]["speakers"]
    assert stats.chisquare(np.pad(speakers, (0, 5**6 - len(speakers)))).pvalue > 1e-4


@pytest.mark.slow
def test_a_random_byte_chooses_each_neighbour_equally_often():
    """A byte that was not fair among three would be off by under 1%, so this takes many draws."""

    @numba.njit
    def tally(world, all_draws, counts):
        block = all_draws[0]
        for _ in range(12_000):
            draws._draw_sides(world, block, np.uint64(0), np.uint64(1000))
            for turn, degree in enumerate(world.degrees):
                counts[degree, side_of(block.side[turn], degree)] += 1

    world = namedtuple("World", "degrees some_have_three")(np.uint8([2, 3, 3, 4] * 250), True)
    all_draws, counts = np.zeros(1, draws_type(np.uint32)), np.zeros((5, 4), int)
    all_draws["random"] = new_state(np.random.default_rng(1))
    all_draws["listed"][0, :1000] = range(1000)
    tally(world, all_draws, counts)
    for degree in (2, 3, 4):
        assert stats.chisquare(counts[degree, :degree]).pvalue > 1e-4


def test_a_probability_too_small_for_a_short_fraction_still_comes_up():
    wide = {"L": 700, "F": 2, "Q": 2**16, "r": 0, "i": 2, "record_languages": True}
    languages = simulate("schulze", **wide, p=0.9997, iterations=1).tables["languages"]
    kept = int(languages["speakers"] @ (features_of(languages, 2, 2**16) == 0).sum(axis=1))
    assert stats.binomtest(kept, 2 * 700**2, 0.0003 + 0.9997 / 2**16).pvalue > 1e-3


@pytest.mark.parametrize("rule", [{"p": 1.0, "q": 1.0, "r": 0.0}, {"p": 0.0, "r": 1.0}])
def test_each_neighbour_is_chosen_equally_often(rule, monkeypatch):
    """Everyone starts with their own number, which shows whose first feature they took."""
    societies, populate = [], driver._populate
    monkeypatch.setattr(driver, "random_languages", lambda _, count, __: np.arange(count))
    monkeypatch.setattr(
        driver, "_populate", lambda *args: societies.append(args[1]) or populate(*args)
    )
    setting = {"L": 280, "rho": 0.75, "F": 2, "Q": 2**16, "i": 2, "start": "fragmented"}
    values = bundled_model("schulze").resolve(setting | rule | {"iterations": 1})
    last = next(it for it in Simulation(bundled_model("schulze"), values, 1, 0) if it.state)
    taken, neighbours = last.state()["words"] % 2**16, societies[0].neighbours.reshape(-1, 4)
    for degree, side in [(2, 0), (2, 1), (3, 0), (3, 1), (3, 2), (4, 0), (4, 2)]:
        # Only a neighbour who is visited later still has their own number.
        asked = (societies[0].degrees == degree) & (neighbours[:, side] > np.arange(len(taken)))
        chosen = int((taken == neighbours[:, side])[asked].sum())
        assert stats.binomtest(chosen, int(asked.sum()), 1 / degree).pvalue > 1e-4
    assert len(taken) < 2**16


@pytest.mark.parametrize("parameters", [SMALL, NETWORK])
def test_without_change_a_dominant_start_stays(parameters):
    result = simulate("schulze", **parameters | {"p": 0, "iterations": 50})
    assert {row[1:] for row in result.tables["time_series"].tolist()} == {(1.0, 0, 1)}
    assert result.scalars["families"] == 1


@pytest.mark.parametrize(
    "changes",
    [{"p": 0.01}, {"p": 0.9, "F": 2}, {"F": 8, "Q": 4, "start": "fragmented", "rho": 0.9}],
)
def test_dense_and_hashed_counting_are_identical(changes, monkeypatch):
    parameters = SMALL | {"L": 100, "iterations": 12, "record_languages": True} | changes
    dense = simulate("schulze", **parameters)
    monkeypatch.setattr(census, "suits_dense_census", lambda *_: False)
    hashed = simulate("schulze", **parameters)
    assert are_identical(hashed, dense)


@pytest.mark.parametrize("hashed", slow_except([False, True], False))
@pytest.mark.parametrize("parameters", [SMALL | {"L": 150, "rho": 0.8}, NETWORK | {"N": 20_000}])
def test_threads_and_resuming_change_nothing(parameters, hashed, monkeypatch):
    with_small_patches(monkeypatch, side=16, size=200)
    monkeypatch.setattr(census, "suits_dense_census", lambda *_: not hashed)
    monkeypatch.setattr(driver, "most_threads", lambda *_: 5)
    parameters = parameters | {"order": "shift_first", "snapshots": (0, 3, 6), "noise_steps": 2}
    parameters |= {"record_languages": True} | (
        {"map_size": 9, "frames": 4} if "L" in parameters else {}
    )
    alone = simulate("schulze", **parameters)
    monkeypatch.setattr(driver, "_VISITS_PER_SLICE", 1)
    threads = itertools.cycle([2, 2, 5, 1, 3])
    result, stops = with_stops("schulze", parameters, lambda: next(threads))
    assert stops == 6 and are_identical(result, alone)


@pytest.mark.parametrize("threads", [2, 5])
def test_threads_stop_at_the_same_crossing(threads, monkeypatch):
    with_small_patches(monkeypatch, side=16, size=200)
    monkeypatch.setattr(driver, "most_threads", lambda *_: 5)
    parameters = SMALL | {"L": 100, "order": "shift_first", "p": 0.3, "iterations": 50}
    parameters |= {"stop_at_crossing": True, "crossing_level": 0.2, "record_languages": True}
    alone = simulate("schulze", **parameters)
    assert 1 < alone.scalars["crossing_time"] < 50
    assert are_identical(with_stops("schulze", parameters, lambda: threads)[0], alone)


def test_a_wavefront_in_bulk_is_the_same_as_one_by_one(monkeypatch):
    parameters = SMALL | {
        "L": 60,
        "rho": 0.8,
        "start": "fragmented",
        "p": 0.6,
        "order": "shift_first",
    }
    in_bulk = simulate("schulze", **parameters, record_languages=True)

    def without_wavefronts(*arguments):
        built = yield from lattice.build_lattice(*arguments)
        built.patches["wavefront"] = built.patches["start"]
        return built._replace(wavefront_ends=np.arange(len(built.degrees)) + 1)

    monkeypatch.setattr(driver, "build_lattice", without_wavefronts)
    assert are_identical(simulate("schulze", **parameters, record_languages=True), in_bulk)


@pytest.mark.parametrize("order", slow_except(ORDERS, "shift_first"))
@pytest.mark.parametrize("p", [0.01, 0.2])
def test_a_table_of_thresholds_changes_nothing(order, p, monkeypatch):
    parameters = BASE | {"L": 60, "p": p, "order": order, "record_languages": True}
    tabled = simulate("schulze", **parameters)
    monkeypatch.setattr(kernel, "suits_table_of_thresholds", lambda *_: False)
    assert are_identical(simulate("schulze", **parameters), tabled)


def test_frames_show_the_run_as_it_was_and_leave_it_alone():
    parameters = SMALL | {"rho": 0.8, "map_size": 9, "start": "fragmented"}
    plain, filmed = (simulate("schulze", **parameters, frames=count) for count in (0, 4))
    frames = filmed.tables.pop("frames")
    assert are_identical(plain, filmed) and set(frames["iteration"]) == {0, 2, 4, 6}
    assert (frames[-81:][["x", "y", "language", "family"]] == plain.tables["map"]).all()
    for iteration in 0, 2, 4:
        spoken = frames["language"][frames["iteration"] == iteration]
        assert len(set(spoken) - {-1}) == plain.tables["time_series"]["languages"][iteration]
    still = simulate("schulze", **parameters | {"p": 0}, frames=4).tables["frames"]["language"]
    assert set(still[-81:]) < set(still[:81])  # so a language keeps its number


def test_each_patch_and_iteration_has_its_own_random_numbers(monkeypatch):
    with_small_patches(monkeypatch, side=4, size=4)
    renewal = {"L": 16, "F": 32, "p": 1, "r": 0, "i": 2, "record_languages": True}
    tables = simulate("schulze", **renewal, iterations=9).tables
    assert set(tables["time_series"]["languages"][1:]) == {16**2}
    assert len(set(tables["time_series"]["leader"])) == 10


@pytest.mark.parametrize(
    ("parameters", "words"),
    [
        ({}, ["order is not given", "no change survives"]),
        ({"order": "change_first", "r": [0.5, 1]}, ["in 1 of 2 points", "no change survives"]),
        ({"order": "shift_first", "q": 1}, ["nothing new to borrow"]),
        ({"r": 0.9}, ["order is not given"]),
        ({"order": "shift_first"}, []),
    ],
)
def test_run_remarks_on_the_order(parameters, words):
    config = write_config(model="schulze", L=5, p=0.1, iterations=3, **parameters)
    said = langcomp("run", config, "--dry-run").err
    assert all(word in said for word in words)
    assert ("Note:" in said, "Warning:" in said) == (
        "order" not in parameters,
        len(words) > 1 or "q" in parameters,
    )


def test_a_snapshot_is_what_the_run_held_then_and_disturbs_nothing():
    plain = simulate("schulze", **SMALL)
    tables = simulate("schulze", **SMALL, snapshots=[6, 0, 3]).tables
    assert np.array_equal(tables["time_series"], plain.tables["time_series"])
    sizes, families = tables["snapshot_language_sizes"], tables["snapshot_family_sizes"]
    for iteration in (0, 3, 6):
        alive = tables["time_series"]["languages"][iteration]
        assert sizes["count"][sizes["iteration"] == iteration].sum() == alive
    assert families["count"][families["iteration"] == 6].tolist() == as_run(plain)["family_sizes"]


@given(
    L=st.integers(1, 40),
    rho=st.sampled_from([0, 1e-9, 0.3, 1]),
    p=st.sampled_from([0, 1e-300, 0.1, 1]),
    q=st.sampled_from([0, 0.5, 1]),
    r=st.sampled_from([0, 1e-300, 0.5, 1]),
    F=st.integers(1, 5),
    Q=st.integers(2, 8),
    iterations=st.integers(0, 4),
    start=st.sampled_from(["dominant", "fragmented"]),
    shift_to=st.sampled_from(["neighbour", "anyone"]),
)
def test_everything_adds_up(**parameters):
    result = simulate("schulze", i=2, map_size=40, record_languages=True, **parameters)
    scalars, tables = result.scalars, result.tables
    languages, homes = tables["languages"], tables["map"]["language"]
    assert np.bincount(homes[homes >= 0]).tolist() == languages["speakers"].tolist()
    assert languages["speakers"].sum() == scalars["population"]
    assert len(languages) == tables["bit_counts"]["count"].sum() == scalars["languages"]
    assert (features_of(languages, parameters["F"], parameters["Q"]) < parameters["Q"]).all()
    assert len(tables["time_series"]) == parameters["iterations"] + 1
    if scalars["population"]:
        largest = languages[languages["speakers"].argmax()]
        assert scalars["largest_fraction"] == largest["speakers"] / scalars["population"]
        assert tables["time_series"]["leader"][-1] == largest["string"]
    else:
        assert (scalars["largest_fraction"], scalars["families"]) == (None, 0)


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [
        (NETWORK | {"N": 2}, "N must be a whole number from 3"),
        (NETWORK | {"agreement": 4}, "3 superiors"),
        (SMALL | {"F": 22, "Q": 5}, "F is at most 21"),
        (SMALL | {"snapshots": [7]}, "past iterations"),
        (SMALL | {"N": 10}, "only with topology: network"),
    ],
)
def test_impossible_parameters_are_refused(parameters, cause):
    with pytest.raises(InputError, match=cause):
        simulate("schulze", **parameters)
