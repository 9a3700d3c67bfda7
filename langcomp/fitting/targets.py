"""What a fit is to match: the sizes of real languages or families, or values of results."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from langcomp.config.arguments import as_node
from langcomp.config.names import match
from langcomp.config.values import read_value
from langcomp.errors import InputError
from langcomp.fitting import rejection
from langcomp.messages import warn
from langcomp.model_api.keys import Key
from langcomp.model_api.source import digest_of
from langcomp.real_data.options import DataOptions
from langcomp.real_data.sources import RealData
from langcomp.report import suggestion, value_text
from langcomp.results.distance import language_counts
from langcomp.results.stored import StoredRuns, real_data_for

To = str | Iterable[str] | Mapping[str, Any] | None

SIZES = {"languages": ["languages"], "families": ["families"], "both": ["languages", "families"]}
_VALUE = Key(float, "the value to match")


class Target(NamedTuple):
    """Real sizes in doubling bins, with their source, or else one value for a result."""

    name: str
    real: np.ndarray
    source: str = ""

    @classmethod
    def of_sizes(cls, name: str, real_data: RealData) -> "Target":
        if name == "languages":
            return cls(name, real_data.language_counts, real_data.language_source)
        return cls(name, real_data.family_counts, real_data.family_source)

    @property
    def is_sizes(self) -> bool:
        return self.real.dtype.kind == "i"

    @property
    def typed(self) -> str:
        return self.name if self.is_sizes else f"{self.name}={float(self.real[0])!r}"

    def __str__(self) -> str:
        if self.is_sizes:
            return f"{self.name} ({self.source})"
        return f"{self.name} = {value_text(float(self.real[0]))}"

    def simulated(self, results: StoredRuns, real_data: RealData) -> np.ndarray:
        """Return the counterpart of `real`, with a row for each run."""
        if self.is_sizes:
            is_languages = self.name == "languages"
            return (
                language_counts(results.runs)
                if is_languages
                else results.runs.matrix("family_sizes")
            )
        if self.name in results.numeric_results:
            return results[self.name].astype(float)[:, None]
        return results.distances(real_data).get(self.name, np.full(len(results), np.nan))[:, None]

    def is_comparable(self, simulated: np.ndarray) -> np.ndarray:
        return simulated.sum(axis=1) > 0 if self.is_sizes else np.isfinite(simulated[:, 0])

    def summaries(self, simulated: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the runs and the data in units whose absolute differences add up to a distance."""
        if self.is_sizes:
            bins = max(simulated.shape[1], len(self.real))
            return rejection.summaries(simulated, bins), rejection.summaries(self.real[None], bins)[
                0
            ]
        # The spread is taken about the target, so it suits even a result that spans decades.
        apart = np.abs(simulated - self.real)
        spread = np.median(apart) or apart.mean() or 1
        return simulated / spread, self.real / spread


@dataclass(frozen=True)
class Targets(Sequence[Target]):
    members: tuple[Target, ...]
    real_data: RealData

    def __getitem__(self, place: Any) -> Any:
        return self.members[place]

    def __len__(self) -> int:
        return len(self.members)

    def __str__(self) -> str:
        return " and ".join(map(str, self))

    @property
    def are_sizes(self) -> bool:
        return all(target.is_sizes for target in self)

    @property
    def digest(self) -> str:
        """It tells apart tables of one name."""
        return digest_of([it.real.tolist() if it.is_sizes else it.typed for it in self])[:8]

    def as_notes(self) -> dict[str, Any]:
        """Return what a fit's files remember, as `fitted_to`."""
        return {"to": [target.typed for target in self], "data": self.real_data.as_notes()}

    def among(self, numeric: list[str], strings: Iterable[str], model: str) -> "Targets":
        """Spell each result as the model does, and refuse one that cannot be fitted."""
        members = []
        for target in self:
            if not (name := target.name if target.is_sizes else match(target.name, numeric)):
                fault = "is a string" if match(target.name, list(strings)) else "is unknown"
                raise InputError(f"the result {target.name} {fault}; {on_fitting(numeric, model)}")
            members.append(target._replace(name=name))
        return replace(self, members=tuple(members))

    def checked(self, results: StoredRuns) -> "Targets":
        names, model = results.measured_names, results.model
        if not results.has_sizes and any(target.is_sizes for target in self):
            raise InputError(f"{model} gives no sizes of languages; {on_fitting(names, model)}")
        return self.among(names, results.runs.columns["results"], model)


def on_fitting(numeric: list[str], model: str) -> str:
    return f"--to RESULT=VALUE can fit these results of {model}: {', '.join(numeric) or 'none'}"


def read_targets(to: To, options: DataOptions, files: Sequence[StoredRuns] = ()) -> Targets:
    """Read `--to` and the options for real data. What is left out comes from an earlier fit."""
    real_data = real_data_for(files, options)
    targets = targets_of(to or (files and files[0].plan.fitted_to.get("to")), real_data)
    _check_all_data_are_used(options, [target.name for target in targets if target.is_sizes])
    return targets


def targets_of(to: Any, real_data: RealData) -> Targets:
    if isinstance(to, Mapping):
        pairs = [(str(name), value) for name, value in to.items()]
    else:
        strings = to if isinstance(to, list | tuple | set) else [to]
        parts = [str(text).partition("=") for text in (strings if to else ["languages"])]
        pairs = [(name.strip(), value if equals else math.nan) for name, equals, value in parts]
    members: dict[tuple[str, bool], Target] = {}
    for name, value in pairs:
        if value is not math.nan:
            if (name, False) in members:
                raise InputError(f"--to gives {name} twice")
            number = read_value(name, _VALUE, as_node(value, "--to"))
            members[name, False] = Target(name, np.array([float(number)]))
        elif sizes := match(name, SIZES):
            members |= {(it, True): Target.of_sizes(it, real_data) for it in SIZES[sizes]}
        else:
            hint = suggestion(name, SIZES)
            raise InputError(f"--to {name} is unknown; {hint} (for a result, give {name}=VALUE)")
    return Targets(tuple(members.values()), real_data)


def _check_all_data_are_used(options: DataOptions, sizes: list[str]) -> None:
    """No table or region may be left out of the fit, or meet the world's data, without a word."""
    tables = {
        "languages": ("speakers", options.speakers),
        "families": ("families", options.families),
    }
    bundled = [name for name in sizes if not tables[name][1]]
    for name, (option, table) in tables.items():
        if table and name not in sizes:
            if bundled:
                raise InputError(f"--{option} needs --to {name} or --to both")
            warn(f"{table} is not fitted; --{option} needs --to {name} or --to both.")
        elif table and bundled and not options.region:
            warn(
                f"{table} is fitted together with {bundled[0]} from elsewhere, by default the "
                f"whole world's; give its own with --{tables[bundled[0]][0]}, or use --to {name}."
            )
    if options.region and not bundled:
        reason = "your own table takes its place" if sizes else "--to names no sizes"
        warn(f"--region {options.region} is not fitted, since {reason}.")
