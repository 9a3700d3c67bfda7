"""Fit series whose errors are unknown, and compare everything with the exact answer on a grid.

`python tests/fitting/known_errors.py WORLDS ROUNDS` makes the study that docs/fitting.md reports.
"""

import sys
from functools import partial
from pathlib import Path

import numpy as np
from scipy.special import logsumexp

from langcomp import Key, Result, model
from langcomp.config.expand import plan_of
from langcomp.fitting.arguments import targets_of
from langcomp.fitting.outcome import Fit
from langcomp.fitting.rounds import narrow
from langcomp.messages import silenced
from langcomp.model_api.tables import table
from langcomp.real_data.sources import read_real_data
from langcomp.results.stored import StoredRuns
from langcomp.store.runs import Runs

LEAST, MOST = 0.02, 0.3  # the range of sigma
CONFIG = f"""model: toy
samples: {{}}
parameters:
  a: {{{{from: 1, to: 2}}}}
  b: {{{{from: 0, to: 1}}}}
  sigma: {{{{from: {LEAST}, to: {MOST}, scale: log}}}}
"""
MEASURED = 11
TIMES = np.append(np.linspace(0, 1, MEASURED), 2)  # the last is forecast
GIVEN_ERROR = 0.05


def line(a, b):
    return a[..., None] + b[..., None] * TIMES


def decay(a, b):
    return a[..., None] * np.exp(-b[..., None] * TIMES)


# The curve, the model's error in units of sigma, and the error that is given with the data.
CASES = {
    "absolute": (line, np.ones_like, 0),
    "relative": (decay, np.abs, 0),
    "in quadrature": (line, np.ones_like, GIVEN_ERROR),
}


@model(a=Key(float, ""), b=Key(float, ""), sigma=Key(float, ""))
def toy(p, rng):
    """Only declared, since workers and files would take most of the time."""


def in_memory(case, plan):
    curve, scale, _ = CASES[case]
    a, b, sigma = np.transpose([list(plan.values(run).values()) for run in range(len(plan))])
    curves = curve(a, b)
    found = {
        run: Result({}, {"series": table(t=TIMES, y=y, y_se=sigma[run] * scale(y))})
        for run, y in enumerate(curves)
    }
    return StoredRuns(Path("memory"), plan, Runs.of(plan, found), np.arange(len(plan)), len(plan))


def interval(values, masses):
    order = np.argsort(values)
    below = (masses[order].cumsum() - masses[order] / 2) / masses.sum()
    return np.interp([0.05, 0.95], below, values[order])


def exact(case, data):
    """The intervals of sigma and of the forecast, and the log evidence, by the midpoint rule."""
    curve, scale, given = CASES[case]
    a, b = (np.mgrid[:200, :200].reshape(2, -1) + 0.5) / 200 + [[1], [0]]
    sigma = LEAST * (MOST / LEAST) ** ((np.arange(100) + 0.5) / 100)
    curves = curve(a, b)
    scales = scale(curves[:, :MEASURED])
    squares = (((curves[:, :MEASURED] - data) / scales) ** 2).sum(axis=1)
    error = np.hypot(sigma, given)[:, None]  # an error is given only where the scale is 1
    log_density = -squares / error**2 / 2 - np.log(scales).sum(axis=1)
    log_density -= MEASURED * np.log(np.sqrt(2 * np.pi) * error)
    masses = np.exp(log_density - log_density.max())
    return (
        interval(sigma, masses.sum(axis=1)),
        interval(curves[:, -1], masses.sum(axis=0)),
        logsumexp(log_density) - np.log(masses.size),
    )


def study(case, worlds, rounds=4, samples=1000):
    """Return, for each figure, its value in each world. The truth is drawn from the prior."""
    curve, scale, given = CASES[case]
    rng, real_data, found = np.random.default_rng(0), read_real_data(), []
    for world in range(worlds):
        truth = curve(np.array(1 + rng.random()), np.array(rng.random()))
        sigma = LEAST * (MOST / LEAST) ** rng.random()
        data = rng.normal(truth, np.hypot(sigma * scale(truth), given))[:MEASURED]
        measured = {"t": TIMES[:MEASURED], "y": data}
        if given:
            measured["y_se"] = [given] * MEASURED
        plan = plan_of(CONFIG.format(samples), "toy", [f"seed={100 * world}"], model=toy)
        with silenced():
            targets = targets_of({"series": measured}, real_data)
            fit = Fit(narrow(plan, targets, rounds, partial(in_memory, case))[-1], [])
        error, forecast = (
            fit.parameters["sigma"][2:],
            [fit.band[end][-1] for end in ("low", "high")],
        )
        exact_error, exact_forecast, exact_evidence = exact(case, data)
        has_evidence = fit.log_evidence is not None
        found.append(
            {
                "error's low end": error[0] / exact_error[0],
                "error's high end": error[1] / exact_error[1],
                "error held": error[0] <= sigma <= error[1],
                "error held by the exact interval": exact_error[0] <= sigma <= exact_error[1],
                "forecast's width": np.ptp(forecast) / np.ptp(exact_forecast),
                "forecast held": forecast[0] <= truth[-1] <= forecast[1],
                "forecast held by the exact band": exact_forecast[0]
                <= truth[-1]
                <= exact_forecast[1],
                "evidence's miss": fit.log_evidence - exact_evidence if has_evidence else np.nan,
                "evidence's error": fit.log_evidence_se if has_evidence else np.nan,
            }
        )
    return {name: np.array([figures[name] for figures in found], float) for name in found[0]}


def print_study(case, *sizes):
    found = study(case, *sizes)
    miss, error = found.pop("evidence's miss"), found.pop("evidence's error")
    print(case)
    for name, values in found.items():
        if "held" in name:
            print(f"  {name}: {values.mean():.0%}")
        else:
            low, median, high = np.percentile(values, [5, 50, 95])
            print(f"  {name} over the exact one: {median:.3f} ({low:.2f} to {high:.2f} in 90%)")
    errors_off = np.abs(miss / error)
    print(f"  log evidence, in the {np.isfinite(miss).sum()} worlds that have one:")
    print(f"    median miss: {np.nanmedian(abs(miss)):.3f}")
    print(f"    median stated error: {np.nanmedian(error):.3f}")
    print(f"    root mean square miss in stated errors: {np.nanmean(errors_off**2) ** 0.5:.2f}")
    print(f"    largest miss in stated errors: {np.nanmax(errors_off):.2f}", flush=True)


if __name__ == "__main__":
    for case in CASES:
        print_study(case, *map(int, sys.argv[1:] or (60, 4)))
