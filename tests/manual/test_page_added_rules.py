import numpy as np
import pytest

from helpers import REPOSITORY
from langcomp import load
from pages import follow


@pytest.mark.slow
def test_the_page_on_added_rules_finds_the_time_to_a_conquest_and_a_loop(told):
    follow(REPOSITORY / "docs/added-rules.md")
    network = load("runs/conquest.h5").select(topology="network")
    fast = network["s"] > 0.005
    assert 1 < np.nanmean((network["s"] * network["stopped_at"])[fast]) < 3
    slowest = load("runs/conquest.h5").select(topology="lattice", s=0.002)
    assert np.isnan(slowest["stopped_at"]).mean() > 0.5
    series = load("runs/loop.h5").summary(table="time_series")
    rising, falling = series["largest_fraction_mean"][np.isclose(series["p_now_mean"], 0.045)]
    assert rising > 0.7 > 0.1 > falling
