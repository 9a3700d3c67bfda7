"""The options that choose real data. A command gets them as one argument, `real_data`."""

import functools
from collections.abc import Callable
from typing import Any

import click

from langcomp.cli.common import PATH
from langcomp.reality.choice import RealData

_OPTIONS = (
    click.option(
        "--speakers", type=PATH, metavar="CSV", help="Your table of speakers per language."
    ),
    click.option(
        "--families", type=PATH, metavar="CSV", help="Your table of languages per family."
    ),
)


def real_data_options(command: Callable[..., None]) -> Callable[..., None]:
    @functools.wraps(command)
    def gathered(**arguments: Any) -> None:
        choice = RealData(**{name: arguments.pop(name) for name in RealData._fields})
        command(real_data=choice, **arguments)

    return functools.reduce(lambda inner, option: option(inner), reversed(_OPTIONS), gathered)
