"""Errors that the command line reports in words, without a traceback."""

import signal
import sys


class LangcompError(Exception):
    """Work could not be finished."""

    exit_code = 1


class InputError(LangcompError, ValueError):
    """A config, option or file that cannot be used as given."""

    exit_code = 2


def refuse_windows() -> None:
    if sys.platform == "win32" or not hasattr(signal, "SIGUSR1"):
        raise LangcompError(
            "langcomp runs on Linux and macOS; on Windows, install it inside WSL (`wsl --install`)."
        )
