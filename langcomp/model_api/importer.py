"""Find the files that belong to a user's model, and import them for that model alone.

They are found in two ways: by watching the model load, and by reading its code for imports and
data files that only a run would reach.
"""

import ast
import contextlib
import fnmatch
import functools
import glob
import hashlib
import importlib.util
import linecache
import os
import pkgutil
import site
import sys
import time
import types
from collections.abc import Iterator, Sequence
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from typing import NamedTuple

from langcomp.errors import InputError
from langcomp.messages import warn
from langcomp.model_api import compiling
from langcomp.model_api.source import File, Source, code_digest, effective_code, source_text
from langcomp.model_api.streams import fixed_draws
from langcomp.text import read_bytes

MOST_CODE_BYTES = 2_000_000  # in the model's own file
MOST_COPIED_BYTES = 20_000_000  # of all data files together; further ones are only fingerprinted

_SETTLED_SECONDS = 2.0  # a younger file could change again under the same time stamp
_ACTIVE: list["Importer"] = []


def data_file(name: str | os.PathLike[str]) -> Path:
    """Return the path of a model's data file or folder, given from the calling file's folder.

    The file then belongs to the model: it is fingerprinted, stored and frozen with the code.
    """
    folder = Path(sys._getframe(1).f_globals.get("__file__") or "here").absolute().parent
    return _ACTIVE[-1].data_path(folder, name) if _ACTIVE else folder / name


class Importer:
    """One model's modules, import path and working folder, which are in force while it is active.

    Until it is sealed, any local file that the model asks for joins the model. A frozen one is
    sealed from the start, and serves the files of its source in place of those on disk.
    """

    def __init__(self, source: Source, is_frozen: bool = False) -> None:
        self.source, self._is_frozen, self._is_sealed = source, is_frozen, is_frozen
        self._home = source.path.parent
        self._files = {file.key: file for file in source.files or ()}
        self._asked_for: list[str | tuple[Path, str]] = []  # modules and data, while it loaded
        self._modules: dict[str, types.ModuleType] = {}
        self._hidden: dict[str, types.ModuleType] = {}  # the caller's, which have the same names
        self._callers_path = [os.path.abspath(entry) for entry in sys.path]  # noqa: PTH100
        self._path = [*self._callers_path, str(self._home)]
        self._working_folder = ""
        self._data_paths: dict[str, Path] = {}

    @contextlib.contextmanager
    def active(self) -> Iterator[None]:
        if self in _ACTIVE:
            yield
            return
        path, folder = sys.path[:], _working_folder()
        try:
            self.activate()
            yield
        finally:
            _ACTIVE.remove(self)
            sys.meta_path.remove(self)
            self._path, sys.path[:] = sys.path[:], path
            self._modules = {it: sys.modules.pop(it) for it in self._modules if it in sys.modules}
            sys.modules.update(self._hidden)
            self._hidden.clear()
            if folder and _working_folder() != folder:
                self._working_folder = _working_folder()
                os.chdir(folder)

    def activate(self) -> None:
        for name in {file.module.partition(".")[0] for file in self._files.values()}:
            self._hide(name)
        sys.modules.update(self._modules)
        sys.path[:] = self._path
        sys.meta_path.insert(0, self)
        _ACTIVE.append(self)
        if self._working_folder:
            os.chdir(self._working_folder)

    def load(self) -> types.ModuleType:
        """Run the model's own file. Afterwards `source` has all the files that belong to it."""
        compiling.when_numba_loads(compiling.cache_users_functions)
        for file in self._files.values():
            if file.content is None:
                self._check_unchanged(file)
        name = f"langcomp_model_{code_digest(self.source.text)[:12]}"
        module = sys.modules[name] = types.ModuleType(name)
        module.__file__ = str(self.source.path)
        self._run(module, self.source.text, "")
        if not self._is_sealed:
            self._seal()
        return module

    def is_current(self) -> bool:
        """Tell whether the files on disk are still those that were loaded."""
        fresh = Importer(read_own_file(self.source.path))
        fresh._path = self._path
        with contextlib.suppress(InputError), fresh.active():
            for asked in self._asked_for:
                if isinstance(asked, str):
                    fresh._add_modules(asked)
                else:
                    fresh._add_data(*asked)
            fresh._seal()
        return fresh.source == self.source

    # Python's import system calls the next three.

    def find_spec(
        self, name: str, path: Sequence[str] | None, _: object = None
    ) -> ModuleSpec | None:
        if name not in self._files and self._add_module(name, path):
            if self._is_sealed:
                warn(
                    f"the model imports {self._files[name].name} by a name that is not in its "
                    f"code, so an edit to it goes unnoticed; add `import {name}` to the model."
                )
            else:
                self._asked_for.append(name)
        if not (file := self._files.get(name)):
            return None
        location = self._location(file)
        folders = [str(location.parent)] if location.stem == "__init__" else None
        return importlib.util.spec_from_file_location(
            name,
            location,
            loader=self,  # type: ignore[arg-type]
            submodule_search_locations=folders,
        )

    def create_module(self, _spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: types.ModuleType) -> None:
        self._run(module, self._text(self._files[module.__name__]), module.__name__)

    def _run(self, module: types.ModuleType, text: str, name: str) -> None:
        self._modules[module.__name__], path = module, str(module.__file__)
        vars(module)[compiling.FINGERPRINT] = lambda: self._gathered().fingerprint
        # So that tracebacks and Numba show the text that runs, whatever the file holds by now.
        linecache.cache[path] = len(text), None, text.splitlines(True), path
        for imported in _references(text).modules:
            if self._is_callers_own(top := imported.partition(".")[0]):
                self._hide(top)
        with fixed_draws(name):
            exec(compile(text, path, "exec", dont_inherit=True), vars(module))

    def _is_callers_own(self, name: str) -> bool:
        spec = getattr(sys.modules.get(name), "__spec__", None)
        return spec is not None and name not in self._modules and self._is_local(spec)

    def _hide(self, top: str) -> None:
        if top in sys.modules:
            family = [name for name in list(sys.modules) if name.partition(".")[0] == top]
            self._hidden |= {name: sys.modules.pop(name) for name in family}

    def _seal(self) -> None:
        """Add what the code names for later, and the same for each module that is found so."""
        read: set[str] = set()
        self._add_references(self.source.text, "", self._home)
        while unread := [it for it in self._files.values() if it.module and it.key not in read]:
            for file in unread:
                read.add(file.key)
                location = self._location(file)
                is_package = location.stem == "__init__"
                package = file.module if is_package else file.module.rpartition(".")[0]
                self._add_references(self._text(file), package, location.parent)
        self.source, self._is_sealed = self._gathered(), True

    def _gathered(self) -> Source:
        return Source(self.source.path, self.source.text, tuple(sorted(self._files.values())))

    def _add_references(self, text: str, package: str, folder: Path) -> None:
        references = _references(text)
        for pattern in references.modules:
            with contextlib.suppress(ImportError):  # a relative import that leads nowhere
                self._add_modules(importlib.util.resolve_name(pattern, package))
        for pattern in references.data:
            for name in sorted(glob.glob(pattern, root_dir=folder)):  # noqa: PTH207 (absolute too)
                if not self._home.is_relative_to(os.path.normpath(folder / name)):
                    self._add_data(folder, name)

    def _add_modules(self, pattern: str) -> None:
        """Add a module and the packages above it. The last part of its name may have a *."""
        package, dot, last = pattern.rpartition(".")
        path = None
        if package:
            self._add_modules(package)
            if package not in self._files:
                return
            location = self._location(self._files[package])
            path = [str(location.parent)] if location.stem == "__init__" else []
        names = [last]
        if "*" in last:
            found = pkgutil.iter_modules([str(self._home)] if path is None else path)
            names = fnmatch.filter([it.name for it in found], last)
        for name in [package + dot + name for name in names]:
            if name not in self._files:
                self._add_module(name, path)

    def _add_module(self, name: str, path: Sequence[str] | None) -> bool:
        """Add a module if it is a local one, and tell whether it is now ours to import."""
        top = name.partition(".")[0]
        if top in sys.stdlib_module_names or (top != name and top not in self._files):
            return False
        # Searched for by its last name, since a package need not have been imported.
        spec = PathFinder.find_spec(name.rpartition(".")[2], path)
        if not spec or not (top != name or self._is_local(spec)):
            return False
        if top == name and str(_root_of(spec)) in self._callers_path:
            beside = PathFinder.find_spec(name, [str(self._home)])
            spec = beside if beside and beside.origin else spec
        if not spec.origin:  # a folder without __init__.py
            location, content = Path(str(_root_of(spec)), spec.name, "__init__.py"), b""
        elif (location := Path(spec.origin)).suffix == ".py":
            content = read_bytes(location, MOST_COPIED_BYTES)
        else:  # compiled, so only Python's own loader can import it
            file = File(os.path.relpath(location, self._home), "", _digest(location), None)
            self._files.setdefault(file.key, file)
            return False
        digest = code_digest(source_text(location, content))
        self._files[name] = File(os.path.relpath(location, self._home), name, digest, content)
        return True

    def _is_local(self, spec: ModuleSpec) -> bool:
        root = _root_of(spec)
        if root is None or spec.name in ("langcomp", "__main__"):
            return False
        return root == self._home or not _holds_libraries(root)

    def _location(self, file: File) -> Path:
        return Path(os.path.normpath(self._home / file.name))

    def _text(self, file: File) -> str:
        return source_text(self._location(file), file.content or b"")

    def data_path(self, folder: Path, typed: str | os.PathLike[str]) -> Path:
        if not self._is_sealed:
            self._asked_for.append((folder, os.fspath(typed)))
            self._add_data(folder, os.fspath(typed))
        name = self._data_name(folder, typed)
        files = [it for it in self._files.values() if f"{it.name}/".startswith(f"{name}/")]
        if not files and not (folder / typed).exists():
            raise InputError(f"the data file {folder / typed} does not exist")
        if not files:
            raise InputError(
                f"the data file {typed} cannot be stored with the model, since its name is known "
                "only during a run; name it, or its folder, with langcomp.data_file at the top of "
                "the file"
            )
        if not self._is_frozen:
            return folder / typed
        if name not in self._data_paths:
            self._data_paths[name] = self._copy(name, files)
        for file in files:
            if file.content is None:
                self._check_unchanged(file)
        return self._data_paths[name]

    def _data_name(self, folder: Path, typed: str | os.PathLike[str]) -> str:
        if Path(typed).is_absolute():
            return os.path.normpath(typed)
        return os.path.relpath(folder / typed, self._home)

    def _add_data(self, folder: Path, typed: str) -> None:
        name, path = self._data_name(folder, typed), Path(os.path.normpath(folder / typed))
        if self._home.is_relative_to(path):
            raise InputError(f"data_file({typed!r}) would take in the model's whole folder")
        if path.is_dir():
            for inner in sorted(path.iterdir()):
                if not inner.name.startswith((".", "__pycache__")):
                    self._add_data(folder, os.path.join(typed, inner.name))  # noqa: PTH118
        elif path.is_file() and name not in self._files:
            copied = sum(len(it.content or b"") for it in self._files.values() if not it.module)
            if copied + path.stat().st_size > MOST_COPIED_BYTES:
                self._files[name] = File(name, "", _digest(path), None)
            else:
                content = read_bytes(path, MOST_COPIED_BYTES)
                self._files[name] = File(name, "", hashlib.sha256(content).hexdigest(), content)

    def _copy(self, name: str, files: list[File]) -> Path:
        """Put the frozen data where a run can open it, since the original may be edited."""
        if cache := compiling.cache_folder():
            copies = cache / "data" / self.source.fingerprint
            with contextlib.suppress(OSError):
                for file in files:
                    _place(file, self._location(file), copies / file.member)
                return copies / File(name, "", "", None).member
        for file in files:
            self._check_unchanged(file)
        return self._home / name

    def _check_unchanged(self, file: File) -> None:
        path = self._location(file)
        if not path.is_file() or _digest(path) != file.digest:
            raise InputError(f"{path} is gone or has changed, and the model holds no copy of it")


def read_own_file(path: Path, copy: Path | None = None) -> Source:
    text = source_text(copy or path, read_bytes(copy or path, MOST_CODE_BYTES))
    return Source(Path(os.path.abspath(path)), text)  # noqa: PTH100 (which also folds any ..)


def changes_on_disk(source: Source) -> list[str]:
    """Name the files of a source that are gone or edited. Nothing is run."""
    changed = []
    own = File(source.path.name, "__main__", code_digest(source.text), None)
    for file in (own, *(source.files or ())):
        path, digest = source.path.parent / file.name, ""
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
    if file.content is None:
        copy.parent.mkdir(parents=True, exist_ok=True)
        if copy.resolve() != original.resolve():
            copy.unlink(missing_ok=True)
            copy.symlink_to(original)
    elif not copy.is_file() or copy.read_bytes() != file.content:
        compiling.write_to_cache(copy, file.content)


def _working_folder() -> str:
    with contextlib.suppress(OSError):  # it may have been removed
        return os.getcwd()  # noqa: PTH109
    return ""


def _digest(path: Path) -> str:
    status = path.stat()
    now = time.time()
    age = now if now - status.st_mtime < _SETTLED_SECONDS else 0
    return _digest_once(path, (status.st_size, status.st_mtime_ns, status.st_ctime_ns, age))


@functools.lru_cache(maxsize=4096)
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


class _References(NamedTuple):
    """What a file's code names. A * stands for a part of a name that only a run knows."""

    modules: list[str]
    data: list[str]


@functools.lru_cache(maxsize=256)
def _references(text: str) -> _References:
    found = _References([], [])
    nodes = list(ast.walk(tree)) if (tree := effective_code(text)) else []
    texts = [it.value for it in nodes if isinstance(it, ast.Constant) and type(it.value) is str]
    for node in nodes:
        if isinstance(node, ast.Import):
            found.modules.extend(alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            package = "." * node.level + (f"{node.module}." if node.module else "")
            found.modules.extend(package + alias.name.replace("*", "_") for alias in node.names)
        elif isinstance(node, ast.Call) and node.args:
            called = getattr(node.func, "attr", None) or getattr(node.func, "id", None)
            pattern = _pattern(node.args[0])
            # A name that is wholly computed is likely among the file's texts, as a key's choices.
            patterns = [pattern] if pattern.strip("*") else [*map(glob.escape, texts)]
            patterns = [it for it in patterns if it.strip(".") and it.isprintable()]
            if called in ("import_module", "__import__"):
                found.modules.extend(patterns)
            elif called == "data_file":
                found.data.extend(patterns)
    return found


def _pattern(node: ast.expr) -> str:
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        return glob.escape(node.value)
    if isinstance(node, ast.JoinedStr):
        return "".join(map(_pattern, node.values))
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add):
        return _pattern(node.left) + _pattern(node.right)
    return "*"
