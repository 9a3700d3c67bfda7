"""A colonisation from the first site to the last, with rules 2 and 5 of docs/models.md."""

from functools import partial
from typing import NamedTuple

import numpy as np
from numpy import uint32, uint64

from langcomp.messages import warn
from langcomp.model_api.definition import Parameters, Pause, RunContext, State, Steps
from langcomp.models.jit.compile import inline, kernel, rare
from langcomp.models.jit.intrinsics import prefetch, seldom_called
from langcomp.models.jit.random import draw, uniform
from langcomp.models.viviane import selection
from langcomp.models.viviane.cells import FIRST_LINEAGE, find_shared_lineages, meet_neighbours
from langcomp.models.viviane.cost import share_done
from langcomp.models.viviane.edge import MAIN, has_spare_slots, lengths_of, move_poor
from langcomp.models.viviane.land import Land, Site
from langcomp.models.viviane.lattice import (
    cell_at,
    find_neighbours,
    has_spare_tiles,
    note_settling,
    recycle,
)
from langcomp.models.viviane.mutation import found_lineage, gain_and_mutate, remutate
from langcomp.models.viviane.state import (
    LOOKAHEAD,
    MOST_DRAWS,
    ROOMY,
    SHORT_OF_LINEAGES,
    SHORT_OF_SLOTS,
    SHORT_OF_TILES,
    SPARE_TILES,
    World,
    new_world,
    restored,
    state_of,
    with_room,
)
from langcomp.models.viviane.survey import Survey

_BATCHES_PER_SLICE = _TILES_PER_SLICE = 4096


class Colony(NamedTuple):
    """What is left of a colonisation to be measured."""

    lineages: np.ndarray
    births: np.ndarray
    survey: Survey
    settled: int
    capacities_given: bool
    first_site: Site


def simulate(p: Parameters, land: Land, rng: np.random.Generator, context: RunContext) -> Steps:
    # Only remutations must know beforehand how many sites can be reached.
    sites = land.count_reachable() if p.remutations else land.sites
    world = _start(p, land, rng, context)
    counts = world.counts[0]
    recycled_at = counts["settled"]
    while counts["edge"] or counts["episodes"] < p.remutations:
        until = -(-(int(counts["episodes"]) + 1) * sites // (p.remutations + 1))
        if counts["edge"] and counts["settled"] < until:
            shortage = grow(world, until, _BATCHES_PER_SLICE)
        else:
            shortage = remutate(world, _TILES_PER_SLICE)
        if shortage:
            world = with_room(world, shortage)
            continue
        if lengths_of(world.edge).sum() != counts["edge"]:  # or the run would never end
            raise RuntimeError("a site of the growing edge was lost; this is a fault in langcomp")
        # Recycling reads the whole edge, so it waits until that is a small share of the work.
        if (
            counts["episodes"] == p.remutations
            and counts["settled"] - recycled_at > 8 * counts["edge"] > 0
        ):
            recycle(world.lattice, world.edge, world.survey)
            recycled_at = counts["settled"]
        done = share_done(p, sites, int(counts["settled"]), int(counts["episodes"]))
        yield Pause(done, partial(_state, world, land))
    recycle(world.lattice, world.edge, world.survey)
    land.note_unreached(int(counts["settled"]))
    born = slice(FIRST_LINEAGE, counts["lineages"])
    lineages, births = world.lineages[born], world.births[born]
    survey = world.survey._replace(territories=world.survey.territories[born])
    surveyed = survey.rows, survey.columns, survey.grid, survey.settled, survey.territories
    for array in (lineages, births, *surveyed):
        array.flags.writeable = False  # so that siblings share it
    settled = int(counts["settled"])
    return Colony(lineages, births, survey, settled, land.highest_capacity > 0, land.first_site)


def _start(p: Parameters, land: Land, rng: np.random.Generator, context: RunContext) -> World:
    world = new_world(p, land, rng)
    saved = context.resume()
    if saved and np.array_equal(saved["land"], land.checksum):
        return restored(world, saved)
    if saved:  # a resumed run makes its land anew, and a user's function may give another
        warn("a land differs from its checkpoint's, so the run starts again; draw it with rng.")
    settle_first_site(world, *land.first_site)
    return world


def _state(world: World, land: Land) -> State:
    return state_of(world) | {"land": land.checksum}


@inline
def _weight(world: World, content: uint32) -> float:
    """The records at the two marks are all zero, so an unsettled neighbour weighs nothing."""
    lineage = world.lineages[content]
    return lineage.speakers if world.rules.weigh_by_size else lineage.fitness


@inline
def _choose_lineage(world: World, around: np.ndarray) -> uint64:
    cells = world.lattice.cells
    a, b, c, d = cells[around[0]], cells[around[1]], cells[around[2]], cells[around[3]]
    up_to_a = _weight(world, a)
    up_to_b = up_to_a + _weight(world, b)
    up_to_c = up_to_b + _weight(world, c)
    mark = uniform(draw(world.random)) * (up_to_c + _weight(world, d))
    return uint64(a if mark < up_to_a else b if mark < up_to_b else c if mark < up_to_c else d)


@inline
def _settle(world: World, cell: uint32, people: int, lineage: uint64) -> None:
    world.lineages[lineage].speakers += people
    world.lattice.cells[cell] = lineage


@inline
def _settle_batch(world: World, turns: uint64) -> None:
    """Give the batch's sites their lineages."""
    batch, counts, voids = world.batch[0], world.counts[0], 0
    for k in range(uint64(0), turns, uint64(4)):
        find_shared_lineages(batch.met, k, batch.lineage)
    for k in range(turns):
        cell, people, lineage = batch.cell[k], np.int64(batch.people[k]), uint64(batch.lineage[k])
        prefetch(world.lattice.cells, batch.cell[k + uint64(LOOKAHEAD)])
        if not people:
            voids += 1
        elif world.lineages[lineage].wait > 1:  # as a rule: one capped lineage, and no mutation
            world.lineages[lineage].wait -= 1
            _settle(world, cell, people, lineage)
        else:
            if lineage < FIRST_LINEAGE:
                find_neighbours(world.lattice, cell, batch.around)
                lineage = _choose_lineage(world, batch.around)
            settled = counts.settled + np.int64(k) + 1 - voids
            _settle(world, cell, people, gain_and_mutate(world, lineage, people, settled))
    if len(world.lattice.people) and not world.rules.capacities_given:
        for k in range(turns):
            if batch.people[k]:
                world.lattice.people[batch.cell[k]] = batch.people[k]
    if len(world.survey.settled):
        _note_times(world, turns)
    counts.settled += np.int64(turns) - voids
    counts.edge -= np.int64(turns) - voids


@rare
def _note_times(world: World, turns: uint64) -> None:
    """Frames are made from these times afterwards, so that no batch has to end at one."""
    seldom_called()
    batch, settled = world.batch[0], world.counts[0].settled
    for k in range(turns):
        if batch.people[k]:
            settled += 1
            note_settling(world.lattice, world.survey, np.int64(batch.cell[k]), settled)


@kernel
def settle_first_site(world: World, row: int, column: int) -> None:
    counts, batch, lattice = world.counts[0], world.batch[0], world.lattice
    edge, start = world.edge, world.edge.lists[MAIN].first
    selection.stock_capacities(world, start, start + uint64(5))  # for four neighbours and itself
    cell = cell_at(lattice, column, row)
    people = np.int64(edge.capacities[start + uint64(4)])
    if world.rules.capacities_given:
        people = np.int64(lattice.people[cell])
    find_neighbours(lattice, cell, batch.around)
    joined = meet_neighbours(lattice.cells, batch.around, batch.met, 0, edge.cells, start)
    selection.look_up_capacities(world, start, start + joined)
    edge.lists[MAIN].end = move_poor(edge, batch, start, start + joined, world.rules.poor)
    counts.stocked = edge.lists[MAIN].end - start
    counts.edge = joined
    counts.settled = 1
    _settle(world, cell, people, found_lineage(world, uint64(0), people, 1))
    if len(lattice.people):
        lattice.people[cell] = people
    if len(world.survey.settled):
        note_settling(lattice, world.survey, np.int64(cell), 1)


@kernel
def grow(world: World, until: int, batches: int) -> int:
    """Settle some batches on the way to `until` settled sites. Returns any shortage."""
    counts = world.counts[0]
    for _ in range(batches):
        if counts.settled == until or not counts.edge:
            break
        if not has_spare_tiles(world.lattice, SPARE_TILES):
            return SHORT_OF_TILES
        if not has_spare_slots(world.edge):
            return SHORT_OF_SLOTS
        if counts.lineages + MOST_DRAWS > len(world.lineages):
            return SHORT_OF_LINEAGES
        if world.rules.tournament:
            candidates, bound = selection.draw_tournaments(world, until - counts.settled)
        else:
            candidates, bound = selection.draw_proportional(world, until - counts.settled)
        _settle_batch(world, selection.occupy(world, candidates, bound))
    return ROOMY
