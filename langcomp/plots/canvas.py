"""A figure that keeps its style and its provenance wherever it is saved or shown."""

import contextlib
import io
import logging
import os
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.figure import Figure

from langcomp.version import __version__

_STYLE: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "lines.linewidth": 1.2,
    "lines.markersize": 4,
    "errorbar.capsize": 1.5,
    "savefig.dpi": 200,
    "text.hinting": "no_hinting",  # so that a text is as wide when saved as when it was measured
    "agg.path.chunksize": 20_000,  # or a long, noisy series overflows the renderer
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
}
# Each format's name for the program and for the description.
_METADATA = {
    "png": ("Software", "Description"),
    "pdf": ("Creator", "Subject"),
    "svg": ("Creator", "Description"),
}
_NOTEBOOK_DPI = 110


@contextlib.contextmanager
def styled() -> Iterator[None]:
    """The pictures' style, without Matplotlib's many warnings on unusual characters.

    `fonts.find_fonts` gives one plain warning in their place.
    """

    def matters(record: logging.LogRecord) -> bool:
        return "font weight" not in record.getMessage()

    (log := logging.getLogger("matplotlib.font_manager")).addFilter(matters)
    try:
        with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
            yield
    finally:
        log.removeFilter(matters)


class Picture(Figure):
    subject = provenance = ""

    def savefig(self, fname: Any, **options: Any) -> None:
        if named := isinstance(fname, str | os.PathLike):
            fname = Path(fname).expanduser()
        form = options.get("format") or (named and fname.suffix[1:]) or "png"
        if form.lower() in _METADATA:
            program, description = _METADATA[form.lower()]
            ours = {"Title": self.subject, program: f"langcomp {__version__}"}
            given = options.get("metadata") or {}
            options["metadata"] = ours | {description: self.provenance} | given
        with styled():
            super().savefig(fname, **options)

    def rendered(self, form: str, **options: Any) -> bytes:
        file = io.BytesIO()
        self.savefig(file, format=form, **options)
        return file.getvalue()

    def _repr_png_(self) -> bytes:
        """Without pyplot, a notebook does not know how to show a figure."""
        return self.rendered("png", dpi=_NOTEBOOK_DPI)
