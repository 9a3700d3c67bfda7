"""A bar on a terminal, and an occasional plain line elsewhere."""

import os
import sys
import time
from typing import Any

from langcomp.report import say, time_text

_BAR = "{percentage:3.0f}%|{bar}| {desc} [{elapsed}<{remaining}]"
_FIRST_LINE_SECONDS, _LONGEST_SILENCE = 10, 600


class Progress:
    def __init__(self, runs: int) -> None:
        self._runs, self._began = runs, time.monotonic()
        self._next_line: float = _FIRST_LINE_SECONDS
        self._bar = None
        if sys.stderr.isatty():
            from tqdm import tqdm  # late, since a cluster task never needs it

            # tqdm draws nothing on a terminal that reports no size, as in some containers.
            sized = all(os.get_terminal_size(sys.stderr.fileno()))
            shape: dict[str, Any] = {"dynamic_ncols": True} if sized else {"ncols": 80, "nrows": 24}
            self._bar = tqdm(total=1, bar_format=_BAR, **shape)

    def show(self, ended: int, fraction: float) -> None:
        """`fraction` is of the estimated work, so that it moves within a long run."""
        fraction, runs = min(fraction, 1), f"{ended:,}/{self._runs:,} runs"
        elapsed = time.monotonic() - self._began
        if self._bar is not None:
            self._bar.n = fraction
            self._bar.set_description_str(runs)
        elif elapsed >= self._next_line:
            left = f", about {time_text(elapsed / fraction - elapsed)} left" if fraction else ""
            say(f"{fraction:.0%} after {time_text(elapsed)}: {runs}{left}")
            self._next_line += min(elapsed, _LONGEST_SILENCE)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
