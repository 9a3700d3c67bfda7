"""The files that belong to a user's model: those that it names while it loads, or as literals."""

import ast
import contextlib
import functools
import hashlib
import importlib.util
import os
import site
import sys
import time
from collections.abc import Iterator, Sequence
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path

from langcomp.errors import InputError
from langcomp.messages import warn
from langcomp.model_api.folders import scratch_folder, write_whole
from langcomp.model_api.source import (
    File,
    Source,
    code_digest,
    effective_code,
    member_name,
    source_text,
)
from langcomp.report import shown
from langcomp.text import read_bytes

MOST_CODE_BYTES = 2_000_000  # in the model's own file
MOST_COPIED_BYTES = 20_000_000  # of all data files together; further ones are only fingerprinted

_SETTLED_SECONDS = 2.0  # a younger file could change again under the same time stamp


class Inputs:
    """Until they are complete, any local file that the model asks for joins them.

    Frozen inputs are complete from the start, and serve stored contents in place of those on disk.
    """

    def __init__(self, source: Source, is_frozen: bool = False) -> None:
        self.source, self.is_complete, self._is_frozen = source, is_frozen, is_frozen
        self.home, files = source.path.parent, source.files or ()
        self.modules = {file.module: file for file in files if file.module}
        self._data = {source.location(file.name): file for file in files if not file.module}
        self._folders = {source.location(name) for name in source.folders or ()}
        if source.folders is None:  # release 1.3.0 did not record them
            self._folders = {path.parent for path in self._data} - {self.home}
        self.callers_path = [os.path.abspath(entry) for entry in sys.path]  # noqa: PTH100
        self._copied_bytes = 0
        self._uncopied: dict[Path, list[Path]] = {}  # under each path served, those too large
        self._reported: set[Path] = set()

    def as_source(self) -> Source:
        files = sorted([*self.modules.values(), *self._data.values()])
        folders = sorted(os.path.relpath(path, self.home) for path in self._folders)
        return Source(self.source.path, self.source.text, tuple(files), tuple(folders))

    def complete(self) -> None:
        """Add what the code names as literals, since a run may be the first to reach those."""
        self._add_literals(self.source.text, "", self.home)
        read: set[str] = set()
        while unread := self.modules.keys() - read:
            for name in sorted(unread):
                read.add(name)
                path = self.source.location(self.modules[name].name)
                package = name if path.stem == "__init__" else name.rpartition(".")[0]
                self._add_literals(self.text_of(name), package, path.parent)
        self.source, self.is_complete = self.as_source(), True

    def are_current(self) -> bool:
        """Tell whether the files on disk are still those that were loaded."""
        current = Inputs(read_own_file(self.source.path))
        current.callers_path = self.callers_path
        with contextlib.suppress(InputError):
            for name in self.modules:
                current._add_with_packages(name)
            for path in [*self._folders, *self._data]:
                current._add_data(path)
            current.complete()
        return current.source == self.source

    def text_of(self, module: str) -> str:
        file = self.modules[module]
        return source_text(self.source.location(file.name), file.content or b"")

    def find_module(self, name: str, search_path: Sequence[str] | None) -> File | None:
        """Return a module's file if it is a local one, and None if Python is to import it."""
        if name in self.modules:
            return self.modules[name]
        spec = self._local_spec(name, search_path)
        if not spec:
            return None
        if not spec.origin:  # a folder without __init__.py
            path, content = Path(str(_root_of(spec)), spec.name, "__init__.py"), b""
        elif (path := Path(spec.origin)).suffix != ".py":  # compiled, so it is watched as data
            self._data.setdefault(path, File(self._name_of(path), "", _digest(path), None))
            return None
        elif path in self._data and (stored := self._data[path].content) is not None:
            content = stored
        else:
            content = read_bytes(path, MOST_COPIED_BYTES)
            if self.is_complete:
                self._report_undeclared(path)
        digest = code_digest(source_text(path, content))
        self.modules[name] = File(self._name_of(path), name, digest, content)
        return self.modules[name]

    def data_path(self, typed: Path) -> Path:
        """Return the path at which a run opens a data file or folder."""
        path = Path(os.path.normpath(typed))
        if not self.is_complete:
            self._add_data(path)
        is_declared = path in self._data or path in self._folders
        if is_declared and self._is_frozen:
            return self._frozen_copy(path)
        if not is_declared:
            if not typed.exists():
                raise InputError(f"the data file {typed} does not exist")
            self._report_undeclared(path)
        return typed

    def _report_undeclared(self, path: Path) -> None:
        if path.parent in self._reported:
            return
        self._reported.add(path.parent)
        if self.home.is_relative_to(path.parent):
            advice = 'Move them to a folder, and put `langcomp.data_file("FOLDER")`'
        else:
            advice = f'Put `langcomp.data_file("{self._name_of(path.parent)}")`'
        warn(
            f"the model opens files in {shown(path.parent)}/ whose names are known only during a "
            "run, so they are not stored with the results, and an edit to them goes unnoticed. "
            f"{advice} at the top of {self.source.path.name}."
        )

    def _name_of(self, path: Path) -> str:
        return os.path.relpath(path, self.home)

    def _add_literals(self, text: str, package: str, folder: Path) -> None:
        for kind, name in _literals(text):
            if kind == "data_file":
                self._add_data(Path(os.path.normpath(folder / name)))
                continue
            with contextlib.suppress(ImportError):  # a relative import that leads nowhere
                self._add_with_packages(importlib.util.resolve_name(name, package))

    def _add_with_packages(self, name: str) -> None:
        package, search_path = name.rpartition(".")[0], None
        if package:
            self._add_with_packages(package)
            if package not in self.modules:
                return
            path = self.source.location(self.modules[package].name)
            search_path = [str(path.parent)] if path.stem == "__init__" else []
        self.find_module(name, search_path)

    def _local_spec(self, name: str, search_path: Sequence[str] | None) -> ModuleSpec | None:
        top, _, rest = name.partition(".")
        if rest:  # searched for by its last name, since its package need not have been imported
            last = name.rpartition(".")[2]
            return PathFinder.find_spec(last, search_path) if top in self.modules else None
        spec = None if top in sys.stdlib_module_names else PathFinder.find_spec(name)
        if not (spec and self.is_local(spec)):
            return None
        # The model's folder comes last in the path, so that a stray numpy.py there does no harm.
        # But it comes before the calling program's folders.
        beside = PathFinder.find_spec(name, [str(self.home)])
        if beside and beside.origin and str(_root_of(spec)) in self.callers_path:
            return beside
        return spec

    def is_local(self, spec: ModuleSpec) -> bool:
        root = _root_of(spec)
        if root is None or spec.name in ("langcomp", "__main__"):
            return False
        return root == self.home or not _holds_libraries(root)

    def _add_data(self, path: Path) -> None:
        if path in self._data or path in self._folders:
            return
        if self.home.is_relative_to(path):
            raise InputError(
                f"data_file({self._name_of(path)!r}) would be the model's whole folder"
            )
        if path.is_dir():
            self._folders.add(path)
            for inner in sorted(path.iterdir()):
                if not inner.name.startswith((".", "__pycache__")):
                    self._add_data(inner)
        elif path.is_file():
            content = None
            if self._copied_bytes + path.stat().st_size <= MOST_COPIED_BYTES:
                content = read_bytes(path, MOST_COPIED_BYTES)
                self._copied_bytes += len(content)
            digest = _digest(path) if content is None else hashlib.sha256(content).hexdigest()
            self._data[path] = File(self._name_of(path), "", digest, content)

    def _frozen_copy(self, path: Path) -> Path:
        """Put stored data where a run can open it, since the original may be edited."""
        copy = scratch_folder() / self.source.fingerprint / member_name(self._name_of(path))
        if path not in self._uncopied:
            if path in self._folders:
                copy.mkdir(parents=True, exist_ok=True)
            candidates = [path] if path in self._data else self._data
            inside = [file for file in candidates if file.is_relative_to(path)]
            for file in inside:
                _place(self._data[file], file, copy / file.relative_to(path))
            self._uncopied[path] = [file for file in inside if self._data[file].content is None]
        for file in self._uncopied[path]:
            if not file.is_file() or _digest(file) != self._data[file].digest:
                raise InputError(f"{file} is gone or has changed, and the model has no copy of it")
        return copy


def read_own_file(path: Path, copy: Path | None = None) -> Source:
    text = source_text(copy or path, read_bytes(copy or path, MOST_CODE_BYTES))
    return Source(Path(os.path.abspath(path)), text)  # noqa: PTH100 (which also folds any ..)


def changes_on_disk(source: Source) -> list[str]:
    """Name the files of a source that are gone or edited. Nothing is run."""
    changed = []
    own = File(source.path.name, "__main__", code_digest(source.text), None)
    for file in (own, *(source.files or ())):
        path, digest = source.location(file.name), ""
        with contextlib.suppress(InputError, OSError):
            if not file.module:
                digest = _digest(path)
            elif path.stem == "__init__" and not path.exists() and path.parent.is_dir():
                digest = code_digest("")
            else:
                digest = code_digest(source_text(path, read_bytes(path, MOST_COPIED_BYTES)))
        if digest != file.digest:
            changed.append(file.name)
    return changed


def _place(file: File, original: Path, copy: Path) -> None:
    if os.path.lexists(copy):  # another worker was first
        return
    if file.content is not None:
        write_whole(copy, file.content)
        return
    copy.parent.mkdir(parents=True, exist_ok=True)
    with contextlib.suppress(FileExistsError):
        copy.symlink_to(original)


def _digest(path: Path) -> str:
    status = path.stat()
    now = time.time()
    age = now if now - status.st_mtime < _SETTLED_SECONDS else 0
    return _digest_once(path, (status.st_size, status.st_mtime_ns, status.st_ctime_ns, age))


@functools.lru_cache(maxsize=2**16)
def _digest_once(path: Path, _stamp: object) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def _root_of(spec: ModuleSpec) -> Path | None:
    """Return the folder in which a module or package lies, if it is just one."""
    places = list(spec.submodule_search_locations or ())
    if not places and spec.has_location:
        places = [str(spec.origin)]
    return Path(places[0]).absolute().parent if len(set(places)) == 1 else None


@functools.cache
def _holds_libraries(folder: Path) -> bool:
    # Not by sysconfig, whose own first import would lead back here.
    if folder.is_relative_to(Path(os.__file__).parent) or any(folder.glob("*.dist-info")):
        return True
    if {"site-packages", "dist-packages"} & set(folder.parts):
        return True
    sites = [*site.getsitepackages(), site.getusersitepackages()]
    lists = [path for name in sites for path in Path(name).glob("*.pth")]  # of editable installs
    return any(str(folder) in path.read_text(errors="replace").splitlines() for path in lists)


def _literals(text: str) -> Iterator[tuple[str, str]]:
    """Yield each import, and each call of `data_file` or `import_module` with a literal name."""
    tree = effective_code(text)
    for node in ast.walk(tree) if tree else ():
        if isinstance(node, ast.Import):
            yield from (("import", alias.name) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            package = "." * node.level + (f"{node.module}." if node.module else "")
            yield from (("import", package + alias.name) for alias in node.names)
        elif isinstance(node, ast.Call) and node.args:
            called = getattr(node.func, "attr", None) or getattr(node.func, "id", None)
            name = node.args[0].value if isinstance(node.args[0], ast.Constant) else None
            if called in ("data_file", "import_module", "__import__") and isinstance(name, str):
                yield called, name
