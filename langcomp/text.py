"""Read text files however an editor or a spreadsheet saved them."""

import contextlib
from pathlib import Path

from langcomp.errors import InputError
from langcomp.report import memory_text

HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
UTF_8 = "UTF-8"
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


def decode_text(path: Path, data: bytes, encoding: str = "") -> str:
    """A file's content with plain line ends and plain spaces."""
    encoding = encoding or encoding_of(path, data)
    try:
        text = data.decode(encoding)
    except UnicodeError:
        raise _not_text(path) from None
    if "\0" in text:
        raise _not_text(path)
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "")
    return text.translate(_NO_BREAK_SPACES).removesuffix("\x1a")


def encoding_of(path: Path, data: bytes) -> str:
    # Plain UTF-8 needs no guess, and loading chardet's models would slow a tiny run by a fifth.
    with contextlib.suppress(UnicodeError):
        if "\0" not in data.decode(UTF_8):
            return UTF_8
    import chardet

    # Short Western tables would often be taken for Baltic, or for an old Mac or DOS code page.
    encoding = chardet.detect(
        data,
        max_bytes=len(data),
        encoding_era=chardet.EncodingEra.MODERN_WEB,
        exclude_encodings=["cp1257"],
        prefer_superset=True,
    )["encoding"]
    if not encoding:
        raise _not_text(path)
    return encoding


def _not_text(path: Path) -> InputError:
    return InputError(
        f"{path} is damaged, or is not a text file; save it as plain text (YAML or CSV)"
    )
