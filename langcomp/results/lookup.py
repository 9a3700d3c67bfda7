"""Look up the same cells of a table in every run."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from langcomp.errors import InputError
from langcomp.results.stored import StoredRuns, readable


def look_up(
    results: StoredRuns, table: str, picking: str, picked: Sequence[Any], columns: Sequence[str]
) -> np.ndarray:
    """Return a row for each run, with NaN where the run lacks a cell.

    Cell k lies in `columns[k]`, in the row whose column `picking` holds `picked[k]`.
    """
    found = np.full((len(results), len(picked)), np.nan)
    ragged = results.runs.tables.get(table)
    if not ragged or not {picking, *columns} <= set(ragged.dtype.names or ()):
        return found
    wanted, of_cell = np.unique(_comparable(picked, ragged.dtype[picking]), return_inverse=True)
    for runs, rows in ragged.windows():
        run = np.repeat(np.arange(len(results))[runs], ragged.count[runs])
        place, is_wanted = _places(readable(rows[picking]), wanted)
        run, place, rows = run[is_wanted], place[is_wanted], rows[is_wanted]
        cells, counts = np.unique(run * len(wanted) + place, return_counts=True)
        if (counts > 1).any():
            value = wanted[cells[counts.argmax()] % len(wanted)]
            raise InputError(
                f"a run's table {table} has several rows for {picking} {value}; "
                "let the model return one row for each, with a column for each series"
            )
        for column in set(columns):
            values = np.full((runs.stop - runs.start, len(wanted)), np.nan)
            values[run - runs.start, place] = readable(rows[column])
            is_here = np.array(columns) == column
            found[runs, is_here] = values[:, of_cell[is_here]]
    return found


def _comparable(picked: Sequence[Any], kind: np.dtype) -> np.ndarray:
    if kind.kind == "S":
        return np.array([f"{cell:.15g}" if isinstance(cell, float) else cell for cell in picked])
    return np.array([np.inf if isinstance(cell, str) else cell for cell in picked], float)


def _places(cells: np.ndarray, wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each cell's place among the sorted wanted values, and whether it is that value."""
    if cells.dtype.kind == "U":
        place = np.searchsorted(wanted, cells).clip(max=len(wanted) - 1)
        return place, wanted[place] == cells
    place = np.searchsorted((wanted[1:] + wanted[:-1]) / 2, cells)
    # A time that was added up from steps of 0.1 is off in its last digits.
    precision = 2e-7 if cells.dtype == np.float32 else 1e-10
    largest = np.abs(wanted[np.isfinite(wanted)]).max(initial=0)
    return place, np.isclose(cells, wanted[place], rtol=precision, atol=1e-13 * largest)
