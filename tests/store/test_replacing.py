"""Replacing a file respects what was there."""

import contextlib
import os
import stat
import struct
import tempfile
import traceback
from pathlib import Path

import pytest

from helpers import exported, langcomp, pieces, write_config
from langcomp.config.expand import read_plan
from langcomp.store import leases
from langcomp.store.atomic import write_text
from langcomp.store.output import Output
from langcomp.store.paths import RefusedError

OUTPUT = Path("runs/sweep.h5")
PICTURE = Path("runs/sizes.svg")
OWNER, COLLEAGUE, STRANGER, TEAM = 61001, 61002, 61003, 61010
ACL = "system.posix_acl_access"


def mode(path):
    return stat.S_IMODE(path.stat().st_mode)


def extend(replicates=3, *options, code=0):
    return langcomp("run", "sweep.yaml", "--set", f"replicates={replicates}", *options, code=code)


def plot(picture=PICTURE, code=0):
    return langcomp("plot", "language-sizes", OUTPUT, "-o", picture, code=code)


@pytest.fixture
def finished():
    langcomp("run", write_config(), "--workers", 1)


@pytest.mark.slow
@pytest.mark.parametrize("wanted", [0o600, 0o664, 0o640])
def test_results_and_pictures_keep_their_mode(finished, wanted):
    plot()
    for path in (OUTPUT, PICTURE):
        path.chmod(wanted)
    extend(3, "--shard", "0/2")
    assert {mode(path) for path in Path(f"{OUTPUT}.parts").iterdir()} == {wanted}
    extend()
    plot()
    assert mode(OUTPUT) == mode(PICTURE) == wanted
    extend(1, "--set-aside")
    assert mode(OUTPUT) == mode(Path("runs/sweep.old1.h5")) == wanted


@pytest.mark.parametrize("umask", [0o077, 0o002])
def test_a_new_file_follows_the_umask(umask):
    before = os.umask(umask)
    try:
        langcomp("run", write_config())
        write_text(Path("new.yaml"), "")
    finally:
        os.umask(before)
    assert mode(OUTPUT) == mode(Path("new.yaml")) == 0o666 & ~umask


@pytest.mark.slow
def test_write_protection_is_respected_before_any_work(finished):
    plot()
    extend(4, "--shard", "0/2")
    before = [path.chmod(0o444) or path.read_bytes() for path in (OUTPUT, PICTURE)]
    for said in (
        extend(4, code=2),
        extend(4, "--shard", "1/2", code=2),
        langcomp("submit", "sweep.yaml", "--set", "replicates=4", "--tasks=2", "--dry-run", code=2),
        langcomp("merge", OUTPUT, code=1),
        plot(code=2),
    ):
        assert "write-protected" in said.err and "Starting" not in said.err
    assert [OUTPUT.read_bytes(), PICTURE.read_bytes()] == before and pieces()


def test_a_protected_file_that_is_finished_needs_no_writing(finished):
    OUTPUT.chmod(0o444)
    assert "Nothing to do" in langcomp("run", "sweep.yaml").err
    assert "holds all" in langcomp("merge", OUTPUT).err


@pytest.mark.slow
@pytest.mark.parametrize("dangling", [False, True])
def test_links_are_followed(finished, dangling):
    Path("paper").mkdir()
    if not dangling:
        OUTPUT.rename("paper/sweep.h5")
        Path("paper/sizes.svg").write_text("old")
    OUTPUT.unlink(missing_ok=True)
    for link in (OUTPUT, PICTURE):
        link.symlink_to(f"../paper/{link.name}")
    extend()
    plot()
    assert OUTPUT.is_symlink() and len(exported("paper/sweep.h5")) == 6
    assert PICTURE.is_symlink() and "<svg" in Path("paper/sizes.svg").read_text()


def test_a_link_to_a_missing_folder_or_to_itself_is_named():
    Path("runs").symlink_to("unmounted/runs")
    expected = "runs is a link to unmounted/runs, which does not exist"
    assert expected in langcomp("run", write_config(), code=2).err
    assert expected in langcomp("config", "fig4", "-o", "runs/deep/a.yaml", code=2).err
    Path("loop").symlink_to("loop")
    assert "symbolic links" in langcomp("run", "sweep.yaml", "-o", "loop", code=2).err
    with pytest.raises(RefusedError, match="symbolic links"):
        write_text(Path("loop"), "")


@pytest.mark.slow
def test_only_regular_files_are_replaced(finished):
    os.mkfifo("pipe.svg")
    Path("folder.svg").mkdir()
    for said in (
        extend(3, "-o", "pipe.svg", code=2),
        langcomp("status", "pipe.svg", code=2),
        plot("pipe.svg", code=2),
        plot("folder.svg", code=2),
    ):
        assert "not a regular file" in said.err
    assert Path("pipe.svg").is_fifo()


@pytest.mark.slow
@pytest.mark.parametrize("stem", ["x" * 249, "x" * 252, "ü" * 126])
def test_the_longest_names_work(stem):
    config, output = write_config(), f"{stem}.h5"
    langcomp("run", config, "-o", output, "--shard", "0/2")
    assert "does not exist" in langcomp("status", f"{stem[:-1]}y.h5", code=2).err
    langcomp("run", config, "-o", output)
    assert len(exported(output)) == 4
    extend(1, "-o", output, "--set-aside")
    assert sorted(len(exported(path)) for path in Path().glob("*.h5")) == [2, 4]
    assert "too long" in langcomp("run", config, "-o", f"long{output}", code=2).err


@pytest.fixture
def shared(monkeypatch):
    """A folder that other users can reach, with a finished sweep of OWNER's."""
    if os.geteuid():
        pytest.skip("needs root, to act as other users")
    with tempfile.TemporaryDirectory() as folder:
        monkeypatch.chdir(folder)
        langcomp("run", write_config(), "--workers", 1)  # loads the kernel while we can
        exported(OUTPUT)
        for path in (Path(), OUTPUT.parent):
            path.chmod(0o777)
        os.chown(OUTPUT, OWNER, TEAM)
        OUTPUT.chmod(0o660)
        yield


def act_as(user, groups, action, umask=0o077):
    if not (child := os.fork()):
        try:
            os.setgroups(groups)
            os.setgid(user)
            os.setuid(user)
            os.umask(umask)
            action()
            os._exit(0)
        except BaseException:
            traceback.print_exc()
        finally:
            os._exit(1)
    assert os.waitpid(child, 0)[1] == 0


def shard(number):
    return lambda: extend(4, "--workers", 1, "--shard", f"{number}/2")


def cannot_read():
    assert "Permission denied" in langcomp("export", OUTPUT, code=2).err


def test_root_keeps_the_owner_and_the_group(shared):
    extend()
    assert (OUTPUT.stat().st_uid, OUTPUT.stat().st_gid, mode(OUTPUT)) == (OWNER, TEAM, 0o660)


@pytest.mark.slow
def test_a_colleague_with_a_strict_umask_locks_nobody_out(shared):
    act_as(COLLEAGUE, [TEAM], shard(0))
    act_as(OWNER, [TEAM], shard(1))
    act_as(COLLEAGUE, [TEAM], lambda: langcomp("merge", OUTPUT))
    assert (OUTPUT.stat().st_gid, mode(OUTPUT)) == (TEAM, 0o660)
    act_as(OWNER, [TEAM], lambda: extend(5, "--workers", 1))
    act_as(STRANGER, [], cannot_read)
    assert len(exported(OUTPUT)) == 10 and list(OUTPUT.parent.iterdir()) == [OUTPUT]


@pytest.mark.slow
def test_a_sweep_that_has_no_file_yet_is_shared_as_it_was_begun(shared):
    OUTPUT.unlink()
    os.chown(OUTPUT.parent, OWNER, TEAM)
    OUTPUT.parent.chmod(0o2775)
    act_as(OWNER, [TEAM], shard(0), umask=0o002)
    act_as(COLLEAGUE, [TEAM], shard(1))
    act_as(COLLEAGUE, [TEAM], lambda: langcomp("merge", OUTPUT))
    assert (OUTPUT.stat().st_gid, mode(OUTPUT)) == (TEAM, 0o664)


@pytest.mark.slow
def test_an_access_list_is_kept_and_names_the_former_owner(shared):
    entries = [(1, 6, -1), (2, 6, COLLEAGUE), (4, 0, -1), (16, 6, -1), (32, 0, -1)]
    listed = struct.pack("<I", 2) + b"".join(struct.pack("<HHi", *entry) for entry in entries)
    try:
        os.setxattr(OUTPUT, ACL, listed)
    except OSError:
        pytest.skip("this file system has no access lists")
    extend()
    assert os.getxattr(OUTPUT, ACL) == listed
    act_as(COLLEAGUE, [], shard(0))
    act_as(OWNER, [], shard(1))
    act_as(COLLEAGUE, [], lambda: langcomp("merge", OUTPUT))
    act_as(STRANGER, [TEAM, COLLEAGUE], cannot_read)
    act_as(OWNER, [], lambda: extend(5, "--workers", 1))


@pytest.mark.parametrize(
    ("file_mode", "folder_mode", "cause"),
    [(0o640, 0o777, "it is write-protected"), (0o660, 0o1777, "sticky bit")],
)
def test_a_colleague_who_may_not_replace_the_file_is_told_first(
    shared, file_mode, folder_mode, cause
):
    def refused():
        said = extend(code=2).err
        assert cause in said and "Starting" not in said

    OUTPUT.chmod(file_mode)
    OUTPUT.parent.chmod(folder_mode)
    act_as(COLLEAGUE, [TEAM], refused)
    assert list(OUTPUT.parent.iterdir()) == [OUTPUT]


def test_a_colleagues_lease_can_be_seen(shared):
    def is_seen():
        assert leases.living_in(Output(OUTPUT).parts)

    with contextlib.ExitStack() as stack:
        stack.callback(os.umask, os.umask(0o077))
        plan = read_plan(Path("sweep.yaml"))
        stack.enter_context(leases.working(Output(OUTPUT).parts, plan.digest, "0of1"))
        act_as(OWNER, [TEAM], is_seen)
