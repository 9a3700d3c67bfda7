"""Languages that grow, split and die. This model is langcomp's own, not the paper's.

The world starts with some unrelated languages, the founders. In each step:

1. Each language's size n is multiplied by exp(sigma z), where z is standard normal.
2. Each language splits with probability split * n / (n + split_size). A uniformly random share of
   its speakers then leaves as a new language.
3. Languages with fewer than one speaker die.

Sizes are real numbers until the end, when they are rounded. A family is the living descendants of
one founder.
"""

from typing import Any

import numpy as np

from langcomp import Key, Result, model

MOST_SPEAKERS = 10**12  # of one language


# Keys with records=True only choose what is stored, and leave the random numbers alone.
@model(
    founders=Key(int, "unrelated languages at the start", 660, low=1, high=4_000_000),
    start_size=Key(float, "speakers of each founder", 100, low=1, high=MOST_SPEAKERS),
    sigma=Key(float, "scatter of the logarithm of a step's growth", 0.75, low=0, high=50),
    split=Key(
        float, "probability that a very large language splits in a step", 0.24, low=0, high=1
    ),
    split_size=Key(float, "the size at which that probability is halved", 16_000, low=0),
    steps=Key(int, "steps since the founders", 50, low=0, high=1_000_000),
    most_languages=Key(
        int, "none splits while this many are alive", 50_000, low=1, high=4_000_000, minor=True
    ),
    record_languages=Key(bool, "store each language's size", False, records=True),
    record_genealogy=Key(bool, "store each lineage and its parent", False, records=True),
)
def branching(p: Any, rng: np.random.Generator) -> Result:
    # These arrays have an entry for each living language.
    size = np.full(p.founders, p.start_size)
    family = np.arange(p.founders)
    genealogy = Genealogy(p.founders) if p.record_genealogy else None

    for step in range(1, p.steps + 1):
        size *= np.exp(p.sigma * rng.standard_normal(len(size)))
        np.minimum(size, MOST_SPEAKERS, out=size)

        if len(size) < p.most_languages:
            probability = p.split * size / (size + p.split_size)
            splitting = np.flatnonzero(rng.random(len(size)) < probability)
            leaving = size[splitting] * rng.random(len(splitting))
            size[splitting] -= leaving
            size = np.concatenate([size, leaving])
            family = np.concatenate([family, family[splitting]])
            if genealogy:
                genealogy.split(splitting, step)

        alive = size >= 1
        size, family = size[alive], family[alive]
        if genealogy:
            genealogy.keep(alive)
        if not len(size):
            break

    speakers = np.rint(size).astype(np.int64)
    tables = {}
    if p.record_languages:
        numbers = np.arange(len(speakers))
        tables["languages"] = {"language": numbers, "speakers": speakers, "family": family}
    if genealogy:
        tables["genealogy"] = genealogy.table(speakers)
    return Result.from_sizes(speakers, families=np.bincount(family), **tables)


class Genealogy:
    """The true tree. A lineage is a language between two splits: a split ends one and starts two.

    Lineages are numbered in order of birth, so the founders come first.
    """

    def __init__(self, founders: int) -> None:
        self.count = founders
        self.living = np.arange(founders)  # the lineage of each living language
        self.family = self.living.copy()  # and its founder
        # The parents, steps of birth and families of the lineages, as one entry for each step.
        self.births = [(np.full(founders, -1), np.full(founders, 0), self.family)]

    def split(self, splitting: np.ndarray, step: int) -> None:
        """Give each of these languages two new lineages: one that stays, and one that leaves."""
        parents, families = np.tile(self.living[splitting], 2), np.tile(self.family[splitting], 2)
        self.births.append((parents, np.full(len(parents), step), families))
        staying, leaving = np.split(self.count + np.arange(len(parents)), 2)
        self.count += len(parents)
        self.living[splitting] = staying
        self.living = np.concatenate([self.living, leaving])
        self.family = np.concatenate([self.family, self.family[splitting]])

    def keep(self, alive: np.ndarray) -> None:
        self.living, self.family = self.living[alive], self.family[alive]

    def table(self, speakers: np.ndarray) -> dict[str, np.ndarray]:
        """A row for each lineage. One that has split or died has no speakers and no language."""
        parent, born, family = map(np.concatenate, zip(*self.births, strict=True))
        rows = {"lineage": np.arange(self.count), "parent": parent, "born": born}
        rows |= {"speakers": np.full(self.count, 0), "family": family}
        rows |= {"language": np.full(self.count, -1)}
        rows["speakers"][self.living] = speakers
        rows["language"][self.living] = np.arange(len(speakers))
        return rows
