"""A fit in words: how well it agrees, and what to distrust."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import bdtr, betainc

from langcomp.fitting.posterior import Posterior
from langcomp.fitting.rejection import FULL_SAMPLE, LEVEL
from langcomp.fitting.varied import Varied
from langcomp.messages import note, say, warn
from langcomp.report import counted, value_text

_SIGNIFICANCE = 0.01  # what is rarer than this is no accident
_END = 0.1  # of the prior
_MOST_OF_PRIOR = 0.75
_FAR = 1.0  # doublings, for each kind of sizes
_OUTSIDE = 0.25  # of a result's range in all runs
_NARROW, _WIDE = 0.85, 0.97  # shares of truths held
_FEW_LEVELS = 30


def report(fit: Posterior, closeness: Sequence[float] = ()) -> None:
    _report_agreement(fit, closeness)
    _report_self_check(fit)
    results = fit.results
    for why, count in fit.left_out.items():
        cause = f" The first: {results.failures[min(results.failures)]}" if "fail" in why else ""
        note(f"leaving out {counted(count, 'run')} {why}.{cause}")
    if len(fit.accepted) < FULL_SAMPLE:
        warn("too few runs for 90% intervals; these span all of the accepted runs.")
    if results.stored + len(results.failures) < len(results.plan):
        warn("costly runs go first, so a partial sweep may lack part of a range.")
    for varied in fit.varied:
        if not varied.ordered:
            shares = zip(varied.levels, varied.shares(fit.accepted), strict=True)
            listed = ", ".join(f"{value_text(level)} {share:.0%}" for level, share in shares)
            say(f"Accepted runs by {varied.name}: {listed}.")
        if ends := edges_reached(varied, fit.accepted):
            for end in ends:
                warn(_at_edge(fit, varied, end))
        elif unconstrained(varied, fit.accepted):
            warn(f"{varied.name} is not constrained: the fit spans most of its range.")
    if how_far := far(fit):
        warn(
            f"even the closest runs are {how_far}. The intervals show where the sweep comes "
            "nearest, not that the model is right."
        )


def _report_agreement(fit: Posterior, closeness: Sequence[float]) -> None:
    facts = []
    for target, simulated in zip(fit.targets, fit.simulated, strict=True):
        accepted = simulated[fit.accepted]
        if target.is_sizes:
            typical = np.median(accepted.sum(axis=1))
            facts.append(f"about {typical:,.0f} {target.name} (the data: {target.real.sum():,})")
        else:
            facts.append(f"{target.name} from {accepted.min():,.4g} to {accepted.max():,.4g}")
    text = f"The intervals come from the closest {len(fit.accepted):,} of "
    text += f"{counted(len(fit.runs), 'run')}, which have {' and '.join(facts)}."
    if fit.targets.are_sizes:
        least, most = fit.misfits[fit.accepted[[0, -1]]]
        text += f" They are {least:.2f} to {most:.2f} doublings from the data"
        earlier = ", ".join(f"{distance:.2f}" for distance in closeness[:-1])
        text += f" (in earlier rounds, up to {earlier})." if earlier else "."
    say(text)


def _report_self_check(fit: Posterior) -> None:
    if not fit.check.trials:
        warn(
            "all runs come from one simulation, so the intervals leave out its randomness, and "
            "there is no self-check; raise `replicates`."
        )
    if not (held := fit.check.held):
        return
    rates = ", ".join(f"{name} {np.mean(trials):.0%}" for name, trials in held.items())
    text = f"Self-check: with {fit.check.trials:,} of the model's own runs as the data, the "
    text += f"{LEVEL:.0%} intervals held the truth for {rates}."
    coarse = [v.name for v in fit.varied if v.name in held and len(v.levels) < _FEW_LEVELS]
    if coarse:
        text += f" Expect more with few values: {', '.join(coarse)}."
    if wide := [name for name in held if name not in coarse and np.mean(held[name]) > _WIDE]:
        text += f" More runs, or another round, would tighten the intervals of {', '.join(wide)}."
    say(text)
    for name in too_narrow(fit):
        warn(f"the interval of {name} is too narrow; the sweep needs more points.")


def too_narrow(fit: Posterior) -> list[str]:
    probability = _SIGNIFICANCE / max(1, len(fit.check.held))  # for all keys together
    return [
        name
        for name, trials in fit.check.held.items()
        if np.mean(trials) < _NARROW and bdtr(sum(trials), len(trials), LEVEL) < probability
    ]


def edges_reached(varied: Varied, accepted: np.ndarray) -> list[int]:
    """0 for the low end and -1 for the high, if the interval reaches it and runs crowd there."""
    if not (interval := varied.interval(accepted)):
        return []
    accepted, last, ends = varied.among(accepted), len(varied.levels) - 1, []
    for end, step, rank in (0, 1, interval[0]), (-1, -1, last - interval[2]):
        beyond = (varied.prior[::step].cumsum() - varied.prior[::step])[::step]  # by level
        is_outer = beyond < _END
        outer = varied.weights[accepted[is_outer[varied.ranks[accepted]]]]
        expected, found = varied.prior[is_outer].sum(), outer.sum() / varied.weights[accepted].sum()
        if beyond[::step][rank] >= _END / 2 or found <= min(1.5 * expected, (1 + expected) / 2):
            continue
        # A binomial test, on as many equal runs as the weighted ones at this end are worth.
        count = outer.sum() ** 2 / (outer**2).sum()
        if betainc(count, count / found - count + 1, min(expected, 1)) < _SIGNIFICANCE / 2:
            ends.append(end)
    return ends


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
    if varied.key.kind is int:
        beyond = math.ceil(beyond)
    ends[end] = min(max(beyond, varied.key.low), varied.key.high)
    parts = [f"from: {value_text(ends[0])}", f"to: {value_text(ends[1])}"]
    if not fit.results.plan.sampled:
        parts.append(f"steps: {len(varied.numbers)}")
    if varied.logarithmic:
        parts.append("scale: log")
    return f"--set '{varied.name}={{{', '.join(parts)}}}'"


def unconstrained(varied: Varied, accepted: np.ndarray) -> bool:
    """Whether the accepted runs spread over most of the prior."""
    if interval := varied.interval(accepted):
        return varied.prior[interval[0] : interval[2] + 1].sum() > _MOST_OF_PRIOR
    return np.minimum(varied.prior, varied.shares(accepted)).sum() > _MOST_OF_PRIOR


def far(fit: Posterior) -> str:
    """Words for a least misfit that is large, or larger than the model's own runs would get."""
    if fit.targets.are_sizes and fit.misfits.min() > _FAR * len(fit.targets):
        return "far from the data"
    for target, simulated in zip(fit.targets, fit.simulated, strict=True):
        if target.is_sizes:
            continue
        value, low, high = target.real[0], simulated.min(), simulated.max()
        if value == 0 < low:  # the error of a curve, which no run can be expected to reach
            return ""
        if max(low - value, value - high) > _OUTSIDE * (high - low):
            return "far from the data"
    # If the model made the data, any rank among the pseudo-observations is equally likely.
    as_far = np.count_nonzero(np.array(fit.check.closest) >= fit.misfits.min())
    if (1 + as_far) / (1 + len(fit.check.closest)) <= _SIGNIFICANCE:
        return "too far from the data for chance"
    return ""
