"""The Viviane model: colonising an empty continent.

The kernels are imported only for a run, since Numba is slow to load.
"""

import numpy as np

from langcomp.model_api.definition import Parameters, RunContext, Steps, model
from langcomp.model_api.result import Result
from langcomp.models.viviane.cost import cost
from langcomp.models.viviane.parameters import KEYS, check


@model(**KEYS)
def viviane(p: Parameters, rng: np.random.Generator, context: RunContext) -> Steps:
    from langcomp.models.viviane.simulate import simulate

    return simulate(p, rng, context)


@viviane.measure
def _measure(p: Parameters, colony: tuple, rng: np.random.Generator) -> Result:
    from langcomp.models.viviane.measure import measure

    return measure(p, colony, rng)


viviane.check(check)
viviane.cost(cost)
viviane.results["lineages"] = int
