"""Options and steps that several commands share."""

import functools
import os
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from langcomp.messages import listening, print_message, warn
from langcomp.real_data.options import REGIONS, DataOptions

if TYPE_CHECKING:
    from langcomp.config.plan import Plan
    from langcomp.results.stored import StoredRuns
    from langcomp.store.output import Output

RUNS = Path("runs")


class Commands(click.Group):
    """Warns if an option that takes one value is given several, since click keeps only the last."""

    def resolve_command(self, ctx: click.Context, args: list[str]) -> Any:
        name, command, rest = super().resolve_command(ctx, args)
        if command and not ctx.resilient_parsing:
            # Errors are left to the real parsing, which follows.
            trial = click.Context(command, ctx, resilient_parsing=True, **command.context_settings)
            values, _, given = command.make_parser(trial).parse_args(list(rest))
            for option, count in Counter(given).items():
                single = isinstance(option, click.Option) and not (
                    option.multiple or option.is_flag
                )
                if single and count > 1:
                    flag, last = max(option.opts, key=len), values[option.name or ""]
                    with listening(print_message):
                        warn(
                            f"{flag} takes one value, and is given {count} times; "
                            f"only the last, {last}, is used."
                        )
        return name, command, rest


class _HomePath(click.Path):
    """A path in which ~ is expanded, since shells do not do that in --output=~/x.h5."""

    def convert(self, value: Any, param: Any, ctx: Any) -> Any:
        return super().convert(os.path.expanduser(value), param, ctx)  # noqa: PTH111 (never raises)


PATH = _HomePath(path_type=Path, readable=False)


def _together(*decorators: Any) -> Callable[[Any], Any]:
    def decorate(function: Any) -> Any:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return decorate


sweep_options = _together(
    click.argument("config", type=PATH),
    click.option(
        "-o",
        "--output",
        type=PATH,
        metavar="FILE.h5",
        help="The result file. The default is runs/<config name>.h5.",
    ),
    click.option(
        "--set",
        "overrides",
        multiple=True,
        metavar="KEY=VALUE",
        help="Use this value in place of the config's, for a parameter or for seed, replicates or "
        "samples. It may be given several times.",
    ),
)
selection_options = _together(
    click.option(
        "--where",
        multiple=True,
        metavar="KEY=VALUE",
        help="Keep only the runs with this value of a parameter or of `replicate`, or with any "
        "value in a [list]. It may be given several times.",
    ),
    click.option(
        "--run",
        type=int,
        multiple=True,
        metavar="N",
        help="Keep only the run with this number in export's `run` column. It may be given several "
        "times.",
    ),
)


def open_sweep(
    config: Path,
    output: Path | None,
    overrides: Iterable[str],
    frozen_model: tuple[Path, Path] | None = None,
) -> tuple["Plan", "Output"]:
    from langcomp.config.expand import read_plan
    from langcomp.model_api.loading import read_model
    from langcomp.store.output import Output, default_path

    model = None
    if frozen_model:
        copy, original = frozen_model
        model = read_model(original, copy)
    return read_plan(config, overrides, model), Output(output or default_path(config))


def open_results(path: Path, where: Iterable[str] = (), run: Sequence[int] = ()) -> "StoredRuns":
    from langcomp.results.stored import read_results

    return read_results(path).narrowed(where, run)


def emit(strings: Iterable[str]) -> None:
    try:
        sys.stdout.writelines(strings)
    finally:
        sys.stdout.flush()  # here, so that a full disk is an error and not a silently short file


_OPTIONS = {
    "--region": ("NAME", f"Use the bundled data of one region: {', '.join(REGIONS)}, or world."),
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
        choice = DataOptions(**{name: arguments.pop(name) for name in DataOptions._fields})
        command(data_options=choice, **arguments)

    for flag, (metavar, text) in reversed(_OPTIONS.items()):
        kind = PATH if metavar == "TABLE" else str
        click.option(flag, multiple=flag == "--rows", type=kind, metavar=metavar, help=text)(
            gathered
        )
    return gathered
