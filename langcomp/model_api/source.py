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
import re
import warnings
import zipfile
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

    @property
    def member(self) -> str:
        """Its place in an archive or among copies, which it must not lead out of."""
        return "/".join("_up" if part == ".." else part for part in self.name.split("/") if part)


@dataclass(frozen=True)
class Source:
    """A model's files as they were read. Runs use these, even if the originals change meanwhile."""

    path: Path
    text: str
    files: tuple[File, ...] | None = ()  # besides its own; release 1.2.0 recorded none

    @functools.cached_property
    def fingerprint(self) -> str:
        if self.files is None:  # as release 1.2.0 has it in the names of its notes
            return digest_of(self.text)[:16]
        return digest_of(code_digest(self.text), sorted(self._digests.items()))[:16]

    @property
    def _digests(self) -> dict[str, str]:
        return {file.key: file.digest for file in self.files or ()}

    def differences(self, other: "Source") -> list[str]:
        """Name the files whose code or data differ, as far as both sources record them."""
        if self.fingerprint == other.fingerprint:
            return []
        names = [] if code_digest(self.text) == code_digest(other.text) else [self.path.name]
        if self.files is not None and other.files is not None:
            differing = dict(self._digests.items() ^ other._digests.items())
            names += sorted({it.name for it in self.files + other.files if it.key in differing})
        return names

    def without_contents(self) -> "Source":
        """Return what is enough to tell this source from others, for pieces and messages."""
        if not self.files:
            return self
        return replace(self, files=tuple(file._replace(content=None) for file in self.files))

    def archive(self) -> bytes:
        """Pack the files into a zip archive, whose bytes depend on nothing else."""
        listed = [
            [it.name, it.module, it.digest, it.content is not None] for it in self.files or ()
        ]
        index = {"path": os.fspath(self.path), "files": None if self.files is None else listed}
        members = {_INDEX: json.dumps(index).encode()}
        members |= {it.member: it.content for it in self.files or () if it.content is not None}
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
                    file = file._replace(content=archive.read(_storable(file.member)))
                files.append(file)
            text = archive.read(_storable(path.name)).decode()
        return cls(path, text, None if index["files"] is None else tuple(files))


def _storable(name: str) -> str:
    return name.encode(errors="backslashreplace").decode()


def digest_of(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def words_in(source: Source) -> set[str]:
    """Return every word in a model's code."""
    modules = [file.content or b"" for file in source.files or () if file.module]
    return set(re.findall(r"\w+", source.text + b" ".join([b"", *modules]).decode(errors="ignore")))


def source_text(path: Path, content: bytes) -> str:
    try:
        text = importlib.util.decode_source(content)
    except (SyntaxError, UnicodeError):  # as some Windows editors save it
        return decode_text(path, content)
    return decode_text(path, content) if "\0" in text else text


@functools.lru_cache(maxsize=256)
def effective_code(text: str) -> ast.Module | None:
    """Parse a file, without docstrings and what runs only as a script. None for a syntax error."""
    try:
        with warnings.catch_warnings(action="ignore"):  # they come again when it is compiled
            tree = ast.parse(text)
    except (SyntaxError, ValueError, RecursionError):
        return None
    for node in ast.walk(tree):
        for name in ("body", "orelse", "finalbody"):
            if isinstance(statements := getattr(node, name, None), list):
                statements[:] = [it for it in statements if _has_effect(it)]
    return tree


def _has_effect(statement: ast.stmt) -> bool:
    if isinstance(statement, ast.If) and not statement.orelse:
        test = statement.test
        return not (isinstance(test, ast.Compare) and ast.unparse(test) == "__name__ == '__main__'")
    return not (isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant))


@functools.lru_cache(maxsize=256)
def code_digest(text: str) -> str:
    """Hash a file's code. Empty fields are left out, since each Python release adds some."""
    if not (tree := effective_code(text)):
        return digest_of(text)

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
    files = [it for name in folders for it in (Path(__file__).parents[1] / name).rglob("*.py")]
    return hashlib.sha256(b"".join(file.read_bytes() for file in sorted(files))).hexdigest()[:16]
