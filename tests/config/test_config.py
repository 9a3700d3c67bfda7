import contextlib
import math
from pathlib import Path

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from helpers import exported, langcomp
from langcomp import InputError
from langcomp.config.bundled import bundled_configs
from langcomp.config.expand import read_plan

CLEAN = """\
model: viviane
seed: 7
parameters:
  L: 10000
  alpha: [0.001, 0.5]
  origin: centre
"""


def plan_of(content, *overrides):
    path = Path("c.yaml")
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_plan(path, overrides)


def values_of(name, text, model="viviane"):
    rest = {"L": 5} | ({"p": 0.1, "iterations": 9} if model == "schulze" else {}) | {name: text}
    lines = "".join(f"  {key}: {value}\n" for key, value in rest.items())
    return [point[name] for point in plan_of(f"model: {model}\nparameters:\n{lines}").points]


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.replace("10000", L) for L in ("1e4", "10_000", "'10000'", "1.0E+4", "10000.0")),
        *(CLEAN.replace("0.001", alpha) for alpha in ("1e-3", '"0.001"', ".001", "0.0010")),
        *(CLEAN.encode(e) for e in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        ("# Größe… für Köln\n" + CLEAN).encode("cp1252"),
        CLEAN.replace("centre", "Center").replace("L:", "l:").replace("model: v", "MODEL: V"),
        CLEAN.replace(": ", ":\t").replace("\n", "\t# note\n\t\n"),
        CLEAN.replace("  ", "\u00a0\u00a0"),
        CLEAN.replace(", ", ","),
        f"---\n{CLEAN}---\n",
        "{model: viviane, seed: 7, parameters: {L: 1e4, alpha: [0.001, 0.5]}}",
        "model: viviane\nseed: 7\nparameters:\n- &a {L: 1e4, alpha: 0.001}\n- {alpha: 0.5, <<: *a}",
        "x: &x {L: 1e4}\ny: &y {<<: *x, m: 63}\nz: &z {L: 3}\n"
        + CLEAN.replace("L: 10000", "<<: [*y, *z]"),
    ],
)
def test_typed_and_saved_differently_it_is_the_same_plan(content):
    assert plan_of(content).digest == plan_of(CLEAN).digest


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("origin", "orign", 6, "unknown key 'orign'; did you mean origin?"),
        ("origin: centre", "rho: 0.5", 6, "rho is a key of the schulze model"),
        ("origin: centre", "M: 255", 6, "did you mean m or M_max?"),
        ("origin: centre", "l: 5", 6, "L is given twice; it is also at c.yaml:4"),
        ("  origin: centre", "seed: 8", 6, "seed is given twice"),
        ("  origin: centre", "  replicates: 8", 6, "belongs at the top level"),
        ("  origin", "origin", 6, "belongs under `parameters:`"),
        ("centre", "middle", 6, "origin must be one of centre, corner"),
        ("origin: centre", "bits: 65", 6, "bits must be a whole number from 1 to 64"),
        ("origin: centre", "bits: null", 6, "needs a number of bits"),
        ("origin: centre", "variant: original\n  i: 3", 7, "i applies only with bits"),
        ("[0.001, 0.5]", "0,05", 5, "alpha: 0,05 has a comma"),
        ("[0.001, 0.5]", "[0,05, 0,1]", 5, "0,05 could be one number or several"),
        ("[0.001, 0.5]", "[0,5]", 5, "0,5 could be one number or several"),
        ("[0.001, 0.5]", "[0.1, 1,5]", 5, "1,5 could be one number or several"),
        ("[0.001, 0.5]", "[0,1,0,2]", 5, "could be one number or several"),
        ("[0.001, 0.5]", "{from: 0,5, to: 1, steps: 3}", 5, "stray 5 after a comma"),
        ("[0.001, 0.5]", "{from: 0, to: 1}", 5, "lacks steps"),
        ("[0.001, 0.5]", "{from: 0, to: 1, steps: 1}", 5, "at least 2 steps"),
        ("[0.001, 0.5]", "{from: 0, to: 1, steps: 3, scale: log}", 5, "cannot reach 0"),
        ("[0.001, 0.5]", "[]", 5, "alpha has an empty list"),
        ("[0.001, 0.5]", "[[1, 2]]", 5, "needs a single value"),
        ("[0.001, 0.5]", "1e-999", 5, "too small"),
        *(("[0.001, 0.5]", x, 5, "alpha must be a number") for x in (".nan", "inf", "yes", "-1")),
        ("10000", "20.000", 4, "for thousands write 20_000"),
        ("10000", "[1,500, 2,500]", 4, "1,500 could be one number or several"),
        ("10000", "[10,000]", 4, "leading zero"),
        ("10000", "010", 4, "leading zero"),
        ("10000", "10 000", 4, "has a space"),
        *(("10000", x, 4, "L must be a whole") for x in ("2.5", "0", "0x10", "1:30", "1e9999")),
        ("10000", "", 4, "L has no value"),
        ("10000", "*nowhere", 4, "no anchor"),
        ("10000", "&loop [*loop]", 4, "no anchor"),
        ("10000", "!!python/name:os.getcwd x", 4, "tags"),
        ("10000", "1\x07", 4, "control character"),
        ("  L: 10000\n", "", 4, "L is required"),
        ("  alpha", "\talpha", 5, "a tab in the indentation"),
        ("0.5]", "0.5", 6, "not valid YAML"),
        ("model: viviane\n", "", 1, "lacks `model:`"),
        ("centre\n", "centre\n---\nseed: 2", 8, "a second YAML document"),
        (CLEAN, "# nothing\n", 1, "empty"),
    ],
)
def test_a_slip_is_refused_with_its_line_and_cause(old, new, line, cause):
    Path("c.yaml").write_text(CLEAN.replace(old, new))
    error = langcomp("run", "c.yaml", code=2).err
    assert f"c.yaml:{line}: " in error and cause in error
    assert not Path("runs").exists()


BOMB = "a0: &a0 [1, 1]\n" + "".join(f"a{k + 1}: &a{k + 1} [*a{k}, *a{k}]\n" for k in range(60))
HUGE_AXIS = "{from: 1, to: 10000, steps: 10000}"


@pytest.mark.parametrize(
    ("content", "limit"),
    [
        (CLEAN + "#" * 2_000_000, "limit of 2 MB"),
        (CLEAN.replace("10000", "[" * 50 + "]" * 50), "limit of 20 levels"),
        (BOMB + CLEAN, "limit of 1,000,000 values"),
        (CLEAN.replace("10000", f"{HUGE_AXIS}\n  m: {HUGE_AXIS}"), "limit of 2,000,000"),
        (CLEAN + "replicates: 1e9", "from 1 to 2_000_000"),
        (b"\x89PNG\r\n\x1a\n\0\0\0", "not a text file"),
    ],
    ids=["size", "depth", "aliases", "runs", "replicates", "binary"],
)
def test_limits(content, limit):
    with pytest.raises(InputError, match=limit):
        plan_of(content)


def test_ranges_and_lists(told):
    assert values_of("alpha", "{from: 0.01, to: 1, steps: 3, scale: log}") == [0.01, 0.1, 1]
    assert values_of("alpha", "[0.3, {from: 0.1, to: 0.4, steps: 4}]") == [0.3, 0.1, 0.2, 0.4]
    assert values_of("L", "{from: 1, to: 3, steps: 9}") == [1, 2, 3]
    assert values_of("L", "[100,200,400]") == [100, 200, 400]
    assert values_of("L", "[10, 1e1, '10']") == [10]
    assert values_of("M_max", "[5, null, ~]") == [5, None]
    assert values_of("snapshots", "[5, 1, 5]", "schulze") == [(1, 5)]


def test_q_and_Q_differ(told):
    point = plan_of("model: schulze\nparameters: {L: 3, P: 1, q: 0.5, Q: 4, iterations: 1}").points[
        0
    ]
    assert (point["p"], point["q"], point["Q"]) == (1, 0.5, 4)


def test_blocks_follow_each_other_and_share_no_point():
    Path("c.yaml").write_text(
        "model: viviane\nreplicates: 2\nparameters:\n- {L: [4, 3], m: [2, 1]}\n- {L: [3, 9], m: 1}"
    )
    langcomp("run", "c.yaml")
    order = [row["L"] + row["m"] + row["replicate"] for row in exported("runs/c.h5")]
    assert order == ["420", "421", "410", "411", "320", "321", "310", "311", "910", "911"]


def test_a_key_may_be_idle_in_part_of_a_sweep():
    plan = plan_of(CLEAN + "  variant: [original, a]\n  i: [2, 3]", "alpha=1")
    assert [(p["variant"], p["i"]) for p in plan.points] == [("original", None), ("a", 2), ("a", 3)]


def test_overrides():
    plan = plan_of(CLEAN, "L=[5, 6]", "parameters.alpha=1e-2", "seed=3", "Replicates=4")
    assert [(point["L"], point["alpha"]) for point in plan.points] == [(5, 0.01), (6, 0.01)]
    assert (plan.seed, len(plan)) == (3, 8)
    for override, cause in {"L": "KEY=VALUE", "L=": "no value", "alfa=1": "alpha?"}.items():
        with pytest.raises(InputError, match=f"^--set {override}: .*{cause}"):
            plan_of(CLEAN, override)


@given(st.floats(0, 1e6), st.sampled_from(["{!r}", "{:.17e}", "'{!r}'", "[{!r}]"]))
def test_any_number_reads_back_exactly(number, form):
    assert values_of("alpha", form.format(number)) == [number]


@pytest.mark.slow
@given(st.integers(1, 10**6), st.integers(1, 10**6), st.integers(2, 40), st.booleans())
def test_integer_ranges_stay_integers(told, first, last, steps, log):
    scale = "log" if log else "linear"
    sides = values_of("L", f"{{from: {first}, to: {last}, steps: {steps}, scale: {scale}}}")
    assert {type(side) for side in sides} == {int}
    assert sides == sorted(set(sides), reverse=first > last)
    assert (sides[0], sides[-1]) == (first, last)


@given(
    st.integers(0, len(CLEAN)),
    st.integers(0, 8),
    st.text("0159eL.,_-:&*<?|[]{}'#\n\t é", max_size=6),
)
def test_a_mangled_config_is_read_or_refused_in_words(start, length, inserted):
    with contextlib.suppress(InputError):
        plan = plan_of(CLEAN[:start] + inserted + CLEAN[start + length :])
        assert all(type(p["L"]) is int and math.isfinite(p["alpha"]) for p in plan.points)


def test_pyyaml_is_left_as_it_was():
    plan_of(CLEAN)
    assert yaml.safe_load("[1e-3, 010, yes]") == ["1e-3", 8, True]


@pytest.mark.parametrize("name", bundled_configs())
def test_bundled_configs_can_be_written_out_and_planned(name, told):
    langcomp("config", name, "-o", "mine.yaml")
    assert read_plan(Path("mine.yaml")).digest == read_plan(bundled_configs()[name]).digest
    assert "exists already" in langcomp("config", name, "-o", "mine.yaml", code=2).err
