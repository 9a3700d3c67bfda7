"""Real processes that are killed, crowded, or short of disk."""

import os
import pty
import random
import resource
import shutil
import signal
import sys
from pathlib import Path

import pytest

from helpers import (
    REPOSITORY,
    exported,
    finish,
    langcomp,
    pieces,
    spawn,
    undisturbed,
    wait_for,
    write_config,
)

OUTPUT = Path("runs/sweep.h5")

# Dies by SIGKILL just before the nth change to the file system.
DOOMED = """
import os, signal, sys
from langcomp.cli import main
left = int(sys.argv.pop(1))
def count(event, arguments):
    global left
    if event in ("os.rename", "os.remove", "os.rmdir") and "sweep" in str(arguments[0]):
        left -= 1
        if not left:
            os.kill(os.getpid(), signal.SIGKILL)
sys.addaudithook(count)
main()
"""


@pytest.mark.slow
@pytest.mark.parametrize("extra", [[], ["--set-aside"]])
def test_sigkill_at_each_step_of_saving_and_merging(extra):
    quick_to_start = {"model": "branching", "steps": 3}  # it does not import Numba
    for step in range(1, 100):
        shutil.rmtree("runs", ignore_errors=True)
        langcomp("run", write_config(founders=[10, 11] if extra else 10, **quick_to_start))
        config = write_config(founders=[10, 20], **quick_to_start)
        doomed = spawn(step, "run", config, *extra, command=[sys.executable, "-c", DOOMED])
        code = finish(doomed, None).code
        langcomp("run", config, *extra)
        assert OUTPUT.read_bytes() == undisturbed(config)
        assert not Path(f"{OUTPUT}.parts").exists()
        assert not extra or exported("runs/sweep.old1.h5")[-1]["founders"] == "11"
        if code != -signal.SIGKILL:
            break
    assert code == 0 and step > 8


@pytest.mark.slow
def test_sigkill_in_mid_sweep_keeps_the_saved_runs():
    config = write_config(L=500, replicates=900)
    expected = undisturbed(config)
    process = spawn("run", config, "--workers", 1)
    wait_for(pieces)
    process.kill()  # and not reaped yet, as under a busy parent
    os.waitid(os.P_PID, process.pid, os.WEXITED | os.WNOWAIT)
    assert "are there already" in langcomp("run", config).err
    assert OUTPUT.read_bytes() == expected
    finish(process, None)


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_a_long_run_and_keeps_the_finished(number):
    process = spawn("run", write_config(L=[10, 200_000], replicates=1, alpha=1e-4), "--workers", 2)
    wait_for(pieces)
    process.send_signal(number)
    assert "the same command goes on" in finish(process, -number).err
    assert [row["L"] for row in exported(OUTPUT)] == ["10"]
    assert not list(Path(f"{OUTPUT}.parts").glob("*.lease"))


@pytest.mark.slow
def test_the_bar_moves_within_one_run():
    ours, theirs = pty.openpty()
    process = spawn("run", write_config(L=8000, replicates=1), stderr=theirs)
    os.close(theirs)
    shown = b""
    try:
        while chunk := os.read(ours, 4096):
            shown += chunk
    except OSError:  # how Linux reports the end of a terminal
        pass
    os.close(ours)
    with process:
        assert process.wait() == 0
    assert len({line[:4] for line in shown.decode().split("\r") if "0/1 runs" in line}) > 2


@pytest.mark.slow
def test_off_a_terminal_progress_is_plain():
    outcome = finish(spawn("run", write_config()))
    assert not outcome.out and "\r" not in outcome.err and "|" not in outcome.err


@pytest.mark.slow
def test_two_identical_commands_at_once():
    config = write_config(L=1500, replicates=20)
    outcomes = [finish(process, None) for process in [spawn("run", config) for _ in range(2)]]
    assert sum("Starting" in outcome.err for outcome in outcomes) == 1
    for outcome in outcomes:
        assert outcome.code == 0 or "already writing the same runs" in outcome.err
    assert OUTPUT.read_bytes() == undisturbed(config)


@pytest.mark.slow
def test_shards_and_merges_at_once_lose_nothing():
    config = write_config(replicates=30)
    langcomp("run", config, "--shard", "0/4")
    commands = [("run", config, "--shard", f"{k}/4") for k in (1, 2, 3)] + [("merge", OUTPUT)] * 3
    random.Random(1).shuffle(commands)
    for process in [spawn(*command) for command in commands]:
        finish(process, None)
    langcomp("merge", OUTPUT)
    assert OUTPUT.read_bytes() == undisturbed(config)


@pytest.mark.slow
@pytest.mark.parametrize("room", [2000, 100_000])
def test_a_full_disk_ends_clearly_and_loses_nothing(room):
    langcomp("run", write_config(L=10, map_size=200))
    before, config = OUTPUT.read_bytes(), write_config(L=[10, 200], map_size=200)
    process = spawn(
        "run",
        config,
        env={"TMPDIR": str(Path.cwd())},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
    )
    error = finish(process, 1).err
    assert "cannot write runs/sweep.h5" in error and "File too large" in error
    assert OUTPUT.read_bytes() == before and not list(Path().rglob("*.draft"))
    langcomp("run", config)
    assert OUTPUT.read_bytes() == undisturbed(config)


def test_an_unwritable_folder_is_found_before_any_work():
    Path("runs").write_text("a file, so that even root cannot write below it")
    error = finish(spawn("run", write_config()), 1).err
    assert "cannot write runs/sweep.h5.parts" in error and "Starting" not in error


@pytest.mark.slow
def test_export_to_a_full_disk_or_a_closed_pipe():
    langcomp("run", write_config(L=300, map_size=300))
    if Path("/dev/full").exists():
        with Path("/dev/full").open("w") as full:
            assert "No space left" in finish(spawn("export", OUTPUT, stdout=full), 1).err
    with spawn("export", OUTPUT, "--table", "map") as process:
        process.stdout.close()
        assert not process.stderr.read()


@pytest.mark.slow
def test_kernel_cache_without_a_home_from_two_cold_starts_and_after_an_edit(tmp_path):
    shutil.copytree(
        REPOSITORY / "langcomp", "site/langcomp", ignore=shutil.ignore_patterns("__py*")
    )
    Path("tmp").mkdir()
    nowhere = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), "/dev/null/none")
    env = nowhere | {"TMPDIR": str(tmp_path / "tmp"), "PYTHONPATH": str(tmp_path / "site")}
    config = write_config(variant="original", L=20)
    for process in [spawn("run", config, "--shard", f"{k}/2", env=env) for k in range(2)]:
        finish(process)
    assert list(Path("tmp").rglob("*.nbc")) and not list(Path("site").rglob("*.nb?"))
    finish(spawn("run", config, "-o", "warm.h5", env=env))
    assert exported(OUTPUT) == exported("warm.h5")

    helper = Path("site/langcomp/models/jit/random.py")
    helper.write_text(helper.read_text().replace("(a, d), 23)", "(a, d), 24)"))
    finish(spawn("run", config, "-o", "edited.h5", env=env))
    assert exported("edited.h5") != exported("warm.h5")
