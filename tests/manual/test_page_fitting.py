import csv
import re
from pathlib import Path

import pytest

from helpers import REPOSITORY
from pages import follow


def intervals(text):
    rows = re.findall(r"^(\w+) .* ([\d.]+) to ([\d.]+)$", "".join(outputs(text)), re.MULTILINE)
    return [(name, (float(low), float(high))) for name, low, high in rows]


def evidences(text):
    return [float(found) for found in re.findall(r"Log evidence: (\S+)", text)]


def outputs(text):
    return re.findall(r"```text\n(.*?)```", text, re.DOTALL)


@pytest.mark.slow
def test_the_page_on_fitting_finds_the_model_and_the_values_that_made_its_censuses():
    walk = (REPOSITORY / "docs/fitting.md").read_text().split("\n## ")[2]
    Path("walk.md").write_text(walk)
    printed = follow(Path("walk.md"))
    assert "Warning" not in printed and Path("forecast.png").exists()
    now, shown = intervals(printed), intervals(walk)
    assert now == [(name, pytest.approx(ends, rel=0.1)) for name, ends in shown]
    truths = {"s": 0.38, "c": 0.12, "x0": 0.72, "sigma": 0.02}
    assert [name for name, (low, high) in now[:4] if low < truths[name] < high] == list(truths)
    assert len(evidences(walk)) == 2
    assert evidences(printed) == pytest.approx(evidences(walk), abs=0.3)

    band = {row[2]: row for row in csv.reader(Path("runs/shift-band.csv").read_text().split())}
    rows = [line.split(",") for line in re.findall("^time_series,.*", walk, re.MULTILINE)]
    assert len(rows) == 3
    for row in rows:
        found = [float(cell) for cell in band[row[2]][3:]]
        assert found == pytest.approx([float(cell) for cell in row[3:]], abs=0.005)
