"""Let a kernel read the land from the user's own array, whatever its type and its strides.

Numba would compile the kernel again for each of those, and a converted copy would take memory.
"""

import sys
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.extending import intrinsic
from numpy import uint64

from langcomp.models.jit.compile import inline
from langcomp.models.jit.intrinsics import element_address, prefetch

_BYTE, _SHORT, _SINGLE, _DOUBLE = range(4)


class Raster(NamedTuple):
    memory: np.ndarray  # all bytes from the array's lowest address to its highest
    origin: int  # the byte at which row 0 and column 0 lie
    row_stride: int
    column_stride: int
    encoding: int


def raster_of(array: np.ndarray) -> Raster:
    reaches = [(n - 1) * stride for n, stride in zip(array.shape, array.strides, strict=True)]
    row, column = (-1 if reach < 0 else 0 for reach in reaches)
    lowest = array[row, column:][:1].view(np.uint8)
    span = sum(map(abs, reaches)) + array.itemsize
    memory = np.lib.stride_tricks.as_strided(lowest, (span,), (1,), writeable=False)
    origin = -sum(reach for reach in reaches if reach < 0)
    if array.dtype.kind == "f":
        encoding = _SINGLE if array.itemsize == 4 else _DOUBLE
    elif array.itemsize == 1:
        encoding = _BYTE
    else:  # a capacity fits into the two lowest bytes of any integer
        encoding = _SHORT
        origin += array.itemsize - 2 if sys.byteorder == "big" else 0
    row_stride, column_stride = array.strides
    return Raster(memory, origin, row_stride, column_stride, encoding)


@intrinsic
def _load(_typing: Any, memory: Any, at: Any, like: Any) -> Any:
    """Read a number of the same type as `like` at any byte."""

    def emit(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        address = element_address(context, builder, memory, args[0], args[1])
        return builder.load(builder.bitcast(address, args[2].type.as_pointer()), align=1)

    return like(memory, types.int64, like), emit


@inline
def _read_row(raster: Raster, start: int, out: np.ndarray, like: Any) -> None:
    for k in range(len(out)):
        out[uint64(k)] = np.int32(_load(raster.memory, start + k * raster.column_stride, like))


@inline
def read_block(
    raster: Raster, top: int, left: int, height: int, width: int, out: np.ndarray
) -> None:
    """Copy a rectangle of the land into the corner of `out`."""
    corner = raster.origin + top * raster.row_stride + left * raster.column_stride
    for row in range(height):
        for column in (0, width - 1):
            at = corner + row * raster.row_stride + column * raster.column_stride
            prefetch(raster.memory, uint64(at))
    for row in range(height):
        start, line = corner + row * raster.row_stride, out[row, :width]
        if raster.encoding == _BYTE:
            _read_row(raster, start, line, np.uint8(0))
        elif raster.encoding == _SHORT:
            _read_row(raster, start, line, np.uint16(0))
        elif raster.encoding == _SINGLE:
            _read_row(raster, start, line, np.float32(0))
        else:
            _read_row(raster, start, line, np.float64(0))
