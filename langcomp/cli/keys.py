"""langcomp keys"""

import click

from langcomp.cli.common import emit
from langcomp.models import MODELS
from langcomp.models.declare import ByChoice, Default, Key
from langcomp.report import value_text


@click.command("keys")
@click.argument("model", type=click.Choice(list(MODELS), case_sensitive=False))
def command(model: str) -> None:
    """List a model's parameters, with ranges and defaults."""
    emit(_entry(name, key) for name, key in MODELS[model].keys.items())


def _entry(name: str, key: Key) -> str:
    if isinstance(key.default, ByChoice):
        cases = (f"{value_text(value)} ({case})" for case, value in key.default.defaults.items())
        default = f"default by {key.default.key}: {', '.join(cases)}"
    else:
        default = (
            "required" if key.default is Default.REQUIRED else f"default {value_text(key.default)}"
        )
    only = f"; only {key.only.where}" if key.only else ""
    return f"{name:18}{key.meaning}{only}\n{'':18}{key.allowed}\n{'':18}{default}\n"
