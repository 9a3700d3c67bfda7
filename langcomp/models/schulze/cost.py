"""Forecast a Schulze run's time and memory.

Times are in nanoseconds and sizes in bytes. The numbers are fitted to runs on one machine, and
`make bench BENCH=estimates` checks them.
"""

import math
from typing import NamedTuple

from langcomp.model_api.definition import Cost, Parameters
from langcomp.models.maps import map_cost
from langcomp.models.schulze import choice
from langcomp.models.schulze.history import stored_rows
from langcomp.models.schulze.parameters import feature_bits

_UNCACHED = 4e6  # with this many people or languages, a read at random goes to main memory


class _Size(NamedTuple):
    people: float
    scattered: float  # the share of them outside a dominant language
    languages: float
    word: int  # the bytes of one language
    scans: bool
    hashed: bool


def cost(p: Parameters, has_rule: bool = False) -> Cost:
    size = _size_of(p, has_rule)
    iteration = 500 + size.people * _visit(p, size) + _census(size)
    if has_rule:  # which is taken to draw one number for each person
        iteration += 6000 + 5 * size.people
    histograms = 2e5 + 60 * size.languages + (p.i is not None) * size.people * 8 * size.word
    each_sibling = (7 * size.languages + 2500) * p.noise_steps
    if p.noise_steps or p.record_languages:
        each_sibling += 150 * size.languages
    nanoseconds = _setting_up(p, size) + (p.iterations + 1) * iteration
    nanoseconds += (1 + len(p.snapshots)) * histograms + each_sibling

    series = 32 * stored_rows(p.iterations, p.record_every)
    stored = series + 24 * size.languages * p.record_languages
    maps = map_cost(p.map_size, p.L, p.frames)
    return Cost(
        seconds=3e-4 + 1e-9 * nanoseconds + maps.seconds,
        memory=_memory(p, size, has_rule) + 4 * stored + maps.memory,
        stored=stored + maps.stored,
        threads=choice.most_threads(p, size.people),
        measuring=1e-4 + 1e-9 * each_sibling,
        may_stop=has_rule or p.stop_at_crossing,
        growing=4 * series,
    )


def _size_of(p: Parameters, has_rule: bool) -> _Size:
    people = p.N if p.topology == "network" else p.rho * p.L**2
    scattered, scans = _scattered(p), choice.suits_scan(p, has_rule)
    languages = 1 + min(people * scattered * min(1, 0.1 + 2 * p.p * p.F), p.Q**p.F)
    word = 4 if p.F * feature_bits(p) <= 32 else 8
    if scans:
        word = math.ceil(p.F / 8)
    hashed = not choice.suits_dense_census(p, people)
    return _Size(people, scattered, languages, word, scans, hashed)


def _scattered(p: Parameters) -> float:
    """Estimate the share of people outside a dominant language, which grows faster than p."""
    if p.start == "fragmented":
        return 1
    renewed = p.p * (1 - p.q) * p.F * (1 - 1 / p.Q)
    kept = renewed * (1 - p.r if p.order == "change_first" else 1)
    return min(1, kept / max(p.r, 1 / (1 + p.iterations)) * (1 + 10 * kept))


def _visit(p: Parameters, size: _Size) -> float:
    if size.scans:
        return size.word * (0.5 + min(0.4, 5 * p.p) + 0.3 * (p.q > 0))
    families, uncached = p.i is not None, min(1, size.people / _UNCACHED)
    far_reads = uncached * ((p.topology == "network") + 2 * (p.shift_to == "anyone"))
    # Those who speak the dominant language and draw no change are skipped.
    active = min(1, 2 * (size.scattered - math.expm1(-p.p * p.F)))
    visit = 1.5 + active * (1 + size.word + p.F / 4 + 8 * far_reads) * (1 + families / 2)
    if not p.q and choice.suits_table_of_thresholds(p, size.people):
        visit = min(visit, 2.5 + families)
    if choice.needs_adjacency_lists(p):
        visit = max(visit, 4 + 5 * p.F * p.p * p.q) + 20 * uncached
    return visit


def _census(size: _Size) -> float:
    """A dense census is counted among the visits."""
    if not size.hashed:
        return 0
    return size.people * size.scattered * (7 + 25 * min(1, 2 * size.languages / _UNCACHED))


def _setting_up(p: Parameters, size: _Size) -> float:
    if size.scans:
        return 2 * size.people
    return 60 * size.people if p.topology == "network" else 12 * p.L**2 + 15 * size.people


def _memory(p: Parameters, size: _Size, has_rule: bool) -> float:
    """Return the most that is needed at once: to build the society, to run it, or to measure it."""
    people, word, families = size.people, size.word, p.i is not None
    if size.scans:
        building, neighbours = 0.0, 0.0
    elif p.topology == "network":
        building, neighbours = 30 * people, 13 * people
    else:
        building, neighbours = 4 * p.L**2 + 17 * people, 17 * people
    if choice.needs_adjacency_lists(p):
        building += 45 * people
    census = min(3 * size.languages, 2 * people) * (word + 4) if size.hashed else 4 * p.Q**p.F
    running = neighbours + people * word * (1 + families) + census + 30 * people * has_rule
    measuring = people * (word + families * (6 * word + 4)) + census + 40 * size.languages
    return max(building, running, measuring)
