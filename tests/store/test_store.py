"""The file format, and what happens when a file is not what it should be."""

import json
import re
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import langcomp as api
from helpers import exported, langcomp, undisturbed, write_config
from langcomp.config.expand import read_plan
from langcomp.model_api.result import Result
from langcomp.store import hdf5, ragged
from langcomp.store.ragged import Ragged
from langcomp.store.runs import Runs

OUTPUT = Path("runs/sweep.h5")
RELEASED = sorted((Path(__file__).parent.parent / "data").glob("format*.h5"))


def test_plain_h5py_can_rerun_a_stored_run():
    config = write_config(seed=9, L=[30, 40], variant="[original, b]")
    langcomp("run", config, "--set", "alpha=2")
    with h5py.File(OUTPUT) as file:
        assert (file.attrs["format_version"], file.attrs["complete"]) == (1, True)
        assert file["config/text"][0].decode() == config.read_text()
        assert json.loads(file["config/overrides"][0]) == ["alpha=2"]
        assert set(file["provenance/version"].asstr()[:]) == {api.__version__}
        assert file["parameters/bits"][:4].tolist() == [-1, -1, 13, 13]
        stored = {**file["parameters"], **file["provenance"]}
        given = {name: np.asarray(column[7]).astype(str).item() for name, column in stored.items()}
        del given["version"]
        again = api.simulate(file.attrs["model"].decode(), **given)
        assert again.scalars == {name: column[7] for name, column in file["results"].items()}
        for name, table in file["tables"].items():
            start, stop = table["offsets"][7:9]
            assert np.array_equal(table["rows"][start:stop], again.tables[name])


@pytest.mark.slow
@pytest.mark.parametrize("path", RELEASED, ids=lambda path: path.name)
def test_a_released_file_opens_whole(path):
    results = api.load(path)
    with h5py.File(path) as file:
        assert results.complete and len(results) == file.attrs["planned_runs"]
        assert results["languages"].tolist() == file["results/languages"][:].tolist()
        assert set(results.table_names) == set(file["tables"])
        for name, table in file["tables"].items():
            assert len(exported(path, "--table", name)) == len(table["rows"])
        Path("again.yaml").write_bytes(file["config/text"][0])
    shutil.copy(path, "copy.h5")
    assert "Nothing to do" in langcomp("run", "again.yaml", "-o", "copy.h5").err


def foreign(path):
    with h5py.File(path, "w") as file:
        file["temperature"] = [1, 2]


def newer(path):
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 2


@pytest.mark.slow
@pytest.mark.parametrize(
    "command", [["status"], ["export"], ["merge"], ["plot", "fig4"], ["verify"]]
)
@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (Path.unlink, "does not exist"),
        (lambda path: path.write_text("a,b\n"), "not a langcomp result"),
        (lambda path: path.write_text(""), "is empty"),
        (lambda path: path.write_bytes(path.read_bytes()[:-100]), "truncated or damaged"),
        (foreign, "an HDF5 file, but not a langcomp result"),
        (newer, "has format 2"),
    ],
)
def test_an_unusable_file_gets_a_clear_message(command, spoil, cause):
    langcomp("run", write_config(L=5))
    spoil(OUTPUT)
    error = langcomp(*command, OUTPUT, code=2).err
    assert str(OUTPUT) in error and cause in error


@pytest.mark.slow
def test_a_flipped_bit_is_noticed_or_harmless():
    good = undisturbed(write_config())
    options = [], ["--table", "language_sizes"]
    expected, noticed = [exported("undisturbed.h5", *option) for option in options], 0
    for place in range(0, len(good), len(good) // 150):
        Path("bad.h5").write_bytes(good[:place] + bytes([good[place] ^ 4]) + good[place + 1 :])
        try:
            api.load("bad.h5")
        except api.InputError:
            noticed += 1
        else:
            assert [exported("bad.h5", *option) for option in options] == expected
    assert noticed > 50


def test_a_damaged_list_of_names_is_refused_and_crashes_nothing():
    """HDF5 1.14 frees memory that it never set, unless the names are listed in its own order."""
    good = RELEASED[0].read_bytes()
    for block in re.finditer(b"FHDB", good):
        place = block.start() + 30
        Path("bad.h5").write_bytes(good[:place] + bytes([good[place] ^ 4]) + good[place + 1 :])
        with pytest.raises(api.InputError, match="damaged"):
            api.load("bad.h5")


@pytest.mark.slow
def test_large_tables_pass_through_in_windows(monkeypatch):
    config = write_config(L=[9, 40, 20], map_size="[0, 30]", replicates=3)
    expected = undisturbed(config)
    rows = exported("undisturbed.h5", "--table", "map")
    monkeypatch.setattr(hdf5, "SMALL_BYTES", 0)
    monkeypatch.setattr(ragged, "WINDOW_BYTES", 5000)
    for shard in range(3):
        langcomp("run", config, "--shard", f"{shard}/3")
    assert exported(OUTPUT, "--table", "map") == rows
    results = api.load(OUTPUT)
    langcomp("merge", OUTPUT)
    assert OUTPUT.read_bytes() == expected
    assert len(results.table("map")) == len(rows)


@given(
    st.lists(st.lists(st.integers(0, 6), min_size=1, max_size=5), min_size=1, max_size=4), st.data()
)
def test_any_choice_of_runs_reads_its_own_rows(monkeypatch, counts, data):
    monkeypatch.setattr(ragged, "WINDOW_BYTES", 40)
    parts, runs = [], []
    for k, count in enumerate(counts):
        rows = np.arange(sum(count)) + 100 * k
        parts.append(Ragged.of(rows, rows.dtype, np.array(count)))
        runs += [run.tolist() for run in np.split(rows, np.cumsum(count)[:-1])]
    chosen = data.draw(st.lists(st.integers(0, len(runs) - 1), unique=True))
    table = Ragged.join(parts).take(np.array(chosen, int))
    expected = [row for run in chosen for row in runs[run]]
    assert table.read().tolist() == [row for _, rows in table.windows() for row in rows] == expected


@given(st.lists(st.integers(0, 23), unique=True))
def test_runs_in_any_order_know_their_numbers(numbers):
    plan = read_plan(write_config(L=[5, 6], variant="[original, b]", alpha=[0, 1], replicates=3))
    result = Result(dict.fromkeys(plan.model.results), {})
    assert Runs.of(plan, dict.fromkeys(numbers, result)).numbers_in(plan).tolist() == numbers
