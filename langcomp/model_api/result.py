"""What a model returns from one run, and the checks that make it fit to be stored."""

import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from langcomp.errors import InputError
from langcomp.model_api.names import STANDARD_RESULTS
from langcomp.model_api.tables import size_histogram, table

Scalar = int | float | str | None


@dataclass(frozen=True)
class Result:
    """One run's numbers (None where there is no such thing) and its tables of named columns."""

    scalars: dict[str, Any]
    tables: dict[str, np.ndarray]

    @classmethod
    def from_sizes(cls, speakers: Any, families: Any = None, **further: Any) -> "Result":
        """The result for a world whose languages have these numbers of speakers.

        `families` has each family's number of languages. Entries of 0 are not counted in either.
        Any other keyword is a further result: a number, a text, None, or a table. A table is a
        dict of columns, a data frame, or an array.
        """
        sizes = _sizes("speakers", speakers)
        # In two halves, since the sum may pass 64 bits.
        population = (int((sizes >> 32).sum()) << 32) + int((sizes & 0xFFFF_FFFF).sum())
        scalars: dict[str, Any] = {
            "population": population,
            "languages": len(sizes),
            "families": None,
            "largest_fraction": int(sizes.max()) / population if population else None,
        }
        tables = {"language_sizes": size_histogram(sizes)}
        if families is not None:
            members = _sizes("families", families)
            scalars["families"], tables["family_sizes"] = len(members), size_histogram(members)
        for name, value in further.items():
            is_table = (
                isinstance(value, Mapping | list | tuple | range) or getattr(value, "ndim", 0) > 0
            )
            if name in (tables if is_table else STANDARD_RESULTS):
                raise InputError(
                    f"the result {name} clashes with a stored column, which from_sizes works out "
                    "itself; give it another name"
                )
            (tables if is_table else scalars)[name] = value
        return cls(scalars, tables).normalised()

    def normalised(self) -> "Result":
        """The same result in plain numbers and structured arrays."""
        if not (isinstance(self.scalars, Mapping) and isinstance(self.tables, Mapping)):
            raise InputError("Result takes two dicts; Result.from_sizes(speakers) makes them")
        for name in (*self.scalars, *self.tables):
            if not (isinstance(name, str) and name.isidentifier()):
                raise InputError(f"a result's name must be a word such as mean_age, not {name!r}")
        return Result(
            {name: _scalar(name, value) for name, value in self.scalars.items()},
            {name: _table(name, rows) for name, rows in self.tables.items()},
        )


def _sizes(name: str, given: Any) -> np.ndarray:
    """Whole numbers above 0, from any collection of counts."""
    if isinstance(given, Mapping):  # such as a Counter
        given = given.values()
    if hasattr(given, "__iter__") and not hasattr(given, "__array__"):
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


def _scalar(name: str, value: Any) -> Scalar:
    if isinstance(value, np.generic | np.ndarray) and not value.ndim:
        value = value.item()
    if value is None or isinstance(value, str):
        return value or None
    if isinstance(value, int) and abs(value) < 2**63:
        return int(value)
    if isinstance(value, float | numbers.Real):
        return None if math.isnan(value) else float(value)
    raise InputError(
        f"the result {name} must be a number, a text, None or a table, not a {type(value).__name__}"
    )


def _table(name: str, given: Any) -> np.ndarray:
    if isinstance(given, np.ndarray) and given.ndim == 1 and (fields := given.dtype.fields):
        kinds = [field[0] for field in fields.values()]
        packed = sum(kind.itemsize for kind in kinds) == given.itemsize
        if packed and all(kind.kind in "biufU" for kind in kinds) and type(given) is np.ndarray:
            return given
    columns = {str(label): _column(name, label, it) for label, it in _columns(name, given).items()}
    lengths = {label: len(column) for label, column in columns.items()}
    if len(set(lengths.values())) != 1 or "" in columns:
        raise InputError(f"the table {name} needs named columns of one length, not {lengths}")
    return table(**columns)


def _columns(name: str, given: Any) -> Mapping[Any, Any]:
    if isinstance(given, Mapping) or hasattr(given, "columns"):
        return {label: given[label] for label in given}
    if isinstance(given, list | tuple) and given and all(isinstance(it, Mapping) for it in given):
        labels = dict.fromkeys(label for row in given for label in row)
        return {label: [row.get(label) for row in given] for label in labels}
    rows = _array(given, f"the rows of the table {name} must have one length")
    if rows.dtype.names:
        return {label: rows[label] for label in rows.dtype.names}
    if rows.ndim not in (1, 2):
        raise InputError(f"the table {name} has {rows.ndim} dimensions; give a dict of columns")
    values = {"value": rows} if rows.ndim == 1 else {f"value{k}": it for k, it in enumerate(rows.T)}
    return {"index": np.arange(len(rows))} | values


def _column(name: str, label: Any, given: Any) -> np.ndarray:
    wanted = f"the column {label} of the table {name} must be a flat list of numbers or texts"
    if np.ma.is_masked(given):
        given = given.tolist()
    column = _array(given, wanted)
    if column.dtype.kind == "O" and column.ndim == 1:
        cells = [_scalar(f"{name}.{label}", cell) for cell in column]
        blank = "" if any(isinstance(cell, str) for cell in cells) else math.nan
        column = np.array([blank if cell is None else cell for cell in cells])
    if column.ndim != 1 or column.dtype.kind not in "biufSU":
        raise InputError(wanted)
    return np.strings.decode(column, errors="replace") if column.dtype.kind == "S" else column


def _array(given: Any, refusal: str) -> np.ndarray:
    try:
        return np.asarray(given)
    except ValueError:
        raise InputError(refusal) from None
