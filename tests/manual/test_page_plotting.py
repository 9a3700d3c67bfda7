from PIL import Image

from helpers import REPOSITORY
from langcomp.plots import KINDS, PAPER_FIGURES
from pages import follow


def test_the_page_on_plotting_draws_every_general_kind():
    drawn = []
    follow(REPOSITORY / "docs/plotting.md", lambda picture, _: drawn.append(picture))
    kinds = set()
    for path in drawn:
        with Image.open(path) as picture:
            kinds.add(picture.info["Title"].split(":")[0])
            assert len(picture.getcolors(2**24)) > 100
    assert kinds == set(KINDS) - set(PAPER_FIGURES)
