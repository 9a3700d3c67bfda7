"""A colonisation from the first site to the full lattice, with rules 2 to 5 of docs/models.md."""

import math
from functools import partial

import numpy as np
from numpy import uint32, uint64

from langcomp.model_api.definition import Parameters, Pause, RunContext, Steps
from langcomp.models.jit.compile import inline, kernel, rare
from langcomp.models.jit.intrinsics import MASK_WIDTH, mask_at_most, prefetch, seldom_called
from langcomp.models.jit.lists import append_places
from langcomp.models.jit.random import below, draw, fill, uniform
from langcomp.models.viviane import selection
from langcomp.models.viviane.cells import AREA, FIRST_LINEAGE, find_shared_lineages, meet_neighbours
from langcomp.models.viviane.cost import share_done
from langcomp.models.viviane.edge import MAIN, has_spare_slots, lengths_of, move_poor
from langcomp.models.viviane.lattice import (
    cell_at,
    find_neighbours,
    has_spare_tiles,
    note_settling,
    recycle,
)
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

_BATCHES_PER_SLICE = _TILES_PER_SLICE = 4096
_ONE = uint64(1)
_NEVER = 2.0**62


def simulate(p: Parameters, rng: np.random.Generator, context: RunContext) -> Steps:
    world = new_world(p, rng)
    if saved := context.resume():
        world = restored(world, saved)
        del saved
    else:
        settle_first_site(world, p.L // 2 if p.origin == "centre" else 0)
    counts, sites = world.counts[0], p.L**2
    recycled_at = counts["settled"]
    while counts["settled"] < sites or counts["episodes"] < p.remutations:
        until = -(-(int(counts["episodes"]) + 1) * sites // (p.remutations + 1))
        if counts["settled"] < until:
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
        done = share_done(p, int(counts["settled"]), int(counts["episodes"]))
        yield Pause(done, partial(state_of, world))
    recycle(world.lattice, world.edge, world.survey)
    born = slice(FIRST_LINEAGE, counts["lineages"])
    lineages, births = world.lineages[born], world.births[born]
    for array in (lineages, births, *world.survey):
        array.flags.writeable = False  # so that siblings share it
    return lineages, births, world.survey


@inline
def _found_lineage(world: World, parent: uint64, people: int, born: int) -> uint64:
    number = world.counts[0].lineages
    world.counts[0].lineages += 1
    child, M_max = world.lineages[number], world.rules.M_max
    child.fitness = people * world.rules.fitness_per_person
    child.cap = float(_ONE + below(draw(world.random), M_max)) if M_max else np.inf
    child.parent, world.births[number] = parent, born
    return uint64(number)


@inline
def _mutates(world: World, fitness: float, word: uint64) -> bool:
    return uniform(word) * fitness < world.rules.alpha


@inline
def _sites_before_mutation(chance: float, word: uint64) -> int:
    if chance <= 0:
        return int(_NEVER)
    if chance >= 1:
        return 0
    return int(min(math.log(1 - uniform(word)) / math.log1p(-chance), _NEVER))


@inline
def _gain_and_mutate(world: World, lineage: uint64, people: int, settled: int) -> uint64:
    """Rules 3 and 4. At the cap the chance is constant, so one draw gives the whole wait."""
    record = world.lineages[lineage]
    if record.wait > 1:
        record.wait -= 1
        return lineage
    mutates = record.wait == 1
    if not mutates:
        record.fitness = min(record.cap, record.fitness + people * world.rules.fitness_per_person)
        mutates = _mutates(world, record.fitness, draw(world.random))
    if record.fitness == record.cap:
        chance = world.rules.alpha / record.fitness
        record.wait = 1 + _sites_before_mutation(chance, draw(world.random))
    return _found_lineage(world, lineage, people, settled) if mutates else lineage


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
            _settle(world, cell, people, _gain_and_mutate(world, lineage, people, settled))
    for k in range(turns if len(world.lattice.people) else uint64(0)):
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
def settle_first_site(world: World, position: int) -> None:
    counts, batch, lattice = world.counts[0], world.batch[0], world.lattice
    edge, start = world.edge, world.edge.lists[MAIN].first
    selection.stock_capacities(world, start, start + uint64(5))  # for four neighbours and itself
    cell = cell_at(lattice, position, position)
    people = np.int64(edge.capacities[start + uint64(4)])
    find_neighbours(lattice, cell, batch.around)
    joined = meet_neighbours(lattice.cells, batch.around, batch.met, 0, edge.cells, start)
    edge.lists[MAIN].end = move_poor(edge, batch, start, start + joined, world.rules.poor)
    counts.stocked = edge.lists[MAIN].end - start
    counts.edge = joined
    counts.settled = 1
    _settle(world, cell, people, _found_lineage(world, uint64(0), people, 1))
    if len(lattice.people):
        lattice.people[cell] = people
    if len(world.survey.settled):
        note_settling(lattice, world.survey, np.int64(cell), 1)


@kernel
def grow(world: World, until: int, batches: int) -> int:
    """Settle some batches on the way to `until` settled sites. Returns any shortage."""
    counts = world.counts[0]
    for _ in range(batches):
        if counts.settled == until:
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


@kernel
def remutate(world: World, tiles: int) -> int:
    """Let the settled sites of an episode's next few tiles mutate. Returns any shortage.

    One random byte rules out most sites. The rest mutate with a chance that is as much higher.
    """
    lattice, counts, batch, rules = world.lattice, world.counts[0], world.batch[0], world.rules
    least_fitness = min(1.0, rules.fitness_per_person)  # one person, or the lowest cap
    highest_byte = int(min(255.0, 256 * rules.alpha / least_fitness))
    share = (highest_byte + 1) / 256
    for tile in range(counts.remutated, min(counts.remutated + tiles, lattice.pool[0].used)):
        if counts.lineages + AREA > len(world.lineages):
            return SHORT_OF_LINEAGES
        counts.remutated += 1
        fill(world.random, batch.flags, AREA)
        sites = uint64(0)
        for base in range(uint64(0), uint64(AREA), uint64(MASK_WIDTH)):
            mask = mask_at_most(batch.flags, base, np.uint8(highest_byte))
            sites = append_places(batch.listed, sites, base, mask)
        fill(world.random, batch.words, sites)
        for k in range(sites):
            cell = uint64(tile * AREA) + batch.listed[k]
            lineage = uint64(lattice.cells[cell])
            fitness = world.lineages[lineage].fitness
            if _mutates(world, share * fitness, batch.words[k]) and lineage >= FIRST_LINEAGE:
                people = np.int64(lattice.people[cell])
                child = _found_lineage(world, lineage, people, counts.settled)
                world.lineages[lineage].speakers -= people
                world.lineages[child].speakers += people
                lattice.cells[cell] = child
    if counts.remutated == lattice.pool[0].used:
        counts.remutated, counts.episodes = 0, counts.episodes + 1
    return ROOMY
