"""Which real data a user asks for."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from langcomp.errors import InputError

REGIONS = ("Africa", "Australia", "Eurasia", "North America", "Papunesia", "South America")


class DataOptions(NamedTuple):
    """The options that choose real data. Without any, the whole world's bundled data are used."""

    speakers: Path | str | None = None
    families: Path | str | None = None
    region: str | None = None
    speakers_column: str | None = None
    families_column: str | None = None
    # Either {column: value or values}, or strings of the form COLUMN=VALUE.
    rows: Mapping[str, Any] | Sequence[str] = ()

    def conditions(self) -> dict[str, list[str]]:
        """The values that `rows` allows in each column."""
        pairs = []
        if isinstance(self.rows, Mapping):
            for column, values in self.rows.items():
                several = isinstance(values, Iterable) and not isinstance(values, str)
                pairs += [(column, value) for value in (values if several else [values])]
        else:
            for text in [self.rows] if isinstance(self.rows, str) else self.rows or ():
                column, equals, value = str(text).partition("=")
                if not (column and equals):
                    raise InputError(f"--rows takes COLUMN=VALUE, not {text}")
                pairs.append((column, value))
        allowed: dict[str, list[str]] = {}
        for column, value in pairs:
            allowed.setdefault(str(column).strip().lower(), []).append(str(value).strip())
        return allowed
