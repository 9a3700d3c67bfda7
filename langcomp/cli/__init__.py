"""The command line. Commands import what they need as they run, which keeps --help quick."""

import gc
import os

import click

from langcomp import interrupt
from langcomp.cli import config, export, keys, merge, plot, run, status, submit, verify
from langcomp.errors import LangcompError
from langcomp.report import say
from langcomp.version import __version__


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, message="langcomp %(version)s")
def langcomp() -> None:
    """Simulate competition between thousands of languages: the Schulze and Viviane models of
    Stauffer, Schulze and Wichmann (arXiv physics/0611037).

    \b
    A first figure:
      langcomp config fig4-quick -o fig4.yaml
      langcomp run fig4.yaml
      langcomp plot fig4
    """


for module in (run, submit, merge, status, export, plot, verify, config, keys):
    langcomp.add_command(module.command)


def main() -> None:
    # Nothing here multiplies large matrices, and idle BLAS threads count against cluster limits.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(100_000)  # imports and plans make many objects, and hardly any garbage
    interrupt.install()
    try:
        langcomp(prog_name="langcomp")
    except LangcompError as error:
        _fail(str(error), error.exit_code)
    except OSError as error:
        _fail(f"{error.filename or 'cannot write'}: {error.strerror or error}", 1)
    except MemoryError:
        _fail("out of memory", 1)
    finally:
        gc.freeze()  # or else Python spends a third of a second taking Numba apart


def _fail(message: str, exit_code: int) -> None:
    say(f"Error: {message}")
    os._exit(exit_code)  # workers may be in a kernel, and standard output may be what failed
