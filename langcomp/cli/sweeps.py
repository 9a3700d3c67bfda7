"""langcomp run"""

from pathlib import Path

import click

from langcomp.cli.common import PATH, emit, open_sweep, sweep_options
from langcomp.messages import warn


@click.command("run")
@sweep_options
@click.option(
    "--workers",
    type=click.IntRange(1, 4096),
    metavar="N",
    help="How many runs to make at a time. Default: one for each available core.",
)
@click.option(
    "--shard",
    metavar="K/N",
    help="Split the sweep into N parts, and run only part K, counted from 0.",
)
@click.option(
    "--no-slurm", is_flag=True, help="Run the whole sweep, even in a SLURM array or under srun."
)
@click.option(
    "--set-aside",
    is_flag=True,
    help="If the output holds runs that the config does not ask for, rename it to *.old1.h5.",
)
@click.option(
    "--reuse",
    type=PATH,
    multiple=True,
    metavar="FILE.h5",
    help="Copy the runs that this file already has, if it exists. Repeatable.",
)
@click.option("--dry-run", is_flag=True, help="List the runs with estimated time and memory.")
# For `submit`: the frozen copy of a model's file, and the place of the original.
@click.option("--frozen-model", type=PATH, nargs=2, hidden=True)
def run_command(
    config: Path,
    output: Path | None,
    overrides: tuple[str, ...],
    workers: int | None,
    shard: str | None,
    no_slurm: bool,
    set_aside: bool,
    reuse: tuple[Path, ...],
    dry_run: bool,
    frozen_model: tuple[Path, Path] | None,
) -> None:
    """Run the sweep that a config describes, and store its results.

    Runs that the output already holds are not repeated, so you can stop this command and start it
    again.
    """
    from langcomp.runner.preview import preview
    from langcomp.runner.shards import FROM_SLURM, find_share, run_share

    plan, target = open_sweep(config, output, overrides, frozen_model)
    share = find_share(plan, target, shard if no_slurm or shard is not None else FROM_SLURM)
    if not dry_run:
        run_share(plan, target, share, workers, set_aside, reuse)
        return
    if reuse:
        warn("--dry-run does not look into the files of --reuse, so it may list too much.")
    emit(preview(plan, target, share.shards[-1], workers, set_aside))
