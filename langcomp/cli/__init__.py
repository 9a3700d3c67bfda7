"""The command line. Commands import what they need as they run, which keeps --help quick."""

import gc
import os
import sys

import click

from langcomp import interrupt
from langcomp.cli import fit, models, plot, results, sweeps
from langcomp.cli.common import Commands
from langcomp.errors import LangcompError, refuse_windows
from langcomp.messages import Message, listening, print_message
from langcomp.version import __version__


def execute(commands: click.Group) -> None:
    # Nothing here multiplies large matrices, and idle BLAS threads count against cluster limits.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(100_000)  # imports and plans make many objects, and hardly any garbage
    _replace_closed_streams()
    try:
        refuse_windows()
        interrupt.install()
        commands(prog_name="langcomp")
    except LangcompError as error:
        _fail(str(error), error.exit_code)
    except OSError as error:
        _fail(f"{error.filename or 'cannot write'}: {error.strerror or error}", 1)
    except MemoryError:
        _fail("out of memory", 1)
    except ImportError as error:  # as under a tight `ulimit -v`, where libraries cannot be mapped
        _fail(f"cannot load a library: {str(error).strip().splitlines()[-1]}", 1)
    finally:
        gc.freeze()  # or else Python spends a third of a second taking Numba apart


def _replace_closed_streams() -> None:
    """Reopen closed standard streams, or the next file opened would get their number and text."""
    # Read-only for standard output, since data that goes nowhere must be an error.
    streams = ("stdin", "r", os.O_RDONLY), ("stdout", "w", os.O_RDONLY), ("stderr", "w", os.O_RDWR)
    for name, mode, access in streams:
        if getattr(sys, name) is None:
            descriptor = os.open(os.devnull, access)
            os.set_inheritable(descriptor, True)
            setattr(sys, name, os.fdopen(descriptor, mode, errors="backslashreplace"))


def _fail(message: str, exit_code: int) -> None:
    print_message(Message(message, "Error"))
    os._exit(exit_code)  # workers may be in a kernel, and standard output may be what failed


@click.group(
    cls=Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100}
)
@click.version_option(__version__, message="langcomp %(version)s")
@click.pass_context
def langcomp(context: click.Context) -> None:
    """Simulate competition between thousands of languages: the Schulze and Viviane models of
    Stauffer, Schulze and Wichmann (arXiv physics/0611037), langcomp's own branching model, or a
    model that you write.

    \b
    A first figure:
      langcomp config fig4-quick -o fig4.yaml
      langcomp run fig4.yaml
      langcomp plot fig4
    """
    context.with_resource(listening(print_message))


for module in (sweeps, results, plot, fit, models):
    for command in vars(module).values():
        if isinstance(command, click.Command):
            langcomp.add_command(command)


def main() -> None:
    execute(langcomp)
