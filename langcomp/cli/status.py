"""langcomp status"""

from pathlib import Path

import click

from langcomp.cli.common import PATH, emit


@click.command("status")
@click.argument("file", type=PATH, metavar="FILE.h5")
def status_command(file: Path) -> None:
    """Show which runs are done, missing and failed, and which have a checkpoint."""
    from langcomp.runner.status import status_of

    emit(f"{line}\n" for line in status_of(file).lines)
