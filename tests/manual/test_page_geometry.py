import re
from pathlib import Path

import numpy as np
import pytest
import rasterio

from helpers import REPOSITORY
from langcomp import load, locate, simulate
from pages import follow

PAGE = REPOSITORY / "docs/geometry.md"


# The places are only compared with each other, so they need not be precise.
@pytest.mark.filterwarnings("ignore:.*the grid is too coarse")
@pytest.mark.slow
def test_the_page_on_geometry_raises_the_transition_and_settles_the_island():
    follow(PAGE)
    places = locate("runs/small_world.h5", "p", "largest_fraction", 0.4)["p"]
    assert 0.05 < places[0] < places[2] < places[4] < 0.07
    frames = load("runs/island.h5").table("frames")["language"].reshape(30, 300, 480)
    assert np.argwhere(frames[0] >= 0).tolist() == [[170, 30]]
    desert, east, islet, lake = (150, 200), (140, 380), (260, 410), (128, 98)
    assert frames[24][desert] == -2 and frames[24][east] >= 0 and frames[-1][desert] >= 0
    assert (frames[-1][islet], frames[-1][lake]) == (-2, -3)


@pytest.mark.parametrize(
    ("kind", "no_data"),
    [
        ("uint8", 255),
        ("uint16", 65_535),
        ("int16", -9999),
        ("float32", -3.4e38),
        ("float32", np.nan),
    ],
)
def test_the_pages_lines_read_a_geotiff_and_give_coordinates(kind, no_data, told):
    people = np.full((22, 30), no_data, kind)
    people[6:16, 6:18] = 9.75 if kind == "float32" else 10
    people[6:16, 11] = 0  # a strip where nobody lives, which the settlers must be able to cross
    kilometres = rasterio.Affine(1000, 0, 500_000, 0, -1000, 7_000_000)
    profile = {"height": 22, "width": 30, "count": 1, "dtype": kind, "nodata": no_data}
    with rasterio.open("people.tif", "w", "GTiff", transform=kilometres, **profile) as raster:
        raster.write(people, 1)
    page = PAGE.read_text()
    Path("region.py").write_text(re.search(r"`region.py`:\n\n```python\n(.*?)```", page, re.S)[1])

    result = simulate("region.py", alpha=0, record_languages=True)
    assert "120 are land, with 1 to 10 people each and 1,110 in all" in told()
    assert "Warning" not in told() and "Note" not in told()

    languages = result.tables["languages"]
    names = {name: languages[name] for name in ("centre_x", "centre_y")}
    with rasterio.open("people.tif") as raster:
        pass
    exec(re.search(r"`(x, y = .*?)`", page)[1], {"rasterio": rasterio, "raster": raster}, names)
    assert (languages["area"], names["x"], names["y"]) == (120, 512_000, 6_989_000)
