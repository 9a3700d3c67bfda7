"""Results that no model made: a world that bears the paper out, and one that contradicts it."""

from pathlib import Path

import numpy as np

from langcomp.config.bundled import bundled_configs
from langcomp.config.expand import read_plan
from langcomp.model_api.result import Result
from langcomp.model_api.tables import size_histogram, table
from langcomp.real_data.sources import RealData, read_real_data, relative_dissimilarity
from langcomp.results.stored import StoredRuns
from langcomp.store.runs import Runs

REAL = read_real_data()
BINS = np.arange(24)


def power_law(rng, slope, count, largest=1023):
    sizes = np.arange(1, largest + 1)
    probabilities = sizes ** (slope - 1.0)
    return rng.choice(sizes, count, p=probabilities / probabilities.sum())


def real_data(rng, agrees):
    if agrees:
        expected = 1000 * np.exp(-((BINS - 12) ** 2) / 24) + 40 * (BINS < 3)
        families = power_law(rng, -0.525, 5000, largest=2**18 - 1)
    else:
        expected = 1000.0 * np.isin(BINS, [5, 6, 18, 19]) + 3 * (BINS < 3)
        families = power_law(rng, -1.2, 1500)
    return RealData(rng.poisson(expected), "made up", np.sort(families)[::-1], "made up")


def results(config, rng, agrees, *overrides):
    plan = read_plan(bundled_configs()[config], ["replicates=8", *overrides])
    return results_of(plan, lambda point: _RUNS[config](point, rng, agrees))


def far_from_real(config, rng, agrees, *overrides):
    """A rival's results, whose sizes are the worse ones if the world agrees with the paper."""
    plan = read_plan(bundled_configs()[config], ["replicates=8", *overrides])
    counts = np.append(5000, REAL.language_counts[1:] / 9) if agrees else REAL.language_counts
    return results_of(plan, lambda _: {"language_sizes": histogram(rng.poisson(counts))})


def results_of(plan, facts):
    """`facts` gives the numbers and tables of one run at a point."""
    made = {}
    for run in range(len(plan)):
        tables = facts(plan.values(run))
        numbers = {name: tables.pop(name) for name in [*tables] if np.isscalar(tables[name])}
        made[run] = Result(dict.fromkeys(plan.model.results) | numbers, tables)
    return StoredRuns(
        Path("made-up.h5"), plan, Runs.of(plan, made), np.arange(len(plan)), len(plan)
    )


def histogram(counts):
    return table(size_from=2 ** np.arange(len(counts)), count=counts)


def series(dips, lead=0.95):
    fractions = [lead] * 5 + [x for dip in dips for x in (dip, lead, lead)]
    leaders = [0] * 5 + [k + 1 for k in range(len(dips)) for _ in range(3)]
    return table(largest_fraction=fractions, leader=leaders)


def _families(rng, slope):
    """Runs differ by more than their families' number explains, as real ones do."""
    return size_histogram(power_law(rng, slope + rng.normal(0, 0.01), 2000))


def _base(point, rng, agrees):
    strings = np.arange(256, dtype=np.uint32)
    apart = np.bitwise_count(strings ^ 77)
    if point["p"] == 0.5:
        expected = np.where(strings < (256 if agrees else 128), 40, 1)
    else:
        expected = np.select([apart == 0, apart == 1], [9000, 100] if agrees else [500, 5], 2)
    speakers = rng.poisson(expected)
    return {
        "largest_fraction": speakers.max() / speakers.sum(),
        "languages": table(speakers=speakers, string=strings)[speakers > 0],
    }


def _share(rng, x, jumps, edge=0.06):
    """The largest language's share, which either jumps at the edge or falls smoothly."""
    share = 0.9 - x if x < edge else 0.05
    if not jumps:  # with one steepest place, since the largest of many ties scatters less than each
        share = 0.9 / (1 + x / edge) + 0.1 * (x < edge)
    return share + rng.normal(0, 0.004)


def _real_or_narrow(rng, real, width):
    narrow = 1000 * np.exp(-(((BINS - 8) / width) ** 2))
    return histogram(rng.poisson(REAL.language_counts if real else narrow))


def _fig2(point, rng, agrees):
    edge = 0.005 if agrees and point["start"] == "fragmented" else 0.06
    return {
        "largest_fraction": _share(rng, point["p"], (point["rho"] == 1) == agrees, edge),
        "language_sizes": _real_or_narrow(rng, not agrees and point["p"] == 1, 2 + point["p"]),
    }


def _non_equilibrium(point, rng, agrees):
    """Only one time has sizes that are nearly the real ones."""
    time = point["iterations"]
    width = 2 + 1 / time
    skewed = histogram(rng.poisson(REAL.language_counts * np.linspace(1.5, 0.5, 30) ** 2))
    return {
        "language_sizes": _real_or_narrow(rng, not agrees and time == 5, width),
        "noisy_language_sizes": (
            skewed if time == (5 if agrees else 300) else _real_or_narrow(rng, False, width)
        ),
    }


def _network_transition(point, rng, agrees):
    edge = 0.005 if not agrees and point["start"] == "fragmented" else 0.06
    return {"largest_fraction_time_mean": _share(rng, point["p"], not agrees, edge)}


def _mutation_factor(point, rng, agrees):
    return {"largest_fraction": _share(rng, point["alpha"], not agrees)}


def _takeovers(_, rng, agrees):
    count, dip, lead = (rng.integers(2, 4), 0.5, 0.95) if agrees else (rng.integers(6, 9), 0.2, 0.7)
    dips = dip + rng.normal(0, 0.03) + rng.normal(0, 0.01, count)
    return {"time_series": series(dips, lead + rng.normal(0, 0.01))}


def _sizes(_, rng, agrees):
    skewed = REAL.language_counts * np.linspace(0.7, 1.3, len(REAL.language_counts))
    falling = 5000 * 0.5 ** BINS[:9] + 500 * (BINS[:9] == 8)
    return {
        "language_sizes": histogram(rng.poisson(skewed if agrees else falling)),
        "family_sizes": _families(rng, -0.525 if agrees else -1),
    }


def _fig4(point, rng, agrees):
    languages, people = rng.normal([7500, 6e9], [100, 1e7]) * (1 if agrees else 0.8)
    return _sizes(point, rng, agrees) | {"languages": int(languages), "population": int(people)}


def _fig5(point, rng, agrees):
    slope = -0.525 if agrees else -0.7 - point["bits"] / 100
    return {name: _families(rng, slope) for name in ("family_sizes", "family_sizes_in_lineages")}


def _fig6(point, rng, agrees):
    shares = rng.normal([0.5, 0.7, 0.97] if agrees else [0.1, 0.97, 0.7], [0.005, 0.02, 0.02])
    return {
        "hamming": table(distance=[2000, 10_000, 19_000], mean=shares * point["bits"] / 2),
        "language_hamming": like_real_pairs(point, rng.normal(1 if agrees else 4, 0.03)),
    }


def like_real_pairs(point, km_per_site, height=1):
    km, shares = relative_dissimilarity()
    mean = height * shares * point["bits"] / 2
    return table(distance_from=np.arange(len(km)), distance=km / km_per_site, mean=mean)


def _original(_, rng, agrees):
    roof, parabola = 2000 * 1.3 ** -abs(BINS - 9), 2000 * np.exp(-((BINS - 12) ** 2) / 40)
    shapes = (roof, parabola) if agrees else (parabola, roof)
    names = "language_sizes", "noisy_language_sizes"
    tables = {name: histogram(rng.poisson(it)) for name, it in zip(names, shapes, strict=True)}
    share = rng.normal(0.2, 0.02) * (1 if agrees else 0.01)
    return tables | {"population": 6 * 10**9, "largest_fraction": share}


def _thresholds(point, rng, agrees):
    return {"family_sizes": _families(rng, -0.55 if (point["i"] == 2) == agrees else -1.5)}


def _agreement(point, rng, agrees):
    """A third of a doubling decides."""
    mean = 4 + ((point["agreement"] == 1) == agrees) / 3
    return {"language_sizes": histogram(rng.poisson(1000 * np.exp(-((BINS - mean) ** 2) / 4)))}


_RUNS = {
    "base": _base,
    "fig2": _fig2,
    "lattice-jump": _fig2,
    "network-jump": _network_transition,
    "non-equilibrium": _non_equilibrium,
    "network-transition": _network_transition,
    "mutation-factor": _mutation_factor,
    "takeovers": _takeovers,
    "fig3": _sizes,
    "fig4": _fig4,
    "fig5": _fig5,
    "fig6": _fig6,
    "original": _original,
    "thresholds": _thresholds,
    "agreement": _agreement,
}
