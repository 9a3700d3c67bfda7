"""Sweeps of bundled and own models, a graph, a land and a fit, as release 1.4.0 stored them."""

import shutil
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest

import langcomp as api
from helpers import REPOSITORY, exported, langcomp, write_config
from langcomp.config.expand import read_plan
from langcomp.store import hdf5, older
from langcomp.store.failures import FailureKind
from own_models import write_model

STUDY = REPOSITORY / "tests/data/release1.4"
SLOW = pytest.mark.slow  # each compiles a kernel of its own


@pytest.fixture(autouse=True)
def study(told):
    shutil.copytree(STUDY, ".", dirs_exist_ok=True)


def released(path):
    """All results and tables of the runs that release 1.4.0 made."""
    runs = api.load(path).runs
    runs = runs.take(runs.columns["provenance"]["version"] == b"1.4.0")
    found = {name: column.tolist() for name, column in runs.columns["results"].items()}
    found = {name: repr(values) for name, values in found.items()}
    for name, table in runs.tables.items():
        rows = table.read()
        found |= {(name, column): repr(rows[column].tolist()) for column in rows.dtype.names}
    return found


@pytest.mark.parametrize("name", sorted(path.name for path in STUDY.glob("*.h5")))
def test_a_file_opens_whole(name):
    results = api.load(name)
    with h5py.File(name) as file:
        assert len(exported(name)) == file.attrs["planned_runs"]
        for result, stored in file["results"].items():
            stored = (
                stored[:] if stored.dtype.kind == "f" else np.where(stored[:] < 0, np.nan, stored)
            )
            np.testing.assert_equal(results[result], stored, result)
        for table, stored in file["tables"].items():
            assert results.runs.tables[table].read().tobytes() == stored["rows"][:].tobytes()
            assert len(exported(name, "--table", table)) == len(stored["rows"])
    assert "complete" in langcomp("status", name).out
    assert exported(name, "--summary")


@pytest.mark.parametrize(
    ("config", "output"),
    [
        ("branching", "branching"),
        ("viviane", "viviane"),
        ("schulze", "schulze"),
        ("schulze", "unfinished"),
        *(
            pytest.param(name, name, marks=SLOW)
            for name in ("clashing", "stopped", "ring", "island")
        ),
    ],
)
def test_a_sweep_extends_and_keeps_its_runs(config, output):
    path = f"{output}.h5"
    before, plan = released(path), api.load(path).plan
    more = plan.replicates + 1
    langcomp("run", f"{config}.yaml", "-o", path, "--set", f"replicates={more}", "--workers", 1)
    assert before.items() <= released(path).items()
    assert len(exported(path)) == more * len(plan.points)


def test_runs_with_a_sorted_list_are_another_point_than_the_typed_list():
    before = exported("key_values.h5")
    assert api.load("key_values.h5").plan.points[0]["sizes"] == (100, 300)
    command = "run", "key_values.yaml", "-o", "key_values.h5"
    assert "another sweep (sizes = [100, 300])" in langcomp(*command, code=2).err
    langcomp("config", "key_values.h5", "-o", "again.yaml")
    assert read_plan(Path("again.yaml")).points[0]["sizes"] == (100, 300)
    langcomp(*command, "--set", "sizes=[100, 300]", "--set", "replicates=2")
    assert exported("key_values.h5")[:1] == before


def test_the_status_of_a_fits_best_runs_names_the_fit():
    fit = "best point of parabola-round2.h5\nfitted to: time_series (fit_parabola.csv)\n"
    assert f"{fit}seed: 3\n" in langcomp("status", "parabola-best.h5").out
    assert "fitted to" not in langcomp("status", "parabola-round2.h5").out
    plan, runs, *_ = hdf5.read(Path("parabola-best.h5"))
    noted = {"runs": "parabola-round2.h5", "seed": 1, "data": "time_series (fit_parabola.csv)"}
    hdf5.write(Path("new.h5"), replace(plan, config="", fitted_to={"fit": noted}), runs)
    assert f"{fit}fit's seed: 1\nseed: 3\n" in langcomp("status", "new.h5").out


@pytest.mark.slow
def test_runs_that_never_saw_a_companion_are_warned_of():
    Path("land.grid").write_text("99")
    Path("land.grid.info").write_text("90")
    model = write_model("return {'x': 1}", after="langcomp.data_file('land.grid')")
    langcomp("run", write_config(model=model, replicates=1, N=1), "-o", "x.h5")
    plan, runs, *_ = hdf5.read(Path("x.h5"))
    runs.columns["provenance"]["version"] = np.array([b"1.4.0"])
    hdf5.write(Path("x.h5"), plan, runs)
    said = langcomp("run", write_config(model=model, N=1), "-o", "x.h5").err
    assert "a sweep saw land.grid without the files" in said


@pytest.mark.parametrize(
    ("noted", "kind"),
    [
        (["its worker died of signal 9", False], FailureKind.WORKER_ENDED),
        (["out of memory", True], FailureKind.MEMORY),
        (["mine.py:3: ValueError", False], FailureKind.ERROR),
        ("needs about 9 GB", FailureKind.MEMORY),
        (["its worker is only a word here", "error"], FailureKind.ERROR),
    ],
)
def test_a_noted_failure_has_a_kind(noted, kind):
    assert older.failure_from(noted).kind is kind
