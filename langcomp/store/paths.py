"""Where a file really is, whether it may be replaced, and the folders that go with it."""

import hashlib
import itertools
import os
import stat
from collections.abc import Callable
from pathlib import Path

from langcomp.errors import InputError, LangcompError
from langcomp.store.access import Access

PARTS, SLURM = ".parts", ".slurm"
_LONGEST_NAME = 255


class WriteError(LangcompError):
    def __init__(self, path: Path, cause: OSError | str) -> None:
        self.reason = getattr(cause, "strerror", None) or str(cause)
        super().__init__(f"cannot write {path}: {self.reason}")


class RefusedError(WriteError, InputError):
    """Something is at the path that must not be replaced."""


def followed(path: Path) -> Path:
    return Path(os.path.realpath(path)) if os.path.islink(path) else path  # noqa: PTH114


def beside(path: Path, stem: str, ending: str) -> Path:
    """Return the path of a file's companion. Too long a name is cut and ends in a digest."""
    whole, room = os.fsencode(stem), _LONGEST_NAME - len(os.fsencode(ending))
    if len(whole) > room:
        start = whole[: max(0, room - 13)].decode(errors="ignore")
        stem = f"{start}-{hashlib.sha256(whole).hexdigest()[:12]}"
    return path.with_name(stem + ending)


def free_name(
    path: Path,
    label: str = ".old",
    first: int = 1,
    is_taken: Callable[[Path], bool] = os.path.lexists,
) -> Path:
    """Return the first name that is not taken, such as a.old1.h5 or a.old2.h5 for a.h5."""
    numbers = itertools.count(first)
    names = (beside(path, path.stem, f"{label}{number}{path.suffix}") for number in numbers)
    return next(name for name in names if not is_taken(name))


def check_replaceable(path: Path) -> None:
    """Refuse a path that we should not replace. Call this before long work.

    A rename alone would ask only for the right to write to the folder.
    """
    target = followed(path)
    try:
        status = path.stat()
    except (FileNotFoundError, NotADirectoryError):
        status = None
    except OSError as error:
        raise RefusedError(path, error) from None
    if status and not stat.S_ISREG(status.st_mode):
        raise RefusedError(path, "it is not a regular file")
    if status and not (status.st_mode & 0o222 and _may(os.W_OK, path)):
        raise RefusedError(path, "it is write-protected, and was left as it is")
    folder = _nearest(target.parent)
    if not folder.is_dir():
        raise WriteError(path, f"{folder} is not a folder")
    if not _may(os.W_OK | os.X_OK, folder):
        raise RefusedError(path, f"the folder {folder.absolute()} is write-protected")
    around = folder.stat()
    sticky = around.st_mode & stat.S_ISVTX
    if status and sticky and os.geteuid() not in (0, status.st_uid, around.st_uid):
        raise RefusedError(path, "in a folder with the sticky bit, only its owner may replace it")


def _may(what: int, path: Path) -> bool:
    return os.access(path, what, effective_ids=True)


def _nearest(folder: Path) -> Path:
    """Return the closest ancestor that exists. A broken link may be a disk that is not mounted."""
    found = next(
        (parent for parent in (folder, *folder.parents) if os.path.lexists(parent)), folder
    )
    if found.is_symlink() and not found.exists():
        raise RefusedError(folder, f"{found} is a link to {found.readlink()}, which does not exist")
    return found


def make_folder(folder: Path) -> None:
    """Make a folder. Those beside a result file are open to everyone who may use that file."""
    _nearest(folder)
    try:
        folder.mkdir(parents=True)
    except FileExistsError:
        return
    if folder.suffix in (PARTS, SLURM):
        share_folder(folder, like=folder.with_suffix(""))


def share_folder(folder: Path, like: Path) -> None:
    access = Access.of(like)
    if access and not folder.is_symlink():
        access.for_companion(folder=True).give(folder)


def access_for(path: Path) -> Access | None:
    """Return the permissions for a new file: those of the file that it replaces, if any.

    Inside the folders beside a result file, they are those of the folder.
    """
    access = Access.of(path.parent) if path.parent.suffix in (PARTS, SLURM) else None
    if access:
        return access.for_companion(folder=False)
    return Access.of(path)
