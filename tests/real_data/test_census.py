"""Measurements for a fit, whose columns are found by the names in the model's table."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from langcomp import InputError
from langcomp.model_api.result import as_table
from langcomp.real_data.census import read_census

CASES = Path(__file__).parent / "censuses"
YEARS = np.arange(1871, 1982)
MODEL = {"share": np.linspace(0.9, 0, len(YEARS)) ** 1.1, "year": YEARS, "people": 7 * YEARS}
CLEAN = {
    "year": [1901, 1911, 1921, 1931, 1951, 1961, 1971, 1981],
    "share": [0.73, 0.7, 0.64, 0.55, 0.38, 0.25, 0.13, 0.07],
    "share_se": [0.015] * 8,
}


def read(given, model=MODEL):
    if isinstance(given, str):
        Path("c.csv").write_text(given, encoding="utf-8")
        given = Path("c.csv")
    return read_census("series", given).matched("series", as_table("series", model))


@pytest.mark.parametrize("case", ["case", "source", "order", "blanks", "savetxt"])
def test_layouts_give_the_clean_files_result(case, told):
    census = read(CASES / f"census_{case}.csv")
    assert census.columns == CLEAN and census.picking == "year"
    census.report()
    assert "share +- share_se at 8 values of year." in told()
    assert ("skipped the column source," in told()) == (case == "source")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (CASES / "census_sd.csv", "if share_sd is the standard error of share, head it share_se"),
        (CASES / "census_across.csv", "1871 to 1901 are numbers.*transpose"),
        (CASES / "census_no_heading.csv", "column 1 has no heading; if it holds the model's year"),
        (",share,people\n1901,0.5,3", "column 1 has no heading"),
        (",share\n5,0.5", "column 1 has no heading"),
        (",year,shar\n0,1901,0.5", "no column shar; did you mean share"),
        ("year,share,Error\n1901,0.5,0.1", "if Error is the standard error of share"),
        ("year,share,shar_se\n1901,0.5,0.1", "shar_se has no measured column"),
        ("year,share,Share\n1901,0.5,0.1", "two columns are headed share"),
        ("year,share,share\n1901,0.5,0.1", "two columns are headed share"),
        ("share,share_se\n0.5,0.1", "needs a column that picks the rows"),
        ("year share share_se\n1901 0.5 0.1\n1911 0.1", "c.csv:3: .* different numbers of cells"),
        ("1901,0.5,north\n1911,0.4,north", "needs a row of headings"),
        ("year;share\n1901;1,500", "thousands or decimals"),
    ],
)
def test_a_refusal_names_the_cause(content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


def test_per_cent_beside_a_plain_error_gets_a_warning(told):
    read(CASES / "census_points.csv").report()
    assert "census_points.csv:2: in 73% +- 1.5, only the number with a % sign" in told()


@pytest.mark.parametrize(
    "content",
    [
        "year;share;share_se\n1901;0,499;0,015\n1911;;\n1921;1,25;0,1",
        'Census of speakers\n\n"year","share","share_se"\n1901,49.9%,1.5%\n'
        "1911,NA,NA\n1921,1.25,.1\nSource: us",
        ",year,share,share_se\n0,1901,0.499,0.015\n1,1921,1.25,1e-1",
        "\ufeffyear\tshare\tshare_se\r\n1901\t0.499\t0.015\r\n1921\t1.25\t0.1\r\n",
        "Our census\nyear  share share_se\n1901  0,499 0,015\n1911 NA NA\n1921  1,25  0,1 \n",
        "# A survey\n# year share share_se\n1901 0.499 0.015\n1921 1.25 0.1",
        "year;share;share_se;asked;asked_se\n1901;0,499;0,015;1.5;x\n1921;1,25;0,1;2.5;",
        'year,share,share_se,\n"1,901",0.499,0.015,a remark\n"1,921",1.25,0.1,',
    ],
)
def test_files_are_read_as_people_save_them(content):
    census = read(content)
    values = [(census.columns["year"][row], *rest) for row, *rest in census.values()]
    assert values == [(1901, "share", 0.499, 0.015), (1921, "share", 1.25, 0.1)]


@given(st.permutations([*CLEAN, "source"]), st.booleans(), st.sampled_from([str, str.upper]))
def test_order_case_and_further_columns_do_not_matter(order, has_errors, spelled):
    wanted = {name: cells for name, cells in CLEAN.items() if has_errors or name != "share_se"}
    frame = pd.DataFrame(wanted | {"source": "1,500"})
    frame = frame[[name for name in order if name in frame]].rename(columns=spelled)
    census = read(frame.to_csv(index=False))
    assert census.columns == wanted and census.picking == "year"


def test_the_first_column_picks_where_both_could():
    model = {"day": [1, 2, 3], "languages": [3, 2, 1]}
    assert read("day,languages\n1,2\n2,3", model).picking == "day"
    assert read("languages,day\n1,2\n2,3", model).picking == "languages"


def test_a_value_that_the_model_repeats_picks_no_row():
    model = {"year": [1, 2, 3], "share": [0.5, 0, 0]}
    assert read("share,year\n0.4,1\n0,2\n0,3", model).picking == "year"


def test_names_pick_rows_as_they_are_typed():
    model = {"district": ["01", "north"], "share": [0.1, 0.2]}
    census = read("share,district\n0.5,01\n0.4,north", model)
    assert census.columns == {"district": ["01", "north"], "share": [0.5, 0.4]}


def test_the_files_errors_are_never_fitted_to_the_models():
    census = read(CLEAN, MODEL | {"share_se": 0 * YEARS + 0.015})
    assert census.measured == ["share"] and census.values()[0] == (0, "share", 0.73, 0.015)


def test_a_census_is_reported_once_and_an_earlier_fits_not_at_all(told):
    rows = as_table("series", MODEL)
    read(CLEAN).matched("series", rows).report()
    read_census("series", CLEAN, source="c.csv").matched("series", rows).report()
    assert not told()


def test_a_workbook_is_read():
    with pd.ExcelWriter("c.xlsx") as book:
        pd.DataFrame({"about": ["invented"]}).to_excel(book, sheet_name="notes")
        pd.DataFrame(CLEAN).to_excel(book, sheet_name="series", startrow=2, startcol=1)
    assert read(Path("c.xlsx")).columns == CLEAN


@given(
    st.lists(st.floats(-1e9, 1e9), min_size=1, max_size=9),
    st.sampled_from([".,", ",;", ",\t", ". ", ", "]),
)
def test_any_numbers_come_back_with_either_decimal_mark(values, marks):
    decimal, separator = marks
    lines = ["year|share|share_se", *(f"{1901 + k}|{x!r}|0.5" for k, x in enumerate(values))]
    content = "\n".join(lines).replace(".", decimal).replace("|", separator)
    assert read(content).columns["share"] == values
