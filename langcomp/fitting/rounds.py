"""A whole fit: run a sweep, narrow it round by round, and make new runs at the best point.

Each round follows from the stored runs of the one before and from the data. So a fit that was
killed comes to the same rounds again, and finds their runs in place.
"""

import math
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from langcomp.config.expand import plan_of, stored_config
from langcomp.config.grid import Grid
from langcomp.config.plan import WHOLE, Plan
from langcomp.fitting import configs, files
from langcomp.fitting.outcome import Fit
from langcomp.fitting.posterior import Posterior, check_enough, fit_sweep
from langcomp.fitting.proposal import KERNEL, Cube, next_points, share_that_can_run
from langcomp.fitting.rejection import FEWEST_RUNS, resampled
from langcomp.fitting.targets import NotReturnedError, Table, Targets, Value
from langcomp.messages import note, silenced, warn
from langcomp.model_api.names import DISTANCES
from langcomp.report import counted
from langcomp.results.results import Results
from langcomp.results.stored import StoredRuns, read_results
from langcomp.runner.run import RunsFailedError, run_sweep
from langcomp.runner.shards import is_one_of_several
from langcomp.store.merge import merge
from langcomp.store.output import Output
from langcomp.store.paths import check_replaceable

_FEWEST_FOLLOWED, _MOST_FOLLOWED = 12, 1000
_NARROWEST_KERNEL = 0.25
_ATTEMPTS = 3  # at a run whose worker dies
_TRIAL_RUNS, _TRIAL_SECONDS = 3, 3.0


def fit_in_rounds(
    plan: Plan, name: Path, targets: Targets, rounds: int, workers: int | None
) -> Fit:
    """Make the whole fit, and write NAME-round1.h5 and so on, NAME-best.yaml and NAME-best.h5."""
    check_enough(plan, bool(plan.swept), len(plan), "the config")
    for path in Path(f"{name}-best.h5"), files.picture_path(name):
        check_replaceable(path)
    if is_one_of_several():
        warn("this is one of several SLURM tasks, yet it runs the whole fit.")
    targets = _checked_early(plan, targets, workers)
    sweeps: list[StoredRuns] = []

    def run_round(sweep: Plan) -> StoredRuns:
        # The first round may have been run ahead, for example on a cluster.
        ahead = [path for path in [Path(f"{name}.h5")] if not sweeps and path.is_file()]
        number = len(sweeps) + 1
        path, title = Path(f"{name}-round{number}.h5"), f"Round {number} of {rounds}"
        sweeps.append(_run(sweep, path, title, workers, ahead))
        return sweeps[-1]

    fits = narrow(plan, targets, rounds, run_round)
    last = fits[-1]
    path = files.write_best_config(last, name, plan.seed, [files.picture_path(name)])
    best = plan_of(path.read_text(encoding="utf-8"), str(path), model=plan.model)
    new_runs = _run(best, Path(f"{name}-best.h5"), "New runs at the best point", workers, [])
    tolerances = [fit.tolerance for fit in fits]
    return Fit(last.with_new_runs(new_runs), [*map(Results, sweeps)], Results(new_runs), tolerances)


def _checked_early(plan: Plan, targets: Targets, workers: int | None) -> Targets:
    """Refuse a target that the model does not return, before the first round is spent on it.

    A bundled model declares its results. Tables, and the results of a user's model, are known only
    once it has run, so a few trial runs are made.
    """
    has_tables = any(isinstance(target, Table) for target in targets)
    if not plan.model.source:
        results, name = [*plan.model.results, *DISTANCES], plan.model.name
        members = [
            one.among(results, (), name) if isinstance(one, Value) else one for one in targets
        ]
        targets = replace(targets, members=tuple(members))
        if not has_tables:
            return targets
    points = plan.cost(np.arange(0, len(plan), plan.replicates), "seconds").argsort(stable=True)
    if has_tables:  # the costliest run is the likeliest to reach the last measured time
        points = np.roll(points, 1)
    count, replicates = _TRIAL_RUNS, 1
    while True:
        trial = Plan(plan.model, plan.seed, replicates, [plan.points[k] for k in points[:count]])
        began = time.monotonic()
        with tempfile.TemporaryDirectory() as folder:
            with silenced():
                tried = _run(trial, Path(folder, "trial.h5"), "", workers, [])
            try:
                return targets.checked(tried) if tried else targets
            except NotReturnedError as error:
                if len(trial) == len(plan):
                    raise
                lack = error
        # Some runs may return a result that others lack, so more are tried while that is quick.
        if time.monotonic() - began > _TRIAL_SECONDS:
            warn(
                f"in {len(trial):,} trial runs, {lack}. The fit goes on, in case later runs differ."
            )
            return targets
        count, replicates = 8 * count, plan.replicates if count >= len(points) else 1


def narrow(
    plan: Plan, targets: Targets, rounds: int, run: Callable[[Plan], StoredRuns]
) -> list[Posterior]:
    """Return the fit to each round. Every round has about as many runs as the first."""
    config = stored_config(plan)
    cubes = [Cube(Grid(config, block)) for block in config.blocks]
    # New points tell more than replicates. But if no varied key steers the simulation, all points
    # share one, and only replicates give new ones.
    steers = any(plan.model.keys[name].steers for name in plan.swept)
    draws = len(plan) if steers or not plan.sampled else len(plan.points)
    fits = [fit_sweep(run(replace(plan, fitted_to=plan.fitted_to | targets.as_notes())), targets)]
    ranges = [[list(span) for span in cube.grid.ranges] for cube in cubes]
    can_run: tuple[float, float] | None = None
    for _ in range(1, rounds):
        fit = fits[-1]
        rows, shares, kernel = _followed(fit)
        seed, followed = configs.new_seed(fit, 1), [fit.values(row) for row in rows]
        drawn, attempts = next_points(cubes, followed, shares, draws, seed, kernel)
        if len(drawn) == 1:
            note("only one point is left to try, so further rounds could not change the fit.")
            break
        points, weights = zip(*drawn, strict=True)
        # If the draws landed on few distinct points, replicates make up the number of runs.
        replicates = max(round(len(plan) / len(points)), math.ceil(FEWEST_RUNS / len(points)))
        text = configs.round_config(fit, {"seed": seed, "replicates": replicates}, points)
        notes = targets.as_notes() | {"ranges": ranges}
        if fit.distances is None:  # all data have errors, so the evidence will be estimated
            can_run = can_run or share_that_can_run(cubes, plan.seed)
            share, error = can_run
            notes["expected_weight"] = [attempts * share, error]
        sweep = Plan(plan.model, seed, replicates, list(points), text, (), plan.sampled)
        sweep = replace(sweep, fitted_to=notes, weights=weights)
        fits.append(fit_sweep(run(sweep), targets, fits[0]))
    return fits


def _followed(fit: Posterior) -> tuple[np.ndarray, np.ndarray, float]:
    """Return the runs that the next round is drawn around, their weights, and how widely."""
    sample = fit.accepted
    if fit.likelihood:
        chosen = resampled(sample.rows, sample.weights, _MOST_FOLLOWED)
        rows, counts = np.unique(chosen, return_counts=True)
        # These runs cover the posterior's tails already, so the kernel can be narrower than for
        # accepted runs. Tempered runs lie far beyond the tails, so theirs is narrower still.
        return rows, counts.astype(float), max(_NARROWEST_KERNEL, sample.power)
    # A small sweep accepts a quarter of its runs, which would narrow too slowly.
    sample = sample.take(slice(max(_FEWEST_FOLLOWED, len(fit.results) // 10)))
    return sample.rows, sample.weights, KERNEL


def _run(plan: Plan, path: Path, title: str, workers: int | None, reuse: list[Path]) -> StoredRuns:
    """Run a sweep and read it. If the path holds the runs of another fit, they are moved aside."""
    output = Output(path)
    for _ in range(_ATTEMPTS):
        try:
            run_sweep(plan, output, WHOLE, workers, may_set_aside=True, reuse=reuse, title=title)
        except RunsFailedError:  # the fit rejects and counts those
            merge(output, plan)
        with silenced():  # failed runs are reported below, and not as a partial sweep
            results = read_results(path)
        # A worker may be killed from outside, which says nothing about its run's parameters.
        if not any(failure.ended_worker for failure in results.failures.values()):
            break
    if results.failures:
        count, first = counted(len(results.failures), "run"), min(results.failures)
        warn(f"{title}: leaving out {count} that failed. The first: {results.failures[first]}")
    return results
