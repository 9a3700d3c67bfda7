"""Decorators that compile kernels, and a disk cache that is safe to share across a cluster."""

import contextlib
import fcntl
import functools
import hashlib
import os
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import llvmlite.binding
import numba
from numba.core.caching import FunctionCache
from numba.core.compiler import Compiler
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys

from langcomp.messages import say
from langcomp.sources import kernel_digest

# Kernels allocate nothing, so Numba's reference counting would be pure overhead.
_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_CONFIG_LOCK = threading.Lock()

_PATIENCE_SECONDS = 120

Compiled = Callable[..., Any]
Record = Any  # one element of an array with named fields, which a kernel reads as attributes


class _HelperCompiler(Compiler):
    """Leaves a helper unoptimised and without machine code until it is part of a kernel.

    Numba would do both for each helper by itself. That is slow, and it fixes the shape of vector
    loops before the kernel's constants are known.
    """

    def compile_extra(self, function: Compiled) -> Any:
        library = self.state.targetctx.codegen().create_library(function.__qualname__)
        library._optimize_final_module = lambda: None
        self.state.library = library
        return super().compile_extra(function)


_HELPER_OPTIONS = {**_OPTIONS, "no_cpython_wrapper": True, "pipeline_class": _HelperCompiler}


def inline(function: Compiled) -> Compiled:
    """Compile a helper that is folded into its callers."""
    return numba.njit(forceinline=True, **_HELPER_OPTIONS)(function)


def rare(function: Compiled) -> Compiled:
    """Compile a helper for a seldom-taken path, which need not be folded into the hot loop."""
    return numba.njit(forceinline=False, **_HELPER_OPTIONS)(function)


def kernel(function: Compiled, variant: str = "") -> Compiled:
    """Compile an entry point that releases the GIL and is cached on disk.

    Give each set of argument types its own `variant`. Numba numbers a function's cache files in
    order of arrival, so processes that race with different types could swap their machine code.
    """
    function.__qualname__ = function.__name__ + variant
    compiled = numba.njit(nogil=True, **_OPTIONS)(function)
    if (folder := _cache_folder(_model_of(function))) and not numba.config.DISABLE_JIT:
        with _CONFIG_LOCK:
            users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
            try:
                with contextlib.suppress(RuntimeError):  # raised if no folder can be written
                    compiled._cache = _ForgivingCache(function, folder)
                    compiled.compile = compiled._cache.ending_turn(compiled.compile)
            finally:
                numba.config.CACHE_DIR = users_folder
    return compiled


class _ForgivingCache(FunctionCache):
    """A cache that compiles again if its files are damaged or the disk is full."""

    def __init__(self, function: Compiled, folder: Path) -> None:
        super().__init__(function)
        self._lock, self._turn = folder / f"{function.__qualname__}.lock", contextlib.ExitStack()

    def ending_turn(self, compile: Compiled) -> Compiled:
        def compile_in_turn(signature: Any) -> Any:
            with global_compiler_lock, self._turn:
                return compile(signature)

        return compile_in_turn

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        if not (found := self._load(sig, target_context)):
            self._wait_for_turn()
            if not (found := self._load(sig, target_context)):
                say("Compiling a kernel for this kind of run. It is kept for the next time.")
        return found

    def _wait_for_turn(self) -> None:
        """Wait for a lock, so that only one process compiles. If none comes, compile anyway."""
        with contextlib.suppress(OSError):
            lock = self._turn.enter_context(self._lock.open("ab"))
            for _ in range(20 * _PATIENCE_SECONDS):
                with contextlib.suppress(BlockingIOError):
                    return fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                time.sleep(0.05)

    def _load(self, sig: Any, target_context: Any) -> Any:
        try:
            # Numba would first import its whole compiler library, which takes a third of a second.
            rtsys.initialize(target_context)
            return self._load_overload(sig, target_context)
        except Exception:
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(sig, data)


def _model_of(function: Compiled) -> str:
    """Name a kernel's model. Each model has its own cache, which edits to others leave valid."""
    return function.__module__.removeprefix("langcomp.models.").partition(".")[0]


@functools.cache
def _cache_folder(model: str) -> Path | None:
    for base in _cache_bases():
        with contextlib.suppress(OSError):
            base.mkdir(mode=0o700, parents=True, exist_ok=True)
            # The cache holds code, so it must not be a folder that someone else prepared.
            if base.stat().st_uid == os.getuid() and os.access(base, os.W_OK):
                return base / _fingerprint(model)
    return None


def _cache_bases() -> Iterator[Path]:
    for variable in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME"):
        if os.environ.get(variable):
            yield Path(os.environ[variable], "langcomp")
    with contextlib.suppress(RuntimeError, OSError):
        if Path.home().is_dir():
            yield Path.home() / ".cache" / "langcomp"
    with contextlib.suppress(OSError):
        yield Path(tempfile.gettempdir(), f"langcomp-{os.getuid()}")


def _fingerprint(model: str) -> str:
    """Hash all that the machine code depends on. Numba watches only the kernel's own file."""
    processor = llvmlite.binding.get_host_cpu_features().flatten()
    settings = sorted(item for item in os.environ.items() if item[0].startswith("NUMBA_"))
    toolchain = (sys.version, numba.__version__, llvmlite.binding.get_host_cpu_name())
    facts = processor, settings, toolchain, kernel_digest(model)
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:16]
