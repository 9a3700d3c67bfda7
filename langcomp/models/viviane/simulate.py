"""Drive one colonisation from the first site to its measurements."""

from collections.abc import Generator

import numpy as np

from langcomp.models.base import Means, Pause, Simulation
from langcomp.models.tables import spread_evenly
from langcomp.models.viviane import growth
from langcomp.models.viviane.lattice import FIRST_LINEAGE, Survey, new_survey, recycle
from langcomp.models.viviane.measure import measure
from langcomp.models.viviane.parameters import Parameters
from langcomp.models.viviane.state import SHORT_OF_LINEAGES, World, new_world, with_room

_TRANSECTS = 32
_BATCHES_PER_SLICE = _TILES_PER_SLICE = 4096

Steps = Generator[Pause, None, World]


def simulate(p: Parameters, rng: np.random.Generator, means: Means) -> Simulation:
    transects = spread_evenly(_TRANSECTS if p.bits else 0, p.L)
    survey = new_survey(p.L, transects, spread_evenly(p.map_size, p.L))
    world = new_world(p, rng)
    growth.settle_first_site(world, p.L // 2 if p.origin == "centre" else 0)
    for episode in range(1, p.remutations + 1):
        world = yield from _grow(world, -(-episode * p.L**2 // (p.remutations + 1)), None)
        world = yield from _remutate(world)
    world = yield from _grow(world, p.L**2, survey)
    _recycle(world, survey)
    born = slice(FIRST_LINEAGE, world.counts[0]["lineages"])
    lineages, births = world.lineages[born], world.births[born]
    del world  # free the lattice before the measurements take their memory
    return measure(p, lineages, births, survey, rng)


def _settled(world: World) -> int:
    return int(world.counts[0]["settled"])


def _recycle(world: World, survey: Survey) -> None:
    recycle(world.lattice, world.edge.cells[: world.counts[0]["edge"]], survey)


def _grow(world: World, until: int, survey: Survey | None) -> Steps:
    """Without a survey to copy them into, all tiles are kept."""
    recycled_at = _settled(world)
    while _settled(world) < until:
        world = with_room(world, growth.grow(world, until, _BATCHES_PER_SLICE))
        # Recycling reads the whole edge, so it waits until that is a small share of the work.
        if survey and _settled(world) - recycled_at > 8 * world.counts[0]["edge"] > 0:
            _recycle(world, survey)
            recycled_at = _settled(world)
        yield Pause(_settled(world) / world.lattice.L**2)
    return world


def _remutate(world: World) -> Steps:
    tile, end = 0, int(world.lattice.pool[0]["used"])
    while tile < end:
        stop = min(tile + _TILES_PER_SLICE, end)
        tile = growth.remutate(world, tile, stop)
        if tile < stop:
            world = with_room(world, SHORT_OF_LINEAGES)
        yield Pause(_settled(world) / world.lattice.L**2)
    return world
