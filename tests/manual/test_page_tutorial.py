import re

import pytest

from helpers import REPOSITORY
from langcomp import load
from pages import follow


@pytest.mark.slow
def test_the_tutorial_shows_its_real_output_and_finds_what_it_says(told):
    def results_in(text):
        return re.sub(r"\d+ workers?|[\d.]+ (ms|s|min)\b", "", text)

    page = REPOSITORY / "docs/tutorial.md"
    text = follow(page)
    places = [float(p) for p in re.findall(r"^\d\d,([\d.]+),[\d.e-]+$", text, re.MULTILINE)]
    assert len(places) == 3 and 0.054 <= places[0] < places[1] < places[2] <= 0.061
    shares = load("runs/transition.h5").select(L=12, p=0.056)["largest_fraction"]
    assert min((shares < 0.2).sum(), (shares > 0.5).sum()) >= 8
    assert (abs(shares - shares.mean()) < 0.05).sum() <= 5
    life = load("runs/life.h5").summary()
    reached, lifetimes = life["crossing_time_reached"], life["crossing_time_lifetime"]
    assert reached[0] == 1 and reached[-1] < 0.5 and lifetimes[-1] > 3000
    (law,) = re.findall(r"^slope,.*\n(?:Warning.*\n)*(.*)", text, re.MULTILINE)
    slope, error, *_, points = map(float, law.split(","))
    assert abs(slope - 0.015) < 4 * error < 0.005 and points == 5
    assert results_in(text) == results_in(page.read_text()), "run python docs/redraw.py"
