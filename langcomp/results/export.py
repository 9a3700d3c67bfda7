"""Results as CSV."""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from langcomp.config.names import known
from langcomp.messages import note, warn
from langcomp.real_data.sources import RealData
from langcomp.results.stored import StoredRuns
from langcomp.results.summary import statistics
from langcomp.store import older
from langcomp.store.columns import Columns, as_text, encode, is_null

_ROWS_AT_ONCE = 20_000
_EXACT_BITS = 49  # of a whole number that survives in a spreadsheet, which keeps 15 digits
# The columns of the standard tables in which -1 stands for null.
_NUMBERED = {
    "genealogy": ("parent", "family", "language"),
    "languages": ("family",),
    "map": ("language", "family"),
    "frames": ("language", "family"),
}
# The column of each standard table that holds a language's features, packed into one number.
_STRINGS = dict.fromkeys(("genealogy", "languages", "map", "frames"), "string")
_STRINGS["time_series"] = "leader"
# Matches a string that a spreadsheet would take for a formula, but not a signed number.
_FORMULA = re.compile(r"(?![-+]([0-9.]+(e[-+]?[0-9]+)?|inf)$)[-+=@\t\r].", re.DOTALL)


def runs_csv(results: StoredRuns, real_data: RealData, chosen: Sequence[str] = ()) -> Iterator[str]:
    stored = results.runs.columns
    columns = _identity(results) | stored["results"] | results.distances(real_data)
    columns |= stored["provenance"] | {"run": results.numbers}
    return columns_csv(columns | results.data_names(real_data, len(results)), chosen)


def summary_csv(
    results: StoredRuns, real_data: RealData, table: str | None, chosen: Sequence[str] = ()
) -> Iterator[str]:
    first, columns = statistics(results, real_data, table, chosen)
    parameters = {name: column[first] for name, column in _parameters(results).items()}
    return columns_csv(parameters | columns, chosen)


def point_to_draws(results: StoredRuns) -> None:
    """If a fit made these runs, say where its uncertainty is to be read.

    A later round needs weights, and the runs at the best point leave out the keys' uncertainty.
    """
    plan = results.plan
    if not (plan.fitted_to or plan.weights or older.fit_behind(plan)):
        return
    fit_name = re.sub(r"-(round[0-9]+|best)\.h5$", "", str(results.path))
    if os.path.exists(f"{fit_name}-draws.csv"):  # noqa: PTH110 (never raises)
        advice = f"use the weighted draws in {fit_name}-draws.csv, and the band beside it"
    else:
        advice = "run `langcomp fit` again, and use the files NAME-draws.csv and NAME-band.csv"
    (warn if plan.weights else note)(
        f"the spread of the runs in {results.path} is not the uncertainty of the fit that made "
        f"them. For that, {advice}."
    )


def table_list(results: StoredRuns) -> Iterator[str]:
    for name in results.table_names:
        yield f"{name}: {', '.join(_headings(results, name))}\n"


def table_csv(results: StoredRuns, name: str, chosen: Sequence[str] = ()) -> Iterator[str]:
    """Yield a table as CSV, with each row behind its run's parameters."""
    table, identity = results.ragged(name), _identity(results) | {"run": results.numbers}
    names, numbered = table.dtype.names or (), _NUMBERED.get(name, ())
    strings, widths = _string_columns(results, name), results.string_bits()
    headings = [*identity, *_headings(results, name)]
    wanted = [headings.index(heading) for heading in _chosen(chosen, headings)]
    if widths.max(initial=0) > _EXACT_BITS:
        for long in strings:
            note(f"R and spreadsheets round numbers as long as `{long}`; use `{long}_bits` there.")
    yield csv_line([headings[place] for place in wanted] or headings)
    for runs, rows in table.windows():
        fronts = [_cells(column[runs]) for column in identity.values()]
        if not wanted:  # joined once for each run, and not for each row
            fronts = [_lines(fronts)]
        repeated = [np.repeat(np.array(front, object), table.count[runs]) for front in fronts]
        bits = np.repeat(widths[runs], table.count[runs])
        for batch in _batches(len(rows)):
            cells: list[Any] = [column[batch] for column in repeated]
            cells += [_cells(rows[column][batch], column in numbered) for column in names]
            cells += [_bit_cells(rows[column][batch], bits[batch]) for column in strings]
            yield "\n".join(_lines([cells[place] for place in wanted] or cells)) + "\n"


def columns_csv(columns: Columns, chosen: Sequence[str] = ()) -> Iterator[str]:
    columns = {name: columns[name] for name in _chosen(chosen, list(columns))} or columns
    yield csv_line(columns)
    for rows in _batches(len(next(iter(columns.values())))):
        yield "\n".join(_lines([_cells(column[rows]) for column in columns.values()])) + "\n"


def key_column(values: Sequence[Any], kind: type) -> np.ndarray:
    """Encode a key's values. Flags become strings, since an array of bools has no null."""
    if kind is bool:
        return encode([None if value is None else str(value).lower() for value in values], str)
    return encode(values, kind)


def csv_line(cells: Iterable[str]) -> str:
    return ",".join(map(_quoted, cells)) + "\n"


def _quoted(text: str) -> str:
    if _FORMULA.match(text):
        text = f"'{text}"
    return '"' + text.replace('"', '""') + '"' if re.search(r'[,"\r\n]', text) else text


def _chosen(typed: Sequence[str], names: list[str]) -> list[str]:
    return [known("the column", name, names) for name in typed]


def _headings(results: StoredRuns, table: str) -> list[str]:
    strings = [f"{name}_bits" for name in _string_columns(results, table)]
    return [*(results.ragged(table).dtype.names or ()), *strings]


def _string_columns(results: StoredRuns, table: str) -> list[str]:
    """Name the columns that hold a language's features as one word. Each also gets a string."""
    row_type, name = results.ragged(table).dtype, _STRINGS.get(table, "")
    is_word = name in (row_type.names or ()) and row_type[name].kind in "iu"
    return [name] if is_word and results.plan.model.key_for("features") else []


def _bit_cells(words: np.ndarray, widths: np.ndarray) -> list[str]:
    """Write bits after a "b". Without a letter, R reads them as a number, even in quotes."""
    pairs = zip(words.astype(np.uint64).tolist(), widths.tolist(), strict=True)
    return ["b" + f"{word:b}".zfill(width) if width else "" for word, width in pairs]


def _parameters(results: StoredRuns) -> Columns:
    """Return the keys' columns as stored. With NaN for null, 13 would be printed as 13.0."""
    flags = {name: key_column(values, bool) for name, values in results.flags_with_null.items()}
    columns = results.runs.columns["parameters"] | flags
    return {name: columns[name] for name in results.parameter_names}


def _identity(results: StoredRuns) -> Columns:
    return _parameters(results) | {"replicate": results.runs.columns["provenance"]["replicate"]}


def _batches(length: int) -> Iterator[slice]:
    return (slice(start, start + _ROWS_AT_ONCE) for start in range(0, length, _ROWS_AT_ONCE))


def _lines(columns: list[Any]) -> list[str]:
    lines = list(map(",".join, zip(*columns, strict=True)))
    # Readers skip an empty line, so a lone null is written as an empty text.
    return [line or '""' for line in lines] if len(columns) == 1 else lines


def _cells(column: np.ndarray, minus_one_is_null: bool = False) -> list[str]:
    distinct, places = np.unique(column, return_inverse=True)  # most columns repeat a few values
    if column.dtype.kind == "b":
        distinct = np.where(distinct, "true", "false")
    elif column.dtype.kind == "S":
        distinct = as_text(distinct)
    strings = np.array(
        list(map(_quoted if distinct.dtype.kind == "U" else str, distinct.tolist())), object
    )
    strings[is_null(distinct) | (minus_one_is_null and distinct == -1)] = ""
    return strings[places].tolist()
