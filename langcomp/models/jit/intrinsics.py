"""Machine operations that Numba does not expose, written as portable LLVM.

`scalar.py` has each of them in a few lines of plain Python.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy import uint64

from langcomp.models.jit.compile import inline

I32, I64, I128 = ir.IntType(32), ir.IntType(64), ir.IntType(128)
MASK_WIDTH = 64


def element_address(context: Any, builder: Any, array_type: Any, array: Any, index: Any) -> Any:
    return builder.gep(context.make_array(array_type)(context, builder, array).data, [index])


def vector_address(
    context: Any, builder: Any, array_type: Any, array: Any, index: Any, vector: Any
) -> Any:
    address = element_address(context, builder, array_type, array, index)
    return builder.bitcast(address, vector.as_pointer())


def splat(builder: Any, value: Any, lanes: int) -> Any:
    blank = ir.Constant(ir.VectorType(value.type, lanes), None)
    first = builder.insert_element(blank, value, I32(0))
    return builder.shuffle_vector(first, blank, ir.Constant(ir.VectorType(I32, lanes), None))


@intrinsic
def keep_apart(_typing: Any) -> Any:
    """Keep the calling function out of its callers, so that it does not crowd their registers."""

    def emit(_context: Any, builder: Any, _signature: Any, _args: Any) -> None:
        builder.function.attributes.add("noinline")

    return types.void(), emit


@intrinsic
def seldom_called(_typing: Any) -> Any:
    """As `keep_apart`, and let callers lay out their loops as if the call were never made."""

    def emit(_context: Any, builder: Any, _signature: Any, _args: Any) -> None:
        builder.function.attributes.add("noinline")
        builder.function.attributes.add("cold")

    return types.void(), emit


def _prefetch(locality: int) -> Any:
    @intrinsic
    def start_loading(_typing: Any, array: Any, index: Any) -> Any:
        def emit(context: Any, builder: Any, _signature: Any, args: Any) -> None:
            address = element_address(context, builder, array, *args)
            shape = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, I32, I32, I32])
            function = cgutils.get_or_insert_function(builder.module, shape, "llvm.prefetch.p0")
            read, keep, data = I32(0), I32(locality), I32(1)
            builder.call(function, [builder.bitcast(address, cgutils.voidptr_t), read, keep, data])

        return types.void(array, types.uint64), emit

    return start_loading


# Start loading the element at a flat index; any index is safe. The far kind stops at the second
# level of cache, which can have more loads under way.
prefetch, prefetch_far = _prefetch(3), _prefetch(2)


@intrinsic
def wide_multiply(_typing: Any, left: Any, right: Any) -> Any:
    """Return the high and low words of a 64-bit by 64-bit product."""
    pair = types.UniTuple(types.uint64, 2)

    def emit(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        product = builder.mul(*(builder.zext(arg, I128) for arg in args))
        halves = [builder.lshr(product, I128(64)), product]
        return context.make_tuple(builder, pair, [builder.trunc(half, I64) for half in halves])

    return pair(types.uint64, types.uint64), emit


@intrinsic
def pick(_typing: Any, condition: Any, if_true: Any, if_false: Any) -> Any:
    """Choose between two words without a branch, which a random condition would make slow.

    The result is as wide as the wider of the two. A literal number has no width of its own.
    """
    unsigned = [kind for kind in (if_true, if_false) if not kind.signed]
    word = max(unsigned, key=lambda kind: kind.bitwidth, default=types.uint64)

    def emit(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        choice = builder.select(*args)
        choice.set_metadata("unpredictable", builder.module.add_metadata([]))
        return choice

    return word(types.boolean, word, word), emit


@intrinsic
def count_bits(_typing: Any, word: Any) -> Any:
    return types.int64(types.uint64), lambda _c, builder, _s, args: builder.ctpop(args[0])


@intrinsic
def lowest_bit(_typing: Any, word: Any) -> Any:
    """Return the position of the lowest set bit, or 64 if there is none."""

    def emit(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return builder.cttz(args[0], cgutils.false_bit)

    return types.uint64(types.uint64), emit


@intrinsic
def highest_bit(_typing: Any, word: Any) -> Any:
    """Return the position of the highest set bit, of which there must be one."""

    def emit(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return builder.xor(builder.ctlz(args[0], cgutils.true_bit), I64(63))

    return types.uint64(types.uint64), emit


@intrinsic
def set_bit(_typing: Any, array: Any, position: Any) -> Any:
    """Set one bit of an array, whose memory is taken as 32-bit words whatever its elements are."""

    def emit(context: Any, builder: Any, _signature: Any, args: Any) -> None:
        words = vector_address(context, builder, array, args[0], I64(0), I32)
        address = builder.gep(words, [builder.lshr(args[1], I64(5))])
        bit = builder.shl(I32(1), builder.and_(builder.trunc(args[1], I32), I32(31)))
        builder.store(builder.or_(builder.load(address, align=1), bit), address, align=1)

    return types.void(array, types.uint64), emit


@inline
def low_bits(count: uint64) -> uint64:
    """Return a word with its lowest `count` bits set, or all of them from 64 up."""
    return (uint64(1) << count) - uint64(1) if count < uint64(64) else ~uint64(0)


def _comparison_mask(operator: str) -> Any:
    @intrinsic
    def compare(_typing: Any, array: Any, start: Any, value: Any) -> Any:
        def emit(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
            vector = ir.VectorType(args[2].type, MASK_WIDTH)
            values = builder.load(
                vector_address(context, builder, array, args[0], args[1], vector), align=1
            )
            flags = builder.icmp_unsigned(operator, values, splat(builder, args[2], MASK_WIDTH))
            return builder.bitcast(flags, I64)

        return types.uint64(array, types.uint64, array.dtype), emit

    return compare


# Bit k tells how array[start + k] compares with a value. All 64 elements must exist.
mask_unequal = _comparison_mask("!=")
mask_at_most = _comparison_mask("<=")
