import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from langcomp.models.jit.alias import alias_table
from langcomp.models.jit.compile import kernel
from langcomp.models.jit.random import LANES, draw, fill, new_buffer, new_state


def xoshiro(state, count):
    """xoshiro256++ on Python integers."""

    def rotate(word, by):
        return (word << by | word >> 64 - by) % 2**64

    a, b, c, d = map(int, state)
    for _ in range(count):
        yield (rotate((a + d) % 2**64, 23) + a) % 2**64
        c, d, carried = c ^ a, d ^ b, (b << 17) % 2**64
        a, b, c, d = a ^ d, b ^ c, c ^ carried, rotate(d, 45)


def draw_both_ways(state, buffer, singles):
    fill(state, buffer, 5 * LANES)
    for k in range(len(singles)):
        singles[k] = draw(state)


def test_each_lane_and_the_single_draws_are_xoshiro():
    state = new_state(np.random.default_rng(1))
    before, buffer, singles = state.copy(), new_buffer(5 * LANES), np.empty(5, np.uint64)
    kernel(draw_both_ways)(state, buffer, singles)
    assert singles.tolist() == list(xoshiro(before[-4:], 5))
    for lane in range(LANES):
        assert buffer[lane::LANES][:5].tolist() == list(
            xoshiro(before[lane : 4 * LANES : LANES], 5)
        )


WEIGHTS = st.lists(st.one_of(st.just(0.0), st.floats(1e-9, 1)), min_size=1, max_size=50).filter(any)


def chances_in(table):
    cuts, under, over = table.reshape(-1, 3).T
    held = np.zeros(len(cuts) + 1)
    np.add.at(held, under.astype(int), cuts / 2.0**64)
    np.add.at(held, over.astype(int), 1 - cuts / 2.0**64)
    return held / len(cuts)


@given(WEIGHTS)
def test_an_alias_table_holds_the_given_probabilities(weights):
    held = chances_in(alias_table(np.array(weights), np.arange(len(weights))))
    assert np.allclose(held[:-1], np.array(weights) / sum(weights), rtol=0, atol=1e-14)
