"""Give each run its weight in the posterior: by closeness to exact data, and by its likelihood."""

from typing import NamedTuple

import numpy as np

from langcomp.fitting import rejection

_FEWEST_EFFECTIVE = 50  # runs that must carry the weight, or else the likelihood is tempered
_NEGLIGIBLE = 1e-4  # of all weight


class WeightedRuns(NamedTuple):
    """The runs that stand for the posterior, the closest first."""

    rows: np.ndarray
    weights: np.ndarray
    is_weighted: bool  # false if the weights only count how often a point was drawn
    power: float = 1.0  # of the likelihood; below 1 it is tempered, as if the errors were larger

    @property
    def effective_size(self) -> float:
        if not self.is_weighted:
            return len(self.rows)
        return float(rejection.effective_counts(self.weights)[-1])

    def take(self, chosen: np.ndarray | slice) -> "WeightedRuns":
        return self._replace(rows=self.rows[chosen], weights=self.weights[chosen])


def weigh(
    distances: np.ndarray | None,
    deviance: np.ndarray | None,
    prior_weights: np.ndarray,
    is_later_round: bool,
) -> WeightedRuns:
    """Choose and weight the runs that stand for the posterior.

    `distances` are from any exact data, and `deviance` is -2 log likelihood for any data with
    errors. With distances alone, the closest runs are accepted. With a likelihood alone, all runs
    are weighted by it. With both, the closest quarter is weighted, and is then cut down to the
    closest runs that still carry enough weight.
    """
    if deviance is None:
        assert distances is not None
        rows = rejection.accept(distances, prior_weights if is_later_round else None)
        return WeightedRuns(rows, prior_weights[rows], is_later_round)
    if distances is None:
        rows = np.argsort(deviance, kind="stable")
    else:
        rows = rejection.closest(distances, len(distances) // 4)
    excess = deviance[rows] - deviance[rows].min()
    wanted = min(_FEWEST_EFFECTIVE, max(2, len(rows) // 5))
    power = _tempering_power(excess, wanted)
    sample = WeightedRuns(rows, prior_weights[rows] * np.exp(-power * excess / 2), True, power)
    if distances is None:
        remaining = sample.weights[::-1].cumsum()[::-1]
        return sample.take(remaining > _NEGLIGIBLE * remaining[0])
    # With runs to spare, the exact data are matched more closely.
    sample = sample.take(sample.weights > _NEGLIGIBLE * sample.weights.mean())
    is_enough = rejection.effective_counts(sample.weights) >= wanted
    if power < 1 or not is_enough.any():
        return sample
    return sample.take(distances[sample.rows] <= distances[sample.rows[is_enough.argmax()]])


def _tempering_power(excess: np.ndarray, wanted: int) -> float:
    """Return the highest power, up to 1, of the likelihood that keeps `wanted` effective runs.

    `excess` is each run's deviance less the lowest. The runs' weights in the prior are not
    counted, since a single large one would force a low power and undo the earlier rounds.
    """

    def is_spread(log_power: float) -> bool:
        return rejection.effective_counts(np.exp(-np.exp(log_power) * excess / 2))[-1] >= wanted

    if is_spread(0):
        return 1.0
    low, high = -500.0, 0.0
    while high - low > 1e-3:
        middle = (low + high) / 2
        low, high = (middle, high) if is_spread(middle) else (low, middle)
    return float(np.exp(low))
