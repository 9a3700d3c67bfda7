"""The modules and data that belong to a user's model.

They are those that it asks for while it loads, and those that its code names by a plain string.
"""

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
from dataclasses import replace
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path

from langcomp.errors import InputError
from langcomp.messages import warn
from langcomp.model_api.companions import marks_of_companions
from langcomp.model_api.folders import scratch_folder
from langcomp.model_api.mirror import build_mirror, in_mirror, is_stored_with_folder, mirror_name
from langcomp.model_api.source import (
    File,
    Listing,
    Source,
    code_digest,
    effective_code,
    source_text,
)
from langcomp.report import shown
from langcomp.text import read_bytes

MOST_CODE_BYTES = 2_000_000  # in the model's own file
MOST_COPIED_BYTES = 20_000_000  # for all data files together; of further ones, only a hash is kept

_SETTLED_SECONDS = 2.0  # a younger file could change again under the same time stamp


class Inputs:
    """The modules and data of one model.

    While the model loads, each local file that it asks for is added. Then the inputs are complete.
    The inputs of a model that was read earlier, as in a worker, are frozen: they are complete from
    the start, and give the stored contents in place of those on disk.
    """

    def __init__(self, source: Source, is_frozen: bool = False) -> None:
        self.source, self.is_complete, self._is_frozen = source, is_frozen, is_frozen
        self.home, files = source.path.parent, source.files
        self.modules = {file.module: file for file in files if file.module}
        self._data = {source.location(file.name): file for file in files if not file.module}
        self._folders = {source.location(name) for name in source.folders}
        if source.listing is Listing.WITH_GUESSES:
            self._folders = {path.parent for path in self._data} - {self.home}
        self.callers_path = [os.path.abspath(entry) for entry in sys.path]  # noqa: PTH100
        self._copied_bytes = 0
        self._uncopied: dict[Path, list[Path]] = {}  # under each path, the files too large to copy
        self._mirror: Path | None = None
        self._reported: set[Path] = set()

    def as_source(self) -> Source:
        files = sorted([*self.modules.values(), *self._data.values()])
        folders = sorted(os.path.relpath(path, self.home) for path in self._folders)
        return Source(self.source.path, self.source.text, tuple(files), tuple(folders))

    def complete(self) -> None:
        """Add the files that the code names in functions, which loading has not run."""
        self._add_literals(self.source.text, "", self.home)
        read: set[str] = set()
        while unread := self.modules.keys() - read:
            for name in sorted(unread):
                read.add(name)
                path = self.source.location(self.modules[name].name)
                package = name if path.stem == "__init__" else name.rpartition(".")[0]
                self._add_literals(self.text_of(name), package, path.parent)
        source = self.as_source()
        self.source = replace(source, companions=marks_of_companions(source))
        self.is_complete = True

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
        if self._mirror and typed.is_relative_to(self._mirror):  # made from a path that we gave
            typed = typed.anchor / typed.relative_to(self._mirror)
        path = _normalised(typed)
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
                self._add_data(_normalised(folder / name))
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
                if is_stored_with_folder(inner):
                    self._add_data(inner)
        elif path.is_file():
            content = None
            if self._copied_bytes + path.stat().st_size <= MOST_COPIED_BYTES:
                content = read_bytes(path, MOST_COPIED_BYTES)
                self._copied_bytes += len(content)
            digest = _digest(path) if content is None else hashlib.sha256(content).hexdigest()
            self._data[path] = File(self._name_of(path), "", digest, content)

    def _frozen_copy(self, path: Path) -> Path:
        """Return where the stored data can be opened, since the original may be edited."""
        if path not in self._uncopied:
            inside = self._files_at(path)
            self._uncopied[path] = [file for file in inside if self._data[file].content is None]
        self._require_unchanged(self._uncopied[path], "the model has no copy of it")
        try:
            if not (self._mirror and self._mirror.is_dir()):
                self._mirror = scratch_folder() / mirror_name(self.source)
            if not self._mirror.is_dir():
                build_mirror(self._mirror, self._data, self._folders)
        except OSError as error:
            cause = f"its copy cannot be put in the temporary folder ({error.strerror})"
            self._require_unchanged(self._files_at(path), cause)
            return path
        return in_mirror(self._mirror, path)

    def _files_at(self, path: Path) -> list[Path]:
        if path in self._data:
            return [path]
        return [file for file in self._data if file.is_relative_to(path)]

    def _require_unchanged(self, files: list[Path], why_needed: str) -> None:
        for file in files:
            if not file.is_file() or _digest(file) != self._data[file].digest:
                raise InputError(f"{file} is gone or has changed, and {why_needed}")


def read_own_file(path: Path, copy: Path | None = None) -> Source:
    text = source_text(copy or path, read_bytes(copy or path, MOST_CODE_BYTES))
    return Source(Path(os.path.abspath(path)), text)  # noqa: PTH100 (which also folds any ..)


def changes_on_disk(source: Source) -> list[str]:
    """Name the files of a source that are gone or edited. Nothing is run."""
    changed = []
    own = File(source.path.name, "__main__", code_digest(source.text), None)
    for file in (own, *source.files):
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


def imported_packages(source: Source) -> set[str]:
    """Name the top-level packages that a model imports, other than its own and Python's."""
    modules = [file for file in source.files if file.module]
    texts = [source_text(Path(file.name), file.content or b"") for file in modules]
    names = {
        name.partition(".")[0]
        for text in [source.text, *texts]
        for kind, name in _literals(text)
        if kind != "data_file"
    }
    return names - {"", *sys.stdlib_module_names, *(file.module for file in modules)}


def _normalised(path: Path) -> Path:
    """Remove each `..`. After a link, it leads to the folder above the link's target."""
    plain = Path(os.path.normpath(path))
    if ".." in path.parts and os.path.realpath(plain) != os.path.realpath(path):
        return Path(os.path.normpath(Path(os.path.realpath(path.parent), path.name)))
    return plain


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
    # sysconfig could tell, but importing it would call this function again.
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
