"""A run's course in time: its thinned series, its time averages and its crossing time.

The averages cover every iteration, stored or not. They come from exact integer sums, so they do
not depend on how a run is cut into slices.
"""

import json
import math
from typing import Any

import numpy as np

from langcomp.model_api.definition import Parameters, State

CENSUS_ROW = np.dtype([("alive", np.int64), ("largest", np.int64), ("leader", np.uint64)])
SERIES = ("iteration", "largest_fraction", "leader", "languages")
RESULTS: dict[str, type] = {
    "largest_fraction_time_mean": float,
    "largest_fraction_time_sd": float,
    "crossing_time": int,
}
STOPPED_AT = "stopped_at"  # a result of a model with a rule


def stored_rows(iterations: int, record_every: int) -> int:
    """Count the rows of a time series: every `record_every`-th iteration, and the last."""
    if not record_every:
        return 0
    return -(-iterations // record_every) + 1


def transient_of(p: Parameters) -> int:
    return p.iterations // 2 if p.transient is None else p.transient


def most_speakers_below(level: float, people: int) -> int:
    """Return the most speakers whose share, as the results give it, is at most `level`."""
    speakers = min(people, math.floor(level * people) + 1)
    while speakers and speakers / people > level:
        speakers -= 1
    return speakers


class History:
    def __init__(self, p: Parameters, people: int) -> None:
        self._p, self._people, self._transient = p, people, transient_of(p)
        self._most_below = most_speakers_below(p.crossing_level, people)
        self._recorded = [np.empty(0, CENSUS_ROW)]  # every `record_every`-th census, in pieces
        self._last_row = np.zeros(1, CENSUS_ROW)
        self.latest = -1  # the last iteration that was added
        self._sum = self._sum_of_squares = 0
        self._began_above = False
        self._crossing_time: int | None = None

    @property
    def has_stopped(self) -> bool:
        return self._p.stop_at_crossing and self._crossing_time is not None

    @property
    def going_on(self) -> range:
        """The sizes of the largest language at which the run goes on."""
        if not self._p.stop_at_crossing:
            return range(self._people + 1)
        if self._began_above:
            return range(self._most_below + 1, self._people + 1)
        return range(self._most_below + 1)

    def add(self, rows: np.ndarray) -> None:
        """Add the censuses of the next iterations."""
        first, every = self.latest + 1, self._p.record_every
        self.latest += len(rows)
        self._last_row = rows[-1:].copy()
        if every and -first % every < len(rows):
            self._recorded.append(rows[-first % every :: every].copy())
        # A slice has so few iterations of so many people that these sums fit in 64 bits.
        averaged = rows["largest"][max(0, self._transient + 1 - first) :]
        self._sum += int(averaged.sum())
        self._sum_of_squares += int(averaged @ averaged)
        if self._crossing_time is None:
            is_above = rows["largest"] > self._most_below
            if first == 0:
                self._began_above = bool(is_above[0])
            has_crossed = is_above != self._began_above
            if has_crossed.any():
                self._crossing_time = first + int(has_crossed.argmax())

    def state(self) -> State:
        numbers = self.latest, self._sum, self._sum_of_squares, self._crossing_time
        tallies = np.array(json.dumps([*numbers, self._began_above]).encode())
        return {"history": np.concatenate([*self._recorded, self._last_row]), "tallies": tallies}

    def restore(self, saved: State) -> None:
        self._recorded, self._last_row = [saved["history"][:-1]], saved["history"][-1:]
        *numbers, self._began_above = json.loads(saved["tallies"].item())
        self.latest, self._sum, self._sum_of_squares, self._crossing_time = numbers

    def scalars(self) -> dict[str, Any]:
        count = max(0, self.latest - self._transient)
        scale, spread = count * self._people, count * self._sum_of_squares - self._sum**2
        return {
            "largest_fraction_time_mean": self._sum / scale if scale else None,
            "largest_fraction_time_sd": math.sqrt(spread) / scale if scale else None,
            "crossing_time": self._crossing_time,
        }

    def series(self) -> dict[str, np.ndarray]:
        """Return the columns of the time series, or none if it is not stored."""
        every = self._p.record_every
        if not every:
            return {}
        rows = np.concatenate([*self._recorded, self._last_row])[: stored_rows(self.latest, every)]
        iterations = np.minimum(np.arange(len(rows)) * every, self.latest)
        shares = rows["largest"] / (self._people or np.nan)
        return dict(zip(SERIES, (iterations, shares, rows["leader"], rows["alive"]), strict=True))
