"""langcomp plot"""

from pathlib import Path
from typing import Any

import click

from langcomp.cli.common import PATH, RUNS, real_data_options, selection_options
from langcomp.errors import InputError
from langcomp.fitting import TARGETS
from langcomp.messages import say
from langcomp.plots import KINDS, SCALES
from langcomp.real_data.options import DataOptions

_KIND_LIST = "\b\nKIND is one of:\n" + "\n".join(
    f"  {name:16}{kind.shows}" for name, kind in KINDS.items()
)
_SCALE = click.Choice(SCALES, case_sensitive=False)
_FORMATS = "png", "pdf", "svg"


@click.command("plot", epilog=_KIND_LIST)
@click.argument("kind", type=click.Choice(list(KINDS), case_sensitive=False), metavar="KIND")
@click.argument("files", type=PATH, nargs=-1, metavar="[FILE.h5]...")
@click.option(
    "-o",
    "--output",
    type=PATH,
    metavar="PICTURE",
    help="The file to write: a .png, .pdf or .svg. The default is a .png beside the results.",
)
@click.option(
    "-x",
    "--x",
    metavar="NAME",
    help="The horizontal axis: a parameter or result for sweep, a parameter for heatmap, a result "
    "for distribution, or a table's column for series.",
)
@click.option(
    "-y",
    "--y",
    metavar="NAME",
    help="The vertical axis: a result for sweep (languages by default; X_sd is the standard "
    "deviation of X), a parameter for heatmap, or a table's column for series.",
)
@click.option(
    "-z",
    "--z",
    metavar="RESULT",
    help="For heatmap: the result that sets the colours (languages by default).",
)
@click.option(
    "--by", metavar="KEY", help="For sweep and distribution: the parameter that sets the colours."
)
@click.option("--bins", metavar="N", help="For distribution: the number of bars.")
@click.option("--table", metavar="NAME", help="For series: the table to draw.")
@click.option(
    "--replicates", metavar="N|all", help="For series: how many runs of each point to draw."
)
@click.option(
    "--fit-range",
    metavar="LOW:HIGH",
    help="For growth: the areas, in sites, that the exponent is fitted to.",
)
@click.option(
    "--to",
    type=click.Choice(list(TARGETS), case_sensitive=False),
    help="For fit: which real sizes to fit (languages by default).",
)
@selection_options
@real_data_options
@click.option("--xscale", type=_SCALE, help="The scale of the horizontal axis.")
@click.option("--yscale", type=_SCALE, help="The scale of the vertical axis.")
@click.option("--zscale", type=_SCALE, help="For heatmap: the scale of the colours.")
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
    distribution, comparison, language-sizes, family-sizes, bits, series and growth.
    """
    from langcomp.plots.api import plot
    from langcomp.store.atomic import replacing

    stems = [file.stem for file in files]
    name = kind if stems in ([], [kind]) else "-".join([*stems, kind])
    output = output or (files[0].parent if files else RUNS) / f"{name}.png"
    if (form := output.suffix[1:].lower()) not in _FORMATS:
        raise InputError(f"{output} must end in .png, .pdf or .svg")
    picture = plot(kind, *files, title=not no_title, **data_options._asdict(), **options)
    content = picture.rendered(form)
    with replacing(output) as draft:
        draft.write(content)
    say(f"Wrote {output}.")
