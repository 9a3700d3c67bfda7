"""Real languages: the bundled summaries, or a user's own tables."""

import csv
import os
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from langcomp.errors import InputError
from langcomp.messages import note, warn
from langcomp.model_api.tables import size_histogram
from langcomp.real_data.options import REGIONS, DataOptions
from langcomp.real_data.user_tables.families import read_families
from langcomp.real_data.user_tables.headings import FAMILIES, SPEAKERS
from langcomp.real_data.user_tables.sizes import read_speakers
from langcomp.real_data.user_tables.table import narrow, open_table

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
class RealData:
    language_counts: np.ndarray  # per doubling bin of speakers
    language_source: str
    family_sizes: np.ndarray  # the largest first
    family_source: str

    @property
    def family_counts(self) -> np.ndarray:
        return size_histogram(self.family_sizes)["count"]

    @property
    def is_the_world(self) -> bool:
        return (self.language_source, self.family_source) == (_ASJP, _GLOTTOLOG)

    def as_notes(self) -> Any:
        """Return all of the data in a short form, since a user's table may move or change."""
        if self.is_the_world:
            return "world"
        families = np.array(np.unique(self.family_sizes, return_counts=True)).tolist()
        languages = self.language_counts.tolist()
        return {
            "languages": [self.language_source, languages],
            "families": [self.family_source, families],
        }

    @classmethod
    def from_notes(cls, notes: Any) -> "RealData":
        if notes == "world":
            return _world()
        try:
            (language_source, counts), (family_source, sizes) = (
                notes["languages"],
                notes["families"],
            )
            families = np.repeat(*np.array(sizes, int))[::-1]
            return cls(np.array(counts, int), str(language_source), families, str(family_source))
        except (KeyError, TypeError, ValueError):
            raise InputError("the config's fitted_to is damaged; name the data again") from None


def read_real_data(choice: DataOptions | None = None, base: RealData | None = None) -> RealData:
    """Read the chosen data. What is not chosen comes from `base`, or else is the whole world's."""
    choice = choice or DataOptions()
    _check(choice)
    try:
        return _read(choice, base)
    except MemoryError:
        names = " and ".join(str(path) for path in (choice.speakers, choice.families) if path)
    raise InputError(f"there is not enough memory to read {names or 'the real data'}")


def _read(choice: DataOptions, base: RealData | None) -> RealData:
    conditions = choice.conditions()
    tables = {
        kind: open_table(_at_home(path), kind, column, conditions)
        for kind, path, column in (
            (SPEAKERS, choice.speakers, choice.speakers_column),
            (FAMILIES, choice.families, choice.families_column),
        )
        if path
    }
    tables = dict(zip(tables, narrow(list(tables.values()), conditions), strict=True))
    real_data = _region(choice.region) if choice.region else base or _world()
    if table := tables.get(SPEAKERS):
        counts = size_histogram(read_speakers(table))["count"]
        real_data = replace(real_data, language_counts=counts, language_source=table.source)
    if table := tables.get(FAMILIES):
        sizes = np.sort(read_families(table))[::-1]
        real_data = replace(real_data, family_sizes=sizes, family_source=table.source)
    return real_data


def _at_home(path: Path | str) -> Path:
    return Path(os.path.expanduser(path))  # noqa: PTH111, since Path's raises for an unknown user


def _check(choice: DataOptions) -> None:
    """Refuse options that would have no effect, or warn of them."""
    if choice.speakers_column and not choice.speakers:
        raise InputError("--speakers-column needs a table; name it with --speakers")
    if choice.families_column and not choice.families:
        raise InputError("--families-column needs a table; name it with --families")
    own = choice.speakers or choice.families
    if choice.rows and not own:
        raise InputError("--rows needs --speakers or --families; --region narrows the bundled data")
    advice = "--region narrows only the bundled data; narrow your own with --rows COLUMN=VALUE"
    if choice.region and choice.speakers and choice.families:
        raise InputError(advice)
    if choice.region and own and not choice.rows:
        warn(f"all of {own} is used. {advice}.")


def _world() -> RealData:
    counts = _bundled("language_sizes", "languages")[0].astype(int)
    sizes = np.repeat(*_bundled("family_sizes", "languages", "families").astype(int))
    return RealData(counts, _ASJP, np.sort(sizes)[::-1], _GLOTTOLOG)


def _region(typed: str) -> RealData:
    if str(typed).lower() == "world":
        return _world()
    names = {name.lower().replace(" ", ""): name for name in REGIONS}
    name = names.get(re.sub(r"[\s_-]", "", str(typed).lower()))
    if not name:
        raise InputError(f"unknown region {typed}; choose from {', '.join(REGIONS)}, world")
    speakers, families = (
        np.repeat(*_bundled("regions", "size_from", "count", region=name, table=table).astype(int))
        for table in ("language_sizes", "family_sizes")
    )
    note(
        f"{name}: speakers are known for {len(speakers):,} of {families.sum():,} languages "
        f"({len(speakers) / families.sum():.0%}; extinct ones have none), and the "
        f"{len(families)} families count only their languages in the region."
    )
    counts = size_histogram(speakers)["count"]
    return RealData(counts, f"{_ASJP}, {name}", np.sort(families)[::-1], f"{_GLOTTOLOG}, {name}")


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
