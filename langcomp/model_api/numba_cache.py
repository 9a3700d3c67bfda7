"""Where Numba's own cache goes for a model's functions that ask for it with `cache=True`.

Numba numbers its cache files as it writes them. If two processes write to one folder, a function
can end up with the machine code for other argument types. So each process has a folder of its own.
It fills that folder from the model's archive in langcomp's cache, and replaces the whole archive
after it has compiled something. No lock is needed, and a race only costs time.
"""

import contextlib
import functools
import hashlib
import io
import os
import re
import shutil
import sys
import tempfile
import types
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from langcomp.model_api.folders import cache_folder, scratch_folder, write_whole
from langcomp.model_api.importer import Importer, importer_of
from langcomp.model_api.source import digest_of
from langcomp.version import __version__

_NUMBAS_LOCATORS = (
    "UserProvidedCacheLocator,InTreeCacheLocator,UserWideCacheLocator,IPythonCacheLocator,"
    "ZipCacheLocator"
)
_LARGEST_CONSTANT = 10**6  # bytes; Numba does not cache a function that reads a larger array
_ARCHIVES_KEPT = 100
_OWN_FILE = "__main__"  # in an archive, in place of the name of the model's file

_UNPUBLISHED: set["_Cache"] = set()
_RENAMED: dict[Any, str] = {}  # the functions that are being compiled, with their true names


@functools.cache
def toolchain() -> str:
    """Identify the compiler, its settings and the processor."""
    import llvmlite.binding as llvm
    import numba

    # A sweep sets the threads, and neither they nor the cache's place change the machine code.
    settings = [
        (name, value)
        for name, value in sorted(vars(numba.config).items())
        if name.isupper() and not re.search("NUM_THREADS|CACHE", name)
    ]
    processor = llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
    versions = sys.version, numba.__version__, np.__version__, __version__
    return digest_of(processor, settings, versions)[:16]


def use_numbas_hooks() -> None:
    """Register with Numba's configuration and events. Only a model's functions are affected."""
    from numba.core import event

    class Listener(event.Listener):
        depth = 0  # the compiler's lock is taken again for each function that another one calls

        def on_start(self, started: Any) -> None:
            if started.kind == "numba:compiler_lock":
                self.depth += 1
            elif importer_of((function := started.data["dispatcher"].py_func).__globals__):
                _rename_while_compiling(function)

        def on_end(self, ended: Any) -> None:
            if ended.kind != "numba:compiler_lock":
                return
            self.depth = max(0, self.depth - 1)
            while _RENAMED and not self.depth:
                function, name = _RENAMED.popitem()
                function.__qualname__ = name
            _put_locator_first()  # Numba may have read its configuration again
            while _UNPUBLISHED:
                _UNPUBLISHED.pop().publish()

    _put_locator_first()
    for kind in "numba:compile", "numba:compiler_lock":
        event.register(kind, Listener())


def _put_locator_first() -> None:
    config, ours = sys.modules["numba"].config, f"{__name__}.{Locator.__name__}"
    if not config.CACHE_LOCATOR_CLASSES.startswith(ours):
        config.CACHE_LOCATOR_CLASSES = f"{ours},{config.CACHE_LOCATOR_CLASSES or _NUMBAS_LOCATORS}"


def _rename_while_compiling(function: Any) -> None:
    """Machine code is linked by name, and a process may hold two versions of a model."""
    name = _RENAMED.setdefault(function, function.__qualname__)
    function.__qualname__ = f"{name}#{os.urandom(6).hex()}"


class Locator:
    """Numba asks this where a function's cache is, and whether it is up to date."""

    def __init__(self, function: Any, cache: "_Cache") -> None:
        self._function, self._cache = function, cache
        self._py_file = function.__code__.co_filename  # for Numba's warnings

    @classmethod
    def from_function(cls, function: Any, _file: str) -> "Locator | None":
        importer = importer_of(function.__globals__)
        if not importer:
            return None
        return cls(function, _cache_of(importer))

    def get_cache_path(self) -> str:
        return str(self._cache.folder)

    def get_source_stamp(self) -> object:
        """The object that loads and saves this one function calls this, as it is made.

        Numba has no hook for what goes wrong in those two steps, so that object is given ours.
        """
        caller: Any = sys._getframe(1).f_locals.get("self")
        if hasattr(caller, "_guard_against_spurious_io_errors"):
            caller._guard_against_spurious_io_errors = self._around_loading_or_saving
        return self._cache

    @contextlib.contextmanager
    def _around_loading_or_saving(self) -> Iterator[None]:
        with self._cache.emptied_on_error():
            yield
        # Unless it was found, it is compiled next. For a ufunc, Numba sends no event of that.
        _rename_while_compiling(self._function)

    def get_disambiguator(self) -> str:
        """Tell apart functions of one name, such as lambdas. Their lines may move."""
        return digest_of(self._function.__module__, _bytecode(self._function.__code__))[:12]

    def ensure_cache_path(self) -> None:
        """Numba calls this before it saves."""
        self._cache.make_folder()
        _UNPUBLISHED.add(self._cache)


class _Cache:
    """One model's folder in this process. It is also the stamp that Numba stores and compares.

    The stamp is worked out at each use, since a function is decorated before its model is whole.
    """

    def __init__(self, importer: Importer) -> None:
        self._importer, self._process, self._archive = importer, os.getpid(), None
        self._own_name = importer.inputs.source.path.stem
        try:
            self.folder = Path(tempfile.mkdtemp(dir=scratch_folder()))
        except OSError:  # nothing can be made below a file, so nothing is cached
            self.folder = Path(os.devnull, "no cache")
            return
        if cache := cache_folder():
            name = f"{importer.inputs.as_source().fingerprint}-{_installed_versions()}.zip"
            self._archive = cache / toolchain() / "models" / name
            with self.emptied_on_error():
                self._unpack(self._archive)

    @contextlib.contextmanager
    def emptied_on_error(self) -> Iterator[None]:
        """A full disk must only cost time. What it leaves half written could be wrong, and goes."""
        try:
            yield
        except OSError:
            _UNPUBLISHED.discard(self)
            shutil.rmtree(self.folder, ignore_errors=True)

    def make_folder(self) -> None:
        """Make the folder again if we emptied it. This fails if the scratch folder is gone too."""
        self.folder.mkdir(mode=0o700, exist_ok=True)

    def _unpack(self, path: Path) -> None:
        try:
            with zipfile.ZipFile(path) as archive:
                files = {name: archive.read(name) for name in archive.namelist()}
        except Exception:  # it is absent or damaged, and zipfile has a dozen kinds of error
            return
        for name, content in files.items():
            (self.folder / _renamed(name, _OWN_FILE, self._own_name)).write_bytes(content)

    def publish(self) -> None:
        if not self._archive or os.getpid() != self._process:  # a fork shares the folder
            return
        packed = io.BytesIO()
        with contextlib.suppress(OSError):
            with zipfile.ZipFile(packed, "w") as archive:
                for path in self.folder.glob("*.nb?"):
                    archive.write(path, _renamed(path.name, self._own_name, _OWN_FILE))
            write_whole(self._archive, packed.getvalue())
            oldest_first = sorted(self._archive.parent.glob("*.zip"), key=os.path.getmtime)
            for path in oldest_first[:-_ARCHIVES_KEPT]:
                path.unlink()

    def _stamp(self) -> str:
        """Hash the model's files and its global values, which Numba compiles into the code."""
        constants = [
            (module, name, _constant(value))
            for module in sorted(self._importer.modules)
            for name, value in vars(self._importer.modules[module]).items()
            if not name.startswith("__")
        ]
        return digest_of(self._importer.inputs.as_source().fingerprint, constants)

    def __ne__(self, stored: object) -> bool:
        return stored != self._stamp()

    def __reduce__(self) -> tuple[Any, ...]:
        return str, (self._stamp(),)


_cache_of = functools.cache(_Cache)


def _renamed(name: str, old: str, new: str) -> str:
    """Numba names an index after the function's file, and the model's own may be renamed."""
    return re.sub(
        rf"^(guf-)?{re.escape(old)}(?=\..*\.nbi$)", lambda found: (found[1] or "") + new, name
    )


def _installed_versions() -> str:
    folders = [Path(entry) for entry in sys.path]
    found = {path.name for folder in folders for path in folder.glob("*.*-info")}
    return digest_of(sorted(found))[:16]


def _constant(value: Any) -> Any:
    if isinstance(value, tuple):
        return [*map(_constant, value)]
    if isinstance(value, np.ndarray) and value.nbytes <= _LARGEST_CONSTANT:
        content = b"" if value.dtype.hasobject else value.tobytes()
        return value.dtype, value.shape, value.strides, hashlib.sha256(content).digest()
    return value if np.isscalar(value) else None


def _bytecode(code: types.CodeType) -> Any:
    constants = [
        _bytecode(value) if isinstance(value, types.CodeType) else value for value in code.co_consts
    ]
    return code.co_code, code.co_names, constants
