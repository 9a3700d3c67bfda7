"""Read `--to` and the options for real data into a fit's targets."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from langcomp.config.arguments import as_node
from langcomp.config.names import match
from langcomp.config.values import read_value
from langcomp.errors import InputError
from langcomp.fitting.targets import Sizes, Table, Target, Targets, Value
from langcomp.messages import warn
from langcomp.model_api.keys import Key
from langcomp.real_data.census import read_census
from langcomp.real_data.options import DataOptions
from langcomp.real_data.sources import RealData
from langcomp.report import suggestion
from langcomp.results.stored import StoredRuns, real_data_for

To = str | Iterable[str | Mapping[str, Any]] | Mapping[str, Any] | None

_SIZES = {"languages": ["languages"], "families": ["families"], "both": ["languages", "families"]}
_NUMBER = Key(float, "the value to match")
_NO_VALUE = object()
_SAME_SET = 0.02  # the share by which two counts of the same languages may differ


def read_targets(to: To, options: DataOptions, files: Sequence[StoredRuns] = ()) -> Targets:
    """If `to` or the options are not given, they are those that the files were fitted to."""
    real_data = real_data_for(files, options)
    if files and not _pairs_in(to):
        to = files[0].plan.fitted_to.get("to")
    targets = targets_of(to, real_data)
    _check_all_data_are_used(options, targets.sizes)
    if len(targets.sizes) == 2:
        _check_same_languages(real_data)
    return targets


def targets_of(to: Any, real_data: RealData) -> Targets:
    """`to` is what the user gave, or what an earlier fit noted in its files."""
    members: dict[tuple[str, type], Target] = {}
    for name, given in _pairs_in(to) or [("languages", _NO_VALUE)]:
        for target in _targets_for(name, given, real_data):
            if (target.name, type(target)) in members and not isinstance(target, Sizes):
                raise InputError(f"--to gives {name} twice")
            members[target.name, type(target)] = target
    return Targets(tuple(members.values()), real_data)


def _pairs_in(to: Any) -> list[tuple[str, Any]]:
    """Flatten any form of `to` into pairs of a name and what was given for it."""
    if isinstance(to, Mapping):
        return [(str(name), given) for name, given in to.items()]
    if isinstance(to, list | tuple | set):
        return [pair for part in to for pair in _pairs_in(part)]
    if to is None or (isinstance(to, str) and not to):
        return []
    if not isinstance(to, str):
        raise InputError('`to` takes a string or a dict, such as {"time_series": measurements}')
    name, equals, given = to.partition("=")
    return [(name.strip(), given.strip() if equals else _NO_VALUE)]


def _targets_for(name: str, given: Any, real_data: RealData) -> Iterator[Target]:
    if given is _NO_VALUE:
        sizes = match(name, _SIZES)
        if not sizes:
            others = f"for a result, give {name}=VALUE, and for a table, TABLE=FILE"
            raise InputError(f"--to {name} is unknown; {suggestion(name, _SIZES)} ({others})")
        yield from (Sizes.of(kind, real_data) for kind in _SIZES[sizes])
    elif isinstance(given, list) and [*map(type, given)] == [str, dict]:  # as a fit noted it
        yield Table(name, read_census(name, given[1], source=given[0]))
    elif _is_table(given):
        yield Table(name, read_census(name, given))
    else:
        yield _value(name, given)


def _is_table(given: Any) -> bool:
    """Tell a file's name, a data frame or a dict of columns from a number with its error."""
    if isinstance(given, str):
        if re.fullmatch(r"[-+0-9._eE]*|[-+]?\.(inf|nan)", given):
            return False
        return bool(re.search(r"\.[A-Za-z]{2,}$", given)) or os.path.exists(given)  # noqa: PTH110
    has_columns = hasattr(given, "columns") or getattr(getattr(given, "dtype", None), "names", None)
    return isinstance(given, Mapping | os.PathLike) or bool(has_columns) or hasattr(given, "iloc")


def _value(name: str, given: Any) -> Value:
    if isinstance(given, str):
        parts = [part.strip() for part in re.split(r"\+/?-|±", given)]
    else:
        parts = list(given) if isinstance(given, list | tuple) or np.ndim(given) else [given]
    if len(parts) not in (1, 2):
        raise InputError(f"--to {name} takes a value and at most one error, as in 0.3+-0.02")
    value, *error = (float(read_value(name, _NUMBER, as_node(part, "--to"))) for part in parts)
    if error and not error[0] > 0:
        raise InputError(f"--to {name}: the error must be positive, and is {error[0]:g}")
    return Value(name, value, error[0] if error else 0.0)


def _check_same_languages(real_data: RealData) -> None:
    languages, members = int(real_data.language_counts.sum()), int(real_data.family_sizes.sum())
    if abs(languages - members) > _SAME_SET * members:
        warn(
            f"the two data sets describe different sets of languages: {languages:,} have numbers "
            f"of speakers, but the families hold {members:,}, and the largest alone "
            f"{real_data.family_sizes[0]:,}. No world can match both, so the fit is a compromise. "
            "Fit one of them, or give two tables of the same languages."
        )


def _check_all_data_are_used(options: DataOptions, sizes: list[str]) -> None:
    """Warn if a given table or region is not fitted, or is mixed with the whole world's data."""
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
