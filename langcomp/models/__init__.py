"""The bundled models, and the one way in for them and for a user's file."""

import functools
import importlib
import os
from pathlib import Path

from langcomp.errors import InputError
from langcomp.model_api.definition import Model
from langcomp.model_api.loading import load_model, read_model
from langcomp.model_api.names import STANDARD_RESULTS
from langcomp.model_api.source import Source
from langcomp.report import suggestion

# Each is defined under that name in a module of that name.
BUNDLED = ("viviane", "schulze", "branching")


def find_model(typed: str, folder: Path = Path()) -> Model:
    """A bundled model by its name, or a user's by the path of its file from `folder`."""
    if typed.lower() in BUNDLED:
        return bundled_model(typed.lower())
    if typed.lower().endswith((".py", ".zip")):
        return read_model(folder / os.path.expanduser(typed))  # noqa: PTH111
    hint = suggestion(typed, BUNDLED)
    if os.path.isfile(folder / f"{typed}.py"):  # noqa: PTH113 (never raises)
        hint = f"did you mean {typed}.py?"
    names = ", ".join(BUNDLED)
    raise InputError(f"model must be one of {names}, or a .py file, not {typed[:60]!r}; {hint}")


def model_from(origin: Source | str) -> Model:
    """The model that another process has: by a user's source, or else by a bundled name."""
    return bundled_model(origin) if isinstance(origin, str) else load_model(origin)


@functools.cache
def bundled_model(name: str) -> Model:
    model: Model = getattr(importlib.import_module(f"{__name__}.{name}"), name)
    model.results = STANDARD_RESULTS | model.results
    return model
