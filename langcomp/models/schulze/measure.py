"""Turn a population's languages into result tables, during a run and at its end."""

import bisect
from typing import Any, NamedTuple

import numpy as np

from langcomp.model_api.definition import Parameters, State
from langcomp.model_api.result import Result
from langcomp.model_api.tables import bit_histogram, size_histogram, table, with_noise
from langcomp.models.maps import HOLE, frame_times, frames_table, map_table, spread_evenly
from langcomp.models.schulze.census import Census, living_languages
from langcomp.models.schulze.features import nonzero_features, word_type
from langcomp.models.schulze.society import Society
from langcomp.models.schulze.state import World

Tables = dict[str, np.ndarray]


class Outcome(NamedTuple):
    """A finished simulation, with the measurements that all its siblings share."""

    scalars: dict[str, Any]
    tables: Tables
    census: Census


class Recorder:
    """The snapshots and maps that a run's keys ask for."""

    def __init__(self, p: Parameters, society: Society, has_rule: bool) -> None:
        self._p, self._has_rule = p, has_rule
        self._snapshot_times = set(p.snapshots)
        self._snapshots: dict[str, list[np.ndarray]] = {}  # each table, in pieces
        self._lines = spread_evenly(p.map_size or 0, p.L or 0)
        shown = society.residents(self._lines)
        self._is_inhabited = shown != HOLE
        self._shown = shown[self._is_inhabited]
        self._frame_times = frame_times(p.frames or 0, 0, p.iterations)
        self._times = sorted({*p.snapshots, *self._frame_times.tolist(), p.iterations})
        # The languages of the people shown, and those of their founders.
        shape = 1 if p.i is None else 2, len(self._frame_times), len(self._shown)
        self._frames: np.ndarray = np.zeros(shape, word_type(p))

    def next_time(self, after: int) -> int:
        """Return the next iteration at which something is to be recorded, or else the last."""
        return self._times[bisect.bisect_right(self._times, after)]

    def end_early(self, iteration: int) -> None:
        """Let the film end with this iteration, which is still to be recorded."""
        earlier = self._frame_times[self._frame_times < iteration]
        self._frame_times = np.append(earlier, iteration)[: len(self._frame_times)]
        self._frames = self._frames[:, : len(self._frame_times)]

    def record(self, world: World, iteration: int) -> None:
        first, stop = np.searchsorted(self._frame_times, [iteration, iteration + 1])
        if first < stop:
            for layer, words in zip(self._frames, (world.words, world.founders), strict=False):
                layer[first:stop] = words[self._shown]
        if iteration in self._snapshot_times:
            for name, rows in _distributions(self._p, world).items():
                columns = {column: rows[column] for column in rows.dtype.names or ()}
                rows = table(iteration=np.full(len(rows), iteration), **columns)
                self._snapshots.setdefault(f"snapshot_{name}", []).append(rows)

    def _snapshot_tables(self) -> Tables:
        return {name: np.concatenate(pieces) for name, pieces in self._snapshots.items()}

    def state(self) -> State:
        return {"frames": self._frames, **self._snapshot_tables()}

    def restore(self, saved: State) -> None:
        self._frames = saved["frames"]
        self._snapshots = {
            name: [rows] for name, rows in saved.items() if name.startswith("snapshot")
        }

    def outcome(self, world: World, over_time: dict[str, Any], series: Tables) -> Outcome:
        p, people, total = self._p, len(world.words), world.census.total[0]
        tables = _distributions(p, world) | self._snapshot_tables() | self._maps(world)
        if series:
            tables["time_series"] = table(**series)
        scalars = {
            "population": people,
            "languages": int(total["alive"]),
            "families": None if p.i is None else int(tables["family_sizes"]["count"].sum()),
            "largest_fraction": int(total["largest"]) / people if people else None,
        }
        for array in (*tables.values(), world.census.dense, world.census.entries):
            array.flags.writeable = False  # so that siblings share it
        return Outcome(scalars | over_time, tables, world.census)

    def _maps(self, world: World) -> Tables:
        """Those alive at the end are numbered in the order of their words, and then the others."""
        if not self._p.map_size:
            return {}
        spoken = np.vstack([self._frames[0], world.words[self._shown]])
        layers = {"language": self._on_map(_numbered(spoken, _languages(world.census)[0]), HOLE)}
        layers["family"] = np.full_like(layers["language"], HOLE)
        if self._has_rule:  # which knows languages only by their words
            layers["string"] = self._on_map(spoken.astype(np.uint64), 0)
        if self._p.i is not None:
            founders = np.vstack([self._frames[1], world.founders[self._shown]])
            layers["family"] = self._on_map(_numbered(founders, np.unique(founders[-1])), HOLE)
            if self._has_rule:
                layers["founder"] = self._on_map(founders.astype(np.uint64), 0)
        last = {name: layer[-1] for name, layer in layers.items()}
        tables = {"map": map_table(self._lines, self._lines, **last)}
        if self._p.frames:
            film = {name: layer[:-1] for name, layer in layers.items()}
            tables["frames"] = frames_table(
                self._lines, self._lines, "iteration", self._frame_times, **film
            )
        return tables

    def _on_map(self, of_people: np.ndarray, in_holes: int) -> np.ndarray:
        maps = np.full((len(of_people), *self._is_inhabited.shape), in_holes, of_people.dtype)
        maps[:, self._is_inhabited] = of_people
        return maps


def _numbered(words: np.ndarray, first: np.ndarray) -> np.ndarray:
    distinct, places = np.unique(words, return_inverse=True)
    numbers, is_gone = np.searchsorted(first, distinct), ~np.isin(distinct, first)
    numbers[is_gone] = len(first) + np.arange(is_gone.sum())
    return numbers[places.reshape(words.shape)]


def _distributions(p: Parameters, world: World) -> Tables:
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


def _languages(census: Census) -> tuple[np.ndarray, np.ndarray]:
    """The living languages by rising word, and their speakers."""
    words, speakers = living_languages(census)
    order = np.argsort(words)
    return words[order].astype(np.uint64), speakers[order].astype(np.int64)


def measure(p: Parameters, outcome: Outcome, rng: np.random.Generator) -> Result:
    tables = dict(outcome.tables)
    if p.noise_steps or p.record_languages:
        words, sizes = _languages(outcome.census)
    if p.noise_steps:
        noisy = with_noise(sizes, p.noise, p.noise_steps, rng)
        tables["noisy_language_sizes"] = size_histogram(noisy)
    if p.record_languages:
        tables["languages"] = table(language=np.arange(len(words)), speakers=sizes, string=words)
    return Result(outcome.scalars, tables)
