import numpy as np

from helpers import REPOSITORY
from langcomp import load, locate
from pages import follow


def test_the_page_on_geometry_raises_the_transition_and_settles_the_island():
    follow(REPOSITORY / "docs/geometry.md")
    places = locate("runs/small_world.h5", "p", "largest_fraction", 0.4)["p"]
    assert 0.05 < places[0] < places[2] < places[4] < 0.07
    frames = load("runs/island.h5").table("frames")["language"].reshape(30, 300, 480)
    assert np.argwhere(frames[0] >= 0).tolist() == [[170, 30]]
    desert, east, islet, lake = (150, 200), (140, 380), (260, 410), (128, 98)
    assert frames[24][desert] == -2 and frames[24][east] >= 0 and frames[-1][desert] >= 0
    assert (frames[-1][islet], frames[-1][lake]) == (-2, -3)
