from pathlib import Path

import pytest

from helpers import exported, langcomp, write_config
from langcomp import InputError
from langcomp.real_data.options import REGIONS, DataOptions
from langcomp.real_data.sources import CITATIONS, read_real_data

TABLE = "Name,Stock,Area,People\na,X,North,1\nb,X,North,5\nc,Y,North,6\nd,Y,South,900\n"


def test_the_bundled_summaries_have_their_stated_totals(told):
    real_data = read_real_data()
    sizes = real_data.family_sizes
    assert (real_data.language_counts.sum(), len(sizes), sizes.sum()) == (5101, 422, 7667)
    regions = [read_real_data(DataOptions(region=name)) for name in REGIONS]
    assert sum(region.language_counts.sum() for region in regions) == 5047
    assert sum(region.family_sizes.sum() for region in regions) == 7665
    assert all({r.language_source, r.family_source} <= CITATIONS.keys() for r in regions)


def test_a_region_keeps_its_empty_bins_and_states_its_coverage(told):
    africa = read_real_data(DataOptions(region="africa"))
    assert africa.language_counts[:3].tolist() == [0, 1, 5] and africa.family_counts[0] == 16
    assert "1,713 of 2,210 languages (78%" in told()
    assert read_real_data(DataOptions(region="north_america")).language_source.endswith(
        "North America"
    )


@pytest.mark.slow
def test_python_and_the_command_line_take_the_same_choices(monkeypatch, tmp_path):
    monkeypatch.setenv("HOME", str(tmp_path))
    Path("t.csv").write_text(TABLE)
    choice = DataOptions("~/t.csv", Path("~/t.csv"), None, "People", "Stock", {"Area": "North"})
    real_data = read_real_data(choice)
    assert (real_data.language_counts.tolist(), real_data.family_sizes.tolist()) == (
        [1, 0, 2],
        [2, 1],
    )
    assert real_data.language_source == "t.csv, North"
    langcomp("run", write_config(L=20, alpha=2))
    own = ("--speakers", "t.csv", "--families", "t.csv", "--families-column", "Stock")
    options = (*own, "--speakers-column", "People", "--rows", "Area=North")
    told = langcomp("export", "runs/sweep.h5", *options).err
    assert "column `People`, 3 rows: 3 languages with 12 speakers" in told
    assert "3 rows: 2 families with 3 languages" in told
    assert exported("runs/sweep.h5", "--region", "Australia") != exported("runs/sweep.h5")


def test_a_region_that_is_given_twice_names_the_one_that_is_used():
    langcomp("run", write_config(L=9), "--workers", 1)
    twice = langcomp("export", "runs/sweep.h5", "--region", "Africa", "--region", "Eurasia")
    assert "only the last, Eurasia, is used" in twice.err and "Africa" not in twice.out


@pytest.mark.parametrize(
    ("choice", "cause"),
    [
        ({"region": "Europe"}, "choose from Africa, Australia"),
        ({"speakers_column": "x"}, "name it with --speakers"),
        ({"families_column": "x", "speakers": "t.csv"}, "name it with --families"),
        ({"rows": ["a=b"]}, "--rows needs"),
        ({"region": "Africa", "speakers": "t.csv", "families": "t.csv"}, "only the bundled"),
        ({"speakers": "absent.csv"}, "cannot read absent.csv"),
        ({"speakers": "~nobody-of-that-name/t.csv"}, "cannot read"),
    ],
)
def test_no_choice_is_ignored(choice, cause):
    with pytest.raises(InputError, match=cause):
        read_real_data(DataOptions(**choice))
