"""The Viviane model on any land."""

import functools
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from scipy import ndimage
from test_viviane import EVERY_SITE_MUTATES, EVERYTHING, describe, order_of

import langcomp as api
from helpers import exported, langcomp
from langcomp import InputError, Key, simulate, viviane_on
from langcomp.model_api.simulation import Simulation
from langcomp.models import find_model
from langcomp.models.maps import SEA, UNSETTLED
from langcomp.models.viviane import lattice, state
from langcomp.models.viviane import simulate as driver
from langcomp.templates import model_text
from sampling import are_identical, differences, kernel_runs, reference, with_stops

pytestmark = pytest.mark.filterwarnings(
    "ignore:.*never reached", "ignore:the land gives .* so the model does not use"
)


def on(land, *first_site):
    return viviane_on()(lambda p, rng: (land, *first_site) if first_site else land)


def irregular(L):
    """Half as high as wide, with lakes, a strait, an island, a desert and a few rich sites."""
    rng = np.random.default_rng(L)
    capacity = rng.integers(1, 40, (L // 2, L)) * (rng.random((L // 2, L)) < 0.9)
    capacity[rng.random(capacity.shape) < 0.1] *= 6
    capacity[:, 2 * L // 3 :] = np.ceil(capacity[:, 2 * L // 3 :] / 12)
    capacity[:, L // 2] = capacity[:, -3] = 0
    capacity[1:4, 1:4] = capacity[2, L // 2 - 1 : L // 2 + 2] = 9
    return capacity, (2, 2)


@pytest.fixture(scope="module")
def plain_on_irregular(tmp_path_factory):
    """The plain model with that land written into it. `origin: corner` makes it a mask."""
    copy = Path(tmp_path_factory.mktemp("copy"), "copy.py")
    for L in 16, 30, 150:
        np.save(copy.with_name(f"{L}.npy"), irregular(L)[0])
    own = """
LANDS, square = {L: np.load(langcomp.data_file(f"{L}.npy")) for L in (16, 30, 150)}, make_land
def make_land(p, rng):
    drawn = square(p, rng)[0][: p.L // 2] * (LANDS[p.L] > 0)
    return (drawn if p.origin == "corner" else np.uint16(LANDS[p.L])), (2, 2)
"""
    copy.write_text(model_text("viviane") + own)
    return find_model(str(copy))


@viviane_on(L=Key(int, "width"))
def tuned_on_irregular(p, rng):
    capacity, first = irregular(p.L)
    return (capacity > 0 if p.origin == "corner" else capacity), first


def runs_of(model, parameters, count, describe, seed):
    return [describe(simulate(model, seed=seed, replicate=k, **parameters)) for k in range(count)]


@pytest.mark.slow
@pytest.mark.parametrize("given", [False, True])
@pytest.mark.parametrize("name", ["viviane_appendix", "viviane_high_alpha"])
def test_a_square_of_land_matches_the_papers_fortran(name, given):
    peer = reference(name)
    parameters = dict(peer["parameters"])
    shape = (parameters.pop("L"),) * 2

    @viviane_on()
    def square(p, rng):
        return rng.integers(1, p.m + 1, shape) if given else np.ones(shape, bool)

    assert not differences(kernel_runs(square, parameters, 300), peer["runs"])


CASES = {
    "tournaments": (300, {"L": 30, "alpha": 4}),
    "proportional": (300, {"L": 30, "variant": "a", "alpha": 4, "bits": 9}),
    "a mask": (300, {"L": 30, "origin": "corner", "alpha": 3}),
    "remutations": (300, {"L": 30, "alpha": 3, "remutations": 3, "mutation": "before_gain"}),
    "across tiles": (80, {"L": 150, "alpha": 2, "variant": "a", "neighbour_weight": "size"}),
}


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_an_irregular_land_matches_the_plain_version(case, plain_on_irregular):
    count, parameters = CASES[case]
    sites = 0.4 * parameters["L"] ** 2
    job = parameters | EVERYTHING, count, functools.partial(describe, sites)
    assert not differences(
        runs_of(tuned_on_irregular, *job, 1), runs_of(plain_on_irregular, *job, 2)
    )


@pytest.mark.slow
@pytest.mark.parametrize("stretch", [1, 30])
@pytest.mark.parametrize("selection", ["tournament", "proportional"])
def test_given_capacities_are_settled_in_the_plain_order(
    selection, stretch, plain_on_irregular, monkeypatch
):
    monkeypatch.setattr(state, "BATCH_MULTIPLIER", stretch)
    parameters = {"L": 16, "variant": "original", "selection": selection, "record_genealogy": True}
    job = parameters | EVERY_SITE_MUTATES, 800, order_of
    assert not differences(
        runs_of(tuned_on_irregular, *job, 1), runs_of(plain_on_irregular, *job, 2)
    )


@pytest.mark.slow
@pytest.mark.parametrize("origin", ["centre", "corner"])
def test_the_plain_version_has_the_same_tables_on_a_land(origin, plain_on_irregular):
    def form(model):
        tables = simulate(model, L=30, origin=origin, map_size=20, frames=3, **EVERYTHING).tables
        sampled = [tables["hamming"][["distance", "pairs"]], tables["growth"]["settled"]]
        sampled += [tables["languages"]["area"].sum(), np.array(tables["languages"].dtype.names)]
        sampled += [tables["frames"][["settled", "x", "y"]], tables["map"]["language"].clip(max=0)]
        return [rows.tolist() for rows in sampled]

    assert form(plain_on_irregular) == form(tuned_on_irregular)


@pytest.mark.filterwarnings("ignore:.*return bools", "ignore:.*no data")
@given(
    shape=st.tuples(*[st.sampled_from([1, 2, 5, 64, 65, 150])] * 2),
    sea=st.sampled_from([0, 0.1, 0.4, 0.9]),
    most=st.sampled_from([1, 9, 65_535]),
    variant=st.sampled_from(["a", "b"]),
    remutations=st.sampled_from([0, 0, 2]),
    seed=st.integers(0, 2**32),
)
def test_exactly_the_land_connected_to_the_first_site_is_settled(shape, sea, most, **parameters):
    rng = np.random.default_rng(parameters["seed"])
    land = rng.integers(1, most + 1, shape) * (rng.random(shape) >= sea)
    land[first := tuple(rng.integers(shape))] = most
    islands, _ = ndimage.label(land)
    reached = islands == islands[first]
    result = simulate(on(land, first), alpha=3, map_size=150, frames=3, **EVERYTHING, **parameters)
    tables, sites = result.tables, reached.sum()

    for frame in tables["frames"].reshape(3, -1):
        assert np.count_nonzero(frame["language"] >= 0) == frame["settled"][0]
        assert np.array_equal(frame["language"] == SEA, land.ravel() == 0)
    assert frame["settled"][0] == tables["growth"]["settled"][-1] == sites
    language = tables["map"]["language"].reshape(shape)
    assert np.array_equal(language == UNSETTLED, (land > 0) & ~reached)
    speakers = np.bincount(language[reached], land[reached])
    assert np.array_equal(speakers, tables["languages"]["speakers"])


def test_hamming_distance_uses_only_pairs_of_settled_sites():
    land, first = irregular(30)
    tables = simulate(on(land, first), alpha=9, map_size=30, record_languages=True).tables
    language = tables["map"]["language"].reshape(land.shape)
    strings = np.ma.array(tables["languages"]["string"][language], mask=language < 0)
    assert tables["hamming"]["distance"].max() > len(land)
    for distance, mean, pairs in tables["hamming"]:
        both = [
            (lines[distance:] ^ lines[:-distance]).compressed() for lines in (strings, strings.T)
        ]
        differing = np.bitwise_count(np.concatenate(both))
        assert (mean, pairs) == (pytest.approx(differing.mean()), len(differing))


@given(
    land=arrays.arrays(
        int, arrays.array_shapes(min_dims=2, max_dims=2), elements=st.integers(0, 99)
    ),
    kind=st.sampled_from(["u1", "i1", "u2", ">i2", "i4", "u8", "f2", "f4", ">f4", "f8", "g"]),
    order=st.sampled_from("CF"),
    steps=st.tuples(*[st.sampled_from([1, -1, 3, -2])] * 2),
)
def test_the_type_and_layout_of_the_array_change_nothing(land, kind, order, steps):
    land[0, 0] = 7
    wider = np.full(
        [n * abs(step) for n, step in zip(land.shape, steps, strict=True)], 5, kind, order
    )
    view = wider[:: steps[0], :: steps[1]]
    view[:] = land
    one, other = (simulate(on(array), alpha=9, map_size=9) for array in (land.tolist(), view))
    assert are_identical(one, other)


@pytest.mark.parametrize("variant", ["a", "b"])
def test_tiles_are_freed_beside_islands_and_made_again_behind_a_wall(variant, monkeypatch):
    """The edge passes through the same tiles twice, up one side of a wall and down the other."""
    land = np.random.default_rng(1).integers(0, 5, (2000, 128))
    land[:-9, 60], land[0, 0] = 0, 1
    model, parameters = on(land, (0, 0)), {"variant": variant, "alpha": 1, "map_size": 2000}
    monkeypatch.setattr(driver, "_BATCHES_PER_SLICE", 10**9)
    roomy = simulate(model, **parameters, frames=3)
    used = []

    def recycle(world_lattice, *rest):
        lattice.recycle(world_lattice, *rest)
        used.append(int(world_lattice.pool[0]["used"]))

    monkeypatch.setattr(driver, "_BATCHES_PER_SLICE", 50)
    monkeypatch.setattr(driver, "recycle", recycle)
    monkeypatch.setattr(
        state, "new_lattice", lambda land, keep, _: lattice.new_lattice(land, keep, 3)
    )
    assert are_identical(simulate(model, **parameters, frames=3), roomy)
    assert roomy.scalars["population"] > 0.9 * land.sum() and used[-1] < 20


@pytest.mark.parametrize(
    ("kind", "order", "bytes_a_site"),
    [(bool, "C", 0), (np.uint16, "C", 0), (bool, "F", 1), (np.int64, "F", 2), (np.float32, "C", 2)],
)
def test_the_land_is_copied_at_most_once(kind, order, bytes_a_site, monkeypatch):
    land = np.full((4000, 3000), 3, kind, order)
    land[2000:] = land[:, 20:] = 0
    monkeypatch.setattr(state, "SPARE_TILES", 0)
    monkeypatch.setattr(state, "cells_in_use", lambda *_: 2**16)
    monkeypatch.setattr(driver, "SPARE_TILES", 0)
    monkeypatch.setattr(driver, "grow", lambda *_: pytest.fail("far enough"))
    simulation = Simulation(model := on(land), model.resolve({}), 1, 0, None, lambda: 1)
    simulate(on(np.ones((1, 1), bool)))
    tracemalloc.start()
    with pytest.raises(pytest.fail.Exception):
        next(iter(simulation))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < land.size * (bytes_a_site + 1 / 4)


@pytest.mark.parametrize(
    ("origin", "first"), [("centre", (2, 4)), ("corner", (1, 1))], ids=["centre", "corner"]
)
def test_the_first_site_is_the_land_nearest_to_the_origin(origin, first, told):
    land = np.zeros((5, 7), bool)
    land[1, 1] = land[2, 4] = land[4, 0] = land[0, 6] = True
    result = simulate(on(land), origin=origin, map_size=7)
    (settled,) = np.flatnonzero(result.tables["map"]["language"] == 0)
    assert divmod(settled, 7) == first
    assert (result.scalars["first_row"], result.scalars["first_column"]) == first
    assert "75% of the land was never reached" in told()


@pytest.mark.parametrize(
    ("returned", "cause"),
    [
        (([[1, 0]], (0, 1)), r"row 0, column 1\) is at sea; the nearest land is at \(0, 0\)"),
        (([[1, 1]], (1, 0)), "outside the land's 1 rows and 2 columns"),
        (([[1, 1]], (0, -1)), "outside"),
        (([[1, 1]], (0, 0.5)), "two whole numbers"),
        (([[1, 1]], 0), "two whole numbers"),
        (np.zeros((3, 3)), "all sea"),
        ([[False]], "all sea"),
        ([[1, -9999]], "column 1 is -9999, which is negative"),
        ([[1], [2.5]], "row 1, column 0 is 2.5, which is not a whole"),
        ([[1, np.nan]], "is nan"),
        ([[np.inf]], "too large"),
        ([[65_536]], "at most 65,535"),
        ((np.ones((2, 2)), 0, 0), r"inside a tuple of 3; .*`return land, \(row, column\)`"),
        (([[1, 1], [1, 1]], 0, 0), "inside a tuple of 3"),
        ([np.ones((2, 2)), (0, 0)], "inside a list of 2"),
        (((0, 0), np.ones((2, 2))), "inside a tuple of 2"),
        ((np.ones((2, 2)),), "inside a tuple of 1"),
        (np.float32([[1, -3.4e38]]), r"is -3.4e\+38, which is negative"),
        ([], r"shape \(0,\)"),
        (np.ones((2, 2, 3)), "colour channel"),
        (np.ones((0, 4)), r"shape \(0, 4\)"),
        ([[1], [1, 1]], "differ in length"),
        ([["sea"]], "type str"),
        (None, "not a NoneType"),
    ],
)
def test_a_malformed_land_fails_with_the_cause(returned, cause):
    with pytest.raises(InputError, match=cause):
        simulate(on(returned))


ISLAND = np.pad(np.ones((10, 12), bool), 6)


@pytest.mark.parametrize(
    ("land", "rest"),
    [
        (ISLAND, "22 x 24 sites: 120 are land, with capacities drawn at random."),
        (ISLAND * 40, "22 x 24 sites: 120 are land, with 40 people each and 4,800 in all."),
        ([[0, 3, 2000]], "1 x 3 sites: 2 are land, with 3 to 2,000 people each and 2,003 in all."),
        ([[0], [2]], "2 x 1 sites: 1 is land, with 2 people each and 2 in all."),
    ],
)
def test_one_line_says_what_land_was_read(land, rest, told):
    simulate(on(land))
    (line,) = [line for line in told().splitlines() if "Compiling" not in line]
    assert line == f": Read a land of {rest}"


@pytest.mark.parametrize(("value", "kind"), [(255, "u1"), (32_767, "i2"), (65_535, "u2")])
@pytest.mark.parametrize("is_rare", [False, True])
def test_a_no_data_value_gets_a_warning_and_keeps_its_meaning(value, kind, is_rare, told):
    land = np.where(ISLAND, 10, 0 if is_rare else value).astype(kind)
    land[5, 6] = value
    count = 1 if is_rare else 408
    assert simulate(on(land)).scalars["population"] == 1200 + count * value
    assert f"Warning: the land has the value {value} at {count} of its sites" in told()


def test_a_grey_scale_gets_a_warning_only_if_its_top_is_common(told):
    land = np.random.default_rng(1).integers(1, 256, (40, 40))
    simulate(on(land))
    assert "1 to 255 people" in told() and "Warning" not in told() and "Note" not in told()
    land[:10] = 255
    simulate(on(land))
    assert "Warning: the land has the value 255" in told()


@pytest.mark.parametrize("land", [ISLAND.astype(np.float32), ISLAND * np.uint8(255)])
def test_a_mask_of_numbers_gets_a_note_and_still_means_capacities(land, told):
    assert simulate(on(land)).scalars["population"] == land.sum()
    assert "return bools" in told() and "Warning" not in told()


class Variable:
    """Like a netCDF4 variable, it is no array, and has a mask only once it is read."""

    def __init__(self, array):
        self._array = array

    def __array__(self, dtype=None, copy=None):
        return self._array


@pytest.mark.parametrize("wrap", [np.ma.array, Variable, list])
@pytest.mark.parametrize("no_data", [65_535, -9999, np.nan])
def test_masked_sites_are_sea(wrap, no_data, told):
    land = np.ma.array(np.where(ISLAND, 10, no_data), mask=~ISLAND)
    assert simulate(on(wrap(land))).scalars["population"] == 1200
    assert "masked at 408 of its sites" in told() and "Warning" not in told()


@pytest.mark.parametrize(
    ("key", "column"),
    [("row", "first_row"), ("first_row", "first_row_"), ("first_row_se", "first_row_")],
)
def test_a_given_first_site_is_stored_whatever_the_keys_are_called(key, column, told):
    model = viviane_on(**{key: Key(int, "mine", 7)})(lambda p, rng: (ISLAND, (p[key], 9)))
    scalars = simulate(model).scalars
    assert (scalars[column], scalars["first_column"]) == (7, 9)
    assert ("would clash" in told()) == (column != "first_row")


def test_a_law_that_is_not_used_gets_a_note(told):
    simulate(on([[True]]), m=5)
    simulate(on([[3]]), variant="a")
    assert "does not use" not in told()
    assert simulate(on([[300]]), m=5).scalars["population"] == 300
    assert "does not use the keys m and capacity" in told()


def test_an_origin_that_is_not_used_gets_a_note(told):
    simulate(on(ISLAND, (7, 7)))
    simulate(on(ISLAND), origin="corner")
    assert "does not use" not in told()
    assert simulate(on(ISLAND, (7, 7)), origin="corner").scalars["first_row"] == 7
    assert "does not use the key origin" in told()


@pytest.mark.parametrize("more", [{}, {"variant": "a", "remutations": 2}])
def test_resuming_changes_nothing_unless_the_land_does(more, monkeypatch, told):
    land, first = irregular(300)
    model, parameters = on(land, first), more | EVERYTHING | {"map_size": 70, "frames": 4}
    undisturbed = simulate(model, **parameters)
    monkeypatch.setattr(driver, "_BATCHES_PER_SLICE", 90)
    result, stops = with_stops(model, parameters)
    assert stops > 9 and are_identical(result, undisturbed)

    values = model.resolve(parameters)
    saved = next(iter(Simulation(model, values, 1, 0, None, lambda: 1))).state()
    land[2, 2] += 1
    resumed = Simulation(model, values, 1, 0, saved, lambda: 1).finish(values)
    assert resumed.scalars["population"] == undisturbed.scalars["population"] + 1
    assert "starts again" in told()


def test_the_keys_and_results_are_vivianes_less_the_side():
    bundled, model = find_model("viviane"), on([[True]])
    assert [*model.keys] == [name for name in bundled.keys if name != "L"]
    usual = simulate(bundled, L=1).scalars
    assert [*simulate(model).scalars] == [*usual, "first_row", "first_column"]
    with pytest.raises(InputError, match="has a key alpha"):
        viviane_on(alpha=Key(float, "mine"))(lambda p, rng: [[1]])


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:too few runs")
def test_the_starter_runs_in_shards_with_siblings_and_can_be_drawn_and_fitted():
    langcomp("new", "isle", "--land")
    more = ["--set", "radius=20", "--set", "bits=[8,13]", "--set", "record_genealogy=true"]
    for shard in "0/2", "1/2":
        langcomp("run", "isle.yaml", *more, "--shard", shard)
    langcomp("merge", "runs/isle.h5")
    rows = exported("runs/isle.h5")
    assert len(rows) == 30 and len({row["population"] for row in rows}) == 15
    assert langcomp("export", "runs/isle.h5", "--newick", "--run", "0").out.count(";") >= 1
    langcomp("plot", "fig6", "runs/isle.h5")
    config = {"model": "isle.py", "samples": 200}
    config["parameters"] = {"lake": 0, "radius": {"from": 5, "to": 40}}
    found = api.fit(config, "runs/fit.h5", to={"population": 14.7 * np.pi * 20**2}, workers=1)
    assert found.parameters["radius"].median == pytest.approx(20, abs=2)


def test_runs_on_random_lands_do_not_flood_the_screen_with_notes():
    Path("holes.py").write_text(
        "import langcomp\n@langcomp.viviane_on()\n"
        "def holes(p, rng): return rng.random((30, 30)) < 0.7"
    )
    Path("holes.yaml").write_text("model: holes.py\nreplicates: 40")
    said = langcomp("run", "holes.yaml").err
    assert said.count("never reached") == said.count("Read a land") == 1
