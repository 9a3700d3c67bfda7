"""On the one-node cluster of tests/with-slurm."""

import os
import pty
import shlex
import subprocess
from pathlib import Path

import pytest

import langcomp as api
from data_readers import write_study
from helpers import COMMAND, exported, finish, langcomp, spawn, undisturbed, wait_for, write_config

OUTPUT = Path("runs/sweep.h5")
RUN = shlex.join([*COMMAND, "run", "sweep.yaml"])

pytestmark = pytest.mark.skipif(
    "LANGCOMP_TEST_SLURM" not in os.environ, reason="needs `tests/with-slurm make test`, as root"
)


def slurm(*command):
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout.strip()


def wait_for_the_queue():
    wait_for(lambda: not slurm("squeue", "--noheader"))


def test_submit_and_wait_from_an_awkward_folder():
    config, output = write_config(replicates=5), Path("it's $HOME; 100%j/a b.h5")
    expected = undisturbed(config)
    submit = "submit", config, "-o", output, "--tasks", 3, "--wait", "--"
    assert "sbatch refused" in finish(spawn(*submit, "--partition=none"), 1).err
    assert "done: 10" in finish(spawn(*submit, "--time=5")).out
    assert output.read_bytes() == expected
    assert len(list(Path(f"{output}.slurm").glob("*.log"))) == 4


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


def test_queued_tasks_see_what_simulate_saw_although_its_data_are_edited():
    model = write_study()
    expected = api.simulate(model).scalars["seen"]
    langcomp("submit", write_config(model=model, n=1), "--tasks", 2, "--", "--hold")
    for edited in "top/study/maps/a.bil", "top/store/v1/z/0", "top/study/maps/z/new":
        Path(edited).write_text("edited while the jobs are queued")
    slurm("scontrol", "release", ",".join(slurm("squeue", "--noheader", "--format=%F").split()))
    wait_for_the_queue()
    assert [row["seen"] for row in exported(OUTPUT)] == [expected] * 2


def test_cancelling_a_running_task_saves_its_finished_runs():
    config = write_config(L=[10, 200_000], replicates=1, alpha=1e-4)
    command = shlex.join([*COMMAND, "run", str(config)])
    job = slurm("sbatch", "--parsable", "-c2", "--output=log", "--wrap", f"exec {command}")
    wait_for(lambda: list(Path().glob("runs/*.parts/*.piece.h5")))
    slurm("scancel", job)
    wait_for_the_queue()
    assert "Stopped by SIGTERM" in Path("log").read_text() and len(exported(OUTPUT)) == 1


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


def batch(*options, script):
    """Returns the log, once the job and any that it sent have ended."""
    slurm("sbatch", "--output=log", "--open-mode=append", *options, "--wrap", script)
    wait_for_the_queue()
    return Path("log").read_text()


def queued_jobs():
    return sorted(set(slurm("squeue", "--noheader", "--format=%F").split()), key=int)


def assert_merged():
    assert OUTPUT.read_bytes() == undisturbed("sweep.yaml")
    assert not Path(f"{OUTPUT}.parts").exists()


def test_the_ranks_of_srun_share_the_sweep_and_merge_it():
    write_config(replicates=5)
    late = f"test $SLURM_PROCID = 0 || sleep 4; exec {RUN}"
    site = {"SLURM_WAIT": "1"}  # ends a step one second after its first rank, as WaitTime does
    said = finish(spawn("-K", "--wait=0", "-n2", "sh", "-c", late, command=["srun"], env=site)).err
    assert "takes shard 0/2" in said and "takes shard 1/2" in said
    assert_merged()


def test_ranks_within_an_array():
    write_config(replicates=4)
    log = batch("--array=1-2", "-n2", script=f"srun {RUN}")
    assert all(f"takes shard {k}/4" in log for k in range(4))
    assert_merged()


@pytest.mark.parametrize("from_a_step", [False, True])
def test_a_batch_script_without_srun_does_the_whole_sweep(from_a_step):
    write_config()
    send = shlex.join(["sbatch", "-n2", "--output=inner", "--wrap", RUN])
    # As if the step had had two nodes, which its variables alone do not give away.
    once = f"test $SLURM_PROCID = 0 || SLURM_STEP_NUM_NODES=2 {send}"
    batch("-n2", script=shlex.join(["srun", "sh", "-c", once]) if from_a_step else RUN)
    assert_merged()


def test_the_shell_of_an_interactive_srun_does_the_whole_sweep():
    write_config()
    ours, theirs = pty.openpty()
    shell = "-n2", "--pty", "sh", "-c", f"test $SLURM_PROCID = 1 || {RUN} 2>log"
    finish(spawn(*shell, command=["srun"], stdin=theirs, stdout=theirs))
    os.close(ours)
    os.close(theirs)
    assert_merged()


def test_the_limits_of_a_submitting_job_are_not_inherited():
    config = write_config(L=30, replicates=1)
    submit = [*COMMAND, "submit", str(config), "--tasks=1", "--", "--mem-per-cpu=4G"]
    batch("--mem=30", script=shlex.join(submit))
    assert_merged()


@pytest.mark.parametrize("options", [["-n2", "-c1"], ["--exclusive"]])
def test_memory_is_per_allocated_cpu(options):
    code = "from langcomp.runner.machine import usable_memory; print(usable_memory() >> 20)"
    log = batch(*options, "--mem-per-cpu=200", script=shlex.join([COMMAND[0], "-c", code]))
    assert 200 < int(log) <= 400


def test_submit_reports_what_sbatch_did(monkeypatch):
    monkeypatch.setenv("SBATCH_ARRAY_INX", "0")
    options = "--quiet", "--hold", "--output=own.log", "-N2", "-n1"
    submit = "submit", write_config(), "--tasks", 2
    said = langcomp(*submit, "--", *options).err
    array, merge = queued_jobs()
    assert f"array {array}. Its logs are in {Path('own.log').absolute()}" in said
    assert f"merge job {merge}" in said and said.count("setting nnodes to 1") == 1
    assert len(slurm("squeue", "--noheader", "--array").splitlines()) == 3
    assert f"Array {array} is queued already" in langcomp(*submit).err
    assert "another sweep" in langcomp(*submit, "--set", "replicates=3", code=1).err
    assert queued_jobs() == [array, merge]
    slurm("scontrol", "release", f"{array},{merge}")
    assert "done: 4" in langcomp(*submit, "--wait").out
    wait_for_the_queue()
    assert_merged()
    assert Path("own.log").read_text().count("Starting") == 2


def test_a_list_with_a_step_repeats_its_tasks():
    write_config(replicates=4)
    batch("--array=1-4", script=f"test $SLURM_ARRAY_TASK_ID = 2 && {RUN}")
    batch("--array=1-3:2,4", script=RUN)
    langcomp("merge", OUTPUT)
    assert_merged()


def test_a_submitted_task_stops_in_order_on_the_warning_signal():
    config = write_config(L=[10, 200_000], replicates=1, alpha=1e-4)
    langcomp("submit", config, "--tasks", 1, "--", "-c2", "--time=9", "--signal=B:USR1")
    wait_for(lambda: list(Path().glob("runs/*.parts/*.piece.h5")))
    array = queued_jobs()[0]
    slurm("scancel", "--batch", "--signal=USR1", array)  # as the time limit would, in minutes
    wait_for_the_queue()
    assert "Stopped by SIGUSR1" in Path(f"{OUTPUT}.slurm/{array}_0.log").read_text()
    assert len(exported(OUTPUT)) == 1


def test_a_job_that_took_over_the_arrays_number_is_left_alone(monkeypatch):
    monkeypatch.setenv("SBATCH_OUTPUT", "chosen-%j.log")
    submit = "submit", write_config(), "--tasks", 1
    assert f"logs are in {Path('chosen-%j.log').absolute()}" in langcomp(*submit, "--", "-H").err
    array, merge = queued_jobs()
    assert "chosen-" in slurm("scontrol", "show", "job", array)
    slurm("scancel", array, merge)
    wait_for_the_queue()
    langcomp(*submit, "-o", "other.h5", "--", "-H")
    others = queued_jobs()
    note = Path(f"{OUTPUT}.slurm/last-array")
    note.write_text(note.read_text().replace(f" {array};", f" {others[0]};"))
    said = langcomp(*submit, "--", "-H").err
    assert "Submitted array" in said and "scancel" not in said and len(queued_jobs()) == 4
    slurm("scancel", *queued_jobs())
    wait_for_the_queue()
