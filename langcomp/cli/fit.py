"""langcomp fit"""

from pathlib import Path
from typing import Any

import click

from langcomp.cli.common import PATH, emit, real_data_options
from langcomp.fitting import DEFAULT_ROUNDS, MOST_ROUNDS
from langcomp.messages import say
from langcomp.real_data.options import DataOptions


@click.command("fit")
@click.argument("source", type=PATH, metavar="CONFIG.yaml|FILE.h5")
@click.option(
    "--to",
    multiple=True,
    metavar="WHAT",
    help="What to match: the real sizes of `languages` (the default), `families` or `both`; "
    "RESULT=VALUE+-ERROR for a measured number; or TABLE=FILE for a measured series. Repeatable.",
)
@click.option(
    "--rounds",
    type=click.IntRange(1, MOST_ROUNDS),
    metavar="N",
    help=f"For a config: how many sweeps to run, each narrower. Default: {DEFAULT_ROUNDS}.",
)
@click.option(
    "--set",
    "overrides",
    multiple=True,
    metavar="KEY=VALUE",
    help="For a config: override a parameter, or seed, replicates or samples. Repeatable.",
)
@click.option(
    "--workers",
    type=click.IntRange(1, 4096),
    metavar="N",
    help="For a config: how many runs to make at a time. Default: one for each core.",
)
@click.option(
    "--where",
    multiple=True,
    metavar="KEY=VALUE",
    help="For a result file: only runs with this value, or one of a [list]. Repeatable.",
)
@click.option(
    "-o",
    "--output",
    type=PATH,
    metavar="NAME",
    help="What the names of the written files start with. Default: runs/CONFIG, or FILE.",
)
@real_data_options
def fit_command(
    source: Path, output: Path | None, data_options: DataOptions, **options: Any
) -> None:
    """Find the parameters that match real languages, or measured values.

    Given a config, it runs the sweep, narrows it round by round, and makes new runs at the best
    point. It then prints a table, and leaves NAME-best.h5 and the picture NAME.png. After an
    interruption, the same command goes on from where it stopped.

    Given a result file, it runs nothing. It prints each varied parameter's best value, median and
    90% interval as CSV, and writes the configs NAME-best.yaml and NAME-narrowed.yaml.

    Every fit also writes its weighted draws to NAME-draws.csv, the band of the model's curves to
    NAME-band.csv, and a report to NAME.txt. If the data have no errors, let the model return X_se
    beside each fitted X, and the size of the errors is fitted too.
    """
    from langcomp.api.fitting import conclude, find_fit
    from langcomp.fitting.goodness import goodness_lines

    found, name = find_fit(source, output, options=data_options._asdict(), **options)
    if found.replicates is None:
        emit(found.csv())
        for line in goodness_lines(found.posterior):
            say(line)
    else:
        emit([f"{found}\n"])
    conclude(found, name or source.with_suffix(""))
