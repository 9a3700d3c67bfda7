"""Errors that the command line reports in words, without a traceback."""


class LangcompError(Exception):
    """Work could not be finished."""

    exit_code = 1


class InputError(LangcompError, ValueError):
    """A config, option or file that cannot be used as given."""

    exit_code = 2
