"""The Viviane model in plain loops: people colonise an empty continent, one site at a time.

The numbered rules in `colonise` are those of docs/models.md. A lineage is what one mutation
creates. For another land, change `make_land`. To give a rule a new parameter, add a Key to
KEYS and use it as `p.name`.
"""

from typing import Any

import numba
import numpy as np

import langcomp
from langcomp.models.viviane.parameters import KEYS, check

SEA, EMPTY, EDGE = -3, -2, -1  # a site holds one of these marks, or else its lineage's number
SIDES = ((1, 0), (-1, 0), (0, 1), (0, -1))


def make_land(p: Any, rng: np.random.Generator) -> tuple[np.ndarray, tuple[int, int]]:
    """Return each site's capacity, with 0 for sea, and the first site as (row, column)."""
    capacity = np.empty((p.L, p.L), np.uint16)
    for row in capacity:
        u = rng.random(p.L)
        row[:] = 1 + np.floor(u * p.m) if p.capacity == "uniform" else np.floor((p.m + 1) ** u)
    first = p.L // 2 if p.origin == "centre" else 0
    return capacity, (first, first)


@langcomp.model(**KEYS)
def viviane(p: Any, rng: np.random.Generator) -> tuple:
    capacity, first = make_land(p, rng)
    sites = count_reachable(capacity, first)
    lattice = np.where(capacity, np.int32(EMPTY), np.int32(SEA))
    ys, xs = map_lines(p, lattice.shape)
    frames = np.empty((p.frames, len(ys), len(xs)), np.int32)
    film = frame_times(p, sites), ys, xs, frames
    # Numba compares strings slowly and cannot compute with None, so it gets flags and a 0 instead.
    flags = p.selection == "tournament", p.neighbour_weight == "size", p.mutation == "before_gain"
    p = p._replace(M_max=p.M_max or 0)
    parent, born, speakers = colonise(p, rng, lattice, capacity, first, sites, film, *flags)

    # The measuring needs only some rows and columns, a coarse grid, and sums for each lineage.
    rows = lattice[spread_evenly(32, len(lattice))]
    columns = lattice.T[spread_evenly(32, len(lattice.T))]
    grid = lattice[np.ix_(ys, xs)]
    territories = survey(lattice, len(parent)) if p.record_languages else None
    return parent, born, speakers, sites, rows, columns, grid, frames, territories


@numba.njit(cache=True)
def colonise(
    p: Any,
    rng: np.random.Generator,
    lattice: np.ndarray,
    capacity: np.ndarray,
    first: tuple[int, int],
    sites: int,
    film: tuple,
    tournament: bool,
    by_size: bool,
    before_gain: bool,
) -> tuple[list[int], list[int], list[int]]:
    """Settle the land. Returns each lineage's parent, time of birth and speakers."""
    (height, width), highest = lattice.shape, capacity.max()

    # The edge lists the empty sites that touch a settled one, each with its capacity c.
    edge = [(first[0], first[1], int(capacity[first]))]

    # These lists have an entry for each lineage. Time is counted in settled sites.
    parent, born, speakers = [0] * 0, [0] * 0, [0] * 0  # empty, but Numba can see their types
    fitness, cap = [0.0] * 0, [0.0] * 0

    def found_lineage(mother: int, c: int, time: int) -> int:
        parent.append(mother)
        born.append(time)
        speakers.append(0)
        cap.append(1.0 + int(rng.random() * p.M_max) if p.M_max else np.inf)
        fitness.append(min(cap[-1], c / p.fitness_unit) if before_gain else c / p.fitness_unit)
        return len(parent) - 1

    times, ys, xs, frames = film
    episodes = frame = 0
    for settled in range(1, sites + 1):
        # Rule 1: choose a site on the edge.
        place = int(rng.random() * len(edge))
        if tournament:  # the richer of two
            rival = int(rng.random() * len(edge))
            if edge[rival][2] > edge[place][2]:
                place = rival
        else:  # in proportion to c; this is slow if most sites are far poorer than the richest
            while rng.random() * highest >= edge[place][2]:
                place = int(rng.random() * len(edge))
        y, x, c = edge[place]
        edge[place] = edge[-1]
        edge.pop()

        # Rule 2: choose a settled neighbour in proportion to the weight of its lineage k.
        # Each neighbour replaces the earlier choice with the probability weight / total so far.
        k, total = 0, 0.0
        for dy, dx in SIDES:
            if 0 <= y + dy < height and 0 <= x + dx < width:
                neighbour = lattice[y + dy, x + dx]
                if neighbour >= 0:
                    weight = speakers[neighbour] if by_size else fitness[neighbour]
                    total += weight
                    if rng.random() < weight / total:
                        k = neighbour
                elif neighbour == EMPTY:  # it now touches a settled site
                    lattice[y + dy, x + dx] = EDGE
                    edge.append((y + dy, x + dx, int(capacity[y + dy, x + dx])))

        if settled == 1:  # the first site founds the first lineage
            k = found_lineage(-1, c, settled)
        elif before_gain and rng.random() < p.alpha / fitness[k]:  # rule 4 before rule 3
            k = found_lineage(k, c, settled)
        else:
            # Rule 3: the lineage grows fitter, up to its cap.
            fitness[k] = min(cap[k], fitness[k] + c / p.fitness_unit)
            # Rule 4: the site may mutate, and so found a new lineage.
            if not before_gain and rng.random() < p.alpha / fitness[k]:
                k = found_lineage(k, c, settled)

        # Rule 5: the site's people speak its final lineage.
        lattice[y, x] = k
        speakers[k] += c

        # Remutation: at evenly spaced times, every settled site may mutate.
        while episodes < p.remutations and settled >= (episodes + 1) * sites / (p.remutations + 1):
            episodes += 1
            for y in range(height):
                for x in range(width):
                    k, c = lattice[y, x], int(capacity[y, x])
                    if k >= 0 and rng.random() < p.alpha / fitness[k]:
                        lattice[y, x] = found_lineage(k, c, settled)
                        speakers[k] -= c
                        speakers[lattice[y, x]] += c

        while frame < p.frames and settled == times[frame]:
            for row in range(len(ys)):
                for column in range(len(xs)):
                    frames[frame, row, column] = lattice[ys[row], xs[column]]
            frame += 1
    return parent, born, speakers


@numba.njit(cache=True)
def survey(lattice: np.ndarray, lineages: int) -> np.ndarray:
    """Return each lineage's number of sites, the sum of their columns, and that of their rows."""
    territories = np.zeros((3, lineages), np.int64)
    area, sum_x, sum_y = territories[0], territories[1], territories[2]
    for y in range(lattice.shape[0]):
        for x in range(lattice.shape[1]):
            k = lattice[y, x]
            if k >= 0:
                area[k] += 1
                sum_x[k] += x
                sum_y[k] += y
    return territories


@viviane.measure
def measure(p: Any, world: Any, rng: np.random.Generator) -> langcomp.Result:
    """Group the lineages into languages and families, and make the tables."""
    parent, born, speakers, sites, rows, columns, grid, frames, territories = map(np.asarray, world)
    shape = columns.shape[1], rows.shape[1]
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
        tables["hamming"] = hamming_by_distance(string, rows, columns)
    if p.noise_steps:
        noisy = sizes.astype(float)
        for _ in range(p.noise_steps):
            noisy *= rng.uniform(1 - p.noise, 1 + p.noise, len(noisy))
        if noisy.max() >= 2**63:
            raise OverflowError("noise took a language past 2^63 speakers; lower noise_steps")
        tables["noisy_language_sizes"] = langcomp.size_histogram(np.rint(noisy))
    if p.record_languages:
        # A language lies where its lineage with the most sites does. Of equals, the oldest counts.
        area, sum_x, sum_y = territories
        by_area = living[np.argsort(-area[living], kind="stable")]
        largest = by_area[np.unique(language[by_area], return_index=True)[1]]
        x, y = sum_x[largest] / area[largest], sum_y[largest] / area[largest]
        tables["languages"] = {
            "language": range(len(sizes)),
            "speakers": sizes,
            "string": string[oldest],
            "family": family[oldest],
            "area": np.bincount(language[living], area[living]).astype(int),
            "centre_x": x,
            "centre_y": y,
        }
        if p.bits:
            tables["language_hamming"] = language_hamming(string[oldest], x, y, max(shape), rng)
    if p.record_genealogy:
        tree = {"lineage": lineage, "parent": parent, "born": born, "speakers": speakers}
        tables["genealogy"] = tree | {"string": string, "family": family, "language": language}
    if p.record_growth:
        # Only remutations take speakers away, so a lineage died at the birth of its last child.
        died = np.where(speakers > 0, np.inf, 0)
        np.maximum.at(died, parent[1:], born[1:])
        areas = np.unique(np.rint(np.geomspace(1, sites, 60)).astype(int))
        alive = [len(np.unique(identity[(born <= area) & (area < died)])) for area in areas]
        tables["growth"] = {"settled": areas, "languages": alive}
    ys, xs = map_lines(p, shape)
    if p.map_size:
        x, y = np.meshgrid(xs, ys)
        tables["map"] = {
            "x": x.ravel(),
            "y": y.ravel(),
            "language": on_map(grid, language),
            "family": on_map(grid, family[oldest][language]),
        }
    if p.frames:
        # A language's number is its first position in `listed`. The living languages come first,
        # so they have the same numbers as on the map.
        listed = np.append(oldest, lineage)
        _, firsts, alike = np.unique(identity[listed], return_index=True, return_inverse=True)
        spoken = firsts[alike[len(oldest) :]]
        frame, row, column = np.indices(frames.shape).reshape(3, -1)
        tables["frames"] = {
            "frame": frame,
            "settled": frame_times(p, int(sites))[frame],
            "x": xs[column],
            "y": ys[row],
            "language": on_map(frames, spoken),
            "family": on_map(frames, family[listed[spoken]]),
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


def hamming_by_distance(string: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> dict:
    """The mean number of differing bits between settled sites some distance apart on a line."""
    longest = max(rows.shape[1], columns.shape[1])
    near = {step * 10**power for power in range(6) for step in (1, 2, 5)}
    far = {k * longest // 20 for k in range(20)} - {0}
    distances = np.array(sorted(near | far))
    totals, pairs = np.zeros((2, len(distances)), int)
    for k, distance in enumerate(distances):
        for lines in (rows, columns):
            here, there = lines[:, :-distance], lines[:, distance:]
            settled = (here >= 0) & (there >= 0)
            totals[k] += np.bitwise_count(string[here[settled]] ^ string[there[settled]]).sum()
            pairs[k] += settled.sum()
    found = pairs > 0
    return {
        "distance": distances[found],
        "mean": totals[found] / pairs[found],
        "pairs": pairs[found],
    }


def language_hamming(
    string: np.ndarray, x: np.ndarray, y: np.ndarray, longest: int, rng: np.random.Generator
) -> dict:
    """The mean number of differing bits between languages, by the distance of their centres."""
    if len(string) > 10_000:  # there are too many pairs, so a sample of the languages is taken
        sample = rng.spawn(1)[0].choice(len(string), 10_000, replace=False)
        string, x, y = string[sample], x[sample], y[sample]
    near = {step * 10**power for power in range(6) for step in (1, 2, 5)}
    far = {k * longest // 20 for k in range(29)}  # up to the diagonal
    starts = np.array(sorted({start for start in near if start < longest} | far))
    distances, bits, pairs = np.zeros((3, len(starts)))
    for k in range(1, len(string)):  # each language is paired with all before it
        apart = np.sqrt((x[:k] - x[k]) ** 2 + (y[:k] - y[k]) ** 2)
        bins = np.searchsorted(starts, apart, side="right") - 1
        distances += np.bincount(bins, apart, len(starts))
        bits += np.bincount(bins, np.bitwise_count(string[:k] ^ string[k]), len(starts))
        pairs += np.bincount(bins, minlength=len(starts))
    found = pairs > 0
    return {
        "distance_from": starts[found],
        "distance": distances[found] / pairs[found],
        "mean": bits[found] / pairs[found],
        "pairs": pairs[found].astype(int),
    }


def count_reachable(capacity: np.ndarray, first: tuple[int, int]) -> int:
    if capacity.all():
        return capacity.size
    from scipy import ndimage

    islands, _ = ndimage.label(capacity)
    return int(np.count_nonzero(islands == islands[first]))


def on_map(sites: np.ndarray, of_lineage: np.ndarray) -> np.ndarray:
    """Look up a number for each site's lineage. Sea and empty land keep their marks."""
    sites = np.where(sites == EDGE, EMPTY, sites).ravel()
    return np.where(sites < 0, sites, of_lineage[sites.clip(0)])


def map_lines(p: Any, shape: tuple[int, ...]) -> list[np.ndarray]:
    """The rows and the columns that a map shows, in the land's proportions."""
    counts = [min(p.map_size, max(2, round(p.map_size * side / max(shape)))) for side in shape]
    return list(map(spread_evenly, counts, shape))


def spread_evenly(count: int, L: int) -> np.ndarray:
    """The middles of `count` equal parts of a side, or all of its sites if there are fewer."""
    count = min(count, L)
    return (2 * np.arange(count) + 1) * L // max(1, 2 * count)


def frame_times(p: Any, sites: int) -> np.ndarray:
    """The sites that are settled in each frame, from the first site to all of them."""
    return sites - np.arange(p.frames)[::-1] * (sites - 1) // max(1, p.frames - 1)


@viviane.cost
def cost(p: Any) -> langcomp.Cost:
    """A rough forecast, so that no more runs start at once than the memory can hold."""
    maps = 48 * (1 + p.frames) * min(p.map_size, p.L) ** 2
    return langcomp.Cost(seconds=4e-7 * p.L**2, memory=1e8 + 7 * p.L**2 + 3 * maps, stored=maps)


viviane.check(check)
