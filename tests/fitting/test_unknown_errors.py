"""Fits in which the model returns X_se, and the figures by which two models are compared."""

import re
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import langcomp as api
from fitting import known_errors
from helpers import langcomp
from langcomp.fitting.likelihood import Likelihood

pytestmark = pytest.mark.usefixtures("cases", "no_picture", "told")

SINGLE = """import langcomp

@langcomp.model(
    mu=langcomp.Key(float, ""), s=langcomp.Key(float, "", 0.1), cap=langcomp.Key(float, "", 9)
)
def single(p, rng):
    assert p.mu < p.cap
    return {
        "x": p.mu, "x_se": p.s,
        "plain": p.mu,
        "partly": p.mu, "partly_se": None if p.mu < -0.5 else max(0, p.mu + 0.25),
        "zero": p.mu, "zero_se": 0,
        "word": p.mu, "word_se": "south-east",
        "series": {"t": [0], "y": [p.mu], "y_se": ["south-east"]},
    }
"""
CHECK = """
@single.check
def check(p):
    if p.mu >= p.cap:
        raise ValueError("too high")
"""
SLOW = pytest.mark.slow
WHOLE = {"from": -1, "to": 1}


def single(samples=500, replicates=1, **parameters):
    Path("single.py").write_text(SINGLE)
    return {
        "model": "single.py",
        "samples": samples,
        "replicates": replicates,
        "parameters": {"mu": WHOLE} | parameters,
    }


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("stored"))
        return api.run(single(1024), Path("single.h5").absolute(), workers=1)


def test_the_size_of_the_errors_is_fitted_from_a_config_and_from_stored_runs():
    """The expected figures come from an exact grid."""
    found = api.fit("level.yaml", to={"time_series": "level.csv"}, workers=1)
    assert found.parameters["mu"][2:] == pytest.approx((0.93, 1.07), abs=0.01)
    assert found.parameters["sigma"][2:] == pytest.approx((0.096, 0.207), rel=0.06)
    assert abs(found.log_evidence - 3.09) < 3 * found.log_evidence_se < 0.2
    assert found.chi_squared is found.degrees_of_freedom is None
    assert f"Log evidence: {found.log_evidence:.2f} +- 0.0" in str(found)
    assert "20 new runs" not in str(found) and "+- 0 " not in str(found)
    again = langcomp("fit", "runs/level-round4.h5")
    assert f"Log evidence: {found.log_evidence:.2f}" in again.err
    assert again.out == "".join(found.csv())


def test_errors_that_the_model_draws_give_no_intervals():
    options = "--to", "time_series=level.csv", "--set", "way=drawn", "--workers", 1, "--rounds", 2
    outcome = langcomp("fit", "level.yaml", *options)
    assert re.search("no credible intervals.*least noisy.*as share_se", outcome.err)
    assert "interval" not in outcome.out and "edge" not in outcome.err
    assert Path("runs/level-band.csv").read_text().splitlines()[1].endswith(",,")


@pytest.mark.parametrize(("given", "error"), [(0.2, 0.1), ((0.2, 0.2), np.hypot(0.1, 0.2))])
def test_a_single_values_errors_add_in_quadrature(stored, given, error):
    found = api.fit(stored, to={"x": given})
    expected = stats.norm.ppf([0.5, 0.05, 0.95], 0.2, error)
    assert found.parameters["mu"][1:] == pytest.approx(expected, abs=0.01)
    assert found.log_evidence == pytest.approx(np.log(1 / 2), abs=0.01)
    assert found.chi_squared < 0.01 and found.degrees_of_freedom == 0


def test_runs_without_a_positive_error_are_counted_and_speak_against_the_model(stored, told):
    found = api.fit(stored, to={"partly": 0.3})
    assert "leaving out 384 runs whose partly_se is zero, negative or missing" in told()
    assert found.draws["mu"].min() > -0.25
    mu = np.linspace(-0.25, 1, 10_001)[1:]
    density = stats.norm.pdf(0.3, mu, mu + 0.25)
    assert found.parameters["mu"].median == pytest.approx(
        mu[np.searchsorted(density.cumsum(), density.sum() / 2)], abs=0.02
    )


@pytest.mark.parametrize("name", ["zero", "word", "series"])
def test_an_x_se_that_is_no_error_changes_nothing(stored, name, told):
    given = {"t": [0], "y": [0.2], "y_se": [0.1]} if name == "series" else (0.2, 0.1)
    found = api.fit(stored, to={name: given})
    assert re.search(r"Warning: the model's \w+_se is not used as the error", told())
    assert found.parameters == api.fit(stored, to={"plain": (0.2, 0.1)}).parameters


def test_an_x_se_that_is_itself_fitted_is_no_error(stored, told):
    found = api.fit(stored, to={"x": (0.2, 0.05), "x_se": (0.1, 1)})
    assert found.parameters["mu"].high == pytest.approx(0.2 + 1.645 * 0.05, abs=0.01)
    assert "taken as the error" not in told()


def test_the_evidence_needs_errors_for_all_data_and_no_tempering(stored):
    for to, reason in ({"x": 0.2, "plain": 0.2}, "no errors"), ({"plain": (0.2, 1e-3)}, "tempered"):
        found = api.fit(stored, to=to)
        assert found.log_evidence is found.log_evidence_se is None
        assert re.search(f"no log evidence, since .*{reason}", str(found))


@pytest.mark.parametrize("rounds", [1, pytest.param(3, marks=SLOW)])
def test_failed_runs_lower_the_evidence(rounds):
    """Half of the posterior lies where the runs fail."""
    found = api.fit(single(1000, cap=0), "x", to={"x": 0.0}, rounds=rounds, workers=1)
    assert abs(found.log_evidence - np.log(1 / 4)) < 3 * found.log_evidence_se < 0.6


@pytest.mark.slow
def test_points_that_the_model_refuses_are_no_part_of_the_prior():
    config = single(800, cap=WHOLE)
    Path("single.py").write_text(SINGLE + CHECK)
    found = api.fit(config, "x", to={"x": -0.5}, rounds=3, workers=1)
    # The prior's density of mu is then (1 - mu) / 2.
    assert abs(found.log_evidence - np.log(0.75)) < 3 * found.log_evidence_se < 0.2


@pytest.mark.slow
def test_the_evidence_of_a_key_with_few_values():
    found = api.fit(
        {"model": single()["model"], "replicates": 100, "parameters": {"mu": [-1, 0, 0.1, 1]}},
        "x",
        to={"x": 0.0},
        rounds=2,
        workers=1,
    )
    exact = np.log(stats.norm.pdf(0, [-1, 0, 0.1, 1], 0.1).mean())
    assert abs(found.log_evidence - exact) < 3 * found.log_evidence_se < 0.5


@pytest.mark.parametrize(
    "case",
    ["absolute", *(pytest.param(name, marks=SLOW) for name in ("relative", "in quadrature"))],
)
def test_intervals_forecast_and_evidence_agree_with_the_exact_ones(case):
    found = known_errors.study(case, worlds=2, rounds=5, samples=600)
    for name in "error's low end", "error's high end", "forecast's width":
        assert found[name].mean() == pytest.approx(1, abs=0.08)
    miss = np.abs(found["evidence's miss"])
    assert np.median(miss) < 0.2 and (miss < 3 * found["evidence's error"]).all()


def test_that_test_notices_a_likelihood_without_its_factor(monkeypatch):
    monkeypatch.setattr(Likelihood, "log_errors", property(lambda self: 0 * self.chi_squared))
    found = known_errors.study("absolute", worlds=1, rounds=3, samples=600)
    assert found["error's high end"][0] > 1.08 and not abs(found["evidence's miss"][0]) < 0.2


@pytest.mark.slow
def test_fitted_keys_are_taken_from_the_degrees_of_freedom(told):
    found = api.fit("parabola.yaml", to={"time_series": "parabola.csv"}, rounds=6, workers=1)
    assert found.chi_squared == pytest.approx(14, abs=0.15) and found.degrees_of_freedom == 2
    assert re.search(r"Chi-squared: 14\.\d on 2 degrees of freedom.*p = 0\.000(8|9)", str(found))
    assert re.search(r"Warning: the model does not fit .* 14\.\d on 2 degrees", told())
    # The posterior is Gaussian, so Laplace's formula is exact.
    terms = np.vander(np.arange(-2, 3), 3) / 0.1
    volume = np.linalg.det(terms.T @ terms / (2 * np.pi)) ** -0.5
    exact = -14 / 2 - 5 * np.log(0.1 * np.sqrt(2 * np.pi)) + np.log(volume / 6**3)
    assert abs(found.log_evidence - exact) < 3 * found.log_evidence_se < 0.2


@pytest.mark.slow
def test_runs_that_end_early_get_a_warning_and_padding_cures_the_bias(told):
    options = {"to": {"time_series": "extinct.csv"}, "rounds": 2, "workers": 1}
    found = api.fit("extinct.yaml", **options)
    assert re.search("Warning: the fit may be biased.*pad time_series by repeating", told())
    assert "wide side" not in told() and "90% interval (may be biased)" in str(found)
    assert found.log_evidence is None

    model = Path("extinct.py")
    model.write_text(model.read_text().replace("speakers[-1] and ", ""))
    earlier = len(told())
    padded = api.fit("extinct.yaml", "padded", **options).parameters["loss"]
    assert padded[2:] == pytest.approx((0.085, 0.154), rel=0.07)
    assert "biased" not in told()[earlier:]
