"""The Schulze model: speakers who drift, borrow and switch."""

from langcomp.models.base import SCALARS, Model
from langcomp.models.schulze.cost import cost
from langcomp.models.schulze.parameters import Parameters, cautions

MODEL = Model(
    "schulze", Parameters, SCALARS, cost, engine=f"{__name__}.simulate", cautions=cautions
)
