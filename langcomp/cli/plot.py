"""langcomp plot"""

from pathlib import Path

import click

from langcomp.cli.common import PATH, RUNS, open_results, selection_options
from langcomp.cli.real_data import real_data_options
from langcomp.errors import InputError
from langcomp.figures import KINDS, PAPER_FIGURES
from langcomp.reality.choice import RealData
from langcomp.report import say

_KIND_LIST = "\b\nKIND is one of:\n" + "\n".join(
    f"  {name:16}{kind.shows}" for name, kind in KINDS.items()
)


@click.command("plot", epilog=_KIND_LIST)
@click.argument("kind", type=click.Choice(list(KINDS), case_sensitive=False), metavar="KIND")
@click.argument("file", type=PATH, required=False, metavar="[FILE.h5]")
@click.option(
    "-o",
    "--output",
    type=PATH,
    metavar="PICTURE",
    help="A .png, .pdf or .svg. Default: a .png beside the results.",
)
@click.option("-x", "--x", metavar="KEY", help="For sweep: the parameter on the horizontal axis.")
@click.option("-y", "--y", metavar="COLUMN", help="For sweep: the result. Default: languages.")
@click.option("--by", metavar="KEY", help="For sweep: the parameter that sets the colours.")
@selection_options
@real_data_options
@click.option("--label", default="", metavar="TEXT", help="A notice across the top of the picture.")
def command(
    kind: str,
    file: Path | None,
    output: Path | None,
    x: str | None,
    y: str | None,
    by: str | None,
    where: tuple[str, ...],
    run: int | None,
    real_data: RealData,
    label: str,
) -> None:
    """Draw one of the paper's figures, or any sweep.

    For fig2 to fig6, FILE.h5 defaults to runs/<KIND>.h5.
    """
    from langcomp.figures.picture import Request, draw
    from langcomp.reality.sources import read_reality

    if kind != "sweep" and (x or y or by):
        raise InputError("--x, --y and --by are for `plot sweep`; --where narrows other plots")
    if kind == "fig1" and (file or where or run is not None):
        raise InputError("fig1 shows real languages and takes no runs; see --speakers, --families")
    if file is None and kind not in PAPER_FIGURES:
        raise InputError(f"name the result file: langcomp plot {kind} FILE.h5")
    if file is None and kind != "fig1" and not any(RUNS.glob(f"{kind}.h5*")):
        steps = f"`langcomp config {kind} -o {kind}.yaml`, then `langcomp run {kind}.yaml`"
        raise InputError(f"{RUNS / kind}.h5 does not exist; make it with {steps}")
    file = file or RUNS / f"{kind}.h5"
    output = output or file.with_name(f"{kind if file.stem == kind else f'{file.stem}-{kind}'}.png")
    results = None if kind == "fig1" else open_results(file, where, run)
    draw(kind, results, Request(read_reality(real_data), x, y, by), label, output)
    say(f"Wrote {output}.")
