"""The functions for notebooks."""

import os
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from langcomp.analysis.results import Results, read_results
from langcomp.config.blocks import SETTINGS, Block, Config, named
from langcomp.config.document import Node, Scalar, Sequence
from langcomp.config.names import Entry
from langcomp.config.sweep import expand
from langcomp.config.values import read_value
from langcomp.models import MODELS
from langcomp.models.base import Result
from langcomp.models.declare import Key
from langcomp.plan import MOST_RUNS, start

_HERE = "simulate"
_REPLICATE = Key(int, "which of a point's runs", high=MOST_RUNS)


def simulate(model: str, *, seed: int = 1, replicate: int = 0, **parameters: Any) -> Result:
    """Run one simulation, with a config's keys as arguments.

    The result has `scalars`, a dict of numbers, and `tables`, a dict of NumPy arrays with named
    columns. It equals the run with the same seed, parameters and replicate in any sweep.
    """
    chosen = MODELS[read_value("model", SETTINGS["model"], _node(model))]
    seed = read_value("seed", SETTINGS["seed"], _node(seed))
    replicate = read_value("replicate", _REPLICATE, _node(replicate))
    entries = [Entry(Scalar(_HERE, name), _node(value)) for name, value in parameters.items()]
    values, *more = expand(Config(chosen, [Block(Node(_HERE), named(entries, chosen))])).points
    if more:
        Node(_HERE).refuse("give each parameter one value; `langcomp run` does sweeps")
    simulation = start(chosen, values, seed, replicate)
    try:
        while True:
            next(simulation)
    except StopIteration as finished:
        return finished.value


def load(path: str | os.PathLike[str]) -> Results:
    """Open a sweep's results. An unfinished sweep gives the runs that it has, with a warning."""
    results = read_results(Path(path))
    if not results.complete:
        warnings.warn(f"{path} is {results.shortfall}", stacklevel=2)
    return results


def _node(value: Any) -> Node:
    """As text, so that arguments pass the same checks as a config."""
    if isinstance(value, Iterable) and not isinstance(value, str):
        return Sequence(_HERE, [_node(item) for item in value])
    return Scalar(_HERE, str(value))
