"""Fit worlds that were made from known parameters, and count the intervals that hold the truth.

The tests do so with a toy model. Run this file for the larger study that docs/fitting.md reports.
"""

import sys
from collections import Counter
from pathlib import Path

import numpy as np

from langcomp.config.expand import plan_of
from langcomp.fitting.data import Data
from langcomp.fitting.rounds import narrow
from langcomp.messages import listening
from langcomp.model_api.simulation import Simulation
from langcomp.real_data.sources import RealData
from langcomp.results.results import Results
from langcomp.store.runs import Runs

BRANCHING = """model: branching
samples: 400
parameters:
  steps: 10
  split_size: 1000
  founders: {from: 50, to: 500, scale: log}
  start_size: {from: 100, to: 10_000, scale: log}
  sigma: {from: 0.3, to: 1.5, scale: log}
  split: {from: 0.05, to: 0.4, scale: log}
"""


def simulated(plan, run):
    values = plan.values(run)
    return Simulation(plan.model, values, plan.seed, run % plan.replicates).finish(values)


def in_memory(plan, simulate=simulated):
    """The results of a sweep, without the workers and files that would take most of the time."""
    runs = Runs.of(plan, {run: simulate(plan, run) for run in range(len(plan))})
    return Results(Path("memory"), plan, runs, np.arange(len(plan)), len(plan))


def coverage(config, worlds, rounds, simulate=simulated):
    """For each parameter, the share of worlds whose interval holds it, and the median width.

    The worlds are drawn from the config's own ranges. Each is fitted with a seed of its own.
    """
    truths = plan_of(config, "worlds", ["seed=0", f"samples={worlds}"])
    held, widths = Counter(), {}
    for world, truth in enumerate(truths.points):
        tables = simulate(truths, world).tables
        families = np.repeat(tables["family_sizes"]["size_from"], tables["family_sizes"]["count"])
        data = Data(RealData(tables["language_sizes"]["count"], "", families, ""), "both")
        plan = plan_of(config, "fit", [f"seed={100 * (world + 1)}"])
        with listening(lambda _: None):
            posterior = narrow(plan, data, rounds, lambda sweep: in_memory(sweep, simulate))
        for varied in posterior.varied:
            low, _, high = varied.interval(posterior.accepted)
            held[varied.name] += varied.levels[low] <= truth[varied.name] <= varied.levels[high]
            widths.setdefault(varied.name, []).append(varied.prior[low : high + 1].sum())
    return {name: (held[name] / worlds, float(np.median(widths[name]))) for name in held}


if __name__ == "__main__":
    worlds, rounds = map(int, sys.argv[1:] or (100, 6))
    for name, (share, width) in coverage(BRANCHING, worlds, rounds).items():
        print(f"{name}: held in {share:.0%} of {worlds} worlds; spans {width:.0%} of its range")
