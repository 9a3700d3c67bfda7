"""A user's model as a set of files: their fingerprint, their differences, and their archive.

Nothing here runs any of a model's code.
"""

import ast
import enum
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


class Listing(enum.Enum):
    """How well a source's `files` are known. Only a stored source can be other than exact."""

    EXACT = enum.auto()
    WITH_GUESSES = enum.auto()  # some may be unrelated to the model, and its folders are unknown
    OWN_FILE_ONLY = enum.auto()  # any modules and data are unknown


class File(NamedTuple):
    name: str  # its path from the model's folder
    module: str  # under which it is imported; empty for data
    digest: str  # of a module's code, or of all bytes of data
    content: bytes | None  # None for data that is too large to copy

    @property
    def key(self) -> str:
        return self.module or self.name

    def digests(self) -> set[str]:
        """Return each digest under which this content may have been stored."""
        if not self.module or self.content is None:
            return {self.digest}
        text = source_text(Path(self.name), self.content)
        return {self.digest, code_digest(text), code_digest(text, as_parsed=True)}


def member_name(name: str) -> str:
    """Return a file's place in an archive, which it must not lead out of."""
    return "/".join("_up" if part == ".." else part for part in name.split("/") if part)


@dataclass(frozen=True)
class Source:
    """A model's files as they were read. Runs use these, even if the originals change meanwhile."""

    path: Path
    text: str
    files: tuple[File, ...] = ()  # its modules and data, without its own file
    folders: tuple[str, ...] = ()  # those of data that it names as a whole
    companions: tuple[tuple[str, str], ...] = ()  # see companions.py; they are no part of the model
    listing: Listing = Listing.EXACT
    stored_fingerprint: str = ""  # if it was stored under another than would be computed now

    def location(self, name: str) -> Path:
        return Path(os.path.normpath(self.path.parent / name))

    @functools.cached_property
    def fingerprint(self) -> str:
        if self.stored_fingerprint:
            return self.stored_fingerprint
        digests = sorted({file.key: file.digest for file in self.files}.items())
        return digest_of(code_digest(self.text), digests)[:16]

    def differences(self, other: "Source") -> list[str]:
        """Name the files whose code or data differ, as far as both sources record them."""
        if self.fingerprint == other.fingerprint:
            return []
        names = [] if code_digest(self.text) == code_digest(other.text) else [self.path.name]
        if Listing.OWN_FILE_ONLY in (self.listing, other.listing):
            return names
        return names + sorted({*self._unmatched_in(other), *other._unmatched_in(self)})

    def _unmatched_in(self, other: "Source") -> Iterator[str]:
        for place, file in self._by_place.items():
            if counterpart := other._by_place.get(place):
                if not file.digests() & counterpart.digests():
                    yield file.name
            # A guessed file counts only if it should be in one of the other's data folders.
            elif self.listing is Listing.EXACT or os.path.dirname(place) in other.folders:  # noqa: PTH120
                yield file.name

    @functools.cached_property
    def _by_place(self) -> dict[str, File]:
        """List the files under names that stay when the model's folder is moved."""
        found = {}
        for file in self.files:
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
            [file.name, file.module, file.digest, file.content is not None] for file in self.files
        ]
        index = {  # in which null stands for a list that is unknown
            "path": os.fspath(self.path),
            "files": None if self.listing is Listing.OWN_FILE_ONLY else listed,
            "folders": self.folders if self.listing is Listing.EXACT else None,
            "companions": self.companions,
        }
        members = {_INDEX: json.dumps(index).encode()}
        for file in self.files:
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
        listing = Listing.EXACT
        if index["files"] is None:
            listing = Listing.OWN_FILE_ONLY
        elif index.get("folders") is None:
            listing = Listing.WITH_GUESSES
        companions = tuple((name, mark) for name, mark in index.get("companions", ()))
        return cls(path, text, tuple(files), tuple(index.get("folders") or ()), companions, listing)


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
    """Hash a file's code, in a way that gives the same digest in every version of Python.

    New versions add fields to the syntax tree, so empty fields are left out. Some versions end an
    f-string's format with an empty string, which is left out too, unless `as_parsed` is set. That
    is only for recognising digests that were stored with it.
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
