"""A site's four neighbours as one vector. This is the heart of the hot loop."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from langcomp.models.jit.intrinsics import I32, I64, element_address, splat, vector_address
from langcomp.models.viviane.lattice import EMPTY, PENDING, TAKEN

_FOUR = ir.VectorType(I32, 4)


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
        sixteen = ir.VectorType(I32, 16)

        def extreme(operator: str, values: Any) -> Any:
            for swap in (1, 2):
                other = builder.shuffle_vector(
                    values, values, sixteen([k ^ swap for k in range(16)])
                )
                values = builder.select(
                    builder.icmp_unsigned(operator, values, other), values, other
                )
            return values

        contents = builder.load(
            vector_address(context, builder, met, args[0], builder.shl(args[1], I64(2)), sixteen),
            align=4,
        )
        pending = sixteen([PENDING] * 16)
        lowest = builder.add(
            extreme("<", builder.sub(contents, pending)), pending
        )  # TAKEN wraps round
        same = builder.icmp_unsigned("==", lowest, extreme(">", contents))
        found = builder.select(same, lowest, sixteen([EMPTY] * 16))
        target = vector_address(context, builder, shared, args[2], args[1], _FOUR)
        builder.store(builder.shuffle_vector(found, found, _FOUR([0, 4, 8, 12])), target, align=4)

    return types.void(met, types.uint64, shared), emit
