"""Simulations of competition between thousands of languages. See docs/python.md."""

import importlib
from typing import TYPE_CHECKING, Any

from langcomp.errors import InputError, LangcompError
from langcomp.version import __version__

if TYPE_CHECKING:
    from langcomp.api import load, run, simulate
    from langcomp.figures.api import plot

__all__ = ["InputError", "LangcompError", "__version__", "load", "plot", "run", "simulate"]


def __getattr__(name: str) -> Any:
    """NumPy and HDF5 load on first use, which keeps `langcomp --help` quick."""
    if name not in __all__:
        raise AttributeError(f"module 'langcomp' has no attribute {name!r}")
    module = "langcomp.figures.api" if name == "plot" else "langcomp.api"
    return getattr(importlib.import_module(module), name)


def __dir__() -> list[str]:
    return __all__
