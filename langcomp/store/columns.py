"""Python values as plain arrays, and back. Null is -1, NaN or empty text, by the column's type."""

from typing import Any

import numpy as np

from langcomp.models.base import Model

NULL_INTEGER = -1


def encode(values: list[Any], kind: type) -> np.ndarray:
    if kind is tuple:
        values = [" ".join(map(str, value)) for value in values]
    if kind in (str, tuple):
        return np.array([value or "" for value in values], "S")
    if kind is int:
        return np.array([NULL_INTEGER if value is None else value for value in values], np.int64)
    return np.array(values, kind)


def is_null(column: np.ndarray) -> np.ndarray:
    if column.dtype.kind == "f":
        return np.isnan(column)
    return column == NULL_INTEGER if column.dtype.kind == "i" else np.zeros(len(column), bool)


def decode(column: np.ndarray, kind: type | None = None) -> list[Any]:
    if kind is tuple:
        return [tuple(map(int, text.split())) for text in column.tolist()]
    if column.dtype.kind == "S":
        return [text.decode() or None for text in column.tolist()]
    values = column.astype(object)
    values[is_null(column)] = None
    return values.tolist()


def encode_points(model: Model, points: list[dict[str, Any]]) -> dict[str, np.ndarray]:
    keys = model.keys.items()
    return {name: encode([point[name] for point in points], key.kind) for name, key in keys}


def decode_points(model: Model, columns: dict[str, np.ndarray]) -> list[tuple[Any, ...]]:
    """Each row's values, in the order of the model's keys."""
    decoded = [decode(columns[name], key.kind) for name, key in model.keys.items()]
    return list(zip(*decoded, strict=True))
