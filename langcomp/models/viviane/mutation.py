"""Rules 3 and 4 of docs/models.md, by which lineages gain fitness and mutate, and remutations."""

import math

import numpy as np
from numpy import uint64

from langcomp.models.jit.compile import Record, inline, kernel
from langcomp.models.jit.intrinsics import MASK_WIDTH, mask_at_most
from langcomp.models.jit.lists import append_places
from langcomp.models.jit.random import below, draw, fill, uniform
from langcomp.models.viviane.cells import AREA, FIRST_LINEAGE
from langcomp.models.viviane.state import NO_SHORTAGE, SHORT_OF_LINEAGES, World

_NEVER = 2.0**62


@inline
def found_lineage(world: World, parent: uint64, people: int, born: int) -> uint64:
    """Add a lineage without speakers for a site of so many people, and return its number."""
    number = world.counts[0].lineages
    world.counts[0].lineages += 1
    child, M_max = world.lineages[number], world.rules.M_max
    child.cap = float(uint64(1) + below(draw(world.random), M_max)) if M_max else np.inf
    child.fitness = people * world.rules.fitness_per_person
    if world.rules.mutate_before_gain:
        child.fitness = min(child.cap, child.fitness)
    child.parent, world.births[number] = parent, born
    return uint64(number)


@inline
def _mutates(world: World, fitness: float, word: uint64) -> bool:
    """Test for a mutation. If you change this, read `_has_constant_probability`."""
    return uniform(word) * fitness < world.rules.alpha


@inline
def _has_constant_probability(lineage: Record) -> bool:
    """Tell whether all of a lineage's future sites mutate with the same probability, alpha / f.

    This is the one assumption behind a lineage's `countdown`. If you let the probability depend on
    the site, the time or the speakers, or if you let f fall, return False here.
    """
    return lineage.fitness == lineage.cap


@inline
def _sites_before_mutation(probability: float, word: uint64) -> int:
    """Draw from the geometric distribution, by inverting its distribution function."""
    if probability <= 0:
        return int(_NEVER)
    if probability >= 1:
        return 0
    return int(min(math.log(1 - uniform(word)) / math.log1p(-probability), _NEVER))


@inline
def gain_and_mutate(world: World, lineage: uint64, people: int, settled: int) -> uint64:
    """Apply rules 3 and 4 to a new site, and return the site's final lineage.

    Once a lineage's fitness has reached its cap, rule 3 changes nothing, and every further site
    mutates with the same probability. The number of sites until the next mutation is then
    geometric. It is drawn once and counted down, so most sites need no random number at all.
    """
    record, rules = world.lineages[lineage], world.rules
    if record.countdown > 1:
        record.countdown -= 1
        return lineage
    gained = min(record.cap, record.fitness + people * rules.fitness_per_person)
    if record.countdown == 1:
        mutates = True
    elif rules.mutate_before_gain:
        mutates = _mutates(world, record.fitness, draw(world.random))
        if not mutates:
            record.fitness = gained
    else:
        record.fitness = gained
        mutates = _mutates(world, record.fitness, draw(world.random))
    if _has_constant_probability(record):
        probability = rules.alpha / record.fitness
        record.countdown = 1 + _sites_before_mutation(probability, draw(world.random))
    return found_lineage(world, lineage, people, settled) if mutates else lineage


@kernel
def remutate(world: World, tiles: int) -> int:
    """Go on with an episode of remutation for so many tiles. Returns any shortage.

    Each settled site mutates with the probability alpha / f. That is mostly small, so the test is
    done in two steps (thinning). First, one random byte for each site selects a `share` of them,
    which is at least the highest probability that any lineage can have. Only the selected sites
    are then looked at, and each mutates with the probability alpha / (f * share).
    """
    lattice, counts, batch, rules = world.lattice, world.counts[0], world.batch[0], world.rules
    least_fitness = min(1.0, rules.fitness_per_person)  # the lowest cap, or one person's fitness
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
                child = found_lineage(world, lineage, people, counts.settled)
                world.lineages[lineage].speakers -= people
                world.lineages[child].speakers += people
                lattice.cells[cell] = child
    if counts.remutated == lattice.pool[0].used:
        counts.remutated, counts.episodes = 0, counts.episodes + 1
    return NO_SHORTAGE
