"""Load a user's model from its file, and say where in that file something went wrong."""

import contextlib
import dataclasses
import functools
import importlib.util
import inspect
import linecache
import sys
import traceback
import types
from collections.abc import Iterator
from contextvars import ContextVar
from pathlib import Path

from langcomp.errors import InputError, LangcompError
from langcomp.model_api.definition import Model, Source, digest_of
from langcomp.text import decode_text, read_bytes

_MOST_BYTES = 2_000_000
_LINES_OF_AN_ERROR = 12  # Numba's can fill pages
_IS_LOADING = ContextVar("is_loading", default=False)


def read_source(path: Path) -> Source:
    data = read_bytes(path, _MOST_BYTES)
    try:
        text = importlib.util.decode_source(data)
    except (SyntaxError, UnicodeError):  # as some Windows editors save it
        text = decode_text(path, data)
    return Source(path.absolute(), decode_text(path, data) if "\0" in text else text)


@functools.lru_cache(maxsize=16)
def load_model(source: Source) -> Model:
    """Run a file's text, and return the one model that it defines."""
    name, path = f"langcomp_model_{digest_of(source)[:12]}", source.path
    module = sys.modules[name] = types.ModuleType(name)
    module.__file__ = str(path)
    # So that tracebacks and Numba show the text that runs, whatever the file holds by now.
    linecache.cache[str(path)] = len(source.text), None, source.text.splitlines(True), str(path)
    if str(path.parent) not in sys.path:  # for modules that lie beside the file
        sys.path.append(str(path.parent))
    loading = _IS_LOADING.set(True)
    try:
        with blaming(source), contextlib.redirect_stdout(sys.stderr), _own_numba_cache(source):
            exec(compile(source.text, str(path), "exec", dont_inherit=True), vars(module))
    finally:
        _IS_LOADING.reset(loading)
    found = {it for it in vars(module).values() if isinstance(it, Model)}
    own = [it for it in found if getattr(it.function, "__module__", "") == name]
    if not own:
        raise InputError(
            f"{shown(path)} defines no model; put the decorator @langcomp.model(...) above the "
            "function that makes a run"
        )
    if len(own) > 1:
        names = " and ".join(sorted(it.name for it in own))
        raise InputError(f"{shown(path)} defines the models {names}; keep one in each file")
    model = dataclasses.replace(own[0], name=path.name, source=source)
    check_complete(model)
    return model


@contextlib.contextmanager
def _own_numba_cache(source: Source) -> Iterator[None]:
    """Give each text its own folder for functions with cache=True.

    Numba judges a cache by the file on disk, which a queued job's frozen text may no longer match.
    """
    if not ("numba" in source.text and "cache" in source.text):
        yield
        return
    from numba import config

    usual = config.CACHE_DIR
    folder = Path(usual or source.path.parent / "__pycache__")
    config.CACHE_DIR = str(folder / f"langcomp-{digest_of(source)[:12]}")
    try:
        yield
    finally:
        config.CACHE_DIR = usual


def check_complete(model: Model) -> None:
    unseen = [name for name, key in model.keys.items() if not key.steers]
    if unseen and model.function and not model.measure_function:
        raise InputError(
            f"{place_of(model)}: {unseen[0]} has steers=False, so the model needs a function "
            f"under @{model.function.__name__}.measure to use it"
        )


def refuse_while_loading() -> None:
    if _IS_LOADING.get():
        raise InputError(
            "a model's file is run whenever it is loaded, so it must not start runs itself; "
            'put those lines under `if __name__ == "__main__":`'
        )


def file_of(model: Model) -> Path:
    """The file from which a worker can load a model that a program has imported."""
    module = sys.modules.get(getattr(model.function, "__module__", ""))
    path = Path(getattr(module, "__file__", None) or "")
    if path.suffix == ".py" and path.is_file() and any(it is model for it in vars(module).values()):
        return path
    raise InputError(
        f"workers cannot take the model {model.name}, since it is not at the top level of a .py "
        f"file. Save it as {model.name}.py (in a notebook, start its cell with `%%writefile "
        f"{model.name}.py`), and name that file as the model. langcomp.simulate takes it as it is."
    )


@contextlib.contextmanager
def blaming(source: Source | None) -> Iterator[None]:
    """Turn any error of a user's code into a refusal that names the place."""
    try:
        yield
    except (Exception, SystemExit) as error:
        if source is None or isinstance(error, MemoryError):
            raise
        raise InputError(explained(error, source)) from error


def explained(error: BaseException, source: Source | None) -> str:
    """The error on one line, behind the last place in the user's file that led to it."""
    frames = traceback.walk_tb(error.__traceback__)
    path = str(source.path) if source else ""
    lines = [line for frame, line in frames if frame.f_code.co_filename == path]
    text = str(error)
    if isinstance(error, SyntaxError) and error.filename == path:
        lines, text = [error.lineno or 1], error.msg
    text = "\n      ".join([*filter(str.strip, text.splitlines())][:_LINES_OF_AN_ERROR])
    if not isinstance(error, LangcompError):
        text = f"{type(error).__name__}: {text}" if text else type(error).__name__
    return f"{shown(Path(path))}:{lines[-1]}: {text}" if lines else text


def place_of(model: Model) -> str:
    """The file and line of a model's function."""
    code = getattr(model.function and inspect.unwrap(model.function), "__code__", None)
    if not (code and model.source):
        return model.name
    lines = model.source.text.splitlines()[code.co_firstlineno - 1 :]
    below = next((k for k, line in enumerate(lines) if line.lstrip().startswith("def ")), 0)
    return f"{shown(model.source.path)}:{code.co_firstlineno + below}"


def shown(path: Path) -> Path:
    """A path from the working folder, if it lies in there."""
    with contextlib.suppress(OSError, ValueError):
        return path.relative_to(Path.cwd())
    return path
