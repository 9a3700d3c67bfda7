"""The geometry of a square tile of cells.

Cells lie in blocks of 4 x 4, one cache line each, so a site and its neighbours span two lines on
average whichever way the front runs. From the lowest bit up, an offset reads xx yy xxxx yyyy.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from langcomp.jit.compile import inline
from langcomp.jit.intrinsics import I32, I64, splat, vector_address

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


@intrinsic
def step_all_ways(_typing: Any, cell: Any, across: Any, around: Any) -> Any:
    """Write a cell's four neighbours into `around`, as one vector operation.

    A step wraps round within the tile; one that leaves by a rim then adds that rim's `across`.
    """

    def emit(context: Any, builder: Any, _signature: Any, args: Any) -> None:
        four = ir.VectorType(I32, 4)

        def as_vector(array_type: Any, array: Any) -> Any:
            return vector_address(context, builder, array_type, array, I64(0), four)

        here = splat(builder, args[0], 4)
        along = builder.and_(here, four(_AXIS))
        moved = builder.and_(builder.add(along, four(_STEP)), four(_AXIS))
        wrapped = builder.or_(builder.xor(here, along), moved)
        leaves = builder.icmp_unsigned("==", along, four(_RIM))
        jump = builder.select(leaves, builder.load(as_vector(across, args[1]), align=4), four(None))
        builder.store(builder.add(wrapped, jump), as_vector(around, args[2]), align=4)

    return types.void(types.uint32, across, around), emit
