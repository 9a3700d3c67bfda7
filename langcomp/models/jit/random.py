"""Random numbers for kernels: xoshiro256++ (Blackman and Vigna), with the state as an argument.

A state holds nine generators. Eight run side by side to fill buffers for hot loops, and the ninth
serves single draws.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy import uint32, uint64

from langcomp.models.jit.compile import inline
from langcomp.models.jit.intrinsics import (
    I64,
    element_address,
    splat,
    vector_address,
    wide_multiply,
)

LANES = 8
_SINGLE = 4 * LANES
STATE_WORDS = _SINGLE + 4


def new_state(rng: np.random.Generator) -> np.ndarray:
    return rng.bit_generator.random_raw(STATE_WORDS)


def new_buffer(count: int) -> np.ndarray:
    """Make a buffer with spare room, since `fill` writes eight words at a time."""
    return np.empty(count + LANES, uint64)


@inline
def branch(key: np.ndarray, number: uint64, state: np.ndarray) -> None:
    """Seed `state` from `key`, which is another state. Each `number` gives its own stream."""
    for k in range(STATE_WORDS):
        word = key[k] + number * uint64(0x9E3779B97F4A7C15)  # and SplitMix64's mixing
        word = (word ^ word >> uint64(30)) * uint64(0xBF58476D1CE4E5B9)
        word = (word ^ word >> uint64(27)) * uint64(0x94D049BB133111EB)
        state[k] = word ^ word >> uint64(31)


def _emit_step(builder: Any, addresses: list[Any], word: Any) -> Any:
    """Advance the four state words at `addresses`, scalars or vectors, and return the output."""

    def rotate(value: Any, by: int) -> Any:
        return builder.or_(builder.shl(value, word(by)), builder.lshr(value, word(64 - by)))

    a, b, c, d = (builder.load(address, align=8) for address in addresses)
    output = builder.add(rotate(builder.add(a, d), 23), a)
    c, d = builder.xor(c, a), builder.xor(d, b)
    following = builder.xor(a, d), builder.xor(b, c), builder.xor(c, builder.shl(b, word(17)))
    for value, address in zip([*following, rotate(d, 45)], addresses, strict=True):
        builder.store(value, address, align=8)
    return output


def _emit_fill(
    context: Any, builder: Any, signature: Any, args: Any, make: Callable[[Any], Any]
) -> None:
    """Fill the buffer with vectors from `make`, which is given a way to draw one."""
    vector, (state, buffer, *_) = ir.VectorType(I64, LANES), signature.args

    def lanes_at(array_type: Any, array: Any, index: Any) -> Any:
        return vector_address(context, builder, array_type, array, index, vector)

    # A local copy cannot alias the buffer, so it stays in registers.
    stored = [lanes_at(state, args[0], I64(k * LANES)) for k in range(4)]
    local = [cgutils.alloca_once_value(builder, builder.load(at, align=8)) for at in stored]
    stride = I64(64 * LANES // buffer.dtype.bitwidth)
    with cgutils.for_range_slice(builder, I64(0), args[2], stride) as (index, _):
        words = make(lambda: _emit_step(builder, local, lambda value: vector([value] * LANES)))
        builder.store(words, lanes_at(buffer, args[1], index), align=4)
    for source, target in zip(local, stored, strict=True):
        builder.store(builder.load(source), target, align=8)


@intrinsic
def fill(_typing: Any, state: Any, buffer: Any, count: Any) -> Any:
    """Put at least `count` random integers at the start of a buffer with room to round up."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        _emit_fill(context, builder, signature, args, lambda step: step())

    return types.void(state, buffer, types.int64), emit


@intrinsic
def fill_biased(
    _typing: Any, state: Any, buffer: Any, count: Any, numerator: Any, digits: Any
) -> Any:
    """Like `fill`, but each bit is set with probability numerator / 2^digits.

    If a bit is set with probability x, its AND with a fair bit has x / 2, and its OR (1 + x) / 2.
    So each such step puts a 0 or a 1 in front of the binary digits of x, which starts at 0.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        def make(step: Callable[[], Any]) -> Any:
            bits = cgutils.alloca_once_value(builder, ir.VectorType(I64, LANES)(None))
            with cgutils.for_range(builder, args[4]) as loop:
                digit = builder.and_(builder.lshr(args[3], loop.index), I64(1))
                ones, old, fair = (
                    splat(builder, builder.neg(digit), LANES),
                    builder.load(bits),
                    step(),
                )
                either = builder.and_(ones, builder.or_(old, fair))
                builder.store(builder.or_(builder.and_(old, fair), either), bits)
            return builder.load(bits)

        _emit_fill(context, builder, signature, args, make)

    return types.void(state, buffer, types.int64, types.int64, types.int64), emit


@intrinsic
def draw(_typing: Any, state: Any) -> Any:
    """Draw one random word."""

    def emit(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        addresses = [
            element_address(context, builder, state, args[0], I64(_SINGLE + k)) for k in range(4)
        ]
        return _emit_step(builder, addresses, I64)

    return types.uint64(state), emit


@inline
def below(word: uint64, bound: uint64) -> uint64:
    """Turn a random word into an integer in [0, bound). Probabilities are right to within 2^-64."""
    return wide_multiply(word, bound)[0]


@inline
def fill_below(
    state: np.ndarray, bounds: np.ndarray, count: uint64, spare: np.ndarray, chosen: np.ndarray
) -> None:
    """Choose an exactly uniform integer below each 32-bit bound, by Lemire's method.

    The upper half of a random number times the bound is nearly uniform. The lower half shows the
    rare cases that would make it uneven, and those are drawn again with 64 bits.
    """
    fill(state, spare, count)
    may_be_unfair = False
    for k in range(count):
        product = uint64(spare[k]) * bounds[k]
        chosen[k] = product >> uint64(32)
        may_be_unfair |= bool(uint32(product) < bounds[k])
    for k in range(count if may_be_unfair else uint64(0)):
        low = uint32(uint64(spare[k]) * bounds[k])
        if low < bounds[k] and low < uint64(2**32) % bounds[k]:
            chosen[k] = below(draw(state), uint64(bounds[k]))


@inline
def uniform(word: uint64) -> float:
    """Turn a random word into a number in [0, 1)."""
    return np.int64(word >> uint64(11)) * 2.0**-53
