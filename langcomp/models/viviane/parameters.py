"""The Viviane model's parameters."""

from dataclasses import dataclass

from langcomp.models.base import map_size_key, noise_key, noise_steps_key, record_key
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
