"""Which real data a user asks for."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

REGIONS = ("Africa", "Australia", "Eurasia", "North America", "Papunesia", "South America")


class RealData(NamedTuple):
    """All defaults, and so `not any(...)`, mean the bundled data of the whole world."""

    speakers: Path | str | None = None
    families: Path | str | None = None
    region: str | None = None
    speakers_column: str | None = None
    families_column: str | None = None
    rows: Mapping[str, Any] | Sequence[str] = ()  # {column: value or values}, or COLUMN=VALUE texts
