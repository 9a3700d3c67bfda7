"""langcomp plot"""

from pathlib import Path
from typing import Any

import click

from langcomp.cli.common import PATH, RUNS, real_data_options, selection_options
from langcomp.plots import KINDS, OPTIONS, PAPER_FIGURES, flag_of, kinds_taking
from langcomp.real_data.options import DataOptions

_KIND_LIST = "\b\nKIND is one of:\n" + "\n".join(
    f"  {name:16}{kind.shows}" for name, kind in KINDS.items()
)


def _options_of_kinds(command: Any) -> Any:
    for name, option in reversed(OPTIONS.items()):
        flags, kinds = [flag_of(name)], kinds_taking(name)
        if len(name) == 1:
            flags.insert(0, f"-{name}")
        text = (
            option.help if kinds[0] in PAPER_FIGURES else f"{option.help} For {', '.join(kinds)}."
        )
        click.option(*flags, metavar=option.metavar, multiple=option.repeatable, help=text)(command)
    return command


@click.command("plot", epilog=_KIND_LIST)
@click.argument("kind", type=click.Choice(list(KINDS), case_sensitive=False), metavar="KIND")
@click.argument("files", type=PATH, nargs=-1, metavar="[FILE.h5]...")
@click.option(
    "-o",
    "--output",
    type=PATH,
    metavar="PICTURE",
    help="The file to write: a .png, .pdf or .svg, or for a map also a film as .gif. The "
    "default is a .png beside the results.",
)
@_options_of_kinds
@selection_options
@real_data_options
@click.option("--size", metavar="WxH", help="Width and height in inches, such as 3.4x3.")
@click.option("--no-title", is_flag=True, help="Leave out the titles, for use with a caption.")
@click.option(
    "--label", default="", metavar="TEXT", help="Write this across the top of the picture."
)
def plot_command(
    kind: str,
    files: tuple[Path, ...],
    output: Path | None,
    data_options: DataOptions,
    no_title: bool,
    **options: Any,
) -> None:
    """Draw stored results, or one of the paper's figures.

    For fig2 to fig6, FILE.h5 may be left out if it is runs/fig2.h5 and so on. fig6 also draws
    runs/fig4.h5, which has the same lattices. Several files are drawn together by sweep,
    survival, distribution, comparison, language-sizes, family-sizes, bits, series and growth.
    """
    from langcomp.plots.api import form_of, plot, save

    stems = [file.stem for file in files]
    name = kind if stems in ([], [kind]) else "-".join([*stems, kind])
    output = output or (files[0].parent if files else RUNS) / f"{name}.png"
    form_of(output)
    save(plot(kind, *files, title=not no_title, **data_options._asdict(), **options), output)
