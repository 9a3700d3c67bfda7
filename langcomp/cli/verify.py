"""langcomp verify"""

from pathlib import Path

import click

from langcomp.cli.common import PATH, RUNS, emit, open_results
from langcomp.cli.real_data import real_data_options
from langcomp.messages import note
from langcomp.real_data.choice import RealData


@click.command("verify")
@click.argument("files", type=PATH, nargs=-1, metavar="[FILE.h5]...")
@click.option("--markdown", is_flag=True, help="Print the table as Markdown.")
@real_data_options
def verify_command(files: tuple[Path, ...], markdown: bool, real_data: RealData) -> None:
    """Set the paper's claims beside the measured values.

    Without arguments, this reads the result files that `make figures` and `make claims` leave in
    runs/. A file counts for a claim if its model and parameters are those of the claim's bundled
    config. Only the paper's own models, schulze and viviane, are judged.

    A claim that does not hold is a finding and not an error, so the exit code is still 0.
    """
    from langcomp.paper.verify import as_markdown, as_text, default_files, verification
    from langcomp.real_data.sources import read_reality

    paths = files or default_files(RUNS)
    if not paths:
        note(f"no full-size results in {RUNS}/, so only the claims on real data are tested.")
    rows = verification([open_results(path) for path in paths], read_reality(real_data))
    emit(as_markdown(rows) if markdown else as_text(rows))
