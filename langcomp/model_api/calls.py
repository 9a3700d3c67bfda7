"""Call a model's optional functions that need no simulation: its check and its cost."""

import math

from langcomp.errors import InputError
from langcomp.model_api.definition import Cost, Model
from langcomp.model_api.keys import ParameterError, Values
from langcomp.model_api.loading import blaming, place_of

# Without a cost function all runs count alike. These seconds are never shown.
_UNKNOWN = Cost(1.0, measuring=1.0)


def cautions(model: Model, values: Values) -> list[str]:
    """The model's warnings on these values. Raises ParameterError if it refuses them."""
    if not model.check_function:
        return []
    with blaming(model.source):
        try:
            found = model.check_function(model.parameters(values))
            return [found] if isinstance(found, str) else [*map(str, found or ())]
        except ValueError as error:
            refusal = str(error)
    raise ParameterError(refusal)


def estimate(model: Model, values: Values) -> Cost:
    if not model.cost_function:
        return _UNKNOWN
    if model.bundled:  # without the checks below, as a sweep may have millions of points
        return model.cost_function(model.parameters(values))
    with blaming(model.source):
        cost = model.cost_function(model.parameters(values))
        valid = isinstance(cost, Cost) and all(0 <= part < math.inf for part in cost)
    if not valid:
        raise InputError(
            f"{place_of(model)}: the cost function must return a langcomp.Cost of finite numbers "
            f"from 0 up, not {cost!r:.100}"
        )
    return cost
