"""The options that choose real data. A command gets them as one argument, `real_data`."""

import functools
from collections.abc import Callable
from typing import Any

import click

from langcomp.cli.common import PATH
from langcomp.reality.choice import REGIONS, RealData

_OPTIONS = (
    click.option("--region", metavar="NAME", help=f"Bundled data of {', '.join(REGIONS)}."),
    click.option(
        "--speakers", type=PATH, metavar="TABLE", help="Your speakers per language: CSV or .xlsx."
    ),
    click.option("--speakers-column", metavar="NAME", help="The column of --speakers to read."),
    click.option(
        "--families", type=PATH, metavar="TABLE", help="Your languages per family: CSV or .xlsx."
    ),
    click.option(
        "--families-column",
        metavar="NAME",
        help="The column of --families to read: sizes, or each language's family.",
    ),
    click.option(
        "--rows",
        multiple=True,
        metavar="COLUMN=VALUE",
        help="Only these rows of your tables. Repeatable.",
    ),
)


def real_data_options(command: Callable[..., None]) -> Callable[..., None]:
    @functools.wraps(command)
    def gathered(**arguments: Any) -> None:
        choice = RealData(**{name: arguments.pop(name) for name in RealData._fields})
        command(real_data=choice, **arguments)

    return functools.reduce(lambda inner, option: option(inner), reversed(_OPTIONS), gathered)
