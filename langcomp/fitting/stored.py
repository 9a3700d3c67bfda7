"""Fit runs that are stored already."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import h5py

from langcomp.config.arguments import as_entries
from langcomp.config.blocks import read_assignment
from langcomp.fitting.data import Data
from langcomp.fitting.files import write_configs
from langcomp.fitting.outcome import Fit
from langcomp.fitting.posterior import fit_sweep
from langcomp.fitting.verdict import report
from langcomp.messages import warn
from langcomp.results.results import Results, read_results


def is_stored(source: Results | Path) -> bool:
    """Whether it is results, and not a config. A file with neither usual ending is looked into."""
    if isinstance(source, Results) or source.suffix.lower() in (".h5", ".hdf5"):
        return True
    if os.path.isfile(source) and os.access(source, os.R_OK):  # noqa: PTH113 (never raises)
        return bool(h5py.is_hdf5(source))
    return source.suffix.lower() not in (".yaml", ".yml")


def fit_stored(
    source: Results | Path,
    name: Path | None,
    data: Data,
    where: Mapping[str, Any] | Iterable[str],
    unused: Iterable[str],
) -> Fit:
    """`unused` names the options that were given, though only a config has a use for them."""
    for option in unused:
        warn(f"{option} is not used, since stored runs are fitted as they are; it needs a config.")
    if isinstance(where, Mapping):
        conditions = as_entries(dict(where), "where")
    else:
        texts = [where] if isinstance(where, str) else where
        conditions = [read_assignment("--where", str(text)) for text in texts]
    results = (source if isinstance(source, Results) else read_results(source)).narrowed(conditions)
    posterior = fit_sweep(results, data)
    report(posterior)
    if name is not None:
        write_configs(posterior, name)
    return Fit(posterior, [results])
