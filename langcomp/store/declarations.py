"""A file's account of its model. Reading it never runs the source that it holds."""

import os
from pathlib import Path

import h5py
import numpy as np

from langcomp.config.expand import stored_config
from langcomp.config.plan import Plan
from langcomp.errors import InputError
from langcomp.model_api.definition import Model, Source, declared_model
from langcomp.models import BUNDLED, bundled_model


def texts_of(model: Model) -> dict[str, np.ndarray]:
    """Return the datasets of the group `model`."""
    texts = {"declaration": model.declaration().encode()}
    if model.source:
        texts |= {"source": model.source.text.encode(), "path": os.fsencode(model.source.path)}
    return {name: np.array([text]) for name, text in texts.items()}


def read_model(path: Path, file: h5py.File) -> Model:
    """Read a file's model. A bundled one is taken from this release, so it may have new keys."""
    name = file.attrs["model"].decode()
    texts = {label: dataset[0] for label, dataset in file.get("model", {}).items()}
    if "source" in texts:
        source = Source(Path(os.fsdecode(texts["path"])), texts["source"].decode())
        return declared_model(texts["declaration"].decode(), source)
    if name not in BUNDLED:
        raise InputError(f"{path} holds the unknown model {name}; install a newer langcomp")
    model = bundled_model(name)
    if unknown := [key for key in file["parameters"] if key not in model.keys]:
        raise InputError(f"{path} has the unknown key {unknown[0]}; install a newer langcomp")
    return model


def was_sampled(plan: Plan) -> bool:
    """Tell whether a plan has `samples`. Files up to 1.1.0 say so only in their config's text."""
    if "samples" not in "".join([plan.config, *plan.overrides]).lower():
        return False
    return bool(stored_config(plan).samples)
