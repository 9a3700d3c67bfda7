"""Put a model's stored data where a run can open it, among the files that surround the originals.

A run must read the stored contents, since an original may be edited during a sweep. But a reader
often opens more than the path that it is given: a header beside it, a hidden file inside it, or a
file in the folder above. So the copies lie in a mirror of the file system. Only the folders on the
way from the root to a data file are real folders there. All else in them is a link to the original.
"""

import contextlib
import os
import shutil
import tempfile
from collections.abc import Iterable
from pathlib import Path

from langcomp import interrupt
from langcomp.model_api.source import File, Source, digest_of


def is_stored_with_folder(entry: Path) -> bool:
    """Tell whether an entry of a data folder counts as data. Hidden ones may be private."""
    return not entry.name.startswith((".", "__pycache__")) and os.path.exists(entry)  # noqa: PTH110


def mirror_name(source: Source) -> str:
    return f"data-{digest_of(source.fingerprint, source.path)[:16]}"


def in_mirror(root: Path, path: Path) -> Path:
    return root / path.relative_to(path.anchor)


def build_mirror(root: Path, files: dict[Path, File], folders: Iterable[Path]) -> None:
    """Build a mirror under another name and rename it, since other workers may be at it too."""
    draft = Path(tempfile.mkdtemp(dir=root.parent))
    with interrupt.temporary(draft):
        _Builder(draft, files).build(list(folders))
        try:
            draft.rename(root)
        except OSError:
            if not root.is_dir():
                raise


class _Builder:
    def __init__(self, root: Path, files: dict[Path, File]) -> None:
        self._root, self._files = root, files
        self._places: dict[Path, Path] = {}  # where each path leads, once links are followed
        self._real_folders: set[Path] = set()
        # A link may have been changed, so that two different stored files would share a place.
        contents = {(os.path.realpath(path), file.digest) for path, file in files.items()}
        self._follows_links = len(dict(contents)) == len(contents)

    def build(self, data_folders: list[Path]) -> None:
        listed = {self._make_folder(folder) for folder in data_folders}
        for path, file in self._files.items():
            self._copy(file, self._place_of(path))
        for folder in self._real_folders:
            self._link_other_entries(folder, is_listed=folder in listed)

    def _place_of(self, path: Path) -> Path:
        """Make the way to a path, with the same links as the original, and return where it ends.

        A reader that resolves a link then finds the files beside its target, as it would outside.
        """
        if path == path.parent:
            return path
        if path not in self._places:
            place = self._make_folder(path.parent) / path.name
            if self._follows_links and os.path.islink(place):  # noqa: PTH114 (never raises)
                link, place = place, self._place_of(Path(os.path.realpath(place)))
                with contextlib.suppress(FileExistsError):
                    in_mirror(self._root, link).symlink_to(os.path.relpath(place, link.parent))
            self._places[path] = place
        return self._places[path]

    def _make_folder(self, path: Path) -> Path:
        place = self._place_of(path)
        if place not in self._real_folders:
            in_mirror(self._root, place).mkdir(exist_ok=True)
            self._real_folders.add(place)
        return place

    def _copy(self, file: File, original: Path) -> None:
        copy = in_mirror(self._root, original)
        if os.path.lexists(copy):  # the model has two names for it
            return
        if file.content is None:
            copy.symlink_to(original)
            return
        copy.write_bytes(file.content)
        with contextlib.suppress(OSError):  # the original may be gone
            shutil.copymode(original, copy)

    def _link_other_entries(self, folder: Path, is_listed: bool) -> None:
        """A data folder keeps its stored listing, so a file that has joined it since stays out."""
        try:
            entries = list(folder.iterdir())
        except OSError:  # it is gone, or we may only pass through it
            return
        copy = in_mirror(self._root, folder)
        for entry in entries:
            if not (is_listed and is_stored_with_folder(entry)):
                with contextlib.suppress(FileExistsError):
                    (copy / entry.name).symlink_to(entry)
