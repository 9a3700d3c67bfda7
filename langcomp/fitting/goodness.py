"""How well a model fits data that have errors: chi-squared, and the evidence."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from langcomp.fitting.posterior import Posterior, draws_are_distinct
from langcomp.fitting.proposal import FROM_PRIOR
from langcomp.fitting.rejection import FULL_SAMPLE
from langcomp.report import counted


class ChiSquared(NamedTuple):
    """The chi-squared of the likeliest run."""

    value: float
    values: int  # that were measured
    keys: int  # that were fitted to them

    @property
    def degrees_of_freedom(self) -> int:
        return max(0, self.values - self.keys)

    @property
    def p_value(self) -> float:
        """With no degree of freedom left, a miss is judged as if nothing had been fitted."""
        return float(chdtrc(self.degrees_of_freedom or self.values, self.value))

    def __str__(self) -> str:
        value = f"{self.value:,.1f}" if self.value < 1e9 else f"{self.value:.3g}"
        return f"{value} on {counted(self.degrees_of_freedom, 'degree')} of freedom"


class Evidence(NamedTuple):
    logarithm: float
    error: float  # the standard error of the logarithm, from the finite number of runs


def chi_squared(fit: Posterior) -> ChiSquared | None:
    """There is none if the errors are fitted, since they then adapt to any miss."""
    likelihood = fit.likelihood
    if not likelihood or likelihood.errors_are_fitted:
        return None
    closest = int(likelihood.chi_squared.argmin())
    # With exact data as well, those may be what sets the keys.
    keys = sum(varied.numeric[closest] for varied in fit.varied) if fit.distances is None else 0
    return ChiSquared(float(likelihood.chi_squared[closest]), likelihood.values, int(keys))


def p_value_text(p: float) -> str:
    return f"p = {p:.2g}" if p > 1e-9 else "p < 1e-9"


def why_no_evidence(fit: Posterior) -> str:
    """Return the reason why the runs cannot give the evidence, or nothing if they can."""
    results = fit.results
    if fit.distances is not None:
        return "some data have no errors"
    if not fit.has_intervals:
        return "no run reaches the data"
    if fit.biasing:
        return "runs that might fit were left out"
    if fit.is_tempered:
        return "the likelihood is still tempered"
    if fit.accepted.effective_size < FULL_SAMPLE:
        return "too few runs carry the weight"
    if results.stored + len(results.failures) < len(results.plan):
        return "the sweep is partial"
    if results.failures and not _is_whole_sweep(fit):
        return "some runs failed, and only a part of the sweep is fitted"
    return ""


def evidence(fit: Posterior) -> Evidence | None:
    """Estimate the prior's mean of the likelihood, by importance sampling.

    The estimate is sum(w L) / W. Here w is a run's weight in the prior, and L is its likelihood,
    or 0 if it failed or was left out. W is the sum of all weights. In a later round that sum
    hangs on the few draws from the prior, so the round notes its expectation, which is used in
    its place if it is there.

    By the delta method, the variance of the logarithm is the sum over independent draws of
    (a - b)^2, where a and b are a draw's shares of sum(w L) and of W.
    """
    if not fit.likelihood or why_no_evidence(fit):
        return None
    plan, tried, log_likelihood = fit.results.plan, fit.tried, fit.likelihood.logarithm
    products = fit.weights * np.exp(log_likelihood - log_likelihood.max())
    expected = plan.fitted_to.get("expected_weight") if fit.is_later_round else None
    if expected and _is_whole_sweep(fit):
        total, variance = expected[0], expected[1] ** 2
        # Taking b as 0 overstates the variance a little, by one over the number of attempts.
        runs, shares = fit.results.numbers, products / products.sum()
    else:
        total, variance = tried.weights.sum(), 0.0
        runs = np.append(fit.results.numbers, tried.numbers)
        shares = np.append(products / products.sum(), -tried.weights / total)
        if fit.is_later_round and not draws_are_distinct(plan):
            # Replicates split the large weights of the few draws from the prior, and so hide
            # their variance. No weight exceeds 1 / FROM_PRIOR, which bounds it.
            variance = (1 / FROM_PRIOR - 1) / len(plan)
    # If the draws are distinct, the replicates of a point belong to one draw.
    draws = plan.point_number(runs) if draws_are_distinct(plan) else runs
    variance += (np.bincount(draws, shares) ** 2).sum()
    logarithm = log_likelihood.max() + math.log(products.sum() / total)
    return Evidence(float(logarithm), math.sqrt(variance))


def _is_whole_sweep(fit: Posterior) -> bool:
    """Tell whether no finished run was set aside, as `--where` does."""
    return len(fit.tried.numbers) - len(fit.results.failures) == fit.results.stored


def goodness_lines(fit: Posterior) -> list[str]:
    """Return the sentences that give chi-squared and the log evidence."""
    lines = []
    if found := chi_squared(fit):
        counts = counted(found.values, "value")
        if found.keys:
            counts += f", {counted(found.keys, 'fitted key')}"
        test = f", {p_value_text(found.p_value)}" if found.degrees_of_freedom else ""
        so_far = " so far" if fit.is_tempered else ""  # another round may come closer
        lines.append(f"Chi-squared{so_far}: {found} ({counts}){test}.")
    if estimate := evidence(fit):
        lines.append(f"Log evidence: {estimate.logarithm:.2f} +- {max(estimate.error, 0.01):.2f}.")
    elif fit.likelihood:
        lines.append(f"There is no log evidence, since {why_no_evidence(fit)}.")
    return lines
