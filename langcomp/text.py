"""Read text files however an editor or a spreadsheet saved them."""

import codecs
import contextlib
from pathlib import Path

from langcomp.errors import InputError
from langcomp.report import memory_text

HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it begins with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NO_BREAK_SPACES = str.maketrans("\u00a0\u202f\u2009", "   ")


def read_text(path: Path, most_bytes: int) -> str:
    return decode_text(path, read_bytes(path, most_bytes))


def is_hdf5(path: Path) -> bool:
    """A pipe is left unread, since it can be read only once."""
    with contextlib.suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return file.read(len(HDF5_SIGNATURE)) == HDF5_SIGNATURE
    return False


def read_bytes(path: Path, most_bytes: int) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(most_bytes + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if len(data) > most_bytes:
        raise InputError(f"{path} is over the limit of {memory_text(most_bytes)}")
    return data


def decode_text(path: Path, data: bytes) -> str:
    """A file's content with plain line ends and plain spaces."""
    try:
        text = _decode(data)
    except UnicodeError:
        raise InputError(f"{path} is damaged: it stops being valid UTF-16 or UTF-32") from None
    if "\0" in text:
        raise InputError(f"{path} is not a text file; save it as plain text (YAML or CSV)")
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "")
    return text.translate(_NO_BREAK_SPACES).removesuffix("\x1a")


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    even, odd = data[:200:2].count(0), data[1:200:2].count(0)
    if max(even, odd) > len(data[:200]) // 4 and not min(even, odd):
        return data.decode("utf-16-be" if even else "utf-16-le")
    try:
        return data.decode()
    except UnicodeError:
        # Not Latin-1, which would turn Windows' ellipsis into a line break.
        return data.decode("cp1252", errors="replace")
