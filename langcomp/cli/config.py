"""langcomp config"""

from pathlib import Path

import click

from langcomp.cli.common import PATH, emit
from langcomp.config.bundled import bundled_configs
from langcomp.errors import InputError
from langcomp.messages import say
from langcomp.report import aligned, suggestion


@click.command("config")
@click.argument("name", required=False)
@click.option("-o", "--output", type=PATH, metavar="FILE.yaml", help="Write it to a new file.")
def config_command(name: str | None, output: Path | None) -> None:
    """Print a bundled config to start from, or list them."""
    texts = {stem: path.read_text("utf-8") for stem, path in bundled_configs().items()}
    if name is None:
        if output:
            raise click.UsageError("name the config to write; `langcomp config` lists them")
        titles = [(stem, text.partition("\n")[0].lstrip("# ")) for stem, text in texts.items()]
        emit([aligned(titles) + "\n"])
        return
    if (name := name.removesuffix(".yaml")) not in texts:
        raise InputError(f"no bundled config is called {name}; {suggestion(name, texts)}")
    if output is None:
        emit([texts[name]])
        return
    if output.exists():
        raise InputError(f"{output} exists already, and was left as it is")
    from langcomp.store.atomic import write_text

    write_text(output, texts[name])
    say(f"Wrote {output}.")
