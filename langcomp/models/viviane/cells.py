"""How a site is addressed in memory, and the vector operations on its four neighbours.

The lattice is stored in square tiles of 64 x 64 sites. A *cell* is the index of a site in the array
of all tiles: the tile's number times AREA, plus the site's offset within the tile.

Within a tile, sites lie in blocks of 4 x 4, and each block fills one cache line. So a site and its
neighbours touch two cache lines on average, in whatever direction the settlers advance. The bits of
x and y are therefore interleaved: from the lowest bit up, an offset reads xx yy xxxx yyyy.

Each intrinsic here is followed by a scalar version, which says what it does. The kernels do not
call those, but the tests hold each intrinsic to its own.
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

# A cell holds the number of its lineage, from FIRST_LINEAGE up, or else one of three marks:
#   EMPTY    land that touches no settled site;
#   TAKEN    a site that cannot join the growing edge: it is on it already, at sea, or off the map;
#   PENDING  a site that the current batch has settled, and that has no lineage yet.
EMPTY, TAKEN, PENDING, FIRST_LINEAGE = range(4)

SIDE = 64
AREA = SIDE * SIDE
DIRECTIONS = ((1, 0), (-1, 0), (0, 1), (0, -1))  # as (dx, dy); a `side` is an index into these

_X_BITS, _Y_BITS = 0b0000_1111_00_11, 0b1111_0000_11_00
# For each direction, the bits of an offset that a step changes.
_AXIS = (_X_BITS, _X_BITS, _Y_BITS, _Y_BITS)
# The value of those bits on the tile's border, from where a step leaves the tile.
_BORDER = (_X_BITS, 0, _Y_BITS, 0)
# What to add to those bits for a step. Adding -mask sets all the bits between them and adds 1, so
# the carry passes through the other coordinate. This is the usual arithmetic of Morton codes.
_STEP = (-_X_BITS, -1, -_Y_BITS, -1)

_FOUR, _SIXTEEN = ir.VectorType(I32, 4), ir.VectorType(I32, 16)


@inline
def offset_of(x: int, y: int) -> int:
    return (x & 3) | (y & 3) << 2 | (x >> 2) << 4 | (y >> 2) << 8


@inline
def place_of(offset: int) -> tuple[int, int]:
    """Return the x and y that `offset_of` turns into this offset."""
    return (offset & 3) | (offset >> 4 & 15) << 2, (offset >> 2 & 3) | (offset >> 8) << 2


@inline
def is_on_tile_border(cell: int) -> bool:
    x, y = uint16(cell & _X_BITS), uint16(cell & _Y_BITS)
    return (x == uint16(0)) | (x == uint16(_X_BITS)) | (y == uint16(0)) | (y == uint16(_Y_BITS))


@inline
def step(cell: int, side: int, to_next_tile: np.ndarray) -> int:
    """Return the next cell in a direction.

    A step across the border wraps round to the opposite side of the same tile. Adding
    `to_next_tile[side]` then moves it to the same place in the neighbouring tile.
    """
    along = cell & _AXIS[side]
    wrapped = (cell ^ along) | ((along + _STEP[side]) & _AXIS[side])
    return wrapped + to_next_tile[side] * (along == _BORDER[side])


@intrinsic
def step_within_tiles(_typing: Any, cells: Any, first: Any, neighbours: Any) -> Any:
    """Find the four neighbours of each of four cells, as one vector of 16.

    A step across a tile's border wraps round within the tile. The caller must therefore find the
    neighbours of the cells on a border again, with `step`.
    """

    def emit(context: Any, builder: Any, _signature: Any, args: Any) -> None:
        given = builder.load(
            vector_address(context, builder, cells, args[0], args[1], _FOUR), align=4
        )
        here = builder.shuffle_vector(given, given, _SIXTEEN([k // 4 for k in range(16)]))
        along = builder.and_(here, _SIXTEEN(_AXIS * 4))
        moved = builder.and_(builder.add(along, _SIXTEEN(_STEP * 4)), _SIXTEEN(_AXIS * 4))
        target = vector_address(
            context, builder, neighbours, args[2], builder.shl(args[1], I64(2)), _SIXTEEN
        )
        builder.store(builder.or_(builder.xor(here, along), moved), target, align=4)

    return types.void(cells, types.uint64, neighbours), emit


def step_within_tiles_scalar(cells: np.ndarray, first: int, neighbours: np.ndarray) -> None:
    for k in range(first, first + 4):
        tile, (x, y) = cells[k] // AREA, place_of(cells[k] % AREA)
        for side, (dx, dy) in enumerate(DIRECTIONS):
            neighbours[4 * k + side] = tile * AREA + offset_of((x + dx) % SIDE, (y + dy) % SIDE)


def _compaction_masks(kept: int) -> Any:
    """Plan how to move some lanes of a vector of four to its start, in order (stream compaction).

    Bit n of `kept` tells whether lane n is wanted. A wanted lane must move left by 0 to 3 places,
    which is done in two rounds: by one place if that distance is odd, and then by two places if it
    is 2 or 3. Each round has a mask, which is all ones in the lanes that receive a value.
    """
    masks = [[0] * 4, [0] * 4]
    for target, lane in enumerate(lane for lane in range(4) if kept >> lane & 1):
        if (lane - target) & 1:
            masks[0][lane - 1] = -1
        if (lane - target) & 2:
            masks[1][target] = -1
    return ir.ArrayType(_FOUR, 2)([_FOUR(mask) for mask in masks])


@intrinsic
def meet_neighbours(
    _typing: Any, cells: Any, neighbours: Any, contents: Any, k: Any, edge: Any, end: Any
) -> Any:
    """Put the empty neighbours of a batch's site k on the growing edge, and return their number.

    The neighbours' cells are the four entries of `neighbours` from 4 k on. Those that are EMPTY
    become TAKEN, and are appended to `edge` at `end`. What all four hold then is copied to
    `contents`, from which `find_shared_lineages` later tells whose language the site can take.

    Whether a neighbour is empty is close to a coin toss, so a branch on it would often be
    mispredicted. The four are therefore handled as one vector, without any branch. The empty ones
    are moved to its start, and the whole vector is stored. So `edge` needs four spare slots at
    `end`, and those beyond the returned number hold nothing of use.
    """

    def emit(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        def four_at(array_type: Any, array: Any, index: Any) -> Any:
            return vector_address(context, builder, array_type, array, index, _FOUR)

        # Gather what the four cells hold.
        first, addresses = builder.shl(args[3], I64(2)), []
        held = splat(builder, I32(0), 4)
        for side in range(4):
            index = builder.add(first, I64(side))
            cell = builder.load(element_address(context, builder, neighbours, args[1], index))
            cell = builder.zext(cell, I64)
            addresses.append(element_address(context, builder, cells, args[0], cell))
            held = builder.insert_element(held, builder.load(addresses[-1]), I32(side))
        joining = builder.load(four_at(neighbours, args[1], first), align=4)

        # Mark the empty ones, and write all four back.
        is_empty = builder.icmp_unsigned("==", held, _FOUR([EMPTY] * 4))
        marked = builder.select(is_empty, _FOUR([TAKEN] * 4), held)
        builder.store(marked, four_at(contents, args[2], first), align=4)
        for side, address in enumerate(addresses):
            builder.store(builder.extract_element(marked, I32(side)), address)

        # Move the empty ones' cells to the start of the vector, and append it to the edge.
        kept = builder.zext(builder.bitcast(is_empty, ir.IntType(4)), I64)
        table = ir.Constant.literal_array([_compaction_masks(lanes) for lanes in range(16)])
        table = cgutils.global_constant(builder, "compaction_masks", table)
        for round_number, places in enumerate((1, 2)):
            mask = builder.load(builder.gep(table, [I64(0), kept, I64(round_number)]))
            moved = builder.shuffle_vector(
                joining, joining, _FOUR([(lane + places) % 4 for lane in range(4)])
            )
            joining = builder.xor(joining, builder.and_(builder.xor(joining, moved), mask))
        builder.store(joining, four_at(edge, args[4], args[5]), align=4)
        return builder.ctpop(kept)

    return types.uint64(cells, neighbours, contents, types.uint64, edge, types.uint64), emit


def meet_neighbours_scalar(
    cells: np.ndarray,
    neighbours: np.ndarray,
    contents: np.ndarray,
    k: int,
    edge: np.ndarray,
    end: int,
) -> int:
    joined = 0
    for at in range(4 * k, 4 * k + 4):
        if cells[neighbours[at]] == EMPTY:
            cells[neighbours[at]] = TAKEN
            edge[end + joined] = neighbours[at]
            joined += 1
        contents[at] = cells[neighbours[at]]
    return joined


@intrinsic
def find_shared_lineages(_typing: Any, contents: Any, first: Any, shared: Any) -> Any:
    """For each of four sites from `first`, find the lineage that all its settled neighbours have.

    Most new sites touch only one lineage, and then rule 2 needs neither weights nor a random
    number. `contents` has four entries for each site, as `meet_neighbours` left them, so none is
    EMPTY. If the settled neighbours differ, or one is still PENDING, the site gets a mark in
    `shared` in place of a lineage.

    The settled neighbours agree if the lowest of them equals the highest. TAKEN must count as
    neither. It is below all settled values, so it is not the highest. For the lowest, PENDING is
    first subtracted from all, which makes TAKEN wrap round to the largest unsigned number.
    """

    def emit(context: Any, builder: Any, _signature: Any, args: Any) -> None:
        def extreme(operator: str, values: Any) -> Any:
            """Give each lane the lowest or the highest value in its group of four."""
            for swap in (1, 2):
                other = builder.shuffle_vector(
                    values, values, _SIXTEEN([k ^ swap for k in range(16)])
                )
                values = builder.select(
                    builder.icmp_unsigned(operator, values, other), values, other
                )
            return values

        start = builder.shl(args[1], I64(2))
        held = builder.load(
            vector_address(context, builder, contents, args[0], start, _SIXTEEN), align=4
        )
        pending = _SIXTEEN([PENDING] * 16)
        lowest = builder.add(extreme("<", builder.sub(held, pending)), pending)
        agree = builder.icmp_unsigned("==", lowest, extreme(">", held))
        found = builder.select(agree, lowest, _SIXTEEN([EMPTY] * 16))
        target = vector_address(context, builder, shared, args[2], args[1], _FOUR)
        builder.store(builder.shuffle_vector(found, found, _FOUR([0, 4, 8, 12])), target, align=4)

    return types.void(contents, types.uint64, shared), emit


def find_shared_lineages_scalar(contents: np.ndarray, first: int, shared: np.ndarray) -> None:
    for k in range(first, first + 4):
        highest = max(contents[4 * k : 4 * k + 4])
        shared[k] = highest
        for at in range(4 * k, 4 * k + 4):
            if contents[at] != TAKEN and contents[at] != highest:
                shared[k] = EMPTY
