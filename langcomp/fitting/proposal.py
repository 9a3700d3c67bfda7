"""Draw the points of a fit's next round near the runs that the last round accepted.

Each block of the user's config is treated as a unit cube, with a side for each range or list. The
prior is uniform in the cube. Most draws come from a normal distribution around an accepted run,
and the rest from the prior. A draw's weight is the prior's density over the density that it was
drawn with, so that the weighted round stands for the whole prior (importance sampling).
"""

import contextlib
import itertools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from langcomp.config.grid import Grid
from langcomp.config.sampling import share_below
from langcomp.model_api.keys import ParameterError

Point = dict[str, Any]

FROM_PRIOR = 0.1  # this share keeps the weights bounded, and finds what earlier rounds missed
# The covariance of a draw around its run, in units of the accepted runs' own, as in Beaumont and
# others (2009). With less, the posterior's tails get too few draws and the intervals shrink.
KERNEL = 2.0
_LEAST_VARIANCE = 1e-8
_TRIAL_DRAWS = 2000


class Cube:
    """The points of one block, by their places from 0 to 1 along each range and list."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.ranges = [span for span in grid.ranges if span.low < span.high]
        self.lists = {
            name: sorted(values, key=lambda value: (value is None, value))
            for name, values in grid.axes.items()
            if len(values) > 1
        }
        self.fixed = {name: values[0] for name, values in grid.axes.items() if len(values) == 1}
        self.fixed |= {span.name: span.low for span in grid.ranges if span.low == span.high}
        self.sides = len(self.ranges) + len(self.lists)
        self.mass = math.prod(map(len, self.lists.values()))  # each listed value has all draws

    def point(self, place: np.ndarray) -> Point | None:
        """Return the point at a place, or None if that is outside or the model refuses it."""
        shares = place.tolist()
        if not all(0 <= share < 1 for share in shares):
            return None
        along = iter(shares)
        given = {span.name: span.at(next(along)) for span in self.ranges}
        for name, choices in self.lists.items():
            given[name] = choices[int(next(along) * len(choices))]
        with contextlib.suppress(ParameterError):
            return self.grid.resolve(self.fixed | given)
        return None

    def cell(self, point: Point) -> np.ndarray | None:
        """Return the box of places that give this point, as a low and a high end for each side.

        A real number's ends are equal. A point that this block cannot give has no box.
        """
        ends = []
        for span in self.ranges:
            value = point[span.name]
            if value is None:  # the key does not apply to this point
                ends.append(np.array([0, 1]))
            elif span.low <= value <= span.high:
                ends.append(share_below(span, value + span.integer * np.array([-0.5, 0.5])))
            else:
                return None
        for name, values in self.lists.items():
            k = values.index(point[name]) if point[name] in values else None
            ends.append(np.array([0, 1] if k is None else [k / len(values), (k + 1) / len(values)]))
        cell = np.reshape(ends, (self.sides, 2)).clip(0, 1 - 1e-12)
        found = self.point(cell.mean(axis=1))
        return cell if found and all(_alike(found[name], point[name]) for name in point) else None


class Kernels(NamedTuple):
    """Normal distributions in one cube, with a centre for each accepted run."""

    centres: np.ndarray
    shares: np.ndarray  # of all draws, in all cubes
    root: np.ndarray  # the Cholesky factor of their common covariance

    def density(self, places: np.ndarray) -> np.ndarray:
        inverse, total = np.linalg.inv(self.root).T, np.zeros(len(places))
        for centre, share in zip(self.centres, self.shares, strict=True):
            total += share * np.exp(-0.5 * (((places - centre) @ inverse) ** 2).sum(axis=1))
        return total / np.prod(math.sqrt(2 * math.pi) * np.diag(self.root))


def next_points(
    cubes: list[Cube],
    accepted: list[Point],
    weights: np.ndarray,
    count: int,
    seed: int,
    kernel: float = KERNEL,
) -> tuple[list[tuple[Point, float]], int]:
    """Return the distinct points among `count` draws, each with its weight.

    A draw that cannot run is dropped, and another is made. So the number of all attempts is
    returned too.
    """
    kernels = _kernels(cubes, accepted, weights, kernel)
    masses = _masses(cubes)
    draws = _draws(cubes, kernels, masses, np.random.default_rng(seed))
    kept = ((attempt, *draw) for attempt, draw in enumerate(draws, 1) if draw[-1])
    attempts, blocks, places, points = zip(*itertools.islice(kept, count), strict=True)
    weights = np.empty(count)
    for block in set(blocks):
        rows = np.flatnonzero(np.array(blocks) == block)
        near = kernels[block].density(np.array([places[row] for row in rows]))
        weights[rows] = masses[block] / (FROM_PRIOR * masses[block] + near)
    totals: dict[tuple[Any, ...], float] = {}
    for point, weight in zip(points, weights.tolist(), strict=True):
        values = tuple(point.values())
        totals[values] = totals.get(values, 0) + weight
    drawn = [
        (dict(zip(points[0], values, strict=True)), weight) for values, weight in totals.items()
    ]
    return drawn, attempts[-1]


def share_that_can_run(cubes: list[Cube], seed: int) -> tuple[float, float]:
    """Estimate the share of the cubes that the model does not refuse, and its relative error."""
    rng = np.random.default_rng(seed)
    blocks = rng.choice(len(cubes), _TRIAL_DRAWS, p=_masses(cubes))
    count = max(1, sum(bool(cubes[k].point(rng.random(cubes[k].sides))) for k in blocks))
    return count / _TRIAL_DRAWS, math.sqrt(1 / count - 1 / _TRIAL_DRAWS)


def _masses(cubes: list[Cube]) -> np.ndarray:
    """Return each cube's share of the prior."""
    return np.array([cube.mass for cube in cubes]) / sum(cube.mass for cube in cubes)


def _kernels(
    cubes: list[Cube], accepted: list[Point], weights: np.ndarray, kernel: float
) -> list[Kernels]:
    """Put a normal distribution around each accepted point, in every cube that holds it.

    All in one cube have the weighted covariance of its accepted points, multiplied by `kernel`.
    """
    cells = [[cube.cell(point) for point in accepted] for cube in cubes]
    held = np.array([[cell is not None for cell in row] for row in cells])
    shares = held * weights * (1 - FROM_PRIOR) / (held * weights).sum()
    kernels = []
    for cube, row, share in zip(cubes, cells, shares, strict=True):
        share = share[share > 0]
        ends = np.reshape([cell for cell in row if cell is not None], (len(share), cube.sides, 2))
        centres, covariance = ends.mean(axis=2), np.eye(cube.sides) / 12
        if len(share) > cube.sides + 1:  # else the runs are too few to show a shape
            part = share / share.sum()
            offsets, widths = centres - part @ centres, ends[..., 1] - ends[..., 0]
            # A whole number or a listed value is spread over its cell.
            within = np.diag(part @ widths**2 / 12 + _LEAST_VARIANCE)
            covariance = (part * offsets.T) @ offsets / (1 - part @ part) + within
        kernels.append(Kernels(centres, share, np.linalg.cholesky(kernel * covariance)))
    return kernels


def _draws(
    cubes: list[Cube], kernels: list[Kernels], masses: np.ndarray, rng: np.random.Generator
) -> Iterator[tuple[int, np.ndarray, Point | None]]:
    """Yield each draw's block, its place in that block's cube, and its point if that can run."""
    sources = [(block, None) for block in range(len(cubes))]
    sources += [
        (block, centre) for block, kernel in enumerate(kernels) for centre in kernel.centres
    ]
    probabilities = np.concatenate([FROM_PRIOR * masses, *(kernel.shares for kernel in kernels)])
    while True:
        for source in rng.choice(len(sources), 1000, p=probabilities):
            block, centre = sources[source]
            if centre is None:
                place = rng.random(cubes[block].sides)
            else:
                place = centre + kernels[block].root @ rng.standard_normal(cubes[block].sides)
            yield block, place, cubes[block].point(place)


def _alike(one: Any, other: Any) -> bool:
    """Drawn values are rounded, so one may come back with another last digit."""
    floats = isinstance(one, float) and isinstance(other, float)
    return math.isclose(one, other, rel_tol=1e-4, abs_tol=1e-12) if floats else one == other
