"""Arrays for kernels: aligned ones, and lists of the positions of flags, made without a branch."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy import uint64

from langcomp.models.jit.compile import inline
from langcomp.models.jit.intrinsics import (
    I64,
    MASK_WIDTH,
    count_bits,
    low_bits,
    lowest_bit,
    mask_unequal,
    splat,
    vector_address,
)

_EIGHT = ir.VectorType(ir.IntType(16), 8)
# For each byte, the positions of its set bits first.
_POSITIONS = (
    np.argsort(~np.arange(256)[:, None] >> np.arange(8) & 1, kind="stable")
    .astype(np.uint16)
    .ravel()
)


@intrinsic
def _append(_typing: Any, table: Any, listed: Any, count: Any, base: Any, mask: Any) -> Any:
    """For each byte of the mask, write 8 positions from the table, and keep those that count."""

    def emit(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        end, first = args[2], splat(builder, builder.trunc(args[3], _EIGHT.element), 8)
        for shift in range(0, MASK_WIDTH, 8):
            byte = builder.and_(builder.lshr(args[4], I64(shift)), I64(255))
            row = vector_address(
                context, builder, table, args[0], builder.mul(byte, I64(8)), _EIGHT
            )
            found = builder.add(builder.load(row, align=2), builder.add(first, _EIGHT([shift] * 8)))
            builder.store(found, vector_address(context, builder, listed, args[1], end, _EIGHT), 2)
            end = builder.add(end, builder.ctpop(byte))
        return end

    return types.uint64(table, listed, types.uint64, types.uint64, types.uint64), emit


@inline
def append_places(listed: np.ndarray, count: uint64, base: uint64, mask: uint64) -> uint64:
    """List base + k for each set bit k, and return the new count. `listed` is 16-bit."""
    return _append(_POSITIONS, listed, count, base, mask)


@inline
def append_few_places(listed: np.ndarray, count: uint64, base: uint64, mask: uint64) -> uint64:
    """Do what `append_places` does, but more quickly if the mask has three set bits or fewer.

    Three places are written whatever the mask is, since a branch on it would often be mispredicted.
    """
    end = count + uint64(count_bits(mask))
    while True:
        for _ in range(3):
            listed[count] = base + lowest_bit(mask)
            mask &= mask - uint64(1)
            count += uint64(1)
        if not mask:
            return end


@inline
def list_flagged(flags: np.ndarray, size: uint64, listed: np.ndarray) -> uint64:
    """List the positions of the set flags, and count them. Both arrays need 64 spare elements."""
    count = uint64(0)
    for base in range(uint64(0), size, uint64(MASK_WIDTH)):
        mask = mask_unequal(flags, base, 0) & low_bits(size - base)
        count = append_places(listed, count, base, mask)
    return count


def aligned_zeros(count: int, dtype: Any) -> np.ndarray:
    """Return zeros that start on a cache line, and take no memory until they are used."""
    size = count * np.dtype(dtype).itemsize
    raw = np.zeros(size + 64, np.uint8)
    start = -raw.__array_interface__["data"][0] % 64
    return raw[start : start + size].view(dtype)
