"""Fill a buffer with bits that are each set with the same probability, independently.

Two exact methods are combined. The first makes a probability of numerator / 2^digits from that
many fair bits for each bit of the buffer. The second throws a Poisson number of points onto the
buffer, and sets every bit that is hit. The hits on different bits are then independent Poisson
numbers, so each bit is set with probability 1 - exp(-rate). Its cost is the number of points,
which makes it the cheaper one for small probabilities and for what the digits leave over.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy import uint64

from langcomp.models.jit.compile import inline, rare
from langcomp.models.jit.intrinsics import highest_bit, keep_apart, set_bit
from langcomp.models.jit.random import draw, fill, fill_biased, uniform

POINTS_AT_ONCE = 512
MOST_BITS = 2**16  # in a buffer, since a point's place has 16 random bits

_DIGITS_PER_POINT = 110  # one point for each bit takes as long as this many digits
_SMALLEST_FOR_REJECTION = 10  # the mean from which Hörmann's method holds


class Bernoulli(NamedTuple):
    """A probability, as a short binary fraction and a rate of points that set a few more bits."""

    numerator: int
    digits: int
    rate: float  # points for each bit
    is_complement: bool  # whether the above describe the bits that stay clear


@functools.lru_cache(maxsize=16)
def bernoulli(probability: float) -> Bernoulli:
    """Return the quickest way to set bits with this probability."""
    is_complement = probability > 0.5
    if is_complement:
        probability = 1 - probability
    best, least_cost, digits = (0, 0, 0.0), math.inf, 0
    while digits < least_cost:
        scale = 1 << digits
        numerator = int(probability * scale)
        rate = -math.log1p((numerator - probability * scale) / (scale - numerator))
        cost = digits + _DIGITS_PER_POINT * rate
        if cost < least_cost:
            best, least_cost = (numerator, digits, rate), cost
        digits += 1
    return Bernoulli(*best, is_complement)


@rare
def fill_bernoulli(
    state: np.ndarray, buffer: np.ndarray, count: uint64, trial: Bernoulli, places: np.ndarray
) -> None:
    """Draw the bits of the buffer's first `count` elements, of which there is at least one.

    Points fall on the next power of two of elements, so the buffer must have room for that, and
    for 64 bytes at least. `places` is working space for POINTS_AT_ONCE numbers of 16 bits.
    """
    keep_apart()
    fill_biased(state, buffer, count, trial.numerator, trial.digits)
    if trial.rate > 0:
        last_bit = count * uint64(8 * buffer.itemsize) - uint64(1)
        bits = uint64(2) << highest_bit(last_bit)
        points = poisson(state, trial.rate * bits)
        for done in range(uint64(0), points, uint64(POINTS_AT_ONCE)):
            now = min(uint64(POINTS_AT_ONCE), points - done)
            fill(state, places, now)
            for k in range(now):
                set_bit(buffer, places[k] & bits - uint64(1))
    if trial.is_complement:
        for k in range(count):
            buffer[k] = ~buffer[k]


@inline
def poisson(state: np.ndarray, mean: float) -> uint64:
    """Draw a Poisson number.

    A small mean takes inversion. A larger one takes the transformed rejection of W. Hörmann,
    Insurance: Mathematics and Economics 12 (1993) 39, whose constants these are. It maps a uniform
    draw to a nearly Poisson candidate, and accepts most candidates without a logarithm.
    """
    if mean < _SMALLEST_FOR_REJECTION:
        left, probability, count = uniform(draw(state)), math.exp(-mean), 0
        while left >= probability > 0:
            left -= probability
            count += 1
            probability *= mean / count
        return uint64(count)
    b = 0.931 + 2.53 * math.sqrt(mean)
    a = -0.059 + 0.02483 * b
    while True:
        u, v = uniform(draw(state)) - 0.5, uniform(draw(state))
        from_edge = 0.5 - abs(u)
        if from_edge < 0.013 and v >= from_edge:
            continue
        candidate = np.floor((2 * a / from_edge + b) * u + mean + 0.43)
        if from_edge >= 0.07 and v <= 0.9277 - 3.6224 / (b - 2):
            return uint64(candidate)
        if candidate >= 0:
            envelope = (1.1239 + 1.1328 / (b - 3.4)) / (a / (from_edge * from_edge) + b)
            log_probability = candidate * math.log(mean) - mean - math.lgamma(candidate + 1)
            if math.log(v * envelope) <= log_probability:
                return uint64(candidate)
