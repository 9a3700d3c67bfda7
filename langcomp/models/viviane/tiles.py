"""The geometry of a square tile of cells.

Cells lie in blocks of 4 x 4, one cache line each, so a site and its neighbours span two lines on
average whichever way the front runs. From the lowest bit up, an offset reads xx yy xxxx yyyy.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy import uint16

from langcomp.models.jit.compile import inline
from langcomp.models.jit.intrinsics import I32, I64, vector_address

SIDE = 64
AREA = SIDE * SIDE
DIRECTIONS = ((1, 0), (-1, 0), (0, 1), (0, -1))

_X_BITS, _Y_BITS = 0b0000_1111_00_11, 0b1111_0000_11_00
# Per direction: the bits that change, their value on the rim, and what to add to take a step.
# Adding the negated mask carries across the other coordinate's bits.
_AXIS = (_X_BITS, _X_BITS, _Y_BITS, _Y_BITS)
_RIM = (_X_BITS, 0, _Y_BITS, 0)
_STEP = (-_X_BITS, -1, -_Y_BITS, -1)


@inline
def offset_of(x: int, y: int) -> int:
    return (x & 3) | (y & 3) << 2 | (x >> 2) << 4 | (y >> 2) << 8


@inline
def rims_of(cell: int) -> int:
    """A bit for each direction in which the next cell is in another tile."""
    rims = 0
    for side in range(4):
        rims |= int(cell & _AXIS[side] == _RIM[side]) << side
    return rims


@inline
def is_on_rim(cell: int) -> bool:
    x, y = uint16(cell & _X_BITS), uint16(cell & _Y_BITS)
    return (x == uint16(0)) | (x == uint16(_X_BITS)) | (y == uint16(0)) | (y == uint16(_Y_BITS))


@inline
def step(cell: int, side: int, across: np.ndarray) -> int:
    """The next cell in a direction. Leaving the tile by a rim adds that rim's `across`."""
    along = cell & _AXIS[side]
    wrapped = cell ^ along | along + _STEP[side] & _AXIS[side]
    return wrapped + across[side] * (along == _RIM[side])


@intrinsic
def step_within_tiles(_typing: Any, cells: Any, first: Any, around: Any) -> Any:
    """`step` in all directions for four cells from `first`, as one vector. Wrong on a rim."""

    def emit(context: Any, builder: Any, _signature: Any, args: Any) -> None:
        four, sixteen = ir.VectorType(I32, 4), ir.VectorType(I32, 16)
        given = builder.load(
            vector_address(context, builder, cells, args[0], args[1], four), align=4
        )
        here = builder.shuffle_vector(given, given, sixteen([k // 4 for k in range(16)]))
        along = builder.and_(here, sixteen(_AXIS * 4))
        moved = builder.and_(builder.add(along, sixteen(_STEP * 4)), sixteen(_AXIS * 4))
        target = vector_address(
            context, builder, around, args[2], builder.shl(args[1], I64(2)), sixteen
        )
        builder.store(builder.or_(builder.xor(here, along), moved), target, align=4)

    return types.void(cells, types.uint64, around), emit
