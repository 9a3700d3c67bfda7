"""What a Viviane run will take. The numbers are fitted to runs; `make bench` checks them."""

import math

from langcomp.model_api.definition import Cost, Parameters
from langcomp.models.maps import map_cost


def cells_in_use(p: Parameters, height: int, width: int) -> int:
    """Roughly the most cells in memory at one time. Poor sites hold tiles far behind the front."""
    depth = 200 if p.selection == "tournament" else 200 + 4 * min(p.m, 4000)
    return min(height * width, 2 * (height + width) * depth)


def _poor_sites_pile_up(p: Parameters) -> bool:
    return p.selection == "proportional" and p.capacity == "inverse"


def _lineages_per_site(p: Parameters) -> tuple[float, float]:
    """The lineages that are born for each site, and those of them that keep speakers."""
    log_m, uniform = math.log(p.m + 1), p.capacity == "uniform"
    typical_c = (p.m + 1) / 2 if uniform else max(1, p.m / log_m - 0.5)
    # If a newborn lineage's fitness is far below alpha, it mutates before it can grow.
    frailty = p.alpha * p.fitness_unit / typical_c
    if p.mutation == "before_gain":
        frailty *= 2
    capped = (2 + 2 * frailty) * p.alpha / p.M_max if p.M_max else 0
    first = min(1, capped + frailty**5 / (frailty**5 + 3.5**5))
    exposure = first * p.remutations
    if not exposure:
        return first, first
    # A site that has remutated is a lineage of its own, so frail that it does so again and again.
    alone = 1 + math.expm1(-exposure) / exposure
    mean_inverse_c = log_m / p.m if uniform else 1.26 / log_m
    again = min(1, p.alpha * p.fitness_unit * mean_inverse_c)
    repeats = again * max(0, p.remutations / 2 - alone / first)
    return first + alone + repeats, min(1, first + alone)


def _nanoseconds(p: Parameters, sites: int, born: float) -> tuple[float, float]:
    """The time for settling one site, and that site's part of all episodes of remutation."""
    first = min(1, born)
    settling = 22 + 100 * first
    if p.selection == "proportional":
        settling += 4
    if p.capacity == "inverse":
        settling += 9 * p.m / 2**16
    if _poor_sites_pile_up(p):  # which makes the batches shorter
        settling += 0.14 * math.log2(p.m) ** 2
    if not p.M_max:  # no lineage can draw the wait to its next mutation
        settling += 10
    if p.remutations:  # the whole lattice is kept
        settling += 4
    episode = 0.2 + 3 * min(1, p.alpha * max(1, p.fitness_unit)) + 25_000 / sites
    return settling, episode * p.remutations + 250 * (born - first)


def share_done(p: Parameters, sites: int, settled: int, episodes: int) -> float:
    """The share of a run's time that is over. Later episodes have more sites to visit."""
    settling, remutating = _nanoseconds(p, sites, _lineages_per_site(p)[0])
    remutated = episodes * (episodes + 1) / (p.remutations * (p.remutations + 1) or 1)
    return (settling * settled / sites + remutating * remutated) / (settling + remutating)


def cost(p: Parameters) -> Cost:
    sites, cells = p.L**2, cells_in_use(p, p.L, p.L)
    born, living = (sites * share for share in _lineages_per_site(p))
    languages = min(living, 2**p.bits) if p.bits and p.identity == "bitstring" else living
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
