"""Results as CSV."""

import re
from collections.abc import Iterable, Iterator

import numpy as np

from langcomp.messages import note
from langcomp.real_data.sources import RealData
from langcomp.results.distance import data_names, distances
from langcomp.results.results import Results
from langcomp.store.columns import as_text, is_null

_ROWS_AT_ONCE = 20_000
_EXACT_BITS = 49  # spreadsheets keep 15 digits, and R 53 bits
# In the standard tables of docs/file-format.md: columns where -1 means none, and bit strings.
_NUMBERED = {
    "genealogy": ("parent", "family", "language"),
    "languages": ("family",),
    "map": ("language", "family"),
}
_STRINGS = {"genealogy": "string", "languages": "string", "time_series": "leader"}


def runs_csv(results: Results, real_data: RealData) -> Iterator[str]:
    stored = results.runs.columns
    columns = _identity(results) | stored["results"] | distances(results.runs, real_data)
    columns |= stored["provenance"] | {"run": results.numbers}
    return _csv(columns | data_names(real_data, len(results)))


def summary_csv(results: Results, real_data: RealData) -> Iterator[str]:
    summary = results.summary(real_data)
    first = summary["runs"].cumsum() - summary["runs"]
    # As stored, since a null among whole numbers would turn 13 into 13.0.
    parameters = results.runs.columns["parameters"]
    return _csv(summary | {name: column[first] for name, column in parameters.items()})


def table_list(results: Results) -> Iterator[str]:
    for name in results.table_names:
        yield f"{name}: {', '.join(_headings(results, name))}\n"


def table_csv(results: Results, name: str) -> Iterator[str]:
    """Yield a table as CSV, with each row behind its run's parameters."""
    table, identity = results.ragged(name), _identity(results) | {"run": results.numbers}
    names, numbered = table.dtype.names or (), _NUMBERED.get(name, ())
    strings, widths = _string_columns(results, name), results.string_bits()
    for it in strings if widths.max(initial=0) > _EXACT_BITS else ():
        note(f"R and spreadsheets round numbers as long as `{it}`; use `{it}_bits` there.")
    yield csv_line([*identity, *_headings(results, name)])
    for runs, rows in table.windows():
        prefixes = np.array(_lines(column[runs] for column in identity.values()), object)
        prefixes = np.repeat(prefixes, table.count[runs])
        bits = np.repeat(widths[runs], table.count[runs])
        for batch in _batches(len(rows)):
            cells = [_cells(rows[column][batch], column in numbered) for column in names]
            cells += [_bit_cells(rows[column][batch], bits[batch]) for column in strings]
            yield "\n".join(map(",".join, zip(prefixes[batch], *cells, strict=True))) + "\n"


def csv_line(cells: Iterable[str]) -> str:
    return ",".join(map(_quoted, cells)) + "\n"


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if re.search(r'[,"\r\n]', text) else text


def _headings(results: Results, table: str) -> list[str]:
    texts = [f"{name}_bits" for name in _string_columns(results, table)]
    return [*(results.ragged(table).dtype.names or ()), *texts]


def _string_columns(results: Results, table: str) -> list[str]:
    """Name the columns that hold a language's features as one word. Each is also given as text."""
    row_type, name = results.ragged(table).dtype, _STRINGS.get(table, "")
    is_word = name in (row_type.names or ()) and row_type[name].kind in "iu"
    return [name] if is_word and results.plan.model.key_for("features") else []


def _bit_cells(words: np.ndarray, widths: np.ndarray) -> list[str]:
    """Write bits behind a letter. R would read them as a number, even after 0x or in quotes."""
    pairs = zip(words.astype(np.uint64).tolist(), widths.tolist(), strict=True)
    return ["b" + f"{word:b}".zfill(width) if width else "" for word, width in pairs]


def _csv(columns: dict[str, np.ndarray]) -> Iterator[str]:
    yield csv_line(columns)
    for rows in _batches(len(next(iter(columns.values())))):
        yield "\n".join(_lines(column[rows] for column in columns.values())) + "\n"


def _identity(results: Results) -> dict[str, np.ndarray]:
    stored = results.runs.columns
    return stored["parameters"] | {"replicate": stored["provenance"]["replicate"]}


def _batches(length: int) -> Iterator[slice]:
    return (slice(start, start + _ROWS_AT_ONCE) for start in range(0, length, _ROWS_AT_ONCE))


def _lines(columns: Iterable[np.ndarray]) -> list[str]:
    return list(map(",".join, zip(*map(_cells, columns), strict=True)))


def _cells(column: np.ndarray, minus_one_is_null: bool = False) -> list[str]:
    distinct, places = np.unique(column, return_inverse=True)  # most columns repeat a few values
    if column.dtype.kind == "b":
        distinct = np.where(distinct, "true", "false")
    elif column.dtype.kind == "S":
        distinct = as_text(distinct)
    texts = np.array(
        list(map(_quoted if distinct.dtype.kind == "U" else str, distinct.tolist())), object
    )
    texts[is_null(distinct) | (minus_one_is_null and distinct == -1)] = ""
    return texts[places].tolist()
