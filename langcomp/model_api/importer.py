"""Import a model's modules for that model alone, as they were when it was read."""

import contextlib
import importlib.util
import linecache
import os
import sys
import types
from collections.abc import Iterator, Mapping, Sequence
from importlib.machinery import ModuleSpec, SourceFileLoader
from pathlib import Path
from typing import Any

from langcomp.model_api.global_generators import GeneratorWatch, fixed_draws
from langcomp.model_api.inputs import Inputs
from langcomp.model_api.source import code_digest

_ACTIVE: list["Importer"] = []


def data_file(name: str | os.PathLike[str]) -> Path:
    """Declare a data file or folder as part of a model, and return the path at which to open it.

    The data are stored with the results, and an edit to them is noticed, if the call is made while
    the model loads or has a plain string as its argument.

    Args:
        name: The path of the file or folder, from the folder of the file that makes this call.
    """
    folder = Path(sys._getframe(1).f_globals.get("__file__") or "here").absolute().parent
    return _ACTIVE[-1].inputs.data_path(folder / name) if _ACTIVE else folder / name


def importer_of(namespace: Mapping[str, Any]) -> "Importer | None":
    """Return the importer of a module's globals, if the module belongs to a model."""
    loader = namespace.get("__loader__")
    return loader.importer if isinstance(loader, _Loader) else None


class Importer:
    """One model's modules, import path and working folder.

    Two models may each have a rules.py, and so may the calling program. So a model's modules are in
    `sys.modules` only while its importer is active, and any others of their names are hidden.
    """

    def __init__(self, inputs: Inputs) -> None:
        self.inputs, self.generators = inputs, GeneratorWatch()
        self.modules: dict[str, types.ModuleType] = {}
        self._path = [*inputs.callers_path, str(inputs.home)]
        self._working_folder = ""
        self._hidden: dict[str, types.ModuleType] = {}
        # The calling program's own modules are hidden, since the model's may have their names.
        self._callers_packages = {
            name
            for name, module in list(sys.modules.items())
            if "." not in name and name not in sys.stdlib_module_names and name != "__main__"
            if (spec := getattr(module, "__spec__", None)) and inputs.is_local(spec)
        }

    def load(self) -> types.ModuleType:
        """Run the model's own file. Afterwards its inputs are complete."""
        source = self.inputs.source
        name = f"langcomp_model_{code_digest(source.text)[:12]}"
        loader = _Loader(name, source.path, source.text, self, is_main=True)
        module = sys.modules[name] = importlib.util.module_from_spec(loader.spec())
        loader.exec_module(module)
        if not self.inputs.is_complete:
            self.inputs.complete()
        self.generators.add(self.modules.values())
        return module

    def is_current(self) -> bool:
        with self.active():
            return self.inputs.are_current()

    def find_spec(self, name: str, path: Sequence[str] | None, _: object = None) -> Any:
        """Python's import system calls this."""
        file = self.inputs.find_module(name, path)
        if not file:
            return None
        location = self.inputs.source.location(file.name)
        return _Loader(name, location, self.inputs.text_of(name), self).spec()

    def activate(self) -> None:
        packages = {name.partition(".")[0] for name in self.inputs.modules}
        clashing = (packages | self._callers_packages) & sys.modules.keys()
        if clashing:
            names = [name for name in list(sys.modules) if name.partition(".")[0] in clashing]
            self._hidden = {name: sys.modules.pop(name) for name in names}
        sys.modules.update(self.modules)
        sys.path[:] = self._path
        sys.meta_path.insert(0, self)
        _ACTIVE.append(self)
        if self._working_folder:
            os.chdir(self._working_folder)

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
            imported = [name for name in self.modules if name in sys.modules]
            self.modules = {name: sys.modules.pop(name) for name in imported}
            sys.modules.update(self._hidden)
            self._hidden = {}
            if folder and _working_folder() != folder:
                self._working_folder = _working_folder()
                os.chdir(folder)


class _Loader(SourceFileLoader):
    """Python's own loader, except that the code comes from the model and not from the disk."""

    def __init__(
        self, name: str, path: Path, text: str, importer: Importer, is_main: bool = False
    ) -> None:
        super().__init__(name, str(path))
        self.importer, self._text, self._seed = importer, text, "" if is_main else name

    def spec(self) -> ModuleSpec:
        spec = importlib.util.spec_from_file_location(self.name, self.path, loader=self)
        assert spec
        return spec

    def get_source(self, _name: str) -> str:
        return self._text

    def get_code(self, _name: str) -> types.CodeType:
        return compile(self._text, self.path, "exec", dont_inherit=True)

    def exec_module(self, module: types.ModuleType) -> None:
        self.importer.modules[self.name] = module
        # So that tracebacks and Numba show the code that runs, whatever the file holds by now.
        linecache.cache[self.path] = len(self._text), None, self._text.splitlines(True), self.path
        with fixed_draws(self._seed):
            super().exec_module(module)
        self.importer.generators.add([module])


def _working_folder() -> str:
    with contextlib.suppress(OSError):  # it may have been removed
        return os.getcwd()  # noqa: PTH109
    return ""
