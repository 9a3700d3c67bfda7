"""The commands that make a sweep: run, submit, status and merge."""

from pathlib import Path
from typing import Any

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


class _PassingOn(click.Command):
    def parse_args(self, ctx: click.Context, args: list[str]) -> Any:
        try:
            return super().parse_args(ctx, args)
        except click.NoSuchOption as error:
            message = f"{error.format_message()} Options for sbatch go last, after --"
            raise click.UsageError(message, ctx) from None


@click.command("submit", cls=_PassingOn)
@sweep_options
@click.option(
    "--tasks",
    type=click.IntRange(1, 100_000),
    required=True,
    metavar="N",
    help="Split the sweep among N array tasks.",
)
@click.option(
    "--at-once", type=click.IntRange(1), metavar="N", help="Let at most N tasks run at a time."
)
@click.option("--wait", is_flag=True, help="Wait for the merge, and then print the sweep's status.")
@click.option("--dry-run", is_flag=True, help="Print the scripts, and submit nothing.")
@click.argument("sbatch_options", nargs=-1, metavar="[-- SBATCH_OPTION...]")
def submit_command(
    config: Path,
    output: Path | None,
    overrides: tuple[str, ...],
    tasks: int,
    at_once: int | None,
    wait: bool,
    dry_run: bool,
    sbatch_options: tuple[str, ...],
) -> None:
    """Run a sweep as a SLURM array, then merge it.

    The same command again submits only the tasks that have runs left, once the array has ended.

    \b
      langcomp submit fig5.yaml --tasks 50 -- --time=30 --mem=2G --partition=short
    """
    from langcomp.slurm.options import Options
    from langcomp.slurm.submit import submit_sweep

    options = Options.read(sbatch_options)
    plan, target = open_sweep(config, output, overrides)
    emit(submit_sweep(plan, target, tasks, at_once, options, wait, dry_run))


@click.command("status")
@click.argument("file", type=PATH, metavar="FILE.h5")
def status_command(file: Path) -> None:
    """Show how a file was made, and which runs are done or missing."""
    from langcomp.runner.status import status_of

    emit(f"{line}\n" for line in status_of(file).lines)


@click.command("merge")
@click.argument("file", type=PATH, metavar="FILE.h5")
def merge_command(file: Path) -> None:
    """Gather the shards' pieces into the result file.

    If runs are missing, the file is still written, and the exit code is 1.
    """
    from langcomp.runner.status import merge_and_report

    merge_and_report(file)
