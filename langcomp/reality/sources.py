"""Real languages: the bundled summaries, or a user's own tables."""

import csv
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from langcomp.models.tables import size_histogram
from langcomp.reality.choice import RealData
from langcomp.reality.spreadsheet import FAMILIES, SPEAKERS, read_counts

_DATA = Path(__file__).parent / "data"
_PLATEAU_FROM_KM = 8000

DISSIMILARITY_SOURCE = "WALS v2020.4"
CITATIONS = {
    "ASJP v20": "Wichmann, Holman and Brown 2022; covers about three quarters of living languages",
    "Glottolog 5.1": "Hammarström, Forkel, Haspelmath and Bank 2024; includes extinct languages",
    DISSIMILARITY_SOURCE: "Dryer and Haspelmath 2013; 325 well-described languages",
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
    speakers, families = choice or RealData()
    if speakers:
        language_counts = size_histogram(read_counts(speakers, SPEAKERS))["count"]
    else:
        language_counts = _bundled("language_sizes", "languages")[0].astype(int)
    if families:
        family_sizes = read_counts(families, FAMILIES)
    else:
        family_sizes = np.repeat(*_bundled("family_sizes", "languages", "families").astype(int))
    return Reality(
        language_counts,
        speakers.name if speakers else "ASJP v20",
        np.sort(family_sizes)[::-1],
        families.name if families else "Glottolog 5.1",
    )


def relative_dissimilarity() -> tuple[np.ndarray, np.ndarray]:
    """Distances in km, and the structural dissimilarity there as a share of its plateau."""
    km, dissimilarity, pairs = _bundled(
        "dissimilarity", "mean_distance_km", "dissimilarity", "pairs"
    )
    far = km >= _PLATEAU_FROM_KM
    return km, dissimilarity / np.average(dissimilarity[far], weights=pairs[far])


def _bundled(name: str, *columns: str) -> np.ndarray:
    with (_DATA / f"{name}.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row.get("group", "all") == "all"]
    return np.array([[float(row[column]) for row in rows] for column in columns])
