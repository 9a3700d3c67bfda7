"""A bar on a terminal, and an occasional plain line elsewhere."""

import contextlib
import os
import sys
import time
from collections.abc import Callable
from typing import Any

from langcomp.messages import Message, current_listener
from langcomp.report import time_text

_BAR = "{percentage:3.0f}%|{bar}| [{elapsed}] {desc}"
_FIRST_LINE_SECONDS, _LONGEST_SILENCE = 10, 600
_REDRAW_SECONDS, _STEADY_SECONDS = 0.1, 2.0


class Progress:
    def __init__(
        self, runs: int, head_start: float, forecast: Callable[[], float | None] | None = None
    ) -> None:
        """`forecast` gives the seconds that are left, where the pace so far would mislead."""
        self._forecast = forecast
        self._runs, self._fraction, self._began = runs, head_start, time.monotonic()
        # The time and fraction from which the pace is taken, once starting and compiling are over.
        self._steady: tuple[float, float] | None = None
        self._next_line: float = _FIRST_LINE_SECONDS
        self._next_bar = 0.0
        self._listener = current_listener()
        self._bar = None
        with contextlib.suppress(AttributeError, OSError, ValueError):  # no stream, or a mock
            if sys.stderr.isatty():
                self._bar = _new_bar(head_start)

    def show(self, ended: int, fraction: float, remark: str, is_compiling: bool = False) -> None:
        finished, elapsed = ended == self._runs, time.monotonic() - self._began
        if is_compiling:
            self._steady, remark = None, f"; compiling{remark}"
        elif not self._steady and fraction > self._fraction:
            self._steady = elapsed, fraction
        self._fraction = fraction
        due = self._next_line if self._bar is None else self._next_bar
        if elapsed < due and not (finished and self._bar is not None):
            return
        text = f"{ended:,}/{self._runs:,} runs"
        if not finished and (left := self._seconds_left(elapsed)):
            text += f", about {time_text(left)} left"
        fraction = 1 if finished else min(fraction, 0.99)
        if self._bar is not None:
            self._bar.n, self._next_bar = fraction, elapsed + _REDRAW_SECONDS
            self._bar.set_description_str(text + remark)
        else:
            self._listener(Message(f"{fraction:.0%} after {time_text(elapsed)}: {text}{remark}"))
            self._next_line += min(elapsed, _LONGEST_SILENCE)

    def _seconds_left(self, elapsed: float) -> float | None:
        if not self._steady:
            return None
        taken, gained = elapsed - self._steady[0], self._fraction - self._steady[1]
        if taken <= _STEADY_SECONDS:
            return None
        if self._forecast:
            return self._forecast()
        return taken * (1 - self._fraction) / gained if gained > 0 else None

    def tell(self, message: Message) -> None:
        """Pass a message on, above the bar."""
        if self._bar is not None:
            self._bar.clear()
        self._listener(message)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()


def _new_bar(head_start: float) -> Any:
    from tqdm import tqdm  # late, since a cluster task never needs it

    # tqdm draws nothing on a terminal that reports no size, as in some containers.
    sized = all(os.get_terminal_size(sys.stderr.fileno()))
    shape: dict[str, Any] = {"dynamic_ncols": True} if sized else {"ncols": 80, "nrows": 24}
    return tqdm(total=1, initial=head_start, bar_format=_BAR, **shape)
