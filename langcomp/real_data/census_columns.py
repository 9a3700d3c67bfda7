"""Which column of a census is which column of the model's table."""

import re
from typing import Any, NamedTuple

import numpy as np

from langcomp.config.names import match
from langcomp.errors import InputError
from langcomp.messages import note
from langcomp.real_data.user_tables.numerals import MARKS, parse_number
from langcomp.report import suggestion

ERROR_SUFFIX = "_se"
UNHEADED = "column "  # followed by its number, this names a column without a heading
_ROW_NUMBERS = (f"{UNHEADED}1", "Unnamed: 0", "ID")  # as pandas and R head them
_ERROR_WORDS = r"(se|sem|sd|std|stdev|stddev|stderr|sigma|err|errors?|standard error|uncertainty)"
_MAJORITY = 0.5
_CELLS_TRIED = 10_000

Cell = float | str | None


class RawTable(NamedTuple):
    """A census under its own headings, before its text is read as numbers."""

    source: str
    columns: dict[str, list[Cell]]


def model_names(census: RawTable, table: str, model_rows: np.ndarray) -> dict[str, str]:
    """The model's name for each column that is used, with the one that picks the rows first."""
    fields, headings = model_rows.dtype.names or (), list(census.columns)
    if len(headings) > 2 and headings[0] in _ROW_NUMBERS:
        del headings[0]
    names = _shared_columns(census, headings, fields)
    errors = _error_columns(headings, names)
    skipped = [heading for heading in headings if heading not in names | errors]
    exact = [heading for heading in names if names[heading] + ERROR_SUFFIX not in errors.values()]
    picking = _picking(census, {heading: model_rows[names[heading]] for heading in exact})
    if (
        not picking
        or _share_found(census.columns[picking], model_rows[names[picking]]) <= _MAJORITY
    ):
        _refuse_unheaded(census, model_rows)
    if not picking or len(names) < 2:
        raise _too_few_columns(census, table, fields, skipped)
    for heading in names:
        if heading != picking and holds_text(model_rows[names[heading]]):
            raise InputError(f"{census.source}: the model's column {names[heading]} holds strings")
    _refuse_misnamed_errors(census, skipped, [heading for heading in exact if heading != picking])
    if skipped:
        note(
            f"{census.source}: skipped the {'columns' if skipped[1:] else 'column'} "
            f"{_listed(skipped)}, since the model's table {table} has only {_listed(fields)}."
        )
    names |= errors
    return {heading: names[heading] for heading in [picking, *headings] if heading in names}


def _shared_columns(
    census: RawTable, headings: list[str], fields: tuple[str, ...]
) -> dict[str, str]:
    """The model's name for each heading that it has too. A census's errors are never fitted."""
    names: dict[str, str] = {}
    for heading in headings:
        name = match(heading, fields)
        if name in names.values():
            raise InputError(f"{census.source}: two columns are headed {name}; delete one")
        if name and (heading == headings[0] or not name.endswith(ERROR_SUFFIX)):
            names[heading] = name
    errors = _error_columns(headings, names)
    return {heading: name for heading, name in names.items() if heading not in errors}


def _error_columns(headings: list[str], names: dict[str, str]) -> dict[str, str]:
    """The name for each heading that gives the standard errors of a shared column."""
    errors = {}
    for heading in headings:
        stem = heading[: -len(ERROR_SUFFIX)]
        if heading.lower().endswith(ERROR_SUFFIX) and (name := match(stem, names.values())):
            errors[heading] = name + ERROR_SUFFIX
    return errors


def _picking(census: RawTable, candidates: dict[str, np.ndarray]) -> str | None:
    """The first column whose cells are the model's own values, as years are and shares are not.

    Failing that, it is the one that comes closest.
    """
    found = {}
    for heading, model_column in candidates.items():
        found[heading] = _share_found(census.columns[heading], model_column)
        if found[heading] > _MAJORITY:
            break
    return max(found, key=found.__getitem__, default=None)


def _share_found(cells: list[Cell], model_column: np.ndarray) -> float:
    """The share of these cells that stand in exactly one row of the model's column."""

    def spellings(cell: Any) -> set[str]:
        readings = [parse_number(cell, mark) for mark in MARKS] if isinstance(cell, str) else [cell]
        return {str(cell), *(f"{float(number):.6g}" for number in readings if number is not None)}

    values, counts = np.unique(model_column, return_counts=True)
    known = set().union(*map(spellings, values[counts == 1].tolist()))
    filled = [cell for cell in cells[:_CELLS_TRIED] if cell is not None]
    return sum(not known.isdisjoint(spellings(cell)) for cell in filled) / max(1, len(filled))


def holds_text(model_column: np.ndarray) -> bool:
    return model_column.dtype.kind in "SUO"


def _listed(names: list[str] | tuple[str, ...]) -> str:
    return ", ".join(names[:20]) + (", ..." if len(names) > 20 else "")


def _refuse_unheaded(census: RawTable, model_rows: np.ndarray) -> None:
    """No column picks the rows. The cause may be that the one which does has no heading."""
    unused = [name for name in model_rows.dtype.names or () if not match(name, census.columns)]
    for heading, cells in census.columns.items():
        if heading.startswith((UNHEADED, "Unnamed: ")):
            for name in unused:
                if _share_found(cells, model_rows[name]) > _MAJORITY:
                    raise InputError(
                        f"{census.source}: {heading} has no heading; if it holds the model's "
                        f"{name}, give it that heading"
                    )


def _too_few_columns(
    census: RawTable, table: str, fields: tuple[str, ...], skipped: list[str]
) -> InputError:
    for heading in skipped:
        if not heading.startswith(UNHEADED):
            cause = f"the table {table} has no column {heading}; {suggestion(heading, fields)}"
            return InputError(f"{census.source}: {cause}")
    for heading in census.columns:
        if heading.startswith(UNHEADED):
            cause = f"{heading} has no heading; the model's table {table} has {_listed(fields)}"
            return InputError(f"{census.source}: {cause}")
    return InputError(
        f"{census.source} needs a column that picks the rows, and another that is measured; "
        f"the model's table {table} has {_listed(fields)}"
    )


def _refuse_misnamed_errors(census: RawTable, skipped: list[str], exact: list[str]) -> None:
    """To skip a column of errors would turn the measurements into exact values."""
    for name in exact:
        stem = re.escape(name)
        pattern = rf"(?i)({stem}[\W_]*)?{_ERROR_WORDS}\W*|{_ERROR_WORDS}([\W_]*| of ){stem}\W*"
        for heading in skipped:
            measured = heading.removesuffix(ERROR_SUFFIX)
            if measured not in census.columns:
                raise InputError(
                    f"{census.source}: the column {heading} has no measured column to go with"
                )
            if re.fullmatch(pattern, heading):
                raise InputError(
                    f"{census.source}: if {heading} is the standard error of {name}, head it "
                    f"{name}{ERROR_SUFFIX}; if it is not, delete it"
                )
