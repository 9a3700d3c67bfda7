from helpers import REPOSITORY
from langcomp import load
from pages import follow


def test_the_page_on_own_models_ends_with_a_status_that_decides():
    follow(REPOSITORY / "docs/own-models.md")
    low, even, high = load("runs/abrams.h5").summary()["share_mean"]
    assert low < 0.3 < even < 0.7 < high
