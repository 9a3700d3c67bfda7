"""Where Viviane's languages lie, and how their differences grow with distance."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage
from scipy.spatial.distance import pdist
from test_viviane import EVERY_SITE_MUTATES, MODELS
from test_viviane_land import irregular, on

from helpers import exported, langcomp
from langcomp import Key, simulate, viviane_on
from langcomp.models.viviane import hamming
from langcomp.models.viviane import simulate as driver

pytestmark = pytest.mark.filterwarnings("ignore:.*never reached")


def check_places(model, shape, **parameters):
    """Hold the places to a whole map of the lineages, which a sibling run provides."""
    recorded = {"map_size": max(shape), "record_languages": True, "record_genealogy": True}
    tables = simulate(model, **parameters, **recorded).tables
    by_lineage = simulate(model, **parameters | {"identity": "lineage"}, **recorded).tables
    lineage_at = by_lineage["map"]["language"].reshape(shape)
    language_of = tables["genealogy"]["language"][tables["genealogy"]["speakers"] > 0]
    areas = np.bincount(lineage_at[lineage_at >= 0])
    centres = ndimage.center_of_mass(np.ones(shape), lineage_at + 1, 1 + np.arange(len(areas)))
    expected = {}
    for language, area, (y, x) in zip(language_of, areas, centres, strict=True):
        total, most, centre = expected.get(language, (0, 0, None))
        expected[language] = total + area, max(most, area), (x, y) if area > most else centre
    found = tables["languages"][["area", "centre_x", "centre_y"]].tolist()
    assert found == [(total, *centre) for _, (total, _, centre) in sorted(expected.items())]

    without_map = simulate(model, **parameters, record_languages=True).tables
    assert np.array_equal(without_map["languages"], tables["languages"])


@pytest.mark.parametrize("model", MODELS)
@settings(max_examples=25)
@given(
    L=st.sampled_from([1, 2, 7, 64, 65, 131]),
    variant=st.sampled_from(["original", "a", "b"]),
    alpha=st.sampled_from([0, 0.3, 2]),
    remutations=st.sampled_from([0, 3]),
    seed=st.integers(0, 2**32),
)
def test_places_on_the_square_are_those_of_the_map(model, **parameters):
    check_places(model, (parameters["L"],) * 2, **parameters)


@pytest.mark.parametrize("remutations", [0, 2])
def test_places_on_a_land_are_those_of_the_map(remutations):
    land, first = irregular(200)
    check_places(on(land, first), land.shape, alpha=2, bits=5, remutations=remutations)


def test_places_count_each_site_once_where_a_tile_is_made_twice(monkeypatch):
    land = np.ones((1500, 128), bool)
    land[:-9, 60] = False  # the edge goes down one side of this wall and up the other
    monkeypatch.setattr(driver, "_BATCHES_PER_SLICE", 50)
    check_places(on(land, (0, 0)), land.shape, alpha=1)


def test_places_are_exact_where_sums_pass_32_bits():
    land = np.ones((2, 100_001), bool)
    (language,) = simulate(on(land), alpha=0, record_languages=True).tables["languages"]
    assert language[["area", "centre_x", "centre_y"]].tolist() == (200_002, 50_000, 0.5)


def check_pairs(tables):
    languages, rows = tables["languages"], tables["language_hamming"]
    apart = pdist(np.column_stack([languages["centre_x"], languages["centre_y"]]))
    one, other = np.triu_indices(len(languages), 1)
    differing = np.bitwise_count(languages["string"][one] ^ languages["string"][other])
    assert rows["pairs"].sum() == len(apart) and rows["pairs"].all()
    ends = [*rows["distance_from"][1:], np.inf]
    for (start, distance, mean, pairs), end in zip(rows.tolist(), ends, strict=False):
        inside = (start <= apart) & (apart < end)
        assert pairs == inside.sum()
        assert (distance, mean) == pytest.approx((apart[inside].mean(), differing[inside].mean()))


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(
    "parameters",
    [
        {"L": 1},
        {"L": 150, "alpha": 2},
        {"L": 90, "alpha": 1, "variant": "a", "remutations": 2},
        {"L": 21, "variant": "a"} | EVERY_SITE_MUTATES,  # many distances lie on a bin's edge
    ],
)
def test_language_hamming_averages_over_all_pairs_of_languages(model, parameters):
    check_pairs(simulate(model, **parameters, record_languages=True).tables)


def test_language_hamming_on_a_land_reaches_beyond_its_shorter_side():
    tables = simulate(on(*irregular(120)), alpha=3, record_languages=True).tables
    check_pairs(tables)
    assert tables["language_hamming"]["distance_from"].max() > 100


def test_language_hamming_needs_strings_and_recorded_languages():
    assert "language_hamming" not in simulate("viviane", L=9).tables
    tables = simulate("viviane", L=9, bits=None, identity="lineage", record_languages=True).tables
    assert "language_hamming" not in tables and tables["languages"]["area"].sum() == 81


def test_a_sample_of_the_languages_stands_for_all_and_ignores_other_keys(monkeypatch):
    """Languages are numbered from the centre outwards, so the first few would not do."""
    parameters = {"L": 45, "variant": "a", "record_languages": True} | EVERY_SITE_MUTATES
    whole = simulate("viviane", **parameters).tables["language_hamming"]
    monkeypatch.setattr(hamming, "MOST_LANGUAGES", 1000)
    sample = simulate("viviane", **parameters).tables["language_hamming"]
    assert sample["pairs"].sum() == 1000 * 999 // 2
    assert sample["distance_from"][0] == 1  # no language is drawn twice
    for column in "distance", "mean":
        ours, wanted = (np.average(rows[column], weights=rows["pairs"]) for rows in (sample, whole))
        assert ours == pytest.approx(wanted, rel=0.03)
    noisy = simulate("viviane", **parameters, noise_steps=3).tables["language_hamming"]
    assert np.array_equal(noisy, sample)


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("L", [100, 101])
def test_all_pairs_count_up_to_ten_thousand_languages(model, L):
    tables = simulate(model, L=L, variant="a", record_languages=True, **EVERY_SITE_MUTATES).tables
    assert len(tables["languages"]) == L**2
    assert tables["language_hamming"]["pairs"].sum() == 10_000 * 9_999 // 2


@pytest.mark.parametrize("name", ["area", "centre_x", "centre_y", "distance_from"])
def test_a_land_may_have_a_key_that_is_called_like_a_column(name, told):
    keys = {name: Key(int, "mine", 3), f"{name}_": Key(int, "mine too", 4)}
    model = viviane_on(**keys)(lambda p, rng: np.ones((p[name], 20), bool))
    tables = simulate(model, alpha=9, record_languages=True).tables
    usual = simulate(on(np.ones((3, 20), bool)), alpha=9, record_languages=True).tables
    table = "language_hamming" if name == "distance_from" else "languages"
    assert np.array_equal(tables[table][f"{name}__"], usual[table][name])
    assert f"so it is called {name}__." in told()


def test_siblings_have_the_places_that_each_has_alone():
    Path("sweep.yaml").write_text("model: viviane\nparameters: {L: 70, alpha: 2, bits: [4, 9]}")
    langcomp("run", "sweep.yaml", "--set", "record_languages=[false,true]", "--workers", "1")
    rows = exported("runs/sweep.h5", "--table", "languages")
    for bits in 4, 9:
        alone = simulate("viviane", L=70, alpha=2, bits=bits, record_languages=True)
        found = [(int(r["area"]), float(r["centre_x"])) for r in rows if int(r["bits"]) == bits]
        assert found == alone.tables["languages"][["area", "centre_x"]].tolist()
