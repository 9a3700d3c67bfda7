"""Load a user's model, call its functions, and say where in its files something went wrong."""

import contextlib
import dataclasses
import functools
import importlib
import inspect
import math
import multiprocessing
import os
import re
import sys
import traceback
import zipfile
from collections.abc import Iterator
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from langcomp.errors import InputError, LangcompError
from langcomp.model_api.definition import Cost, Function, Model
from langcomp.model_api.global_generators import when_numba_loads
from langcomp.model_api.importer import Importer, importer_of
from langcomp.model_api.inputs import MOST_COPIED_BYTES, Inputs, read_own_file
from langcomp.model_api.keys import ParameterError, Values
from langcomp.model_api.numba_cache import use_numbas_hooks
from langcomp.model_api.source import Listing, Source
from langcomp.report import shown
from langcomp.text import read_bytes

# Without a cost function all runs count alike. These seconds are never shown.
_UNKNOWN_COST = Cost(1.0, measuring=1.0)
_LINES_OF_AN_ERROR = 12  # Numba's can fill pages
_MODELS_KEPT = 16
_MODEL = "langcomp_model"
_IS_LOADING = ContextVar("is_loading", default=False)
_READ: dict[tuple[Any, ...], Model] = {}


def read_model(path: Path, copy: Path | None = None) -> Model:
    """Load a model as its files are now, from a .py file or from the .zip of a frozen one.

    With `copy`, that file stands in for the one at `path`.
    """
    if (copy or path).suffix.lower() == ".zip":
        return load_model(_unpacked(copy or path))
    source = read_own_file(path, copy)
    place = source, *map(os.path.abspath, sys.path)
    importlib.invalidate_caches()
    known = _READ.pop(place, None)
    if not (known and known.importer.is_current()):
        known = _load(Inputs(source))
    _READ[place] = known
    if len(_READ) > _MODELS_KEPT:
        del _READ[next(iter(_READ))]
    return known


def _unpacked(path: Path) -> Source:
    content = read_bytes(path, 10 * MOST_COPIED_BYTES)
    try:
        return Source.from_archive(content)
    except (zipfile.BadZipFile, KeyError, ValueError, TypeError):
        raise InputError(f"{path} is damaged, or is no model that langcomp packed") from None


@functools.lru_cache(maxsize=_MODELS_KEPT)
def load_model(source: Source) -> Model:
    """Load a model as it was when its source was read."""
    return _load(Inputs(source, is_frozen=source.listing is not Listing.OWN_FILE_ONLY))


def _load(inputs: Inputs) -> Model:
    when_numba_loads(use_numbas_hooks)
    importer, path, loading = Importer(inputs), inputs.source.path, _IS_LOADING.set(True)
    try:
        with importer.active(), contextlib.redirect_stdout(sys.stderr):
            module = importer.load()
    except MemoryError:
        raise
    except (Exception, SystemExit) as error:
        raise InputError(explained(error, inputs.source)) from error
    finally:
        _IS_LOADING.reset(loading)
    found = {member for member in vars(module).values() if isinstance(member, Model)}
    own = [model for model in found if getattr(model.written, "__module__", "") == module.__name__]
    if not own:
        raise InputError(
            f"{shown(path)} defines no model; put the decorator @langcomp.model(...) above the "
            "function that makes a run"
        )
    if len(own) > 1:
        names = " and ".join(sorted(model.name for model in own))
        raise InputError(f"{shown(path)} defines the models {names}; keep one in each file")
    model = dataclasses.replace(own[0], name=path.name, source=inputs.source, importer=importer)
    check_complete(model)
    return model


@contextlib.contextmanager
def in_force(model: Model) -> Iterator[None]:
    """Give a model its own modules for a while, and also to the processes that it starts."""
    if not model.importer:
        yield
        return
    _settings()[_MODEL] = _ModelForChildren(model.importer.inputs.source)
    try:
        with model.importer.active():
            yield
        model.importer.generators.check()
    finally:
        _settings().pop(_MODEL, None)


def _settings() -> dict[str, Any]:
    """Return what a spawned process inherits, and unpickles before any of its tasks."""
    return multiprocessing.current_process()._config  # type: ignore[attr-defined]


@dataclasses.dataclass
class _ModelForChildren:
    """Unpickling this loads the model, so that a pool that a run starts can find its functions."""

    source: Source

    def __reduce__(self) -> tuple[Any, ...]:
        return _load_for_good, (self.source,)


def keep_in_force(model: Model) -> None:
    """Keep a model's modules active until this process exits, as those of a script are."""
    model.importer.activate()
    _settings()[_MODEL] = _ModelForChildren(model.importer.inputs.source)


def _load_for_good(source: Source) -> _ModelForChildren:
    keep_in_force(load_model(source))
    return _ModelForChildren(source)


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
    module = sys.modules.get(getattr(model.written, "__module__", ""))
    path = Path(getattr(module, "__file__", None) or "")
    if (
        path.suffix == ".py"
        and path.is_file()
        and any(member is model for member in vars(module).values())
    ):
        return path
    raise InputError(
        f"workers cannot take the model {model.name}, since it is not at the top level of a .py "
        f"file. Save it as {model.name}.py (in a notebook, start its cell with `%%writefile "
        f"{model.name}.py`), and name that file as the model. For a single run, "
        "langcomp.simulate needs no file."
    )


def cautions(model: Model, values: Values) -> list[str]:
    """The model's warnings on these values. Raises ParameterError if it refuses them."""
    warnings: list[str] = []
    for check in model.check_functions:
        found = _called(model, check, values, ValueError)
        if isinstance(found, ValueError):
            # A check is only asked for a message, so the keys that it names count as the cause.
            words = re.findall(r"\w+", str(found))
            raise ParameterError(str(found), *(word for word in words if word in model.keys))
        warnings += [found] if isinstance(found, str) else map(str, found or ())
    return warnings


def estimate(model: Model, values: Values) -> Cost:
    if not model.cost_function:
        return _UNKNOWN_COST
    cost = _called(model, model.cost_function, values)
    with contextlib.suppress(TypeError, ValueError):
        if isinstance(cost, Cost) and min(cost) >= 0 and math.isfinite(sum(cost)):
            return cost
    raise InputError(
        f"{place_of(model)}: the cost function must return a langcomp.Cost of finite numbers "
        f"from 0 up, not {cost!r:.100}"
    )


def _called(model: Model, function: Function, values: Values, *returned: type[Exception]) -> Any:
    """Call a function of `p`. Errors of the `returned` kinds are returned, and others refused."""
    try:
        with model.importer.active() if model.importer else contextlib.nullcontext():
            found = function(model.parameters(values))
            return list(found) if inspect.isgenerator(found) else found
    except returned as error:
        return error
    except (Exception, SystemExit) as error:
        if model.source is None or isinstance(error, MemoryError):
            raise
        raise InputError(explained(error, model.source)) from error


def explained(error: BaseException, source: Source | None) -> str:
    """The error on one line, behind the last place in the model's files that led to it."""
    places = [
        (frame.f_code.co_filename, line)
        for frame, line in traceback.walk_tb(error.__traceback__)
        if source and importer_of(frame.f_globals)
    ]
    text = str(error)
    if isinstance(error, SyntaxError) and source and str(error.filename).endswith(".py"):
        places, text = [(str(error.filename), error.lineno or 1)], error.msg
    text = "\n      ".join([*filter(str.strip, text.splitlines())][:_LINES_OF_AN_ERROR])
    if not isinstance(error, LangcompError):
        text = f"{type(error).__name__}: {text}" if text else type(error).__name__
    return f"{shown(Path(places[-1][0]))}:{places[-1][1]}: {text}" if places else text


def place_of(model: Model) -> str:
    """The file and line of a model's function."""
    code = getattr(model.written and inspect.unwrap(model.written), "__code__", None)
    if not (code and model.source):
        return model.name
    lines = model.source.text.splitlines()[code.co_firstlineno - 1 :]
    below = next((k for k, line in enumerate(lines) if line.lstrip().startswith("def ")), 0)
    return f"{shown(model.source.path)}:{code.co_firstlineno + below}"
