"""Meet a site's four neighbours at once, as one vector. This is the heart of the hot loop."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from langcomp.jit.intrinsics import I32, I64, element_address, splat, vector_address
from langcomp.models.viviane.lattice import EMPTY, TAKEN

_FOUR = ir.VectorType(I32, 4)


@intrinsic
def meet_neighbours(_typing: Any, cells: Any, around: Any, edge: Any, length: Any) -> Any:
    """Mark the empty neighbours as taken and write them from edge[length] on, without a branch.

    Returns how many they are, and the lineage that all settled neighbours share, or else EMPTY.
    Up to four slots are written whatever that number.
    """
    pair = types.UniTuple(types.uint64, 2)

    def emit(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        def address(array_type: Any, array: Any, index: Any) -> Any:
            return element_address(context, builder, array_type, array, builder.zext(index, I64))

        def as_bits(flags: Any) -> Any:
            return builder.zext(builder.bitcast(flags, ir.IntType(4)), I64)

        def larger(one: Any, other: Any) -> Any:
            return builder.select(builder.icmp_unsigned(">", one, other), one, other)

        sites = [builder.load(address(around, args[1], I64(side))) for side in range(4)]
        places = [address(cells, args[0], site) for site in sites]
        contents = _vector(builder, [builder.load(place) for place in places])
        marked = larger(contents, _FOUR([TAKEN] * 4))
        for side, place in enumerate(places):
            builder.store(builder.extract_element(marked, I32(side)), place)

        # Two sides at a time, as one little-endian word, shifted to drop a first side that is not
        # empty. The second word overwrites whatever is spare in the first.
        empty = as_bits(builder.icmp_unsigned("==", contents, _FOUR([EMPTY] * 4)))
        from_first_two = builder.ctpop(builder.and_(empty, I64(0b11)))
        for side, end in ((0, args[3]), (2, builder.add(args[3], from_first_two))):
            source = vector_address(context, builder, around, args[1], I64(side), I64)
            dropped = builder.and_(builder.shl(builder.not_(empty), I64(5 - side)), I64(32))
            two = builder.lshr(builder.load(source, align=4), dropped)
            builder.store(two, vector_address(context, builder, edge, args[2], end, I64), align=4)

        highest = marked
        for swap in ([1, 0, 3, 2], [2, 3, 0, 1]):
            highest = larger(highest, builder.shuffle_vector(highest, highest, _FOUR(swap)))
        settled = builder.icmp_unsigned("!=", marked, _FOUR([TAKEN] * 4))
        rivals = as_bits(builder.and_(settled, builder.icmp_unsigned("!=", marked, highest)))
        lineage = builder.zext(builder.extract_element(highest, I32(0)), I64)
        shared = builder.select(builder.icmp_unsigned("==", rivals, I64(0)), lineage, I64(EMPTY))
        return context.make_tuple(builder, pair, [builder.ctpop(empty), shared])

    return pair(cells, around, edge, types.uint64), emit


def _vector(builder: Any, values: list[Any]) -> Any:
    vector = splat(builder, values[0], 4)
    for lane in range(1, 4):
        vector = builder.insert_element(vector, values[lane], I32(lane))
    return vector
