"""A whole fit: run a sweep, narrow it round by round, and run the best point afresh.

Each round follows from the stored runs of the one before and from the data. So a fit that was
killed comes to the same rounds again, and finds their runs in place.
"""

import shlex
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from langcomp.config.expand import plan_of, stored_config
from langcomp.config.grid import Grid
from langcomp.config.plan import WHOLE, Plan
from langcomp.errors import InputError
from langcomp.fitting import configs, files
from langcomp.fitting.data import Data
from langcomp.fitting.outcome import Fit
from langcomp.fitting.posterior import Posterior, check_enough, fit_sweep
from langcomp.fitting.proposal import Cube, next_points
from langcomp.fitting.rejection import FEWEST_RUNS
from langcomp.fitting.verdict import report
from langcomp.messages import note, say, warn
from langcomp.report import counted
from langcomp.results.results import Results, read_results
from langcomp.runner.run import run_sweep
from langcomp.runner.shards import is_one_of_several
from langcomp.store.output import Output, default_path
from langcomp.store.paths import check_replaceable

_FEWEST_FOLLOWED = 12


def name_of_files(config: Path | Mapping[str, Any], output: Path | None) -> Path:
    """What the names of a fit's files start with."""
    if output is None:
        if not isinstance(config, Path):
            raise InputError("a dict has no name for the fit's files; give one, such as 'runs/fit'")
        output = default_path(config)
    if output.name in ("", ".."):
        raise InputError(f"{output} is a folder; give the fit a name, such as {output / 'fit'}")
    return output.with_suffix("") if output.suffix == ".h5" else output


def fit_in_rounds(plan: Plan, name: Path, data: Data, rounds: int, workers: int | None) -> Fit:
    """Writes NAME-round1.h5 and so on, NAME-best.yaml and NAME-best.h5."""
    check_enough(bool(plan.swept), len(plan), "the config")
    for ending in "-best.h5", ".png":
        check_replaceable(Path(f"{name}{ending}"))
    if is_one_of_several():
        warn("this is one of several SLURM tasks, yet it runs the whole fit.")
    sweeps: list[Results] = []

    def run_round(sweep: Plan) -> Results:
        say(f"Round {len(sweeps) + 1} of {rounds}.")
        # The first round may have been run ahead, for example on a cluster.
        ahead = [path for path in [Path(f"{name}.h5")] if not sweeps and path.is_file()]
        sweeps.append(_run(sweep, Path(f"{name}-round{len(sweeps) + 1}.h5"), workers, ahead))
        return sweeps[-1]

    fit = narrow(plan, data, rounds, run_round)
    say("Fresh replicates of the best point.")
    path = files.write_config(fit, name, "best", configs.best_config, [Path(f"{name}.png")])
    best = plan_of(path.read_text(encoding="utf-8"), str(path), model=plan.model)
    fresh = _run(best, Path(f"{name}-best.h5"), workers, [])
    report(fit)
    export = ["langcomp", "export", str(fresh.path), "--summary", *data.options]
    say(f"For the figures of the fresh replicates as CSV: {shlex.join(export)}")
    return Fit(fit, sweeps, fresh)


def narrow(plan: Plan, data: Data, rounds: int, run: Callable[[Plan], Results]) -> Posterior:
    """The fit to the last round. Every round has about as many runs as the first."""
    config = stored_config(plan)
    cubes = [Cube(Grid(config, block)) for block in config.blocks]
    # Fresh points tell more than replicates, unless only replicates give fresh simulations.
    steers = any(plan.model.keys[name].steers for name in plan.swept)
    draws = len(plan) if steers or not plan.sampled else len(plan.points)
    fit = fit_sweep(run(plan), data)
    for _ in range(1, rounds):
        # A small sweep accepts a quarter of its runs, which would narrow too slowly.
        rows = fit.accepted[: max(_FEWEST_FOLLOWED, len(fit.runs) // 10)]
        say(
            f"The closest {counted(len(rows), 'run')} are within a misfit of "
            f"{fit.misfits[rows[-1]]:.2f} of the {data}."
        )
        seed, followed = configs.new_seed(fit, 1), [fit.values(row) for row in rows]
        weighted = next_points(cubes, followed, fit.weights[rows], draws, seed)
        if len(points := [point for point, _ in weighted]) == 1:
            note("only one point is left to try, so further rounds could not change the fit.")
            break
        # Draws that land on one point share its runs, so few points get replicates instead.
        replicates = max(round(len(plan) / len(points)), -(-FEWEST_RUNS // len(points)))
        settings = {"seed": seed, "replicates": replicates}
        text = configs.round_config(fit, settings, weighted, [cube.grid.ranges for cube in cubes])
        sweep = Plan(plan.model, seed, replicates, points, text, (), plan.sampled)
        fit = fit_sweep(run(sweep), data)
    return fit


def _run(plan: Plan, path: Path, workers: int | None, reuse: list[Path]) -> Results:
    """Runs of another fit that are in the way are moved aside, never lost."""
    run_sweep(plan, Output(path), WHOLE, workers, may_set_aside=True, reuse=reuse)
    return read_results(path)
