"""The versions of Python and of the libraries on which a run's numbers depend."""

import functools
import sys

import numpy as np

from langcomp.model_api.inputs import imported_packages
from langcomp.model_api.source import Source

_ALWAYS_RECORDED = {"langcomp", "numba", "numpy"}


@functools.lru_cache(maxsize=16)
def libraries_of(source: Source | None) -> str:
    """Name the versions of Python, NumPy, Numba, and whatever else a user's model imports."""
    if "numba" in sys.modules:
        numba = sys.modules["numba"].__version__
    else:  # its metadata are far quicker to load than Numba
        numba = _installed_version("numba") or "absent"
    versions = {"Python": sys.version.split()[0], "NumPy": np.__version__, "Numba": numba}
    for package in sorted(imported_packages(source) - _ALWAYS_RECORDED) if source else ():
        versions[package] = _installed_version(package) or _version_under_another_name(package)
    return ", ".join(f"{name} {version}" for name, version in versions.items() if version)


def _installed_version(distribution: str) -> str:
    from importlib import metadata

    try:
        return metadata.version(distribution)
    except metadata.PackageNotFoundError:
        return ""


def _version_under_another_name(package: str) -> str:
    """Find a package such as sklearn, which is installed as scikit-learn. This search is slow."""
    from importlib import metadata

    distributions = metadata.packages_distributions().get(package)
    return _installed_version(min(distributions)) if distributions else ""
