"""The Viviane model in plain loops: people colonise an empty continent, one site at a time.

The numbered rules in `colonise` are those of docs/models.md. A lineage is what one mutation
creates. To give a rule a new parameter, add a Key to KEYS and use it as `p.name`.
"""

from typing import Any

import numba
import numpy as np

import langcomp
from langcomp.models.viviane.parameters import KEYS, check

EMPTY, EDGE = -2, -1  # a site holds one of these marks, or else the number of its lineage
SIDES = ((1, 0), (-1, 0), (0, 1), (0, -1))


@langcomp.model(**KEYS)
def viviane(p: Any, rng: np.random.Generator) -> tuple:
    lattice = np.full((p.L, p.L), EMPTY, np.int32)
    first = p.L // 2 if p.origin == "centre" else 0
    grid = spread_evenly(p.map_size, p.L)
    film = frame_times(p), grid, np.empty((p.frames, len(grid), len(grid)), np.int32)
    # Numba compares texts slowly and cannot compute with None, so it gets flags and a 0 instead.
    flags = p.capacity == "uniform", p.selection == "tournament", p.neighbour_weight == "size"
    p = p._replace(M_max=p.M_max or 0)
    parent, born, speakers = colonise(p, rng, lattice, first, film, *flags)

    # Of the lattice, only some whole rows and columns, and a coarse grid, are measured.
    lines = spread_evenly(32, p.L)
    transects = np.concatenate([lattice[lines], lattice.T[lines]])
    return parent, born, speakers, transects, lattice[np.ix_(grid, grid)], film[2]


@numba.njit(cache=True)
def colonise(
    p: Any,
    rng: np.random.Generator,
    lattice: np.ndarray,
    first: int,
    film: tuple,
    uniform: bool,
    tournament: bool,
    by_size: bool,
) -> tuple[list[int], list[int], list[int]]:
    """Fill the lattice. Returns each lineage's parent, time of birth and speakers."""

    def draw_capacity() -> int:
        u = rng.random()
        return 1 + int(u * p.m) if uniform else int((p.m + 1) ** u)

    def draw_cap() -> float:
        return 1.0 + int(rng.random() * p.M_max) if p.M_max else np.inf

    # The edge lists the empty sites that touch a settled one, each with its capacity c.
    c = draw_capacity()
    edge = [(first, first, c)]
    people = np.empty(lattice.shape, np.uint16)  # on each settled site

    # These lists have an entry for each lineage, and begin with that of the first site.
    # Time is counted in settled sites.
    parent, born, speakers = [-1], [1], [0]
    fitness, cap = [c / p.fitness_unit], [draw_cap()]

    def found_lineage(mother: int, c: int, time: int) -> int:
        parent.append(mother)
        born.append(time)
        speakers.append(0)
        fitness.append(c / p.fitness_unit)
        cap.append(draw_cap())
        return len(parent) - 1

    times, grid, frames = film
    episodes = frame = 0
    for settled in range(1, p.L**2 + 1):
        # Rule 1: choose a site on the edge.
        place = int(rng.random() * len(edge))
        if tournament:  # the richer of two
            rival = int(rng.random() * len(edge))
            if edge[rival][2] > edge[place][2]:
                place = rival
        else:  # in proportion to c; this is slow if most sites are far poorer than m
            while rng.random() * p.m >= edge[place][2]:
                place = int(rng.random() * len(edge))
        x, y, c = edge[place]
        edge[place] = edge[-1]
        edge.pop()

        # Rule 2: choose a settled neighbour in proportion to the weight of its lineage k.
        # Each in turn replaces the choice so far, with its share of the weight so far.
        k, total = 0, 0.0
        for dx, dy in SIDES:
            if 0 <= x + dx < p.L and 0 <= y + dy < p.L:
                neighbour = lattice[x + dx, y + dy]
                if neighbour >= 0:
                    weight = speakers[neighbour] if by_size else fitness[neighbour]
                    total += weight
                    if rng.random() < weight / total:
                        k = neighbour
                elif neighbour == EMPTY:  # it now touches a settled site
                    lattice[x + dx, y + dy] = EDGE
                    edge.append((x + dx, y + dy, draw_capacity()))

        if settled > 1:  # the first site simply belongs to lineage 0
            # Rule 3: the lineage grows fitter, up to its cap.
            fitness[k] = min(cap[k], fitness[k] + c / p.fitness_unit)
            # Rule 4: the site may mutate, and so found a new lineage.
            if rng.random() < p.alpha / fitness[k]:
                k = found_lineage(k, c, settled)

        # Rule 5: the site's people speak its final lineage.
        lattice[x, y], people[x, y] = k, c
        speakers[k] += c

        # Remutation: at evenly spaced times, every settled site may mutate.
        while episodes < p.remutations and settled >= (episodes + 1) * p.L**2 / (p.remutations + 1):
            episodes += 1
            for x in range(p.L):
                for y in range(p.L):
                    k = lattice[x, y]
                    if k >= 0 and rng.random() < p.alpha / fitness[k]:
                        c = people[x, y]
                        lattice[x, y] = found_lineage(k, c, settled)
                        speakers[k] -= c
                        speakers[lattice[x, y]] += c

        while frame < p.frames and settled == times[frame]:
            for row in range(len(grid)):
                for column in range(len(grid)):
                    frames[frame, row, column] = lattice[grid[column], grid[row]]
            frame += 1
    return parent, born, speakers


@viviane.measure
def measure(p: Any, world: Any, rng: np.random.Generator) -> langcomp.Result:
    """Group the lineages into languages and families, and make the tables."""
    parent, born, speakers, transects, grid, frames = map(np.asarray, world)
    string, family = strings_and_families(p, parent, rng)
    lineage = np.arange(len(parent))
    identity = string if p.identity == "bitstring" else lineage

    # Living lineages of equal identity are one language, in the family of the oldest of them.
    living = lineage[speakers > 0]
    language = np.full(len(parent), -1)
    _, firsts, language[living] = np.unique(
        identity[living], return_index=True, return_inverse=True
    )
    oldest = living[firsts]
    sizes = np.zeros(len(oldest), int)
    np.add.at(sizes, language[living], speakers[living])

    tables: dict[str, Any] = {}
    if p.bits:
        tables["family_sizes_in_lineages"] = langcomp.size_histogram(np.bincount(family[living]))
        counts = np.bincount(np.bitwise_count(string[oldest]))
        tables["bit_counts"] = {"set_bits": range(len(counts)), "count": counts}
        tables["hamming"] = hamming_by_distance(string[transects], p.L)
    if p.noise_steps:
        noisy = sizes.astype(float)
        for _ in range(p.noise_steps):
            noisy *= rng.uniform(1 - p.noise, 1 + p.noise, len(noisy))
        if noisy.max() >= 2**63:
            raise OverflowError("noise took a language past 2^63 speakers; lower noise_steps")
        tables["noisy_language_sizes"] = langcomp.size_histogram(np.rint(noisy))
    if p.record_languages:
        tables["languages"] = {
            "language": range(len(sizes)),
            "speakers": sizes,
            "string": string[oldest],
            "family": family[oldest],
        }
    if p.record_genealogy:
        tree = {"lineage": lineage, "parent": parent, "born": born, "speakers": speakers}
        tables["genealogy"] = tree | {"string": string, "family": family, "language": language}
    if p.record_growth:
        # A lineage without speakers lost the last of them at the birth of its last child.
        died = np.where(speakers > 0, np.inf, 0)
        np.maximum.at(died, parent[1:], born[1:])
        areas = np.unique(np.rint(np.geomspace(1, p.L**2, 60)).astype(int))
        alive = [len(np.unique(identity[(born <= area) & (area < died)])) for area in areas]
        tables["growth"] = {"settled": areas, "languages": alive}
    if p.map_size:
        lines = spread_evenly(p.map_size, p.L)
        (x, y), spoken = np.meshgrid(lines, lines), language[grid.T.ravel()]
        places = {"x": x.ravel(), "y": y.ravel()}
        tables["map"] = places | {"language": spoken, "family": family[oldest][spoken]}
    if p.frames:
        # A language's number is its first place in this list, so the living keep those of the map.
        listed = np.append(oldest, lineage)
        _, firsts, alike = np.unique(identity[listed], return_index=True, return_inverse=True)
        held = frames.ravel()
        spoken = firsts[alike[len(oldest) + held.clip(0)]]
        frame, row, column = np.indices(frames.shape).reshape(3, -1)
        tables["frames"] = {
            "frame": frame,
            "settled": frame_times(p)[frame],
            "x": lines[column],
            "y": lines[row],
            "language": np.where(held < 0, EMPTY, spoken),
            "family": np.where(held < 0, EMPTY, family[listed[spoken]]),
        }
    members = np.bincount(family[oldest]) if p.bits else None
    return langcomp.Result.from_sizes(sizes, members, lineages=len(living), **tables)


def strings_and_families(
    p: Any, parent: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Give each lineage a bit string and a family. Neither has any effect on the colonisation."""
    if not p.bits:
        return np.zeros(len(parent), np.uint64), np.full(len(parent), -1)
    string, family = [0], [0]
    founder_string = [0]  # one entry for each family
    for mother in parent[1:]:
        # A child flips one bit. At i bits from its family's founder, it founds a new family.
        string.append(string[mother] ^ (1 << int(rng.random() * p.bits)))
        if (string[-1] ^ founder_string[family[mother]]).bit_count() >= p.i:
            family.append(len(founder_string))
            founder_string.append(string[-1])
        else:
            family.append(family[mother])
    return np.array(string, np.uint64), np.array(family)


def hamming_by_distance(strings: np.ndarray, L: int) -> dict[str, Any]:
    """The mean number of differing bits between sites that lie some distance apart on a line."""
    near = {step * 10**power for power in range(6) for step in (1, 2, 5)}
    far = {k * L // 20 for k in range(20)}
    distances = np.array([d for d in sorted(near | far) if 0 < d < L], int)
    means = [np.bitwise_count(strings[:, d:] ^ strings[:, :-d]).mean() for d in distances]
    return {"distance": distances, "mean": means, "pairs": len(strings) * (L - distances)}


def spread_evenly(count: int, L: int) -> np.ndarray:
    """The middles of `count` equal parts of a side, or all of its sites if there are fewer."""
    count = min(count, L)
    return (2 * np.arange(count) + 1) * L // max(1, 2 * count)


def frame_times(p: Any) -> np.ndarray:
    """The sites that are settled in each frame, from the first site to all of them."""
    return p.L**2 - np.arange(p.frames)[::-1] * (p.L**2 - 1) // max(1, p.frames - 1)


@viviane.cost
def cost(p: Any) -> langcomp.Cost:
    """A rough forecast, so that no more runs start at once than the memory can hold."""
    maps = 48 * (1 + p.frames) * min(p.map_size, p.L) ** 2
    return langcomp.Cost(seconds=4e-7 * p.L**2, memory=1e8 + 7 * p.L**2 + 3 * maps, stored=maps)


viviane.check(check)
