"""The Schulze model: speakers who drift, borrow and switch.

The kernels are imported only for a run, since Numba is slow to load.
"""

from typing import Any

import numpy as np

from langcomp.model_api.definition import Parameters, RunContext, Steps, model
from langcomp.model_api.result import Result
from langcomp.models.schulze.cost import cost
from langcomp.models.schulze.parameters import KEYS, check


@model(**KEYS)
def schulze(p: Parameters, rng: np.random.Generator, context: RunContext) -> Steps:
    from langcomp.models.schulze.simulate import simulate

    return simulate(p, rng, context)


@schulze.measure
def _measure(p: Parameters, outcome: Any, rng: np.random.Generator) -> Result:
    from langcomp.models.schulze.measure import measure

    return measure(p, outcome, rng)


schulze.check(check)
schulze.cost(cost)
schulze.results |= {
    "largest_fraction_time_mean": float,
    "largest_fraction_time_sd": float,
    "crossing_time": int,
}
