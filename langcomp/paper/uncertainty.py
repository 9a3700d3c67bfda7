"""A statistic of runs, its standard error, and the verdict that follows from them.

Errors come from the jackknife, which leaves out each independent part of the data in turn. That
part is a random stream, with every run that used it. So runs that share a simulation are paired in
any difference, ratio or sum, even if they come from different files.
"""

import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from langcomp.model_api.streams import stream_values
from langcomp.results.statistics import mean_and_error
from langcomp.results.stored import StoredRuns
from langcomp.store.older import shares_streams

_TAIL = 0.02275  # the probability beyond each end of an interval: two standard errors of a normal
# Runs that all give the same value decide a claim only if there are this many. That so many fall
# on one side of their median is less probable than _TAIL.
_FEWEST_ALIKE = 6

Statistic = Callable[..., Any]
_Stream = dict[int, list[int]]  # the rows that one stream gave, by the number of their sample


class ClusteredSample(NamedTuple):
    """A row for each run, with the random stream that it used. One stream's rows are dependent."""

    rows: np.ndarray
    streams: Sequence[Hashable]


class Measured(NamedTuple):
    value: float = math.nan
    error: float = math.nan  # one standard error; NaN from a single run
    low: float = -math.inf  # the 95% interval
    high: float = math.inf
    runs: int = 0  # the independent runs of the smallest sample
    doubt: str = ""  # why these runs cannot decide


def samples(results: StoredRuns, rows: np.ndarray) -> list[ClusteredSample]:
    """Cut an array with a row for each run into one sample for each point."""
    model, seed, found = results.plan.model, results.plan.seed, []
    columns = map(results.split, (rows, results["replicate"], results["version"]))
    for point, part, replicates, versions in zip(results.points, *columns, strict=True):
        shared, own = repr(stream_values(model, point)), repr(point)
        streams = [
            (model.identity, seed, replicate, shared if shares_streams(version) else own)
            for replicate, version in zip(replicates.tolist(), versions.tolist(), strict=True)
        ]
        found.append(ClusteredSample(part, streams))
    return found


def estimate(statistic: Statistic, *data: ClusteredSample | np.ndarray, tries: int = 1) -> Measured:
    """Apply a statistic to the rows of each sample. The rows of a plain array are independent.

    The variance comes from a stratified jackknife: each stream is left out in turn, and the
    variances of the groups in `_strata` add up. The interval is Student's, with Welch's degrees
    of freedom for such a sum.

    If the statistic gives several values, the result is the largest, with its own error. Since it
    may be the largest by chance, the interval's lower end gets Bonferroni's correction. The upper
    end gets that correction for `tries`, the number of estimates of which the caller will pick
    the smallest.
    """
    from scipy.special import stdtrit

    given = [_as_sample(number, table) for number, table in enumerate(data)]
    tables = [sample.rows for sample in given]
    sizes = [len(set(sample.streams)) for sample in given]
    runs = min(sizes)
    if not runs or np.isnan(values := np.atleast_1d(statistic(*tables))).any():
        return Measured()
    best = values.argmax()
    unsure = Measured(float(values[best]), runs=runs)
    if runs < 2:
        return unsure
    strata = _strata(given)
    parts = np.array([_variance(statistic, tables, sizes, stratum, values) for stratum in strata])
    errors = np.sqrt(parts.sum(axis=0))
    if np.isnan(errors).any():
        return unsure
    if not errors[best] and runs < _FEWEST_ALIKE:
        return unsure._replace(error=0.0)
    # Welch's degrees of freedom. The tiny term avoids 0 / 0 where nothing scatters.
    shares = (parts + 1e-300) / (parts + 1e-300).sum(axis=0)
    freedom = 1 / (shares.T**2 / [max(1, len(stratum) - 1) for stratum in strata]).sum(axis=1)
    low = (values + stdtrit(freedom, _TAIL / len(values)) * errors).max()
    high = (values - stdtrit(freedom, _TAIL / tries) * errors).max()
    return Measured(unsure.value, float(errors[best]), float(low), float(high), runs)


def _as_sample(number: int, table: ClusteredSample | np.ndarray) -> ClusteredSample:
    if isinstance(table, ClusteredSample):
        return table
    return ClusteredSample(table, [(number, row) for row in range(len(table))])


def smallest(statistic: Statistic, choices: Sequence[ClusteredSample]) -> tuple[int, Measured]:
    """Find the sample with the smallest statistic. The interval allows for that choice."""
    found = [estimate(statistic, sample, tries=len(choices)) for sample in choices]
    best = int(np.nan_to_num([each.value for each in found], nan=math.inf).argmin())
    low, high = min(each.low for each in found), min(each.high for each in found)
    return best, found[best]._replace(low=low, high=high)


def _strata(given: list[ClusteredSample]) -> list[list[_Stream]]:
    """Group the streams that gave rows to the same samples, since only those are interchangeable.

    Independent samples give a group each, and fully paired samples give one group together.
    """
    streams: dict[Hashable, _Stream] = {}
    for k, sample in enumerate(given):
        for row, label in enumerate(sample.streams):
            streams.setdefault(label, {}).setdefault(k, []).append(row)
    strata: dict[tuple[int, ...], list[_Stream]] = {}
    for stream in streams.values():
        strata.setdefault(tuple(stream), []).append(stream)
    return list(strata.values())


def _variance(
    statistic: Statistic,
    tables: list[np.ndarray],
    sizes: list[int],
    stratum: list[_Stream],
    values: np.ndarray,
) -> np.ndarray:
    """Work out what one group of streams adds to the variance of each of the values."""
    without = np.array(list(_leaving_out(statistic, tables, stratum))).reshape(len(stratum), -1)
    if len(stratum) == 1 or np.isnan(without).any():
        # One stream gives no scatter, so the change from leaving it out serves as the error.
        # If the statistic is NaN without some stream, so is the variance.
        return ((without - values) ** 2).sum(axis=0)
    # Leaving out one of n streams moves a mean by n / (n - 1) times what that stream adds to it.
    n = max(sizes[k] for k in stratum[0])
    effects = (without - without[0]) * (n - 1) / n  # exactly 0 where nothing moves
    return (len(stratum) * mean_and_error(effects)[1]) ** 2


def _leaving_out(
    statistic: Statistic, tables: list[np.ndarray], streams: list[_Stream]
) -> Iterator[Any]:
    """Yield the statistic without each stream. Streams with equal rows are tried only once."""
    known: dict[tuple[bytes, ...], Any] = {}
    for stream in streams:
        content = tuple(tables[k][rows].tobytes() for k, rows in stream.items())
        if content not in known:
            rest = [
                np.delete(table, stream[k], 0) if k in stream else table
                for k, table in enumerate(tables)
            ]
            known[content] = statistic(*rest)
        yield known[content]


def verdict(found: Measured, bounds: tuple[float, float]) -> str:
    """A claim is decided only if the whole interval lies inside its bounds, or outside them."""
    if found.doubt:
        return f"undecided: {found.doubt}"
    if math.isnan(found.value):
        return "too few data"
    low, high = bounds
    if low <= found.low and found.high <= high:
        return "holds"
    return "does not hold" if found.high < low or high < found.low else "undecided"


def estimate_text(found: Measured) -> str:
    value, error = found.value, found.error
    if math.isnan(value):
        return ""
    if math.isnan(error):
        return f"{value:,.4g} ({'one run' if found.runs == 1 else 'error unknown'})"
    if not error:
        return f"{value:,.4g} (all {found.runs:,} alike)"
    decimals = max(0, 1 - math.floor(math.log10(float(f"{error:.2g}"))))
    return f"{value:,.{decimals}f} +- {error:,.{decimals}f}"
