"""Find a large table's rows again after their file has been replaced.

Large tables stay on disk until they are used. By then, another command may have merged or extended
the sweep, which moves the rows to another file or another place. The output is then searched again
for the runs with the same numbers.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from langcomp.errors import LangcompError
from langcomp.store.ragged import Ragged
from langcomp.store.reading import ChangedError
from langcomp.store.runs import Runs

Found = tuple[Runs, np.ndarray]  # runs, and their numbers in a plan
_ATTEMPTS = 5


@dataclass
class Tracker:
    """Finds loaded runs again after a merge, with one search for all their tables."""

    path: Path
    search: Callable[[], Found]
    latest: Found | None = None

    def follow(self, runs: Runs, numbers: np.ndarray) -> Runs:
        """Let the tables of one file's runs find their rows again if that file is replaced."""
        tables = dict(runs.tables)
        for name, table in tables.items():
            if not isinstance(table.sources[0], np.ndarray):
                rows = _TrackedRows(self, name, (runs, numbers))
                tables[name] = replace(table, sources=[rows])
        return replace(runs, tables=tables)


@dataclass
class _TrackedRows:
    tracker: Tracker
    name: str
    original: Found
    moved: bool = False

    def __getitem__(self, span: slice) -> np.ndarray:
        table, tracker = self.original[0].tables[self.name], self.tracker
        for _ in range(_ATTEMPTS):
            try:
                if not self.moved:
                    return table.sources[0][span]
                tracker.latest = tracker.latest or tracker.search()
                if found := self._among(tracker.latest, table, span):
                    return found.read()
            except ChangedError:
                pass
            if self.moved:
                tracker.latest = None
            self.moved = True
        raise LangcompError(f"{tracker.path} has lost runs since it was opened; open it again")

    def _among(self, latest: Found, table: Ragged, span: slice) -> Ragged | None:
        """Find the same runs, or return None if they are gone or another release redid them."""
        (old, old_numbers), (new, new_numbers) = self.original, latest
        wanted = (span.start <= table.start) & (table.start < span.stop) & (table.count > 0)
        if self.name not in new.tables or not np.isin(old_numbers[wanted], new_numbers).all():
            return None
        rows = np.searchsorted(new_numbers, old_numbers[wanted])
        before, now = (runs.columns["provenance"]["version"] for runs in (old, new))
        found = new.tables[self.name].take(rows)
        same = (before[wanted] == now[rows]) & (table.count[wanted] == found.count)
        return found if same.all() else None
