"""The options that choose real data. A command gets them as one argument, `real_data`."""

import functools
from collections.abc import Callable
from typing import Any

import click

from langcomp.cli.common import PATH
from langcomp.real_data.choice import REGIONS, RealData

_OPTIONS = {
    "--region": ("NAME", f"Use the bundled data of one region: {', '.join(REGIONS)}."),
    "--speakers": ("TABLE", "Use your own speakers per language, from a CSV file or a workbook."),
    "--speakers-column": ("NAME", "Read this column of the --speakers table."),
    "--families": ("TABLE", "Use your own language families, from a CSV file or a workbook."),
    "--families-column": (
        "NAME",
        "Read this column of the --families table. It holds sizes, or each language's family.",
    ),
    "--rows": ("COLUMN=VALUE", "Count only these rows of your tables. You can repeat this option."),
}


def real_data_options(command: Callable[..., None]) -> Callable[..., None]:
    @functools.wraps(command)
    def gathered(**arguments: Any) -> None:
        choice = RealData(**{name: arguments.pop(name) for name in RealData._fields})
        command(real_data=choice, **arguments)

    for flag, (metavar, text) in reversed(_OPTIONS.items()):
        kind = PATH if metavar == "TABLE" else str
        click.option(flag, multiple=flag == "--rows", type=kind, metavar=metavar, help=text)(
            gathered
        )
    return gathered
