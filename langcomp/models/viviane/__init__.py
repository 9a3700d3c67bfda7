"""The Viviane model: colonising an empty continent."""

from langcomp.models.base import SCALARS, Model
from langcomp.models.viviane.parameters import Parameters, cost

MODEL = Model(
    "viviane", Parameters, SCALARS | {"lineages": int}, cost, engine=f"{__name__}.simulate"
)
