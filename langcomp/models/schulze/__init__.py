"""The Schulze model: speakers who drift, borrow and switch."""

from langcomp.models.base import Model
from langcomp.models.schulze.parameters import Parameters, cost

MODEL = Model("schulze", Parameters, cost, engine=f"{__name__}.simulate")
