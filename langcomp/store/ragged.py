"""One table for many runs, each with its own number of rows, read only when needed."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from langcomp.store.columns import converted, exact_row_type

WINDOW_BYTES = 2**24


class Rows(Protocol):
    def __getitem__(self, span: slice, /) -> np.ndarray: ...


@dataclass(frozen=True)
class Ragged:
    """A table of many runs. Run k has `count[k]` rows, from `start[k]` in `sources[source[k]]`."""

    dtype: np.dtype
    sources: list[Rows]
    source: np.ndarray
    start: np.ndarray
    count: np.ndarray

    @classmethod
    def of(cls, rows: Rows, dtype: np.dtype, count: np.ndarray) -> "Ragged":
        return cls(dtype, [rows], np.zeros(len(count), int), np.cumsum(count) - count, count)

    @classmethod
    def join(cls, parts: list["Ragged"]) -> "Ragged":
        filled = [part for part in parts if part.count.any()] or parts
        firsts = np.cumsum([0, *(len(part.sources) for part in parts)])

        def all_rows() -> Iterator[np.ndarray]:
            return (rows for part in filled for _, rows in part.windows())

        return cls(
            exact_row_type({part.dtype for part in filled}, all_rows),
            [rows for part in parts for rows in part.sources],
            np.concatenate([part.source + firsts[k] for k, part in enumerate(parts)]),
            np.concatenate([part.start for part in parts]),
            np.concatenate([part.count for part in parts]),
        )

    @property
    def nbytes(self) -> int:
        return int(self.count.sum()) * self.dtype.itemsize

    def take(self, runs: np.ndarray | slice) -> "Ragged":
        source, start, count = self.source[runs], self.start[runs], self.count[runs]
        return replace(self, source=source, start=start, count=count)

    def windows(self) -> Iterator[tuple[slice, np.ndarray]]:
        """Yield all rows, for as many runs at a time as fit in a modest buffer."""
        window = (np.cumsum(self.count) - self.count) * self.dtype.itemsize // WINDOW_BYTES
        for runs in _equal_spans(window):
            yield runs, self.take(runs).read()

    def read(self) -> np.ndarray:
        """Return all runs' rows, one run after another.

        Reading each run on its own would be slow. So runs whose rows lie near each other in one
        source are read as one block, from which their rows are copied to their places.
        """
        rows = np.empty(self.count.sum(), self.dtype)
        records = rows.view(f"V{self.dtype.itemsize}")  # far quicker to move than named columns
        target = np.cumsum(self.count) - self.count
        order = np.lexsort((self.start, self.source))
        order = order[self.count[order] > 0]
        window = self.start[order] * self.dtype.itemsize // WINDOW_BYTES
        for neighbours in _equal_spans(self.source[order] << 32 | window):
            runs = order[neighbours]
            start, count = self.start[runs], self.count[runs]
            block = self.sources[self.source[runs[0]]][start[0] : start[-1] + count[-1]]
            block = converted(block, self.dtype)
            if len(runs) == 1:
                rows[target[runs[0]] :][: count[0]] = block
            else:
                wanted = _ranges(start - start[0], count)
                records[_ranges(target[runs], count)] = block.view(records.dtype)[wanted]
        return rows


def _equal_spans(labels: np.ndarray) -> Iterator[slice]:
    """Find the slices over which the label stays the same."""
    edges = [0, *(np.flatnonzero(np.diff(labels)) + 1), len(labels)] if len(labels) else []
    return map(slice, edges[:-1], edges[1:])


def _ranges(start: np.ndarray, count: np.ndarray) -> np.ndarray:
    """Join the ranges of `count[k]` numbers from `start[k]` into one array."""
    return np.arange(count.sum()) + np.repeat(start - (np.cumsum(count) - count), count)
