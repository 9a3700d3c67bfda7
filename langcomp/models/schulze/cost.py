"""What a Schulze run will take. The numbers are fitted to runs; `make bench` checks them."""

import math

from langcomp.model_api.definition import Cost, Parameters
from langcomp.models.maps import map_cost
from langcomp.models.schulze.history import stored_rows
from langcomp.models.schulze.parameters import feature_bits

MOST_TABLED_BITS = 12


def needs_rows(p: Parameters) -> bool:
    """Tell whether a run takes the general path, with neighbours in rows of any length."""
    return p.topology == "graph" or p.update == "random"


def most_threads(p: Parameters, people: float) -> int:
    """Return how many threads a run can use. More would mostly wait for each other."""
    if p.shift_to == "anyone" or needs_rows(p):
        return 1
    return max(1, int(people // 250_000 if p.topology == "network" else p.L // 1024))


def suits_dense_table(p: Parameters, people: float) -> bool:
    """A table that fits the cache is quicker than hashing, even if few of its places are filled."""
    places = max(2**10, min(8 * people, 2**20), min(2 * people, 2**26))
    return p.F * feature_bits(p) <= 32 and places >= p.Q**p.F


def suits_table_of_odds(p: Parameters, people: float) -> bool:
    """Tell whether languages are so few that working out the odds of each is quickest."""
    are_few = min(2**MOST_TABLED_BITS, max(256, people / 4)) >= p.Q**p.F
    are_near = p.shift_to == "neighbour" and (p.topology == "lattice" or people <= 2**18)
    return 2 ** feature_bits(p) == p.Q and are_few and (are_near or needs_rows(p))


def _scattered(p: Parameters) -> float:
    """Estimate the share of people outside a dominant language, which grows faster than p."""
    if p.start == "fragmented":
        return 1
    renewed = p.p * (1 - p.q) * p.F * (1 - 1 / p.Q)
    kept = renewed * (1 - p.r if p.order == "change_first" else 1)
    return min(1, kept / max(p.r, 1 / (1 + p.iterations)) * (1 + 10 * kept))


def cost(p: Parameters, has_rule: bool = False) -> Cost:
    network, families = p.topology == "network", p.i is not None
    people, word = p.N if network else p.rho * p.L**2, 4 if p.F * feature_bits(p) <= 32 else 8
    scattered, hashed = _scattered(p), not suits_dense_table(p, people)
    languages = 1 + min(people * scattered * min(1, 0.1 + 2 * p.p * p.F), p.Q**p.F)
    far = min(1, people / 4e6) * (network + 2 * (p.shift_to == "anyone"))
    active = min(1, 2 * (scattered - math.expm1(-p.p * p.F)))
    visit = 1.5 + active * (1 + word + p.F / 4 + 8 * far) * (1 + families / 2)
    if not p.q and suits_table_of_odds(p, people):
        visit = min(visit, 2.5 + families)
    if needs_rows(p):
        visit = max(visit, 4 + 5 * p.F * p.p * p.q) + 20 * min(1, people / 4e6)
    if has_rule:  # which is taken to draw one number for each person
        visit += 5 + 6000 / max(1, people)
    counting = hashed * people * scattered * (7 + 25 * min(1, languages / 2e6))
    setting_up = 60 * people if network else 12 * p.L**2 + 15 * people
    measuring = (1 + len(p.snapshots)) * (2e5 + families * people * 8 * word + 60 * languages)
    each_sibling = (150 * bool(p.noise_steps or p.record_languages) + 7 * p.noise_steps) * languages
    each_sibling += 2500 * p.noise_steps
    measuring += each_sibling
    nanoseconds = setting_up + measuring + (p.iterations + 1) * (500 + people * visit + counting)

    series = 32 * stored_rows(p.iterations, p.record_every)
    stored = series + 24 * languages * p.record_languages
    census = min(3 * languages, 2 * people) * (word + 4) if hashed else 4 * p.Q**p.F
    running = people * ((13 if network else 17) + word * (1 + families)) + census
    if has_rule:
        running += 30 * people
    building = 30 * people if network else 4 * p.L**2 + 17 * people
    if needs_rows(p):
        building += 45 * people
    closing = people * (word + families * (6 * word + 4)) + census + 40 * languages
    drawn = map_cost(p.map_size, p.L, p.frames)
    memory = max(building, running, closing) + 4 * stored + drawn.memory
    seconds = 3e-4 + 1e-9 * nanoseconds + drawn.seconds
    return Cost(
        seconds,
        memory,
        stored=stored + drawn.stored,
        threads=most_threads(p, people),
        measuring=1e-4 + 1e-9 * each_sibling,
        may_stop=has_rule or p.stop_at_crossing,
        growing=4 * series,
    )
