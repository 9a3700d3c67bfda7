"""The Schulze model: speakers who drift, borrow and switch. A user can add a rule to it.

The kernels are imported only for a run, since Numba is slow to load.
"""

import functools
from typing import Any

import numpy as np

from langcomp.model_api.definition import Function, Model, Parameters, RunContext, Steps, model
from langcomp.model_api.keys import Key
from langcomp.model_api.names import STANDARD_RESULTS
from langcomp.model_api.result import Result
from langcomp.models.schulze.cost import cost
from langcomp.models.schulze.history import RESULTS
from langcomp.models.schulze.parameters import KEYS, check


def with_rule(rule: Function | None, keys: dict[str, Key]) -> Model:
    """Make the model, with a rule that acts between its iterations and that rule's keys."""

    @model(**KEYS, **keys)
    def schulze(p: Parameters, rng: np.random.Generator, context: RunContext) -> Steps:
        from langcomp.models.schulze.simulate import simulate

        return simulate(p, rng, context, rule)

    @schulze.measure
    def measure(p: Parameters, outcome: Any, rng: np.random.Generator) -> Result:
        from langcomp.models.schulze.measure import measure

        return measure(p, outcome, rng)

    schulze.check(check)
    schulze.cost(functools.partial(cost, has_rule=rule is not None))
    schulze.results = STANDARD_RESULTS | RESULTS
    return schulze


schulze = with_rule(None, {})
