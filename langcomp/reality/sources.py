"""Real languages: the bundled summaries, or a user's own tables."""

import csv
import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from langcomp.errors import InputError
from langcomp.models.tables import size_histogram
from langcomp.reality.choice import REGIONS, RealData
from langcomp.reality.spreadsheet import FAMILIES, SPEAKERS, read_counts
from langcomp.report import say

_DATA = Path(__file__).parent / "data"
_PLATEAU_FROM_KM = 8000

_ASJP, _GLOTTOLOG = "ASJP v20", "Glottolog 5.1"
_ASJP_CREDIT = "Wichmann, Holman and Brown 2022"
_GLOTTOLOG_CREDIT = "Hammarström, Forkel, Haspelmath and Bank 2024; includes extinct languages"
DISSIMILARITY_SOURCE = "WALS v2020.4"
CITATIONS = {
    _ASJP: f"{_ASJP_CREDIT}; covers about three quarters of living languages",
    _GLOTTOLOG: _GLOTTOLOG_CREDIT,
    DISSIMILARITY_SOURCE: "Dryer and Haspelmath 2013; 325 well-described languages",
    **{f"{_ASJP}, {name}": f"{_ASJP_CREDIT}; covers only some languages" for name in REGIONS},
    **{
        f"{_GLOTTOLOG}, {name}": f"{_GLOTTOLOG_CREDIT}; families cut to the region"
        for name in REGIONS
    },
}


@dataclass(frozen=True)
class Reality:
    language_counts: np.ndarray  # per doubling bin of speakers
    language_source: str
    family_sizes: np.ndarray  # the largest first
    family_source: str

    @property
    def family_counts(self) -> np.ndarray:
        return size_histogram(self.family_sizes)["count"]


def read_reality(choice: RealData | None = None) -> Reality:
    choice = choice or RealData()
    reality = _region(choice.region) if choice.region else _world()
    if choice.speakers:
        path = Path(choice.speakers).expanduser()
        counts = size_histogram(read_counts(path, SPEAKERS))["count"]
        reality = replace(reality, language_counts=counts, language_source=path.name)
    if choice.families:
        path = Path(choice.families).expanduser()
        sizes = np.sort(read_counts(path, FAMILIES))[::-1]
        reality = replace(reality, family_sizes=sizes, family_source=path.name)
    return reality


def _world() -> Reality:
    counts = _bundled("language_sizes", "languages")[0].astype(int)
    sizes = np.repeat(*_bundled("family_sizes", "languages", "families").astype(int))
    return Reality(counts, _ASJP, np.sort(sizes)[::-1], _GLOTTOLOG)


def _region(typed: str) -> Reality:
    names = {name.lower().replace(" ", ""): name for name in REGIONS}
    if not (name := names.get(re.sub(r"[\s_-]", "", str(typed).lower()))):
        raise InputError(f"unknown region {typed}; choose from {', '.join(REGIONS)}")
    speakers, families = (
        np.repeat(*_bundled("regions", "size_from", "count", region=name, table=table).astype(int))
        for table in ("language_sizes", "family_sizes")
    )
    say(
        f"Note: {name}: speakers are known for {len(speakers):,} of {families.sum():,} languages "
        f"({len(speakers) / families.sum():.0%}; extinct ones have none), and the "
        f"{len(families)} families count only their languages in the region."
    )
    counts = size_histogram(speakers)["count"]
    return Reality(counts, f"{_ASJP}, {name}", np.sort(families)[::-1], f"{_GLOTTOLOG}, {name}")


def relative_dissimilarity() -> tuple[np.ndarray, np.ndarray]:
    """Distances in km, and the structural dissimilarity there as a share of its plateau."""
    km, dissimilarity, pairs = _bundled(
        "dissimilarity", "mean_distance_km", "dissimilarity", "pairs", group="all"
    )
    far = km >= _PLATEAU_FROM_KM
    return km, dissimilarity / np.average(dissimilarity[far], weights=pairs[far])


def _bundled(name: str, *columns: str, **only: str) -> np.ndarray:
    with (_DATA / f"{name}.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if only.items() <= row.items()]
    return np.array([[float(row[column]) for row in rows] for column in columns])
