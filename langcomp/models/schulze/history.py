"""A run's course in time: its thinned series, its time averages, and when it first crosses 1/2.

The averages cover every iteration, stored or not. They come from exact integer sums, so they do
not depend on how a run is cut into slices.
"""

import json
import math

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


def stored_rows(p: Parameters) -> int:
    """Count the rows of the time series: every `record_every`-th iteration, and the last."""
    return -(-p.iterations // p.record_every) + 1 if p.record_every else 0


class History:
    def __init__(self, p: Parameters, people: int) -> None:
        self._p, self._people = p, people
        self._transient = p.iterations // 2 if p.transient is None else p.transient
        self._rows = np.zeros(stored_rows(p), CENSUS_ROW)
        self.latest = -1  # the last iteration that was added
        self._sum = self._sum_of_squares = 0
        self._began_dominated, self._crossing_time = False, -1

    def add(self, first: int, rows: np.ndarray) -> None:
        """Add the censuses of the iterations from `first` on, skipping any that are known."""
        first, rows = self.latest + 1, rows[self.latest + 1 - first :]
        if not len(rows):
            return
        self.latest += len(rows)
        if every := self._p.record_every:
            kept, place = rows[-first % every :: every], -(-first // every)
            self._rows[place : place + len(kept)] = kept
            self._rows[-(-self.latest // every)] = rows[-1]  # in case the run ends here
        # A slice has so few iterations of so many people that these sums fit in 64 bits.
        averaged = rows["largest"][max(0, self._transient + 1 - first) :]
        self._sum += int(averaged.sum())
        self._sum_of_squares += int(averaged @ averaged)
        dominated = 2 * rows["largest"] > self._people
        if first == 0:
            self._began_dominated = bool(dominated[0])
        if self._crossing_time < 0 and (crossed := dominated != self._began_dominated).any():
            self._crossing_time = first + int(crossed.argmax())

    def state(self) -> State:
        numbers = self.latest, self._sum, self._sum_of_squares, self._crossing_time
        filled = self.latest // (self._p.record_every or 1) + 1
        tallies = np.array(json.dumps([*numbers, self._began_dominated]).encode())
        return {"history": self._rows[: filled + 1], "tallies": tallies}

    def restore(self, saved: State) -> None:
        self._rows[: len(saved["history"])] = saved["history"]
        *numbers, self._began_dominated = json.loads(saved["tallies"].item())
        self.latest, self._sum, self._sum_of_squares, self._crossing_time = numbers

    def scalars(self) -> dict[str, float | None]:
        count = max(0, self.latest - self._transient)
        scale, spread = count * self._people, count * self._sum_of_squares - self._sum**2
        return {
            "largest_fraction_time_mean": self._sum / scale if scale else None,
            "largest_fraction_time_sd": math.sqrt(spread) / scale if scale else None,
            "crossing_time": self._crossing_time if self._crossing_time >= 0 else None,
        }

    def series(self) -> dict[str, np.ndarray]:
        """Return the columns of the time series, or none if it is not stored."""
        every = self._p.record_every
        if not every:
            return {}
        rows = self._rows[: -(-self.latest // every) + 1]
        iterations = np.minimum(np.arange(len(rows)) * every, self.latest)
        shares = rows["largest"] / (self._people or np.nan)
        return dict(zip(SERIES, (iterations, shares, rows["leader"], rows["alive"]), strict=True))
