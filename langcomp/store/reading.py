"""Open an HDF5 file, and tell damage from a file system's trouble."""

import contextlib
import errno
import io
import os
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np

from langcomp.errors import InputError, LangcompError
from langcomp.text import HDF5_SIGNATURE

_FROM_DAMAGE = (None, errno.EINVAL, errno.EOVERFLOW)  # HDF5's own errors, and absurd addresses


class UnreadableError(InputError):
    """The file is damaged, or is not a langcomp result."""


class ChangedError(LangcompError):
    """The file is not the one that was opened. NFS calls that a stale handle."""


class Stamp(NamedTuple):
    size: int
    modified: int
    inode: int


def stamp_of(path: Path) -> Stamp | None:
    with contextlib.suppress(OSError), path.open("rb") as file:  # opening makes NFS ask the server
        status = os.fstat(file.fileno())
        return Stamp(status.st_size, status.st_mtime_ns, status.st_ino)
    return None


class _Source(io.BufferedReader):
    """A file being read. It remembers a read error, which h5py may swallow or misreport."""

    error: OSError | None = None

    def readinto(self, buffer: Any) -> int:
        try:
            return super().readinto(buffer)
        except OSError as error:
            self.error = error
            return 0


@contextlib.contextmanager
def opened(path: Path) -> Iterator[tuple[h5py.File, Stamp]]:
    try:
        with _Source(path.open("rb", buffering=0)) as source:
            status = os.fstat(source.fileno())
            if source.read(len(HDF5_SIGNATURE)) != HDF5_SIGNATURE:
                what = "not a langcomp result (not HDF5)" if status.st_size else "empty"
                raise UnreadableError(f"{path} is {what}")
            try:
                with h5py.File(source, "r") as file:
                    yield file, Stamp(status.st_size, status.st_mtime_ns, status.st_ino)
            finally:
                if source.error:
                    raise source.error
    except (LangcompError, FileNotFoundError):
        raise
    # h5py reports damage under any of these, by where it strikes.
    except (OSError, KeyError, RuntimeError, ValueError, TypeError, zipfile.BadZipFile) as error:
        number = getattr(error, "errno", None)
        if number in _FROM_DAMAGE:
            raise UnreadableError(f"{path} is truncated or damaged ({error})") from None
        message = f"cannot read {path}: {os.strerror(number or 0)}"
        if number == errno.ESTALE:
            raise ChangedError(f"{message}; repeat the command") from None
        raise (LangcompError if number == errno.EIO else InputError)(message) from None


def member_names(group: h5py.Group) -> list[str]:
    """Name what a group holds, in the order of writing if it kept that, and else by name.

    h5py's own listing has HDF5 sort the names, and HDF5 1.14 crashes if it cannot read them all.
    """
    is_ordered = group.id.get_create_plist().get_link_creation_order()
    index, names = h5py.h5.INDEX_CRT_ORDER if is_ordered else h5py.h5.INDEX_NAME, list[bytes]()
    group.id.links.iterate(names.append, idx_type=index, order=h5py.h5.ITER_NATIVE)
    if is_ordered:
        names.sort(key=lambda name: group.id.links.get_info(name).corder)
    else:
        names.sort()
    return [name.decode() for name in names]


@dataclass(frozen=True)
class RowsOnDisk:
    path: Path
    stamp: Stamp
    dataset: str
    row_type: np.dtype

    def __getitem__(self, span: slice) -> np.ndarray:
        with contextlib.suppress(FileNotFoundError), opened(self.path) as (file, stamp):
            if stamp == self.stamp:
                return file[self.dataset][span].view(self.row_type)
        raise ChangedError(f"{self.path} changed while it was in use")
