"""Everything that a colonisation remembers between slices of work."""

from typing import NamedTuple

import numpy as np

from langcomp.model_api.definition import Parameters, State
from langcomp.models.jit.lists import aligned_zeros
from langcomp.models.jit.random import new_state
from langcomp.models.viviane.cells import AREA, FIRST_LINEAGE
from langcomp.models.viviane.cost import cells_in_use
from langcomp.models.viviane.edge import (
    KEPT_AHEAD,
    MAIN,
    CapacityLaw,
    Edge,
    capacity_law,
    lengths_of,
    new_edge,
    with_more_slots,
)
from langcomp.models.viviane.land import Land
from langcomp.models.viviane.lattice import Lattice, new_lattice, with_more_tiles
from langcomp.models.viviane.survey import Survey, new_survey

MOST_DRAWS = 800  # per batch, so also the most sites that a batch can settle
SPARE_TILES = 4 * MOST_DRAWS
BATCH_MULTIPLIER = 1  # batches of any length are fair, and the tests try longer ones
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
_ROOM = MOST_DRAWS + 64
# One record, so that a loop needs one register for all of it.
BATCH = np.dtype(
    [
        ("words", np.uint64, AREA),
        ("flags", np.uint8, AREA + 64),
        ("listed", np.uint16, AREA + 64),
        # For each list of the edge:
        ("first_ticket", np.uint64, MAIN + 3),
        # For each draw:
        ("firsts", np.uint32, _ROOM),
        ("seconds", np.uint32, _ROOM),
        ("tickets", np.uint16, _ROOM),
        ("winning", np.uint16, _ROOM),  # how many of the slot's tickets win
        # For each candidate:
        ("rival", np.uint32, _ROOM),  # the slot that lost the tournament
        ("slot", np.uint32, _ROOM),
        ("cell", np.uint32, _ROOM),
        ("around", np.uint32, 4 * _ROOM),  # its neighbours' cells
        ("met", np.uint32, 4 * _ROOM),  # what those held
        ("people", np.uint32, _ROOM),
        ("lineage", np.uint32, _ROOM),  # that all its settled neighbours share, or else a mark
    ]
)
# `stocked` slots, from the start of the main list, have their capacities.
# `episodes` of remutation are over, and `remutated` tiles of the present one.
_COUNTED = ("settled", "edge", "stocked", "lineages", "episodes", "remutated")
COUNTS = np.dtype([(name, np.int64) for name in _COUNTED])


class Rules(NamedTuple):
    alpha: float
    fitness_per_person: float
    M_max: int  # 0 for no cap
    tournament: bool
    weigh_by_size: bool
    mutate_before_gain: bool
    capacities_given: bool
    poor: int  # sites with at most this many people leave the edge's main list
    batch_multiplier: int
    capacity_law: CapacityLaw


class World(NamedTuple):
    rules: Rules
    lattice: Lattice
    edge: Edge
    lineages: np.ndarray
    births: np.ndarray  # per lineage, the sites settled when it was born
    counts: np.ndarray
    batch: np.ndarray
    random: np.ndarray
    survey: Survey


def new_world(p: Parameters, land: Land, rng: np.random.Generator) -> World:
    m = land.highest_capacity or p.m
    tiles_wanted = SPARE_TILES + 2 * cells_in_use(p, *land.array.shape) // AREA
    rules = Rules(
        alpha=float(p.alpha),
        fitness_per_person=1 / p.fitness_unit,
        M_max=p.M_max or 0,
        tournament=p.selection == "tournament",
        weigh_by_size=p.neighbour_weight == "size",
        mutate_before_gain=p.mutation == "before_gain",
        capacities_given=land.highest_capacity > 0,
        poor=0 if p.selection == "tournament" else 2 ** (m - 1).bit_length() // 8,
        batch_multiplier=BATCH_MULTIPLIER,
        capacity_law=capacity_law(p.capacity, m),
    )
    lineages = 4 * MOST_DRAWS
    return World(
        rules,
        new_lattice(land, p.remutations > 0, tiles_wanted),
        new_edge(),
        np.zeros(lineages, LINEAGE),
        np.empty(lineages, np.int64),
        np.array([(0, 0, 0, FIRST_LINEAGE, 0, 0)], COUNTS),
        aligned_zeros(1, BATCH),
        new_state(rng),
        new_survey(land.array, p.map_size, p.frames > 0, lineages if p.record_languages else 0),
    )


# What a kernel returns: all is well, or the table that must grow before it can go on.
ROOMY, SHORT_OF_TILES, SHORT_OF_SLOTS, SHORT_OF_LINEAGES = range(4)


def with_room(world: World, shortage: int) -> World:
    if shortage == SHORT_OF_TILES:
        return world._replace(lattice=with_more_tiles(world.lattice))
    if shortage == SHORT_OF_SLOTS:
        # A main list that has shrunk has more capacities behind it than the copy keeps.
        counts = world.counts[0]
        counts["stocked"] = min(counts["stocked"], int(lengths_of(world.edge)[MAIN]) + KEPT_AHEAD)
        return world._replace(edge=with_more_slots(world.edge))
    if shortage == SHORT_OF_LINEAGES:
        return world._replace(
            lineages=_doubled(world.lineages),
            births=_doubled(world.births),
            survey=world.survey._replace(territories=_doubled(world.survey.territories)),
        )
    return world


def state_of(world: World) -> State:
    """The parts in use of all that changes."""
    lattice, counts = world.lattice, world.counts[0]
    tiles = lattice.pool[0]["used"]
    return {
        "counts": world.counts,
        "pool": lattice.pool,
        "cells": lattice.cells[: tiles * AREA],
        "people": lattice.people[: tiles * AREA],
        "tiles": lattice.tiles[:tiles],
        "free_tiles": lattice.free_tiles[:tiles],
        "directory": lattice.directory,
        "edge": world.edge.cells,
        "capacities": world.edge.capacities,
        "lists": world.edge.lists,
        "lineages": world.lineages[: counts["lineages"]],
        "births": world.births[: counts["lineages"]],
        "random": world.random,
        "rows": world.survey.rows,
        "columns": world.survey.columns,
        "grid": world.survey.grid,
        "settled": world.survey.settled,
        "territories": world.survey.territories[: counts["lineages"]],
    }


def restored(world: World, saved: State) -> World:
    """A new world, brought to a saved state."""
    while len(world.lattice.tiles) < len(saved["tiles"]):
        world = with_room(world, SHORT_OF_TILES)
    edge = Edge(*(np.empty_like(saved[name]) for name in ("edge", "capacities", "lists")))
    world = world._replace(edge=edge)
    while len(world.lineages) < len(saved["lineages"]):
        world = with_room(world, SHORT_OF_LINEAGES)
    world.counts[:], world.lattice.pool[:] = saved["counts"], saved["pool"]
    for name, array in state_of(world).items():
        array[...] = saved[name]
    return world


def _doubled(array: np.ndarray) -> np.ndarray:
    """A longer copy, whose new half takes no memory until it is used."""
    if len(array) == _MOST_LINEAGES:
        raise OverflowError("more than 2^32 lineages; lower L or alpha")
    longer = np.zeros(min(2 * len(array), _MOST_LINEAGES), array.dtype)
    longer[: len(array)] = array
    return longer
