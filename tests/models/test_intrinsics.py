"""Each intrinsic of models/jit against its version in plain Python."""

import threading
from functools import partial

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numba.core.extending import _Intrinsic

from langcomp.models.jit import intrinsics, lists, random, scalar, threads, vectors

WORDS = st.integers(0, 2**64 - 1) | st.sampled_from([0, 1, 2**63, 2**64 - 1])
SEEDS = st.integers(0, 2**32)
HINTS = {"prefetch", "prefetch_far", "keep_apart", "seldom_called"}


def test_every_intrinsic_has_a_scalar_version():
    modules = intrinsics, lists, random, threads, vectors
    members = [member for module in modules for member in vars(module).items()]
    names = {name for name, member in members if isinstance(member, _Intrinsic)}
    others = {name for name in names - HINTS if not hasattr(scalar, name.rstrip("_1248"))}
    assert len(names) > 25 and others == {"_append"}  # which is the body of append_places


@numba.njit
def on_words(left, right):
    return (
        intrinsics.wide_multiply(left, right),
        intrinsics.pick(left < right, left, right),
        intrinsics.count_bits(left),
        intrinsics.lowest_bit(left),
        intrinsics.highest_bit(left | np.uint64(1)),
    )


@given(left=WORDS, right=WORDS)
def test_operations_on_words(left, right):
    assert on_words(np.uint64(left), np.uint64(right)) == (
        scalar.wide_multiply(left, right),
        scalar.pick(left < right, left, right),
        scalar.count_bits(left),
        scalar.lowest_bit(left),
        scalar.highest_bit(left | 1),
    )


@numba.njit
def on_arrays(array, start, value, position):
    found = (
        intrinsics.mask_unequal(array, start, value),
        intrinsics.mask_at_most(array, start, value),
    )
    intrinsics.set_bit(array, position)
    return found


@pytest.mark.parametrize("word", [np.uint8, np.uint32])
@given(seed=SEEDS, start=st.integers(0, 64), position=st.integers(0, 1023))
def test_operations_on_arrays(word, seed, start, position):
    array = np.random.default_rng(seed).integers(-2, 3, 128).astype(word)
    expected, value = array.copy(), array[0]
    masks = scalar.mask_unequal(array, start, value), scalar.mask_at_most(array, start, value)
    scalar.set_bit(expected, position)
    assert on_arrays(array, start, value, position) == masks and (array == expected).all()


@numba.njit
def append_both_ways(one, other, count, base, mask):
    return (
        lists.append_places(one, count, base, mask),
        lists.append_few_places(other, count, base, mask),
    )


@given(mask=WORDS, count=st.integers(0, 9), base=st.integers(0, 4000))
def test_lists_of_places(mask, count, base):
    one, other, expected = np.zeros((3, 90), np.uint16)
    end = scalar.append_places(expected, count, base, mask)
    assert append_both_ways(one, other, *np.uint64([count, base, mask])) == (end, end)
    assert one[:end].tolist() == other[:end].tolist() == expected[:end].tolist()


@numba.njit
def draw_in_all_ways(state, fair, biased, count, numerator, digits):
    random.fill(state, fair, count)
    random.fill_biased(state, biased, count, numerator, digits)
    return random.draw(state)


@given(seed=SEEDS, count=st.integers(0, 70), digits=st.integers(0, 5), numerator=st.integers(0, 31))
def test_random_numbers(seed, count, digits, numerator):
    state = random.new_state(np.random.default_rng(seed))
    ours, theirs, same_state = np.zeros((2, 96), np.uint16), np.zeros((2, 96), np.uint16), +state
    scalar.fill(same_state, theirs[0], count)
    scalar.fill_biased(same_state, theirs[1], count, numerator, digits)
    assert draw_in_all_ways(state, *ours, count, numerator, digits) == scalar.draw(same_state)
    assert (ours == theirs).all() and (state == same_state).all()


@numba.njit(nogil=True)
def wait_and_advance(counter, value):
    threads.wait_until(counter, value)
    return threads.advance(counter, 10)


def wait_and_advance_in_python(counter, value):
    scalar.wait_until(counter, value)
    return scalar.advance(counter, 10)


@pytest.mark.parametrize("function", [wait_and_advance, wait_and_advance_in_python])
def test_a_thread_waits_for_its_turn(function):
    counter, seen = np.zeros(1, np.int64), []
    assert function(counter, 0) == 0
    waiting = threading.Thread(target=lambda: seen.append(function(counter, 20)), daemon=True)
    waiting.start()
    waiting.join(0.05)
    assert waiting.is_alive() and function(counter, 10) == 10
    waiting.join(60)
    assert seen == [20] and counter[0] == 30


@numba.njit
def on_vectors(array, value, found):
    one, other = vectors.load(array, 1), vectors.load(array, 40)
    results = (
        vectors.up_by_1(one),
        vectors.up_by_2(one),
        vectors.up_by_4(one),
        vectors.up_by_8(one),
        vectors.across_halves(one),
        vectors.all_as_first(one),
        vectors.all_as_last(one),
        vectors.repeated(one, value),
        vectors.lane_numbers(one),
        one & other,
        one | other,
        one ^ other,
        ~one,
        one == other,
        one < other,
        one <= other,
    )
    for row in range(len(results)):
        vectors.store(found[row], 2, results[row])
    return vectors.lane_bits(one)


@pytest.mark.parametrize("word", [np.uint8, np.uint16])
@given(seed=SEEDS, value=WORDS)
def test_operations_on_vectors(word, seed, value):
    array = np.random.default_rng(seed).integers(-4, 5, 80).astype(word)
    one, other = scalar.load(array, 1), scalar.load(array, 40)
    moves = [partial(scalar.up_by, distance) for distance in (1, 2, 4, 8)]
    moves += [scalar.across_halves, scalar.all_as_first, scalar.all_as_last]
    results = [move(one) for move in moves]
    results += [scalar.repeated(one, value), scalar.lane_numbers(one)]
    results += [one & other, one | other, one ^ other, ~one]
    results += [-holds.astype(word) for holds in (one == other, one < other, one <= other)]
    found, expected = np.zeros((2, len(results), 40), word)
    for row, result in zip(expected, results, strict=True):
        scalar.store(row, 2, result)
    assert on_vectors(array, np.uint64(value), found) == scalar.lane_bits(one)
    assert (found == expected).all()
