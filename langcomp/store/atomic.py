"""Write a file aside, then rename it, so that it is either whole or absent."""

import contextlib
import functools
import io
import os
import secrets
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from langcomp import interrupt
from langcomp.store.paths import WriteError, access_for, check_replaceable, followed, make_folder


class Draft(io.FileIO):
    """A file being written. It holds back write errors, after which HDF5 may crash on closing."""

    error: OSError | None = None

    def write(self, data: Any) -> int:
        rest = memoryview(data).cast("B")
        size = len(rest)
        with self._deferring():
            while rest and not self.error:
                rest = rest[super().write(rest) :]
        return size

    def truncate(self, size: int | None = None) -> int:
        with self._deferring():
            return super().truncate(size)
        return 0

    @contextlib.contextmanager
    def _deferring(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.error = self.error or error

    def check(self) -> None:
        if self.error:
            raise self.error


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Draft]:
    """Write a draft that then replaces the file. Links are followed, and permissions are kept."""
    with _writing(path):
        check_replaceable(path)
        target = followed(path)
        make_folder(target.parent)
        access = access_for(target)
        draft_path = target.with_name(f".{secrets.token_hex(8)}.draft")
        opener = functools.partial(os.open, mode=0o600 if access else 0o666)
        with interrupt.temporary(draft_path):
            with Draft(draft_path, "x+", opener=opener) as draft:
                try:
                    yield draft
                finally:
                    draft.check()
                os.fsync(draft.fileno())
            if access:
                access.give(draft_path)
            move(draft_path, target)


def move(source: Path, target: Path) -> None:
    with _writing(target):
        make_folder(target.parent)
        source.replace(target)
    _sync_folder(target.parent)


@contextlib.contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise WriteError(path, error) from None


def write_text(path: Path, text: str) -> None:
    write_bytes(path, text.encode(errors="surrogateescape"))


def write_bytes(path: Path, content: bytes) -> None:
    with replacing(path) as draft:
        draft.write(content)


def _sync_folder(folder: Path) -> None:
    """Make the rename outlast a power cut, where the file system offers that."""
    with contextlib.suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
