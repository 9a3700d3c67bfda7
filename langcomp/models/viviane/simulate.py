"""A colonisation from the first site to the last, with rules 2 and 5 of docs/models.md.

`simulate` calls the kernels for one short slice of work at a time. Between slices it enlarges any
array that has run short, frees the tiles that the edge has left, and offers a checkpoint. The main
kernel is `grow`. For each batch, it draws sites on the edge and occupies them (selection.py), and
then gives them their lineages (`_settle_batch`, with mutation.py).
"""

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
    NO_SHORTAGE,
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
    # Counting the sites that can be reached takes time, and only remutations need that number.
    sites = land.count_reachable() if p.remutations else land.sites
    world = _start(p, land, rng, context)
    counts = world.counts[0]
    recycled_at = counts["settled"]
    while counts["edge"] or counts["episodes"] < p.remutations:
        # The next episode of remutation is due at this many settled sites, rounded up.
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
        # No tile is final before the last remutation. Recycling also reads the whole edge, so it
        # waits until that is little work beside the settling since the last time.
        is_worthwhile = counts["settled"] - recycled_at > 8 * counts["edge"] > 0
        if counts["episodes"] == p.remutations and is_worthwhile:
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
        array.flags.writeable = False  # sibling runs then share it, and need no copies
    settled = int(counts["settled"])
    return Colony(lineages, births, survey, settled, land.highest_capacity > 0, land.first_site)


def _start(p: Parameters, land: Land, rng: np.random.Generator, context: RunContext) -> World:
    world = new_world(p, land, rng)
    saved = context.resume()
    if saved and np.array_equal(saved["land"], land.checksum):
        return restored(world, saved)
    if saved:  # a resumed run makes its land anew, and a user's function may give another
        warn(
            "the land is not the one in this run's checkpoint, so the run starts again. "
            "If your function draws the land at random, it must use its argument rng."
        )
    settle_first_site(world, *land.first_site)
    return world


def _state(world: World, land: Land) -> State:
    return state_of(world) | {"land": land.checksum}


@inline
def _weight(world: World, content: uint32) -> float:
    """The marks have rows of zeros among the lineages, so an unsettled neighbour weighs nothing."""
    lineage = world.lineages[content]
    return lineage.speakers if world.rules.weigh_by_size else lineage.fitness


@inline
def _choose_lineage(world: World, neighbours: np.ndarray) -> uint64:
    """Rule 2: choose one of the four neighbours, in proportion to its lineage's weight."""
    cells = world.lattice.cells
    a, b = cells[neighbours[0]], cells[neighbours[1]]
    c, d = cells[neighbours[2]], cells[neighbours[3]]
    up_to_a = _weight(world, a)
    up_to_b = up_to_a + _weight(world, b)
    up_to_c = up_to_b + _weight(world, c)
    drawn = uniform(draw(world.random)) * (up_to_c + _weight(world, d))
    return uint64(a if drawn < up_to_a else b if drawn < up_to_b else c if drawn < up_to_c else d)


@inline
def _settle(world: World, cell: uint32, people: int, lineage: uint64) -> None:
    world.lineages[lineage].speakers += people
    world.lattice.cells[cell] = lineage


@inline
def _settle_batch(world: World, handled: uint64) -> None:
    """Give the sites that a batch has occupied their lineages, in the order of their occupation.

    The usual site touches a single lineage, which is counting down to its next mutation. Then
    rules 2 to 4 come down to one subtraction. If the neighbours differed, or one of them belongs to
    this batch, their cells are read again. Those that were occupied earlier have their lineages by
    now. Those that were occupied later are still PENDING, and so weigh nothing, as they should.
    """
    batch, counts, rejected = world.batch[0], world.counts[0], 0
    for k in range(uint64(0), handled, uint64(4)):
        find_shared_lineages(batch.contents, k, batch.lineage)
    for k in range(handled):
        cell, people, lineage = batch.cell[k], np.int64(batch.people[k]), uint64(batch.lineage[k])
        prefetch(world.lattice.cells, batch.cell[k + uint64(LOOKAHEAD)])
        if not people:
            rejected += 1
        elif world.lineages[lineage].countdown > 1:  # never true of a mark
            world.lineages[lineage].countdown -= 1
            _settle(world, cell, people, lineage)
        else:
            if lineage < FIRST_LINEAGE:
                find_neighbours(world.lattice, cell, batch.neighbours)
                lineage = _choose_lineage(world, batch.neighbours)
            settled = counts.settled + np.int64(k) + 1 - rejected
            _settle(world, cell, people, gain_and_mutate(world, lineage, people, settled))
    if len(world.lattice.people) and not world.rules.capacities_given:  # kept for remutations
        for k in range(handled):
            if batch.people[k]:
                world.lattice.people[batch.cell[k]] = batch.people[k]
    if len(world.survey.settled):
        _note_times(world, handled)
    counts.settled += np.int64(handled) - rejected
    counts.edge -= np.int64(handled) - rejected


@rare
def _note_times(world: World, handled: uint64) -> None:
    """Note when the map's sites were settled. A film's frames are made from that afterwards."""
    seldom_called()
    batch, settled = world.batch[0], world.counts[0].settled
    for k in range(handled):
        if batch.people[k]:
            settled += 1
            note_settling(world.lattice, world.survey, np.int64(batch.cell[k]), settled)


@kernel
def settle_first_site(world: World, row: int, column: int) -> None:
    counts, batch, lattice = world.counts[0], world.batch[0], world.lattice
    edge, start = world.edge, world.edge.lists[MAIN].first
    # The first four capacities are for its neighbours, and the fifth is its own.
    selection.predraw_capacities(world, start, start + uint64(5))
    cell = cell_at(lattice, column, row)
    people = np.int64(edge.capacities[start + uint64(4)])
    if world.rules.capacities_given:
        people = np.int64(lattice.people[cell])
    find_neighbours(lattice, cell, batch.neighbours)
    joined = meet_neighbours(lattice.cells, batch.neighbours, batch.contents, 0, edge.cells, start)
    selection.look_up_capacities(world, start, start + joined)
    edge.lists[MAIN].end = move_poor(edge, batch, start, start + joined, world.rules.poor)
    counts.predrawn = edge.lists[MAIN].end - start
    counts.edge = joined
    counts.settled = 1
    _settle(world, cell, people, found_lineage(world, uint64(0), people, 1))
    if len(lattice.people):
        lattice.people[cell] = people
    if len(world.survey.settled):
        note_settling(lattice, world.survey, np.int64(cell), 1)


@kernel
def grow(world: World, until: int, batches: int) -> int:
    """Settle at most so many batches, and stop at `until` settled sites. Returns any shortage."""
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
            candidates, reserve_end = selection.draw_tournaments(world, until - counts.settled)
        else:
            candidates, reserve_end = selection.draw_proportional(world, until - counts.settled)
        _settle_batch(world, selection.occupy(world, candidates, reserve_end))
    return NO_SHORTAGE
