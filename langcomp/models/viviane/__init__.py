"""The Viviane model: colonising an empty continent."""

from langcomp.models.base import Model
from langcomp.models.viviane.parameters import Parameters, cost

MODEL = Model("viviane", Parameters, cost, engine=f"{__name__}.simulate")
