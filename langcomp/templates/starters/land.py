"""The Viviane model on a round island with a lake."""

from typing import Any

import numpy as np

import langcomp


@langcomp.viviane_on(
    radius=langcomp.Key(int, "the island's radius in sites", 100, low=1),
    lake=langcomp.Key(float, "the lake's radius, as a share of the island's", 0.3, low=0, high=0.9),
)
def island(p: Any, rng: np.random.Generator) -> tuple:
    # Return bools for the land, or whole numbers for the people on each site, with 0 for sea.
    # The first site, as (row, column), is optional.
    y, x = np.ogrid[-p.radius : p.radius + 1, -p.radius : p.radius + 1]
    distance = np.hypot(x, y) / p.radius
    return (p.lake <= distance) & (distance <= 1), (p.radius, 0)
