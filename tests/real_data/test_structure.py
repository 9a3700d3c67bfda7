"""Rows that are no languages, found by the table's structure, and honest tables left in peace."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from langcomp import InputError
from langcomp.real_data.options import DataOptions
from langcomp.real_data.user_tables.families import read_families
from langcomp.real_data.user_tables.headings import FAMILIES, SPEAKERS
from langcomp.real_data.user_tables.sizes import read_speakers
from langcomp.real_data.user_tables.table import narrow, open_table

pytestmark = pytest.mark.usefixtures("told")  # most of these tables get a note on skipped rows

CASES = Path(__file__).parent / "cases"


def sizes(table, kind=SPEAKERS, column=None, rows=()):
    """Of text with " / " between its lines."""
    Path("t.csv").write_text(table.replace(" / ", "\n") + "\n", encoding="utf-8")
    conditions = DataOptions(rows=rows).conditions()
    (table,) = narrow([open_table(Path("t.csv"), kind, column, conditions)], conditions)
    return sorted((read_speakers if kind is SPEAKERS else read_families)(table).tolist())


def numbered(counts, heading="name,speakers"):
    return " / ".join([heading, *(f"n{k},{count}" for k, count in enumerate(counts))])


@pytest.mark.parametrize("depth", [1, 2, 3])
@pytest.mark.parametrize("step", [1, -1], ids=["above", "below"])
def test_only_the_parts_of_nested_groups_count(depth, step, told):
    rng, leaves = np.random.default_rng(depth), []

    def group(depth):
        if not depth:
            leaves.append(int(rng.lognormal(8, 2)) + 1)
            return leaves[-1:]
        parts = [
            group(rng.integers(depth - 1, depth + 1) % depth) for _ in range(rng.integers(1, 5))
        ]
        return [sum(part[0] for part in parts), *(size for part in parts for size in part)]

    counts = [size for _ in range(6) for size in group(depth)][::step]
    assert sizes(numbered(counts, "Kieli,Puhujat")) == sorted(leaves)
    assert "such groups are left out" in told()


@pytest.mark.parametrize(
    "table",
    [
        "Area,Language,Speakers / Total,a,431 / Total,b,77 / Town,a,120 / Town,b,77 / Rural,a,311"
        " / Total,c,12 / Town,c,5 / Rural,c,7",
        "Sprache;Gebiet;Sprecher / a;Stadt;120 / ;Land;311 / ;beide;431 / b;Stadt;70 / ;Land;7"
        " / ;beide;77 / c;Stadt;12 / ;beide;12",
        "Sex,Mother tongue,Persons / M,a,200 / M,b,40 / M,c,6 / F,a,230 / F,b,37 / F,c,6"
        " / Both,a,431 / Both,b,77 / Both,c,12 / Both,Total,520",
        "Language,Speakers / a,431 / b,77 / c,12 / Not stated,90 / Unknown language,4 / 9 Others,3",
        "Language,Speakers / a,431 / b,77 / d (thousands of years ago), / c,12 / N/A,5",
        "Family,Language,Speakers / Unknown,a,431 / Other,b,77 / X,c,12",
    ],
)
def test_a_census_counts_each_language_once(table):
    assert sizes(table) == [12, 77, 431]


def test_the_totals_of_a_census_can_be_chosen():
    table = "Area,Language,Speakers / Total,a,431 / Total,b,77 / Town,a,120 / Rural,a,311"
    assert sizes(table, rows=["Area=Total"]) == [77, 431]


@pytest.mark.parametrize(
    ("kind", "table", "doubt"),
    [
        (SPEAKERS, numbered([137, 101, 36, 41, 903, 851, 52]), "next to it (so is line 6)"),
        (
            SPEAKERS,
            numbered([505, 300, 200, 95, 45, 55]) + " / Total,600",
            "far more than the total",
        ),
        (SPEAKERS, numbered([4 * 10**9, 6 * 10**9]), "more speakers than the world has"),
        (
            SPEAKERS,
            "ID,Parent_ID,Speakers / a,,50 / b,a,20 / c,,7",
            "line 2 may include other rows",
        ),
        (SPEAKERS, "Kieli,Alue,Puhujat / a,x,5 / b,x,9 / c,x,2 / a,y,8", "`Kieli` repeats 1 value"),
        (
            FAMILIES,
            numbered(["X"] * 9 + [""] * 6, "Name,Family"),
            "6 of 15 languages would be isolates",
        ),
        (FAMILIES, numbered(["Tupí", "Tupi", "X", "X"], "Name,Family"), "'tupí' and 'tupi' differ"),
        (FAMILIES, numbered(["Kx'a", "Kx\u2019a", "X", "X"], "Name,Family"), "only in punctuation"),
    ],
)
def test_doubtful_structure_is_spoken(kind, table, doubt, told):
    sizes(table, kind)
    assert doubt in told()


@pytest.mark.parametrize(
    "table",
    [
        "ID,Name,Family,Parent_ID / 1,X,, / 2,G,,1 / 3,a,X,2 / 4,b,X,2 / 5,c,,",
        "Kennung;Sprache;Familie;Gehört zu / f;X;; / g;G;;f / a;A;X;g / b;B;X;g / c;C;;",
        "ID,Family,Parent_ID / a,X,g / b,X,g / c,Y,y / g,X,x / x,X, / y,Y,",
        "Name,Family / X, / a,X / b,X / c,",
        "ID,Glottocode,Family_ID / xxxx1234,xxxx1234, / a,aaaa1234,xxxx1234 / b,bbbb1234,xxxx1234"
        " / c,cccc1234,",
        "ID,ISO,Family,parent / f,,X, / g,,X,f / a,aaa,X,g / b,bbb,X,g / c,ccc,Y,",
        "Name,ISO639P3code,Glottocode,Family / a,aaa,,X / b,,bbbb1234,X / c,,cccc1234, / Old X,,,",
        "id,family_id,iso639P3code / aaaa1234,xxxx1234,aaa / bbbb1234,xxxx1234,bbb / cccc1234,,",
        "ID,ISO,Family,Parent_ID / f,NA,NA,NA / a,aaa,X,f / b,NA,X,f / c,ccc,NA,NA",
        "Name,ISO639P3code,Family / a,,X / b,,X / c,,",
        "Name,Rank,Family / X,family, / a,language,X / b,language,X / d,dialect,X / c,language,",
        "Name,Family / a,Mixe-Zoque / b,mixe zoque / c,Isolate (Basque) / d,Creoles and Pidgins"
        " / e,English-based creole / f,Unclassified (Papuan) / g,Mixed",
    ],
)
def test_only_languages_count_in_a_family(table, told):
    assert sizes(table, FAMILIES) == [1, 2]
    assert "Warning" not in told()


@pytest.mark.parametrize("rows", [12, 100, 2000])
@pytest.mark.parametrize("digits", [1, 2, 9])
def test_sums_that_arise_by_chance_raise_no_alarm(rows, digits, told):
    counts = np.random.default_rng(rows + digits).lognormal(8, 3, rows)
    counts = [int(float(f"{count + 1:.{digits}g}")) for count in counts]
    for order in (counts, sorted(counts)):
        assert sizes(numbered(order)) == sorted(counts)
    assert "Warning" not in told()


def test_a_named_column_is_refused_if_its_own_number_is_split():
    with pytest.raises(InputError, match=":3: more cells"):
        sizes("name,speakers,note / a,5,one, two / b,9,000,x / c,7,", column="speakers")


REMARKS = ["", "7", "1.5", "in millions", '"x', '"Upper" only', "=A1", "a, b", "many", "BN", "-3"]


@given(
    st.sampled_from(["note", "count", "languages", "unit", "Country", "speakers (L2)", "Family"]),
    st.lists(st.sampled_from(REMARKS), min_size=4, max_size=4),
)
def test_other_columns_never_cause_the_refusal_of_a_named_one(heading, remarks):
    counts = [7, 120, 4500, 33_000]
    rows = [f"n{count},{count},{remark}" for count, remark in zip(counts, remarks, strict=True)]
    table = " / ".join([f"Language,People,{heading}", *rows, "x,,in thousands"])
    assert sizes(table, column="People") == counts


@pytest.mark.parametrize(
    ("name", "rows", "count", "total", "said"),
    [
        ("speakers-chance-sums", [], 6, 8000, "may count twice"),
        ("speakers-labelled-blocks", ["Area=Total"], 1, 1612, "an empty `Area` are left out"),
        ("speakers-withheld", [], 2, 432, "withheld"),
        ("families-without-levels", [], 2, 4, "subgroups count as languages"),
        ("families-placeholder-code", [], 1, 2, "line 4"),
    ],
)
def test_a_doubtful_table_is_counted_as_it_stands_and_says_so(name, rows, count, total, said, told):
    kind = SPEAKERS if name.startswith("speakers") else FAMILIES
    found = sizes((CASES / f"{name}.csv").read_text(), kind, rows=rows)
    assert (len(found), sum(found)) == (count, total) and said in told()


@pytest.mark.parametrize("mark", ["(D)", "(X)", "x", ".."])
def test_a_withheld_number_is_skipped(mark):
    assert sizes(numbered([410, mark, 22])) == [22, 410]


def test_an_uncalculated_formula_from_r_is_refused():
    with pytest.raises(InputError, match="formula without a result"):
        read_speakers(open_table(CASES / "speakers-formula-by-r.xlsx", SPEAKERS, None, {}))


@pytest.mark.parametrize(("kind", "heading"), [(SPEAKERS, "speakers"), (FAMILIES, "Family")])
def test_over_10_000_languages_get_a_warning(kind, heading, told):
    sizes(numbered([7 if kind is SPEAKERS else "X"] * 10_001, f"Language,{heading}"), kind)
    assert "more languages than the world has" in told()


def test_a_panic_of_the_workbook_reader_is_a_plain_refusal(monkeypatch):
    def panic(_):
        raise type("PanicException", (BaseException,), {})

    monkeypatch.setattr("python_calamine.load_workbook", panic)
    Path("cut.xls").write_bytes(b"\xd0\xcf\x11\xe0")
    with pytest.raises(InputError, match="as a workbook"):
        open_table(Path("cut.xls"), SPEAKERS, None, {})
