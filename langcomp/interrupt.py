"""Ctrl-C, SIGTERM, SIGUSR1 and SIGHUP.

What is on disk is valid at every moment, so a signal normally ends the process on the spot. The
runner postpones that just long enough to save its runs.
"""

import contextlib
import os
import shutil
import signal
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NoReturn

# Windows lacks two of them, and must get far enough to be told that it is not supported.
SIGNALS = [
    number for number in signal.Signals if number.name in ("SIGINT", "SIGTERM", "SIGUSR1", "SIGHUP")
]

_ECHO_SECONDS = 1.0  # a wrapper may pass on a Ctrl-C that has reached us already


@dataclass
class _State:
    advice: str = ""
    postponed: bool = False
    pending: int = 0
    pending_since: float = 0
    urgent: bool = False
    temporary_files: set[Path] = field(default_factory=set)


_STATE = _State()


def install() -> None:
    for number in SIGNALS:
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup means it
            signal.signal(number, _handle)


def advise(advice: str) -> None:
    """Set the advice that a stopped command gives on how to go on."""
    _STATE.advice = advice


def is_pending() -> bool:
    return bool(_STATE.pending) and _gets_signals()


def is_urgent() -> bool:
    """Tell whether the user has pressed Ctrl-C a second time, and so does not want to wait."""
    return _STATE.urgent


@contextlib.contextmanager
def postponed() -> Iterator[None]:
    """Hold signals back. In someone else's program they then have Python's usual effect."""
    if not _gets_signals():
        yield
        return
    usual = signal.SIG_DFL, signal.default_int_handler
    handlers = {int(number): signal.getsignal(number) for number in SIGNALS}
    borrowed = {number: handler for number, handler in handlers.items() if handler in usual}
    _STATE.postponed = True
    try:
        for number in borrowed:
            signal.signal(number, _handle)
        yield
    finally:
        for number, handler in borrowed.items():
            signal.signal(number, handler)
        _STATE.postponed = False
        pending, _STATE.pending, _STATE.urgent = _STATE.pending, 0, False
    if borrowed.get(pending) == signal.default_int_handler:
        raise KeyboardInterrupt(_STATE.advice)
    if pending:
        _die(pending)


@contextlib.contextmanager
def temporary(path: Path) -> Iterator[None]:
    """Remove a file or a folder afterwards, even if a signal comes first."""
    _STATE.temporary_files.add(path)
    try:
        yield
    finally:
        _remove(path)
        _STATE.temporary_files.discard(path)


def remove_temporaries() -> None:
    for path in list(_STATE.temporary_files):
        _remove(path)


def _gets_signals() -> bool:
    return threading.current_thread() is threading.main_thread()


def _remove(path: Path) -> None:
    with contextlib.suppress(OSError):
        if path.is_dir():
            shutil.rmtree(path)
        else:
            path.unlink()


def _handle(number: int, _frame: object) -> None:
    if not _STATE.postponed:
        _die(number)
    if not _STATE.pending:
        _STATE.pending, _STATE.pending_since = number, time.monotonic()
    elif number == signal.SIGINT and time.monotonic() - _STATE.pending_since > _ECHO_SECONDS:
        _STATE.urgent = True


def _die(number: int) -> NoReturn:
    remove_temporaries()
    with contextlib.suppress(OSError):  # not print, which the signal may have interrupted
        os.write(2, os.fsencode(f"Stopped by {signal.Signals(number).name}. {_STATE.advice}\n"))
    # Dying of the signal, not just exiting, also stops a shell loop around this command.
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)
    os._exit(128 + number)
