"""Viviane's intrinsics against their scalar versions, and its kernels under bounds checks."""

import os
import subprocess
import sys

import numba
import numpy as np
import pytest
import viviane_bounds

from langcomp.models.viviane import cells
from langcomp.models.viviane.cells import AREA, EMPTY, FIRST_LINEAGE, PENDING, TAKEN

LINEAGES = [FIRST_LINEAGE, FIRST_LINEAGE + 1, 2**31, 2**32 - 1]


def compiled(function):
    """An intrinsic can only be called from compiled code."""
    return numba.njit(lambda *arguments: function(*arguments))


step_within_tiles = compiled(cells.step_within_tiles)
meet_neighbours = compiled(cells.meet_neighbours)
find_shared_lineages = compiled(cells.find_shared_lineages)
# This scalar version calls helpers that exist only as compiled code.
step_within_tiles_scalar = numba.njit(cells.step_within_tiles_scalar)


@pytest.mark.parametrize("tile", [0, 5, 2**32 // AREA - 1])
def test_step_within_tiles_is_its_scalar_version_in_every_cell(tile):
    given = np.random.default_rng(tile).permutation(AREA).astype(np.uint32) + tile * AREA
    ours, wanted = np.zeros((2, 4 * AREA), np.uint32)
    for first in range(0, AREA, 4):
        step_within_tiles(given, first, ours)
        step_within_tiles_scalar(given, first, wanted)
    assert np.array_equal(ours, wanted)
    assert (np.bincount(ours - np.uint32(tile * AREA)) == 4).all()


@pytest.mark.parametrize("empty_sides", range(16))
def test_meet_neighbours_is_its_scalar_version(empty_sides):
    rng, k, end = np.random.default_rng(empty_sides), 2, 3
    lattice = rng.choice([TAKEN, PENDING, *LINEAGES], 40).astype(np.uint32)
    neighbours = rng.permutation(40).astype(np.uint32)
    for side in range(4):
        if empty_sides >> side & 1:
            lattice[neighbours[4 * k + side]] = EMPTY

    def outcome(function):
        after, contents, edge = lattice.copy(), *np.full((2, 16), 99, np.uint32)
        joined = function(after, neighbours, contents, k, edge, end)
        edge[end + joined : end + 4] = 0  # these slots may hold anything
        return joined, after.tolist(), contents.tolist(), edge.tolist()

    assert outcome(meet_neighbours) == outcome(cells.meet_neighbours_scalar)
    assert outcome(meet_neighbours)[0] == empty_sides.bit_count()


def test_find_shared_lineages_is_its_scalar_version_for_all_neighbourhoods():
    values = np.array([TAKEN, PENDING, *LINEAGES], np.uint32)
    contents = values[np.indices([len(values)] * 4).reshape(4, -1).T].ravel()
    ours, wanted = np.zeros((2, len(contents) // 4), np.uint32)
    for first in range(0, len(ours), 4):
        find_shared_lineages(contents, first, ours)
        cells.find_shared_lineages_scalar(contents, first, wanted)
    assert np.array_equal(ours, wanted)
    assert np.count_nonzero(ours >= FIRST_LINEAGE) == 15 * len(LINEAGES)


def with_bounds_checks(*arguments, **environment):
    """Numba reads the setting once, so the code runs in a process of its own."""
    environment = os.environ | {"NUMBA_BOUNDSCHECK": "1"} | environment
    command = [sys.executable, *arguments]
    return subprocess.run(command, env=environment, capture_output=True, text=True)


# The arrays are parts of longer ones, so that unchecked code does no harm.
PAST_THE_END = """
import numpy as np
from langcomp.models.viviane import hamming
x, bin_at = np.array([0.0, 5.0]), np.zeros(9, np.uint8)[:2]
hamming._add_pairs(np.zeros(2, np.uint64), x, x, bin_at, np.empty(2), np.zeros(1, hamming._BIN))
"""


@pytest.mark.slow
def test_the_kernel_cache_gives_no_unchecked_code_to_a_process_with_bounds_checks():
    assert with_bounds_checks("-c", PAST_THE_END, NUMBA_BOUNDSCHECK="0").returncode == 0
    assert "IndexError" in with_bounds_checks("-c", PAST_THE_END).stderr


@pytest.mark.slow
def test_every_kernel_stays_within_its_arrays(tmp_path):
    """The script compiles other code under the kernels' names, so it gets a cache of its own."""
    checked = with_bounds_checks(viviane_bounds.__file__, NUMBA_CACHE_DIR=str(tmp_path))
    assert checked.returncode == 0, checked.stderr
    assert checked.stdout.splitlines() == list(viviane_bounds.digests())
