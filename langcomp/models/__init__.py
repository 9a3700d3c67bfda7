"""The table of models. Each takes parameters and a random stream, and returns arrays."""

from langcomp.models import schulze, viviane

MODELS = {model.name: model for model in (viviane.MODEL, schulze.MODEL)}
