"""Keep what Numba compiles, for later workers and commands. Numba is imported only by a model.

Numba's own cache watches only a function's file, so it goes stale when an imported constant
changes, and processes that race can swap its numbered files. Here a file's name says all that the
machine code in it depends on.
"""

import contextlib
import enum
import fcntl
import functools
import hashlib
import importlib.util
import inspect
import os
import pickle
import sys
import tempfile
import time
import types
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from langcomp.messages import say
from langcomp.model_api.source import digest_of
from langcomp.version import __version__

FINGERPRINT = (
    "__langcomp_fingerprint__"  # in a model's modules: a function that returns the model's
)

_PATIENCE_SECONDS = 120


@functools.cache
def cache_folder() -> Path | None:
    for folder in _cache_candidates():
        with contextlib.suppress(OSError):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            # The cache holds code, so it must not be a folder that someone else prepared.
            if folder.stat().st_uid == os.getuid() and os.access(folder, os.W_OK):
                return folder.absolute()
    return None


def _cache_candidates() -> Iterator[Path]:
    for variable in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME"):
        if os.environ.get(variable):
            yield Path(os.environ[variable], "langcomp")
    with contextlib.suppress(RuntimeError, OSError):
        if Path.home().is_dir():
            yield Path.home() / ".cache" / "langcomp"
    with contextlib.suppress(OSError):
        yield Path(tempfile.gettempdir(), f"langcomp-{os.getuid()}")


def write_to_cache(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{os.urandom(8).hex()}.draft")
    try:
        draft.write_bytes(content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


class DiskCache:
    """Stands in for a function's cache in Numba. Any trouble with its files only costs time."""

    cache_path = None  # which Numba's statistics ask for

    def __init__(self, function: Callable[..., Any], code: Callable[[], str | None]) -> None:
        """`code` identifies all that the function is made of, or is None if that is unknown."""
        self._function, self._code = function, code
        self._paths: dict[Any, Path | None] = {}

    def load_overload(self, signature: Any, context: Any) -> Any:
        code, folder = self._code(), cache_folder()
        # Machine code is linked by name, and two models may each have a function rules.step.
        self._function.__qualname__ = f"{self._function.__name__}_{code or os.urandom(8).hex()}"
        self._paths[signature] = None
        # Types such as a jitclass are named after an address, which no other process shares.
        if code and folder and "0x" not in str(signature) and "#" not in str(signature):
            fields = [getattr(kind, "fields", ()) for kind in _arguments(signature)]
            name = f"{self._function.__name__}-{digest_of(code, str(signature), fields)[:20]}"
            self._paths[signature] = folder / _toolchain() / f"{name}.nbc"
        if found := self._load(signature, context):
            return found
        context.refresh()
        return None

    def _load(self, signature: Any, context: Any) -> Any:
        from numba.core.compiler import CompileResult
        from numba.core.runtime import rtsys

        if not (path := self._paths[signature]):
            return None
        with contextlib.suppress(Exception):
            content = path.read_bytes()
            if hashlib.sha256(content[32:]).digest() == content[:32]:
                # Numba's whole library takes a third of a second, and only hashing needs it here.
                rtsys.initialize(context)
                if b"_numba_hashsecret" in content:
                    context.refresh()
                found = CompileResult._rebuild(context, *pickle.loads(content[32:]))
                if tuple(found.signature.args) == _arguments(signature):
                    return found
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        from numba.core.serialize import dumps

        path = self._paths[signature]
        if path and not (compiled.lifted or compiled.objectmode):
            with contextlib.suppress(Exception):
                if not compiled.library.has_dynamic_globals:
                    content = dumps(compiled._reduce())
                    write_to_cache(path, hashlib.sha256(content).digest() + content)

    def flush(self) -> None:
        """Numba calls this before it compiles again, which needs nothing here."""

    enable = disable = flush


def _arguments(signature: Any) -> tuple[Any, ...]:
    from numba.core.sigutils import normalize_signature

    return tuple(normalize_signature(signature)[0])


class KernelCache(DiskCache):
    """For a bundled kernel, which takes so long to compile that only one process should."""

    def __init__(self, dispatcher: Any, code: str) -> None:
        from numba.core.compiler_lock import global_compiler_lock

        super().__init__(dispatcher.py_func, lambda: code)
        self._turn, compile = contextlib.ExitStack(), dispatcher.compile

        def compile_in_turn(signature: Any) -> Any:
            with global_compiler_lock, self._turn:
                return compile(signature)

        dispatcher._cache, dispatcher.compile = self, compile_in_turn

    def load_overload(self, signature: Any, context: Any) -> Any:
        found = super().load_overload(signature, context)
        if not found and (path := self._paths[signature]):
            self._wait_for_turn(path.with_suffix(".lock"))
            if not (found := self._load(signature, context)):
                say("Compiling a kernel for this kind of run. It is kept for the next time.")
        return found

    def _wait_for_turn(self, path: Path) -> None:
        """Wait for a lock. If none comes, compile anyway."""
        with contextlib.suppress(OSError):
            path.parent.mkdir(exist_ok=True)
            lock = self._turn.enter_context(path.open("ab"))
            for _ in range(20 * _PATIENCE_SECONDS):
                with contextlib.suppress(BlockingIOError):
                    return fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                time.sleep(0.05)


@functools.cache
def _toolchain() -> str:
    import llvmlite.binding as llvm
    import numba

    settings = {name: it for name, it in os.environ.items() if name.startswith("NUMBA_")}
    settings.pop("NUMBA_NUM_THREADS", None)  # which the runner sets for each sweep
    processor = llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
    versions = sys.version, numba.__version__, np.__version__, __version__
    return digest_of(processor, sorted(settings.items()), versions)[:16]


@functools.cache
def cache_users_functions() -> None:
    """Give a DiskCache to each function that Numba compiles in a model's own modules."""
    from numba.core import caching
    from numba.core.registry import CPUDispatcher

    construct = CPUDispatcher.__init__

    def new_cache(kind: type, function: Any) -> Any:
        if FINGERPRINT not in getattr(function, "__globals__", ()):
            return object.__new__(kind)
        return caching.NullCache()  # in place of Numba's own, which `cache=True` asks for

    def construct_with_cache(dispatcher: Any, *arguments: Any, **options: Any) -> None:
        construct(dispatcher, *arguments, **options)
        if FINGERPRINT in dispatcher.py_func.__globals__:
            dispatcher._cache = DiskCache(dispatcher.py_func, lambda: _users_code(dispatcher))
            dispatcher.enable_caching = lambda: None

    caching.Cache.__new__ = staticmethod(new_cache)
    CPUDispatcher.__init__ = construct_with_cache


class _UnknownValueError(Exception):
    """A function uses something that cannot be recognised in another process."""


def _users_code(dispatcher: Any) -> str | None:
    """Numba freezes the globals that a function reads, and those may come from anywhere."""
    fingerprint = dispatcher.py_func.__globals__[FINGERPRINT]()
    with contextlib.suppress(_UnknownValueError, ValueError):  # the latter for an empty closure
        return digest_of(fingerprint, _described(dispatcher, [], ()))[:16]
    return None


def _described(value: Any, names: list[str], callers: tuple[Any, ...]) -> Any:
    """Describe a value that compiled code uses. Of a model's module, it reads only `names`."""
    function = getattr(value, "py_func", None)
    if isinstance(function, types.FunctionType) and FINGERPRINT in function.__globals__:
        if value in callers:  # Numba cannot load recursive functions safely
            raise _UnknownValueError
        names = sorted(_names_in(function.__code__))
        used = [function.__globals__[name] for name in names if name in function.__globals__]
        used += [cell.cell_contents for cell in function.__closure__ or ()]
        used += [function.__defaults__, *value.targetoptions.items(), *value.locals.items()]
        code = function.__module__, function.__code__.co_qualname, _bytecode(function.__code__)
        return code, [_described(it, names, (*callers, value)) for it in used]
    if isinstance(value, types.ModuleType):
        if FINGERPRINT not in vars(value) or any(value is it for it in callers):
            return value.__name__, str(getattr(value, "__version__", ""))
        members = [vars(value)[name] for name in names if name in vars(value)]
        return [_described(it, names, (*callers, value)) for it in members]
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, value.strides, hashlib.sha256(value.tobytes()).digest()
    if isinstance(value, tuple):
        return getattr(value, "_fields", ()), [_described(it, names, callers) for it in value]
    if isinstance(value, enum.EnumType):
        return [*map(repr, value)]
    if inspect.isroutine(value) or hasattr(value, "__wrapped__"):  # such as a vectorised function
        if FINGERPRINT in getattr(inspect.unwrap(value), "__globals__", ()):
            raise _UnknownValueError
        return getattr(value, "__module__", ""), value.__name__
    if " at 0x" in repr(value) or hasattr(value, "class_type"):
        raise _UnknownValueError
    return repr(value), getattr(value, "_fields", ())


def _names_in(code: types.CodeType) -> set[str]:
    inner = [_names_in(it) for it in code.co_consts if isinstance(it, types.CodeType)]
    return set(code.co_names).union(*inner)


def _bytecode(code: types.CodeType) -> Any:
    """Tell apart functions of one name, such as two lambdas."""
    constants = [_bytecode(it) if isinstance(it, types.CodeType) else it for it in code.co_consts]
    return code.co_code, code.co_names, constants


class _NumbaWatcher:
    """An import hook, which calls a function as soon as Numba has loaded."""

    def __init__(self, callback: Callable[[], object]) -> None:
        self._callback = callback

    def find_spec(self, name: str, *_: object) -> Any:
        if name != "numba":
            return None
        sys.meta_path.remove(self)
        try:
            spec: Any = importlib.util.find_spec(name)
        finally:
            sys.meta_path.insert(0, self)  # since this may be a search without an import
        if spec:
            load = spec.loader.exec_module

            def load_and_tell(module: types.ModuleType) -> None:
                load(module)
                self._callback()

            spec.loader.exec_module = load_and_tell
        return spec


@functools.cache
def when_numba_loads(callback: Callable[[], object]) -> None:
    if "numba" in sys.modules:
        callback()
    else:
        sys.meta_path.insert(0, _NumbaWatcher(callback))
