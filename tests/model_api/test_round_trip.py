"""What a model returns is what `load` and the CSV give."""

import csv
import enum
import io
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import langcomp as api
from helpers import exported, langcomp, write_config
from langcomp import InputError, Result
from langcomp.config.plan import Plan
from langcomp.model_api.result import as_result
from langcomp.models import bundled_model, find_model
from langcomp.store import hdf5
from langcomp.store.runs import Runs
from own_models import write_model

WHOLE = st.integers(-(2**63) + 1, 2**63 - 1) | st.integers(-9, 9)
TEXTS = st.text(st.characters(exclude_categories=["Cs"], exclude_characters="\0'"), max_size=5)
TEXTS |= st.sampled_from(["=1+1", "-x", "@a", "a,b", '"', "-1"])
CELLS = st.none() | WHOLE | st.floats() | TEXTS | st.booleans()


def stored(*returned, keys='N=Key(int, "", 1)', apart=False):
    """Store each value as a run's result, made in one batch or each in its own."""
    model = find_model(write_model("return {}", keys))
    plan = Plan(model, 1, len(returned), [model.resolve({})])
    results = {run: as_result(it, model.keys) for run, it in enumerate(returned)}
    batches = [{run: it} for run, it in results.items()] if apart else [results]
    hdf5.write(Path("x.h5"), plan, Runs.join([Runs.of(plan, batch) for batch in batches]))
    return api.load("x.h5")


def is_same(given, found):
    if isinstance(found, str):
        found = found.removeprefix("'")
    if given is None or given == "" or given != given:
        return found == "" or found != found
    if isinstance(given, str) or not isinstance(found, str):
        return given == found
    if found in ("true", "false"):
        return given == (found == "true")
    return given == (int(found) if found.lstrip("-").isdecimal() else float(found))


def csv_column(name, *options):
    text = langcomp("export", "x.h5", *options).out
    return [row[name] for row in csv.DictReader(io.StringIO(text, newline=""))]


@pytest.mark.slow
@given(st.lists(CELLS, min_size=1, max_size=4), st.booleans())
def test_scalars_come_back(values, apart):
    loaded = stored(*({"x": it} for it in values), apart=apart)["x"].tolist()
    cells = [it.replace("\r\n", "\n") if isinstance(it, str) else it for it in values]
    assert all(map(is_same, cells, csv_column("x")))
    # Among nulls, Python gets reals, so only the CSV has the last digits of long whole numbers.
    if not any(it != it for it in loaded):
        assert all(map(is_same, values, loaded))


@pytest.mark.slow
@given(st.lists(st.lists(CELLS, max_size=3), min_size=1, max_size=3), st.booleans())
def test_columns_come_back(columns, apart):
    results = stored(*({"rows": {"x": it}} for it in columns), apart=apart)
    cells = [cell for column in columns for cell in column]
    assert all(
        is_same(*pair) for pair in zip(cells, results.table("rows")["x"].tolist(), strict=True)
    )
    cells = [it.replace("\r\n", "\n") if isinstance(it, str) else it for it in cells]
    assert all(
        is_same(*pair) for pair in zip(cells, csv_column("x", "--table", "rows"), strict=True)
    )


def test_a_number_beside_a_text_is_the_same_in_any_batch():
    values = [{"x": it} for it in (1, 0.5, "a", enum.StrEnum("Kind", "one").one)]
    for apart in False, True:
        assert stored(*values, apart=apart)["x"].tolist() == ["1", "0.5", "a", "one"]


def test_labels_and_masks_are_kept():
    frame = pd.DataFrame({"year": [1990, 1990, 2000], "people": [1, 2, 4]})
    masked = np.ma.array([5, 7, 9], mask=[0, 1, 0])
    series = pd.Series({"Tupí": 3})
    result = Result.from_sizes(masked, by=frame.groupby("year").sum(), s=series, m=np.ma.masked)
    results = stored(result)
    assert results.table("by", 0).tolist() == [(1990, 3), (2000, 4)]
    assert results.table("s", 0).tolist() == [("Tupí", 3)]
    assert results["population"][0] == 14 and math.isnan(results["m"][0])


@pytest.mark.parametrize("rows", [3, 90])  # read at once, or left on disk
def test_wide_arrays_of_any_width_are_whole_and_in_order(rows):
    wide = np.arange(rows * 5000.0).reshape(rows, -1)
    results = stored({"a": wide[:, :2]}, {"a": wide}, apart=True)
    found = results.table("a", 1)
    assert found.dtype.names == ("index", *(f"value{k}" for k in range(5000)))
    assert np.array_equal(np.array(found.tolist())[:, 1:], wide)


def test_long_whole_numbers_of_several_runs_stay_exact():
    stored({"a": np.array([2**63 + 1], np.uint64)}, {"a": np.array([2**60 + 1])})
    assert csv_column("value", "--table", "a") == [str(2**63 + 1), str(2**60 + 1)]


def test_a_formula_is_text_in_the_csv_and_a_number_is_not():
    results = stored({"x": "=1+1", "y": -1}, {"x": -2.5, "y": -1e-9})
    assert csv_column("x") == ["'=1+1", "-2.5"] and csv_column("y") == ["-1.0", "-1e-09"]
    assert results["x"][0] == "=1+1"


@pytest.mark.slow
def test_a_flag_that_does_not_apply_is_null():
    keys = 'kind=Key(str, "", "a"), flag=Key(bool, "", False, only={"kind": "b"})'
    results = api.run(write_config(model=write_model("return {}", keys), kind="[a, b]"), "x.h5")
    assert csv_column("flag") == ["", "", "false", "false"] and math.isnan(results["flag"][0])
    assert csv_column("flag", "--summary") == ["", "false"]


def test_only_a_model_with_sizes_has_columns_about_real_languages():
    assert stored({"share": 0.3}).keys() == ["N", "share", "replicate", "seed", "version", "run"]
    assert list(exported("x.h5")[0]) == ["N", "replicate", "share", "seed", "version", "run"]
    assert not any("distance" in name for name in exported("x.h5", "--summary")[0])
    stored(Result.from_sizes([1], family_sizes=[3, 4]))
    assert exported("x.h5")[0]["language_distance"] and not exported("x.h5")[0]["family_distance"]


def test_what_cannot_be_stored_fails_its_run_alone():
    config = write_config(model=write_model("return {'x': 2**p.N}"), replicates=1, N=[1, 64, 2])
    assert "too long to store exactly" in langcomp("run", config, code=1).err
    assert [row["x"] for row in exported("runs/sweep.h5")] == ["2", "4"]
    with pytest.raises(InputError, match="NaN"):
        api.size_histogram([1, np.nan])


def test_a_bundled_models_results_take_the_same_path(monkeypatch):
    model = bundled_model("viviane")
    measure = model.measure_function

    def with_one_more(*arguments):
        found = measure(*arguments)
        return Result(found.scalars | {"more": np.float32(0.75)}, found.tables)

    monkeypatch.setattr(model, "measure_function", with_one_more)
    assert api.run({"model": "viviane", "parameters": {"L": 9}}, "x.h5")["more"][0] == 0.75


@pytest.mark.slow
@pytest.mark.parametrize("options", [[], ["--extend", "schulze"]])
def test_a_starter_is_short_and_runs(options, told):
    langcomp("new", "mine", *options)
    assert len(Path("mine.py").read_text().splitlines()) < 25
    assert "Warning" not in langcomp("run", "mine.yaml").err
    means = api.load("runs/mine.h5").summary()["prestige_mean" if options else "share_mean"]
    assert means[0] < 0.1 and means[-1] > 0.6
