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

MOST_DRAWS = 800  # in a batch, and so also the most sites that a batch can settle
SPARE_TILES = 4 * MOST_DRAWS  # each site of a batch may need four new tiles
BATCH_MULTIPLIER = 1  # batches of any length give the same distribution; tests try longer ones
LOOKAHEAD = 16  # loops over a batch prefetch the cells of the site that is so far ahead
_MOST_LINEAGES = 2**32 - 1

LINEAGE = np.dtype(
    [
        ("speakers", np.int64),
        # The sites that it gains up to and including its next mutation, or 0 if that is not yet
        # drawn. See `mutation.gain_and_mutate`.
        ("countdown", np.int64),
        ("fitness", np.float64),
        ("cap", np.float32),  # holds every allowed M_max exactly, and is infinite for no cap
        ("parent", np.uint32),
    ]
)
_PADDED = MOST_DRAWS + 64  # vector loops and prefetches run past the last draw
# The working arrays of a batch. They form one record, so that a loop needs only one register to
# address them all.
BATCH = np.dtype(
    [
        # Buffers for any purpose, each long enough for a whole tile:
        ("words", np.uint64, AREA),  # random bits
        ("flags", np.uint8, AREA + 64),
        ("listed", np.uint16, AREA + 64),  # the positions of the flags that are set
        # For each list of the edge:
        ("first_ticket", np.uint64, MAIN + 3),
        # For each draw:
        ("first_draw", np.uint32, _PADDED),  # the slot that was drawn
        ("second_draw", np.uint32, _PADDED),  # its opponent in a tournament
        ("ticket", np.uint16, _PADDED),  # which of the slot's tickets was drawn
        ("capacity", np.uint16, _PADDED),  # the slot's capacity: so many of its tickets win
        # For each candidate:
        ("loser", np.uint32, _PADDED),  # the slot that lost the tournament, or else `slot` again
        ("slot", np.uint32, _PADDED),
        ("cell", np.uint32, _PADDED),
        ("neighbours", np.uint32, 4 * _PADDED),  # their cells
        ("contents", np.uint32, 4 * _PADDED),  # what those cells held at the candidate's turn
        ("people", np.uint32, _PADDED),  # its capacity, or 0 if it was rejected
        ("lineage", np.uint32, _PADDED),  # the one that all its settled neighbours have, or a mark
    ]
)
COUNTS = np.dtype(
    [
        ("settled", np.int64),  # sites
        ("edge", np.int64),  # sites on the growing edge
        ("predrawn", np.int64),  # slots that have capacities, from the start of the main list
        ("lineages", np.int64),  # the number that the next lineage gets
        ("episodes", np.int64),  # episodes of remutation that are over
        ("remutated", np.int64),  # tiles that the current episode has visited
    ]
)


class Rules(NamedTuple):
    """The parameters, in the form in which the kernels use them."""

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
    """What the kernels work on. They change only its arrays, so counters are arrays of one row."""

    rules: Rules
    lattice: Lattice
    edge: Edge
    lineages: np.ndarray  # indexed by what a cell holds, so the first rows belong to the marks
    births: np.ndarray  # for each lineage, how many sites were settled when it was born
    counts: np.ndarray
    batch: np.ndarray
    random: np.ndarray  # the generator's state
    survey: Survey


def new_world(p: Parameters, land: Land, rng: np.random.Generator) -> World:
    m = land.highest_capacity or p.m
    tiles_wanted = SPARE_TILES + 2 * cells_in_use(p, *land.array.shape) // AREA
    tickets_of_main_list = 2 ** (m - 1).bit_length()  # m, rounded up to a power of two
    rules = Rules(
        alpha=float(p.alpha),
        fitness_per_person=1 / p.fitness_unit,
        M_max=p.M_max or 0,
        tournament=p.selection == "tournament",
        weigh_by_size=p.neighbour_weight == "size",
        mutate_before_gain=p.mutation == "before_gain",
        capacities_given=land.highest_capacity > 0,
        poor=0 if p.selection == "tournament" else tickets_of_main_list // 8,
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


# Kernels cannot allocate memory. One that runs short says of what, and the caller makes room.
NO_SHORTAGE, SHORT_OF_TILES, SHORT_OF_SLOTS, SHORT_OF_LINEAGES = range(4)


def with_room(world: World, shortage: int) -> World:
    if shortage == SHORT_OF_TILES:
        return world._replace(lattice=with_more_tiles(world.lattice))
    if shortage == SHORT_OF_SLOTS:
        # If the main list has shrunk, more capacities are predrawn after it than the copy keeps.
        counts = world.counts[0]
        counts["predrawn"] = min(counts["predrawn"], int(lengths_of(world.edge)[MAIN]) + KEPT_AHEAD)
        return world._replace(edge=with_more_slots(world.edge))
    if shortage == SHORT_OF_LINEAGES:
        return world._replace(
            lineages=_doubled(world.lineages),
            births=_doubled(world.births),
            survey=world.survey._replace(territories=_doubled(world.survey.territories)),
        )
    return world


def state_of(world: World) -> State:
    """Return what a checkpoint must hold: views of the used part of each array that changes."""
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
    """Bring a new world to a saved state, and enlarge its arrays as far as that needs."""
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
    """Return a longer copy, whose new half takes no memory until it is used."""
    if len(array) == _MOST_LINEAGES:
        raise OverflowError("more than 2^32 lineages; lower L or alpha")
    longer = np.zeros(min(2 * len(array), _MOST_LINEAGES), array.dtype)
    longer[: len(array)] = array
    return longer
