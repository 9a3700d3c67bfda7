"""Fit worlds that were made from known parameters, and count how often intervals and warnings err.

The tests do so for a few worlds. `python tests/fitting/known_worlds.py WORLDS ROUNDS` makes the
study that docs/fitting.md reports.
"""

import sys
from collections import defaultdict
from pathlib import Path

import numpy as np
from scipy.special import ndtr

from langcomp import Key, Result, model
from langcomp.config.expand import plan_of
from langcomp.fitting import diagnostics
from langcomp.fitting.arguments import targets_of
from langcomp.fitting.rounds import narrow
from langcomp.messages import silenced
from langcomp.real_data.sources import read_real_data
from langcomp.results.stored import StoredRuns
from langcomp.store.runs import Runs

NOISE = np.array([0.03, 0.1])
CONFIG = """model: toy
samples: {}
parameters: {{a: &whole {{from: 0, to: 1}}, b: *whole, idle: *whole}}
"""


@model(a=Key(float, ""), b=Key(float, ""), idle=Key(float, ""))
def toy(p, rng):
    """Only declared. Its results are the sum and the difference of two keys, with normal noise."""


def told(a, b):
    return np.array([a + b, a - b])


def in_memory(plan):
    """The results of a sweep, without the workers and files that would take most of the time."""
    points = [plan.values(run) for run in range(len(plan))]
    values = np.array([told(point["a"], point["b"]) for point in points])
    values += np.random.default_rng(plan.seed).normal(0, NOISE, values.shape)
    found = {k: Result({"sum": x, "gap": 1e6 * y}, {}) for k, (x, y) in enumerate(values.tolist())}
    return StoredRuns(Path("memory"), plan, Runs.of(plan, found), np.arange(len(plan)), len(plan))


def exact_mass(data, low, high):
    """The share of the exact posterior of `a` that lies between two values."""
    a = np.linspace(0, 1, 2001)
    weights = 1 / NOISE**2
    centre, width = (weights @ [data[0] - a, a - data[1]]) / weights.sum(), weights.sum() ** -0.5
    apart = (2 * a - data.sum()) ** 2 / (NOISE**2).sum()
    density = np.exp(-apart / 2) * (ndtr((1 - centre) / width) - ndtr(-centre / width))
    return density[(low <= a) & (a <= high)].sum() / density.sum()


def study(worlds, rounds, samples=400):
    """For each round, the mean of each figure over the worlds."""
    rng, real_data = np.random.default_rng(0), read_real_data()
    found = defaultdict(list)
    for world in range(worlds):
        truth = dict(zip(toy.keys, rng.random(3), strict=True))
        data = told(truth["a"], truth["b"]) + rng.normal(0, NOISE)
        targets = targets_of({"sum": data[0], "gap": 1e6 * data[1]}, real_data)
        plan = plan_of(CONFIG.format(samples), "toy", [f"seed={100 * world}"], model=toy)
        with silenced():
            fits = narrow(plan, targets, rounds, in_memory)
        for number, fit in {1: fits[0], len(fits): fits[-1]}.items():
            ends = {}
            for varied in fit.varied:
                low, _, high = (varied.levels[k] for k in varied.interval(fit.accepted))
                found[number, f"{varied.name} held"].append(low <= truth[varied.name] <= high)
                ends[varied.name] = low, high
            found[number, "mass"].append(exact_mass(data, *ends["a"]))
            found[number, "width"].append(ends["a"][1] - ends["a"][0])
            found[number, "edge"].append(
                bool(diagnostics.edges_reached(fit.varied[2], fit.accepted))
            )
            found[number, "far"].append(bool(diagnostics.lack_of_fit(fit)))
            found[number, "narrow"].append(bool(fit.check.too_narrow))
    return {name: float(np.mean(values)) for name, values in found.items()}


if __name__ == "__main__":
    for (number, name), mean in study(*map(int, sys.argv[1:] or (800, 4))).items():
        print(f"round {number}: {name} {mean:.1%}")
