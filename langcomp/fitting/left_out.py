"""Leave out the runs that cannot be compared with the data, and judge whether that biases a fit."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from langcomp.errors import InputError
from langcomp.fitting.rejection import FEWEST_RUNS
from langcomp.fitting.targets import ERROR_SUFFIX, Sizes, Table, Target, Targets, Value
from langcomp.fitting.varied import Varied
from langcomp.fitting.weights import WeightedRuns
from langcomp.results.stored import StoredRuns

_WINDOW = 2.0  # the covariance of "near the posterior", in units of the posterior's own
_LEAST_VARIANCE = 1e-12  # as a share of the square of a key's whole range


class LeftOut(NamedTuple):
    """Finished runs that are rejected for one reason."""

    reason: str  # it follows the word "runs"
    numbers: np.ndarray
    # How to keep such runs. There is none if what they lack shows that they are unlike the data.
    cure: str = ""


def comparable_runs(
    results: StoredRuns, targets: Targets
) -> tuple[StoredRuns, Targets, list[LeftOut], dict[str, str]]:
    """Keep the runs that have every fitted number, and a positive X_se wherever that is used.

    Returns those runs, the targets with the X_se that they use, the runs that were left out, and
    each X whose X_se is of no use, with the measurement at which it fails most often.
    """
    left_out = []
    for target in targets:
        is_whole = target.is_comparable(target.simulated(results, targets.real_data))
        if not is_whole.any():
            raise _no_run_has(target, results)
        if not is_whole.all():
            left_out.append(LeftOut(target.lack, results.numbers[~is_whole], _padding(target)))
            results = results.take(is_whole)
    members, unusable = list(targets), {}
    for place, target in enumerate(targets):
        if isinstance(target, Sizes):
            continue
        used = []
        for name in _names_with_model_error(target, targets, results):
            errors = target.model_errors(results, name)
            is_positive = (errors > 0) & np.isfinite(errors)
            is_usable = is_positive.all(axis=1)
            # The model may mean something else by X_se, and can then be fitted without it.
            if is_usable.sum() < min(FEWEST_RUNS, len(results)):
                worst = np.flatnonzero(target.columns == name)[is_positive.sum(axis=0).argmin()]
                unusable[name] = target.label(worst)
                continue
            used.append(name)
            if not is_usable.all():
                reason = f"whose {name}{ERROR_SUFFIX} is zero, negative or missing"
                cure = f"Let the model return a positive {name}{ERROR_SUFFIX} for every measurement"
                left_out.append(LeftOut(reason, results.numbers[~is_usable], cure))
                results = results.take(is_usable)
        members[place] = replace(target, with_model_error=tuple(used))
    return results, replace(targets, members=tuple(members)), left_out, unusable


def _names_with_model_error(
    target: Value | Table, targets: Targets, results: StoredRuns
) -> list[str]:
    """Name each measured X that has an X_se beside it, unless that is itself a value to match."""
    returned = set(target.returned_names(results))
    if isinstance(target, Value):
        returned -= {other.name for other in targets if isinstance(other, Value)}
    return [name for name in target.measured_names if name + ERROR_SUFFIX in returned]


def _padding(target: Target) -> str:
    if not isinstance(target, Table):
        return ""
    return (
        f"Let the model return every measured {target.picking}. If a run ends because nothing "
        f"changes any more, pad {target.name} by repeating the values of its last row"
    )


def _no_run_has(target: Target, results: StoredRuns) -> InputError:
    hint = f" at every measured {target.picking}" if isinstance(target, Table) else ""
    if target.name == "families":
        keys = f"`langcomp keys {results.model}` shows what turns them on"
        how = "the model must return them" if results.plan.model.source else keys
        hint = f"; {how}, or use --to languages"
    return InputError(f"no chosen run of {results.path} has {target.name}{hint}")


def share_near_posterior(
    left_out: LeftOut, kept: StoredRuns, varied: list[Varied], accepted: WeightedRuns
) -> float:
    """Return the share of the runs near the posterior that were left out.

    A left-out run has no likelihood, so only its keys can tell whether it might have fitted. Each
    run counts by a Gaussian window in the numeric keys, which has the posterior's centre and shape
    but is somewhat wider.
    """
    points = [kept.plan.values(run) for run in np.append(kept.numbers, left_out.numbers)]
    places = np.zeros((len(points), len(varied)))
    for column, key in enumerate(varied):
        if len(key.numbers) > 1:
            values = np.array([point[key.name] for point in points], float)  # null becomes NaN
            with np.errstate(divide="ignore", invalid="ignore"):
                values = np.log(values) if key.logarithmic else values
            is_number = np.isfinite(values)
            values = (values - values[is_number].min()) / np.ptp(values[is_number])
            places[:, column] = np.where(is_number, values, 1)
    shares = accepted.weights / accepted.weights.sum()
    offsets = places - shares @ places[accepted.rows]
    covariance = (shares * offsets[accepted.rows].T) @ offsets[accepted.rows]
    inverse = np.linalg.inv(_WINDOW * covariance + _LEAST_VARIANCE * np.eye(len(varied)))
    window = np.exp(-((offsets @ inverse) * offsets).sum(axis=1) / 2)
    return float(window[len(kept) :].sum() / window.sum())
