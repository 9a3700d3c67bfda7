"""Warnings that suit the caller: a line on the command line, and a Python warning elsewhere."""

import inspect
import warnings

import click

from langcomp.report import say


def warn(message: str) -> None:
    context = click.get_current_context(silent=True)
    if context and context.find_root().command.name == "langcomp":
        say(f"Warning: {message}")
    else:
        warnings.warn(message, stacklevel=1 + _own_calls())


def _own_calls() -> int:
    """The depth of the caller in this package: 1 in a function that a user called."""
    calls, frame = -1, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").startswith("langcomp."):
        calls, frame = calls + 1, frame.f_back
    return calls
