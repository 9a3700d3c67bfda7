import os
import shlex
import subprocess
from pathlib import Path

import pytest

from helpers import COMMAND, exported, finish, langcomp, spawn, undisturbed, wait_for, write_config

OUTPUT = Path("runs/sweep.h5")

real_slurm = pytest.mark.skipif(
    "LANGCOMP_TEST_SLURM" not in os.environ, reason="needs `tests/with-slurm make test`, as root"
)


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


@pytest.mark.parametrize("indices", [range(4), range(1, 5), range(10, 50, 10)])
def test_an_array_shares_out_the_sweep_and_says_so(indices):
    config = write_config(replicates=4)
    for k, said in enumerate(run_array(config, indices, indices.step)):
        assert f"takes shard {k}/4" in said and "Starting 2 runs" in said
    langcomp("merge", OUTPUT)
    assert OUTPUT.read_bytes() == undisturbed(config)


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


def slurm(*command):
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout.strip()


def wait_for_the_queue():
    wait_for(lambda: not slurm("squeue", "--noheader"))


@real_slurm
def test_submit_and_wait_from_an_awkward_folder():
    config, output = write_config(replicates=5), Path("it's $HOME; 100%j/a b.h5")
    expected = undisturbed(config)
    submit = "submit", config, "-o", output, "--tasks", 3, "--wait", "--"
    assert "sbatch refused" in finish(spawn(*submit, "--partition=none"), 1).err
    assert "done: 10" in finish(spawn(*submit, "--time=5")).out
    assert output.read_bytes() == expected
    assert len(list(Path(f"{output}.slurm").glob("*.log"))) == 4


@real_slurm
def test_a_cancelled_task_is_noticed_and_alone_resubmitted():
    config = write_config(replicates=6)
    original, expected = config.read_text(), undisturbed(config)
    langcomp("submit", config, "--tasks", 3, "--", "--hold")
    config.write_text("edited while the jobs are queued")
    array, merge = sorted(set(slurm("squeue", "--noheader", "--format=%F").split()), key=int)
    slurm("scancel", f"{array}_1")
    slurm("scontrol", "release", f"{array}_0,{array}_2,{merge}")
    wait_for_the_queue()
    assert "4 of 12 runs are missing" in Path(f"{OUTPUT}.slurm/{merge}_merge.log").read_text()
    config.write_text(original)
    assert "4 runs in 1 task." in langcomp("submit", config, "--tasks", 3, "--wait").err
    assert OUTPUT.read_bytes() == expected


@real_slurm
def test_cancelling_a_running_task_saves_its_finished_runs():
    config = write_config(L=[10, 200_000], replicates=1, alpha=1e-4)
    command = shlex.join([*COMMAND, "run", str(config)])
    job = slurm("sbatch", "--parsable", "-c2", "--output=log", "--wrap", f"exec {command}")
    wait_for(lambda: list(Path().glob("runs/*.parts/*.piece.h5")))
    slurm("scancel", job)
    wait_for_the_queue()
    assert "Stopped by SIGTERM" in Path("log").read_text() and len(exported(OUTPUT)) == 1


@real_slurm
def test_a_users_own_array_with_a_step_and_resubmitted_indices():
    config = write_config(replicates=6)
    command = shlex.join([*COMMAND, "run", str(config)])
    slurm(
        "sbatch",
        "--array=1-10:3",
        "--wrap",
        f"case $SLURM_ARRAY_TASK_ID in 1|7) exit 1;; esac; {command}",
    )
    wait_for_the_queue()
    assert "missing: 6" in langcomp("status", OUTPUT).out
    slurm("sbatch", "--array=1,7", "--wrap", command)
    wait_for_the_queue()
    langcomp("merge", OUTPUT)
    assert OUTPUT.read_bytes() == undisturbed(config)
