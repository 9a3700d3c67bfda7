"""What a user is told about a faulty model."""

import re
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import langcomp as api
from helpers import exported, langcomp, write_config
from langcomp import InputError, Key, LangcompError, Result
from own_models import FIRST_LINE, write_model

FINE = "return Result.from_sizes([1])"


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ("", "at least one key"),
        ("N=10", "N must be a langcomp.Key"),
        ('N=Key("int", "people")', "kind is one of"),
        ("N=Key(int, 10)", "second argument is its meaning"),
        ("N=Key(int)", "meaning"),
        ('N=Key(int, "", 0, low=1)', "default"),
        ('N=Key(int, "", 1.5)', "default"),
        ('N=Key(int, "", low=2, high=1)', "low and high"),
        ('N=Key(int, "", only="M")', "declared before"),
        ('N=Key(int, "", 1, steers=False)', "measure"),
        *(
            (f'{name}=Key(int, "", 1)', "clashes")
            for name in ("seed", "run", "count", "languages", "model")
        ),
    ],
)
def test_a_bad_declaration_is_refused_with_its_line(keys, cause):
    said = langcomp("keys", write_model(FINE, keys), code=2).err
    assert re.search(r"mine\.py:[56]: ", said) and cause in said


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x = 1\ndef f(:\n", "mine.py:2: SyntaxError"),
        ("import nowhere_to_be_found", "mine.py:1: ModuleNotFoundError"),
        ("import sys\nsys.exit(0)", "mine.py:2: SystemExit"),
        ("def mine(p, rng): pass", "put the decorator"),
        ("import langcomp\n@langcomp.model\ndef mine(p, rng): pass", "at least one key"),
        ("from langcomp import *\n@model(N=Key(int, ''))\ndef f(p): pass", "function of (p, rng)"),
        ("import langcomp\nlangcomp.simulate('mine.py')", "__main__"),
    ],
)
def test_a_file_without_a_working_model_is_refused_before_anything_is_written(text, cause):
    Path("mine.py").write_text(text)
    assert cause in langcomp("run", write_config(model="mine.py", N=1), code=2).err
    assert not Path("runs").exists()


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        ("None", "returned nothing"),
        ("[1, 2]", "returned a list"),
        ("Result.from_sizes([1.5])", "whole numbers"),
        ("Result.from_sizes([-1])", "whole numbers"),
        ("Result.from_sizes([[1]])", "flat list"),
        ("Result.from_sizes([1], seed=1)", "seed clashes"),
        ("Result.from_sizes([1], N=1)", "N clashes"),
        ("Result.from_sizes([1], languages=1)", "languages clashes"),
        ("Result.from_sizes([1], z=1j)", "not a complex"),
        ("Result.from_sizes([1], t={'a': [1], 'b': [1, 2]})", "one length"),
        ("Result.from_sizes([1], t={'run': [1]})", "clashes"),
        ("p.n", "no key n; did you mean N"),
    ],
)
def test_a_wrong_result_names_its_cause_and_place(value, cause):
    with pytest.raises(LangcompError, match=rf"^mine\.py:[67]: .*{cause}"):
        api.simulate(write_model(f"return {value}"))


def test_a_run_that_raises_or_dies_fails_alone():
    body = f"""
        1 / (p.N - 2)
        p.N == 3 and __import__("os")._exit(7)
        p.N == 4 and __import__("sys").exit(0)
        {FINE}
    """
    config = write_config(model=write_model(body), replicates=1, N=[1, 2, 3, 4, 5])
    said = langcomp("run", config, "--workers", 1, code=1).err
    assert f"(N = 2, replicate = 0): mine.py:{FIRST_LINE}: ZeroDivisionError" in said
    assert "3 runs failed" in said and "ended with code 7" in said and "SystemExit" in said
    assert [row["N"] for row in exported("runs/sweep.h5")] == ["1", "5"]
    assert "ZeroDivisionError" in langcomp("status", "runs/sweep.h5").out


def test_a_function_outside_a_file_is_simulated_but_not_sent_to_workers():
    @api.model(N=Key(int, "people", 3))
    def cell(p, rng):
        return Result.from_sizes([p.N])

    assert api.simulate(cell, N=4).scalars["population"] == 4
    with pytest.raises(InputError, match="%%writefile cell"):
        api.run({"model": cell}, "x.h5")
    with pytest.raises(InputError, match="put the decorator"):
        api.simulate(cell.function)


def test_a_config_is_checked_against_the_declaration():
    check = """
        @mine.check
        def check(p):
            if p.N == 7:
                raise ValueError("N must not be 7")
            return ["N is small"] * (p.N < 3)
    """
    model = write_model(FINE, 'N=Key(int, "people", 10, low=1)', check)
    assert re.match(r"N +people\n.*at least 1\n.*default 10", langcomp("keys", model).out)
    for values, cause in ({"N": 0}, "at least 1"), ({"M": 1}, "unknown"), ({"N": 7}, "not be 7"):
        assert cause in langcomp("run", write_config(model=model, **values), code=2).err
    assert "N is small" in langcomp("run", write_config(model=model, N=2), "--dry-run").err


@pytest.mark.slow
def test_a_key_applies_with_any_of_several_values(told):
    keys = 'kind=Key(str, "", choices=("er", "ws", "ba")), k=Key(int, "", 4, only={"kind": %s})'
    write_model("return {}", keys % '("er", "ws")')
    api.run({"model": "mine.py", "parameters": {"kind": ["er", "ws", "ba"]}}, "x.h5")
    assert [point["k"] for point in api.load("x.h5").plan.points] == [4, 4, None]
    assert "only with kind: er or ws" in langcomp("keys", "mine.py").out
    assert "k can never apply" in langcomp("keys", write_model("return {}", keys % '"ER"')).err


@given(st.lists(st.integers(0, 2**62)))
def test_a_results_counts_agree_with_its_sizes(sizes):
    result, alive = Result.from_sizes(sizes), [size for size in sizes if size]
    assert (
        result.scalars["languages"] == result.tables["language_sizes"]["count"].sum() == len(alive)
    )
    assert result.scalars["population"] == pytest.approx(sum(sizes), rel=1e-15)
    assert (result.scalars["largest_fraction"] is None) == (not alive)
