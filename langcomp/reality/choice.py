"""Which real data a user asks for."""

from pathlib import Path
from typing import NamedTuple


class RealData(NamedTuple):
    """All defaults, and so `not any(...)`, mean the bundled data of the whole world."""

    speakers: Path | None = None
    families: Path | None = None
