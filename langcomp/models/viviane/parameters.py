"""The Viviane model's parameters, and what a run with them costs."""

import math
from dataclasses import dataclass

from langcomp.models.base import Cost, map_size_key, noise_key, noise_steps_key, record_key
from langcomp.models.declare import ByChoice, Only, ParameterError, key

_LARGEST_WHOLE_LATTICE = 65_000  # cells have 32-bit addresses


def _by_variant(original: object, a: object, b: object) -> ByChoice:
    return ByChoice("variant", {"original": original, "a": a, "b": b})


@dataclass(frozen=True)
class Parameters:
    variant: str = key(str, "preset for four other keys", "b", choices=("original", "a", "b"))
    L: int = key(int, "side of the square lattice", low=1, high=1_000_000)
    alpha: float = key(float, "mutation factor", 0.1, high=1_000_000)
    m: int = key(int, "most people on a site", 63, low=1, high=65_535)
    M_max: int | None = key(int, "largest fitness cap", 255, low=1, high=2**24, nullable=True)
    fitness_unit: float = key(float, "people per unit of fitness", 1.0, low=1e-6, high=10**9)
    capacity: str = key(
        str,
        "law of the people per site",
        _by_variant("uniform", "uniform", "inverse"),
        choices=("uniform", "inverse"),
    )
    selection: str = key(
        str,
        "how the next site is chosen",
        _by_variant("proportional", "proportional", "tournament"),
        choices=("proportional", "tournament"),
    )
    identity: str = key(
        str,
        "what counts as one language",
        _by_variant("lineage", "lineage", "bitstring"),
        choices=("lineage", "bitstring"),
    )
    bits: int | None = key(
        int, "length of the bit strings", _by_variant(None, 64, 13), low=1, high=64, nullable=True
    )
    i: int | None = key(
        int,
        "family threshold in bits",
        2,
        low=1,
        high=64,
        only=Only("with bits", lambda values: values["bits"] is not None),
    )
    origin: str = key(str, "the first site", "centre", choices=("centre", "corner"))
    neighbour_weight: str = key(
        str, "weight of a neighbour's lineage", "fitness", choices=("fitness", "size")
    )
    remutations: int = key(int, "episodes in which settled sites may mutate", 0, high=10_000)
    noise: float = noise_key()
    noise_steps: int = noise_steps_key()
    record_languages: bool = record_key("each language's size")
    record_genealogy: bool = record_key("each lineage and its parent")
    record_growth: bool = record_key("languages against settled area")
    map_size: int = map_size_key()

    def __post_init__(self) -> None:
        if self.identity == "bitstring" and self.bits is None:
            raise ParameterError("identity: bitstring needs a number of bits", "bits", "identity")
        if self.remutations and self.L > _LARGEST_WHOLE_LATTICE:
            message = f"remutations need L of at most {_LARGEST_WHOLE_LATTICE:_}"
            raise ParameterError(message, "L", "remutations")


def draws_per_site(p: Parameters) -> float:
    """Roughly how many draws settle one site: for rejection, m times the mean of 1 / c."""
    if p.selection == "tournament":
        return 1
    if p.capacity == "uniform":
        return math.log(p.m) + 0.6 + 0.4 / p.m
    return max(1, 1.25 * p.m / math.log(p.m + 1))


def cells_in_use(p: Parameters) -> int:
    """Roughly the most at one time. Poor sites stay empty far behind the front, holding tiles."""
    depth = 200 if p.selection == "tournament" else 200 + 4 * min(p.m, 4000)
    return min(p.L**2, 4 * p.L * depth)


def share_done(p: Parameters, settled: int, episodes: int) -> float:
    """Of the time. An episode of remutation takes time in proportion to the settled sites."""
    remutated = episodes * (episodes + 1) / 2 / (p.remutations + 1)
    return (settled / p.L**2 + 0.2 * remutated) / (1 + 0.1 * p.remutations)


def cost(p: Parameters) -> Cost:
    sites = p.L**2
    typical_cap = p.M_max / 2 if p.M_max else max(1, p.L * p.m / p.fitness_unit)
    lineages = sites * min(1, 1.5 * p.alpha / typical_cap) * (1 + p.remutations)
    nanoseconds = sites * (19 + 1.2 * draws_per_site(p) + 2 * p.remutations)
    nanoseconds += lineages * (150 + 5 * p.noise_steps)
    lattice = 6 * sites if p.remutations else 4 * cells_in_use(p)
    memory = lattice + sites / 1024 + 1000 * p.L + 110 * lineages
    return Cost(1e-3 + nanoseconds * 1e-9, memory + 60 * min(p.map_size, p.L) ** 2)
