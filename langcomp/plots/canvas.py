"""A figure that keeps its style, its fonts and its provenance wherever it is saved or shown."""

import contextlib
import io
import logging
import os
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib.style
import numpy as np
from matplotlib import font_manager
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

from langcomp.errors import InputError
from langcomp.messages import note, reporting, warn
from langcomp.plots.labels import without_formulas
from langcomp.report import memory_text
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
    "text.hinting": "no_hinting",  # so that text is as wide when saved as when it was measured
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
_FILM_SECONDS = 6
_MUCH_MEMORY = 250e6


@contextlib.contextmanager
def styled() -> Iterator[None]:
    """The pictures' style, without Matplotlib's many warnings on unusual characters.

    `find_fonts` gives one plain warning in their place.
    """

    def matters(record: logging.LogRecord) -> bool:
        return "font weight" not in record.getMessage()

    log = logging.getLogger("matplotlib.font_manager")
    log.addFilter(matters)
    try:
        with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
            yield
    finally:
        log.removeFilter(matters)


class Film(NamedTuple):
    show_each: Callable[[], Iterator[None]]  # changes the artists, and yields at each frame
    length: int
    artists: list[Any]
    palette: np.ndarray  # their colours, as rows of red, green and blue


class Picture(Figure):
    subject = provenance = ""
    film: Film | None = None

    def savefig(self, fname: Any, **options: Any) -> None:
        named = isinstance(fname, str | os.PathLike)
        if named:
            fname = Path(fname).expanduser()
        form = options.get("format") or (named and fname.suffix[1:]) or "png"
        if form.lower() in _METADATA:
            program, description = _METADATA[form.lower()]
            ours = {"Title": self.subject, program: f"langcomp {__version__}"}
            given = options.get("metadata") or {}
            options["metadata"] = ours | {description: self.provenance} | given
        with styled():
            if form.lower() == "gif":
                self._write_film(fname)
            else:
                super().savefig(fname, **options)

    def rendered(self, form: str, **options: Any) -> bytes:
        file = io.BytesIO()
        self.savefig(file, format=form, **options)
        return file.getvalue()

    def _repr_png_(self) -> bytes:
        """Without pyplot, a notebook does not know how to show a figure."""
        return self.rendered("png", dpi=_NOTEBOOK_DPI)

    def _write_film(self, file: Any) -> None:
        from PIL import Image

        film = self.film
        if not film:
            raise InputError(
                "only language-map and family-map can be films; use .png, .pdf or .svg"
            )
        # One palette for all frames, or else a language's colour would flicker.
        greys = np.linspace(0, 1, 256 - len(film.palette))[:, None].repeat(3, axis=1)
        palette = Image.new("P", (1, 1))
        palette.putpalette(np.rint(255 * np.vstack([film.palette, greys])).astype("u1").tobytes())
        canvas = FigureCanvasAgg(self)
        canvas.draw()
        background = canvas.copy_from_bbox(self.bbox)
        pixel_count = film.length * self.bbox.width * self.bbox.height
        note_memory(f"a film of {film.length:,} frames at this --size", pixel_count)

        def pictures() -> Iterator[Any]:
            for _ in reporting(film.show_each(), film.length, "frames are drawn"):
                canvas.restore_region(background)
                for artist in film.artists:
                    self.draw_artist(artist)
                pixels = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
                yield pixels.quantize(palette=palette, dither=Image.Dither.NONE)

        each = int(np.clip(_FILM_SECONDS * 1000 / film.length, 40, 500))
        durations = [each] * (film.length - 1) + [2000]  # in milliseconds, with a rest at the end
        options: dict[str, Any] = {"duration": durations, "loop": 0, "comment": self.provenance}
        frames = pictures()
        next(frames).save(file, "GIF", save_all=True, append_images=frames, **options)


def note_memory(what: str, size: float) -> None:
    if size > _MUCH_MEMORY:
        note(f"{what} takes about {memory_text(size)} of memory.")


def find_fonts(figure: Figure) -> None:
    """Find fonts for the characters that Matplotlib's own lacks, such as Chinese, or else warn."""
    texts = [text for text in figure.findobj(Text) if not text.get_text().isascii()]
    usual = font_manager.findfont(font_manager.FontProperties())
    wanted = dict.fromkeys(letter for text in texts for letter in text.get_text() if letter != "\n")
    foreign = _lacking(usual, list(wanted))
    if not foreign:
        return
    missing, families = foreign, list(matplotlib.rcParams["font.family"])
    for font in sorted(font_manager.fontManager.ttflist, key=lambda font: font.name):
        # Last Resort has a box for every character.
        if missing and font.style == "normal" and "Last" not in font.name:
            with contextlib.suppress(OSError, RuntimeError):
                left = _lacking(font.fname, missing)
                if left != missing:
                    missing, families = left, [*families, font.name]
    matplotlib.rcParams["font.family"] = families  # for legends that the layout makes anew
    for text in texts:
        if set(text.get_text()) & set(foreign):
            text.set_fontfamily(families)
            text.set_text(without_formulas(text.get_text(), escaped=True))  # formulas need one font
    if missing:
        warn(
            f"no installed font has the characters {''.join(missing[:20])}, so the picture shows "
            "boxes in their place; install a font that has them, or use another name."
        )


def _lacking(font_file: str, letters: list[str]) -> list[str]:
    font = FT2Font(font_file)
    return [letter for letter in letters if not font.get_char_index(ord(letter))]
