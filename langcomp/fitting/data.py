"""The real data that a fit is to match, and the ways to name them."""

import shlex
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from langcomp.errors import InputError
from langcomp.fitting import TARGETS, rejection
from langcomp.messages import warn
from langcomp.model_api.definition import digest_of
from langcomp.real_data.options import DataOptions
from langcomp.real_data.sources import RealData, read_real_data
from langcomp.results.distance import language_counts
from langcomp.results.results import Results


class Target(NamedTuple):
    """Languages or families in doubling bins: a row per run, and the data."""

    name: str
    counts: np.ndarray
    real: np.ndarray
    source: str

    def summaries(self) -> tuple[np.ndarray, np.ndarray]:
        bins = max(self.counts.shape[1], len(self.real))
        return rejection.summaries(self.counts, bins), rejection.summaries(self.real[None], bins)[0]


def target_of(name: str, results: Results, real_data: RealData) -> Target:
    is_languages = name == "languages"
    counts = language_counts(results.runs) if is_languages else results.runs.matrix("family_sizes")
    return Target(name, counts, *_real(name, real_data))


@dataclass(frozen=True)
class Data:
    real_data: RealData
    to: str
    choice: DataOptions = field(default_factory=DataOptions)

    def __str__(self) -> str:
        return " and ".join(f"{name} ({_real(name, self.real_data)[1]})" for name in self.names)

    @property
    def names(self) -> tuple[str, ...]:
        return TARGETS[self.to]

    @property
    def digest(self) -> str:
        """It tells apart tables of one name."""
        return digest_of([_real(name, self.real_data)[0].tolist() for name in self.names])[:8]

    @property
    def comment(self) -> str:
        """A line for the configs that follow from the fit."""
        return f"# Data {self.digest}: {shlex.join(['--to', self.to, *self.options])}"

    @property
    def options(self) -> list[str]:
        """The options with which another command reads the same data."""
        chosen = self.choice._replace(rows=())._asdict()
        pairs = [(name.replace("_", "-"), str(value)) for name, value in chosen.items() if value]
        for column, values in self.choice.conditions().items():
            pairs += [("rows", f"{column}={value}") for value in values]
        return [word for name, value in pairs for word in (f"--{name}", value)]


def read_data(choice: DataOptions, to: str) -> Data:
    """No table or region may be taken and then left out of the fit without a word."""
    tables = {"languages": ("speakers", choice.speakers), "families": ("families", choice.families)}
    has_own = all(tables[name][1] for name in TARGETS[to])
    for name, (option, table) in tables.items():
        if table and name not in TARGETS[to]:
            if not has_own:
                raise InputError(f"--{option} needs --to {name} or --to both")
            warn(f"{table} is not fitted; --{option} needs --to {name} or --to both.")
    data = Data(read_real_data(choice), to, choice)
    if choice.region and has_own:
        warn(f"--region {choice.region} is not fitted, since your own table takes its place.")
    return data


def _real(name: str, real_data: RealData) -> tuple[np.ndarray, str]:
    if name == "languages":
        return real_data.language_counts, real_data.language_source
    return real_data.family_counts, real_data.family_source
