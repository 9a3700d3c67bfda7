"""Fit stored runs to real data, and check the fit on the runs themselves."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.special import bdtr

from langcomp.config.plan import Plan
from langcomp.config.sampling import priors, typed_ranges
from langcomp.config.values import Range
from langcomp.errors import InputError
from langcomp.fitting import rejection, scatter
from langcomp.fitting.left_out import LeftOut, comparable_runs, share_near_posterior
from langcomp.fitting.likelihood import Likelihood
from langcomp.fitting.targets import Sizes, Table, Targets, Value
from langcomp.fitting.varied import IDLE, Varied, find_varied
from langcomp.fitting.weights import WeightedRuns, weigh
from langcomp.results.stored import StoredRuns

_FOR_ONE_PERCENT = 99  # pseudo-observations, the fewest that can give a p-value of 1%
_NEIGHBOURS_IN_A_ROUND = 0.2  # a later round is so narrow that this share of it is near any point
_BEYOND = 5  # standard errors, by which a measurement may lie outside all runs
_NARROW = 0.85  # an interval that holds the truth less often than this is too narrow
_MANY_VALUES = 3  # of one target; fewer exact values than this can be matched by luck
# The accepted runs do not surround the data if more than this share is nearer to their centre.
# Those of a first round are still coarse, so it is judged more leniently.
_MOST_NEARER_AT_FIRST, _MOST_NEARER_LATER = 0.9, 0.5
_SLIGHTLY = 1.05  # tempering that widens the errors by less than this factor is ignored
_MANY_LEFT_OUT = 0.05  # of the runs near the posterior


class Tried(NamedTuple):
    """All runs that finished or failed. Together they stand for the prior."""

    numbers: np.ndarray
    weights: np.ndarray


class Check(NamedTuple):
    """The self-check, in which some runs, the pseudo-observations, stand in for the data."""

    held: dict[str, list[bool]]  # by key, whether each trial's interval holds the true value
    trials: int
    closest: list[float]  # for some pseudo-observations, the distance of their nearest other run

    @property
    def too_narrow(self) -> list[str]:
        """The keys whose intervals hold the truth too seldom for that to be chance."""
        level = rejection.SIGNIFICANCE / max(1, len(self.held))  # for all keys together
        return [
            name
            for name, trials in self.held.items()
            if np.mean(trials) < _NARROW and bdtr(sum(trials), len(trials), rejection.LEVEL) < level
        ]


@dataclass(frozen=True, eq=False)
class Posterior:
    """One sweep, compared with the data. Its arrays have a row for each run that takes part."""

    results: StoredRuns  # the runs that take part
    left_out: list[LeftOut]  # the runs that finished, but cannot be compared with the data
    tried: Tried
    unusable_errors: dict[str, str]  # each X whose X_se is of no use, with where it fails
    targets: Targets
    varied: list[Varied]
    ranges: list[Range]  # that the sweep sampled
    weights: np.ndarray  # in the prior
    is_later_round: bool  # whether the points were drawn near an earlier round's accepted runs
    # Runs that agree in any of these columns are not independent of each other, so the self-check
    # does not compare them.
    groups: np.ndarray
    new_runs: StoredRuns | None = None  # at the best point, which show whether the model scatters
    first_round: "Posterior | None" = None  # of the same fit, if that is at hand

    @cached_property
    def simulated(self) -> list[np.ndarray]:
        """For each target, its counterpart in each run."""
        return [target.simulated(self.results, self.targets.real_data) for target in self.targets]

    @cached_property
    def _summaries(self) -> list[np.ndarray]:
        """The exact numbers of all targets, scaled for a distance: the runs', then the data's."""
        pairs = [
            one.summaries(rows) for one, rows in zip(self.targets, self.simulated, strict=True)
        ]
        return [np.hstack(side) for side in zip(*pairs, strict=True)]

    @cached_property
    def errors(self) -> list[np.ndarray]:
        """For each measured target, the standard errors of its numbers in each run."""
        return [target.total_errors(self.results) for target, _ in self.measured]

    @cached_property
    def likelihood(self) -> Likelihood | None:
        """That of the data with errors, if there are any."""
        return Likelihood.of(self.measured, self.errors)

    @cached_property
    def distances(self) -> np.ndarray | None:
        """Each run's distance from the exact data, if there are any."""
        runs, real = self._summaries
        return rejection.misfits(runs, real) if len(real) else None

    @cached_property
    def accepted(self) -> WeightedRuns:
        deviance = self.likelihood.deviance if self.likelihood else None
        return weigh(self.distances, deviance, self.weights, self.is_later_round)

    @property
    def widening(self) -> float:
        """The factor by which tempering has widened the errors, or 1 if it hardly has."""
        factor = self.accepted.power**-0.5
        return factor if factor > _SLIGHTLY else 1

    @property
    def is_tempered(self) -> bool:
        return self.widening > 1

    @cached_property
    def biasing(self) -> list[tuple[LeftOut, float]]:
        """The left-out runs that might have fitted well, with their share of the runs nearby."""
        shares = [
            (group, share_near_posterior(group, self.results, self.varied, self.accepted))
            for group in self.left_out
            if group.cure
        ]
        return [(group, share) for group, share in shares if share > _MANY_LEFT_OUT]

    @cached_property
    def measured(self) -> list[tuple[Value | Table, np.ndarray]]:
        """The targets other than sizes, each with its counterparts."""
        pairs = zip(self.targets, self.simulated, strict=True)
        return [(target, rows) for target, rows in pairs if not isinstance(target, Sizes)]

    @cached_property
    def beyond_all_runs(self) -> list[tuple[Value | Table, int, float, float]]:
        """Each target with a number that no run reaches, its index, and the range of the runs."""
        found = []
        for (target, simulated), errors in zip(self.measured, self.errors, strict=True):
            low, high = simulated.min(axis=0), simulated.max(axis=0)
            rounding = 1e-9 * np.abs(target.real)
            gap = np.maximum(low - target.real, target.real - high) - rounding
            for number in np.flatnonzero(gap > _BEYOND * errors.max(axis=0))[:1]:
                found.append((target, int(number), float(low[number]), float(high[number])))
        return found

    def scatters(self, target: Value | Table, chosen: np.ndarray) -> bool:
        """Tell whether runs at one point differ in the chosen numbers of a target.

        Replicates show that directly. Without any, the model counts as deterministic if the runs
        near the data are a smooth function of the keys.
        """
        for runs in filter(None, (self.new_runs, self.results)):
            values = target.simulated(runs, self.targets.real_data)[:, chosen]
            kept = np.isfinite(values).all(axis=1)
            points = runs.plan.point_number(runs.numbers[kept])
            differ = scatter.replicates_differ(values[kept], points)
            if differ is not None:
                return differ
        rows = np.argsort(self._misfits_of(self._all_numbers), kind="stable")
        rows = rows[self.kinds[rows] == self.kinds[rows[0]]]
        places = np.column_stack([varied.coordinates[varied.ranks[rows]] for varied in self.varied])
        return not scatter.is_smooth(places, values[rows])

    @cached_property
    def deterministic(self) -> list[Value | Table]:
        """The targets with exact numbers in which the model has no scatter.

        Such a model can only come ever closer to them, so its intervals would shrink to a point.
        """
        found = []
        for target, simulated in self.measured:
            is_exact = target.is_exact
            is_met = (simulated[self.accepted.rows] == target.real)[:, is_exact].all()
            if not is_met and not self.scatters(target, is_exact):
                found.append(target)
        return found

    @cached_property
    def unmatched(self) -> list[Value | Table]:
        """The targets whose exact numbers are too many for any random run to reproduce.

        The runs that come closest are then those with the least noise, and their keys say nothing
        of the posterior. It shows in that they do not surround the data, or that the self-check
        fails. A later round cannot see the latter, since it has only such runs left.
        """
        most_nearer = _MOST_NEARER_LATER if self.is_later_round else _MOST_NEARER_AT_FIRST
        found = []
        for target, simulated in self.measured:
            if target.is_exact.sum() < _MANY_VALUES or target in self.deterministic:
                continue
            runs, real = target.summaries(simulated)
            nearer = scatter.share_nearer_centre(runs[self.accepted.rows], real)
            if nearer > most_nearer or (self.first_round or self).check.too_narrow:
                found.append(target)
        return found

    @property
    def has_intervals(self) -> bool:
        """Tell whether the accepted runs approach a posterior, and not merely the best point."""
        has_noise = self.likelihood is not None or len(self.deterministic) < len(self.targets)
        return has_noise and not self.beyond_all_runs and not self.unmatched

    @property
    def caveat(self) -> str:
        """A few words that must stand wherever the intervals are called 90% intervals."""
        if self.biasing:
            return "may be biased"
        if self.check.too_narrow and not self.deterministic:
            return "too narrow"
        return "tempered" if self.is_tempered else ""

    @property
    def tolerance(self) -> float:
        """The distance of the farthest accepted run from the exact data."""
        return 0.0 if self.distances is None else float(self.distances[self.accepted.rows].max())

    def with_new_runs(self, new_runs: StoredRuns) -> "Posterior":
        """Add the new runs at the best point. That point is kept, and not chosen again."""
        informed = replace(self, new_runs=new_runs)
        vars(informed).update(best=self.best, simulated=self.simulated)
        return informed

    def values(self, row: int) -> dict[str, Any]:
        return self.results.plan.values(self.results.numbers[row])

    def ends(self, varied: Varied, as_typed: bool = False) -> tuple[Any, Any]:
        """Return the ends of a key's range in this sweep, or `as_typed` in the user's config."""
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
    def _all_numbers(self) -> np.ndarray:
        """For each run: its differences from the exact data, then its residuals and log errors."""
        runs, real = self._summaries
        if not self.likelihood:
            return runs - real
        return np.column_stack(
            [runs - real, *self.likelihood.residuals, self.likelihood.log_errors]
        )

    def _misfits_of(self, numbers: np.ndarray) -> np.ndarray:
        """Add the distance from the exact data and half the deviance of the others."""
        exact, others = np.split(numbers, [len(self._summaries[1])], axis=1)
        residuals, log_errors = others[:, :-1], others[:, -1:]
        return np.abs(exact).sum(axis=1) + (residuals**2).sum(axis=1) / 2 + log_errors.sum(axis=1)

    @cached_property
    def best(self) -> int:
        """The row of an accepted run at the best point.

        For a deterministic model, that is the run with the least misfit. A random model's closest
        run is mostly a lucky one, so its best point is where new runs would miss least on average.
        """
        rows = self.accepted.rows[: rejection.most_accepted(len(self.results))]
        everything = [(target, np.ones(len(target.real), bool)) for target, _ in self.measured]
        if not self.targets.sizes and not any(self.scatters(*pair) for pair in everything):
            return int(rows[self._misfits_of(self._all_numbers[rows]).argmin()])
        places = np.column_stack([varied.places[varied.ranks] for varied in self.varied])
        expected = []
        for row in rows:
            alike = self.kinds == self.kinds[row]
            offsets, runs = places[alike] - places[row], self._all_numbers[alike]
            neighbours = int(self.is_later_round * _NEIGHBOURS_IN_A_ROUND * len(runs))
            expected.append(rejection.expected_misfit(offsets, runs, self._misfits_of, neighbours))
        return int(rows[np.argmin(expected)])

    def _distances_from(self, row: int) -> np.ndarray:
        is_dependent, runs = (self.groups == self.groups[row]).any(axis=1), self._summaries[0]
        return np.where(is_dependent, np.inf, rejection.misfits(runs, runs[row]))

    @cached_property
    def check(self) -> Check:
        """Take some of the runs in turn as the data, and fit the other runs to them.

        Their keys are known, so this shows how often an interval holds the truth. Only accepting
        the closest runs is checked, since weights by likelihood involve no such approximation.
        """
        if self.distances is None:
            return Check({}, 0, [])
        ordered = [varied for varied in self.varied if varied.ordered and not self.likelihood]
        held: dict[str, list[bool]] = {varied.name: [] for varied in ordered}
        closest, rows = [], np.arange(len(self.results))
        # A later round has few runs far from the real data, so it can fit only runs near them.
        candidates = self.accepted.rows if self.is_later_round else rows
        for row in rejection.pseudo_observations(candidates, self.weights):
            distances = self._distances_from(row)
            if np.isinf(distances.min()):
                continue
            accepted = weigh(distances, None, self.weights, self.is_later_round)
            closest.append(distances.min())
            for varied in ordered:
                if varied.ranks[row] != IDLE:
                    low, _, high = varied.interval(accepted) or (IDLE, IDLE, IDLE)
                    held[varied.name].append(bool(low <= varied.ranks[row] <= high))
        trials = len(closest)
        if self.is_later_round and trials:
            count = min(len(rows), max(trials, _FOR_ONE_PERCENT))
            near = rejection.closest(self.distances, count)[:count]
            closest = [self._distances_from(row).min() for row in near]
        return Check({name: each for name, each in held.items() if each}, trials, closest)


def fit_sweep(
    results: StoredRuns, targets: Targets, first_round: Posterior | None = None
) -> Posterior:
    """Compare a sweep with the data. `first_round` is that of the same fit, for a later round."""
    plan, failures = results.plan, results.failures
    cause = f"; the first failure: {failures[min(failures)]}" if failures else ""
    if not results:
        raise InputError(f"{results.path} has no finished run yet{cause}")
    targets, results = targets.checked(results), _without_repeats(results)
    prior = priors(plan)
    # Runs that failed or have nothing to compare are rejected, and so speak against their point.
    tried = np.append(results.numbers, list(failures)).astype(int)
    tried_points = plan.point_number(tried)
    runs_at = np.bincount(tried_points)
    results, targets, left_out, unusable_errors = comparable_runs(results, targets)
    numbers, point_of = np.unique(plan.point_number(results.numbers), return_inverse=True)
    ranges = [span for block in np.unique(prior.block[numbers]) for span in prior.ranges[block]]
    weights = (prior.weights[numbers] / runs_at[numbers])[point_of]
    typed = typed_ranges(plan) if prior.is_later_round else []
    varied = find_varied(results, weights, typed)
    lost = {group.reason: len(group.numbers) for group in left_out}
    lost |= {"that failed": len(failures)} if failures else {}
    besides = "".join(f", leaving out {count:,} {why}" for why, count in lost.items())
    check_enough(plan, bool(varied), len(results), str(results.path), besides, cause)
    # The self-check must treat a run like real data, which share no random numbers with any run.
    # If the points were drawn, the true point of real data would not be among them either.
    groups = [plan.stream_of(results.numbers)]
    if plan.sampled and (prior.is_later_round or np.mean(prior.weights[numbers] == 1) > 0.5):
        groups.append(point_of)
    return Posterior(
        results=results,
        left_out=left_out,
        tried=Tried(tried, prior.weights[tried_points] / runs_at[tried_points]),
        unusable_errors=unusable_errors,
        targets=targets,
        varied=varied,
        ranges=ranges,
        weights=weights,
        is_later_round=prior.is_later_round,
        groups=np.stack(groups, 1),
        first_round=first_round,
    )


def draws_are_distinct(plan: Plan) -> bool:
    """Tell whether the points were drawn, and most draws found a point of their own."""
    draws = plan.prior.get("draws", [1])
    are_distinct = plan.sampled and bool(np.mean(np.equal(draws, 1)) > 0.5)
    if plan.weights:  # a later round gives replicates to points that were drawn repeatedly
        return are_distinct and any(plan.model.keys[name].kind is float for name in plan.swept)
    return are_distinct


def more_runs(plan: Plan) -> str:
    """Advise on how to get more runs. More samples may only find the same few points again."""
    return "raise `samples`" if draws_are_distinct(plan) else "raise `replicates`"


def check_enough(
    plan: Plan, varies: bool, runs: int, origin: str, besides: str = "", cause: str = ""
) -> None:
    """Refuse too little to fit. `besides` counts left-out runs, and `cause` names a failure."""
    if len(plan.points) == 1 and plan.fitted_to:
        raise InputError(
            f"{origin} has only the best point of a fit, so no parameter varies; name the fit's "
            "last round, such as NAME-round4.h5"
        )
    if not varies:
        raise InputError(
            f"no parameter varies among the chosen runs of {origin}{besides}, so there is nothing "
            "to fit; give the config `samples:` and a range such as {from: 0.1, to: 0.5}, or a list"
            + cause
        )
    if runs < rejection.FEWEST_RUNS:
        raise InputError(
            f"too few runs to fit: {origin} offers {runs}{besides}. It takes at least "
            f"{rejection.FEWEST_RUNS}, and hundreds to be of use; {more_runs(plan)}" + cause
        )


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
