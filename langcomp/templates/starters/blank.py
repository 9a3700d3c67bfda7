"""Two languages, A and B. In each generation, everyone learns the language of a random person."""

from typing import Any

import numpy as np

import langcomp


@langcomp.model(
    N=langcomp.Key(int, "people", 1000, low=1),
    bias=langcomp.Key(float, "how much more often a speaker of A is copied", 0, low=-0.9),
    generations=langcomp.Key(int, "generations", 100, low=0),
)
def two_languages(p: Any, rng: np.random.Generator) -> dict[str, Any]:
    shares = [0.5]
    for _ in range(p.generations):
        weight = shares[-1] * (1 + p.bias)
        shares.append(rng.binomial(p.N, weight / (weight + (1 - shares[-1]))) / p.N)
    # Numbers become columns of the export, and a dict of columns becomes a table.
    return {"share": shares[-1], "time_series": {"iteration": range(len(shares)), "share": shares}}
