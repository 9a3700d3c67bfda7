"""Keep two commands from doing the same work, without file locks.

A command announces itself with a file, and only then looks for rivals, so of two that start
together at least one sees the other. It touches the file while it lives. A lease that is wrongly
taken for dead only wastes work, because pieces never share a name.

Some file systems, such as Lustre, stamp a file with the clock of whoever touches it. So a lease is
never taken for dead by its age alone, but only after its stamp was seen to stand still.
"""

import contextlib
import json
import math
import os
import random
import re
import secrets
import socket
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from langcomp import interrupt
from langcomp.errors import LangcompError
from langcomp.store.paths import WriteError, make_folder

HEARTBEAT_SECONDS = 2.0
STALE_SECONDS = 30.0
MERGE = "merge"
SUFFIX = ".lease"

_ATTEMPTS = 5
_BEATS_AWAITED = 3  # heartbeats for which a lease that looks dead is watched
_GONE = -math.inf
_HOST = re.sub(r"[^\w-]", "-", socket.gethostname())


@dataclass(frozen=True)
class Lease:
    path: Path
    plan: str
    task: str
    host: str
    pid: int

    def __str__(self) -> str:
        return f"process {self.pid} on {self.host}"

    @property
    def is_mine(self) -> bool:
        return (self.host, self.pid) == (_HOST, os.getpid())

    def runs(self) -> dict[int, float]:
        with contextlib.suppress(OSError, ValueError):
            return {int(run): seconds for run, seconds in json.loads(self.path.read_text()).items()}
        return {}

    def seems_recent(self, now: float) -> bool:
        return now - _touched(self.path) < STALE_SECONDS

    @property
    def is_orphaned(self) -> bool:
        return self.host == _HOST and not _is_running(self.pid)


def note_runs(lease: Path, under_way: dict[int, float]) -> None:
    """Tell `status` which runs we are making, and for how many seconds."""
    with contextlib.suppress(OSError), lease.open("r+") as file:  # a lost lease stays lost
        file.write(json.dumps(under_way))
        file.truncate()


def leases_in(folder: Path) -> list[Lease]:
    """List the leases of other processes, whether those are alive or not."""
    leases = []
    for path in folder.glob(f"*{SUFFIX}"):
        with contextlib.suppress(ValueError):
            plan, task, host, pid, _token = path.stem.split(".")
            leases.append(Lease(path, plan, task, host, int(pid)))
    return [lease for lease in leases if not lease.is_mine]


def living_in(folder: Path) -> list[Lease]:
    """List the leases of other processes that are recent, or whose stamps advance."""
    leases = [lease for lease in leases_in(folder) if not lease.is_orphaned]
    if not leases:
        return []
    try:
        with tempfile.TemporaryFile(dir=folder, prefix=".") as probe:
            now = os.fstat(probe.fileno()).st_mtime
    except OSError:  # we cannot write here to learn the time
        now = math.inf
    recent = [lease for lease in leases if lease.seems_recent(now)]
    doubtful = {
        lease: _BEATS_AWAITED * HEARTBEAT_SECONDS for lease in leases if lease not in recent
    }
    return [*recent, *_advancing(doubtful)]


def _advancing(patience: dict[Lease, float]) -> Iterator[Lease]:
    """Watch each lease for so many seconds, and yield those that get touched."""
    stamps, began = {lease: _touched(lease.path) for lease in patience}, time.monotonic()
    while stamps:
        time.sleep(0.2)
        for lease, first_seen in list(stamps.items()):
            stamp = _touched(lease.path)
            if stamp != first_seen or stamp == _GONE or time.monotonic() - began > patience[lease]:
                del stamps[lease]
            if stamp not in (first_seen, _GONE):
                yield lease


@contextlib.contextmanager
def working(folder: Path, plan: str, task: str) -> Iterator[Path]:
    """Lease a task, unless it is taken or the folder is in use for another plan."""

    def clashes(other: Lease) -> bool:
        return other.task != MERGE and (other.plan != plan or other.task == task)

    for _ in range(_ATTEMPTS):
        with _announced(folder, plan, task) as mine:
            rival = _living(mine, clashes)
            if not rival:
                while _living(mine, lambda other: other.task == MERGE):
                    time.sleep(0.2)
                yield mine
                return
        _back_off()
    assert rival
    work = "the same runs" if rival.plan == plan else "a different sweep"
    raise LangcompError(
        f"{rival} is already writing {work} to {folder}; let it finish or stop it. "
        "Nothing was changed."
    )


@contextlib.contextmanager
def merging(folder: Path) -> Iterator[Path]:
    """Wait for the sole right to replace the result file, which lasts as long as the lease."""
    while True:
        with _announced(folder, "any", MERGE) as mine:
            if not _living(mine, lambda other: other.task == MERGE):
                yield mine
                return
        _back_off()


def _back_off() -> None:
    """Wait a random time, so that two processes that both withdrew do not collide again."""
    time.sleep(random.uniform(0, 0.2))


@contextlib.contextmanager
def _announced(folder: Path, plan: str, task: str) -> Iterator[Path]:
    path = folder / f"{plan}.{task}.{_HOST}.{os.getpid()}.{secrets.token_hex(4)}{SUFFIX}"
    released = threading.Event()

    def beat() -> None:
        while not released.wait(HEARTBEAT_SECONDS):
            with contextlib.suppress(OSError):
                os.utime(path)

    try:
        with interrupt.temporary(path):
            _create(path)
            threading.Thread(target=beat, daemon=True).start()
            yield path
    finally:
        released.set()
        with contextlib.suppress(OSError):
            folder.rmdir()  # only if it is empty


def _create(path: Path) -> None:
    for attempt in range(1, _ATTEMPTS + 1):  # another command may be removing the empty folder
        try:
            make_folder(path.parent)
            path.touch()
            with contextlib.suppress(OSError):
                path.chmod(0o644)  # other users must be able to see that it is alive
            return
        except OSError as error:
            if attempt == _ATTEMPTS:
                raise WriteError(path.parent, error) from None


def _living(mine: Path, matters: Callable[[Lease], bool]) -> Lease | None:
    """Find a live lease among those that matter. If there is none, remove the dead ones.

    On this host we can see whether a process exists. A lease from another host is alive only if it
    is touched while we watch, for up to STALE_SECONDS.
    """
    others, now = list(filter(matters, leases_in(mine.parent))), _touched(mine)
    patience = {}
    for other in [other for other in others if not other.is_orphaned]:
        if not other.seems_recent(now):
            patience[other] = _BEATS_AWAITED * HEARTBEAT_SECONDS
        elif other.host == _HOST:
            return other
        else:
            patience[other] = STALE_SECONDS
    if rival := next(_advancing(patience), None):
        return rival
    for other in others:
        with contextlib.suppress(OSError):
            other.path.unlink()
    return None


def _touched(path: Path) -> float:
    try:
        with path.open("rb") as file:  # opening makes NFS ask the server
            return os.fstat(file.fileno()).st_mtime
    except OSError:
        return _GONE


def _is_running(pid: int) -> bool:
    with contextlib.suppress(OSError):
        return Path(f"/proc/{pid}/stat").read_bytes().rpartition(b")")[2].split()[0] != b"Z"
    try:
        os.kill(pid, 0)
    except OSError as error:
        return isinstance(error, PermissionError)
    return True
