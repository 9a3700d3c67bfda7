"""Turn a population's languages into result tables."""

from functools import cached_property

import numpy as np

from langcomp.model_api.definition import Parameters
from langcomp.model_api.result import Result
from langcomp.model_api.tables import (
    bit_histogram,
    size_histogram,
    table,
    with_noise,
)
from langcomp.models.maps import map_table, spread_evenly
from langcomp.models.schulze.census import living_languages
from langcomp.models.schulze.features import nonzero_features
from langcomp.models.schulze.history import History
from langcomp.models.schulze.state import World

Tables = dict[str, np.ndarray]


def distributions(p: Parameters, world: World) -> Tables:
    words, sizes = living_languages(world.census)
    tables = {
        "language_sizes": size_histogram(sizes),
        "bit_counts": bit_histogram(nonzero_features(p, words)),
    }
    if p.i is not None:
        tables["family_sizes"] = size_histogram(_family_sizes(world))
    return tables


def _family_sizes(world: World) -> np.ndarray:
    """Return the number of distinct languages in each family."""
    founders, words = world.founders, world.words
    if words.itemsize == 8:
        founders, words = _ranks(founders), _ranks(words)
    pairs = founders.astype(np.uint64)
    pairs <<= 32
    pairs |= words
    pairs.sort()
    distinct = np.ones(len(pairs), bool)
    distinct[1:] = pairs[1:] != pairs[:-1]
    return np.unique(pairs[distinct] >> 32, return_counts=True)[1]


def _ranks(words: np.ndarray) -> np.ndarray:
    return np.unique(words, return_inverse=True)[1].astype(np.uint32)


def add_snapshot(p: Parameters, world: World, iteration: int, snapshots: Tables) -> None:
    for name, rows in distributions(p, world).items():
        columns = {column: rows[column] for column in rows.dtype.names or ()}
        rows = table(iteration=np.full(len(rows), iteration), **columns)
        name = f"snapshot_{name}"
        snapshots[name] = np.concatenate([snapshots[name], rows]) if name in snapshots else rows


class Outcome:
    """A finished simulation, with the measurements that all its siblings share."""

    def __init__(
        self,
        p: Parameters,
        world: World,
        residents: np.ndarray | None,
        history: History,
        snapshots: Tables,
    ) -> None:
        self._census, people, total = world.census, len(world.words), world.census.total[0]
        self.tables = distributions(p, world) | snapshots | history.tables()
        if residents is not None and p.map_size:
            lines = spread_evenly(p.map_size, p.L)
            self.tables["map"] = _map(lines, world, self.languages[0], residents)
        self.scalars = {
            "population": people,
            "languages": int(total["alive"]),
            "families": None if p.i is None else int(self.tables["family_sizes"]["count"].sum()),
            "largest_fraction": int(total["largest"]) / people if people else None,
            **history.scalars(),
        }

    @cached_property
    def languages(self) -> tuple[np.ndarray, np.ndarray]:
        """The living languages by rising word, and their speakers."""
        words, speakers = living_languages(self._census)
        order = np.argsort(words)
        return words[order].astype(np.uint64), speakers[order].astype(np.int64)


def measure(p: Parameters, outcome: Outcome, rng: np.random.Generator) -> Result:
    tables = dict(outcome.tables)
    if p.noise_steps:
        noisy = with_noise(outcome.languages[1], p.noise, p.noise_steps, rng)
        tables["noisy_language_sizes"] = size_histogram(noisy)
    if p.record_languages:
        words, sizes = outcome.languages
        tables["languages"] = table(language=np.arange(len(words)), speakers=sizes, string=words)
    return Result(dict(outcome.scalars), tables)


def _map(lines: np.ndarray, world: World, living: np.ndarray, residents: np.ndarray) -> np.ndarray:
    """Languages and families are numbered in the order of their words. Holes are -1."""
    inhabited = residents >= 0
    language, family = np.full((2, *residents.shape), -1)
    shown = residents[inhabited]
    language[inhabited] = np.searchsorted(living, world.words[shown])
    if len(world.founders):
        family[inhabited] = _ranks(world.founders[shown])
    return map_table(lines, language=language, family=family)
