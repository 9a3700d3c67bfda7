"""The cells of a square tile, and a cell's four neighbours as one vector.

Cells lie in blocks of 4 x 4, one cache line each, so a site and its neighbours span two lines on
average whichever way the front runs. From the lowest bit up, an offset reads xx yy xxxx yyyy.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy import uint16

from langcomp.models.jit.compile import inline
from langcomp.models.jit.intrinsics import I32, I64, element_address, splat, vector_address

# A cell holds one of these marks, or else the number of its lineage.
# TAKEN: on the edge, at sea or beyond the border. PENDING: settled, but without a lineage as yet.
EMPTY, TAKEN, PENDING, FIRST_LINEAGE = range(4)

SIDE = 64
AREA = SIDE * SIDE
DIRECTIONS = ((1, 0), (-1, 0), (0, 1), (0, -1))

_X_BITS, _Y_BITS = 0b0000_1111_00_11, 0b1111_0000_11_00
# Per direction: the bits that change, their value on the rim, and what to add to take a step.
# Adding the negated mask carries across the other coordinate's bits.
_AXIS = (_X_BITS, _X_BITS, _Y_BITS, _Y_BITS)
_RIM = (_X_BITS, 0, _Y_BITS, 0)
_STEP = (-_X_BITS, -1, -_Y_BITS, -1)

_FOUR, _SIXTEEN = ir.VectorType(I32, 4), ir.VectorType(I32, 16)


@inline
def offset_of(x: int, y: int) -> int:
    return (x & 3) | (y & 3) << 2 | (x >> 2) << 4 | (y >> 2) << 8


@inline
def place_of(offset: int) -> tuple[int, int]:
    """The x and y that `offset_of` turns into this offset."""
    return (offset & 3) | (offset >> 4 & 15) << 2, (offset >> 2 & 3) | (offset >> 8) << 2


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
        given = builder.load(
            vector_address(context, builder, cells, args[0], args[1], _FOUR), align=4
        )
        here = builder.shuffle_vector(given, given, _SIXTEEN([k // 4 for k in range(16)]))
        along = builder.and_(here, _SIXTEEN(_AXIS * 4))
        moved = builder.and_(builder.add(along, _SIXTEEN(_STEP * 4)), _SIXTEEN(_AXIS * 4))
        target = vector_address(
            context, builder, around, args[2], builder.shl(args[1], I64(2)), _SIXTEEN
        )
        builder.store(builder.or_(builder.xor(here, along), moved), target, align=4)

    return types.void(cells, types.uint64, around), emit


def _closing_up(chosen: int) -> Any:
    """To bring these lanes to the front: which take their next lane, then their next but one."""
    moves = [[0] * 4, [0] * 4]
    for target, lane in enumerate(lane for lane in range(4) if chosen >> lane & 1):
        if (lane - target) & 1:
            moves[0][lane - 1] = -1
        if (lane - target) & 2:
            moves[1][target] = -1
    return ir.ArrayType(_FOUR, 2)([_FOUR(step) for step in moves])


@intrinsic
def meet_neighbours(
    _typing: Any, cells: Any, around: Any, met: Any, k: Any, edge: Any, length: Any
) -> Any:
    """Note in `met` what the cells around site k hold. Mark the empty ones as taken, and write them
    from edge[length] on, without a branch.

    Returns how many they are. Four slots are written whatever that number.
    """

    def emit(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        def four_at(array_type: Any, array: Any, index: Any) -> Any:
            return vector_address(context, builder, array_type, array, index, _FOUR)

        first, places = builder.shl(args[3], I64(2)), []
        contents = splat(builder, I32(0), 4)
        for side in range(4):
            at = element_address(context, builder, around, args[1], builder.add(first, I64(side)))
            cell = builder.zext(builder.load(at), I64)
            places.append(element_address(context, builder, cells, args[0], cell))
            contents = builder.insert_element(contents, builder.load(places[-1]), I32(side))
        joining = builder.load(four_at(around, args[1], first), align=4)
        empty = builder.icmp_unsigned("==", contents, _FOUR([EMPTY] * 4))
        marked = builder.select(empty, _FOUR([TAKEN] * 4), contents)
        builder.store(marked, four_at(met, args[2], first), align=4)
        for side, place in enumerate(places):
            builder.store(builder.extract_element(marked, I32(side)), place)

        chosen = builder.zext(builder.bitcast(empty, ir.IntType(4)), I64)
        table = ir.Constant.literal_array([_closing_up(lanes) for lanes in range(16)])
        table = cgutils.global_constant(builder, "closing_up", table)
        for step, by in enumerate((1, 2)):
            moves = builder.load(builder.gep(table, [I64(0), chosen, I64(step)]))
            moved = builder.shuffle_vector(
                joining, joining, _FOUR([(n + by) % 4 for n in range(4)])
            )
            joining = builder.xor(joining, builder.and_(builder.xor(joining, moved), moves))
        builder.store(joining, four_at(edge, args[4], args[5]), align=4)
        return builder.ctpop(chosen)

    return types.uint64(cells, around, met, types.uint64, edge, types.uint64), emit


@intrinsic
def find_shared_lineages(_typing: Any, met: Any, first: Any, shared: Any) -> Any:
    """For four sites from `first`: the lineage that all settled neighbours hold, or a mark."""

    def emit(context: Any, builder: Any, _signature: Any, args: Any) -> None:
        def extreme(operator: str, values: Any) -> Any:
            for swap in (1, 2):
                other = builder.shuffle_vector(
                    values, values, _SIXTEEN([k ^ swap for k in range(16)])
                )
                values = builder.select(
                    builder.icmp_unsigned(operator, values, other), values, other
                )
            return values

        contents = builder.load(
            vector_address(context, builder, met, args[0], builder.shl(args[1], I64(2)), _SIXTEEN),
            align=4,
        )
        pending = _SIXTEEN([PENDING] * 16)
        # Less PENDING, the mark TAKEN wraps round, and so is never the lowest.
        lowest = builder.add(extreme("<", builder.sub(contents, pending)), pending)
        same = builder.icmp_unsigned("==", lowest, extreme(">", contents))
        found = builder.select(same, lowest, _SIXTEEN([EMPTY] * 16))
        target = vector_address(context, builder, shared, args[2], args[1], _FOUR)
        builder.store(builder.shuffle_vector(found, found, _FOUR([0, 4, 8, 12])), target, align=4)

    return types.void(met, types.uint64, shared), emit
