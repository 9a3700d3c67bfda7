"""A user's model as a set of files: their fingerprint, their differences, and their archive.

Nothing here runs any of a model's code.
"""

import ast
import functools
import hashlib
import importlib.util
import io
import json
import os
import tokenize
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from langcomp.text import decode_text

_INDEX = "langcomp-model.json"


class File(NamedTuple):
    name: str  # its path from the model's folder
    module: str  # under which it is imported; empty for data
    digest: str  # of a module's code, or of all bytes of data
    content: bytes | None  # None for data that is too large to copy

    @property
    def key(self) -> str:
        return self.module or self.name

    def digests(self) -> set[str]:
        """Return all that a release may have recorded for this content, on this Python."""
        if not self.module or self.content is None:
            return {self.digest}
        text = source_text(Path(self.name), self.content)
        return {self.digest, code_digest(text), code_digest(text, as_parsed=True)}


def member_name(name: str) -> str:
    """Return a file's place in an archive or among copies, which it must not lead out of."""
    return "/".join("_up" if part == ".." else part for part in name.split("/") if part)


@dataclass(frozen=True)
class Source:
    """A model's files as they were read. Runs use these, even if the originals change meanwhile."""

    path: Path
    text: str
    files: tuple[File, ...] | None = ()  # besides its own; release 1.2.0 recorded none
    folders: tuple[str, ...] | None = ()  # of data, named as a whole; release 1.3.0 recorded none

    def location(self, name: str) -> Path:
        return Path(os.path.normpath(self.path.parent / name))

    @functools.cached_property
    def fingerprint(self) -> str:
        if self.files is None:  # as release 1.2.0 has it in the names of its notes
            return digest_of(self.text)[:16]
        digests = sorted({file.key: file.digest for file in self.files}.items())
        return digest_of(code_digest(self.text), digests)[:16]

    def differences(self, other: "Source") -> list[str]:
        """Name the files whose code or data differ, as far as both sources record them."""
        if self.fingerprint == other.fingerprint:
            return []
        names = [] if code_digest(self.text) == code_digest(other.text) else [self.path.name]
        if self.files is None or other.files is None:
            return names
        return names + sorted({*self._unmatched_in(other), *other._unmatched_in(self)})

    def _unmatched_in(self, other: "Source") -> Iterator[str]:
        for place, file in self._by_place.items():
            if counterpart := other._by_place.get(place):
                if not file.digests() & counterpart.digests():
                    yield file.name
            # Release 1.3.0 also took in files whose names it had guessed.
            elif self.folders is not None or os.path.dirname(place) in (other.folders or ()):  # noqa: PTH120
                yield file.name

    @functools.cached_property
    def _by_place(self) -> dict[str, File]:
        """List the files under names that stay when the model's folder is moved."""
        found = {}
        for file in self.files or ():
            place = file.module or os.path.relpath(self.location(file.name), self.path.parent)
            if place.startswith("../"):  # outside the folder, it may or may not move along
                place = f"{Path(place).name} {file.digest}"
            found[place] = file
        return found

    def without_contents(self) -> "Source":
        """Return what is enough to tell this source from others, for pieces and messages."""
        if not self.files:
            return self
        return replace(self, files=tuple(file._replace(content=None) for file in self.files))

    def own_bytes(self) -> bytes:
        """Return the model's own file in the encoding that it declares."""
        encoding, _ = tokenize.detect_encoding(io.BytesIO(self.text.encode()).readline)
        return self.text.encode(encoding)

    def archive(self) -> bytes:
        """Pack the files into a zip archive, whose bytes depend on nothing else."""
        listed = [
            [file.name, file.module, file.digest, file.content is not None]
            for file in self.files or ()
        ]
        index = {"path": os.fspath(self.path), "files": None if self.files is None else listed}
        members = {_INDEX: json.dumps(index | {"folders": self.folders}).encode()}
        for file in self.files or ():
            if file.content is not None:
                members[member_name(file.name)] = file.content
        members[self.path.name] = self.text.encode()
        with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
            for name, content in members.items():
                archive.writestr(zipfile.ZipInfo(_storable(name)), content)
        return packed.getvalue()

    @classmethod
    def from_archive(cls, packed: bytes) -> "Source":
        with zipfile.ZipFile(io.BytesIO(packed)) as archive:
            index = json.loads(archive.read(_INDEX))
            path, files = Path(index["path"]), []
            for name, module, digest, is_held in index["files"] or ():
                file = File(name, module, digest, None)
                if is_held:
                    file = file._replace(content=archive.read(_storable(member_name(name))))
                files.append(file)
            text = archive.read(_storable(path.name)).decode()
        folders = None if index.get("folders") is None else tuple(index["folders"])
        return cls(path, text, None if index["files"] is None else tuple(files), folders)


def _storable(name: str) -> str:
    return name.encode(errors="backslashreplace").decode()


def digest_of(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def source_text(path: Path, content: bytes) -> str:
    try:
        text = importlib.util.decode_source(content)
    except (SyntaxError, UnicodeError):  # as some Windows editors save it
        return decode_text(path, content)
    return decode_text(path, content) if "\0" in text else text


def effective_code(text: str) -> ast.Module | None:
    """Parse a file, without docstrings and what runs only as a script. None for a syntax error."""
    try:
        with warnings.catch_warnings(action="ignore"):  # they come again when it is compiled
            tree = ast.parse(text)
    except (SyntaxError, ValueError, RecursionError):
        return None
    for node in ast.walk(tree):
        for name in ("body", "orelse", "finalbody"):
            statements = getattr(node, name, None)
            if isinstance(statements, list):
                statements[:] = [statement for statement in statements if _has_effect(statement)]
    return tree


def _has_effect(statement: ast.stmt) -> bool:
    if isinstance(statement, ast.If) and not statement.orelse:
        test = statement.test
        return not (isinstance(test, ast.Compare) and ast.unparse(test) == "__name__ == '__main__'")
    return not (isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant))


@functools.lru_cache(maxsize=256)
def code_digest(text: str, as_parsed: bool = False) -> str:
    """Hash a file's code, without what differs between Python's releases.

    Each release adds empty fields. Some also end an f-string's format with an empty string, which
    counts only `as_parsed`, as it did in release 1.3.0.
    """
    tree = effective_code(text)
    if not tree:
        return digest_of(text)
    for node in () if as_parsed else ast.walk(tree):
        if isinstance(node, ast.JoinedStr):
            node.values = [part for part in node.values if getattr(part, "value", None) != ""]

    def outline(value: Any) -> Any:
        if isinstance(value, list):
            return [outline(item) for item in value]
        return type(value) if isinstance(value, ast.AST) else value

    nodes = [
        [(name, outline(value)) for name, value in ast.iter_fields(node) if value not in (None, [])]
        for node in ast.walk(tree)
    ]
    return digest_of(nodes)


@functools.cache
def package_digest(*folders: str) -> str:
    """Hash the code in some of langcomp's own folders, on which caches and checkpoints depend."""
    files = [file for name in folders for file in (Path(__file__).parents[1] / name).rglob("*.py")]
    return hashlib.sha256(b"".join(file.read_bytes() for file in sorted(files))).hexdigest()[:16]
