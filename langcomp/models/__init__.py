"""Find a model by its name or its file, and make users' models from the bundled ones."""

import functools
import importlib
import os
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from langcomp.errors import InputError
from langcomp.model_api.definition import Function, Model, taking
from langcomp.model_api.keys import Key
from langcomp.model_api.loading import load_model, read_model
from langcomp.model_api.names import STANDARD_RESULTS
from langcomp.model_api.source import Source
from langcomp.report import suggestion

if TYPE_CHECKING:
    from langcomp.models.schulze import SchulzeModel

Derived = TypeVar("Derived", bound=Model)

# Each is defined under that name in a module of that name.
BUNDLED = ("viviane", "schulze", "branching")
# These keys enter a model's random stream even at their defaults. Never add one: a new key stays
# out of the stream while it is at its default, so that adding it changes no earlier number.
_ALWAYS_IN_STREAM = {
    "viviane": "L alpha m M_max fitness_unit capacity selection origin neighbour_weight "
    "remutations",
    "schulze": "topology L rho N F Q p q r start shift_law shift_to order agreement i",
    "branching": "founders start_size sigma split split_size steps most_languages",
}


def find_model(typed: str, folder: Path = Path()) -> Model:
    """A bundled model by its name, or a user's by the path of its file from `folder`."""
    if typed.lower() in BUNDLED:
        return bundled_model(typed.lower())
    if typed.lower().endswith((".py", ".zip")):
        return read_model(folder / os.path.expanduser(typed))  # noqa: PTH111
    hint = suggestion(typed, BUNDLED)
    if os.path.isfile(folder / f"{typed}.py"):  # noqa: PTH113 (never raises)
        hint = f"did you mean {typed}.py?"
    names = ", ".join(BUNDLED)
    raise InputError(f"model must be one of {names}, or a .py file, not {typed[:60]!r}; {hint}")


def model_from(origin: Source | str) -> Model:
    """Load the model that another process has sent: a user's source, or a bundled model's name."""
    return bundled_model(origin) if isinstance(origin, str) else load_model(origin)


@functools.cache
def bundled_model(name: str) -> Model:
    model: Model = getattr(importlib.import_module(f"{__name__}.{name}"), name)
    model.results = STANDARD_RESULTS | model.results
    # Seeding those would slow a tiny run by a third. A test holds each model to this.
    model.draws_from_globals = False
    model.always_in_stream = tuple(_ALWAYS_IN_STREAM[name].split())
    return model


def extend(base: str, /, **keys: Key) -> Callable[[Function], Model]:
    """Make a model of the Schulze model and a rule `f(p, rng, world)` between its iterations.

    See docs/added-rules.md.

    Args:
        base: The model to extend, which must be "schulze".
        **keys: The rule's own keys, each a `Key`. The model also has all of Schulze's keys.
    """
    from langcomp.models import schulze

    if not isinstance(base, str) or base.lower() not in BUNDLED:
        raise InputError('name the model to extend, as in @langcomp.extend("schulze")')
    if base.lower() != "schulze":
        raise InputError(
            f"a rule acts between iterations, and the {base} model has none; "
            f"`langcomp new mine --from {base.lower()}` writes a copy to change"
        )
    schulze.variant(keys)  # which refuses bad keys here, at their own line

    def decorate(rule: Function) -> Model:
        extended = schulze.variant(keys)
        extended.rule(rule)
        return _as_users(extended, "schulze", rule)

    return decorate


def schulze_on(*misplaced: Any, **keys: Key) -> Callable[[Function], "SchulzeModel"]:
    """Make a model of the Schulze model and a function `f(p, rng)` that returns a graph.

    That is a NetworkX graph, a SciPy sparse matrix whose row i holds those whom i hears, or an
    integer array of undirected edges with two columns. An array of edges may come with the number
    of people, as `edges, people`. See docs/geometry.md.

    Args:
        **keys: The function's own keys, each a `Key`. The model also has Schulze's other keys.
    """
    from langcomp.models import schulze

    _refuse_misplaced("schulze_on", misplaced)
    return lambda graph: _as_users(
        schulze.variant(keys, taking(graph, "p", "rng")), "schulze", graph
    )


def viviane_on(*misplaced: Any, **keys: Key) -> Callable[[Function], Model]:
    """Make a model of the Viviane model and a function `f(p, rng)` that returns a land.

    That is a 2-D array of capacities with 0 for sea, or of bools, and may be followed by the first
    site as (row, column). See docs/geometry.md.

    Args:
        **keys: The function's own keys, each a `Key`. The model also has Viviane's other keys.
    """
    from langcomp.models import viviane

    _refuse_misplaced("viviane_on", misplaced)
    return lambda land: _as_users(viviane.variant(keys, taking(land, "p", "rng")), "viviane", land)


def _refuse_misplaced(decorator: str, arguments: tuple[Any, ...]) -> None:
    if arguments:
        raise InputError(f"write @langcomp.{decorator}(), with any keys by name in the brackets")


def _as_users(derived: Derived, base: str, function: Function) -> Derived:
    derived.name, derived.written = getattr(function, "__name__", base), function
    bundled = bundled_model(base)
    derived.always_in_stream = tuple(
        name for name in bundled.always_in_stream if derived.keys.get(name) is bundled.keys[name]
    )
    return derived
