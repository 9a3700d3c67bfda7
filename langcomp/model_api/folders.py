"""langcomp's own folders: a cache that lasts, and a scratch folder that ends with the command."""

import atexit
import contextlib
import functools
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

from langcomp import interrupt

SCRATCH_VARIABLE = "LANGCOMP_SCRATCH"  # names the folder that a sweep shares with its workers


@functools.cache
def cache_folder() -> Path | None:
    for folder in _cache_candidates():
        with contextlib.suppress(OSError):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            # The cache holds code, so it must not be a folder that someone else prepared.
            if folder.stat().st_uid == os.getuid() and os.access(folder, os.W_OK):
                return folder.absolute()
    return None


def _cache_candidates() -> Iterator[Path]:
    for variable in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME"):
        if os.environ.get(variable):
            yield Path(os.environ[variable], "langcomp")
    with contextlib.suppress(RuntimeError, OSError):
        if Path.home().is_dir():
            yield Path.home() / ".cache" / "langcomp"
    with contextlib.suppress(OSError):
        yield Path(tempfile.gettempdir(), f"langcomp-{os.getuid()}")


def scratch_folder() -> Path:
    """Return this process's scratch folder. A new one is made if it has been cleaned away."""
    if not _own_or_shared_scratch().is_dir():
        _own_or_shared_scratch.cache_clear()
    return _own_or_shared_scratch()


@functools.cache
def _own_or_shared_scratch() -> Path:
    shared = os.environ.get(SCRATCH_VARIABLE)
    if shared and Path(shared).is_dir():
        return Path(shared)
    until_exit = contextlib.ExitStack()
    folder = until_exit.enter_context(new_scratch_folder())
    atexit.register(until_exit.close)
    return folder


@contextlib.contextmanager
def new_scratch_folder() -> Iterator[Path]:
    folder = Path(tempfile.mkdtemp(prefix="langcomp-scratch-")).absolute()
    with interrupt.temporary(folder):
        yield folder


def write_whole(path: Path, content: bytes) -> None:
    """Write a file so that no other process can see a part of it."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{os.urandom(8).hex()}.draft")
    with interrupt.temporary(draft):
        draft.write_bytes(content)
        draft.replace(path)
