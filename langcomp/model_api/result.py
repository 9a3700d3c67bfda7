"""What a model returns from one run, turned into values that can be stored without loss.

Whatever cannot be stored is refused here, where it fails one run and not a whole file.
"""

import datetime
import functools
import math
import numbers
import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from langcomp.errors import InputError
from langcomp.model_api.names import STANDARD_RESULTS, check_result_name, check_table_column
from langcomp.model_api.tables import size_histogram, table

Scalar = int | float | str | None

EXACT_AS_REAL = 2**53  # a real number holds every whole number up to this
# HDF5 ends a string at NUL, and UTF-8 has no surrogates.
_NOT_STORABLE = re.compile("[\0\ud800-\udfff]")


@dataclass(frozen=True)
class Result:
    """What one run gives.

    Args:
        scalars: Its numbers and strings by name, with None where there is no such thing.
        tables: Its tables by name, each an array with named columns.
    """

    scalars: dict[str, Any]
    tables: dict[str, np.ndarray]

    @classmethod
    def from_sizes(cls, speakers: Any, families: Any = None, **further: Any) -> "Result":
        """Return the result for a world whose languages have these numbers of speakers.

        Args:
            speakers: Each language's number of speakers. Entries of 0 are not counted.
            families: Each family's number of languages, if the model has families. Entries of 0
                are not counted.
            **further: Any further results, by name. Each is a number, a string, None, or a table,
                which is a dict of columns, a data frame or an array.
        """
        sizes = _sizes("speakers", speakers)
        # In two halves, since the sum may pass 64 bits.
        population = (int((sizes >> 32).sum()) << 32) + int((sizes & 0xFFFF_FFFF).sum())
        scalars: dict[str, Any] = {
            "population": population if population <= EXACT_AS_REAL else float(population),
            "languages": len(sizes),
            "families": None,
            "largest_fraction": int(sizes.max()) / population if population else None,
        }
        tables = {"language_sizes": size_histogram(sizes)}
        if families is not None:
            members = _sizes("families", families)
            scalars["families"], tables["family_sizes"] = len(members), size_histogram(members)
        for name, value in further.items():
            if name in (tables if _is_table(value) else STANDARD_RESULTS):
                raise InputError(
                    f"the result {name} clashes with a stored column, which from_sizes works out "
                    "itself; give it another name"
                )
            if _is_table(value):
                tables[name] = as_table(name, value)
            else:
                scalars[name] = _scalar(name, value)
        return cls(scalars, tables)

    def normalised(self) -> "Result":
        return as_result(self)


def as_result(returned: Any, keys: Collection[str] = ()) -> Result:
    """Check a Result or a plain dict from a model with these keys, and return it as it is stored.

    The tables are copies, since the model may use its arrays again in the next run.
    """
    if isinstance(returned, Result):
        if not (isinstance(returned.scalars, Mapping) and isinstance(returned.tables, Mapping)):
            raise InputError("Result takes two dicts; Result.from_sizes(speakers) makes them")
        scalars = {**dict.fromkeys(STANDARD_RESULTS), **returned.scalars}
        tables = returned.tables
    elif isinstance(returned, Mapping):
        tables = {name: value for name, value in returned.items() if _is_table(value)}
        scalars = {name: value for name, value in returned.items() if name not in tables}
    else:
        what = "nothing" if returned is None else f"a {type(returned).__name__}"
        raise InputError(
            f'the model returned {what}; return a dict such as {{"share": 0.3}}, or '
            "langcomp.Result.from_sizes(speakers)"
        )
    rows = [as_table(name, given) for name, given in tables.items()]
    names, table_names = _checked_names(
        tuple(scalars), tuple(tables), tuple([row.dtype for row in rows]), tuple(keys)
    )
    values = map(_scalar, names, scalars.values())
    return Result(dict(zip(names, values, strict=True)), dict(zip(table_names, rows, strict=True)))


def cell_text(value: Scalar) -> str:
    """Write a value for a column of strings.

    1.0 is written as 1. A whole number may have passed through a column of reals on its way here,
    and its text must not depend on that.
    """
    if isinstance(value, bool) or (isinstance(value, float) and _is_exact_whole(value)):
        value = int(value)
    return "" if value is None else str(value)


def narrowest_kind(values: Collection[Scalar], at_least: type = int) -> type:
    """Return the first of int, float and str that holds all the values exactly."""
    kinds = {at_least, *map(type, values)}
    if str in kinds:
        return str
    if float not in kinds:
        return int
    is_rounded = int in kinds and any(
        type(value) is int and not _is_exact_whole(value) for value in values
    )
    return str if is_rounded else float


def _is_exact_whole(number: float) -> bool:
    return abs(number) <= EXACT_AS_REAL and number == int(number)


@functools.lru_cache(maxsize=16)  # since a model mostly returns the same names in every run
def _checked_names(
    scalars: tuple, tables: tuple, row_types: tuple[np.dtype, ...], keys: tuple[str, ...]
) -> tuple[list[str], list[str]]:
    for name in (*scalars, *tables):
        if not (isinstance(name, str) and name.isidentifier()):
            raise InputError(f"a result's name must be a word such as mean_age, not {name!r}")
    for name in scalars:
        check_result_name(name, keys)
    for name, row_type in zip(tables, row_types, strict=True):
        for column in row_type.names or ():
            check_table_column(name, _text(f"a column's name in {name}", column), keys)
    return [_text("a name", name) for name in scalars], [_text("a name", name) for name in tables]


def _is_table(value: Any) -> bool:
    return isinstance(value, Mapping | list | tuple | range) or len(getattr(value, "shape", ())) > 0


def _sizes(name: str, given: Any) -> np.ndarray:
    """Whole numbers above 0, from any collection of counts."""
    if isinstance(given, Mapping):  # such as a Counter
        given = given.values()
    if isinstance(given, np.ma.MaskedArray):
        given = given.filled(0)
    elif hasattr(given, "__iter__") and not hasattr(given, "__array__"):
        given = list(given)
    wanted = f"{name} must be a flat list of counts"
    sizes = _array(given, wanted)
    if sizes.ndim != 1 or sizes.dtype.kind not in "iuf":
        raise InputError(f"{wanted}, not {given!r:.60}")
    valid = (sizes >= 0) & (sizes < 2**63)
    if sizes.dtype.kind == "f":
        valid &= sizes == np.rint(sizes)
    if not valid.all():
        raise InputError(f"{name} must be whole numbers from 0 to 2^63, not {sizes[~valid][0]}")
    return sizes[sizes > 0].astype(np.int64)


def _scalar(name: str, given: Any) -> Scalar:
    value = _plain(name, given)
    if isinstance(value, int) and abs(value) >= 2**63:
        raise _too_long(name)
    return value


def _too_long(name: str) -> InputError:
    return InputError(
        f"the result {name} has a whole number too long to store exactly; return it as text, with "
        "str(), or with float() if it may be rounded"
    )


def _plain(name: str, value: Any) -> Scalar:
    """One value in a built-in type, with None for all that means "missing"."""
    if value is None or type(value) is int:
        return value
    if isinstance(value, float):
        return None if math.isnan(value) else float(value)
    if isinstance(value, str):
        return _text(f"the result {name}", value) or None
    if isinstance(value, np.ndarray) and not value.ndim:
        return None if np.ma.is_masked(value) else _plain(name, value[()])
    if type(value).__name__ in ("NAType", "NaTType"):  # pandas
        return None
    if isinstance(value, datetime.date | np.datetime64):
        return None if value != value else str(value)
    if isinstance(value, numbers.Real | np.bool_) and not isinstance(value, np.timedelta64):
        is_whole = isinstance(value, numbers.Integral | np.bool_)
        return int(value) if is_whole else _plain(name, float(value))  # type: ignore[arg-type]
    raise InputError(
        f"the result {name} must be a number, a string, None or a table, "
        f"not a {type(value).__name__}"
    )


def _text(what: str, text: str) -> str:
    if found := _NOT_STORABLE.search(text):
        raise InputError(f"{what} has the character {found[0]!a}, which a file cannot hold")
    return str.__str__(text)  # an enum's own str() may give its name in place of its text


def as_table(name: str, given: Any) -> np.ndarray:
    """A new array with named columns."""
    if type(given) is np.ndarray and given.ndim == 1 and _holds_packed_numbers(given.dtype):
        return np.frombuffer(bytearray(given.tobytes()), given.dtype)  # far quicker than .copy()
    pairs = [(str(label), _column(name, label, column)) for label, column in _columns(name, given)]
    lengths = {label: len(column) for label, column in pairs}
    if len(lengths) < len(pairs):
        twice = Counter(label for label, _ in pairs).most_common(1)[0][0]
        raise InputError(f"the table {name} has two columns called {twice}")
    if len(set(lengths.values())) != 1 or "" in lengths:
        raise InputError(f"the table {name} needs named columns of one length, not {lengths}")
    return table(**dict(pairs))


@functools.lru_cache(maxsize=64)
def _holds_packed_numbers(row_type: np.dtype) -> bool:
    kinds = [(name, row_type[name]) for name in row_type.names or ()]
    are_numbers = all(kind.kind in "biuf" and kind.itemsize <= 8 for _, kind in kinds)
    return bool(kinds) and are_numbers and row_type == np.dtype(kinds)


def _columns(name: str, given: Any) -> Iterable[tuple[Any, Any]]:
    """Each column of any kind of table, with its label."""
    if getattr(given, "coords", None):  # xarray
        given = given.to_series()
    if hasattr(given, "iloc"):  # pandas
        columns = [("value", given)] if given.ndim == 1 else list(given.items())
        return [*_row_labels(given.index, columns), *columns]
    if isinstance(given, Mapping):
        return given.items()
    if hasattr(given, "columns"):
        return [(label, given[label]) for label in given.columns]
    if isinstance(given, list | tuple) and given and all(isinstance(row, Mapping) for row in given):
        labels = dict.fromkeys(label for row in given for label in row)
        return [(label, [row.get(label) for row in given]) for label in labels]
    if isinstance(given, list | tuple) and not (given and _is_table(given[0])):
        return [("index", np.arange(len(given))), ("value", given)]
    return _array_columns(name, given)


def _row_labels(index: Any, columns: list[tuple[Any, Any]]) -> Iterable[tuple[Any, Any]]:
    """The levels of a pandas index, but for a frame's mere row numbers and copies of a column."""
    taken = dict(columns)
    for level, label in enumerate(index.names):
        values = index.get_level_values(level).tolist()
        if label is None and index.nlevels == 1:
            if values == list(range(len(values))) and list(taken) != ["value"]:
                continue
            label = None if "index" in taken else "index"
        if label in taken and taken[label].tolist() == values:
            continue
        # Labels may be intervals or periods, which only text can hold.
        values = [
            str(value) if type(value).__name__ in ("Interval", "Period") else value
            for value in values
        ]
        yield f"level_{level}" if label is None else label, values


def _array_columns(name: str, given: Any) -> list[tuple[Any, Any]]:
    cells = _array(given, f"the rows of the table {name} must have one length")
    if isinstance(given, np.ma.MaskedArray):
        cells = given
    elif isinstance(given, list | tuple) and _may_have_changed(given, cells):
        cells = np.ma.array(given, object)
    if cells.dtype.names:
        return [(label, cells[label]) for label in cells.dtype.names]
    if cells.ndim == 1:
        return [("index", np.arange(len(cells))), ("value", cells)]
    if cells.ndim not in (2, 3):
        raise InputError(f"the table {name} has {cells.ndim} dimensions; the most is 3")
    places = np.indices(cells.shape[:-1]).reshape(cells.ndim - 1, math.prod(cells.shape[:-1]))
    rows = cells.reshape(places.shape[1], cells.shape[-1])
    labels = ("index",) if cells.ndim == 2 else ("frame", "index")
    return [
        *zip(labels, places, strict=True),
        *((f"value{k}", column) for k, column in enumerate(rows.T)),
    ]


def _may_have_changed(rows: list | tuple, cells: np.ndarray) -> bool:
    """Whether NumPy may have dropped a mask, rounded a whole number or made text of a number."""
    if cells.dtype.kind == "U" or any(isinstance(row, np.ma.MaskedArray) for row in rows):
        return True
    return cells.dtype.kind == "f" and bool((abs(cells) >= EXACT_AS_REAL).any())


def _column(name: str, label: Any, given: Any) -> np.ndarray:
    wanted = f"the column {label} of the table {name} must be a flat list of numbers or strings"
    place = f"{name}.{label}"
    if isinstance(given, list | tuple):
        if set(map(type, given)) in ({float}, {np.float64}, {np.int64}, {bool}, {np.bool_}, set()):
            return np.array(given)
        if any(_is_table(cell) for cell in given if type(cell) not in (int, float)):
            raise InputError(wanted)
        return _from_cells(place, given)
    column = _array(given, wanted)
    if column.ndim != 1 or column.dtype.kind not in "biufSUTOM":
        raise InputError(wanted)
    if np.ma.is_masked(given) or not isinstance(getattr(given, "dtype", column.dtype), np.dtype):
        return _column(name, label, list(given))  # NumPy's view of these hides what is missing
    if column.dtype.kind == "S":
        column = np.strings.decode(column, errors="backslashreplace")
    if column.dtype.kind in "UTOM":
        return _from_cells(place, column) if len(column) else np.array([], str)
    return column.astype(float) if column.itemsize > 8 else column


def _from_cells(place: str, given: Iterable[Any]) -> np.ndarray:
    """A column of the narrowest type that holds each cell. Among numbers, only reals have null."""
    cells = [_plain(place, cell) for cell in given]
    kind = narrowest_kind(cells, float if None in cells else int)
    if kind is str:
        return np.array([cell_text(cell) for cell in cells])
    if kind is float:
        return np.array(cells, float)
    for whole in np.int64, np.uint64:
        try:
            return np.array(cells, whole)
        except OverflowError:
            pass
    raise _too_long(place)


def _array(given: Any, refusal: str) -> np.ndarray:
    try:
        return np.asarray(given)
    except ValueError:
        raise InputError(refusal) from None
