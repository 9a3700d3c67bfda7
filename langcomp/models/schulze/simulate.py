"""Drive one Schulze run from an empty society to its measurements."""

from collections.abc import Generator

import numpy as np

from langcomp.jit.random import new_state
from langcomp.models.base import Means, Pause, Simulation
from langcomp.models.schulze.census import enlarged
from langcomp.models.schulze.dynamics import compiled_for
from langcomp.models.schulze.features import random_languages
from langcomp.models.schulze.measure import distributions, measure
from langcomp.models.schulze.parameters import Parameters
from langcomp.models.schulze.society import build_lattice, build_network
from langcomp.models.schulze.state import World, new_world, shape_of

_BLOCKS_PER_SLICE = 4096
_PEOPLE_PER_SLICE = 2**18


def simulate(p: Parameters, rng: np.random.Generator, means: Means) -> Simulation:
    random, homes = new_state(rng), None
    if p.topology == "network":
        society = yield from build_network(p.N, random)
    else:
        society, homes = yield from build_lattice(p.L, p.rho, rng)
    world = new_world(p, society, random)
    if p.start == "fragmented":
        for start in range(0, world.people, _PEOPLE_PER_SLICE):
            stop = min(start + _PEOPLE_PER_SLICE, world.people)
            world.words[start:stop] = random_languages(p, stop - start, rng)
            yield Pause(0.0)
        world.founders[:] = world.words[: len(world.founders)]
    snapshots = {}
    for iteration in p.snapshots:
        world = yield from _advance(p, world, iteration)
        snapshots[iteration] = distributions(p, world)
    world = yield from _advance(p, world, p.iterations)
    return measure(p, world, homes, snapshots, rng)


def _advance(p: Parameters, world: World, until: int) -> Generator[Pause, None, World]:
    advance, clock = compiled_for(shape_of(p, world)), world.clock[0]
    while world.people and clock["iteration"] <= until:
        if not advance(world, until, _BLOCKS_PER_SLICE):
            world = world._replace(census=enlarged(world.census))
        done = clock["iteration"] + clock["visited"] / world.people
        yield Pause(min(1.0, max(0.0, float(done) - 1) / max(p.iterations, 1)))
    return world
