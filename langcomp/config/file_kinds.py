"""Tell a result file from a config, for commands that take either or are given the wrong one."""

import os
from pathlib import Path

from langcomp.text import is_hdf5


def is_result_file(path: Path, if_unclear: bool = False) -> bool:
    """A file that begins as HDF5 does is a result file, whatever its name.

    Otherwise the ending decides, since a result file may be damaged or not merged yet. With any
    other ending, a file that we can read is a config, and the rest is unclear.
    """
    ending = path.suffix.lower()
    if is_hdf5(path) or ending in (".h5", ".hdf5"):
        return True
    is_readable = os.path.isfile(path) and os.access(path, os.R_OK)  # noqa: PTH113 (never raises)
    if is_readable or ending in (".yaml", ".yml"):
        return False
    return if_unclear
