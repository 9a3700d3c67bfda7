"""langcomp new"""

import os
import shlex
from pathlib import Path

import click

from langcomp.cli.common import PATH
from langcomp.errors import InputError
from langcomp.messages import say


@click.command("new")
@click.argument("name", type=PATH)
@click.option(
    "--from",
    "base",
    type=click.Choice(["schulze", "viviane", "branching"], case_sensitive=False),
    required=True,
    help="The model to start from. Branching is langcomp's own, not the paper's.",
)
def new_command(name: Path, base: str) -> None:
    """Copy a model, so that you can change its rules.

    Writes NAME.py, a plain version of the model, and NAME.yaml, a small sweep that runs it.
    """
    from langcomp.config.starters import config_text, model_text
    from langcomp.store.atomic import write_text

    if name.name in ("", ".."):
        raise InputError(f"{name} is a folder; give the new model a name, such as mine")
    stem = name.with_suffix("") if name.suffix in (".py", ".yaml") else name
    model, config = Path(f"{stem}.py"), Path(f"{stem}.yaml")
    for path in (model, config):
        if os.path.lexists(path):
            raise InputError(f"{path} exists already, and was left as it is; choose another name")
    write_text(model, model_text(base))
    write_text(config, config_text(base, model.name))
    say(f"Wrote {model} and {config}. Edit them, then: langcomp run {shlex.quote(str(config))}")
