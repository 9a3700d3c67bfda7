"""Simulations of competition between thousands of languages. See docs/python.md."""

import importlib
from typing import TYPE_CHECKING, Any

from langcomp import errors
from langcomp.errors import InputError as InputError
from langcomp.errors import LangcompError as LangcompError
from langcomp.version import __version__ as __version__

if TYPE_CHECKING:
    from langcomp.api import load as load
    from langcomp.api import locate as locate
    from langcomp.api import run as run
    from langcomp.api import simulate as simulate
    from langcomp.api import slope as slope
    from langcomp.api.fitting import fit as fit
    from langcomp.model_api.definition import Cost as Cost
    from langcomp.model_api.definition import Pause as Pause
    from langcomp.model_api.definition import model as model
    from langcomp.model_api.importer import data_file as data_file
    from langcomp.model_api.keys import Key as Key
    from langcomp.model_api.result import Result as Result
    from langcomp.model_api.tables import size_histogram as size_histogram
    from langcomp.models import extend as extend
    from langcomp.models import schulze_on as schulze_on
    from langcomp.models import viviane_on as viviane_on
    from langcomp.plots.api import plot as plot

# These load on first use, which keeps NumPy and HDF5 out of `langcomp --help`.
_MODULES = {
    "simulate": "api",
    "run": "api",
    "load": "api",
    "locate": "api",
    "slope": "api",
    "fit": "api.fitting",
    "plot": "plots.api",
    "model": "model_api.definition",
    "extend": "models",
    "schulze_on": "models",
    "viviane_on": "models",
    "Cost": "model_api.definition",
    "Pause": "model_api.definition",
    "data_file": "model_api.importer",
    "Key": "model_api.keys",
    "Result": "model_api.result",
    "size_histogram": "model_api.tables",
}
__all__ = ["InputError", "LangcompError", "__version__", *_MODULES]


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'langcomp' has no attribute {name!r}")
    errors.refuse_windows()
    return getattr(importlib.import_module(f"langcomp.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
