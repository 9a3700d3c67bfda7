"""Runs whose cost is only an upper limit, or unknown."""

import re
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from helpers import exported, langcomp, write_config
from langcomp.config.expand import read_plan
from langcomp.runner.schedule import plan_workers
from langcomp.runner.stopwatch import Stopwatch
from own_models import write_model

KEYS = 'N=Key(int, "", 1), stops=Key(bool, "", True), fixed=Key(float, "", 0)'
COST = """
    @mine.cost
    def cost(p):
        seconds = 1e6 * p.N if p.stops else p.N
        return langcomp.Cost(seconds, 1e15 + p.fixed, 1e15, may_stop=p.stops, growing=1e15)
"""


def config(body="return {'x': 1}", after=COST, replicates=2, **values):
    return write_config(model=write_model(body, KEYS, after), replicates=replicates, **values)


def test_forecasts_say_at_most():
    outcome = langcomp("run", config(N=1), "--dry-run")
    assert outcome.out.count("at most") == 4 and "at most about" in outcome.err
    assert "Warning" not in outcome.err and "enough only if runs stop early" in outcome.err
    said = langcomp("submit", config(N=1), "--tasks", 2, "--dry-run").err
    assert "at most about" in said and "as little as 250 MB" in said


def test_only_the_memory_that_a_run_surely_needs_is_a_reason_to_refuse_it():
    for values in {"stops": "false"}, {"fixed": 1e15}:
        assert "Nothing was run" in langcomp("run", config(**values), code=2).err


def test_workers_share_runs_that_end_far_sooner_than_their_cost():
    # No run ends before both workers have begun one.
    body = """
        Path(f"{os.getpid()}.began").touch()
        deadline = time.monotonic() + 60
        while len(list(Path().glob("*.began"))) < 2 and time.monotonic() < deadline:
            time.sleep(0.01)
        time.sleep(0.005)
        return {"worker": os.getpid()}
    """
    after = f"{COST}\n    import os, time\n    from pathlib import Path"
    said = langcomp("run", config(body, after, replicates=100, N=[1, 2]), "--workers", 2).err
    assert "on 2 workers" in said
    shares = Counter(row["worker"] for row in exported("runs/sweep.h5"))
    assert len(shares) == 2 and min(shares.values()) > 40


@given(sizes=st.sets(st.integers(1, 1000), min_size=1, max_size=8), shards=st.integers(1, 9))
def test_each_shard_gets_its_share_of_both_kinds_of_run(sizes, shards):
    plan = read_plan(config(N=sorted(sizes), stops="[true, false]"))
    shares = [np.array(share, int) for share in plan.shares(shards)]
    assert sorted(np.concatenate(shares)) == list(range(len(plan)))
    assert np.ptp([plan.may_stop(share).sum() for share in shares]) <= 1
    certain = [plan.cost(share[~plan.may_stop(share)], "seconds").sum() for share in shares]
    assert np.ptp(certain) <= max(sizes)


def test_the_time_left_is_unknown_until_every_point_has_been_timed():
    plan = read_plan(config(after="", replicates=3, N=[1, 10, 300]))
    schedule = plan_workers(plan, np.arange(len(plan)), 1)
    assert schedule.runs.tolist() == [0, 3, 6, 1, 2, 4, 5, 7, 8]
    stopwatch = Stopwatch(plan, schedule)
    stopwatch.add([0, 3], [1, 10])
    assert stopwatch.seconds_left({6: 5}) is None
    stopwatch.add([6], [300])
    assert stopwatch.seconds_left({1: 0.25}) == 2 * 311 - 0.25
    stopwatch.add([1, 2, 4, 5, 7], [1, 1, 10, 10, 300])
    assert stopwatch.seconds_left({8: 100}) == stopwatch.seconds_left({8: 500}) == 200


def test_a_sweep_without_costs_does_not_judge_its_large_runs_by_its_small_ones(monkeypatch):
    for name in "_FIRST_LINE_SECONDS", "_LONGEST_SILENCE", "_STEADY_SECONDS":
        monkeypatch.setattr(f"langcomp.runner.progress.{name}", 0.01)
    body = "__import__('time').sleep(p.N / 10)\nreturn {'x': 1}"
    said = langcomp("run", config(body, "", N=[1, 2, 3, 6]), "--workers", 1).err
    ended = [int(count) for count in re.findall(r"(\d)/8 runs, about", said)]
    assert ended and min(ended) >= 4


@pytest.mark.parametrize(
    "values", [{"model": "rule.py"}, {"model": "schulze", "stop_at_crossing": "true"}]
)
def test_schulze_runs_that_may_stop_are_forecast_as_such(values):
    Path("rule.py").write_text(
        "import langcomp\nlife = langcomp.extend('schulze')(lambda *_: None)"
    )
    path = write_config(**values, order="shift_first", L=8, p=0.1, iterations="1e8")
    assert "at most about" in langcomp("run", path, "--dry-run").err
    assert read_plan(path).least_memory(0) < 1e8
