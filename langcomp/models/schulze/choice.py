"""Choose how a run is computed. Every choice samples the same process, and only the speed differs.

There are three ways to find a person's neighbours:

- A full lattice of bit strings needs no table, and is visited by the scan in `scan.py`.
- Any other lattice, and the network, have a table with 3 or 4 neighbours for each person. They
  are visited in wavefronts, by `visits.py`.
- A user's graph, and any run with `update: random`, have adjacency lists. They are visited one by
  one, by `adjacency.py`.
"""

from langcomp.model_api.definition import Parameters
from langcomp.models.schulze.parameters import feature_bits

MOST_TABLED_BITS = 12  # of a language, if each has its own threshold for shifting
CACHED_PEOPLE = 2**18  # the languages of more people no longer fit the processor's cache

_MOST_SCANNED_FEATURES = 16  # longer strings leave too few lanes in a vector
_PEOPLE_PER_THREAD, _SIDE_PER_THREAD = 250_000, 1024  # on the network, and on a lattice


def suits_scan(p: Parameters, has_rule: bool) -> bool:
    """Tell whether a run is of bit strings on a full lattice, under rules that the scan covers."""
    if p.topology != "lattice" or p.rho < 1 or p.L == 1:
        return False
    if p.Q != 2 or p.F > _MOST_SCANNED_FEATURES or p.i is not None:
        return False
    if p.update != "in_order" or p.shift_to != "neighbour" or p.agreement > 1:
        return False
    # The scan decides who shifts before any visit. Under change_first, that depends on what they
    # borrow in the visit, and a rule may set q at any time.
    return p.order == "shift_first" or not (p.q or has_rule)


def needs_adjacency_lists(p: Parameters) -> bool:
    return p.topology == "graph" or p.update == "random"


def most_threads(p: Parameters, people: float) -> int:
    """Return how many threads a run can use. More would mostly wait for each other."""
    if p.shift_to == "anyone" or needs_adjacency_lists(p):
        return 1
    if p.topology == "network":
        return max(1, int(people // _PEOPLE_PER_THREAD))
    return max(1, p.L // _SIDE_PER_THREAD)


def suits_dense_census(p: Parameters, people: float) -> bool:
    """Tell whether the census should have a place for each possible language, and no hash table.

    Each census clears and reads all places. That pays even with 8 places for each person while
    they fit the processor's cache, and with 2 for each person beyond that.
    """
    always, while_cached, at_most = 2**10, 2**20, 2**26
    places = max(always, min(8 * people, while_cached), min(2 * people, at_most))
    return p.F * feature_bits(p) <= 32 and places >= p.Q**p.F


def suits_table_of_thresholds(p: Parameters, people: float) -> bool:
    """Tell whether it is quickest to work out every language's probability of shifting.

    That needs few languages, whose words have no gaps, and teachers who are quick to read.
    """
    are_few = min(2**MOST_TABLED_BITS, max(256, people / 4)) >= p.Q**p.F
    are_near = p.shift_to == "neighbour" and (p.topology == "lattice" or people <= CACHED_PEOPLE)
    return 2 ** feature_bits(p) == p.Q and are_few and (are_near or needs_adjacency_lists(p))
