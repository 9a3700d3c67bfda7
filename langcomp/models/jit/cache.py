"""Keep the bundled kernels' machine code for later workers and commands.

Numba's own cache watches only a function's file, so it misses an edit to a helper, and processes
that race can swap its numbered files. Here a file's name says all that its code depends on.
"""

import contextlib
import fcntl
import hashlib
import pickle
import time
from pathlib import Path
from typing import Any

from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys
from numba.core.serialize import dumps
from numba.core.sigutils import normalize_signature

from langcomp.messages import say
from langcomp.model_api.folders import cache_folder, write_whole
from langcomp.model_api.numba_cache import toolchain
from langcomp.model_api.source import digest_of

_PATIENCE_SECONDS = 120


class KernelCache:
    """Replaces one kernel's cache in Numba. Any trouble with its files only costs time."""

    cache_path = None  # which Numba's statistics ask for

    def __init__(self, dispatcher: Any, code: str) -> None:
        """`code` identifies all that the kernel is made of."""
        function, compile = dispatcher.py_func, dispatcher.compile
        self._name, self._code, self._lock = function.__name__, code, contextlib.ExitStack()
        # Machine code is linked by name, and one function may have several variants.
        function.__qualname__ = f"{function.__name__}_{code}"

        def compile_in_turn(signature: Any) -> Any:
            with global_compiler_lock, self._lock:
                return compile(signature)

        dispatcher._cache, dispatcher.compile = self, compile_in_turn

    def load_overload(self, signature: Any, context: Any) -> Any:
        found = None
        if path := self._path(signature):
            found = _load(path, signature, context)
            if not found:  # compiling takes so long that only one process should do it
                self._wait_for_lock(path.with_suffix(".lock"))
                found = _load(path, signature, context)
        if not found:
            say("Compiling a kernel for this kind of run. It is kept for the next time.")
            context.refresh()
        return found

    def save_overload(self, signature: Any, compiled: Any) -> None:
        path = self._path(signature)
        with contextlib.suppress(Exception):
            if path and not compiled.library.has_dynamic_globals:
                content = dumps(compiled._reduce())
                write_whole(path, hashlib.sha256(content).digest() + content)

    def flush(self) -> None:
        """Numba calls this before it compiles again, which needs nothing here."""

    enable = disable = flush

    def _path(self, signature: Any) -> Path | None:
        folder = cache_folder()
        if not folder:
            return None
        fields = [getattr(kind, "fields", ()) for kind in _arguments(signature)]
        digest = digest_of(self._code, str(signature), fields)[:20]
        return folder / toolchain() / f"{self._name}-{digest}.nbc"

    def _wait_for_lock(self, path: Path) -> None:
        """If the lock never comes, compile anyway."""
        with contextlib.suppress(OSError):
            path.parent.mkdir(exist_ok=True)
            lock = self._lock.enter_context(path.open("ab"))
            for _ in range(20 * _PATIENCE_SECONDS):
                with contextlib.suppress(BlockingIOError):
                    return fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                time.sleep(0.05)


def _load(path: Path, signature: Any, context: Any) -> Any:
    with contextlib.suppress(Exception):
        content = path.read_bytes()
        checksum, pickled = content[:32], content[32:]
        if hashlib.sha256(pickled).digest() == checksum:
            # Numba's whole library takes a third of a second to load, and no kernel needs it.
            rtsys.initialize(context)
            found = CompileResult._rebuild(context, *pickle.loads(pickled))
            if tuple(found.signature.args) == _arguments(signature):
                return found
    return None


def _arguments(signature: Any) -> tuple[Any, ...]:
    return tuple(normalize_signature(signature)[0])
