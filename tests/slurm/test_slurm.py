import shlex
from pathlib import Path

import pytest

from helpers import langcomp, undisturbed, write_config

OUTPUT = Path("runs/sweep.h5")


def array_task(index, indices, step=1):
    values = {
        "ID": index,
        "MIN": min(indices),
        "MAX": max(indices),
        "STEP": step,
        "COUNT": len(indices),
    }
    return {f"SLURM_ARRAY_TASK_{name}": str(value) for name, value in values.items()}


def run_array(config, indices, step=1, failing=()):
    tasks = [array_task(index, indices, step) for index in indices if index not in failing]
    return [langcomp("run", config, env=task).err for task in tasks]


@pytest.mark.slow
@pytest.mark.parametrize("indices", [range(4), range(1, 5), range(10, 50, 10)])
def test_an_array_shares_out_the_sweep_and_says_so(indices):
    config = write_config(replicates=4)
    for k, said in enumerate(run_array(config, indices, indices.step)):
        assert f"takes shard {k}/4" in said and "Starting 2 runs" in said
    langcomp("merge", OUTPUT)
    assert OUTPUT.read_bytes() == undisturbed(config)


@pytest.mark.slow
@pytest.mark.parametrize("failing", [[4], [2, 3], [2, 5], [1, 3, 5], [1, 2, 6]])
def test_resubmitting_the_failed_indices_fills_every_hole(failing):
    config = write_config(replicates=9)
    run_array(config, range(1, 7), failing=failing)
    assert f"{3 * len(failing)} of 18 runs are missing" in langcomp("merge", OUTPUT, code=1).err
    run_array(config, failing)
    langcomp("merge", OUTPUT)
    assert OUTPUT.read_bytes() == undisturbed(config)


def test_a_list_of_indices_needs_an_earlier_array():
    task = array_task(3, [3, 7])
    assert "cannot tell its share" in langcomp("run", write_config(), env=task, code=2).err
    assert "Shard 1/2" in langcomp("run", write_config(), "--shard", "1/2", env=task).err
    assert "Wrote 4 runs" in langcomp("run", write_config(), "--no-slurm", env=task).err


def test_dry_run_prints_a_script_that_is_safely_quoted():
    output = Path("it's $(a) 100%.h5")
    arguments = "submit", write_config(), "-o", output, "--tasks", 9, "--set", "L=[7, 8]"
    script = langcomp(*arguments, "--at-once", 2, "--dry-run", "--", "--time=5", "-p", "long").out
    assert "#SBATCH --array=0-3%2\n" in script and "--time=5 -p long" in script
    words = shlex.split(script, comments=True)
    assert str(output.absolute()) in words and "--set=L=[7, 8]" in words
    assert list(Path().iterdir()) == [Path("sweep.yaml")]


def test_submit_explains_what_it_cannot_do():
    submit = "submit", write_config(), "--tasks", 2
    assert "after --" in langcomp(*submit, "--time=5", code=2).err
    assert "cannot be passed" in langcomp(*submit, "--", "--array=1-5", code=2).err
    assert "cannot run sbatch" in langcomp(*submit, env={"PATH": "/nowhere"}, code=1).err


@pytest.mark.slow
@pytest.mark.parametrize("failing", [[1, 3, 4], [1, 3, 4, 7], [1, 3, 6, 7], [1, 3, 5, 7]])
def test_a_list_with_a_step_fills_its_holes(failing):
    config = write_config(replicates=7)
    run_array(config, range(1, 8), failing=failing)
    run_array(config, failing, step=2)
    langcomp("merge", OUTPUT)
    assert OUTPUT.read_bytes() == undisturbed(config)
    run_array(config, range(2))
    assert list(OUTPUT.parent.iterdir()) == [OUTPUT]


def rank(number, count):
    return {"SLURM_PROCID": str(number), "SLURM_STEP_NUM_TASKS": str(count)}


@pytest.mark.parametrize("count", [2, 6])
def test_the_last_rank_merges(count):
    config = write_config()
    for number in reversed(range(count)):
        assert not OUTPUT.exists()
        said = langcomp("run", config, env=rank(number, count)).err
        assert f"takes shard {number}/{count}" in said
    assert "Nothing to do" in langcomp("run", config, env=rank(1, count)).err
    assert OUTPUT.read_bytes() == undisturbed(config) and list(OUTPUT.parent.iterdir()) == [OUTPUT]


@pytest.mark.slow
def test_listed_tasks_need_the_ranks_that_their_array_had():
    config = write_config(replicates=4)
    for indices, index in ((range(4), 1), (range(4), 2), ([0, 3], 0), ([0, 3], 3)):
        if index == 0:
            langcomp("run", config, env=array_task(index, indices), code=2)
        for number in range(2):
            langcomp("run", config, env=array_task(index, indices) | rank(number, 2))
    assert OUTPUT.read_bytes() == undisturbed(config)


def test_options_overrule_the_rank():
    config = write_config()
    assert "SLURM_PROCID" in langcomp("run", config, env=rank(2, 2), code=2).err
    assert "Shard 0/3" in langcomp("run", config, "--shard", "0/3", env=rank(1, 2)).err
    assert "Wrote 4 runs" in langcomp("run", config, "--no-slurm", env=rank(1, 2)).err


@pytest.mark.parametrize(
    "options",
    [
        "--hold x.sh", "--exclusive user", "-H x.sh", "-k x.sh", "--ho x.sh", "-t 5 x.sh",
        "--time=5 : -n2", "-- x.sh", "--arr=7-9", "--ar 7-9", "-a7-9", "-Ha 7-9", "-HW", "--wr=ls",
        "--test", "--wait", "--help", "-V", "--site-flag --array=1",
    ],
)  # fmt: skip
def test_options_that_would_change_the_jobs_are_refused(options):
    submit = "submit", write_config(), "--tasks", 2, "--dry-run", "--"
    said = langcomp(*submit, *options.split(), code=2).err
    assert "cannot be passed" in said or "is not an option" in said


@pytest.mark.parametrize(
    "options", ["-J -a -Aabc --mem 2G", "--wait-all-nodes=1 --comment wrap -pa", "--site-flag -H"]
)
def test_other_options_are_passed_as_typed(options):
    submit = "submit", write_config(), "--tasks", 2, "--dry-run", "--"
    assert langcomp(*submit, *options.split()).out.count(options) == 2


@pytest.fixture
def mock(monkeypatch):
    """Stand-ins for sbatch and squeue. They log their calls, and reply from *.reply."""
    Path("bin").mkdir()
    for name in ("sbatch", "squeue"):
        path = Path("bin", name)
        path.write_text(f'#!/bin/sh\necho "$@" >>{name}.calls; export -p >env; . ./{name}.reply\n')
        path.chmod(0o755)
        Path(f"{name}.reply").write_text("echo '7;b'" if name == "sbatch" else "")
    monkeypatch.setenv("PATH", str(Path("bin").absolute()))
    return lambda name: Path(f"{name}.calls").read_text().splitlines()


def test_the_merge_follows_the_array_to_its_cluster(mock):
    submit = "submit", write_config(), "--tasks", 2, "--", "-HQM", "a,b"
    assert "Submitted array 7 on b" in langcomp(*submit).err
    array, merge = mock("sbatch")
    assert array.endswith("-H -M a,b") and merge.endswith("-H --clusters=b --dependency=afterany:7")
    Path("squeue.reply").write_text("echo 'CLUSTER: b'; echo 7")
    assert "scancel --clusters=b 7" in langcomp(*submit).err
    assert len(mock("sbatch")) == 2 and "--clusters=b" in mock("squeue")[0]


@pytest.mark.parametrize("reply", ["Invalid job id specified", "Socket timed out"])
def test_an_array_that_is_gone_is_submitted_again(mock, reply):
    submit = "submit", write_config(), "--tasks", 2
    langcomp(*submit)
    Path("squeue.reply").write_text(f"echo {reply} >&2; exit 1")
    assert ("may still be queued" in langcomp(*submit).err) == ("Socket" in reply)
    assert len(mock("sbatch")) == 4


@pytest.mark.parametrize(("name", "is_ours"), [("langcomp", True), ("thesis", False)])
def test_an_array_of_the_last_release_is_known_by_its_name(mock, name, is_ours):
    submit = "submit", write_config(), "--tasks", 2
    langcomp(*submit)
    note = Path(f"{OUTPUT}.slurm/last-array")
    note.write_text(note.read_text().splitlines()[0] + "\n")
    Path("squeue.reply").write_text(f"echo '7|{name}|(null)|someone|/home'")
    assert ("queued already" in langcomp(*submit).err) == is_ours


def test_sbatch_sees_its_settings_but_not_the_surrounding_job(mock):
    kept = ["SLURM_CLUSTERS", "SBATCH_ACCOUNT", "SBATCH_WAIT_ALL_NODES"]
    dropped = ["SLURM_MEM_PER_NODE", "SLURM_CPUS_PER_TASK", "SBATCH_ARRAY_INX", "SBATCH_WAIT"]
    langcomp("submit", write_config(), "--tasks", 2, env=dict.fromkeys(kept + dropped, "1"))
    assert [name for name in kept + dropped if f" {name}=" in Path("env").read_text()] == kept


def test_a_silent_sbatch_is_not_said_to_have_refused(mock):
    Path("sbatch.reply").write_text("")
    assert "see with squeue" in langcomp("submit", write_config(), "--tasks", 2, code=1).err


def test_the_log_folder_is_as_open_as_the_file(mock):
    langcomp("run", write_config())
    OUTPUT.chmod(0o660)
    Path("sbatch.reply").write_text("umask >umask; echo 7")
    langcomp("submit", write_config(replicates=3), "--tasks", 2)
    folder = Path(f"{OUTPUT}.slurm")
    assert {path.stat().st_mode & 0o777 for path in [folder, *folder.iterdir()]} == {0o770, 0o660}
    assert int(Path("umask").read_text(), 8) == 0o007
