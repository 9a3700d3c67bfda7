"""A forecast of a Viviane run's time and memory.

The formulas are empirical. Their forms follow rough arguments, which the comments give, and their
constants were fitted to measured runs. `make bench` checks them.
"""

import math

from langcomp.model_api.definition import Cost, Parameters
from langcomp.models.maps import map_cost


def cells_in_use(p: Parameters, height: int, width: int) -> int:
    """Estimate the most cells that are in memory at one time: a band along the growing edge.

    Under proportional selection the band is deeper, since poor sites stay empty for long, and each
    keeps its tile in memory.
    """
    depth = 200 if p.selection == "tournament" else 200 + 4 * min(p.m, 4000)
    return min(height * width, 2 * (height + width) * depth)


def _poor_sites_pile_up(p: Parameters) -> bool:
    return p.selection == "proportional" and p.capacity == "inverse"


def _lineages_per_site(p: Parameters) -> tuple[float, float]:
    """Estimate how many lineages are born for each site, and how many of them keep speakers."""
    log_m, uniform = math.log(p.m + 1), p.capacity == "uniform"
    typical_c = (p.m + 1) / 2 if uniform else max(1, p.m / log_m - 0.5)
    # Mutations come from lineages at their caps, and from newborn ones. If alpha / f is well above
    # 1 for a newborn lineage, it mutates before it can grow, and nearly every site founds one.
    newborn_rate = p.alpha * p.fitness_unit / typical_c
    if p.mutation == "before_gain":
        newborn_rate *= 2
    capped = (2 + 2 * newborn_rate) * p.alpha / p.M_max if p.M_max else 0
    at_settling = min(1, capped + newborn_rate**5 / (newborn_rate**5 + 3.5**5))
    hazard = at_settling * p.remutations  # of remutating, for a site that sees every episode
    if not hazard:
        return at_settling, at_settling
    # This share of the sites remutates at least once. Such a site is then a lineage of its own,
    # whose fitness is so low that it may remutate in each later episode.
    remutated = 1 + math.expm1(-hazard) / hazard
    mean_inverse_c = log_m / p.m if uniform else 1.26 / log_m
    again = min(1, p.alpha * p.fitness_unit * mean_inverse_c)
    repeats = again * max(0, p.remutations / 2 - remutated / at_settling)
    return at_settling + remutated + repeats, min(1, at_settling + remutated)


def _nanoseconds(p: Parameters, sites: int, born: float) -> tuple[float, float]:
    """Estimate the time for settling one site, and for visiting it in all remutations.

    `born` is the number of lineages that are born for each site.
    """
    at_settling = min(1, born)
    settling = 22 + 100 * at_settling
    if p.selection == "proportional":
        settling += 4
    if p.capacity == "inverse":
        settling += 9 * p.m / 2**16
    if _poor_sites_pile_up(p):  # which makes the batches shorter
        settling += 0.14 * math.log2(p.m) ** 2
    if not p.M_max:  # no lineage reaches a cap, so every site needs a random number
        settling += 10
    if p.remutations:  # the whole lattice is kept
        settling += 4
    episode = 0.2 + 3 * min(1, p.alpha * max(1, p.fitness_unit)) + 25_000 / sites
    return settling, episode * p.remutations + 250 * (born - at_settling)


def share_done(p: Parameters, sites: int, settled: int, episodes: int) -> float:
    """Estimate the share of a run's time that is over. Later episodes have more sites to visit."""
    settling, remutating = _nanoseconds(p, sites, _lineages_per_site(p)[0])
    remutated = episodes * (episodes + 1) / (p.remutations * (p.remutations + 1) or 1)
    return (settling * settled / sites + remutating * remutated) / (settling + remutating)


def cost(p: Parameters) -> Cost:
    sites, cells = p.L**2, cells_in_use(p, p.L, p.L)
    born, living = (sites * share for share in _lineages_per_site(p))
    languages = min(living, 2**p.bits) if p.bits and p.identity == "bitstring" else living
    # From here on, sizes are in bytes and times in nanoseconds.
    stored, measuring = 0.0, 60 * born + 150 * living + 7 * p.noise_steps * languages
    if p.record_genealogy:
        stored += 56 * born
    if p.record_languages:
        stored += 56 * languages
        if p.bits:  # all pairs of languages are compared, or those of a sample
            measuring += min(languages, 10_000) ** 2
    if p.record_growth:
        measuring += 600 * living
    nanoseconds = sites * sum(_nanoseconds(p, sites, born / sites)) + measuring + 8 * stored
    lattice = 6 * sites if p.remutations else 4 * cells
    edge = 1000 * p.L + (2 * cells if _poor_sites_pile_up(p) else 0)
    memory = lattice + sites / 1024 + edge + 80 * born + 45 * living + 3 * stored
    if p.record_languages:  # each lineage's territory
        memory += 48 * born
    drawn = map_cost(p.map_size, p.L, p.frames)
    seconds = 6e-4 + 3e-6 * p.noise_steps + nanoseconds * 1e-9 + drawn.seconds
    each_sibling = 3e-4 + 3e-6 * p.noise_steps + (measuring + 8 * stored) * 1e-9 + drawn.seconds
    return Cost(seconds, memory + drawn.memory, stored + drawn.stored, measuring=each_sibling)
