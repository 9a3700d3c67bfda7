"""The Schulze model's parameters. `langcomp new` copies what follows into a user's file."""

from typing import Any

from langcomp import Key

LATTICE, NETWORK = {"topology": "lattice"}, {"topology": "network"}

# Keys with steers=False act only after the last iteration, so runs that differ only in them share
# one simulation. Keys with records=True only choose what is stored. Runs that differ only in keys
# with seeds=False follow the same history for as long as they last.
# fmt: off
KEYS = {
    "topology": Key(str, "who is whose neighbour", "lattice", choices=("lattice", "network")),
    "L": Key(int, "side of the periodic lattice", low=1, high=46_340, only=LATTICE),
    "rho": Key(float, "probability that a site is inhabited", 1, low=0, high=1, only=LATTICE,
               minor=True),
    "N": Key(int, "people, the three founders included", low=3, high=2 * 10**9, only=NETWORK),
    "F": Key(int, "features of a language", 8, low=1, high=64, role="features"),
    "Q": Key(int, "values of a feature", 2, low=2, high=2**32, role="values"),
    "p": Key(float, "probability that a feature changes", low=0, high=1),
    "q": Key(float, "probability that a change is a borrowing", 0, low=0, high=1),
    "r": Key(float, "probability of considering a shift", 1, low=0, high=1),
    "iterations": Key(int, "visits to everyone", low=0, high=10**8, seeds=False),
    "crossing_level": Key(float, "the largest fraction whose crossing gives crossing_time", 0.5,
                          low=0, high=1, seeds=False, minor=True),
    "stop_at_crossing": Key(bool, "end the run at its crossing_time", False, seeds=False,
                            minor=True),
    "start": Key(str, "the first languages", "dominant", choices=("dominant", "fragmented")),
    "shift_law": Key(str, "(1 - x)^2 or 1 - x^2", "squared_complement",
                     choices=("squared_complement", "complement_of_square")),
    "shift_to": Key(str, "whose language a shift takes", "neighbour",
                    choices=("neighbour", "anyone")),
    "order": Key(str, "which of a visit's two steps comes first", "change_first",
                 choices=("shift_first", "change_first"),
                 if_omitted="order is not given, so it is change_first; "
                            "the paper fits shift_first."),
    "update": Key(str, "everyone in turn, or as many people drawn at random", "in_order",
                  choices=("in_order", "random")),
    "agreement": Key(int, "neighbours that must share a borrowed value", 1, choices=(1, 2, 4),
                     minor=True),
    "i": Key(int, "family threshold in features", None, low=1, high=64),
    "noise": Key(float, "each noise factor is uniform in 1 +- noise", 0.1, low=0, high=1,
                 steers=False, minor=True),
    "noise_steps": Key(int, "noise factors applied to each final language size", 0, low=0,
                       high=100_000, steers=False, minor=True, role="noise"),
    "snapshots": Key(tuple, "also store the distributions at these iterations", (), low=0,
                     high=10**8, records=True, as_set=True),
    "record_languages": Key(bool, "store each language's size", False, steers=False, records=True),
    "map_size": Key(int, "store a map of at most this many sites a side; 0 for none", 0, low=0,
                    high=4096, only=LATTICE, records=True),
    "frames": Key(int, "store this many maps, from the start to the end; needs map_size", 0, low=0,
                  high=10_000, only=LATTICE, records=True),
    "transient": Key(int, "iterations left out of time averages; null for the first half", None,
                     low=0, high=10**8, records=True),
    "record_every": Key(int, "store every k-th iteration of the time series; 0 for none", 1, low=0,
                        high=10**8, records=True),
}
# fmt: on


def feature_bits(p: Any) -> int:
    """A language is stored as one 64-bit word, in which each feature takes this many bits."""
    return (p.Q - 1).bit_length()


def check(p: Any) -> list[str]:
    """Refuse values that do not go together, and return warnings on those that may mislead."""
    if p.F * feature_bits(p) > 64:
        raise ValueError(
            f"F = {p.F} features of Q = {p.Q} values need {p.F * feature_bits(p)} bits, "
            f"and a language has 64; with this Q, F is at most {64 // feature_bits(p)}"
        )
    if p.agreement == 4 and p.topology == "network":
        raise ValueError(
            "agreement: 4 can never be met on the network, where people have 3 superiors"
        )
    if p.snapshots and max(p.snapshots) > p.iterations:
        raise ValueError(f"snapshots has {max(p.snapshots)}, past iterations: {p.iterations}")
    if p.frames and not p.map_size:
        raise ValueError("frames needs map_size, the side of each map; try map_size: 200")
    warnings = []
    if p.p and p.order == "change_first" and p.r == 1:
        warnings.append(
            "with order: change_first and r: 1, whoever makes a new language shifts away from it "
            "in the same visit, so no change survives; use order: shift_first, or a lower r."
        )
    elif p.p and p.q == 1 and p.start == "dominant":
        warnings.append(
            "with q: 1 and start: dominant there is nothing new to borrow, so no change survives."
        )
    if p.crossing_level in (0, 1):
        warnings.append(f"the largest fraction can never cross a level of {p.crossing_level:g}.")
    if p.i and p.i > p.F:
        warnings.append("i is larger than F, so nobody can ever found a family.")
    if p.transient and p.transient >= p.iterations:
        warnings.append("transient leaves no iteration for the time averages, so they are null.")
    return warnings
