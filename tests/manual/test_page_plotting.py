import numpy as np
import pytest
from PIL import Image

from helpers import REPOSITORY
from langcomp.plots import KINDS, PAPER_FIGURES
from pages import follow


def thumbnail(path):
    """The ink of a picture, so coarsely that fonts and the scatter of the runs hardly matter."""
    with Image.open(path) as picture:
        small = picture.convert("RGB").resize((24, 18), Image.Resampling.BOX)
    return np.asarray(small, float).ravel()


@pytest.mark.slow
def test_the_page_on_plotting_shows_what_its_commands_draw():
    kinds, drawn, shown = set(), [], []

    def keep(picture, place):
        with Image.open(picture) as opened:
            kinds.add(opened.info["Title"].split(":")[0])
        drawn.append(thumbnail(picture))
        shown.append(place)

    follow(REPOSITORY / "docs/plotting.md", keep)
    assert kinds == set(KINDS) - set(PAPER_FIGURES)
    likeness = np.corrcoef(drawn, [thumbnail(place) for place in shown])[: len(drawn), len(drawn) :]
    for place, alike in zip(shown, likeness, strict=True):
        is_shown = shown[alike.argmax()] == place and alike.max() > 0.8
        assert is_shown, f"{place.name} is not what its command draws; run python docs/redraw.py"
