"""The Schulze model: speakers who drift, borrow and switch. A user can add a graph and a rule.

The kernels are imported only for a run, since Numba is slow to load.
"""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np

from langcomp.errors import InputError
from langcomp.model_api.definition import (
    Function,
    Model,
    Parameters,
    RunContext,
    Steps,
    model,
    taking,
)
from langcomp.model_api.keys import Key
from langcomp.model_api.names import STANDARD_RESULTS
from langcomp.model_api.result import Result
from langcomp.models.derived import keys_for, translator
from langcomp.models.schulze.cost import cost
from langcomp.models.schulze.history import RESULTS, STOPPED_AT
from langcomp.models.schulze.parameters import KEYS, check

# The keys that a graph replaces, with the values that the kernel sees in their place.
_ON_A_GRAPH = dict.fromkeys(["L", "rho", "N", "map_size", "frames"]) | {"topology": "graph"}
# These keys were added after users could write rules and graphs, so a user's model may have a key
# or a result of the same name. The user's then wins, and the bundled key stays at its default.
_ADDED_LATER = ("update", "crossing_level", "stop_at_crossing")


@dataclasses.dataclass(eq=False)
class SchulzeModel(Model):
    rules: list[Function] = dataclasses.field(default_factory=list)  # none or one

    def rule(self, function: Function) -> Function:
        """Decorate `f(p, rng, world)`, which acts at the start and after each iteration."""
        if self.rules:
            raise InputError(f"{self.name} has a rule already; let that one call the other")
        self.rules.append(taking(function, "p", "rng", "world"))
        if not any(name.startswith(STOPPED_AT) for name in self.keys):
            self.results[STOPPED_AT] = int
        return function


def variant(own_keys: dict[str, Key], graph: Callable[..., Any] | None = None) -> SchulzeModel:
    """Make the model with a user's further keys, and on their graph if there is one."""
    replaced = {name: KEYS[name].default for name in _ADDED_LATER if name in own_keys}
    if graph:
        replaced |= _ON_A_GRAPH
    keys = keys_for("Schulze", KEYS, replaced, own_keys)
    settings_of = translator(KEYS, replaced)

    def schulze(p: Parameters, rng: np.random.Generator, context: RunContext) -> Steps:
        from langcomp.models.schulze.simulate import Additions, simulate

        rule = made.rules[0] if made.rules else None
        additions = Additions(p, graph, rule, made.reserved_names(p._asdict()))
        return simulate(settings_of(p), rng, context, additions)

    def measure(p: Parameters, outcome: Any, rng: np.random.Generator) -> Result:
        from langcomp.models.schulze.measure import measure

        return measure(p, outcome, rng)

    made = SchulzeModel(**vars(model(**keys)(schulze)))
    made.results = STANDARD_RESULTS | RESULTS
    made.later_keys = tuple(name for name in _ADDED_LATER if name not in own_keys)
    made.measure(measure)
    made.check(lambda p: check(settings_of(p)))
    if not graph:  # whose size is not known beforehand
        made.cost(lambda p: cost(settings_of(p), has_rule=bool(made.rules)))
    return made


schulze = variant({})
