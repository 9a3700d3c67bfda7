import itertools
import warnings
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from helpers import exported, langcomp, write_config
from langcomp import InputError, load, simulate
from langcomp.store import runs

pytestmark = pytest.mark.filterwarnings("error")
OUTPUT = "runs/sweep.h5"


class NAType:
    """Like pandas.NA."""

    def __bool__(self):
        raise TypeError


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("selection")
    (folder / "v.yaml").write_text(
        "model: viviane\nparameters:\n"
        "- {L: 30, alpha: {from: 0.1, to: 0.5, steps: 5}}\n"
        "- {L: 10, alpha: {from: 0.01, to: 0.1, steps: 3, scale: log}, variant: original,\n"
        "   M_max: null, origin: corner, record_growth: true}\n"
    )
    langcomp("run", folder / "v.yaml", "-o", folder / "v.h5", "--workers", 1)
    return folder / "v.h5"


POINT_THREE = [
    *(0.3, "0.3", "3e-1", 0.1 + 0.2, np.linspace(0.1, 0.5, 5)[2], np.float32(0.3), np.array(0.3)),
    *(np.array([0.3], "f4"), np.longdouble("0.3"), Decimal("0.30"), Fraction(3, 10), (0.3,)),
]


@pytest.mark.parametrize("alpha", POINT_THREE, ids=repr)
def test_every_form_of_a_number_is_the_same_run(stored, alpha):
    (number,) = (chosen := load(stored).select(alpha=alpha))["run"]
    sizes = simulate("viviane", L=30, alpha=alpha).tables["language_sizes"]
    assert number == 2 and sizes.tolist() == chosen.table("language_sizes", number).tolist()


@pytest.mark.parametrize(
    ("values", "numbers"),
    [
        *(({"alpha": x}, [1, 3]) for x in ([0.2, 0.4], {0.4, 0.2}, np.array([0.2, 0.4]))),
        ({"alpha": (k / 10 for k in (2, 4))}, [1, 3]),
        ({"alpha": {"from": 0.2, "to": 0.4, "steps": 2}}, [1, 3]),
        ({"alpha": np.logspace(-2, -1, 3)[1]}, [6]),
        *(({"L": x}, [5, 6, 7]) for x in (range(10, 11), 10.0, 9.999999999999998, np.uint8(10))),
        *(({"variant": x}, [0, 1, 2, 3, 4]) for x in ("B", np.str_("b"), b"b")),
        ({"origin": "center", "ALPHA": 0.1}, [0]),
        *(({"M_max": x}, [5, 6, 7]) for x in (None, np.nan, "null", NAType(), np.ma.masked)),
        ({"i": np.float32("nan")}, [5, 6, 7]),
        *(({"record_growth": x}, [5, 6, 7]) for x in (True, np.True_, "yes")),
    ],
)
def test_select_reads_like_a_config(stored, values, numbers):
    assert load(stored).select(**values)["run"].tolist() == numbers


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"variant": "zzz"}, "one of original, a, b"),
        *(({"alpha": x}, "alpha must be") for x in (True, np.nan, np.inf, -1, 1j, object())),
        *(({"L": x}, "L must be") for x in (10.5, 10.000001, np.True_, 10**30)),
        ({"record_growth": 2}, "true or false"),
        ({"alpha": []}, "empty list"),
        ({"alpha": np.ones((2, 2))}, "single value"),
        ({"alpha": itertools.count()}, "longer than the limit"),
        ({"alfa": 1}, "did you mean alpha"),
    ],
)
def test_select_and_simulate_refuse_alike(stored, values, cause):
    with pytest.raises(InputError, match=cause):
        load(stored).select(**values)
    with pytest.raises(InputError, match=cause):
        simulate("viviane", **{"L": 5} | values)


def test_a_row_of_the_results_selects_and_repeats_its_run(stored):
    results = load(stored)
    for number in (1, 6):
        row = {name: results[name][number] for name in results.plan.model.keys}
        assert results.select(**row)["run"].tolist() == [number]
        assert simulate("viviane", **row).scalars["population"] == results["population"][number]
    with pytest.raises(InputError, match=r"i must be .* not null"):
        simulate("viviane", L=5, i=None)


def test_snapshots_are_one_value():
    keys = {"order": "shift_first", "L": 4, "p": 0.1, "iterations": 5, "snapshots": [4, 2]}
    langcomp("run", write_config(model="schulze", **keys), "--workers", 1)
    results = load(OUTPUT)
    for form in (results["snapshots"][0], [2, 4], range(2, 5, 2)):
        assert len(results.select(snapshots=form)) == 2


@pytest.mark.parametrize(
    ("values", "left", "words"),
    [
        ({"alpha": 0.0316}, 0, "the nearest is 0.0316227766017"),
        ({"alpha": [0.2, 0.52]}, 1, "none has alpha = 0.52; the nearest is 0.5"),
        ({"L": 10, "alpha": 0.3}, 0, "the nearest is 0.1"),
        ({"variant": "a"}, 0, "they have b, original"),
    ],
)
def test_an_absent_value_names_the_nearest(stored, values, left, words):
    with pytest.warns(UserWarning, match=words) as caught:
        assert len(load(stored).select(**values)) == left
    assert [warning.filename for warning in caught] == [__file__]
    options = [f"--where={name}={value}" for name, value in values.items()]
    assert words in langcomp("export", stored, *options, code=0 if left else 2).err


def test_results_behave_like_a_table(stored):
    results = load(stored)
    assert "alpha" in results and "language_distance" in results
    assert "alfa" not in results and 0 not in results
    assert list(results) == [*results.columns, "language_distance", "family_distance"]
    assert dict(results)["run"].tolist() == list(range(8))
    for index in (0, slice(2), results["L"] > 10, ["L", "m"]):
        with pytest.raises(InputError, match="column's name"):
            results[index]


def test_changing_an_array_changes_no_result(stored, told):
    results = load(stored)
    for arrays in (dict(results), results.columns, results.summary()):
        for array in arrays.values():
            array[::-1].sort()
    results.table("language_sizes", 0)["count"] = 0
    np.testing.assert_equal(dict(results.select(L=30)), dict(load(stored).select(L=30)))
    np.testing.assert_equal(dict(results), dict(load(stored)))


def test_long_values_are_stored_as_typed_and_found():
    config = write_config(replicates=1, L=9, alpha=[0.12345678901234567, 0.3, 0.1 + 0.2])
    assert "agree to 12 digits" in langcomp("run", config, "--workers", 1).err
    results = load(OUTPUT)
    assert results["alpha"].tolist() == [0.12345678901234567, 0.3, 0.1 + 0.2]
    for alpha, number in {0.12345678901234567: 0, 0.123456789012: 0, 0.3: 1, 0.1 + 0.2: 2}.items():
        assert results.select(alpha=alpha)["run"].tolist() == [number]
        assert [row["run"] for row in exported(OUTPUT, f"--where=alpha={alpha}")] == [str(number)]


def test_mixed_versions_are_warned_of(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(runs, "__version__", "0.9")
        langcomp("run", write_config(L=5), "--workers", 1)
    assert len(load(OUTPUT)) == 2
    with warnings.catch_warnings(action="ignore"):
        langcomp("run", write_config(L=5, replicates=3), "--workers", 1)
    with pytest.warns(UserWarning, match="mixes .*2 by 0.9, 1 by "):
        load(OUTPUT)
    assert f"Warning: {OUTPUT} mixes" in langcomp("export", OUTPUT).err


def test_a_tilde_is_the_home_folder(monkeypatch, tmp_path):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    langcomp("config", "fig4-quick", "--output=~/c.yaml")
    langcomp("run", "~/c.yaml", "--output=~/x.h5", "--set=L=5", "--set=replicates=1")
    assert load("~/x.h5").complete and Path("home/x.h5").exists() and not Path("~").exists()
    with pytest.raises(InputError, match="does not exist"):
        load("~$x.h5")
