"""Keep the bundled kernels, and the helpers that they are made of, for later workers and commands.

Numba's own cache watches only a function's file, so it misses an edit to a helper, and processes
that race can swap its numbered files. Here a file's name says all that its code depends on.
"""

import contextlib
import fcntl
import functools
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
from langcomp.model_api.source import digest_of, package_digest
from langcomp.models.jit import helpers

_PATIENCE_SECONDS = 120


class _Cache:
    """Replaces one function's cache in Numba. Any trouble with its files only costs time."""

    cache_path = None  # which Numba's statistics ask for

    def __init__(self, dispatcher: Any, variant: object = None) -> None:
        """A function that is made anew for each set of constants gives those as its `variant`."""
        self._function, self._variant = dispatcher.py_func, variant
        dispatcher._cache = self

    def load_overload(self, signature: Any, context: Any) -> Any:
        name = self._name(signature)
        # Code from several processes is linked by name, so each name must stand for one code.
        self._function.__qualname__ = name
        path = _path(name)
        if not path:
            return None
        with contextlib.suppress(Exception):
            content = path.read_bytes()
            checksum, pickled = content[:32], content[32:]
            if hashlib.sha256(pickled).digest() == checksum:
                found = self._unpacked(context, pickle.loads(pickled))
                if tuple(found.signature.args) == _arguments(signature):
                    return found
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        path = _path(self._name(signature))
        with contextlib.suppress(Exception):
            if path and not compiled.library.has_dynamic_globals:
                content = dumps(self._packed(compiled))
                write_whole(path, hashlib.sha256(content).digest() + content)

    def flush(self) -> None:
        """Numba calls this before it compiles again, which needs nothing here."""

    enable = disable = flush

    def _name(self, signature: Any) -> str:
        module = self._function.__module__
        # Each model has its own cache, which edits to the others leave valid.
        code = _code_digest(module.removeprefix("langcomp.models.").partition(".")[0])
        fields = [getattr(kind, "fields", ()) for kind in _arguments(signature)]
        digest = digest_of(code, module, self._variant, str(signature), fields)
        return f"{self._function.__name__}_{digest[:20]}"

    def _packed(self, compiled: Any) -> tuple[Any, ...]:
        raise NotImplementedError

    def _unpacked(self, context: Any, parts: tuple[Any, ...]) -> Any:
        raise NotImplementedError


class HelperCache(_Cache):
    """Keeps intermediate code. A further kind of kernel then only needs LLVM's own work."""

    def _packed(self, compiled: Any) -> tuple[Any, ...]:
        return helpers.packed(compiled)

    def _unpacked(self, context: Any, parts: tuple[Any, ...]) -> Any:
        return helpers.unpacked(context, *parts)


class KernelCache(_Cache):
    """Keeps machine code. One process compiles a kernel, and others that need it wait."""

    def __init__(self, dispatcher: Any, variant: object) -> None:
        super().__init__(dispatcher, variant)
        self._lock, compile = contextlib.ExitStack(), dispatcher.compile

        def compile_in_turn(signature: Any) -> Any:
            with global_compiler_lock, self._lock:
                return compile(signature)

        dispatcher.compile = compile_in_turn

    def load_overload(self, signature: Any, context: Any) -> Any:
        found = super().load_overload(signature, context)
        if not found:
            self._wait_for_lock(signature)
            found = super().load_overload(signature, context)
        if not found:
            _announce()
            context.refresh()
        return found

    def _packed(self, compiled: Any) -> tuple[Any, ...]:
        return compiled._reduce()

    def _unpacked(self, context: Any, parts: tuple[Any, ...]) -> Any:
        # Numba's whole library takes a third of a second to load, and no kernel needs it.
        rtsys.initialize(context)
        return CompileResult._rebuild(context, *parts)

    def _wait_for_lock(self, signature: Any) -> None:
        """If the lock never comes, compile anyway."""
        path = _path(self._name(signature))
        if not path:
            return
        with contextlib.suppress(OSError):
            path.parent.mkdir(exist_ok=True)
            lock = self._lock.enter_context(path.with_suffix(".lock").open("ab"))
            for _ in range(20 * _PATIENCE_SECONDS):
                with contextlib.suppress(BlockingIOError):
                    return fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                time.sleep(0.05)


@functools.cache
def _announce() -> None:
    """Being cached, this speaks only once in a process."""
    say("Compiling the model for this computer. The result is kept for the next time.")


@functools.cache
def _code_digest(folder: str) -> str:
    return package_digest("models/jit", f"models/{folder}")


def _path(name: str) -> Path | None:
    folder = cache_folder()
    return folder / toolchain() / f"{name}.nbc" if folder else None


def _arguments(signature: Any) -> tuple[Any, ...]:
    return tuple(normalize_signature(signature)[0])
