"""A fit in words: how well it agrees, and what to distrust."""

import math
from collections.abc import Sequence

import numpy as np

from langcomp.fitting.diagnostics import edges_reached, lack_of_fit, unconstrained
from langcomp.fitting.digits import number_text, texts_within
from langcomp.fitting.outcome import Fit
from langcomp.fitting.posterior import Posterior, more_runs
from langcomp.fitting.rejection import FULL_SAMPLE, LEVEL
from langcomp.fitting.targets import ERROR_SUFFIX, Sizes, Table, Value
from langcomp.fitting.varied import Varied
from langcomp.messages import note, say, warn
from langcomp.report import counted, value_text

_WIDE = 0.97  # an interval that holds the truth more often than this could be tighter
_FEW_LEVELS = 30


def report(found: Fit) -> None:
    fit, is_stored = found.posterior, found.replicates is None
    _report_model_errors(fit)
    if fit.has_intervals:
        _report_agreement(fit, found.tolerances)
        _report_weights(fit, is_stored)
        _report_self_check(fit)
    _report_missing_posterior(fit)
    _report_missing_runs(fit, is_stored)
    for varied in fit.varied:
        _report_key(fit, varied)
    for finding in lack_of_fit(fit):
        caution = " The intervals hold only if the model is right." if fit.has_intervals else ""
        warn(f"{finding}.{caution}")
    for band in found.bands:
        if band.rows_left_out:
            note(
                f"the band of {band.column} leaves out {counted(band.rows_left_out, 'row')} of "
                f"{band.table} that some of the accepted runs lack, for example by ending early."
            )


def _report_model_errors(fit: Posterior) -> None:
    for target, _ in fit.measured:
        for name in target.with_model_error:
            text = f"The model's {name}{ERROR_SUFFIX} is taken as the error of a measured {name}"
            if target.errors[target.columns == name].any():
                text += ", and is added in quadrature to the error given with the data"
            say(f"{text}.")
    for name, measurement in fit.unusable_errors.items():
        warn(
            f"the model's {name}{ERROR_SUFFIX} is not used as the error of {name}, since too few "
            f"runs give a positive number as the error of {measurement}."
        )


def _report_missing_runs(fit: Posterior, is_stored: bool) -> None:
    results = fit.results
    if results.failures and is_stored:  # a fit of a config has reported them after each round
        count = counted(len(results.failures), "run")
        first = results.failures[min(results.failures)]
        note(f"leaving out {count} that failed. The first: {first}")
    for group in fit.left_out:
        note(f"leaving out {counted(len(group.numbers), 'run')} {group.reason}.")
    for group, share in fit.biasing:
        warn(
            f"the fit may be biased: near the fitted values, it leaves out {share:.0%} of all "
            f"runs, those {group.reason}. They might have fitted best. {group.cure}."
        )
    if results.stored + len(results.failures) < len(results.plan):
        warn("a partial sweep may lack part of a range, since the costly runs are made first.")


def _report_key(fit: Posterior, varied: Varied) -> None:
    if not varied.ordered:
        shares = zip(varied.levels, varied.shares(fit.accepted), strict=True)
        listed = ", ".join(f"{value_text(level)} {share:.0%}" for level, share in shares)
        say(f"Accepted runs by {varied.name}: {listed}.")
    if fit.unmatched:  # the closest runs are the least noisy, whatever the ranges are
        return
    edges = edges_reached(varied, fit.accepted)
    for edge in edges:
        warn(_at_edge(fit, varied, edge))
    if not edges and unconstrained(varied, fit.accepted):
        warn(f"{varied.name} is not constrained: the fit spans most of its range.")


def _report_missing_posterior(fit: Posterior) -> None:
    for target, number, low, high in fit.beyond_all_runs:
        cure = "Check the value, widen the prior ranges, or change the model"
        if target.is_exact[number]:
            cure += f". If it was measured, give its error, {_with_errors(target)}"
        if target.real[number] == 0 < low:
            cure = "If this is a curve's error, fit the measurements instead, with --to TABLE=FILE"
        lowest, highest = texts_within([low, high], low, high)
        warn(
            f"there are no credible intervals, only a best point: {target.label(number)} = "
            f"{number_text(target.real[number])} lies beyond all runs, which give {lowest} to "
            f"{highest}. {cure}."
        )
    unreached = [target for target, *_ in fit.beyond_all_runs]
    for target in [target for target in fit.unmatched if target not in unreached]:
        name = target.columns[target.is_exact][0]
        warn(
            "there are no credible intervals, only a best point: no run reproduces the "
            f"{target.is_exact.sum():,} exact values of {target.name}. Either the model does not "
            "fit, or the closest runs are merely the least noisy ones. If the model draws the "
            f"error of a measurement, let it return {name} without that noise, and the noise's "
            f"standard deviation as {name}{ERROR_SUFFIX}. Otherwise give the data a column "
            f"{name}{ERROR_SUFFIX}, or fit fewer values."
        )
    for target in [target for target in fit.deterministic if target not in unreached]:
        effect = "there are no credible intervals, only a best point"
        if fit.has_intervals:
            effect = f"the keys that set {target.name} have no credible intervals"
        warn(
            f"{effect}: the model shows no scatter in {target.name} and the data count as exact, "
            "so an interval would only shrink with every round. Give the measurement's error, "
            f"{_with_errors(target)}."
        )
    is_exact = any(target.is_exact.any() for target, _ in fit.measured)
    if is_exact and not (fit.new_runs or fit.results.plan.replicates > 1 or fit.deterministic):
        note(
            "values without errors count as exact, which suits only a random model. These runs "
            "have no replicates, so it could not be checked that the model is random."
        )


def _with_errors(target: Value | Table) -> str:
    name = f"{target.columns[target.is_exact][0]}{ERROR_SUFFIX}"
    given = f"in a column {name}"
    if isinstance(target, Value):
        given = f"as in --to {target.name}=VALUE+-ERROR"
    return f"{given}. If it is unknown, let the model return {name}, which is then fitted too"


def _report_agreement(fit: Posterior, tolerances: Sequence[float]) -> None:
    facts, rows, runs = [], fit.accepted.rows, counted(len(fit.results), "run")
    for target, simulated in zip(fit.targets, fit.simulated, strict=True):
        if isinstance(target, Sizes):
            typical = np.median(simulated[rows].sum(axis=1))
            facts.append(f"about {typical:,.0f} {target.name} (the data: {target.real.sum():,})")
        elif isinstance(target, Value) and target.is_exact[0]:
            low, high = simulated[rows].min(), simulated[rows].max()
            facts.append(f"{target.name} from {' to '.join(texts_within([low, high], low, high))}")
    chosen = runs if fit.distances is None else f"the closest {len(rows):,} of {runs}"
    text = f"The intervals come from {chosen}"
    text += f", which have {' and '.join(facts)}." if facts else "."
    if fit.likelihood:
        effective = fit.accepted.effective_size
        text += f" Weighted by their likelihood, their effective number is {effective:,.0f}."
    if fit.targets.are_sizes and fit.distances is not None:
        text += (
            f" They are {fit.distances.min():.2f} to {fit.tolerance:.2f} doublings from the data"
        )
        earlier = ", ".join(f"{distance:.2f}" for distance in tolerances[:-1])
        text += f" (in earlier rounds, up to {earlier})." if earlier else "."
    say(text)


def _report_weights(fit: Posterior, is_stored: bool) -> None:
    advice = more_runs(fit.results.plan)
    if fit.likelihood and fit.is_tempered:
        # On a curved ridge of the likelihood, small rounds never leave the tempering behind.
        cure = f"Add rounds, and if that factor stops falling, {advice}"
        if is_stored:
            cure = "Fit the config itself, with more rounds"
        if any(fit.scatters(target, ~target.is_exact) for target in fit.likelihood.targets):
            cure += ". The model's own scatter may keep the rounds from converging"
        effect = "The intervals are not yet those of the posterior"
        if _tempering_only_widens(fit):
            effect = "The intervals err on the wide side"
        warn(
            "too few runs carry the weight, so the fit has not converged. It has tempered the "
            f"likelihood, which means that it acts as if the errors were {fit.widening:,.3g} times "
            f"as large. {effect}. {cure}."
        )
    if not fit.likelihood and len(fit.accepted.rows) < FULL_SAMPLE:
        warn(f"too few runs for 90% intervals, so these span all accepted runs; {advice}.")
    elif fit.likelihood and fit.accepted.effective_size < FULL_SAMPLE:
        warn(f"too few runs carry the weight for the intervals' ends to be reliable; {advice}.")


def _tempering_only_widens(fit: Posterior) -> bool:
    """Tell whether the true intervals are likely to lie within the tempered ones.

    Tempering also shifts an interval if the errors are fitted, or if the prior cuts it off on one
    side. Left-out runs shift it too.
    """
    if not fit.likelihood or fit.likelihood.errors_are_fitted or fit.biasing:
        return False
    return not any(edges_reached(varied, fit.accepted) for varied in fit.varied)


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
        text += (
            f" A rate above 90% is normal for {', '.join(coarse)}, since an interval over only "
            "a few possible values cannot be cut at exactly 90%."
        )
    wide = [name for name in held if name not in coarse and np.mean(held[name]) > _WIDE]
    if wide:
        text += f" More runs, or another round, would tighten the intervals of {', '.join(wide)}."
    say(text)
    for name in fit.check.too_narrow:
        warn(f"the interval of {name} is too narrow; {more_runs(fit.results.plan)}.")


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
    """Suggest a `--set` that moves this end out: tenfold on a log scale, or else by the width."""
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
