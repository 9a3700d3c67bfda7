from collections import Counter

from sampling import doubling_bins, tally
from twins import noisy_bins


def lattice(L, rho, random):
    sites = [(x, y) for y in range(L) for x in range(L) if random.random() < rho]
    person_at = {site: person for person, site in enumerate(sites)}
    neighbours = []
    for x, y in sites:
        around = ((x + 1) % L, y), ((x - 1) % L, y), (x, (y + 1) % L), (x, (y - 1) % L)
        neighbours.append([person_at[site] for site in around if site in person_at])
    return neighbours


def network(N, random):
    superiors, weights = [[1, 2], [0, 2], [0, 1]], [3, 3, 3]
    for newcomer in range(3, N):
        superiors.append(random.choices(range(newcomer), weights, k=3))
        for chosen in superiors[-1]:
            weights[chosen] += 1
        weights.append(3)
    return superiors


def differing(one, other):
    return sum(a != b for a, b in zip(one, other, strict=True))


def change(p, random, language, heard):
    language = list(language)
    for feature in range(p.F):
        if random.random() >= p.p:
            continue
        if random.random() >= p.q:
            language[feature] = random.randrange(p.Q)
        elif heard:
            value = random.choice(heard)[feature]
            if sum(other[feature] == value for other in heard) >= p.agreement:
                language[feature] = value
    return tuple(language)


def run(p, random):
    neighbours = lattice(p.L, p.rho, random) if p.topology == "lattice" else network(p.N, random)
    everyone = range(len(neighbours))
    values = p.Q if p.start == "fragmented" else 1
    languages = [tuple(random.randrange(values) for _ in range(p.F)) for _ in everyone]
    founders = list(languages)
    alive = []
    for _ in range(p.iterations):
        census = Counter(languages)
        alive.append(len(census))
        for person in everyone:
            for step in ("shift", "change") if p.order == "shift_first" else ("change", "shift"):
                if step == "change":
                    heard = [languages[other] for other in neighbours[person]]
                    languages[person] = change(p, random, languages[person], heard)
                    if p.i and differing(languages[person], founders[person]) >= p.i:
                        founders[person] = languages[person]
                    continue
                x = census[languages[person]] / len(everyone)
                urge = (1 - x) ** 2 if p.shift_law == "squared_complement" else 1 - x**2
                models = everyone if p.shift_to == "anyone" else neighbours[person]
                if models and random.random() < p.r * urge:
                    model = random.choice(models)
                    languages[person], founders[person] = languages[model], founders[model]
    sizes = Counter(languages)
    changed = {language: differing(language, [0] * p.F) for language in sizes}
    result = {
        "population": len(everyone),
        "languages": len(sizes),
        "largest_fraction": max(sizes.values()) / len(everyone),
        "language_sizes": doubling_bins(sizes.values()),
        "bit_counts": tally(changed.values()),
        "languages over time": sum(alive),
        "changed features": sum(changed[language] for language in languages),
        "last feature": sum(language[-1] for language in languages),
    }
    if p.i:
        families = Counter(founder for founder, _ in set(zip(founders, languages, strict=True)))
        result |= {"families": len(families), "family_sizes": doubling_bins(families.values())}
    if p.noise_steps:
        result["noisy_language_sizes"] = noisy_bins(sizes.values(), p, random)
    return result
