"""The Schulze model as plain loops: speakers who drift, borrow and switch.

The file has the model's keys, then its rules (in `iterate`), then the bookkeeping. Every key can
be read in the rules as `p.name`. Numba compiles the functions under @njit anew after each edit.
"""

import math
from collections import Counter
from collections.abc import Generator, Iterator
from typing import Any, NamedTuple

import numpy as np
from numba import njit

import langcomp
from langcomp.models.schulze.parameters import KEYS, check, feature_bits

Array = np.ndarray
Random = np.random.Generator
SERIES_ROW = [("iteration", int), ("largest_fraction", float), ("leader", "u8"), ("languages", int)]


class World(NamedTuple):
    """All that the rules work on. The first four arrays have an entry for each person."""

    language: Array  # one integer for all features; language 0 has the value 0 in each
    founder: Array  # the language of the founder of the person's family
    degree: Array  # the number of neighbours
    first: Array  # where those begin in `neighbours`
    neighbours: Array  # everyone's, one person after another
    census: Array  # the speakers of each language when the iteration began
    bits: int  # what a feature takes up in a language's integer
    # Numba is slow with text, so the rules get the keys that hold text as true or false.
    at_random: bool
    shift_first: bool
    shift_to_anyone: bool
    squared_complement: bool


# The rules


@njit(cache=True, error_model="numpy")
def iterate(p: Any, rng: Random, world: World) -> None:
    """Make as many visits as there are people, in place: to each in turn, or at random.

    Numba needs each inner function to be defined above those that call it.
    """
    language, founder, census = world.language, world.founder, world.census
    degree, first, neighbours = world.degree, world.first, world.neighbours
    people, bits = len(language), world.bits

    def random_neighbour(person: int) -> int:
        return neighbours[first[person] + below(rng, degree[person])]

    def neighbours_with(person: int, f: int, value: int) -> int:
        count = 0
        for k in range(degree[person]):
            count += feature(language[neighbours[first[person] + k]], f, bits) == value
        return count

    def change(person: int) -> None:
        """Each feature changes with probability p. A share q of the changes are borrowings."""
        for f in range(p.F):
            if rng.random() >= p.p:
                continue
            if rng.random() >= p.q:
                language[person] = with_feature(language[person], f, below(rng, p.Q), bits)
            elif degree[person] > 0:
                value = feature(language[random_neighbour(person)], f, bits)
                if p.agreement == 1 or neighbours_with(person, f, value) >= p.agreement:
                    language[person] = with_feature(language[person], f, value, bits)
        if p.i and distance(language[person], founder[person], p.F, bits) >= p.i:
            founder[person] = language[person]

    def shift(person: int) -> None:
        """With probability r times the shift law, take the language and family of someone else."""
        x = speakers_of(census, language[person]) / people
        law = (1 - x) * (1 - x) if world.squared_complement else 1 - x * x
        if rng.random() < p.r * law and (world.shift_to_anyone or degree[person] > 0):
            teacher = below(rng, people) if world.shift_to_anyone else random_neighbour(person)
            language[person] = language[teacher]
            if p.i:
                founder[person] = founder[teacher]

    for visit in range(people):
        person = below(rng, people) if world.at_random else visit
        if world.shift_first:
            shift(person)
        change(person)
        if not world.shift_first:
            shift(person)


# Who hears whom. For a graph of your own, return its degrees and neighbours from `society`.


def society(p: Any, rng: Random) -> tuple[Array, Array, Array | None]:
    """Return each person's number of neighbours, all of those, and who lives on each site."""
    return lattice(p.L, p.rho, rng) if p.topology == "lattice" else (*network(p.N, rng), None)


def lattice(L: int, rho: float, rng: Random) -> tuple[Array, Array, Array]:
    """People are numbered row by row, and a hole holds -1."""
    inhabited = rng.random((L, L)) < rho
    residents = np.full((L, L), -1, np.int32)
    residents[inhabited] = np.arange(inhabited.sum())
    around = [np.roll(residents, step, axis)[inhabited] for axis in (0, 1) for step in (1, -1)]
    rows = np.stack(around, axis=1)
    return (rows >= 0).sum(axis=1), rows[rows >= 0], residents


def network(N: int, rng: Random) -> tuple[Array, Array]:
    """People are numbered as they join, and their superiors are their only neighbours."""
    superiors = np.full((N, 3), -1, np.int32)
    superiors[:3, :2] = [[1, 2], [0, 2], [0, 1]]  # founders have each other
    tickets = np.zeros(6 * N, np.int32)
    tickets[:9] = [0, 1, 2] * 3
    attach_newcomers(superiors, tickets, 9, rng)
    return (superiors >= 0).sum(axis=1), superiors[superiors >= 0]


@njit(cache=True)
def attach_newcomers(superiors: Array, tickets: Array, issued: int, rng: Random) -> None:
    """Each draws three tickets. A member holds three, and one more for each time chosen."""
    for newcomer in range(3, len(superiors)):
        for k in range(3):
            superiors[newcomer, k] = tickets[below(rng, issued)]
        for k in range(3):
            tickets[issued], tickets[issued + 1] = superiors[newcomer, k], newcomer
            issued += 2


# A run, and what it stores


@langcomp.model(**KEYS)
def schulze(p: Any, rng: Random) -> Generator[langcomp.Pause, None, tuple]:
    degree, neighbours, residents = society(p, rng)
    people, bits = len(degree), feature_bits(p)
    language = np.zeros(people, np.int64)
    if p.start == "fragmented":
        for f in range(p.F):
            language |= rng.integers(p.Q, size=people) << f * bits
    founder = language.copy()
    census = np.zeros((2 ** (2 * min(people, p.Q**p.F)).bit_length(), 2), np.int64)
    world = World(
        *(language, founder, degree, degree.cumsum() - degree, neighbours, census, bits),
        at_random=p.update == "random",
        shift_first=p.order == "shift_first",
        shift_to_anyone=p.shift_to == "anyone",
        squared_complement=p.shift_law == "squared_complement",
    )
    # The rules see 0 for each key that is null, so that Numba compiles them only once.
    numbers = p._make(0 if value is None else value for value in p)
    numbers = numbers._replace(rho=float(numbers.rho), snapshots=())

    transient = p.iterations // 2 if p.transient is None else p.transient
    series, snapshots, frames = [], {}, []
    if p.map_size and residents is not None:
        shown = residents[np.ix_(map_lines(p), map_lines(p))].ravel()
    snapshot_times, frames_at = set(p.snapshots), Counter(frame_times(p))
    total, total_of_squares, crossing_time = 0, 0, None
    for t, (largest, leader, alive) in enumerate(evolve(numbers, rng, world)):
        share = largest / people if people else math.nan
        if t == 0:
            began_above = share > p.crossing_level
        elif crossing_time is None and (share > p.crossing_level) != began_above:
            crossing_time = t
        stops = p.stop_at_crossing and crossing_time is not None
        if p.record_every and (t % p.record_every == 0 or t == p.iterations or stops):
            series.append((t, share, leader, alive))
        if t > transient:
            total, total_of_squares = total + largest, total_of_squares + largest**2
        if t in snapshot_times:
            snapshots[t] = distributions(p, language, founder)
        for _ in range(1 if stops and p.frames else frames_at[t]):  # a film shows the run's end
            frames.append((t, language[shown[shown >= 0]], founder[shown[shown >= 0]]))
        if stops:
            break
        if t % (1 + 10**6 // (people + 100)) == 0:
            yield langcomp.Pause(t / max(p.iterations, 1))  # lets langcomp show the progress

    count = max(0, t - transient)
    scale, spread = count * people, count * total_of_squares - total**2
    results: dict[str, Any] = {
        "largest_fraction_time_mean": total / scale if scale else None,
        "largest_fraction_time_sd": math.sqrt(spread) / scale if scale else None,
        "crossing_time": crossing_time,
        "bit_counts": distributions(p, language, founder)["bit_counts"],
        **snapshot_tables(snapshots),
    }
    if series:
        results["time_series"] = np.array(series, SERIES_ROW)
    if p.map_size:
        last = language[shown[shown >= 0]], founder[shown[shown >= 0]]
        times, views = [frame[0] for frame in frames], [frame[1:] for frame in frames]
        results |= maps(p, shown >= 0, times, [*views, last], living(language)[0])
    return *living(language), family_sizes(language, founder) if p.i else None, results


@schulze.measure
def measure(p: Any, outcome: tuple, rng: Random) -> langcomp.Result:
    """Make the result from what `schulze` returned. Only here are keys with steers=False seen."""
    strings, speakers, families, results = outcome
    if p.noise_steps:
        noisy = speakers.astype(float)
        for _ in range(p.noise_steps):
            noisy *= rng.uniform(1 - p.noise, 1 + p.noise, len(noisy))
        if (noisy >= 2**63).any():
            raise OverflowError("noise took a language past 2^63 speakers")
        results["noisy_language_sizes"] = langcomp.size_histogram(np.rint(noisy))
    if p.record_languages:
        numbers = np.arange(len(strings))
        results["languages"] = {"language": numbers, "speakers": speakers, "string": strings}
    return langcomp.Result.from_sizes(speakers, families, **results)


schulze.check(check)
schulze.results |= {  # so that these columns exist even if they are null in every run
    "largest_fraction_time_mean": float,
    "largest_fraction_time_sd": float,
    "crossing_time": int,
}


def living(language: Array) -> tuple[Array, Array]:
    """Return the languages that are spoken, in rising order, and the speakers of each."""
    return np.unique(language.view(np.uint64), return_counts=True)


def family_sizes(language: Array, founder: Array) -> Array:
    """Return the number of distinct languages in each family."""
    pairs = np.unique(np.stack([founder, language], axis=1), axis=0)
    return np.unique(pairs[:, 0], return_counts=True)[1]


def distributions(p: Any, language: Array, founder: Array) -> dict[str, Any]:
    """Return the histograms of sizes, and of the features in which languages differ from 0."""
    strings, speakers = living(language)
    changed = sum(feature.py_func(strings, f, feature_bits(p)) != 0 for f in range(p.F))
    counts = list(enumerate(np.bincount(changed)))
    tables = {
        "language_sizes": langcomp.size_histogram(speakers),
        "bit_counts": np.array(counts, [("set_bits", int), ("count", int)]),
    }
    if p.i:
        tables["family_sizes"] = langcomp.size_histogram(family_sizes(language, founder))
    return tables


def snapshot_tables(snapshots: dict[int, dict[str, Array]]) -> dict[str, Any]:
    """Join each histogram's snapshots into one table, with a column for the iteration."""
    pieces: dict[str, list[dict[str, Array]]] = {}
    for t, tables in snapshots.items():
        for name, rows in tables.items():
            columns = {label: rows[label] for label in rows.dtype.names or ()}
            pieces.setdefault(name, []).append({"iteration": np.full(len(rows), t)} | columns)
    return {
        f"snapshot_{name}": {
            label: np.concatenate([piece[label] for piece in listed]) for label in listed[0]
        }
        for name, listed in pieces.items()
    }


def frame_times(p: Any) -> list[int]:
    """Return the evenly spaced iterations that a film shows. A lone frame shows the end."""
    frames = p.frames or 0
    return [p.iterations - k * p.iterations // max(1, frames - 1) for k in range(frames)]


def map_lines(p: Any) -> Array:
    """Return the evenly spaced rows and columns that a map shows."""
    side = min(p.map_size, p.L)
    return ((2 * np.arange(side) + 1) * p.L // (2 * side)).astype(np.int32)


def maps(p: Any, inhabited: Array, times: list[int], views: list, alive: Array) -> dict[str, Any]:
    """Return the last map and the frames before it, from the languages and founders in each."""
    languages, founders = np.array(views).view(np.uint64).swapaxes(0, 1)
    spoken, family = np.full((2, len(views), len(inhabited)), -1)
    spoken[:, inhabited] = numbered(languages, alive)
    if p.i:
        family[:, inhabited] = numbered(founders, np.unique(founders[-1]))
    lines = map_lines(p)
    x, y = np.tile(lines, len(lines)), np.repeat(lines, len(lines))
    tables = {"map": {"x": x, "y": y, "language": spoken[-1], "family": family[-1]}}
    if times:
        frame = np.repeat(np.arange(len(times), dtype=np.int32), len(x))
        sites = {"x": np.tile(x, len(times)), "y": np.tile(y, len(times))}
        layers = {"language": spoken[:-1].ravel(), "family": family[:-1].ravel()}
        tables["frames"] = {"frame": frame, "iteration": np.array(times)[frame], **sites, **layers}
    return tables


def numbered(words: Array, first: Array) -> Array:
    """Give numbers to the sorted words in `first`, and then to the others."""
    listed = np.append(first, np.setdiff1d(words, first))
    order = np.argsort(listed)
    return order[np.searchsorted(listed[order], words)]


# Compiled bookkeeping


@njit(cache=True)
def evolve(p: Any, rng: Random, world: World) -> Iterator[tuple]:
    """Take a census at the start and after each iteration, and yield what it found."""
    for t in range(p.iterations + 1):
        if t > 0:
            iterate(p, rng, world)
        yield take_census(world.census, world.language)


@njit(cache=True)
def take_census(census: Array, language: Array) -> tuple[int, np.uint64, int]:
    """Count speakers. Return the largest count, its language, and the number of languages."""
    census.fill(0)
    largest, leader, alive = 0, np.uint64(0), 0
    for spoken in language:
        row = row_of(census, spoken)
        speakers = census[row, 1] + 1
        census[row, 0], census[row, 1] = spoken, speakers
        alive += speakers == 1
        if speakers > largest or (speakers == largest and np.uint64(spoken) < leader):
            largest, leader = speakers, np.uint64(spoken)
    return largest, leader, alive


@njit(cache=True)
def speakers_of(census: Array, language: int) -> int:
    return census[row_of(census, language), 1]


@njit(cache=True)
def row_of(census: Array, language: int) -> int:
    """The census is a hash table, whose rows hold a language and its speakers, or are empty."""
    last = len(census) - 1  # the number of rows is a power of two
    row = ((language ^ language >> 32) * 0x1E3779B97F4A7C15 >> 32) & last
    while census[row, 0] != language and census[row, 1] > 0:
        row = (row + 1) & last
    return row


@njit(cache=True)
def feature(language: int, f: int, bits: int) -> int:
    """Return the value of feature f. Each feature takes `bits` bits of a language."""
    return (language >> f * bits) & ((1 << bits) - 1)


@njit(cache=True)
def with_feature(language: int, f: int, value: int, bits: int) -> int:
    """Return the language that has this value in feature f, and is otherwise the same."""
    return language ^ ((feature(language, f, bits) ^ value) << f * bits)


@njit(cache=True)
def distance(one: int, other: int, F: int, bits: int) -> int:
    """Return the number of features in which two languages differ."""
    count = 0
    for f in range(F):
        count += feature(one, f, bits) != feature(other, f, bits)
    return count


@njit(cache=True)
def below(rng: Random, count: int) -> int:
    """Return a random whole number from 0 to count - 1."""
    return int(rng.random() * count)
