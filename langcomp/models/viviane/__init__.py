"""The Viviane model: colonising an empty continent."""

from langcomp.models.base import SCALARS, Model
from langcomp.models.viviane.cost import cost
from langcomp.models.viviane.parameters import Parameters

MODEL = Model(
    "viviane", Parameters, SCALARS | {"lineages": int}, cost, engine=f"{__name__}.simulate"
)
