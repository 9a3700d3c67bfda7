"""The scan, which visits a full lattice of bit strings a vector at a time."""

import itertools
import tracemalloc

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from test_schulze import with_small_patches

from langcomp import extend, simulate
from langcomp.model_api import loading
from langcomp.models import bundled_model
from langcomp.models.jit.vectors import load, repeated, store
from langcomp.models.schulze import scan
from langcomp.models.schulze import simulate as driver
from langcomp.models.schulze.choice import suits_scan
from sampling import are_identical, differences, kernel_runs, plain_runs, slow_except, with_stops

BASE = {"order": "shift_first", "p": 0.1, "r": 0.9, "iterations": 1, "record_languages": True}
RULES = {
    "shift_first": BASE,
    "borrowing": BASE | {"p": 0.5, "q": 0.8, "r": 0.7},
    "change_first": BASE | {"order": "change_first", "r": 0.7},
}
# A vector holds 32 people of up to 8 features, and 16 people of up to 16.
SIDES = {8: range(1, 68), 16: range(1, 36)}
SOME_SIDES = [(8, 1), (8, 2), (8, 3), (8, 32), (8, 33), (8, 65), (16, 2), (16, 17), (16, 33)]


def scans(parameters, has_rule=False):
    model = bundled_model("schulze")
    return suits_scan(model.parameters(model.resolve(parameters)), has_rule)


def likenesses(result):
    """How alike neighbours are. A person who hears a neighbour at the wrong time changes these."""
    side = round(result.scalars["population"] ** 0.5)
    grid = result.tables["languages"]["string"][result.tables["map"]["language"]].reshape(side, -1)
    found = {name: result.scalars[name] for name in ("languages", "largest_fraction")}
    found["set bits"] = np.bitwise_count(grid).sum()
    for name, step in {"west": (0, 1), "north": (1, 0), "diagonal": (1, -1), "far": (0, 3)}.items():
        differing = np.bitwise_count(grid ^ np.roll(grid, step, (0, 1))).astype(int)
        found[f"equal to {name}"] = (differing == 0).sum()
        found[f"bits from {name}"] = differing.sum()
        found[f"{name}, first row"] = differing[0].sum()
        found[f"{name}, last row"] = differing[-1].sum()
        for x in {0, 1, 8, 16, 32, side - 1} & {*range(side)}:
            found[f"{name}, column {x}"] = differing[:, x].sum()
    return found


def differences_from_the_plain_version(parameters, runs):
    assert scans(parameters) == (parameters["L"] > 1)
    job = "schulze", parameters | {"map_size": parameters["L"]}, runs, likenesses
    return differences(kernel_runs(*job), plain_runs(*job))


@pytest.mark.parametrize("F_and_L", slow_except(SOME_SIDES, (8, 3), (8, 33)), ids=str)
@pytest.mark.parametrize("rules", slow_except(RULES, "shift_first"))
def test_one_iteration_matches_the_plain_version(rules, F_and_L):
    F, L = F_and_L
    parameters = RULES[rules] | {"L": L, "F": F, "start": "fragmented"}
    assert not differences_from_the_plain_version(parameters, 200)


@pytest.mark.slow
@pytest.mark.parametrize("F", range(1, 17))
@pytest.mark.parametrize("rules", RULES)
def test_many_iterations_match_the_plain_version(rules, F, monkeypatch):
    with_small_patches(monkeypatch, side=5, size=5)
    L = [1, 4, 18, 34, 7, 21][F % 6] if F != 8 else 66  # which has three columns of patches
    parameters = RULES[rules] | {"L": L, "F": F, "iterations": 12, "p": 0.4 / F}
    if F % 2:
        parameters |= {"shift_law": "complement_of_square", "start": "fragmented"}
    assert not differences_from_the_plain_version(parameters, 120)


@numba.njit
def scan_a_vector(from_west, rest, west, new):
    start = np.uint64(0)
    store(new, start, scan.scanned(load(from_west, start), load(rest, start), repeated(new, west)))


@pytest.mark.parametrize("word", slow_except([np.uint8, np.uint16], np.uint8))
@given(seed=st.integers(0, 2**32), density=st.sampled_from([0.3, 0.9, 0.99, 1]))
def test_the_scan_gives_what_a_loop_from_west_to_east_gives(word, seed, density):
    rng = np.random.default_rng(seed)
    from_west = np.packbits(rng.random(256) < density).view(word)
    rest, new = rng.integers(256, size=(2, 32), dtype=np.uint8).view(word)
    west = rng.integers(np.iinfo(word).max, dtype=word)
    scan_a_vector(from_west, rest, np.uint64(west), new)
    for x in range(len(new)):
        west = west & from_west[x] ^ rest[x]
        assert new[x] == west


def visited_in_order(old, draws, borrows, shift_first):
    """Return the lattice after one iteration with these draws, person by person and bit by bit."""
    side, grid, features = len(old), old.astype(int), 8 * old.itemsize
    for turn, (y, x) in enumerate(itertools.product(range(side), repeat=2)):
        around = [grid[y, x - 1], grid[y, (x + 1) % side], grid[y - 1, x], grid[(y + 1) % side, x]]
        flips, borrowed = int(draws["flips"][turn]), borrows * int(draws["borrowed"][turn])
        language = grid[y, x] if shift_first else grid[y, x] ^ flips
        if draws["shifts"][turn]:
            language = around[draws["uniform_draws"][turn] % 4]
        for bit in (1 << feature for feature in range(features * shift_first)):
            if borrowed & bit:
                lender = 2 * bool(draws["lender_is_vertical"][turn] & bit)
                lender += bool(draws["lender_is_later"][turn] & bit)
                language = language & ~bit | around[lender] & bit
            elif flips & bit:
                language ^= bit
        grid[y, x] = language
    return grid


@pytest.mark.parametrize("rules", slow_except(RULES, "shift_first"))
@pytest.mark.parametrize("F", slow_except(SIDES, 8))
def test_given_its_draws_an_iteration_is_exactly_the_plain_loop(rules, F, monkeypatch):
    """Up to a side of 64, one block holds the whole lattice, so its draws are still there."""
    iterate, seen = driver.Kernel.iterate, []

    def watched(kernel, *arguments):
        old = kernel.world.words.copy()
        rows = iterate(kernel, *arguments)
        seen.append((old, kernel.world.words, kernel._draws[0]))
        return rows

    monkeypatch.setattr(driver.Kernel, "iterate", watched)
    for L in (side for side in SIDES[F] if 1 < side <= 64):
        parameters = RULES[rules] | {"L": L, "F": F, "start": "fragmented"}
        simulate("schulze", **parameters)
        old, new, draws = seen.pop()
        expected = visited_in_order(
            old.reshape(L, L), draws, rules == "borrowing", rules != "change_first"
        )
        assert (new == expected.ravel()).all(), L
        assert not np.lib.stride_tricks.as_strided(new, (L * L + 64,))[L * L :].any()


@pytest.mark.parametrize("r", [1, 0.83, 0.004])
def test_each_language_is_given_up_with_its_exact_probability(r, monkeypatch):
    """Few people's first random digits leave their shift open, so this takes many people."""
    shares, people = np.array([0.55, 0.3, 0.1, 0.04, 0.01]), 64**2
    start = np.repeat(
        np.arange(5), np.diff(np.rint(people * np.append(0, shares.cumsum()))).astype(int)
    )
    monkeypatch.setattr(driver, "random_languages", lambda *_: start)
    iterate, shifts = driver.Kernel.iterate, np.zeros(people)

    def again_and_again(kernel, latest, until, *arguments):
        for iteration in range(3000):
            kernel.world.words[:], kernel._threads = start, 0
            kernel.use_threads(1)  # which takes the census anew
            rows = iterate(kernel, iteration, iteration + 1, *arguments)
            shifts[:] += kernel._draws[0]["shifts"][:people] > 0
        return rows

    monkeypatch.setattr(driver.Kernel, "iterate", again_and_again)
    simulate("schulze", **BASE | {"L": 64, "r": r, "start": "fragmented"})
    for language, speakers in enumerate(np.bincount(start).tolist()):
        probability, shifted = r * (1 - speakers / people) ** 2, shifts[start == language].sum()
        assert stats.binomtest(int(shifted), 3000 * speakers, probability).pvalue > 1e-4


@pytest.mark.parametrize("L", [64, 65, 97, 150])
def test_threads_and_resuming_change_nothing(L, monkeypatch):
    with_small_patches(monkeypatch, side=7, size=7)
    monkeypatch.setattr(driver, "most_threads", lambda *_: 5)
    parameters = BASE | {"L": L, "iterations": 6, "snapshots": (0, 3), "map_size": 9, "frames": 4}
    alone = simulate("schulze", **parameters)
    monkeypatch.setattr(driver, "_VISITS_PER_SLICE", 1)
    threads = itertools.cycle([2, 2, 5, 1, 3])
    result, stops = with_stops("schulze", parameters, lambda: next(threads))
    assert stops == 6 and are_identical(result, alone)


def test_a_rule_sees_wide_words_and_the_lattice_and_its_changes_count():
    seen = []

    def rule(p, rng, world):
        seen.append((world.language.dtype, int(world.language[world.grid[2, 3]])))
        world.language[world.neighbours[world.grid[0, 0]]] = 255
        if world.iteration == p.iterations:
            world.language[world.grid[2, 3]] = 7

    still = BASE | {"L": 5, "p": 0, "r": 0, "iterations": 2, "map_size": 5}
    strings = simulate(extend("schulze")(rule), **still).tables["map"]["string"].reshape(5, 5)
    assert seen == [(np.uint32, 0)] * 3 and strings[2, 3] == 7
    assert np.argwhere(strings == 255).tolist() == [[0, 1], [0, 4], [1, 0], [4, 0]]


def test_a_rule_that_does_nothing_gives_the_bundled_model():
    parameters = BASE | {"L": 20, "p": 0.05, "iterations": 30}
    ours = simulate(extend("schulze")(lambda p, rng, world: None), **parameters)
    assert ours.scalars.pop("stopped_at") is None
    assert are_identical(ours, simulate("schulze", **parameters))


@pytest.mark.slow
@pytest.mark.parametrize("order", ["shift_first", "change_first"])
def test_a_rule_can_start_the_borrowing(order):
    def rule(p, rng, world):
        if world.iteration == 1:
            world.set(p=1, q=1)

    parameters = BASE | {"L": 20, "p": 0, "r": 0, "start": "fragmented", "order": order, "F": 2}
    shares = simulate(extend("schulze")(rule), **parameters | {"iterations": 3000})
    shares = shares.tables["time_series"]["largest_fraction"]
    assert shares[0] == shares[1] < 0.35 and shares[-1] == 1  # as in the voter model


@pytest.mark.parametrize("start", ["dominant", "fragmented"])
def test_a_full_lattice_takes_little_more_than_a_byte_a_person(start):
    parameters = BASE | {"L": 3000, "start": start, "map_size": 100}
    simulate("schulze", **parameters | {"L": 2})  # loads the kernel
    tracemalloc.start()
    simulate("schulze", **parameters)
    memory = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    model = bundled_model("schulze")
    assert max(memory, loading.estimate(model, model.resolve(parameters)).memory) < 1.5 * 3000**2


@pytest.mark.parametrize(
    "other",
    [
        {"rho": 0.99},
        {"Q": 4},
        {"F": 17},
        {"i": 2},
        {"update": "random"},
        {"shift_to": "anyone"},
        {"agreement": 2},
        {"order": "change_first", "q": 0.1},
    ],
)
def test_what_the_scan_does_not_cover_takes_another_kernel(other):
    assert scans(BASE | {"L": 9}) and not scans(BASE | {"L": 9} | other)
