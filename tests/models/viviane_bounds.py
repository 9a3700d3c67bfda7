"""Runs that reach every Viviane kernel at its extremes, for a process with bounds checks.

Numba cannot check the addresses within an intrinsic. So as a script, this file first puts the
scalar versions in their places. It prints a digest of each run's results.
"""

import hashlib
import itertools

import numba
import numpy as np

from langcomp import simulate, viviane_on
from langcomp.messages import silenced
from langcomp.models.viviane import cells, selection
from langcomp.models.viviane import simulate as driver

RECORDED = {"record_languages": True, "map_size": 70, "frames": 2}
RULES = [
    {"variant": "b", "alpha": 3},
    {"variant": "b", "alpha": 1, "remutations": 2, "neighbour_weight": "size"},
    {"variant": "a", "alpha": 1e6, "m": 1},
    {"variant": "a", "alpha": 1, "m": 65_535, "capacity": "inverse", "remutations": 1},
]


def digests():
    capacities = np.random.default_rng(1).integers(0, 9, (130, 65)) ** 5
    lands = [capacities, capacities > 0, np.ones((1, 200), bool), np.full((200, 1), 7)]
    places = [("viviane", {"L": L}) for L in (1, 2, 64, 65, 130)]
    places += [(viviane_on()(lambda p, rng, land=land: land), {}) for land in lands]
    jobs = [(model, size | rules) for (model, size), rules in itertools.product(places, RULES)]
    # These have batches of full length, free tiles on the way, and outgrow the edge's arrays.
    jobs += [("viviane", {"L": 3000, "variant": "b"}), ("viviane", {"L": 2000, "variant": "a"})]
    for model, parameters in jobs:
        with silenced():
            tables = simulate(model, **parameters, **RECORDED).tables
        yield hashlib.sha256(b"".join(rows.tobytes() for rows in tables.values())).hexdigest()


def use_scalar_versions():
    step, meet, find = (
        numba.njit(_nrt=False)(getattr(cells, f"{name}_scalar"))
        for name in ("step_within_tiles", "meet_neighbours", "find_shared_lineages")
    )

    @numba.njit(_nrt=False)
    def step_within_tiles(given, first, neighbours):
        step(given, np.int64(first), neighbours)

    @numba.njit(_nrt=False)
    def meet_neighbours(lattice, neighbours, contents, k, edge, end):
        edge[np.int64(end) + 3] = 0  # the intrinsic always writes four slots
        return np.uint64(meet(lattice, neighbours, contents, np.int64(k), edge, np.int64(end)))

    @numba.njit(_nrt=False)
    def find_shared_lineages(contents, first, shared):
        find(contents, np.int64(first), shared)

    selection.step_within_tiles = step_within_tiles
    selection.meet_neighbours = driver.meet_neighbours = meet_neighbours
    driver.find_shared_lineages = find_shared_lineages


if __name__ == "__main__":
    assert numba.config.BOUNDSCHECK
    use_scalar_versions()
    print(*digests(), sep="\n")
