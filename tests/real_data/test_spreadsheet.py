import csv
import io
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from langcomp import InputError
from langcomp.real_data.user_tables.headings import SPEAKERS
from langcomp.real_data.user_tables.sizes import read_speakers
from langcomp.real_data.user_tables.table import open_table

pytestmark = pytest.mark.usefixtures("told")  # most of these tables get a note on skipped rows


def counts(text, encoding="utf-8"):
    Path("t.csv").write_bytes(text.encode(encoding))
    return read_speakers(open_table(Path("t.csv"), SPEAKERS, None, {})).tolist()


@pytest.mark.parametrize(
    "text",
    [
        "code,speakers\naaa,9000\naab,50\naac,1234567\n",
        "9000\n50\n1234567",
        "Speakers\n9,000\n50\n1,234,567\n",
        "9,000\n50\n1,234,567\n",
        "aaa\t9 000\naab\t50\naac\t1\u202f234\u202f567\n",
        'My survey, 2020,,\n,,\nyear,name,No. of speakers\n2001,"Ax, b","9,000"\n2002,c,\n'
        '2003,d,50\n2004,e,"12,34,567"\nTotal,,"1,243,617"\n',
        "Sprachen 2020\r\n\r\nName;Sprecher\r\nÄ;9.000\r\nb;n/a\r\nc;50\r\nd;1.234.567\r\n;\r\n",
        "sep=;\nname;speakers\na;9000,00\nb;50,00\nx;0\nc;1,234567E+06\n",
        "name|speakers|\na|9'000|\nb|50|\nc|1234567.0|\n",
        "Survey;2020\nname;speakers\na;9000\nb;50\nc;1234567\n",
        'name,speakers\na,9000\n"b,50\nc,1234567\n',
        'name\tplace\tspeakers\na\t"\t9000\nb\t"\t50\nc\thills\t1234567\n',
        'name,note,speakers\na,"Upper" only,"9,000"\nb,"a, b\nc, d",50\nc,5" tall,1234567',
        '"name" "speakers"\n"1" "a b" 9000\n"2" "c" 50\n"7" "d" 1234567\n',
        '"speakers","year"\n"a",9000,2001\n"b",50,2001\n"c",1234567,2011\n',
        "name;speakers\n1;a;9000\n2;b;50\n3;c;1234567\n",
        "speakers,name\n9000.000,a\n50.000,b\n1234567.000,c\n",
    ],
)
def test_tables_as_people_save_them(text):
    assert counts(text) == [9000, 50, 1234567]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no rows of data"),
        ("name,place\na,b\n", "no column of numbers"),
        ("name,speakers\na,9,000\nb,5\nc,7\n", "t.csv:2: more cells"),
        ("name,speakers\na,5\nb,many\nc,1\n", "t.csv:3: cannot read 'many'"),
        ("name,speakers\na,5\nb,-3\n", "t.csv:3: cannot read '-3'"),
        ("name,speakers\na,5\nb,2.5\n", "t.csv:3: cannot read '2.5'"),
        ("name;speakers\na;5.000\nb;20.000\n", "thousands or decimals"),
        ("year,count\n2001,5\n2002,6\n", "cannot tell which column"),
        ("name,languages\na,5\nb,6\n", "cannot tell which column"),
        ("Speakers 2000,Speakers 2020\n1,5\n2,6\n", "several columns"),
        ("speakers_from,languages\n1,18\n10,20\n", "histogram"),
        ('name,speakers\na,1\nb,"2\nc,3\nd,4\n', "t.csv:3: cannot read"),
        ("name,speakers\na,9,000\nb,5,500\n", "t.csv:2: more cells"),
        pytest.param("speakers\n" + "7\n" * 500_000, "t.csv has 500,001 rows", id="long"),
        ("name,speakers\na,0\n", "no row with a positive number"),
    ],
)
def test_doubtful_tables_are_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        counts(text)


@given(
    st.lists(st.integers(1, 10**10), max_size=8),
    st.sampled_from(",;\t"),
    st.sampled_from(["", ",", ".", "\u00a0", "'"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
)
def test_any_counts_read_back(numbers, separator, thousands, encoding):
    numbers, text = [*numbers, 7], io.StringIO()
    rows = [("Võro, Süd", f"{number:,}".replace(",", thousands)) for number in numbers]
    csv.writer(text, delimiter=separator).writerows([("name", "speakers"), *rows])
    assert counts(text.getvalue(), encoding) == numbers


def test_a_cyrillic_code_page_is_read_and_named(told):
    path = Path(__file__).parent / "cases" / "speakers-cp1251.csv"
    speakers = read_speakers(open_table(path, SPEAKERS, None, {})).tolist()
    assert "(as Windows-1251): column" in told() and "4 languages with 1,442,000" in told()
    assert speakers == counts(path.read_text("cp1251")) == [1_380_000, 42_000, 13_000, 7000]
    assert "Read t.csv: column" in told()


def test_the_encoding_is_found_far_into_a_file():
    assert (
        counts("name,speakers\n" + f"{'a' * 1000},7\n" * 300 + "Võro,1\u00a0500", "cp1252")[-1]
        == 1500
    )


@pytest.mark.parametrize("start", ["BM", "MZ", "~{ab~}"])
def test_utf_8_is_never_taken_for_something_else(start):
    assert counts(f"{start},speakers\na,5\nb,70\n\x1a") == [5, 70]


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("cp1252", "Português"),
        ("cp1254", "Kırgızca"),  # noqa: RUF001
        ("koi8-r", "якутский"),
        ("gbk", "汉语和少数民族的语言"),
    ],
)
def test_names_survive_in_common_code_pages(encoding, name):
    Path("t.csv").write_text(f"language,speakers\n{name},500\nAymara,70\n", encoding)
    assert open_table(Path("t.csv"), SPEAKERS, None, {}).rows[0].cells[0] == name
