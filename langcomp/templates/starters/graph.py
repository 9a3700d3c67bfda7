"""The Schulze model on a ring with shortcuts."""

from typing import Any

import numpy as np

import langcomp


@langcomp.schulze_on(
    N=langcomp.Key(int, "people", 1000, low=3),
    shortcuts=langcomp.Key(int, "edges between people chosen at random", 0, low=0),
)
def ring(p: Any, rng: np.random.Generator) -> np.ndarray:
    # Return undirected edges in two columns, a SciPy sparse matrix, or a NetworkX graph.
    people = np.arange(p.N)
    around = np.column_stack([people, np.roll(people, 1)])
    return np.vstack([around, rng.integers(p.N, size=(p.shortcuts, 2))])
