"""langcomp merge"""

from pathlib import Path

import click

from langcomp.cli.common import PATH


@click.command("merge")
@click.argument("file", type=PATH, metavar="FILE.h5")
def merge_command(file: Path) -> None:
    """Gather the shards' pieces into the result file.

    If runs are missing, the file is still written, and the exit code is 1.
    """
    from langcomp.runner.status import merge_and_report

    merge_and_report(file)
