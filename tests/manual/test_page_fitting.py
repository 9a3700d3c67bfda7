import re
from pathlib import Path

import pytest

from helpers import REPOSITORY
from pages import follow


def test_the_page_on_fitting_finds_the_values_that_its_censuses_were_made_from():
    walk = (REPOSITORY / "docs/fitting.md").read_text().split("\n## ")[2]
    Path("walk.md").write_text(walk)
    printed = follow(Path("walk.md"))
    assert "Warning" not in printed
    for name, truth in {"s": 0.38, "c": 0.2, "x0": 0.72}.items():
        now, shown = (
            [float(end) for end in re.search(rf"^{name} .* (\S+) to (\S+)$", text, re.M).groups()]
            for text in (printed, walk)
        )
        assert now[0] < truth < now[1] and now == pytest.approx(shown, rel=0.1)
