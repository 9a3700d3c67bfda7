"""The Viviane model: colonising an empty continent, which may be a user's own land.

The kernels are imported only for a run, since Numba is slow to load.
"""

import dataclasses
from typing import Any

import numpy as np

from langcomp.model_api.definition import Function, Model, Parameters, RunContext, Steps, model
from langcomp.model_api.keys import Key
from langcomp.model_api.names import STANDARD_RESULTS
from langcomp.model_api.result import Result
from langcomp.models.derived import keys_for, translator
from langcomp.models.viviane.cost import cost
from langcomp.models.viviane.parameters import KEYS, check


def variant(own_keys: dict[str, Key], make_land: Function | None = None) -> Model:
    """Make the model: the bundled one on the square, or else one on a user's land.

    `make_land` is the user's function `f(p, rng)`, and `own_keys` are the keys that it adds.
    """
    replaced = {"L": None} if make_land else {}
    keys = keys_for("Viviane", KEYS, replaced, own_keys)
    settings_of = translator(KEYS, replaced)
    if make_land:
        # A land may give the capacities, so captions do not state the default law for them.
        for name in "m", "capacity":
            keys[name] = dataclasses.replace(keys[name], minor=True)

    def viviane(p: Parameters, rng: np.random.Generator, context: RunContext) -> Steps:
        from langcomp.models.viviane.land import square
        from langcomp.models.viviane.own_land import land_from
        from langcomp.models.viviane.simulate import simulate

        land = land_from(make_land(p, rng), p.origin) if make_land else square(p.L, p.origin)
        return simulate(settings_of(p), land, rng, context)

    def measure(p: Parameters, colony: Any, rng: np.random.Generator) -> Result:
        from langcomp.models.viviane.measure import measure

        return measure(p, colony, rng, is_own_land=make_land is not None)

    made = model(**keys)(viviane)
    made.results = STANDARD_RESULTS | {"lineages": int}
    made.measure(measure)
    made.check(lambda p: check(settings_of(p)))
    if not make_land:  # a user's land has no forecast, since its size is not known beforehand
        made.cost(cost)
    return made


viviane = variant({})
