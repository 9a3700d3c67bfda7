"""Characters that Matplotlib's own font lacks, as in a Chinese file name."""

import contextlib

import matplotlib
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

from langcomp.messages import warn
from langcomp.plots.labels import without_formulas


def find_fonts(figure: Figure) -> None:
    """Use installed fonts for such characters, and warn once about those that no font has."""
    texts = [text for text in figure.findobj(Text) if not text.get_text().isascii()]
    usual = font_manager.findfont(font_manager.FontProperties())
    wanted = dict.fromkeys(letter for text in texts for letter in text.get_text() if letter != "\n")
    if not (foreign := _lacking(usual, list(wanted))):
        return
    missing, families = foreign, list(matplotlib.rcParams["font.family"])
    for font in sorted(font_manager.fontManager.ttflist, key=lambda it: it.name):
        # Last Resort has a box for every character.
        if missing and font.style == "normal" and "Last" not in font.name:
            with contextlib.suppress(OSError, RuntimeError):
                if (left := _lacking(font.fname, missing)) != missing:
                    missing, families = left, [*families, font.name]
    matplotlib.rcParams["font.family"] = families  # for legends that the layout makes anew
    for text in texts:
        if set(text.get_text()) & set(foreign):
            text.set_fontfamily(families)
            text.set_text(without_formulas(text.get_text(), escaped=True))  # they take one font
    if missing:
        warn(
            f"no installed font has the characters {''.join(missing[:20])}, so the picture shows "
            "boxes in their place; install a font that has them, or use another name."
        )


def _lacking(font_file: str, letters: list[str]) -> list[str]:
    font = FT2Font(font_file)
    return [letter for letter in letters if not font.get_char_index(ord(letter))]
