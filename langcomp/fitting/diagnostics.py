"""Tests of a fit, which its messages and its picture both use."""

import math

import numpy as np
from scipy.special import betainc

from langcomp.fitting.goodness import ChiSquared, chi_squared, p_value_text
from langcomp.fitting.posterior import Posterior
from langcomp.fitting.rejection import SIGNIFICANCE
from langcomp.fitting.varied import Varied
from langcomp.fitting.weights import WeightedRuns
from langcomp.report import counted

_EDGE = 0.1  # of the prior
_GAP = 0.2  # of an interval's width; with a wider gap to the edge, the posterior ends by itself
_MOST_OF_PRIOR = 0.75
_FAR = 1.0  # doublings, for each kind of sizes


def edges_reached(varied: Varied, accepted: WeightedRuns) -> list[int]:
    """Return the edges of the prior that cut the posterior off: 0 for the low, -1 for the high.

    The interval must come close to the edge, and the outer tenth of the prior must hold
    significantly more than its share of the weight. A key without effect passes only the first.
    """
    interval = varied.interval(accepted)
    if not interval:
        return []
    accepted, edges = varied.among(accepted), []
    width = _prior_within(varied, interval)
    # For each level, the share of the prior that lies between it and the edge.
    below = varied.prior.cumsum() - varied.prior
    above = varied.prior[::-1].cumsum()[::-1] - varied.prior
    for edge, beyond in (0, below), (-1, above):
        is_outer = beyond < _EDGE
        outer = accepted.weights[is_outer[varied.ranks[accepted.rows]]]
        expected, found = varied.prior[is_outer].sum(), outer.sum() / accepted.weights.sum()
        is_near = beyond[interval[edge]] < min(_EDGE / 2, _GAP * width)
        if not is_near or found <= min(1.5 * expected, (1 + expected) / 2):
            continue
        # A binomial test, on as many equal runs as the weighted ones at this edge are worth.
        count = outer.sum() ** 2 / (outer**2).sum()
        if betainc(count, count / found - count + 1, min(expected, 1)) < SIGNIFICANCE / 2:
            edges.append(edge)
    return edges


def _prior_within(varied: Varied, interval: tuple[int, int, int]) -> float:
    low, _, high = interval
    return varied.prior[low : high + 1].sum()


def unconstrained(varied: Varied, accepted: WeightedRuns) -> bool:
    """Whether the accepted runs spread over most of the prior."""
    if interval := varied.interval(accepted):
        return _prior_within(varied, interval) > _MOST_OF_PRIOR
    return np.minimum(varied.prior, varied.shares(accepted)).sum() > _MOST_OF_PRIOR


def lack_of_fit(fit: Posterior) -> list[str]:
    """Describe each way in which the data are farther from the runs than the model explains."""
    return _misses_of_errors(fit) + _misses_of_exact_data(fit)


def _misses_of_errors(fit: Posterior) -> list[str]:
    """Test all values together, and each target alone, since many good values can hide a miss."""
    likelihood = fit.likelihood
    if not likelihood:
        return []
    likeliest, tests = likelihood.deviance.argmin(), {}
    for target, residuals in zip(likelihood.targets, likelihood.residuals, strict=True):
        tests[target.name] = ChiSquared((residuals[likeliest] ** 2).sum(), residuals.shape[1], 0)
    if whole := chi_squared(fit):  # which takes the place of a single target's test
        tests[" and ".join(tests)] = whole
    name, worst = min(tests.items(), key=lambda test: test[1].p_value)
    if worst.p_value >= SIGNIFICANCE / len(tests):
        return []
    verdict = (
        "no run fits the data so far" if fit.is_tempered else "the model does not fit the data"
    )
    figure = str(worst)
    if not (worst.keys and worst.degrees_of_freedom):
        figure = f"{worst.value:,.4g} for {counted(worst.values, 'value')}"
    return [
        f"{verdict} ({p_value_text(worst.p_value)}): the closest run misses {name} by "
        f"{math.sqrt(worst.value / worst.values):,.3g} standard errors, with a chi-squared of "
        f"{figure}"
    ]


def _misses_of_exact_data(fit: Posterior) -> list[str]:
    if fit.distances is None or fit.beyond_all_runs or fit.unmatched:
        return []
    least = fit.distances.min()
    if fit.targets.are_sizes and least > _FAR * len(fit.targets):
        return [f"even the closest runs are far from the data, by {least:.1f} doublings"]
    # If the model made the data, any rank among the pseudo-observations is equally likely.
    as_far = np.count_nonzero(np.array(fit.check.closest) >= least)
    p_value = (1 + as_far) / (1 + len(fit.check.closest))
    if p_value > SIGNIFICANCE:
        return []
    return [
        f"the model does not fit the data (p {'=' if as_far else '<='} {p_value:.2g}): its runs "
        "come closer to each other than to the data"
    ]
