"""A fit in words: how well it agrees, and what to distrust."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import bdtr, betainc, chdtrc

from langcomp.fitting.posterior import Posterior, more_runs
from langcomp.fitting.rejection import FULL_SAMPLE, LEVEL
from langcomp.fitting.targets import Sizes, Table, Value
from langcomp.fitting.varied import Varied
from langcomp.fitting.weights import Sample
from langcomp.messages import note, say, warn
from langcomp.report import counted, value_text

_SIGNIFICANCE = 0.01
_EDGE = 0.1  # of the prior
_GAP = 0.2  # of an interval's width; with a wider gap to the edge, the posterior ends by itself
_MOST_OF_PRIOR = 0.75
_FAR = 1.0  # doublings, for each kind of sizes
_NARROW, _WIDE = 0.85, 0.97  # shares of truths held
_FEW_LEVELS = 30
_SLIGHTLY = 1.05  # errors that tempering widens by less are not worth a warning


def report(fit: Posterior, tolerances: Sequence[float] = (), is_stored: bool = True) -> None:
    """A fit of a config has reported each round's failures already."""
    results = fit.results
    if fit.has_intervals:
        _report_agreement(fit, tolerances)
        _report_weights(fit, is_stored)
        _report_self_check(fit)
    _report_missing_posterior(fit)
    if results.failures and is_stored:
        count = counted(len(results.failures), "run")
        first = results.failures[min(results.failures)]
        note(f"leaving out {count} that failed. The first: {first}")
    for why, runs in fit.left_out.items():
        note(f"leaving out {counted(runs, 'run')} {why}.")
    if results.stored + len(results.failures) < len(results.plan):
        warn("costly runs go first, so a partial sweep may lack part of a range.")
    for varied in fit.varied:
        if not varied.ordered:
            shares = zip(varied.levels, varied.shares(fit.accepted), strict=True)
            listed = ", ".join(f"{value_text(level)} {share:.0%}" for level, share in shares)
            say(f"Accepted runs by {varied.name}: {listed}.")
        edges = edges_reached(varied, fit.accepted)
        for edge in edges:
            warn(_at_edge(fit, varied, edge))
        if not edges and unconstrained(varied, fit.accepted):
            warn(f"{varied.name} is not constrained: the fit spans most of its range.")
    for finding in lack_of_fit(fit):
        caution = " The intervals hold only if the model is right." if fit.has_intervals else ""
        warn(f"{finding}.{caution}")


def _report_missing_posterior(fit: Posterior) -> None:
    for target, number, low, high in fit.beyond_all_runs:
        cure = "Check the value, widen the prior ranges, or change the model"
        if not target.errors[number]:
            cure += f". If it was measured, give its error, {_with_errors(target)}"
        if target.real[number] == 0 < low:
            cure = "If this is a curve's error, fit the measurements instead, with --to TABLE=FILE"
        warn(
            f"there are no credible intervals, only a best point: {target.label(number)} = "
            f"{target.real[number]:,.6g} lies beyond all runs, which give {low:,.4g} to "
            f"{high:,.4g}. {cure}."
        )
    unreached = [target for target, *_ in fit.beyond_all_runs]
    for target in [target for target in fit.deterministic if target not in unreached]:
        effect = "there are no credible intervals, only a best point"
        if fit.has_intervals:
            effect = f"the keys that set {target.name} have no credible intervals"
        warn(
            f"{effect}: the model shows no scatter in {target.name} and the data count as exact, "
            "so an interval would only shrink with every round. Give the measurement's error, "
            f"{_with_errors(target)}."
        )
    is_exact = any(not target.errors.all() for target, _ in fit.measured)
    if is_exact and not (fit.new_runs or fit.results.plan.replicates > 1 or fit.deterministic):
        note(
            "values without errors count as exact, which suits only a random model, and these "
            "runs have no replicates to show that this is one."
        )


def _with_errors(target: Value | Table) -> str:
    if isinstance(target, Value):
        return f"as in --to {target.name}=VALUE+-ERROR"
    return f"in a column {target.columns[target.errors == 0][0]}_se"


def _report_agreement(fit: Posterior, tolerances: Sequence[float]) -> None:
    facts, rows, runs = [], fit.accepted.rows, counted(len(fit.results), "run")
    for target, simulated in zip(fit.targets, fit.simulated, strict=True):
        if isinstance(target, Sizes):
            typical = np.median(simulated[rows].sum(axis=1))
            facts.append(f"about {typical:,.0f} {target.name} (the data: {target.real.sum():,})")
        elif isinstance(target, Value) and not target.errors[0]:
            low, high = simulated[rows].min(), simulated[rows].max()
            facts.append(f"{target.name} from {low:,.4g} to {high:,.4g}")
    chosen = runs if fit.distances is None else f"the closest {len(rows):,} of {runs}"
    text = f"The intervals come from {chosen}"
    text += f", which have {' and '.join(facts)}." if facts else "."
    if fit.chi_squared is not None:
        effective = fit.accepted.effective_size
        text += f" Weighted by their likelihood, they are worth {effective:,.0f} equal ones."
    if fit.targets.are_sizes and fit.distances is not None:
        text += (
            f" They are {fit.distances.min():.2f} to {fit.tolerance:.2f} doublings from the data"
        )
        earlier = ", ".join(f"{distance:.2f}" for distance in tolerances[:-1])
        text += f" (in earlier rounds, up to {earlier})." if earlier else "."
    say(text)


def widening(fit: Posterior) -> float:
    """Return the factor by which tempering has widened the errors, or 1 if it hardly has."""
    factor = fit.accepted.power**-0.5
    return factor if factor > _SLIGHTLY else 1


def _report_weights(fit: Posterior, is_stored: bool) -> None:
    advice = more_runs(fit.results.plan)
    if widening(fit) > 1:
        cure = "Fit the config itself, in rounds" if is_stored else "Add rounds"
        if any(fit.scatters(one, one.errors > 0) for one, _ in fit.measured if one.errors.any()):
            cure += f". The model's own scatter may keep them from converging; then {advice}"
        warn(
            "too few runs carry the weight, so the likelihood is tempered, as if the errors were "
            f"{widening(fit):,.3g} times as large. The intervals err on the wide side. {cure}."
        )
    if fit.chi_squared is None and len(fit.accepted.rows) < FULL_SAMPLE:
        warn(f"too few runs for 90% intervals, so these span all accepted runs; {advice}.")
    elif fit.chi_squared is not None and fit.accepted.effective_size < FULL_SAMPLE:
        warn(f"too few runs carry the weight for the intervals' ends to be reliable; {advice}.")


def _report_self_check(fit: Posterior) -> None:
    if fit.distances is not None and not fit.check.trials:
        warn(
            "all runs come from one simulation, so the intervals leave out its randomness, and "
            "there is no self-check; raise `replicates`."
        )
    held = fit.check.held
    if not held or fit.deterministic:
        return
    rates = ", ".join(f"{name} {np.mean(trials):.0%}" for name, trials in held.items())
    text = f"Self-check: with {fit.check.trials:,} of the model's own runs as the data, the "
    text += f"{LEVEL:.0%} intervals held the truth for {rates}."
    coarse = [v.name for v in fit.varied if v.name in held and len(v.levels) < _FEW_LEVELS]
    if coarse:
        text += f" Expect more with few values: {', '.join(coarse)}."
    wide = [name for name in held if name not in coarse and np.mean(held[name]) > _WIDE]
    if wide:
        text += f" More runs, or another round, would tighten the intervals of {', '.join(wide)}."
    say(text)
    for name in too_narrow(fit):
        warn(f"the interval of {name} is too narrow; {more_runs(fit.results.plan)}.")


def too_narrow(fit: Posterior) -> list[str]:
    level = _SIGNIFICANCE / max(1, len(fit.check.held))  # for all keys together
    return [
        name
        for name, trials in fit.check.held.items()
        if np.mean(trials) < _NARROW and bdtr(sum(trials), len(trials), LEVEL) < level
    ]


def edges_reached(varied: Varied, accepted: Sample) -> list[int]:
    """0 for the low edge and -1 for the high, if the interval reaches it and runs crowd there."""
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
        if betainc(count, count / found - count + 1, min(expected, 1)) < _SIGNIFICANCE / 2:
            edges.append(edge)
    return edges


def _prior_within(varied: Varied, interval: tuple[int, int, int]) -> float:
    low, _, high = interval
    return varied.prior[low : high + 1].sum()


def _at_edge(fit: Posterior, varied: Varied, end: int) -> str:
    own = typed = varied.levels[end]
    if own is not None:
        own, typed = fit.ends(varied)[end], fit.ends(varied, as_typed=True)[end]
    start = f"{varied.name} is at the {'high' if end else 'low'} edge of its"
    if own != typed:
        return (
            f"{start} narrowed range, {value_text(own)}, though the range that you typed goes on "
            f"to {value_text(typed)}; `langcomp fit CONFIG --rounds N` can move past that end."
        )
    limit = typed in (None, varied.key.high if end else varied.key.low)
    advice = (
        "the model goes no further" if limit else f"widen it, as with {_wider(fit, varied, end)}"
    )
    return f"{start} prior range, {value_text(typed)}; {advice}."


def _wider(fit: Posterior, varied: Varied, end: int) -> str:
    """An option that goes past this end by a factor of ten, or else by the range's own width."""
    ends = list(fit.ends(varied, as_typed=True))
    if varied.logarithmic:
        beyond = ends[end] * (10 if end else 0.1)
    else:
        beyond = 2 * ends[end] - ends[end + 1]
        if beyond * ends[end] < 0:  # a change of sign is seldom meant
            beyond = 0
    if varied.key.kind is int:
        beyond = math.ceil(beyond)
    ends[end] = min(max(beyond, varied.key.low), varied.key.high)
    parts = [f"from: {value_text(ends[0])}", f"to: {value_text(ends[1])}"]
    if not fit.results.plan.sampled:
        parts.append(f"steps: {len(varied.numbers)}")
    if varied.logarithmic:
        parts.append("scale: log")
    return f"--set '{varied.name}={{{', '.join(parts)}}}'"


def unconstrained(varied: Varied, accepted: Sample) -> bool:
    """Whether the accepted runs spread over most of the prior."""
    if interval := varied.interval(accepted):
        return _prior_within(varied, interval) > _MOST_OF_PRIOR
    return np.minimum(varied.prior, varied.shares(accepted)).sum() > _MOST_OF_PRIOR


def lack_of_fit(fit: Posterior) -> list[str]:
    """Describe each way in which the data are farther from the runs than the model explains."""
    found = []
    if fit.chi_squared is not None:
        closest = fit.chi_squared.argmin()
        for target, residuals in zip(fit.targets, fit.residuals, strict=True):
            count, chi_squared = residuals.shape[1], (residuals[closest] ** 2).sum()
            if count and chdtrc(count, chi_squared) < _SIGNIFICANCE / len(fit.targets):
                verdict = "the model does not fit the data"
                if widening(fit) > 1:
                    verdict = "no run fits the data so far"
                found.append(
                    f"{verdict} ({_p_value(chdtrc(count, chi_squared))}): the closest run misses "
                    f"{target.name} by {math.sqrt(chi_squared / count):,.3g} standard errors, with "
                    f"a chi-squared of {chi_squared:,.4g} for {counted(count, 'value')}"
                )
    if fit.distances is None or fit.beyond_all_runs:
        return found
    least = fit.distances.min()
    if fit.targets.are_sizes and least > _FAR * len(fit.targets):
        return [f"even the closest runs are far from the data, by {least:.1f} doublings"]
    # If the model made the data, any rank among the pseudo-observations is equally likely.
    as_far = np.count_nonzero(np.array(fit.check.closest) >= least)
    p_value = (1 + as_far) / (1 + len(fit.check.closest))
    if p_value <= _SIGNIFICANCE:
        found.append(
            f"the model does not fit the data (p {'=' if as_far else '<='} {p_value:.2g}): its "
            "runs come closer to each other than to the data"
        )
    return found


def _p_value(p: float) -> str:
    return f"p = {p:.2g}" if p > 1e-9 else "p < 1e-9"
