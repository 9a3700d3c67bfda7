"""Fit curves with four keys whose posterior is known exactly, and compare the intervals with it.

`python tests/fitting/known_curves.py WORLDS ROUNDS` makes the study that docs/fitting.md reports.
"""

import sys
from functools import partial
from pathlib import Path

import numpy as np

from langcomp import Key, Result, model
from langcomp.config.expand import plan_of
from langcomp.fitting import diagnostics
from langcomp.fitting.arguments import targets_of
from langcomp.fitting.rounds import narrow
from langcomp.messages import silenced
from langcomp.model_api.tables import table
from langcomp.real_data.sources import read_real_data
from langcomp.results.stored import StoredRuns
from langcomp.store.runs import Runs

CONFIG = """model: curve
samples: {}
parameters: {{a: &whole {{from: 0, to: 1}}, b: *whole, c: *whole, d: *whole}}
"""
ERROR = 0.03
# The number of measured values, and the model's own scatter in units of their error.
CASES = {
    "deterministic, 20 values": (20, 0),
    "random, 5 values": (5, 1),
    "random, 20 values": (20, 1),
}


@model(**{name: Key(float, "") for name in "abcd"})
def curve(p, rng):
    """Only declared. The curve is a + b t + c sin(5 t) + d cos(5 t), with any normal scatter."""


def terms(count):
    t = np.linspace(0, 2, count)
    return np.column_stack([np.ones(count), t, np.sin(5 * t), np.cos(5 * t)])


def in_memory(count, scatter, plan):
    points = np.array([list(plan.values(run).values()) for run in range(len(plan))])
    curves = points @ terms(count).T
    curves += np.random.default_rng(plan.seed).normal(0, scatter * ERROR, curves.shape)
    steps = np.arange(count)
    found = {k: Result({}, {"series": table(step=steps, y=y)}) for k, y in enumerate(curves)}
    return StoredRuns(Path("memory"), plan, Runs.of(plan, found), np.arange(len(plan)), len(plan))


def exact_intervals(data, scatter, rng):
    """The posterior is a normal distribution, cut to the prior's cube."""
    design = terms(len(data))
    inverse = np.linalg.inv(design.T @ design)
    draws = rng.multivariate_normal(
        inverse @ design.T @ data, inverse * ERROR**2 * (1 + scatter**2), 100_000
    )
    return np.quantile(draws[((draws > 0) & (draws < 1)).all(axis=1)], [0.05, 0.95], axis=0)


def study(count, scatter, worlds, rounds, samples=1000):
    """For each round: the median ratio of widths, the coverage, and how often a warning came."""
    rng, real_data, found = np.random.default_rng(0), read_real_data(), []
    for world in range(worlds):
        truth = rng.random(4)
        data = terms(count) @ truth + rng.normal(0, ERROR * np.hypot(1, scatter), count)
        measured = {"step": range(count), "y": data, "y_se": [ERROR] * count}
        plan = plan_of(CONFIG.format(samples), "curve", [f"seed={100 * world}"], model=curve)
        with silenced():
            targets = targets_of({"series": measured}, real_data)
            fits = narrow(plan, targets, rounds, partial(in_memory, count, scatter))
        exact = exact_intervals(data, scatter, rng)
        found.append([figures(fit, truth, exact) for fit in fits])
    ratios, *shares = np.moveaxis(found, 2, 0)
    columns = np.median(ratios, axis=(0, 2)), *(share.mean(axis=(0, 2)) for share in shares)
    return dict(zip(("width", "held", "tempered", "no fit"), columns, strict=True))


def figures(fit, truth, exact):
    low, high = np.transpose(
        [[v.levels[k] for k in v.interval(fit.accepted)[::2]] for v in fit.varied]
    )
    warned = [[fit.is_tempered] * 4, [bool(diagnostics.lack_of_fit(fit))] * 4]
    return [(high - low) / (exact[1] - exact[0]), (low <= truth) & (truth <= high), *warned]


if __name__ == "__main__":
    for name, case in CASES.items():
        print(name)
        for figure, by_round in study(*case, *map(int, sys.argv[1:] or (100, 12))).items():
            print(f"  {figure:9}", *(f"{value:6.2f}" for value in by_round), flush=True)
