"""Which real data a user asks for."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from langcomp.errors import InputError

REGIONS = ("Africa", "Australia", "Eurasia", "North America", "Papunesia", "South America")


class DataOptions(NamedTuple):
    """All defaults, and so `not any(...)`, mean the bundled data of the whole world."""

    speakers: Path | str | None = None
    families: Path | str | None = None
    region: str | None = None
    speakers_column: str | None = None
    families_column: str | None = None
    rows: (
        Mapping[str, Any] | Sequence[str]
    ) = ()  # {column: value or values}, or COLUMN=VALUE strings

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
