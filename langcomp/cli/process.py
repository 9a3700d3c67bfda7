"""The process around a command: its settings, its signals and its exit."""

import gc
import os

import click

from langcomp import interrupt
from langcomp.errors import LangcompError
from langcomp.report import say


def execute(commands: click.Group) -> None:
    # Nothing here multiplies large matrices, and idle BLAS threads count against cluster limits.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(100_000)  # imports and plans make many objects, and hardly any garbage
    interrupt.install()
    try:
        commands(prog_name="langcomp")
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
