"""A fit in words: how well it agrees, and what to distrust."""

import numpy as np
from scipy.special import bdtr, bdtrc

from langcomp.fitting.posterior import Posterior
from langcomp.fitting.rejection import FULL_SAMPLE, LEVEL
from langcomp.fitting.varied import Varied
from langcomp.messages import note, say, warn
from langcomp.report import counted, value_text
from langcomp.results.distance import distance

_CHANCE = 0.01  # what is rarer than this is no accident
_END = 0.1  # of the prior
_MOST_OF_PRIOR = 0.75
_FAR = 1.0  # doublings, for each target
_NARROW, _WIDE = 0.85, 0.97  # shares of truths held
_FEW_LEVELS = 30


def report(fit: Posterior) -> None:
    for name, count in fit.left_out.items():
        note(f"leaving out {counted(count, 'run')} without {name}.")
    _report_agreement(fit)
    _report_self_check(fit)
    if len(fit.accepted) < FULL_SAMPLE:
        warn("too few runs for 90% intervals; these span all of the accepted runs.")
    if not fit.results.complete:
        warn("costly runs go first, so a partial sweep may lack part of a range.")
    for varied in fit.varied:
        if not varied.ordered:
            shares = zip(varied.levels, varied.shares(fit.accepted), strict=True)
            listed = ", ".join(f"{value_text(level)} {share:.0%}" for level, share in shares)
            say(f"Accepted runs by {varied.name}: {listed}.")
        if ends := pressed_ends(varied, fit.accepted):
            for end in ends:
                warn(_pressing(fit, varied, end))
        elif unconstrained(varied, fit.accepted):
            warn(f"{varied.name} is not constrained: the fit spans most of its range.")
    if how_far := far(fit):
        closest = fit.check.closest
        typical = f", where a stand-in's is typically {np.median(closest):.2f}" if closest else ""
        warn(
            f"even the closest runs are {how_far}: a misfit of {fit.misfits.min():.2f} from "
            f"the {fit.data}{typical}. The intervals show where the sweep comes "
            "nearest, not that the model is right."
        )


def _report_agreement(fit: Posterior) -> None:
    accepted = fit.misfits[fit.accepted]
    say(
        f"Accepted the closest {len(accepted):,} of {counted(len(fit.runs), 'run')}, with misfits "
        f"of {accepted[0]:.2f} to {accepted[-1]:.2f} doublings from the {fit.data}. At the best "
        f"point, expect about {fit.best[1]:.2f}."
    )
    for target in fit.targets:
        counts = target.counts[fit.accepted]
        say(
            f"Their medians: {np.median(counts.sum(axis=1)):,.0f} {target.name} against "
            f"{target.real.sum():,} in {target.source}, and a distance in shape of "
            f"{np.median(distance(counts, target.real)):.2f}."
        )


def _report_self_check(fit: Posterior) -> None:
    if not fit.check.closest:
        warn(
            "all runs come from one simulation, so the intervals leave out the chance in it, and "
            "there is no self-check; raise `replicates`."
        )
    if not (held := fit.check.held):
        return
    rates = ", ".join(f"{name} {np.mean(trials):.0%}" for name, trials in held.items())
    say(
        f"Self-check: with {len(fit.check.closest):,} stored runs standing in for the data, the "
        f"{LEVEL:.0%} intervals held the truth for {rates}."
    )
    coarse = [v.name for v in fit.varied if v.name in held and len(v.levels) < _FEW_LEVELS]
    if coarse:
        say(f"Intervals include their ends, so expect more with few values: {', '.join(coarse)}.")
    if wide := [name for name in held if name not in coarse and np.mean(held[name]) > _WIDE]:
        say(f"More runs, or another round, would tighten the intervals of {', '.join(wide)}.")
    for name, trials in held.items():
        if np.mean(trials) < _NARROW and bdtr(sum(trials), len(trials), LEVEL) < _CHANCE:
            warn(f"the interval of {name} is too narrow; the sweep needs more points.")


def pressed_ends(varied: Varied, accepted: np.ndarray) -> list[int]:
    """0 for the low end and -1 for the high, if the interval reaches it and runs crowd there."""
    if not (interval := varied.interval(accepted)):
        return []
    count, ends = len(varied.among(accepted)), []
    for end, step, rank in (0, 1, interval[0]), (-1, -1, len(varied.levels) - 1 - interval[2]):
        prior, posterior = varied.prior[::step], varied.shares(accepted)[::step]
        beyond = prior.cumsum() - prior
        expected, found = prior[beyond < _END].sum(), posterior[beyond < _END].sum()
        crowded = found > min(1.5 * expected, (1 + expected) / 2)
        chance = bdtrc(round(found * count) - 1, count, min(expected, 1))
        if beyond[rank] < _END / 2 and crowded and chance < _CHANCE:
            ends.append(end)
    return ends


def _pressing(fit: Posterior, varied: Varied, end: int) -> str:
    own = typed = varied.levels[end]
    if own is not None:
        own, typed = fit.ends(varied)[end], fit.ends(varied, as_typed=True)[end]
    start = f"{varied.name} presses on the {'high' if end else 'low'} end of its"
    if own != typed:
        return (
            f"{start} narrowed range, {value_text(own)}, though the range that you typed goes on "
            f"to {value_text(typed)}; `langcomp fit CONFIG --rounds N` can move past that end."
        )
    limit = typed in (None, varied.key.high if end else varied.key.low)
    advice = "the model goes no further" if limit else "widen the range"
    return f"{start} range, {value_text(typed)}; {advice}."


def unconstrained(varied: Varied, accepted: np.ndarray) -> bool:
    """Whether the accepted runs spread over most of the prior."""
    if interval := varied.interval(accepted):
        return varied.prior[interval[0] : interval[2] + 1].sum() > _MOST_OF_PRIOR
    return np.minimum(varied.prior, varied.shares(accepted)).sum() > _MOST_OF_PRIOR


def far(fit: Posterior) -> str:
    """Words for a least misfit that is large, or larger than the model's own runs would get."""
    if fit.misfits.min() > _FAR * len(fit.targets):
        return "far from the data"
    if fit.check.closest and fit.misfits.min() > np.quantile(fit.check.closest, 1 - _CHANCE):
        return "too far from the data for chance"
    return ""
