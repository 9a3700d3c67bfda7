import itertools
import os
import tempfile
import time
from pathlib import Path

import pytest

from langcomp import LangcompError
from langcomp.store import leases


@pytest.fixture
def fresh(monkeypatch):
    """The lease of a living process on another machine, beside a stale one."""
    stale, fresh = Path("plan.0of2.node1.1.ab.lease"), Path("plan.1of2.node2.1.ab.lease")
    stale.touch()
    os.utime(stale, (0, time.time() - 2 * leases.STALE_SECONDS))
    fresh.touch()
    monkeypatch.setattr(leases, "HEARTBEAT_SECONDS", 0.1)
    return fresh


@pytest.mark.parametrize("skew", [-3600, 3600])
def test_leases_are_judged_by_the_file_servers_clock(fresh, skew, monkeypatch):
    wrong = time.time() + skew
    monkeypatch.setattr(time, "time", lambda: wrong)
    assert [lease.path for lease in leases.living_in(Path())] == [fresh]
    assert len(list(Path().iterdir())) == 2


def test_in_a_read_only_folder_leases_are_judged_by_their_beat(fresh, monkeypatch):
    def refuse(**_):
        raise PermissionError

    monkeypatch.setattr(tempfile, "TemporaryFile", refuse)
    monkeypatch.setattr(time, "sleep", lambda _: os.utime(fresh, (0, 1)))
    assert [lease.path for lease in leases.living_in(Path())] == [fresh]


def test_a_lease_that_is_stamped_by_a_slow_clock_is_alive_while_it_advances(fresh, monkeypatch):
    stamps = itertools.count(int(time.time()) - 3600)
    os.utime(fresh, (0, next(stamps)))
    monkeypatch.setattr(time, "sleep", lambda _: os.utime(fresh, (0, next(stamps))))
    assert [lease.path for lease in leases.living_in(Path())] == [fresh]
    with pytest.raises(LangcompError, match="node2"), leases.working(Path(), "plan", "1of2"):
        pass
    assert fresh.exists()
