"""Everything that a colonisation remembers between slices of work."""

from typing import NamedTuple

import numpy as np

from langcomp.jit.alias import alias_table
from langcomp.jit.random import new_buffer, new_state
from langcomp.models.base import State
from langcomp.models.viviane.lattice import (
    FIRST_LINEAGE,
    Lattice,
    Survey,
    new_lattice,
    with_more_tiles,
)
from langcomp.models.viviane.parameters import Parameters, cells_in_use, draws_per_site
from langcomp.models.viviane.tiles import AREA

MOST_DRAWS = 1536  # per batch, so also the most sites that a batch can settle
SPARE_TILES = SPARE_SLOTS = 4 * MOST_DRAWS
LOOKAHEAD = 16
_MOST_LINEAGES = 2**32 - 1

LINEAGE = np.dtype(
    [
        ("speakers", np.int64),
        ("wait", np.int64),  # sites up to and including its next mutation; 0 until it is capped
        ("fitness", np.float64),
        ("cap", np.float32),  # exact up to M_max's limit, and infinite for no cap
        ("parent", np.uint32),
    ]
)
CANDIDATE = np.dtype(
    [
        ("around", np.uint32, 4),
        ("cell", np.uint32),
        ("slot", np.uint32),
        ("rival", np.uint32),  # the slot that lost the tournament
        ("padding", np.uint32),
    ]
)
# `episodes` of remutation are over, and `remutated` tiles of the present one.
_COUNTED = ("settled", "edge", "stocked", "lineages", "episodes", "remutated")
COUNTS = np.dtype([(name, np.int64) for name in _COUNTED])


class Rules(NamedTuple):
    alpha: float
    fitness_per_person: float
    m: int
    M_max: int  # 0 for no cap
    tournament: bool
    weigh_by_size: bool
    draws_per_site: float
    capacity_law: np.ndarray  # an alias table


class Edge(NamedTuple):
    """The empty sites that touch settled ones. Slots past the last hold capacities drawn ahead."""

    cells: np.ndarray
    capacities: np.ndarray  # 0 once the site is settled


class Batch(NamedTuple):
    words: np.ndarray
    firsts: np.ndarray
    seconds: np.ndarray
    candidates: np.ndarray
    vacated: np.ndarray


class World(NamedTuple):
    rules: Rules
    lattice: Lattice
    edge: Edge
    lineages: np.ndarray
    births: np.ndarray  # per lineage, the sites settled when it was born
    counts: np.ndarray
    batch: Batch
    random: np.ndarray


def new_world(p: Parameters, rng: np.random.Generator) -> World:
    c = np.arange(1, p.m + 1)
    # floor((m + 1)^u) equals c with a chance proportional to log((c + 1) / c).
    chances = np.log1p(1 / c) if p.capacity == "inverse" else np.ones(p.m)
    rules = Rules(
        alpha=float(p.alpha),
        fitness_per_person=1 / p.fitness_unit,
        m=p.m,
        M_max=p.M_max or 0,
        tournament=p.selection == "tournament",
        weigh_by_size=p.neighbour_weight == "size",
        draws_per_site=float(draws_per_site(p)),
        capacity_law=alias_table(chances, c),
    )
    batch = Batch(
        words=new_buffer(AREA),
        firsts=np.empty(MOST_DRAWS, np.uint32),
        seconds=np.empty(MOST_DRAWS, np.uint32),
        candidates=np.zeros(MOST_DRAWS + LOOKAHEAD, CANDIDATE),
        vacated=np.empty(MOST_DRAWS, np.uint32),
    )
    return World(
        rules,
        new_lattice(p.L, p.remutations > 0, SPARE_TILES + 2 * cells_in_use(p) // AREA),
        Edge(np.zeros(2 * SPARE_SLOTS, np.uint32), np.zeros(2 * SPARE_SLOTS, np.uint16)),
        np.zeros(2 * MOST_DRAWS, LINEAGE),
        np.empty(2 * MOST_DRAWS, np.int64),
        np.array([(0, 0, 0, FIRST_LINEAGE, 0, 0)], COUNTS),
        batch,
        new_state(rng),
    )


# What a kernel returns: all is well, or the table that must grow before it can go on.
ROOMY, SHORT_OF_TILES, SHORT_OF_SLOTS, SHORT_OF_LINEAGES = range(4)


def with_room(world: World, shortage: int) -> World:
    if shortage == SHORT_OF_TILES:
        return world._replace(lattice=with_more_tiles(world.lattice))
    if shortage == SHORT_OF_SLOTS:
        return world._replace(edge=Edge(*map(_doubled, world.edge)))
    if shortage == SHORT_OF_LINEAGES:
        return world._replace(lineages=_doubled(world.lineages), births=_doubled(world.births))
    return world


def state_of(world: World, survey: Survey) -> State:
    """The parts in use of all that changes."""
    lattice, counts = world.lattice, world.counts[0]
    tiles, slots = lattice.pool[0]["used"], max(counts["stocked"], counts["edge"])
    return {
        "counts": world.counts,
        "pool": lattice.pool,
        "cells": lattice.cells[: tiles * AREA],
        "people": lattice.people[: tiles * AREA],
        "tiles": lattice.tiles[:tiles],
        "free_tiles": lattice.free_tiles[:tiles],
        "directory": lattice.directory,
        "edge": world.edge.cells[:slots],
        "capacities": world.edge.capacities[:slots],
        "lineages": world.lineages[: counts["lineages"]],
        "births": world.births[: counts["lineages"]],
        "random": world.random,
        "transects": survey.transects,
        "grid": survey.grid,
    }


def restored(world: World, survey: Survey, saved: State) -> World:
    """A new world and survey, brought to a saved state."""
    while len(world.lattice.tiles) < len(saved["tiles"]):
        world = with_room(world, SHORT_OF_TILES)
    while len(world.edge.cells) < len(saved["edge"]):
        world = with_room(world, SHORT_OF_SLOTS)
    while len(world.lineages) < len(saved["lineages"]):
        world = with_room(world, SHORT_OF_LINEAGES)
    world.counts[:], world.lattice.pool[:] = saved["counts"], saved["pool"]
    for name, array in state_of(world, survey).items():
        array[...] = saved[name]
    return world


def _doubled(array: np.ndarray) -> np.ndarray:
    """A longer copy, whose new half takes no memory until it is used."""
    if len(array) == _MOST_LINEAGES:
        raise OverflowError("more than 2^32 lineages or edge sites; lower L or alpha")
    longer = np.zeros(min(2 * len(array), _MOST_LINEAGES), array.dtype)
    longer[: len(array)] = array
    return longer
