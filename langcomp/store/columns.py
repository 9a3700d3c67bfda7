"""Python values as plain arrays, and back.

Null is NaN in a column of reals, empty in one of strings, and the lowest value in one of integers.
"""

import functools
import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from langcomp.model_api.definition import Model
from langcomp.model_api.keys import Default
from langcomp.model_api.result import EXACT_AS_REAL, cell_text, narrowest_kind

NULL_INTEGER = np.iinfo(np.int64).min

Columns = dict[str, np.ndarray]


def encode(values: Sequence[Any], kind: type) -> np.ndarray:
    if kind is tuple:
        values = [" ".join(map(str, value or ())) for value in values]
    if kind in (str, tuple):
        return np.array([b"" if value is None else str(value).encode() for value in values], "S")
    if kind is int:
        return np.array([NULL_INTEGER if value is None else value for value in values], np.int64)
    return np.array(values, kind)


def encode_results(values: Sequence[Any], narrowest: type = int) -> np.ndarray:
    """Make a column of integers, reals or text, whichever is the first to hold all the values."""
    kind = narrowest_kind(values, narrowest if narrowest in (float, str) else int)
    return encode([*map(cell_text, values)] if kind is str else values, kind)


def joined(parts: list[np.ndarray]) -> np.ndarray:
    """Join parts into one column, whose type is the widest of theirs."""
    kinds = {part.dtype.kind for part in parts}
    if len(kinds) > 1:
        values = [value for part in parts for value in decode(part)]
        return encode_results(values, str if "S" in kinds else float)
    return np.concatenate(parts)


def is_null(column: np.ndarray) -> np.ndarray:
    if column.dtype.kind == "f":
        return np.isnan(column)
    return column == NULL_INTEGER if column.dtype == np.int64 else np.zeros(len(column), bool)


def decode(column: np.ndarray, kind: type | None = None) -> list[Any]:
    if kind is tuple:
        return [tuple(map(int, text.split())) for text in column.tolist()]
    if column.dtype.kind == "S":
        return [text.decode() or None for text in column.tolist()]
    values = column.astype(object)
    values[is_null(column)] = None
    return values.tolist()


def as_text(column: np.ndarray) -> np.ndarray:
    distinct, places = np.unique(column, return_inverse=True)  # decoding each entry would be slow
    return np.array([text.decode() for text in distinct.tolist()], str)[places]


@functools.lru_cache(maxsize=64)
def common_row_type(*row_types: np.dtype) -> np.dtype:
    """Return a type that holds all runs' rows of a table, even if their columns differ."""
    if len(set(row_types)) == 1:
        return row_types[0]
    orders = {row_type.names or () for row_type in row_types}
    names = orders.pop() if len(orders) == 1 else sorted(set().union(*orders), key=_natural)
    missing = np.dtype(float)  # which can hold null

    def common(name: str) -> np.dtype:
        kinds = [
            row_type[name] if name in (row_type.names or ()) else None for row_type in row_types
        ]
        found = np.result_type(*(kind for kind in kinds if kind is not None))
        if found.kind == "S" and any(kind is not None and kind.kind != "S" for kind in kinds):
            found = np.result_type(found, "S32")  # which holds any number
        is_whole = all(kind is not None for kind in kinds)
        return found if is_whole or found.kind == "S" else np.result_type(found, missing)

    return np.dtype([(name, common(name)) for name in names])


def _natural(name: str) -> list[Any]:
    """A key that sorts value2 before value10."""
    return [int(part) if k % 2 else part for k, part in enumerate(re.split(r"([0-9]+)", name))]


def exact_row_type(row_types: set[np.dtype], rows: Callable[[], Iterable[np.ndarray]]) -> np.dtype:
    """Return the common type, with text in place of reals that would round a whole number."""
    common, rounded = common_row_type(*row_types), set()
    if len(row_types) == 1:
        return common
    at_risk = {
        name
        for row_type in row_types
        for name in row_type.names or ()
        if row_type[name] in (np.int64, np.uint64) and common[name].kind == "f"
    }
    for part in rows() if at_risk else ():
        for name in at_risk.intersection(part.dtype.names or ()) if len(part) else ():
            column = part[name]
            ends = (column.min(), column.max()) if column.dtype.kind in "iu" else ()
            if any(abs(int(end)) > EXACT_AS_REAL for end in ends):
                rounded.add(name)
    return np.dtype(
        [(name, "S32" if name in rounded else common[name]) for name in common.names or ()]
    )


def converted(rows: np.ndarray, row_type: np.dtype) -> np.ndarray:
    """Convert a table's rows to a wider type. Columns that they lack become null."""
    if rows.dtype == row_type:
        return rows
    wider = np.zeros(len(rows), row_type)
    for name in row_type.names or ():
        if name in (rows.dtype.names or ()) and len(rows):
            column = rows[name]
            if row_type[name].kind == "S" and column.dtype.kind != "S":
                column = encode_results(decode(column), str)
            wider[name] = column
        elif row_type[name].kind == "f":
            wider[name] = np.nan
    return wider


def encode_points(model: Model, points: list[dict[str, Any]]) -> Columns:
    keys = model.keys.items()
    return {name: encode([point[name] for point in points], key.kind) for name, key in keys}


def decode_points(model: Model, columns: Columns) -> list[dict[str, Any]]:
    """Return each row's parameters. A key that is newer than the file gets its default."""
    keys = model.keys
    rows = zip(*(decode(column, keys[name].kind) for name, column in columns.items()), strict=True)
    points = [dict(zip(columns, row, strict=True)) for row in rows]
    # Flags and lists have no null of their own.
    nulls_are_lost = any(key.only and key.kind in (bool, tuple) for key in keys.values())
    if nulls_are_lost or list(columns) != list(keys):
        return [_completed(model, point) for point in points]
    return points


def _completed(model: Model, stored: dict[str, Any]) -> dict[str, Any]:
    """Fill in a stored point's missing keys. Nothing is checked, so any old run stays readable."""
    values: dict[str, Any] = {}
    for name, key in model.keys.items():
        if not key.applies(values):
            values[name] = None
        else:
            values[name] = stored[name] if name in stored else key.default_for(values)
        if values[name] is Default.REQUIRED:
            raise KeyError(f"it lacks {name}")
    return values


def distinct_points(model: Model, columns: Columns) -> tuple[list[dict[str, Any]], np.ndarray]:
    """Return the distinct points in columns with an entry per run, and each run's point."""
    # Runs of one point mostly come together, so only the first of each such group is sorted.
    begins = np.zeros(len(next(iter(columns.values()))), bool)
    begins[:1] = True
    for column in columns.values():
        values = column.view(np.int64) if column.dtype == np.float64 else column  # NaN != NaN
        begins[1:] |= values[1:] != values[:-1]
    heads = take(columns, begins)
    packed = np.asarray(np.rec.fromarrays(list(heads.values())))
    rows = packed.view(f"V{packed.itemsize}")
    _, firsts, which = np.unique(rows, return_index=True, return_inverse=True)
    return decode_points(model, take(heads, firsts)), which[np.cumsum(begins) - 1]


def take(columns: Columns, rows: np.ndarray) -> Columns:
    return {name: column[rows] for name, column in columns.items()}


def filled_in(model: Model, groups: dict[str, Columns]) -> dict[str, Columns]:
    """Add to a file's columns the keys and results that were declared after it was written."""
    parameters, stored = groups["parameters"], groups["results"]
    if list(parameters) != list(model.keys):
        points, which = distinct_points(model, parameters)
        parameters = take(encode_points(model, points), which)
    count = len(groups["provenance"]["replicate"])
    nulls = {name: encode([None], kind).repeat(count) for name, kind in model.results.items()}
    return groups | {"parameters": parameters, "results": nulls | stored}
