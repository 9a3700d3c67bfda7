"""Fits to values of a model's own results, and what a fit's files remember."""

from pathlib import Path

import numpy as np
import pytest

import langcomp as api
from fitting.known_worlds import in_memory, study, toy
from helpers import REPOSITORY, exported, langcomp
from langcomp.config.expand import plan_of
from langcomp.fitting.arguments import targets_of
from langcomp.fitting.rounds import narrow
from langcomp.messages import silenced
from langcomp.real_data.sources import read_real_data
from own_models import write_model

KEYS = 'a=Key(float, ""), b=Key(float, ""), broken=Key(float, "", 0.08)'
BODY = """
if rng.random() < p.broken:
    raise ValueError("an unlucky draw")
share = p.a + rng.normal(0, 0.02)
return {"share": share, "people": 1e6 * p.b, "late": share if p.b > 0.6 else None, "word": "text"}
"""
FIT = "fit", "c.yaml", "--rounds", 2, "--workers", 1


@pytest.fixture
def config():
    model = Path(write_model(BODY, KEYS))
    model.write_text(model.read_text().replace(", Result", ""))
    ranges = "{a: {from: 0, to: 1}, b: {from: 0, to: 1}}"
    Path("c.yaml").write_text(f"model: mine.py\nsamples: 400\nparameters: {ranges}\n")


@pytest.mark.slow
def test_results_of_any_scale_are_fitted_and_failed_draws_are_counted(config, told):
    outcome = langcomp(*FIT, "--to", "share=0.3", "--to", "people=7e5")
    assert outcome.out.startswith("mine.py, fitted to share = 0.3 and people = 700000")
    assert "that failed. The first: mine.py:8: ValueError: an unlucky draw" in outcome.err
    assert "language" not in outcome.out and "pseudo-observation" not in outcome.err + outcome.out
    assert "the keys that set people have no credible" in outcome.err
    assert Path("runs/c.png").stat().st_size > 10_000
    stored = api.fit("runs/c-round2.h5").parameters  # which remembers its targets
    for name, truth in {"a": 0.3, "b": 0.7}.items():
        assert truth - 0.15 < stored[name].low < truth < stored[name].high < truth + 0.15
    assert api.load("runs/c-best.h5")["share"].mean() == pytest.approx(0.3, abs=0.05)
    assert api.fit("runs/c-round1.h5", to={"late": 0.3}).parameters["b"].low > 0.6


@pytest.mark.parametrize(
    ("target", "cause"),
    [
        ("shar=1", "shar is unknown; --to RESULT=VALUE can fit these results of mine.py: "),
        ("word=1", "word is a string"),
        ("share=many", "many"),
        ("share", "give share=VALUE"),
        ("languages", "gives no sizes of languages"),
    ],
)
@pytest.mark.slow
def test_what_cannot_be_fitted_is_refused_before_the_sweep(config, target, cause, monkeypatch):
    monkeypatch.setattr(
        "langcomp.fitting.rounds._TRIAL_SECONDS", 1e9
    )  # whatever the machine's load
    assert cause in langcomp(*FIT, "--to", target, code=2).err
    assert not Path("runs").exists()


def test_a_fit_stops_with_the_cause_if_too_few_draws_are_left(config):
    said = langcomp(*FIT, "--to", "share=0.3", "--set", "broken=0.96", code=2).err
    assert "too few runs" in said and "an unlucky draw" in said


@pytest.mark.slow
def test_intervals_and_warnings_err_as_seldom_as_they_state():
    found = study(worlds=60, rounds=3)
    assert 0.88 <= found[3, "mass"] <= 0.95 <= found[1, "mass"]
    assert found[3, "width"] < 0.8 * found[1, "width"]
    for number in 1, 3:
        assert np.mean([found[number, f"{name} held"] for name in toy.keys]) >= 0.85
        assert sum(found[number, name] for name in ("edge", "far", "narrow")) <= 0.1


def test_a_choice_without_effect_keeps_its_prior_in_every_round():
    keys = {name: api.Key(float, "") for name in "ab"}
    keys["kind"] = api.Key(str, "", choices=("bare", "rich"))
    keys["extra"] = api.Key(int, "", 1, only={"kind": "rich"})
    ranges = "a: &whole {from: 0, to: 1}, b: *whole, kind: [bare, rich], extra: [1, 2, 3, 4, 5, 6]"
    model = api.model(**keys)(lambda p, rng: None)
    plan = plan_of(f"model: toy\nsamples: 256\nparameters: {{{ranges}}}", "toy", model=model)
    with silenced():
        fits = narrow(plan, targets_of({"sum": 1, "gap": 0}, read_real_data()), 3, in_memory)
    shares = [fit.varied[2].prior[0] for fit in fits]
    assert shares == pytest.approx([shares[0]] * 3, abs=0.1)


def test_a_round_of_release_1_2_keeps_its_weights():
    fit = api.fit(REPOSITORY / "tests/data/release1.2-round2.h5")
    assert fit.posterior.weights[7] / fit.posterior.weights[0] == pytest.approx(9.9737 / 0.23731)
    assert fit.parameters["founders"] == (460, 529, 336, 980)  # as that release printed them


@pytest.mark.slow
def test_later_commands_use_a_fits_own_data_unless_told_otherwise(no_layout, told):
    parameters = {"founders": {"from": 20, "to": 200}, "steps": 10}
    config = {"model": "branching", "samples": 40, "parameters": parameters}
    fit = api.fit(config, "z.h5", rounds=1, region="South America", workers=1)
    assert "leave out the fit's own scatter" in str(fit) and Path("z-best.yaml").exists()
    assert "South America" in exported("z-best.h5")[0]["language_data"]
    assert "South America" in langcomp("plot", "comparison", "z-best.h5").out
    assert "South America" in fit.replicates.summary()["family_data"][0]
    assert "Africa" in exported("z-best.h5", "--region", "Africa")[0]["language_data"]
    assert "America" not in exported("z-best.h5", "--region", "world")[0]["language_data"]
    Path("peru.csv").write_text("speakers\n" + "10\n300\n" * 20)
    said = langcomp("fit", "z-round1.h5", "--speakers", "peru.csv", "--to", "both").err
    assert "give its own with --families" in said
