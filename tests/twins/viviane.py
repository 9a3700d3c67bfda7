import math
from collections import Counter
from dataclasses import dataclass

from sampling import doubling_bins, tally
from twins import noisy_bins


@dataclass(eq=False)
class Lineage:
    fitness: float
    cap: float
    born: int
    depth: int = 0
    speakers: int = 0
    string: int = 0
    founder: "Lineage" = None


class World:
    def __init__(self, p, random):
        self.p, self.random = p, random
        self.lineages, self.lineage_at, self.people_at, self.edge = [], {}, {}, []
        first = (p.L // 2, p.L // 2) if p.origin == "centre" else (0, 0)
        self.people_at[first] = self.capacity()
        self.settle(first, self.found(None, first, born=1))
        episodes = [
            math.ceil(k * p.L**2 / (p.remutations + 1)) for k in range(1, p.remutations + 1)
        ]
        for settled in range(1, p.L**2 + 1):
            if settled > 1:
                self.colonise()
            for _ in range(episodes.count(settled)):
                self.remutate()

    def capacity(self):
        if self.p.capacity == "uniform":
            return self.random.randint(1, self.p.m)
        return math.floor((self.p.m + 1) ** self.random.random())

    def neighbours(self, site):
        x, y = site
        around = (x + 1, y), (x - 1, y), (x, y + 1), (x, y - 1)
        return [(x, y) for x, y in around if 0 <= x < self.p.L and 0 <= y < self.p.L]

    def found(self, parent, site, born):
        cap = self.random.randint(1, self.p.M_max) if self.p.M_max else math.inf
        child = Lineage(self.people_at[site] / self.p.fitness_unit, cap, born)
        child.founder = child
        if parent:
            child.depth = parent.depth + 1
        if parent and self.p.bits:
            child.string = parent.string ^ 1 << self.random.randrange(self.p.bits)
            if (child.string ^ parent.founder.string).bit_count() < self.p.i:
                child.founder = parent.founder
        self.lineages.append(child)
        return child

    def settle(self, site, lineage):
        self.lineage_at[site] = lineage
        lineage.speakers += self.people_at[site]
        for neighbour in self.neighbours(site):
            if neighbour not in self.people_at:
                self.people_at[neighbour] = self.capacity()
                self.edge.append(neighbour)

    def choose_site(self):
        while True:
            one, other = (self.random.randrange(len(self.edge)) for _ in range(2))
            people = self.people_at[self.edge[one]]
            if self.p.selection == "tournament":
                return self.edge.pop(one if people >= self.people_at[self.edge[other]] else other)
            if self.random.random() < people / self.p.m:
                return self.edge.pop(one)

    def colonise(self):
        site = self.choose_site()
        near = [self.lineage_at[n] for n in self.neighbours(site) if n in self.lineage_at]
        weights = [k.fitness if self.p.neighbour_weight == "fitness" else k.speakers for k in near]
        (lineage,) = self.random.choices(near, weights)
        gain = self.people_at[site] / self.p.fitness_unit
        lineage.fitness = min(lineage.cap, lineage.fitness + gain)
        if self.random.random() < self.p.alpha / lineage.fitness:
            lineage = self.found(lineage, site, born=len(self.lineage_at) + 1)
        self.settle(site, lineage)

    def remutate(self):
        for site, lineage in list(self.lineage_at.items()):
            if self.random.random() < self.p.alpha / lineage.fitness:
                lineage.speakers -= self.people_at[site]
                self.settle(site, self.found(lineage, site, born=len(self.lineage_at)))

    def mean_hamming(self, distance):
        at = self.lineage_at
        pairs = [(a, b) for a in at for b in ((a[0] + distance, a[1]), (a[0], a[1] + distance))]
        differing = [(at[a].string ^ at[b].string).bit_count() for a, b in pairs if b in at]
        return sum(differing) / len(differing)


def history(L, born, speakers, depth):
    """Statistics that feel the order of settlement, from lists with an entry per lineage."""
    early = [people for time, people in zip(born, speakers, strict=True) if time <= L**2 / 3]
    late = [people for time, people in zip(born, speakers, strict=True) if time > 0.95 * L**2]
    return {
        "early lineages": len(early),
        "their speakers": sum(early),
        "late speakers": sum(late),
        "first speakers": speakers[0],
        "mean depth": sum(depth) / len(depth),
    }


def run(p, random):
    world = World(p, random)
    lineages = world.lineages
    living = [lineage for lineage in lineages if lineage.speakers]
    sizes, oldest = Counter(), {}
    for lineage in living:
        language = lineage.string if p.identity == "bitstring" else lineage
        sizes[language] += lineage.speakers
        oldest.setdefault(language, lineage)
    result = {
        "population": sizes.total(),
        "languages": len(sizes),
        "lineages": len(living),
        "largest_fraction": max(sizes.values()) / sizes.total(),
        "language_sizes": doubling_bins(sizes.values()),
        **history(p.L, *zip(*[(k.born, k.speakers, k.depth) for k in lineages], strict=True)),
    }
    if p.bits:
        families = Counter(lineage.founder for lineage in oldest.values())
        result |= {
            "families": len(families),
            "family_sizes": doubling_bins(families.values()),
            "family_sizes_in_lineages": doubling_bins(Counter(k.founder for k in living).values()),
            "bit_counts": tally(lineage.string.bit_count() for lineage in oldest.values()),
        }
    if p.bits and 5 < p.L <= 32:  # where the kernel's transects cover every row and column
        result |= {f"hamming at {distance}": world.mean_hamming(distance) for distance in (1, 5)}
    if p.noise_steps:
        result["noisy_language_sizes"] = noisy_bins(sizes.values(), p, random)
    return result
