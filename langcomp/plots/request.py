"""What the user asked of a picture, and what the picture must say in its footnote."""

from dataclasses import dataclass, field

from langcomp.plots.labels import plain
from langcomp.real_data.sources import RealData
from langcomp.results.results import Results


@dataclass
class Request:
    real_data: RealData
    x: str | None = None
    y: str | None = None
    by: str | None = None
    z: str | None = None
    to: str = "languages"
    table: str | None = None
    replicates: float | None = None  # the most runs to draw of each point; infinite for all
    bins: int | None = None
    fit_range: tuple[float, float] | None = None
    xscale: str | None = None
    yscale: str | None = None
    zscale: str | None = None
    others: list[Results] = field(default_factory=list)  # the files after the first
    sources: list[str] = field(default_factory=list)  # the real data that the picture uses
    remarks: list[str] = field(default_factory=list)

    def cite(self, source: str) -> str:
        """Credit real data in the footnote, and return its name for a legend."""
        if source not in self.sources:
            self.sources.append(source)
        return f"real: {plain(source)}"

    def remark(self, sentence: str) -> None:
        """Add to the footnote, which stays even if the titles are left out."""
        if sentence not in self.remarks:
            self.remarks.append(sentence)
