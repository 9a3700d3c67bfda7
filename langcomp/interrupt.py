"""Ctrl-C and SIGTERM.

What is on disk is valid at every moment, so a signal normally ends the process on the spot. The
runner postpones that just long enough to save the runs that have finished.
"""

import contextlib
import os
import signal
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NoReturn


@dataclass
class _State:
    advice: str = ""
    postponed: bool = False
    pending: int = 0
    litter: set[Path] = field(default_factory=set)


_STATE = _State()


def install() -> None:
    signal.signal(signal.SIGINT, _handle)
    signal.signal(signal.SIGTERM, _handle)
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # nohup means it
        signal.signal(signal.SIGHUP, _handle)


def advise(advice: str) -> None:
    """Set what a stopped command says about going on."""
    _STATE.advice = advice


def is_pending() -> bool:
    return bool(_STATE.pending)


@contextlib.contextmanager
def postponed() -> Iterator[None]:
    _STATE.postponed = True
    try:
        yield
    finally:
        _STATE.postponed = False
    if _STATE.pending:
        _die(_STATE.pending)


@contextlib.contextmanager
def temporary(path: Path) -> Iterator[None]:
    """Remove a file afterwards, even if a signal comes first."""
    _STATE.litter.add(path)
    try:
        yield
    finally:
        _remove(path)
        _STATE.litter.discard(path)


def _remove(path: Path) -> None:
    with contextlib.suppress(OSError):
        path.unlink()


def _handle(number: int, _frame: object) -> None:
    _STATE.pending = number
    if not _STATE.postponed:
        _die(number)


def _die(number: int) -> NoReturn:
    for path in list(_STATE.litter):
        _remove(path)
    with contextlib.suppress(OSError):  # not print, which the signal may have interrupted
        os.write(2, os.fsencode(f"Stopped by {signal.Signals(number).name}. {_STATE.advice}\n"))
    # Dying of the signal, not just exiting, also stops a shell loop around this command.
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)
    os._exit(128 + number)
