"""The bundled Schulze model, with a rule that acts at the start and after each iteration."""

from typing import Any

import numpy as np

import langcomp


@langcomp.extend(
    "schulze", s=langcomp.Key(float, "probability of shifting to language 0", 0, low=0, high=1)
)
def prestige(p: Any, rng: np.random.Generator, world: Any) -> dict[str, float]:
    # `world` also has iteration, founder, neighbours, grid, memory, set(p=...) and stop().
    world.language[rng.random(len(world.language)) < p.s] = 0
    return {"prestige": (world.language == 0).mean()}
