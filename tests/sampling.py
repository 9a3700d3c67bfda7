"""Two-sample tests between two sets of runs. A run is a dict of numbers and histograms."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from langcomp import simulate, templates
from langcomp.model_api.simulation import Simulation
from langcomp.models import bundled_model, find_model

# For one comparison as a whole, after Bonferroni's correction for its many statistics.
FALSE_ALARM = 1e-3

# The tests of Schulze's kernels choose, on purpose, parameters that would mislead a user.
ODD_PARAMETERS = pytest.mark.filterwarnings(
    "ignore:order is not given",
    "ignore:.*so no change survives",
    "ignore:transient leaves no iteration",
    "ignore:i is larger than F",
)


def slow_except(values, *quick):
    """A test's parameters, of which only the quick ones run without SLOW=1."""
    assert all(value in values for value in quick)
    return [
        pytest.param(value, marks=() if value in quick else pytest.mark.slow) for value in values
    ]


def reference(name):
    return json.loads((Path(__file__).parent / "reference" / f"{name}.json").read_text())


def as_run(result):
    tables = result.tables.items()
    counts = {name: rows["count"].tolist() for name, rows in tables if "count" in rows.dtype.names}
    return result.scalars | counts


def kernel_runs(model, parameters, count, describe=as_run):
    return [describe(simulate(model, replicate=k, **parameters)) for k in range(count)]


def finished(steps):
    while True:
        try:
            next(steps)
        except StopIteration as end:
            return end.value


def with_stops(model, parameters, threads=lambda: 1, every=1):
    """The result of a run that is thrown away and resumed again and again, and how often."""
    model = bundled_model(model) if isinstance(model, str) else model
    values, saved, stops = model.resolve(parameters), None, 0
    while True:
        simulation = Simulation(model, values, 1, 0, saved, threads)
        steps = iter(simulation)
        try:
            for _ in range(every):
                while not (pause := next(steps)).state:
                    pass
        except StopIteration:
            return simulation.result(values), stops
        saved, stops = {name: array.copy() for name, array in pause.state().items()}, stops + 1
        if pause.done == 1:
            last = Simulation(model, values, 1, 0, saved, threads)
            return last.finish(values), stops


def are_identical(one, other):
    same_tables = all(np.array_equal(one.tables[name], rows) for name, rows in other.tables.items())
    return one.scalars == other.scalars and one.tables.keys() == other.tables.keys() and same_tables


def tally(numbers):
    return np.bincount(np.fromiter(numbers, int)).tolist()


def differences(ours, theirs):
    """The statistics of `theirs` in which the two sets differ."""
    p_values = {}
    for name, values in _statistics([*ours, *theirs], theirs[0]):
        one, other = values[: len(ours)], values[len(ours) :]
        if np.ptp(values) > 0:
            p_values[f"{name}, shape"] = stats.ks_2samp(one, other, method="asymp").pvalue
            p_values[f"{name}, rank"] = stats.mannwhitneyu(one, other).pvalue
    return {name: p for name, p in p_values.items() if not p > FALSE_ALARM / len(p_values)}


def _statistics(runs, example):
    for name, value in example.items():
        if not isinstance(value, list):
            yield name, np.round([run[name] or 0 for run in runs], 6)
            continue
        width = max(len(run[name]) for run in runs)
        counts = np.array([run[name] + [0] * (width - len(run[name])) for run in runs])
        yield f"mean bin of {name}", counts @ np.arange(width) / np.maximum(1, counts.sum(axis=1))
        for k in range(width):
            yield f"{name}[{k}]", counts[:, k]


def plain_runs(model, parameters, count, describe=as_run):
    """Of the plain version, on other random numbers than `kernel_runs` gives the tuned one."""
    plain = find_model(str(Path(templates.__file__).with_name("plain") / f"{model}.py"))
    return [describe(simulate(plain, seed=2, replicate=k, **parameters)) for k in range(count)]
