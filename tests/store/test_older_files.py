"""Files of earlier releases, which lack the keys and results that were declared since."""

import pickle
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

import langcomp as api
from helpers import exported, langcomp, write_config
from langcomp.model_api.keys import Key
from langcomp.models import bundled_model
from langcomp.store import hdf5
from langcomp.store.output import Output

DATA = Path(__file__).parent.parent / "data"
OLD = Path("old.h5")


@pytest.fixture(params=["schulze", "viviane"])
def config(request):
    """Release 1.0.0 left 6 of 9 runs: of 4 shards one merged, one absent, and one failed a run."""
    sample = DATA / "unfinished" / f"format1-{request.param}.h5"
    shutil.copy(sample, OLD)
    shutil.copytree(f"{sample}.parts", f"{OLD}.parts")
    with h5py.File(OLD) as file:
        Path("old.yaml").write_bytes(file["config/text"][0])
    return Path("old.yaml")


def released_runs():
    inventory = Output(OLD).survey()
    old = inventory.runs.take(inventory.runs.columns["provenance"]["version"] == b"1.0.0")
    columns = {name: repr(column.tolist()) for name, column in old.columns["results"].items()}
    return len(old), columns, old.tables["language_sizes"].read().tolist()


@pytest.mark.slow
def test_an_unfinished_sweep_loads_exports_plots_merges_and_shows_its_status(config):
    before = released_runs()
    for _before_and_after_merging in range(2):
        status = langcomp("status", OLD).out
        assert "done: 6\nmissing: 2" in status and "replicate = 2): out of memory" in status
        with pytest.warns(UserWarning, match="6 of 9"):
            assert api.load(OLD)["run"].tolist() == [1, 3, 4, 5, 6, 8]
        assert len(exported(OLD)) == 6
        assert "partial" in langcomp("plot", "language-sizes", OLD, "-o", "sizes.svg").err
        assert "3 of 9 runs are missing" in langcomp("merge", OLD, code=1).err
        assert released_runs() == before


@pytest.mark.slow
@pytest.mark.parametrize("replicates", [3, 4])
def test_an_unfinished_sweep_is_resumed_or_extended(config, replicates):
    before = released_runs()
    langcomp("run", config, "-o", OLD, "--set", f"replicates={replicates}")
    assert released_runs() == before and before[0] == 6
    assert len(exported(OLD)) == 3 * replicates and not Path(f"{OLD}.parts").exists()


@pytest.mark.slow
def test_shards_redo_nothing_that_another_release_gave_to_their_siblings(config, monkeypatch):
    before, shares = released_runs(), type(Output(OLD).started_plan()).shares
    monkeypatch.setattr("langcomp.config.plan.Plan.shares", lambda *given: shares(*given)[::-1])
    for shard in range(4):
        said = langcomp("run", config, "-o", OLD, "--shard", f"{shard}/4").err
        assert "Run all 4 shards again" in said
    assert sum(len(hdf5.read(path).runs) for path in Output(OLD).survey().pieces) == 7
    langcomp("merge", OLD)
    assert released_runs() == before


def test_a_list_of_tasks_cannot_repeat_an_array_of_another_release(config):
    task = {"ID": "1", "MIN": "1", "MAX": "3", "COUNT": "2"}
    env = {f"SLURM_ARRAY_TASK_{name}": value for name, value in task.items()}
    assert "cannot tell its share" in langcomp("run", config, "-o", OLD, env=env, code=2).err


@pytest.mark.slow
@pytest.mark.parametrize("model", ["schulze", "viviane"])
def test_a_finished_file_is_extended(model):
    shutil.copy(DATA / f"format1-{model}.h5", OLD)
    before = released_runs()
    with h5py.File(OLD) as file:
        Path("old.yaml").write_bytes(file["config/text"][0])
        more = file.attrs["replicates"] + 1
    langcomp("run", "old.yaml", "-o", OLD, "--set", f"replicates={more}")
    assert released_runs() == before and len(exported(OLD)) > before[0] > 0


@pytest.mark.slow
def test_any_later_key_has_its_default_and_any_later_result_is_null(request):
    config = write_config(L=9, variant="[original, b]")
    langcomp("run", config, "-o", OLD, "--shard", "0/2")
    langcomp("merge", OLD, code=1)
    langcomp("run", config, "-o", OLD, "--shard", "1/2")
    later = {
        "tide": Key(str, "", "low", choices=("low", "high")),
        "wind": Key(float, "", {"variant": {"original": 0.25, "b": 0.5}}),
        "rain": Key(int, "", {"tide": {"low": 1}}, only="bits"),
        "fog": Key(bool, "", True, only="bits"),
    }
    model = bundled_model("viviane")
    later_release = pytest.MonkeyPatch()
    request.addfinalizer(later_release.undo)
    later_release.setattr(model, "keys", model.keys | later)
    later_release.setattr(model, "results", model.results | {"ships": int, "speed": float})
    for _before_and_after_merging in range(2):
        results = api.load(OLD)
        assert results["tide"].tolist() == ["low"] * 4
        assert results["wind"].tolist() == [0.25, 0.25, 0.5, 0.5]
        np.testing.assert_equal(results["rain"], [np.nan, np.nan, 1, 1])
        assert [point["fog"] for point in results.plan.points] == [None, True]
        assert np.isnan(results["ships"]).all() and np.isnan(results["speed"]).all()
        assert "Starting" not in langcomp("run", config, "-o", OLD).err
    later_release.undo()
    assert "unknown key tide; install a newer" in langcomp("status", OLD, code=2).err


def test_runs_pass_between_processes(config):
    inventory = Output(OLD).survey()
    copy = pickle.loads(pickle.dumps(inventory.runs))
    assert copy.numbers_in(inventory.plan).tolist() == inventory.numbers.tolist()


@pytest.mark.slow
@pytest.mark.parametrize("model", ["schulze", "viviane"])
def test_release_1_1s_unfinished_sweep_is_read_resumed_and_extended(model):
    """Of its 3 shards one was merged, one left a piece, and one never ran."""
    sample = DATA / "unfinished" / f"release1.1-{model}.h5"
    shutil.copy(sample, OLD)
    shutil.copytree(f"{sample}.parts", f"{OLD}.parts")
    before = exported(OLD)
    assert len(before) == 6 and {row["version"] for row in before} == {"1.1.0"}
    assert {row.get("crossing_time") for row in before} == {"" if model == "schulze" else None}
    with pytest.warns(UserWarning, match="6 of 9"):
        Path("old.yaml").write_text(api.load(OLD).plan.config)
    langcomp("run", "old.yaml", "-o", OLD, "--workers", 1)
    assert [row for row in exported(OLD) if row["version"] == "1.1.0"] == before
    langcomp("run", "old.yaml", "-o", OLD, "--workers", 1, "--set", "replicates=4")
    assert len(exported(OLD)) == 12 and exported(OLD, "--where", "replicate=3")
