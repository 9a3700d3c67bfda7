"""The Viviane model's parameters. `langcomp new` copies what follows into a user's file."""

from typing import Any

from langcomp import Key


def by_variant(original: Any, a: Any, b: Any) -> dict[str, dict[str, Any]]:
    """Make a default that depends on the key `variant`."""
    return {"variant": {"original": original, "a": a, "b": b}}


# Keys with steers=False do not change how the lattice is settled, so runs that differ only in
# them share one lattice. Keys with records=True only choose what is stored, and change no number.
# Captions mention a key with minor=True only where it differs from its default.
# fmt: off
KEYS = {
    "variant": Key(str, "preset for four other keys", "b", choices=("original", "a", "b"),
                   steers=False),
    "L": Key(int, "side of the square lattice", low=1, high=1_000_000),
    "alpha": Key(float, "mutation factor", 0.1, low=0, high=1_000_000),
    "m": Key(int, "most people on a site", 63, low=1, high=65_535),
    "M_max": Key(int, "largest fitness cap", 255, low=1, high=2**24, nullable=True),
    "fitness_unit": Key(float, "people per unit of fitness", 1, low=1e-6, high=10**9, minor=True),
    "capacity": Key(str, "law of the people per site", by_variant("uniform", "uniform", "inverse"),
                    choices=("uniform", "inverse")),
    "selection": Key(str, "how the next site is chosen",
                     by_variant("proportional", "proportional", "tournament"),
                     choices=("proportional", "tournament")),
    "identity": Key(str, "what counts as one language",
                    by_variant("lineage", "lineage", "bitstring"),
                    choices=("lineage", "bitstring"), steers=False),
    "bits": Key(int, "length of the bit strings", by_variant(None, 64, 13), low=1, high=64,
                nullable=True, steers=False, role="features"),
    "i": Key(int, "family threshold in bits", 2, low=1, high=64, only="bits", steers=False),
    "origin": Key(str, "the first site", "centre", choices=("centre", "corner"), minor=True),
    "neighbour_weight": Key(str, "weight of a neighbour's lineage", "fitness",
                            choices=("fitness", "size")),
    "mutation": Key(str, "when a new site is tested for a mutation", "after_gain",
                    choices=("after_gain", "before_gain"), minor=True),
    "remutations": Key(int, "episodes in which settled sites may mutate", 0, low=0, high=10_000,
                       minor=True),
    "noise": Key(float, "each noise factor is uniform in 1 +- noise", 0.1, low=0, high=1,
                 steers=False, minor=True),
    "noise_steps": Key(int, "noise factors applied to each final language size", 0, low=0,
                       high=100_000, steers=False, minor=True, role="noise"),
    "record_languages": Key(bool, "store each language's size and place", False, records=True),
    "record_genealogy": Key(bool, "store each lineage and its parent", False, steers=False,
                            records=True),
    "record_growth": Key(bool, "store languages against settled area", False, steers=False,
                         records=True),
    "map_size": Key(int, "store a map of at most this many sites a side; 0 for none", 0, low=0,
                    high=4096, records=True),
    "frames": Key(int, "store this many maps, from the start to the end; needs map_size", 0, low=0,
                  high=10_000, records=True),
}
# fmt: on


def check(p: Any) -> list[str]:
    """Refuse values that do not go together, and return warnings on those that may mislead."""
    if p.identity == "bitstring" and p.bits is None:
        raise ValueError("bits is null, but identity: bitstring needs a number of bits")
    if p.remutations and (p.L or 0) > 65_000:  # the whole lattice is kept, with 32-bit addresses
        raise ValueError("L is too large: remutations need L of at most 65_000")
    if p.frames and not p.map_size:
        raise ValueError("frames needs map_size, the side of each map; try map_size: 200")
    if p.bits and p.i > p.bits:
        return ["i is larger than bits, so no lineage can ever found a family."]
    return []
