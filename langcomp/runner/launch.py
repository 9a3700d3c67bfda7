"""Give a worker a process, in which a model can do all that a script can, or a thread of ours.

The process is a fresh interpreter. A fork is unsafe in a program that has threads, and
multiprocessing's other ways run the user's script again.
"""

import contextlib
import ctypes
import gc
import io
import mmap
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections import deque
from multiprocessing import spawn
from multiprocessing.connection import Connection, Pipe
from pathlib import Path
from typing import Any, NoReturn

from langcomp import interrupt
from langcomp.errors import LangcompError
from langcomp.model_api.folders import SCRATCH_VARIABLE
from langcomp.model_api.source import Source
from langcomp.runner.activity import Activity
from langcomp.runner.machine import memory_held
from langcomp.runner.worker import Worker

_PATIENCE_SECONDS = 2.0
_TIDYING_SECONDS = 60.0  # for a model's own files and exit functions
_SET_PARENT_DEATH_SIGNAL = 1
_WORKER_VARIABLE = "LANGCOMP_WORKER"  # marks all that a worker starts, even after its death
_USERS_PATH_VARIABLE = "LANGCOMP_PYTHONPATH"  # the user's PYTHONPATH, while a worker starts
# An idle BLAS thread, and each thread's own heap, count against the limits of a cluster.
_DEFAULTS = {"OPENBLAS_NUM_THREADS": "1", "MALLOC_ARENA_MAX": "1"}


class Process:
    def __init__(self, scratch: Path | None, thread_limits: dict[str, str]) -> None:
        """The limits are environment variables, which the user's own override."""
        self._mark = os.urandom(8).hex()
        # A fixed hash seed gives a set of strings the same order in every run.
        forced = {"PYTHONPATH": _import_path(), "PYTHONHASHSEED": "0"}
        forced |= {SCRATCH_VARIABLE: str(scratch or ""), _WORKER_VARIABLE: self._mark}
        forced[_USERS_PATH_VARIABLE] = os.environ.get("PYTHONPATH", "")
        with contextlib.ExitStack() as theirs:
            self.connection, their_end = Pipe()
            theirs.enter_context(their_end)
            lifeline, ours = os.pipe()  # its closing tells the worker that we have ended
            theirs.callback(os.close, lifeline)
            self._lifeline = os.fdopen(ours, "wb")
            shared = theirs.enter_context(_nameless_file())
            shared.truncate(Activity.BYTES)
            self.activity = _activity_in(shared.fileno())
            descriptors = their_end.fileno(), lifeline, shared.fileno()
            # The worker inherits blocked signals, so a Ctrl-C cannot kill it while it starts.
            mask = signal.pthread_sigmask(signal.SIG_BLOCK, interrupt.SIGNALS)
            theirs.callback(signal.pthread_sigmask, signal.SIG_SETMASK, mask)
            self._process = subprocess.Popen(
                [spawn.get_executable(), "-P", "-u", "-m", __name__, *map(str, descriptors)],
                stdin=subprocess.DEVNULL,
                stdout=_stream_for_prints(),
                pass_fds=descriptors,
                env=_DEFAULTS | thread_limits | dict(os.environ) | forced,
            )

    def memory(self) -> int:
        return memory_held(self._process.pid)

    def stop(self, is_busy: bool) -> None:
        """An idle worker ends as a script does, and a busy one on the spot."""
        self._patience = _PATIENCE_SECONDS if is_busy else _TIDYING_SECONDS
        if is_busy:
            _end_children(self._process.pid)
            self._lifeline.close()
        self.connection.close()

    def wait(self) -> int:
        """Wait until the stopped worker has ended, and return its exit code."""
        # Popen's own timeout polls ever more slowly, which a tiny sweep would notice.
        deadline = threading.Timer(self._patience, self._process.kill)
        deadline.start()
        try:
            code = self._process.wait()
        finally:
            deadline.cancel()
            self._lifeline.close()
        if code:
            _end_orphans(self._mark)
        return code


class Thread:
    def __init__(self) -> None:
        self.connection, theirs = Pipe()
        self.activity = Activity(bytearray(Activity.BYTES))
        self._held_before = memory_held(os.getpid())
        # A daemon, so that nothing waits for a compilation that is no longer wanted.
        self._thread = threading.Thread(target=self._serve, args=[theirs], daemon=True)
        self._code = 1
        self._thread.start()

    def _serve(self, connection: Connection) -> None:
        self._code = Worker(connection, self.activity).serve()

    def memory(self) -> int:
        return max(0, memory_held(os.getpid()) - self._held_before)

    def stop(self, is_busy: bool) -> None:
        self.connection.close()

    def wait(self) -> int:
        self._thread.join(_PATIENCE_SECONDS / 10)
        return self._code


class Handle:
    """What the pool knows of a worker: where it runs, its batch, and its share of the machine."""

    def __init__(self, host: Process | Thread, model: Source | str, is_limited: bool) -> None:
        self.host, self.is_limited = host, is_limited  # if its Numba threads are limited
        self._model: Source | str | None = model  # None once it has been sent, with the first batch
        self.runs = deque[int]()  # those of its batch that have not ended
        self.ended = 0  # the number of runs that have ended, in all its batches
        self.halted = self.savable = False
        self.begin([], 0)

    def begin(self, runs: list[int], expected_memory: float) -> None:
        self.runs.extend(runs)
        self.expected_memory, self.held = expected_memory, 0  # `held` is as last measured
        self.threads = self.most_threads = 1
        self.began_at = self.heard_at = time.monotonic()
        self.estimated_seconds = 0.0  # of the runs of its batch that have ended
        self._batch, self.host.activity.place = runs, 0
        self._seen = 0, self.began_at  # a place in the batch, and since when

    def end(self, count: int) -> list[int]:
        self.ended += count
        self.heard_at = time.monotonic()
        return [self.runs.popleft() for _ in range(count)]

    def under_way(self) -> tuple[int, float]:
        """Return the run that it is making, and its seconds so far, without compiling."""
        place = max(self.host.activity.place, len(self._batch) - len(self.runs))
        if place != self._seen[0] or self.host.activity.is_compiling:
            self._seen = place, time.monotonic()
        return self._batch[place], time.monotonic() - self._seen[1]

    def send(self, order: Any) -> None:
        with contextlib.suppress(OSError):  # its death shows when we next listen
            if self._model:
                self.host.connection.send(self._model)
                self._model = None
            self.host.connection.send(order)


def _nameless_file() -> Any:
    with contextlib.suppress(AttributeError, OSError):  # only Linux has this
        return os.fdopen(os.memfd_create("langcomp"), "r+b")
    return tempfile.TemporaryFile()


def _activity_in(descriptor: int) -> Activity:
    return Activity(mmap.mmap(descriptor, Activity.BYTES))


def _stream_for_prints() -> int:
    """What a user's model prints goes to standard error, since standard output is for data."""
    with contextlib.suppress(OSError):
        os.fstat(2)
        return 2
    return subprocess.DEVNULL


def _import_path() -> str:
    """Return a worker's import path, on which it finds this very copy of the package."""
    # Relative entries come last, so that a stray numpy.py in the working folder does no harm.
    entries = sorted(map(Path, sys.path), key=lambda entry: not entry.is_absolute())
    folders, home = [str(entry.absolute()) for entry in entries], str(Path(__file__).parents[2])
    return os.pathsep.join(folders if home in folders else [home, *folders])


def _end_children(pid: int) -> None:
    import psutil

    with contextlib.suppress(psutil.Error):
        for child in psutil.Process(pid).children(recursive=True):
            with contextlib.suppress(psutil.Error):
                child.terminate()


def _end_orphans(mark: str) -> None:
    import psutil

    for process in psutil.process_iter():
        with contextlib.suppress(psutil.Error, OSError):
            if process.environ().get(_WORKER_VARIABLE) == mark:
                process.terminate()


class _NoKeyboard(io.TextIOBase):
    def refuse(self, *_: object, **__: object) -> NoReturn:
        raise LangcompError(
            "the model waits for the keyboard, which a sweep does not have; "
            "langcomp.simulate runs it where input() and breakpoint() work"
        )

    read = readline = refuse


def _end_with_parent(lifeline: int) -> None:
    """Wait until the command has closed this pipe. Then flush the model's files, and exit."""
    os.read(lifeline, 1)
    interrupt.remove_temporaries()
    gc.unfreeze()
    for file in [
        candidate for candidate in gc.get_objects() if issubclass(type(candidate), io.IOBase)
    ]:
        with contextlib.suppress(Exception):
            file.flush()
    os._exit(0)


def _restore_users_import_path() -> None:
    """A model may start another Python, which must not be given the libraries of this one."""
    del os.environ["PYTHONPATH"]
    if users_path := os.environ.pop(_USERS_PATH_VARIABLE):
        os.environ["PYTHONPATH"] = users_path


def _main() -> None:
    _restore_users_import_path()
    # A user's compiled loop may hold the GIL for hours, so that no thread of ours could end it.
    with contextlib.suppress(AttributeError):  # only Linux has this
        ctypes.CDLL(None).prctl(_SET_PARENT_DEATH_SIGNAL, signal.SIGKILL)
    line, lifeline, shared = descriptors = [int(number) for number in sys.argv[1:]]
    for descriptor in descriptors:
        os.set_inheritable(descriptor, False)
    threading.Thread(target=_end_with_parent, args=[lifeline], daemon=True).start()
    connection = Connection(line)
    worker = Worker(connection, _activity_in(shared))
    sys.stdin = keyboard = _NoKeyboard()
    sys.breakpointhook = keyboard.refuse
    # The command gets these signals too, and tells us what to do. They are handled and not blocked,
    # because a program that the model starts would inherit the blocking.
    handled = [number for number in interrupt.SIGNALS if signal.getsignal(number) != signal.SIG_IGN]
    for number in handled:
        signal.signal(number, worker.note_signal)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, interrupt.SIGNALS)

    def be_an_ordinary_child() -> None:
        connection.close()
        for number in handled:
            signal.signal(number, signal.SIG_DFL)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, handled)

    # Signals are blocked during a fork. Otherwise a child that is terminated at once would still
    # have our handler, and would live on.
    os.register_at_fork(
        before=lambda: signal.pthread_sigmask(signal.SIG_BLOCK, handled),
        after_in_parent=lambda: signal.pthread_sigmask(signal.SIG_UNBLOCK, handled),
        after_in_child=be_an_ordinary_child,
    )
    code = worker.serve()
    if worker.quitting:
        _end_children(os.getpid())
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        signal.raise_signal(signal.SIGTERM)
    gc.freeze()  # or else Python spends a third of a second taking Numba apart
    sys.exit(code)


if __name__ == "__main__":
    _main()
