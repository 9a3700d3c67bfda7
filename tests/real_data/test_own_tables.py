"""Which column is read, and what its rows mean."""

import contextlib
import re
import zipfile
from collections import Counter
from pathlib import Path

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from langcomp import InputError
from langcomp.real_data.options import DataOptions
from langcomp.real_data.sources import read_real_data
from langcomp.real_data.user_tables.families import read_families
from langcomp.real_data.user_tables.headings import FAMILIES, SPEAKERS
from langcomp.real_data.user_tables.sizes import read_speakers
from langcomp.real_data.user_tables.table import narrow, open_table

pytestmark = pytest.mark.usefixtures("told")  # most of these tables get a note on skipped rows

CASES = Path(__file__).parent / "cases"
THREE, FOUR = [10, 200, 3000], [7, 120, 4500, 33_000]
RIGHT = {
    "families-row-per-language": [1, 1, 3],
    "families-with-population": [1, 2],
    "families-as-histogram": [1] * 183 + [2] * 62 + [3] * 28 + [4] * 25,
    "speakers-as-text-with-id": ":2: cannot read '~500'.*`L1_Users`",
    "speakers-as-text-with-year": ":2: cannot read '~500'.*`Number of speakers`",
    "speakers-first-and-second": [1000, 20_000, 300_000],
    "speakers-and-country": [500, 3000, 45_000_000],
    "speakers-in-millions": [345_000_000, 380_000_000, 485_000_000, 939_000_000],
    "speakers-total-in-second-column": THREE,
    "speakers-total-in-words": THREE,
    "speakers-code-sum": [10, 6700, 32_000_000],
    "families-decomposed-accent": [2, 2],
    "families-pidgin-or-creole": [2],
    "families-unidentified-rows": [1, 2],
    "families-with-group-rows": [1, 2],
    "speakers-bare-quote": FOUR,
    "speakers-empty-fill": FOUR,
    "speakers-filtered": FOUR,
    "speakers-gap-beside-country": [120, 33_000],
    "speakers-gap-beside-longitude": [120, 33_000],
    "speakers-gap-beside-remark": [120, 33_000],
    "speakers-group-heads": [30, 41, 50, 100, 850],
    "speakers-r-row-names": FOUR,
    "speakers-strict": [7, 35, 99, 99, 200, 1000],
    "speakers-total-block": [70, 400],
    "speakers-uncalculated": r":4: cannot read '=B2.5000' .a formula without a result",
    "speakers-unknown-row": [120, 4500],
    "speakers-written-by-r": [120, 4500, 33_000],
}


def sizes(table, kind=SPEAKERS, column=None, rows=()):
    """Of a file, or of text with " / " between its lines."""
    if isinstance(table, str):
        Path("t.csv").write_text(table.replace(" / ", "\n") + "\n", encoding="utf-8")
        table = Path("t.csv")
    conditions = DataOptions(rows=rows).conditions()
    (table,) = narrow([open_table(table, kind, column, conditions)], conditions)
    return sorted((read_speakers if kind is SPEAKERS else read_families)(table).tolist())


def check(table, kind, right, **options):
    if isinstance(right, str):
        with pytest.raises(InputError, match=right):
            sizes(table, kind, **options)
    else:
        assert sizes(table, kind, **options) == right


@pytest.mark.parametrize(("name", "right"), RIGHT.items(), ids=RIGHT)
def test_tables_that_invite_a_wrong_guess(name, right, told):
    (path,) = CASES.glob(f"{name}.*")
    check(path, SPEAKERS if path.stem.startswith("speakers") else FAMILIES, right)
    if isinstance(right, list):
        account = rf"column .+, \d rows: {len(right)} \w+ with {sum(right):,} \w+ in all"
        assert re.search(account, told())
        assert ("filtered rows count too (line 4, 5)" in told()) == ("filtered" in path.stem)


@pytest.mark.parametrize(
    "heading",
    [
        *("speakers", "Population", "size", "L1", "l1Users", "NativeSpeakers", "num_speakers"),
        *("Speakers (2020)", "speakers2020", "First-language speakers", "Speakers in Peru"),
        *("Speakers per language", "Sprecher", "Número de hablantes", "Total speakers", "pop_est"),
        *(
            "Speakers (Ethnologue)",
            "speaker_count",
            "Speakers in country",
            "# speakers",
            "L1speakers",
            "nspeakers",
        ),
        *("Speakers (L1+L2)", "Population (Ethnologue)", "mother tongue speakers", "NSpeakers"),
    ],
)
def test_speakers_are_found_among_other_numbers(heading):
    rows = " / 1,A,5,2001,10,7 / 2,B,6,2002,200,8 / 3,C,7,2002,3000,9"
    assert sizes(f"ID,Name,L2 speakers,Year,{heading},Country population{rows}") == THREE


@pytest.mark.parametrize(
    "heading",
    [
        *("ID", "Year", "Rank", "Latitude", "Area_km2", "L2_Speakers", "Country_Population"),
        *("% of speakers", "log10 speakers", "Speakers per km2", "Speaker ID", "Sample size"),
        *("Second-language speakers", "Non-native speakers", "Ethnic population", "languages"),
        *("Age of youngest speaker", "Speakers (L1+L2) rank", "No.", "#", "Vocabulary size"),
    ],
)
def test_other_numbers_are_read_only_on_request(heading):
    table = f"Language,{heading} / A,10 / B,200 / C,3000"
    check(table, SPEAKERS, f"`Language`, `{re.escape(heading)}`; choose one with --speakers-column")
    assert sizes(table, column=heading.upper()) == sizes(table, column="2") == THREE


@pytest.mark.parametrize(
    ("unit", "factor"),
    [
        *((unit, 10**6) for unit in ("(millions)", "in Mio.", "[M]", "(10^6)", "(10⁶)", "_mn")),
        *((unit, 1000) for unit in ("(thousands)", "('000)", "(000s)", "x1000", "(in 1.000)", "k")),
        ("(bn)", 10**9),
    ],
)
def test_units(unit, factor):
    assert sizes(f"name;Speakers {unit} / a;0,5 / b;1,25") == [factor // 2, factor * 5 // 4]


@pytest.mark.parametrize(
    "total",
    [
        *("Total,,3210", ",TOTAL:,3210", "sum,,3210", "all,World,3215", ",,3210", "Sum,,9999"),
        *("Grand Total,,about 3000", ",All languages,3210", "Africa total,,3210", "Mean,,1070.5"),
        *(
            "4,Insgesamt,3210",
            "T,Total,999",
            ",Combined,3210",
            "Others (25 languages),,70",
            "Source: a census,,",
        ),
    ],
)
@pytest.mark.parametrize("layout", ["{} / {}", "{1} / {0}"])
def test_totals_are_left_out(total, layout):
    rows = layout.format("a,A,10 / b,B,200 / c,C,3000", total)
    assert sizes(f"code,name,speakers / {rows}") == THREE


@pytest.mark.parametrize(
    ("table", "right"),
    [
        ("10 / 200 / 3000", THREE),
        ("1 / 2 / 3", [1, 2, 3]),
        ("Kieli;Puhujat / a;10 / b;200 / c;3000", THREE),
        ("Language,2020 / a,10 / b,200 / c,3000", THREE),
        (",speakers / 0,10 / 1,200 / 2,3000", THREE),
        ("Speakers of Peru / speakers / 10 / 200 / 3000", THREE),
        ("Languages of under a million / name,speakers / a,10 / b,200 / c,3000", THREE),
        ("name,speakers / a,10 / name,speakers / b,200 / c,3000", THREE),
        ("code,speakers / all,10 / tot,200 / SUM,3000", THREE),
        ("name,speakers,note / Totela,10, / Alle,200,total of dialects / Suma,3000,", THREE),
        ("name,speakers / a,10 / b,200 / Subtotal,210 / c,3000 / Total,3210", THREE),
        ("name,speakers,count / a,10,2 / b,200,3 / c,3000,4", THREE),
        ("name,Total speakers,L1,L2 / a,11,10,1 / b,202,200,2 / c,3003,3000,3", THREE),
        ("name,Country,Population / a,Peru,10 / b,Peru,200 / c,Chad,3000", THREE),
        ("name,speakers / a,10 / b,20 / c,30", [10, 20, 30]),
        ("speakers,languages / 10,2 / 300,1 / Total,3", [10, 10, 300]),
        ("N,p,size_from,count / 9,0.1,1,2 / 9,0.1,2,0 / 9,0.1,4,1", [1, 1, 4]),
        ("size_from,count / 1,2 / 2,0 / 4,1", [1, 1, 4]),
        ("speakers,count / 1,5 / 10,7 / 100,9 / 1000,2", "not the doubling"),
        ("speakers,count / 1-9,5 / 10-99,7", "cannot read '1-9'"),
        ("region,speakers,count / a,1,5 / a,2,5 / b,1,7", "--rows"),
        ("speakers,count / 1,99999999999", "add up to"),
        ("name,Country,Population / a,Peru,3400 / b,Peru,3400 / c,Chad,18", "may be the country"),
        ("name,Anteil,Female speakers / a,1,5 / b,7,6", "cannot tell"),
        ("name,speakers_min,speakers_max / a,1,5 / b,7,9", "several columns"),
        ("1,a,~500 / 2,b,<10 / 3,c,7", "columns are 1, 2, 3"),
        ("name,Population,Fluent / a,2200,10 / b,260,200", "cannot tell"),
        ("speakers,lat / 10,1.5 / 200,7.1 / 3000,3.2", THREE),
        ("Language,Speakers,Related languages / a,10,2 / b,200,3 / c,3000,1", THREE),
        ("1,a / 2,b / 3,c", "cannot tell"),
        ("a,1999 / b,2011", "cannot tell"),
        ("ID,name,speakers / 1,a,many / 2,b,few", "cannot read 'many'"),
        ("family,languages,speakers / Uralic,40,25000 / Mayan,30,6000", "more than one language"),
        ("family,speakers / Uralic,25000 / Mayan,6000", "seems to be a family"),
        ("name,speakers / a,10 / b,200 / c,3000 / Yhteensä,3210", "line 5 is the sum"),
        ("Figures in thousands / name,speakers / a,10 / b,200", ":1: .* names a unit"),
        ("name,speakers / a,10 / b,200 / Note: in millions,", ":4: .* names a unit"),
        ("name,speakers,remark / a,10, / b,200, / Note,,in thousands of people", "names a unit"),
        ("name,speakers,unit / a,10,million / b,200,thousand", "names a unit"),
        ("name,speakers / ,(millions) / a,10 / b,200", "cannot read"),
        ("name,speakers (mil) / a,10", "unclear"),
        ("name,speakers (100k) / a,10", "unclear"),
        ("name,speakers (millions) / a,1.118 / b,939", "thousands or decimals"),
        ("name,speakers (millions) / a,939000000", "would give a language of"),
    ],
)
def test_speakers(table, right):
    check(table, SPEAKERS, right)


GLOTTOLOG = (
    "ID,Name,Macroarea,Latitude,Level,Family_ID,Language_ID / aaaa1234,A,,1.5,family,, / "
    "bbbb1234,B,Africa,2,language,aaaa1234, / cccc1234,C,Africa;Eurasia,3,language,aaaa1234, / "
    "dddd1234,D,Africa,3,dialect,aaaa1234,cccc1234 / eeee1234,E,Eurasia,4,language,, / "
    "ffff1234,F,Africa,5,language,, / gggg1234,G,Africa,6,language,sign1238,"
)


@pytest.mark.parametrize(
    ("table", "right"),
    [
        (GLOTTOLOG, [1, 1, 2]),
        ("1 / 1 / 2", [1, 1, 2]),
        ("id,name,languages / x,A,2 / y,B,1 / z,C,1", [1, 1, 2]),
        ("Family,Count / A,2 / B,1 / C,1 / Total,4", [1, 1, 2]),
        ("Family,Speakers,Number of languages / A,900,2 / B,80,1 / C,7,1", [1, 1, 2]),
        ("Family,Languages / A,2 / Isolates,2 / Sign Language,200", [1, 1, 2]),
        ("languages,families / 1,2 / 2,1", [1, 1, 2]),
        ("Number of families;Family size / 2;1 / 1;2", [1, 1, 2]),
        ("Family / Uralic / uralic / Isolate / Isolate", [1, 1, 2]),
        (
            "Survey / Language,Family / a,X / b,X / c,NA / d, / e,Unclassified / Source: us,",
            [1, 1, 2],
        ),
        ("Language,Family,Size / a,X,500 / b,X,70 / c,Y,9 / d,Z,9 / Total,,588", [1, 1, 2]),
        ("Language,Family_ID / a,7 / b,7 / c,8 / d,9", [1, 1, 2]),
        ("Name,Subfamily,Language family / a,P,X / b,Q,X / c,R,Y / d,S,Z", [1, 1, 2]),
        ("Name,Family_ID,Family_name / a,x,X / b,x,X / c,,C / d,,D", [1, 1, 2]),
        ("Family,Speakers / A,900 / B,80", "--families-column"),
        ("Family,Size / A,380000000 / B,80", "a family of 380,000,000 languages"),
        ("Family,Branch,Languages / A,x,5 / A,y,6 / B,z,1", "may not be a whole family"),
        ("Language,Family,Tones / a,X,5 / b,Y,3", [1, 1]),
        ("ID,Name,Genus / 1,a,X / 2,b,X / 3,c,Y", "--families-column"),
        ("Name,Family / a,X > P / b,X > P / c,X > Q", "whole classifications"),
        ("Name,WALS family,Glottolog family / a,X,P / b,X,P / c,X,Q", "different families"),
        ("speakers_from,languages / 1,18 / 2,20 / 4,19", "if this is a histogram"),
        ("Name,Family / a,=|Hoan / b,=|Hoan", [2]),
        ("size,occurrences / 1,183 / 2,62 / 3,28", "cannot tell"),
        ("label,size,count / single,1,183 / pair,2,62", "more than one family"),
        ("Family,Language / X,a / ,b / Y,c / ,d", "fill it in every row"),
        ("``` / Name,Family / a,X / b,X / c, / d, / ```", [1, 1, 2]),
        ("language,family_size / a,2 / b,2 / c,1", "seems to be a language"),
        ("rank,size / 1,2 / 2,1 / 3,1", [1, 1, 2]),
        ("size_from,count / 1,5 / 2,3 / 4,1", "exact sizes"),
        ("size,count / 1,5 / 2,3 / 4,1 / 8,1", "exact sizes"),
        ("Family,Languages / Isolates,99999999999", "at most"),
    ],
)
def test_families(table, right):
    check(table, FAMILIES, right)


def test_columns_and_rows_can_be_chosen():
    assert sizes("ID,Name,Genus / 1,a,X / 2,b,X / 3,c,Y", FAMILIES, "genus") == [1, 2]
    for rows in ({"macroarea": "africa"}, ["Macroarea=Africa"], "Macroarea = Africa"):
        assert sizes(GLOTTOLOG, FAMILIES, rows=rows) == [1, 2]
    for rows in ({"Name": ["B", "E"]}, ["Name=B", "name=E"]):
        assert sizes(GLOTTOLOG, FAMILIES, "Family_ID", rows) == [1, 1]
    check(GLOTTOLOG, FAMILIES, [1, 1], rows=["Macroarea=Eurasia"])
    check(GLOTTOLOG, FAMILIES, "did you mean Africa", rows=["Macroarea=Afrika"])
    check(GLOTTOLOG, FAMILIES, "no column `area`.*`Macroarea`", rows=["area=Africa"])
    check(GLOTTOLOG, FAMILIES, "COLUMN=VALUE", rows=["Africa"])
    check(GLOTTOLOG, FAMILIES, "no column `Stock`.*`Family_ID`", column="Stock")


@pytest.mark.parametrize(
    ("table", "doubt"),
    [
        ("Language,Country,Speakers / a,Peru,5 / a,Chile,7", "`Language` repeats 1 value"),
        ("Language,Country,Population / a,Peru,5 / b,Chile,7", "may be the country's"),
        ("name,Speakers (万) / a,5 / b,7", "check that `Speakers (万)` is a plain number"),
        ("name,Puhujat / a,5 / b,7", "the only column of numbers"),
        (
            "name,speakers / a,10 / b,200 / Africa,210 / c,7",
            "line 4 is the sum of the rows next to it",
        ),
    ],
)
def test_lesser_doubts_are_spoken(table, doubt, told):
    sizes(table)
    assert doubt in told()


def workbook(merge=None, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if merge:
        sheet.merge_cells(merge)
    book.save("t.xlsx")
    return Path("t.xlsx")


def test_workbooks():
    data = [["Survey"], [], [None, "name", "speakers"], [None, "a", 10], [None, "b", "3,000"]]
    path = workbook(About=[["Made in", 2020]], Data=[*data, [None, "Total", "=SUM(C4:C5)"]])
    assert sizes(path) == [10, 3000]
    path = workbook(Old=data, New=[["Speakers (millions)"], [1.118], [939]])
    check(path, SPEAKERS, "sheets Old, New; choose one with --rows sheet=NAME")
    assert sizes(path, rows=["sheet=new"]) == [1_118_000, 939_000_000]
    check(workbook(A=[["speakers"], [1.234], [5]]), SPEAKERS, r"xlsx\[A\]:2: cannot read")
    check(workbook(A=[["speakers"], ["=2*3"], [5]]), SPEAKERS, "cannot read '=2")
    merged = workbook("A2:A3", A=[["Family", "Language"], ["X", "a"], [None, "b"], ["Y", "c"]])
    assert sizes(merged, FAMILIES) == [1, 2]
    path.write_bytes(path.read_bytes()[:900])
    check(path, SPEAKERS, "save it as .xlsx or CSV")
    check(workbook(), SPEAKERS, "no rows")


def test_cells_without_a_value_matter_only_in_the_column_that_is_read():
    rows = [
        ["Language", "Family", "Speakers", "L2"],
        ["a", "X", 5, "=1/0"],
        ["b", "=B2", 7, "#REF!"],
    ]
    assert sizes(workbook(A=rows)) == [5, 7]
    check(workbook(A=rows), FAMILIES, ":3: cannot read `Family` .a formula without a result")
    check(workbook(A=[["speakers"], [5], ["#DIV/0!"]]), SPEAKERS, ":3: cannot read '#DIV/0!'")
    assert sizes(workbook(A=[["speakers"], [5], ["#N/A"]])) == [5]


def test_a_stray_cell_far_away_does_not_exhaust_the_memory():
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD400000"] = "speakers", 5
    book.save("t.xlsx")
    check(Path("t.xlsx"), SPEAKERS, "t.xlsx has 6,553,600,000 cells")


def test_open_document_spreadsheets(told):
    def cell(text, more=""):
        kind = f'"float" office:value="{text}"' if text.isdecimal() else '"string"'
        inside = f"<text:p>{text}</text:p>"
        return f"<table:table-cell office:value-type={kind} {more}>{inside}</table:table-cell>"

    def save(*rows):
        spaces = (
            f'xmlns:{x}="urn:oasis:names:tc:opendocument:xmlns:{x}:1.0"'
            for x in ("office", "table", "text")
        )
        body = "".join(f"<table:table-row {more}>{cells}</table:table-row>" for more, cells in rows)
        with zipfile.ZipFile("t.ods", "w") as file:
            file.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
            file.writestr("META-INF/manifest.xml", "<manifest/>")
            file.writestr(
                "content.xml",
                f"<office:document-content {' '.join(spaces)}><office:body><office:spreadsheet>"
                f'<table:table table:name="A">{body}</table:table>'
                "</office:spreadsheet></office:body></office:document-content>",
            )
        return Path("t.ods")

    rows = [
        ("", cell("Family") + cell("Language") + cell("Speakers")),
        ('table:number-rows-repeated="2"', "<table:table-cell/>"),
        ("", cell("X", 'table:number-rows-spanned="2"') + cell("a") + cell("10")),
        ('table:visibility="filter"', "<table:covered-table-cell/>" + cell("b") + cell("200")),
    ]
    assert sizes(save(*rows)) == [10, 200] and "rows count too (line 5)" in told()
    path = save(*rows, ("", cell("Y") + cell("c") + '<table:table-cell table:formula="of:=2*3"/>'))
    assert sizes(path, FAMILIES) == [1, 2]
    check(path, SPEAKERS, ":6: cannot read '=2")


@given(st.lists(st.sampled_from(["X", "Y", "Z", ""])), st.permutations(range(4)))
def test_languages_are_counted_by_family_in_any_order_of_columns(families, order):
    families = ["X", "X", *families]
    rows = [("ID", "Name", "Family", "Population")]
    rows += [(str(k), f"n{k}", family, str(1000 + 7 * k)) for k, family in enumerate(families)]
    table = " / ".join(",".join(row[k] for k in order) for row in rows)
    right = [*Counter(filter(None, families)).values(), *[1] * families.count("")]
    assert sizes(table, FAMILIES) == sorted(right)


CELLS = ["speakers", "size", "count", "family", "language", "Total", "Isolate", "", "0", "7", "1.5"]


@given(st.lists(st.lists(st.sampled_from(CELLS), max_size=3), max_size=5))
def test_any_table_is_read_or_refused_in_words(rows):
    Path("t.csv").write_text("\n".join(map(",".join, rows)))
    with contextlib.suppress(InputError):
        assert read_real_data(DataOptions(speakers="t.csv")).language_counts.sum() > 0
    with contextlib.suppress(InputError):
        assert read_real_data(DataOptions(families="t.csv")).family_sizes.min() > 0
