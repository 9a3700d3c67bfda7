"""From a finished colonisation's lineages to languages, families and result tables."""

from typing import Any, NamedTuple

import numpy as np
from numpy import uint64

from langcomp.messages import note
from langcomp.model_api.definition import Parameters
from langcomp.model_api.names import STATISTICS
from langcomp.model_api.result import Result
from langcomp.model_api.tables import bit_histogram, size_histogram, table, with_noise
from langcomp.models.jit.compile import kernel
from langcomp.models.jit.intrinsics import count_bits
from langcomp.models.maps import SEA, UNSETTLED, frame_times, frames_table, map_lines, map_table
from langcomp.models.viviane import hamming
from langcomp.models.viviane.cells import FIRST_LINEAGE, TAKEN
from langcomp.models.viviane.parameters import KEYS
from langcomp.models.viviane.simulate import Colony
from langcomp.models.viviane.survey import Survey

_NONE = -1
_ENDINGS = ("", *(f"_{statistic}" for statistic in STATISTICS))  # of a result's exported columns


class Genealogy(NamedTuple):
    """One entry per lineage, in order of birth."""

    parent: np.ndarray
    born: np.ndarray
    speakers: np.ndarray
    string: np.ndarray
    family: np.ndarray


def measure(p: Parameters, colony: Colony, rng: np.random.Generator, is_own_land: bool) -> Result:
    if colony.capacities_given:
        _note_unused_law(p)
    tree = _genealogy(p, colony.lineages, colony.births, rng)
    living = tree.speakers > 0
    oldest, language_of = _languages(p, tree, living)
    sizes = np.zeros(len(oldest), np.int64)
    np.add.at(sizes, language_of[living], tree.speakers[living])
    strings, families = tree.string[oldest], tree.family[oldest]

    population, family_count = int(sizes.sum()), None
    tables = {"language_sizes": size_histogram(sizes)}
    if p.bits:
        members = np.bincount(families)
        tables["family_sizes"] = size_histogram(members)
        tables["family_sizes_in_lineages"] = size_histogram(np.bincount(tree.family[living]))
        tables["bit_counts"] = bit_histogram(np.bitwise_count(strings))
        tables["hamming"] = hamming.between_sites(tree.string, colony.survey)
        family_count = int(np.count_nonzero(members))
    if p.noise_steps:
        noisy = with_noise(sizes, p.noise, p.noise_steps, rng)
        tables["noisy_language_sizes"] = size_histogram(noisy)
    if p.record_languages:
        area, x, y = _places(colony.survey.territories[living], language_of[living], len(sizes))
        places = _beside_keys(p, {"area": area, "centre_x": x, "centre_y": y})
        tables["languages"] = table(
            language=np.arange(len(sizes)),
            speakers=sizes,
            string=strings,
            family=families,
            **places,
        )
        if p.bits:
            columns = hamming.between_languages(strings, x, y, _shape_of(colony.survey), rng)
            tables["language_hamming"] = table(**_beside_keys(p, columns))
    if p.record_genealogy:
        numbers = np.arange(len(living))
        tables["genealogy"] = table(lineage=numbers, **tree._asdict(), language=language_of)
    if p.record_growth:
        tables["growth"] = _languages_by_area(p, tree, colony.settled)
    if p.map_size:
        tables["map"] = _map(p, colony.survey, language_of, families)
    if p.frames:
        tables["frames"] = _frames(p, tree, oldest, colony)
    scalars = {
        "population": population,
        "languages": len(sizes),
        "families": family_count,
        "largest_fraction": int(sizes.max()) / population,
        "lineages": int(np.count_nonzero(living)),
    }
    if is_own_land:
        row, column = colony.first_site
        scalars |= _beside_keys(p, {"first_row": row, "first_column": column})
    return Result(scalars, tables)


def _note_unused_law(p: Parameters) -> None:
    by_variant: Any = KEYS["capacity"].default
    if p.m != KEYS["m"].default or p.capacity != by_variant["variant"][p.variant]:
        note("the land gives the capacities, so the model does not use the keys m and capacity.")


def _genealogy(
    p: Parameters, lineages: np.ndarray, births: np.ndarray, rng: np.random.Generator
) -> Genealogy:
    count = len(lineages)
    parent = lineages["parent"].astype(np.int64) - FIRST_LINEAGE
    parent[0] = _NONE
    string, family = np.zeros(count, uint64), np.full(count, _NONE)
    if p.bits:
        flips = rng.integers(0, p.bits, count, np.uint8)
        _inherit(parent, flips, p.i, string, family, np.empty(count, uint64))
    return Genealogy(parent, births, lineages["speakers"], string, family)


@kernel
def _inherit(
    parent: np.ndarray,
    flips: np.ndarray,
    threshold: int,
    string: np.ndarray,
    family: np.ndarray,
    founder_string: np.ndarray,
) -> None:
    """Give each lineage its bit string and its family.

    Neither affects the settling, so they are made afterwards, and runs that differ only in `bits`
    or `i` can share one lattice. Parents come before their children, so one pass is enough.
    """
    family[0], founder_string[0], families = 0, 0, 1
    for child in range(1, len(parent)):
        string[child] = string[parent[child]] ^ (uint64(1) << uint64(flips[child]))
        family[child] = family[parent[child]]
        if count_bits(string[child] ^ founder_string[family[child]]) >= threshold:
            family[child], founder_string[families] = families, string[child]
            families += 1


def _languages(p: Parameters, tree: Genealogy, living: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each language's oldest living lineage, and each lineage's language."""
    members = living.nonzero()[0]
    language_of = np.full(len(living), _NONE)
    if p.identity == "lineage":
        language_of[members] = np.arange(len(members))
        return members, language_of
    strings = tree.string[members]
    if p.bits and p.bits <= 16:
        strings = strings.astype(np.uint16)  # NumPy sorts these by radix, far faster
    _, first, language_of[members] = np.unique(strings, return_index=True, return_inverse=True)
    return members[first], language_of


def _places(
    territories: np.ndarray, language: np.ndarray, languages: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each language's area and centre, from the territory and language of each lineage.

    The centre is that of its lineage with the most sites, and among equals of the oldest.
    """
    area, most = np.zeros((2, languages), np.int64)
    np.add.at(area, language, territories["area"])
    np.maximum.at(most, language, territories["area"])
    largest = np.flatnonzero(territories["area"] == most[language])
    oldest = np.full(languages, len(territories))
    np.minimum.at(oldest, language[largest], largest)
    return area, territories["sum_x"][oldest] / most, territories["sum_y"][oldest] / most


def _beside_keys(p: Parameters, results: dict[str, Any]) -> dict[str, Any]:
    """Add underscores to any name that would clash with a key of the user's land in an export.

    Such a key may be older than the column, so the model must not be refused for it.
    """
    renamed = {}
    for usual, value in results.items():
        name = usual
        while any(f"{name}{ending}" in p._fields for ending in _ENDINGS):
            name += "_"
        if name != usual:
            note(f"the column {usual} would clash with a key of the model, so it is called {name}.")
        renamed[name] = value
    return renamed


def _shape_of(survey: Survey) -> tuple[int, int]:
    return survey.columns.shape[1], survey.rows.shape[1]


def _lines_of(p: Parameters, survey: Survey) -> tuple[np.ndarray, np.ndarray]:
    return map_lines(p.map_size, _shape_of(survey))


def _lineages_on(grid: np.ndarray) -> np.ndarray:
    """Return each site's lineage, with the first lineage standing in where nobody lives."""
    return np.maximum(grid.ravel(), FIRST_LINEAGE) - FIRST_LINEAGE


def _mark_uninhabited(grid: np.ndarray, *layers: np.ndarray) -> None:
    for layer in layers:
        layer[..., grid.ravel() < FIRST_LINEAGE] = UNSETTLED
        layer[..., grid.ravel() == TAKEN] = SEA


def _map(
    p: Parameters, survey: Survey, language_of: np.ndarray, families: np.ndarray
) -> np.ndarray:
    language = language_of[_lineages_on(survey.grid)]
    family = families[language]
    _mark_uninhabited(survey.grid, language, family)
    return map_table(*_lines_of(p, survey), language=language, family=family)


def _frames(p: Parameters, tree: Genealogy, oldest: np.ndarray, colony: Colony) -> np.ndarray:
    """Make a film's frames from the last map, the times of settlement and the genealogy.

    A site is empty in the frames before it was settled. After that it changes only by remutation,
    which gives it a child of its former lineage. So if its lineage was born after a frame's time,
    the site then held an ancestor: the latest one that had been born. The frames are made from the
    last to the first, so that each can go on up the tree from where the later one stopped.
    """
    survey, times = colony.survey, frame_times(p.frames, 1, colony.settled)
    lineage, settled = _lineages_on(survey.grid), survey.settled.ravel()
    lineages = np.empty((p.frames, len(lineage)), lineage.dtype)
    for frame in reversed(range(p.frames)):
        sites = np.flatnonzero(settled <= times[frame])
        while len(sites := sites[tree.born[lineage[sites]] > times[frame]]):
            lineage[sites] = tree.parent[lineage[sites]]
        lineages[frame] = lineage

    # A language's number is its first position in `listed`. The living languages come first, so
    # they have the same numbers as on the map, and those that have died out get higher ones.
    listed = np.append(oldest, np.arange(len(tree.born)))
    identity = tree.string[listed] if p.identity == "bitstring" else listed
    _, first, alike = np.unique(identity, return_index=True, return_inverse=True)
    language = first[alike[len(oldest) :]][lineages]
    family = tree.family[listed][language]
    empty = settled > times[:, None]
    language[empty] = family[empty] = UNSETTLED
    _mark_uninhabited(survey.grid, language, family)
    return frames_table(*_lines_of(p, survey), "settled", times, language=language, family=family)


def _languages_by_area(p: Parameters, tree: Genealogy, sites: int) -> np.ndarray:
    """Count the living languages at up to 60 times, evenly spaced in log(settled sites)."""
    areas = np.unique(np.rint(np.geomspace(1, sites, 60)).astype(np.int64))
    # Only remutations take speakers away, so an extinct lineage died at its last child's birth.
    died = np.zeros(len(tree.born), np.int64)
    np.maximum.at(died, tree.parent[1:], tree.born[1:])
    died[tree.speakers > 0] = sites + 1
    counts = []
    for area, born in zip(areas, np.searchsorted(tree.born, areas, side="right"), strict=True):
        strings = tree.string[:born][died[:born] > area]
        counts.append(len(np.unique(strings) if p.identity == "bitstring" else strings))
    return table(settled=areas, languages=counts)
