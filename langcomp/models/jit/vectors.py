"""A type for kernels that holds 32 bytes of unsigned integers, and works on all of them at once.

Each integer is a *lane*. The operators &, |, ^ and ~ act on every bit. The comparisons ==, < and
<= give a *mask*, in which a lane has all its bits set or none. LLVM turns all of this into the
vector instructions of whatever processor it compiles for.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from langcomp.models.jit.compile import inline
from langcomp.models.jit.intrinsics import I32, I64, splat, vector_address

VECTOR_BYTES = 32

Vector = Any


class _VectorType(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype, self.lanes = dtype, 8 * VECTOR_BYTES // dtype.bitwidth
        super().__init__(f"Vector({dtype})")

    @property
    def in_llvm(self) -> Any:
        return ir.VectorType(ir.IntType(self.dtype.bitwidth), self.lanes)


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _VectorType) -> None:
        super().__init__(manager, kind, kind.in_llvm)


def _define_operator(function: Any, instruction: str) -> None:
    @type_callable(function)
    def type_of_result(_context: Any) -> Any:
        return lambda left, right: left if isinstance(left, _VectorType) and left == right else None

    @lower_builtin(function, _VectorType, _VectorType)
    def emit(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        if instruction.isidentifier():
            return getattr(builder, instruction)(*args)
        return builder.sext(builder.icmp_unsigned(instruction, *args), args[0].type)


_define_operator(operator.and_, "and_")
_define_operator(operator.or_, "or_")
_define_operator(operator.xor, "xor")
_define_operator(operator.eq, "==")
_define_operator(operator.lt, "<")
_define_operator(operator.le, "<=")


@type_callable(operator.invert)
def _type_of_inverse(_context: Any) -> Any:
    return lambda vector: vector if isinstance(vector, _VectorType) else None


@lower_builtin(operator.invert, _VectorType)
def _emit_inverse(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
    return builder.not_(args[0])


@inline
def select(mask: Vector, where_set: Vector, elsewhere: Vector) -> Vector:
    """Take each bit from one of two vectors."""
    return mask & where_set | ~mask & elsewhere


@intrinsic
def load(_typing: Any, array: Any, start: Any) -> Any:
    """Return array[start : start + lanes]. All of these elements must exist in memory."""
    kind = _VectorType(array.dtype)

    def emit(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        address = vector_address(context, builder, array, args[0], args[1], kind.in_llvm)
        return builder.load(address, align=1)

    return kind(array, types.uint64), emit


@intrinsic
def store(_typing: Any, array: Any, start: Any, vector: Any) -> Any:
    """Set array[start : start + lanes]. All of these elements must exist in memory."""
    kind = _VectorType(array.dtype)

    def emit(context: Any, builder: Any, _signature: Any, args: Any) -> None:
        address = vector_address(context, builder, array, args[0], args[1], kind.in_llvm)
        builder.store(args[2], address, align=1)

    return types.void(array, types.uint64, kind), emit


@intrinsic
def repeated(_typing: Any, like: Any, value: Any) -> Any:
    """Return a vector with the low bits of a value in each lane.

    Its lanes are as wide as those of `like`, or as its elements if that is an array.
    """
    kind = _VectorType(like.dtype)

    def emit(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return splat(builder, builder.trunc(args[1], kind.in_llvm.element), kind.lanes)

    return kind(like, types.uint64), emit


@intrinsic
def lane_numbers(_typing: Any, like: Any) -> Any:
    """Return the vector 0, 1, 2, and so on."""
    kind = _VectorType(like.dtype)
    return kind(like), lambda *_: kind.in_llvm(list(range(kind.lanes)))


def _shuffle(source_of: Callable[[int, int], int | None]) -> Any:
    """Make a function that rearranges a vector.

    `source_of(lane, half)` names the lane whose value goes to `lane`, or is None for a zero. Half a
    vector has `half` lanes.
    """

    @intrinsic
    def shuffle(_typing: Any, vector: Any) -> Any:
        sources = [source_of(lane, vector.lanes // 2) for lane in range(vector.lanes)]
        # In LLVM's shuffle, the lanes of a second vector follow those of the first.
        places = [vector.lanes if source is None else source for source in sources]

        def emit(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
            zeros, pattern = vector.in_llvm(None), ir.VectorType(I32, vector.lanes)(places)
            return builder.shuffle_vector(args[0], zeros, pattern)

        return vector(vector), emit

    return shuffle


def _moving_up(distance: int) -> Any:
    return _shuffle(lambda lane, half: lane - distance if lane % half >= distance else None)


# These move the values up by so many lanes, and bring in zeros. Each half of the vector moves by
# itself, since on most processors it is slow to move values from one half to the other.
up_by_1, up_by_2, up_by_4, up_by_8 = map(_moving_up, (1, 2, 4, 8))
# The upper half is filled with the lower half's last value, and the lower half with zeros.
across_halves = _shuffle(lambda lane, half: half - 1 if lane >= half else None)
all_as_first = _shuffle(lambda lane, half: 0)
all_as_last = _shuffle(lambda lane, half: 2 * half - 1)


@intrinsic
def lane_bits(_typing: Any, mask: Any) -> Any:
    """Return a number whose bit k is the top bit of lane k."""

    def emit(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        flags = builder.icmp_signed("<", args[0], mask.in_llvm(None))
        return builder.zext(builder.bitcast(flags, ir.IntType(mask.lanes)), I64)

    return types.uint64(mask), emit
