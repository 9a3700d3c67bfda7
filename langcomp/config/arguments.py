"""Python's values as those of a config, so that one reader and one set of checks serve both."""

import itertools
import json
import math
import numbers
from collections import abc
from typing import Any

import numpy as np
import yaml

from langcomp.config.document import MOST_DEPTH, MOST_NODES, Mapping, Node, Scalar, Sequence
from langcomp.config.names import Entry
from langcomp.errors import InputError
from langcomp.model_api.streams import rounded


def as_node(value: Any, place: str) -> Node:
    def node(item: Any) -> Node:
        if isinstance(item, list):
            return Sequence(place, [*map(node, item)])
        if isinstance(item, dict):
            return Mapping(place, [(Scalar(place, key), node(item[key])) for key in item], [])
        return Scalar(place, item.strip() if isinstance(item, str) else json.dumps(item))

    return node(_plain(value, tidy=False))


def as_entries(values: dict[str, Any], place: str) -> list[Entry]:
    return [Entry(Scalar(place, name), as_node(value, place)) for name, value in values.items()]


def as_config(config: abc.Mapping[str, Any]) -> str:
    return yaml.safe_dump(_plain(config, tidy=True), sort_keys=False, default_flow_style=None)


def as_override(name: str, value: Any) -> str:
    return f"{name}={json.dumps(_plain(value, tidy=True))}"


def _plain(value: Any, tidy: bool, depth: int = 0) -> Any:
    """Convert a value to built-in types. If `tidy`, round computed floats as a range does."""
    if depth > MOST_DEPTH:
        raise InputError(f"a value is nested deeper than the limit of {MOST_DEPTH} levels")
    if hasattr(value, "__array__"):
        value = np.asanyarray(value)[()]  # which unwraps an array of no dimensions
    if value is None or value is np.ma.masked or type(value).__name__ == "NAType":  # pandas
        return None
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, numbers.Integral):
        return int(value)
    if isinstance(value, numbers.Real):
        # By its text, a float32's 0.1 is 0.1 and not 0.10000000149.
        number = float(str(value)) if isinstance(value, np.floating) else float(value)
        if math.isnan(number):
            return None
        return rounded(number) if tidy and not number.is_integer() else number
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    if isinstance(value, abc.Mapping):
        return {str(key): _plain(item, tidy, depth + 1) for key, item in value.items()}
    if isinstance(value, str) or not isinstance(value, abc.Iterable):
        return str(value)
    items = list(itertools.islice(value, MOST_NODES + 1))
    if len(items) > MOST_NODES:
        raise InputError(f"a list is longer than the limit of {MOST_NODES:,} values")
    items = [_plain(item, tidy, depth + 1) for item in items]
    if isinstance(value, set | frozenset):  # whose own order differs between processes
        items.sort(key=lambda item: (0, item) if isinstance(item, int | float) else (1, str(item)))
    return items
