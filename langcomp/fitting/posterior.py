"""Fit stored runs to real data, and check the fit on the runs themselves."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from langcomp.config.sampling import priors, typed_ranges
from langcomp.config.values import Range
from langcomp.errors import InputError
from langcomp.fitting import rejection
from langcomp.fitting.targets import Targets
from langcomp.fitting.varied import IDLE, Varied, find_varied
from langcomp.results.stored import StoredRuns

_FOR_ONE_PERCENT = (
    99  # pseudo-observations, all of which the data can exceed with a probability of 1%
)
_NEIGHBOURS_IN_A_ROUND = 0.2  # a later round is so narrow that this share of it is near any point


class Check(NamedTuple):
    """The outcome of fitting stored runs, the pseudo-observations, as if each were the data."""

    held: dict[
        str, list[bool]
    ]  # for each pseudo-observation, whether the interval holds its true value
    trials: int
    closest: list[float]  # the least misfits of some more pseudo-observations


@dataclass(frozen=True, eq=False)
class Posterior:
    results: StoredRuns  # the runs that take part
    left_out: dict[str, int]  # how many runs were rejected outright, by what they lacked
    targets: Targets
    varied: list[Varied]
    ranges: list[Range]  # that the sweep sampled
    weights: np.ndarray
    is_later_round: bool
    groups: (
        np.ndarray
    )  # a pseudo-observation takes out the runs that agree with it in any of these columns

    @cached_property
    def simulated(self) -> list[np.ndarray]:
        """For each target, its counterpart in each run."""
        return [target.simulated(self.results, self.targets.real_data) for target in self.targets]

    @cached_property
    def _summaries(self) -> list[np.ndarray]:
        pairs = [it.summaries(rows) for it, rows in zip(self.targets, self.simulated, strict=True)]
        return [np.hstack(side) for side in zip(*pairs, strict=True)]

    @property
    def runs(self) -> np.ndarray:
        return self._summaries[0]

    @property
    def real(self) -> np.ndarray:
        return self._summaries[1]

    @cached_property
    def misfits(self) -> np.ndarray:
        return rejection.misfits(self.runs, self.real)

    @cached_property
    def accepted(self) -> np.ndarray:
        return self._accept(self.misfits)

    def _accept(self, misfits: np.ndarray) -> np.ndarray:
        return rejection.accept(misfits, self.weights if self.is_later_round else None)

    def values(self, row: int) -> dict[str, Any]:
        return self.results.plan.values(self.results.numbers[row])

    def ends(self, varied: Varied, as_typed: bool = False) -> tuple[Any, Any]:
        """The ends of a key's range in this sweep, or in the config that it was narrowed from."""
        spans = list(self.ranges)
        if as_typed or self.is_later_round:
            spans += [span for block in typed_ranges(self.results.plan) for span in block]
        ends = [end for span in spans if span.name == varied.name for end in (span.low, span.high)]
        return min(varied.numbers + ends), max(varied.numbers + ends)

    @cached_property
    def kinds(self) -> np.ndarray:
        """A number per run, equal for runs whose parameters differ only in their numbers."""
        marks = np.column_stack([np.where(v.numeric, IDLE - 1, v.ranks) for v in self.varied])
        return np.unique(marks, axis=0, return_inverse=True)[1].ravel()

    @cached_property
    def best(self) -> tuple[int, float]:
        """An accepted run of the point where the least misfit is to be expected, and that mean."""
        places = np.column_stack([varied.places[varied.ranks] for varied in self.varied])
        expected = {}
        for row in self.accepted:
            alike = self.kinds == self.kinds[row]
            offsets, runs = places[alike] - places[row], self.runs[alike]
            neighbours = int(self.is_later_round * _NEIGHBOURS_IN_A_ROUND * len(runs))
            expected[row] = rejection.expected_misfit(offsets, runs, self.real, neighbours)
        return min(expected.items(), key=lambda item: item[1])

    def _misfits_from(self, row: int) -> np.ndarray:
        is_dependent = (self.groups == self.groups[row]).any(axis=1)
        return np.where(is_dependent, np.inf, rejection.misfits(self.runs, self.runs[row]))

    @cached_property
    def check(self) -> Check:
        held: dict[str, list[bool]] = {varied.name: [] for varied in self.varied}
        closest, rows = [], np.arange(len(self.runs))
        # A later round can fit only what is like the data, so only such runs serve as data.
        for row in rejection.pseudo_observations(
            self.accepted if self.is_later_round else rows, self.weights
        ):
            if np.isinf((misfits := self._misfits_from(row)).min()):
                continue
            accepted = self._accept(misfits)
            closest.append(misfits.min())
            for varied in self.varied:
                if varied.ordered and (truth := varied.ranks[row]) != IDLE:
                    interval = varied.interval(accepted)
                    held[varied.name].append(bool(interval and interval[0] <= truth <= interval[2]))
        trials = len(closest)
        if self.is_later_round and trials:
            near = rejection.closest(self.misfits, min(len(rows), max(trials, _FOR_ONE_PERCENT)))
            closest = [self._misfits_from(row).min() for row in near]
        return Check({name: it for name, it in held.items() if it}, trials, closest)


def fit_sweep(results: StoredRuns, targets: Targets) -> Posterior:
    plan, failures = results.plan, results.failures
    cause = f"; the first failure: {failures[min(failures)]}" if failures else ""
    if not results:
        raise InputError(f"{results.path} has no finished run yet{cause}")
    targets, results = targets.checked(results), _without_repeats(results)
    # Runs that failed or have nothing to compare are rejected, and so speak against their point.
    tried = np.bincount(np.append(results.numbers, list(failures)).astype(int) // plan.replicates)
    results, left_out = _comparable(results, targets)
    if failures:
        left_out["that failed"] = len(failures)
    numbers, point_of = np.unique(results.numbers // plan.replicates, return_inverse=True)
    prior = priors(plan)
    ranges = [span for block in np.unique(prior.block[numbers]) for span in prior.ranges[block]]
    weights = (prior.weights[numbers] / tried[numbers])[point_of]
    typed = typed_ranges(plan) if prior.is_later_round else []
    varied = find_varied(plan.model.keys, results.points, point_of, weights, typed)
    besides = "".join(f", leaving out {count:,} {why}" for why, count in left_out.items())
    check_enough(bool(varied), len(results), str(results.path), besides, cause)
    # Real data share no random numbers with any run. Nor would they have replicates at their very
    # point, unless the points are all there are.
    groups = [plan.stream_of(results.numbers)]
    if plan.sampled and (prior.is_later_round or np.mean(prior.weights[numbers] == 1) > 0.5):
        groups.append(point_of)
    is_later = prior.is_later_round
    return Posterior(
        results, left_out, targets, varied, ranges, weights, is_later, np.stack(groups, 1)
    )


def check_enough(varies: bool, runs: int, origin: str, besides: str = "", cause: str = "") -> None:
    if not varies:
        raise InputError(
            f"no parameter varies among the chosen runs of {origin}{besides}, so there is nothing "
            "to fit; give the config `samples:` and a range such as {from: 0.1, to: 0.5}, or a list"
            + cause
        )
    if runs < rejection.FEWEST_RUNS:
        raise InputError(
            f"too few runs to fit: {origin} offers {runs}{besides}. It takes at least "
            f"{rejection.FEWEST_RUNS}, and hundreds to be of use; raise `samples` or `replicates`"
            + cause
        )


def _comparable(results: StoredRuns, targets: Targets) -> tuple[StoredRuns, dict[str, int]]:
    left_out = {}
    for target in targets:
        filled = target.is_comparable(target.simulated(results, targets.real_data))
        if not filled.any():
            hint = ""
            if target.name == "families":
                keys = f"`langcomp keys {results.model}` shows what turns them on"
                how = "the model must return them" if results.plan.model.source else keys
                hint = f"; {how}, or use --to languages"
            raise InputError(f"no chosen run of {results.path} has {target.name}{hint}")
        if not filled.all():
            results, left_out[f"without {target.name}"] = results.take(filled), int((~filled).sum())
    return results, left_out


def _without_repeats(results: StoredRuns) -> StoredRuns:
    """Points that differ only in what they store give the same runs, which must count once."""
    plan = results.plan
    deciding = [name for name, key in plan.model.keys.items() if not key.records]
    if set(plan.swept) <= set(deciding):
        return results
    rows = {
        (*map(plan.values(run).get, deciding), run % plan.replicates): row
        for row, run in enumerate(results.numbers)
    }
    return results.take(np.array(sorted(rows.values())))
