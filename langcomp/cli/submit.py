"""langcomp submit"""

from pathlib import Path
from typing import Any

import click

from langcomp.cli.common import emit, open_sweep, sweep_options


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
