"""Results as CSV. No value holds a comma, so none needs quotes."""

from collections.abc import Iterable, Iterator

import numpy as np

from langcomp.analysis.distance import distances
from langcomp.analysis.results import Results
from langcomp.reality.sources import Reality
from langcomp.store.columns import is_null

_ROWS_AT_ONCE = 20_000


def runs_csv(results: Results, reality: Reality) -> Iterator[str]:
    stored = results.runs.columns
    columns = _identity(results) | stored["results"] | distances(results, reality)
    columns |= stored["provenance"] | {"run": results.numbers}
    yield ",".join(columns) + "\n"
    for rows in _batches(len(results)):
        yield "\n".join(_lines(column[rows] for column in columns.values())) + "\n"


def table_csv(results: Results, name: str) -> Iterator[str]:
    """Long form: each row of the table, behind its run's parameters."""
    table, identity = results.ragged(name), _identity(results) | {"run": results.numbers}
    names = table.dtype.names or ()
    yield ",".join([*identity, *names]) + "\n"
    for runs, rows in table.windows():
        prefixes = np.array(_lines(column[runs] for column in identity.values()), object)
        prefixes = np.repeat(prefixes, table.count[runs])
        for batch in _batches(len(rows)):
            lines = _lines(rows[column][batch] for column in names)
            yield "".join(map("{},{}\n".format, prefixes[batch], lines))


def _identity(results: Results) -> dict[str, np.ndarray]:
    stored = results.runs.columns
    return stored["parameters"] | {"replicate": stored["provenance"]["replicate"]}


def _batches(length: int) -> Iterator[slice]:
    return (slice(start, start + _ROWS_AT_ONCE) for start in range(0, length, _ROWS_AT_ONCE))


def _lines(columns: Iterable[np.ndarray]) -> list[str]:
    return list(map(",".join, zip(*map(_cells, columns), strict=True)))


def _cells(column: np.ndarray) -> list[str]:
    distinct, places = np.unique(column, return_inverse=True)  # most columns repeat a few values
    if column.dtype.kind == "b":
        distinct = np.where(distinct, "true", "false")
    elif column.dtype.kind == "S":
        distinct = distinct.astype(str)
    texts = np.array(list(map(str, distinct.tolist())), object)
    texts[is_null(distinct)] = ""
    return texts[places].tolist()
