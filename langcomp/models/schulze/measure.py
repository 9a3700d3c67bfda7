"""From a population's languages to result tables."""

import numpy as np

from langcomp.models.base import Result
from langcomp.models.schulze.census import living_languages
from langcomp.models.schulze.features import nonzero_features
from langcomp.models.schulze.parameters import Parameters
from langcomp.models.schulze.society import Homes
from langcomp.models.schulze.state import World
from langcomp.models.tables import (
    bit_histogram,
    map_table,
    size_histogram,
    spread_evenly,
    table,
    with_noise,
)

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
    """The distinct languages in each family."""
    founders, words = world.founders, world.words[: world.people]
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


def measure(
    p: Parameters,
    world: World,
    homes: Homes | None,
    snapshots: dict[int, Tables],
    rng: np.random.Generator,
) -> Result:
    tables = distributions(p, world)
    for name in list(tables) if snapshots else ():
        rows = np.concatenate([snapshot[name] for snapshot in snapshots.values()])
        lengths = [len(snapshot[name]) for snapshot in snapshots.values()]
        columns = {column: rows[column] for column in rows.dtype.names or ()}
        tables[f"snapshot_{name}"] = table(iteration=np.repeat(p.snapshots, lengths), **columns)
    history = world.history
    tables["time_series"] = table(
        iteration=np.arange(len(history)),
        largest_fraction=history["largest"] / (world.people or np.nan),
        leader=history["leader"],
        languages=history["alive"],
    )
    if p.noise_steps or p.record_languages:
        words, sizes = living_languages(world.census)
        if p.noise_steps:
            noisy = with_noise(sizes, p.noise, p.noise_steps, rng)
            tables["noisy_language_sizes"] = size_histogram(noisy)
        if p.record_languages:
            tables["languages"] = table(
                language=np.arange(len(words)), speakers=sizes, string=words
            )
    if homes and p.map_size:
        tables["map"] = _map(p.L, p.map_size, world, homes)
    scalars = {
        "population": world.people,
        "languages": int(history[-1]["alive"]),
        "families": None if p.i is None else int(tables["family_sizes"]["count"].sum()),
        "largest_fraction": int(history[-1]["largest"]) / world.people if world.people else None,
    }
    return Result(scalars, tables)


def _map(L: int, size: int, world: World, homes: Homes) -> np.ndarray:
    """Languages and families are numbered in the order of their words. Holes are -1."""
    lines = spread_evenly(size, L)
    residents = np.empty((len(lines), len(lines)), np.int64)
    for row, y in enumerate(lines):
        people = np.arange(*homes.row_starts[y : y + 2])
        whole_row = np.full(L, -1)
        whole_row[homes.columns[people]] = people
        residents[row] = whole_row[lines]
    inhabited = residents >= 0
    language, family = np.full((2, *residents.shape), -1)
    shown = residents[inhabited]
    language[inhabited] = np.searchsorted(living_languages(world.census)[0], world.words[shown])
    if len(world.founders):
        family[inhabited] = _ranks(world.founders[shown])
    return map_table(lines, language=language, family=family)
