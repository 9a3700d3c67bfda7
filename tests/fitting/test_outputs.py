"""The draws, the band, the report and the picture that a fit leaves."""

import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import langcomp as api
from helpers import REPOSITORY, langcomp
from langcomp.fitting.digits import texts_within

pytestmark = pytest.mark.usefixtures("told")

LINE = """import numpy as np
import langcomp

@langcomp.model(a=langcomp.Key(float, "start"), weight=langcomp.Key(float, "slope"))
def line(p, rng):
    t = np.arange(0, 9 if p.weight > 0 else 7, 0.01)
    return {
        "series": {"t": t, "y": p.a + p.weight * t, "z": 0 * t + p.a},
        "places": {"name": ["=north", "south"], "y": [p.a, p.weight]},
    }
"""
CONFIG = """model: line.py
seed: 7
samples: 600
parameters: {a: {from: -1, to: 1}, weight: {from: -1, to: 1}}
"""
CENSUS = "t,y,y_se\n0,0.1,0.3\n1,0.6,0.3\n2,1.1,0.3\n"
FILES = "line.txt", "line-draws.csv", "line-band.csv"


def fit(data="census.csv"):
    return langcomp("fit", "line.h5", "--to", f"series={data}")


def contents():
    return [Path(name).read_bytes() for name in FILES]


@pytest.fixture(scope="module")
def first_fit(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder := tmp_path_factory.mktemp("outputs"))
        for name, text in ("line.py", LINE), ("line.yaml", CONFIG), ("census.csv", CENSUS):
            Path(name).write_text(text)
        options = "--to", "series=census.csv", "--rounds", 2, "--workers", 1
        outcome = langcomp("fit", "line.yaml", "-o", "whole", *options, "--set", "samples=800")
        shutil.copy("whole-round1.h5", "line.h5")
        return folder, outcome


@pytest.fixture
def fitted(first_fit):
    shutil.copytree(first_fit[0], ".", dirs_exist_ok=True)
    return first_fit[1]


def test_the_draws_and_the_band_give_the_exact_forecast(fitted):
    found = api.fit("whole-round2.h5")
    draws, band = pd.read_csv("whole-draws.csv"), pd.read_csv("whole-band.csv")
    pd.testing.assert_frame_equal(draws, pd.DataFrame(found.draws))
    pd.testing.assert_frame_equal(band, pd.DataFrame(found.band))
    assert list(draws) == ["weight", "a", "weight_key"] and draws.weight.sum() == pytest.approx(1)
    assert draws.weight @ draws.weight_key == pytest.approx(0.5, abs=0.04)
    assert list(band) == ["table", "column", "at", "median", "low", "high"]
    assert set(band.table) == {"series"} and set(band.column) == {"y"}
    # The runs that end at t = 7 have about a hundredth of the weight.
    assert len(band) in (700, 900) and band["at"][600] == 6
    error = 0.3 * np.sqrt(1 / 3 + 5**2 / 2)
    expected = 3.1 + np.array([0, -1.645, 1.645]) * error
    assert band.iloc[600, 3:].tolist() == pytest.approx(expected, abs=0.25 * error)


def test_the_band_stops_where_many_runs_have_ended(fitted, told):
    flat = {"t": [0, 2], "y": [0, 0], "y_se": [0.5, 0.5]}
    assert api.fit("line.h5", to={"series": flat}).band["at"].max() == pytest.approx(6.99)
    assert "the band of y leaves out 200 rows of series" in told()


def test_a_band_may_have_names_beside_numbers(fitted):
    south = {"name": ["south"], "y": [0.5], "y_se": [0.3]}
    found = api.fit("line.h5", "both", to={"series": "census.csv", "places": south})
    assert found.band["at"][[0, -2, -1]].tolist() == [0, "south", "=north"]
    assert "\nplaces,y,'=north," in Path("both-band.csv").read_text()


def test_the_picture_shows_the_band_of_the_file_and_fits_a_journal(fitted):
    figure = api.plot("fit", "whole-round2.h5", size="3.4x3", xlabel="Year")
    (axes,), band = figure.axes, pd.read_csv("whole-band.csv")
    assert tuple(figure.get_size_inches()) == (3.4, 3) and axes.get_xlabel() == "Year"
    assert axes.lines[0].get_xydata() == pytest.approx(band[["at", "median"]].to_numpy())
    outline = axes.collections[0].get_paths()[0].vertices
    assert outline[1 : len(band) + 1, 1] == pytest.approx(band.low.to_numpy())
    assert outline[len(band) + 2 : -1, 1][::-1] == pytest.approx(band.high.to_numpy())


@pytest.mark.slow
def test_one_of_several_columns_can_be_drawn(fitted, no_layout):
    to = {"series": {"t": [0, 1], "y": [0, 1], "y_se": [1, 1], "z": [0, 0], "z_se": [1, 1]}}
    assert len(api.plot("fit", "line.h5", to=to, xlabel="Year").axes) == 2
    (axes,) = api.plot("fit", "line.h5", to=to, y="z").axes
    assert axes.get_ylabel() == "z"
    assert "choose from y" in langcomp("plot", "fit", "line.h5", "--y", "w", code=2).err
    assert "last round" in langcomp("plot", "fit", "whole-best.h5", code=2).err


def test_the_report_has_what_a_methods_section_needs(fitted):
    report = Path("whole.txt").read_text()
    assert fitted.out in report and "seed 7 and 2 rounds" in report
    assert re.search(r"\nweight +uniform from -1 to 1 +slope\n", report)
    assert re.search(r"series \(census.csv\).*\n1 +0.6 +0.3\n", report, re.DOTALL)
    assert f"langcomp {api.__version__}" in report and f"NumPy {np.__version__}" in report
    assert "--set samples=800" in report
    Path("bad.csv").write_text("t,y,y_se,remark\n0,0,0.1,a\n1,1,0.1,b\n2,0,0.1,c\n2,0,0.1,d\n")
    said = re.findall("^(?:Warning|Note): .*", fit("bad.csv").err, re.MULTILINE)
    assert len(said) >= 3 and all(line in Path("line.txt").read_text() for line in said)


def test_status_names_the_fit_its_seed_and_its_data(fitted):
    status = langcomp("status", "whole-best.h5").out
    assert all(fact in status for fact in ("whole-round2.h5", "seed: 7", "series (census.csv)"))


@pytest.mark.slow
def test_a_fit_replaces_its_own_files_and_moves_those_of_other_data_aside(fitted):
    fit()
    first = contents()
    assert "kept" not in fit().err and contents() == first
    shutil.copy("whole-round2.h5", "line.h5")
    assert "kept" not in fit().err and not set(contents()) & set(first)
    second = contents()
    Path("other.csv").write_text(CENSUS.replace("0.6", "0.7"))
    assert fit("other.csv").err.count("came from a fit to other data") == 5
    assert [Path(name.replace(".", ".old1.")).read_bytes() for name in FILES] == second


def test_files_that_the_fit_did_not_make_or_that_were_edited_are_kept(fitted):
    for name in FILES:
        Path(name).write_bytes(b"\xff mine")
    for _ in range(2):
        said = fit().err
        assert said.count("so it is kept") == 3 and contents() == [b"\xff mine"] * 3
        assert "line-report.txt, the draws line-draws-2.csv and the band line-band-2.csv" in said
    edited = Path("line-band-2.csv").read_text() + "series,y,99,0,0,0\n"
    Path("line-band-2.csv").write_text(edited)
    assert "line-band-3.csv" in fit().err and Path("line-band-2.csv").read_text() == edited


@pytest.mark.slow
def test_a_year_is_printed_with_the_digits_of_its_interval(cases, no_picture):
    options = "--to", "time_series=midpoint.csv", "--workers", 1
    printed = langcomp("fit", "midpoint.yaml", *options).out
    assert re.search(r"half +1904.5 +1904.5 +1903.9 to 1905.1\n", printed)
    assert "best point" in printed and "new runs" not in printed


@pytest.mark.parametrize(
    ("low", "high", "written"),
    [
        (0.0961, 0.2074, ["0.096", "0.207"]),
        (-0.001, 12.3, ["0", "12"]),
        (1.234e-9, 0.05678, ["1.23e-09", "0.0568"]),
        (20_123.4, 41_777.7, ["20,000", "42,000"]),
        (1.23456e-12, 1.23567e-12, ["1.2346e-12", "1.2357e-12"]),
    ],
)
def test_digits_follow_the_width(low, high, written):
    assert texts_within([low, high], low, high) == written


@given(st.floats(-1e12, 1e12), st.floats(1e-10, 1e3))
def test_written_ends_are_within_a_twentieth_of_the_width(low, share):
    high = low + share * max(abs(low), 1e-30)
    written = [float(text.replace(",", "")) for text in texts_within([low, high], low, high)]
    assert written == pytest.approx([low, high], rel=0, abs=0.0501 * (high - low))


def test_a_fit_of_release_1_4_opens_and_goes_on(no_picture):
    for path in (REPOSITORY / "tests/data/release1.4").glob("*parabola*"):
        shutil.copy(path, ".")
    stored = api.fit("parabola-round2.h5")
    assert stored.parameters["b"] == (0.332141, 0.245484, -1.52638, 1.17657)  # as printed then
    options = "--to", "time_series=fit_parabola.csv", "-o", "parabola", "--workers", 1
    said = langcomp("fit", "fit_parabola.yaml", *options, "--rounds", 2).err
    assert "runs on" not in said and not list(Path().glob("*.old*"))
    assert pd.read_csv("parabola-draws.csv").b.tolist() == stored.draws["b"].tolist()
    said = langcomp("fit", "fit_parabola.yaml", *options, "--rounds", 3).err
    assert said.count("holds all 100 runs") == 2 and Path("parabola-round3.h5").exists()
    assert set(api.load("parabola-round2.h5")["version"]) == {"1.4.0"}
