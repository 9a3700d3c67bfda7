"""Slips at the command line get their true cause, and advice that works."""

import re
import shlex
from pathlib import Path

import pytest

from helpers import exported, langcomp, write_config
from langcomp.messages import say

MODEL = """
import langcomp

@langcomp.model(\u00b5=langcomp.Key(float, "a rate", 1))
def mine(p, rng):
    return {"y": 2 * p.\u00b5}
"""


def test_a_config_and_its_results_are_told_apart():
    langcomp("run", config := write_config())
    for command in ["run"], ["submit", "--tasks", 1, "--dry-run"]:
        assert "is a result file" in langcomp(*command, "runs/sweep.h5", code=2).err
    for command in ["export"], ["status"], ["merge"], ["plot", "sweep"]:
        assert "runs/sweep.h5" in langcomp(*command, config, code=2).err


def test_a_config_without_a_model_lists_them():
    Path("a.yaml").write_text("parameters: {L: 3}")
    said = langcomp("run", "a.yaml", code=2).err
    assert all(word in said for word in ("viviane", "schulze", "branching", ".py"))


@pytest.mark.slow
def test_reuse_names_why_it_takes_nothing(monkeypatch):
    def said(name, *options):
        return langcomp("run", "a.yaml", "-o", name, "--reuse", "old.h5", *options).err

    Path("mine.py").write_text(MODEL)
    Path("a.yaml").write_text("model: mine.py")
    langcomp("run", "a.yaml", "-o", "old.h5")
    assert "another sweep (seed = 1)" in said("a.h5", "--set", "seed=2")
    with monkeypatch.context() as patch:
        for module in "runner.run", "store.runs":
            patch.setattr(f"langcomp.{module}.__version__", "9")
        assert "they were made by langcomp 1." in said("b.h5")
    Path("mine.py").write_text(MODEL.replace("2 *", "3 *"))
    assert "another version of mine.py" in said("c.h5")


def test_no_line_of_the_help_is_cut_off():
    assert not re.search(r"[a-z]\.\.\.$", langcomp("--help").out, re.MULTILINE)


def test_a_suggested_command_runs_for_a_name_with_a_dash():
    said = langcomp("run", write_config(), "-o", "-x.h5", "--shard", "0/1000").err
    assert "partial" in langcomp(*shlex.split(said.rpartition("langcomp ")[2]), code=1).err


@pytest.mark.slow
def test_the_micro_sign_names_the_key_that_python_calls_mu():
    Path("mine.py").write_text(MODEL)
    Path("a.yaml").write_text("model: mine.py\nparameters: {\u00b5: [3, 4]}")
    langcomp("run", "a.yaml")
    assert [row["y"] for row in exported("runs/a.h5", "--where", "\u00b5=4")] == ["8.0"]


def test_shards_merge_even_into_a_file_that_is_named_like_a_config():
    for shard in "0/2", "1/2":
        langcomp("run", write_config(), "-o", "odd.yaml", "--shard", shard)
    assert "holds all 4 runs" in langcomp("merge", "odd.yaml").err


CHATTY = """
import langcomp
from langcomp.messages import note, say, warn

@langcomp.model(n=langcomp.Key(int, "a size", 1))
def chatty(p, rng):
    say(f"Read a graph of {p.n} people.", topic="graph")
    warn(f"{p.n} people hear nobody.", topic="graph")
    note("always the same.")
    note(f"the size is {p.n}.")
    return {"y": p.n}
"""


def test_a_sweep_shows_one_message_on_each_topic():
    Path("chatty.py").write_text(CHATTY)
    Path("a.yaml").write_text("model: chatty.py\nreplicates: 2\nparameters: {n: [1, 2, 3]}")
    said = langcomp("run", "a.yaml", "--workers", 2).err
    counts = [said.count(words) for words in ("Read a", "nobody", "always", "the size is")]
    assert counts == [1, 1, 1, 3]


def test_a_loop_in_python_prints_the_same_line_on_a_topic_only_once(capsys):
    for people in 7, 7, 7, 8:
        say(f"Read a crowd of {people}.", topic="crowd")
    assert capsys.readouterr().err == "Read a crowd of 7.\nRead a crowd of 8.\n"
