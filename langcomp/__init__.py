"""Simulations of competition between thousands of languages. See docs/python.md."""

from typing import TYPE_CHECKING, Any

from langcomp.errors import InputError, LangcompError
from langcomp.version import __version__

if TYPE_CHECKING:
    from langcomp.api import load, run, simulate

__all__ = ["InputError", "LangcompError", "__version__", "load", "run", "simulate"]


def __getattr__(name: str) -> Any:
    """NumPy and HDF5 load on first use, which keeps `langcomp --help` quick."""
    if name not in __all__:
        raise AttributeError(f"module 'langcomp' has no attribute {name!r}")
    from langcomp import api

    return getattr(api, name)


def __dir__() -> list[str]:
    return __all__
