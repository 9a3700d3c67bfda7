import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from langcomp.models.jit import scalar
from langcomp.models.jit.bernoulli import POINTS_AT_ONCE, bernoulli, fill_bernoulli, poisson
from langcomp.models.jit.random import LANES, new_buffer, new_state


def xoshiro(state, count):
    """xoshiro256++ on Python integers."""

    def rotate(word, by):
        return (word << by | word >> 64 - by) % 2**64

    a, b, c, d = map(int, state)
    for _ in range(count):
        yield (rotate((a + d) % 2**64, 23) + a) % 2**64
        c, d, carried = c ^ a, d ^ b, (b << 17) % 2**64
        a, b, c, d = a ^ d, b ^ c, c ^ carried, rotate(d, 45)


def test_the_scalar_version_is_xoshiro():
    state = new_state(np.random.default_rng(1))
    before, buffer = state.copy(), new_buffer(5 * LANES)
    scalar.fill(state, buffer, 5 * LANES)
    assert [scalar.draw(state) for _ in range(5)] == list(xoshiro(before[-4:], 5))
    for lane in range(LANES):
        expected = xoshiro(before[lane : 4 * LANES : LANES], 5)
        assert buffer[lane::LANES][:5].tolist() == list(expected)


@given(st.one_of(st.floats(0, 1), st.floats(0, 1e-3), st.floats(0.999, 1)))
def test_digits_and_points_add_up_to_the_probability(probability):
    trial = bernoulli(probability)
    by_digits, by_points = trial.numerator / 2**trial.digits, -np.expm1(-trial.rate)
    is_set = by_digits + (1 - by_digits) * by_points
    assert (1 - is_set if trial.is_complement else is_set) == pytest.approx(
        probability, rel=1e-12, abs=1e-300
    )


@numba.njit
def draw_poisson_numbers(state, mean, numbers):
    for k in range(len(numbers)):
        numbers[k] = poisson(state, mean)


@pytest.mark.parametrize("mean", [0.01, 1.5, 9.99, 10.0, 37.3, 3000.0])
def test_poisson_numbers_follow_their_law(mean):
    numbers, law = np.empty(2_000_000, np.int64), stats.poisson(mean)
    draw_poisson_numbers(new_state(np.random.default_rng(1)), mean, numbers)
    lowest, highest = law.ppf([1e-5, 1 - 1e-5]).astype(int)
    counts = np.bincount(numbers.clip(lowest, highest) - lowest)
    expected = np.diff([0, *law.cdf(np.arange(lowest, highest)), 1]) * len(numbers)
    assert stats.chisquare(counts, expected).pvalue > 1e-4


@numba.njit
def draw_buffers(state, buffers, count, trial, places):
    for k in range(len(buffers)):
        fill_bernoulli(state, buffers[k], np.uint64(count), trial, places)


@pytest.mark.parametrize("count", [1, 5, 64, 65, 3000])
@pytest.mark.parametrize("probability", [0.003, 0.025, 0.1, 1 / 3, 0.59, 0.99])
def test_bits_are_set_independently_and_equally_often_in_every_place(probability, count):
    buffers = np.zeros((min(40_000, 6_000_000 // count), max(64, 2 * count)), np.uint8)
    state, places = new_state(np.random.default_rng(count)), np.empty(POINTS_AT_ONCE, np.uint16)
    draw_buffers(state, buffers, count, bernoulli(probability), places)
    bits = np.unpackbits(buffers[:, :count], axis=1)
    assert stats.binomtest(int(bits.sum()), bits.size, probability).pvalue > 1e-5
    for axis in 0, 1:  # the places, and the buffers
        sums, law = bits.sum(axis=axis), stats.binom(bits.shape[axis], probability)
        squares, kurtosis = (sums - law.mean()) ** 2 / law.var(), law.stats(moments="k")
        assert abs(squares.mean() - 1) < 4.5 * np.sqrt((2 + kurtosis) / len(sums))
