"""langcomp keys"""

from typing import TYPE_CHECKING

import click

from langcomp.cli.common import emit
from langcomp.report import value_text

if TYPE_CHECKING:
    from langcomp.model_api.keys import Key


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
