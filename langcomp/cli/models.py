"""The commands to start from: config, keys and new."""

import itertools
import os
import re
from pathlib import Path
from typing import TYPE_CHECKING

import click

from langcomp.cli.common import PATH, emit, open_results
from langcomp.config.bundled import bundled_configs
from langcomp.config.file_kinds import is_result_file
from langcomp.errors import InputError
from langcomp.messages import say, silenced
from langcomp.report import aligned, command_on, suggestion, value_text

if TYPE_CHECKING:
    from langcomp.model_api.keys import Key


@click.command("config")
@click.argument("name", required=False, metavar="[NAME|FILE.h5]")
@click.option("-o", "--output", type=PATH, metavar="FILE.yaml", help="Write it to a new file.")
def config_command(name: str | None, output: Path | None) -> None:
    """Print a bundled config, or the one that made a result file.

    Without an argument, this lists the bundled configs. A result file's config has its overrides
    applied, and with -o the stored files of your own model are written beside it. Nothing is
    overwritten, and nothing is run.
    """
    configs = {stem: path.read_text("utf-8") for stem, path in bundled_configs().items()}
    if name is None:
        if output:
            raise click.UsageError("name the config to write; `langcomp config` lists them")
        titles = [(stem, _first_sentence(text)) for stem, text in configs.items()]
        emit([aligned(titles) + "\n"])
        return
    path, name = Path(os.path.expanduser(name)), name.removesuffix(".yaml")  # noqa: PTH111
    if name not in configs and is_result_file(path):
        _config_of_results(path, output)
        return
    if name not in configs:
        raise InputError(f"no bundled config is called {name}; {suggestion(name, configs)}")
    if output is None:
        emit([configs[name]])
        return
    if os.path.lexists(output):
        raise InputError(f"{output} exists already, and was left as it is")
    from langcomp.store.atomic import write_text

    write_text(output, configs[name])
    say(f"Wrote {output}.")


def _config_of_results(path: Path, output: Path | None) -> None:
    from langcomp.results.remake import printed_config, remake

    with silenced():  # missing runs do not matter here
        results = open_results(path)
    if output:
        remake(results, output)
    else:
        emit([printed_config(results)])


def _first_sentence(config: str) -> str:
    comment = itertools.takewhile(lambda line: line.startswith("#"), config.splitlines())
    text = " ".join(line.lstrip("# ") for line in comment)
    return re.split(r"(?<!Fig)\.(?: (?=[A-Z`])|$)|: langcomp ", text)[0] + "."


@click.command("keys")
@click.argument("model")
def keys_command(model: str) -> None:
    """List a model's parameters, with ranges and defaults.

    MODEL is viviane, schulze, branching, or a .py file of your own, which is run to learn its keys.
    """
    from langcomp.models import find_model

    emit(_entry(name, key) for name, key in find_model(model).keys.items())


def _entry(name: str, key: "Key") -> str:
    from langcomp.model_api.keys import Default

    if isinstance(key.default, dict):
        ((other, cases),) = key.default.items()
        listed = ", ".join(f"{value_text(value)} ({case})" for case, value in cases.items())
        default = f"default by {other}: {listed}"
    elif key.default is Default.REQUIRED:
        default = "required"
    else:
        default = f"default {value_text(key.default)}"
    only = f"; only {key.condition}" if key.only else ""
    return f"{name:17} {key.meaning}{only}\n{'':18}{key.allowed}\n{'':18}{default}\n"


@click.command("new")
@click.argument("name", type=PATH)
@click.option(
    "--from",
    "base",
    type=click.Choice(["schulze", "viviane", "branching"], case_sensitive=False),
    help="Copy a plain version of this model. Branching is langcomp's own, not the paper's.",
)
@click.option(
    "--extend",
    type=click.Choice(["schulze"], case_sensitive=False),
    help="Add a rule between the iterations of this bundled model, which keeps its speed.",
)
@click.option("--graph", is_flag=True, help="Run the Schulze model on a graph of your own.")
@click.option("--land", is_flag=True, help="Run the Viviane model on a land of your own.")
def new_command(name: Path, base: str | None, extend: str | None, graph: bool, land: bool) -> None:
    """Start a model of your own.

    Writes NAME.py and NAME.yaml, a small sweep that runs it. Without options, NAME.py is a short
    model of two languages.
    """
    from langcomp.store.atomic import write_text
    from langcomp.templates import config_text, model_text

    starters = {base or "": base, "rule": extend, "graph": graph, "land": land}
    chosen = [starter for starter, is_chosen in starters.items() if is_chosen]
    if len(chosen) > 1:
        raise click.UsageError("choose one of --from, --extend, --graph and --land")
    base = chosen[0] if chosen else "blank"
    if name.name in ("", ".."):
        raise InputError(f"{name} is a folder; give the new model a name, such as mine")
    stem = name.with_suffix("") if name.suffix in (".py", ".yaml") else name
    model, config = Path(f"{stem}.py"), Path(f"{stem}.yaml")
    for path in (model, config):
        if os.path.lexists(path):
            raise InputError(f"{path} exists already, and was left as it is; choose another name")
    write_text(model, model_text(base))
    write_text(config, config_text(base, model.name))
    say(f"Wrote {model} and {config}. Edit them, then: {command_on('run', config)}")
