"""What a stored sweep drew its points from, which is the prior of a fit.

A sweep that a fit wrote also holds the ranges that the user typed and, if it is a later round, the
weight of each point.
"""

import contextlib
from typing import NamedTuple

import numpy as np

from langcomp.config.expand import stored_config
from langcomp.config.grid import Grid
from langcomp.config.plan import Plan
from langcomp.config.values import Range
from langcomp.messages import warn


class Priors(NamedTuple):
    ranges: list[list[Range]]  # for each block, those that it samples
    weights: np.ndarray  # for each of the plan's points, its share of the prior, not normalised
    block: np.ndarray  # for each point, the first block that has it
    is_later_round: bool = False  # its points crowd near the data, and the weights undo that


def priors(plan: Plan) -> Priors:
    """Return a plan's prior, in which a point's weight is the number of draws that landed on it.

    Each combination of listed values is a draw, even where some of its keys do not apply. With
    `samples`, a block that has no range counts as if all draws had landed on each point.
    """
    draws, block = np.zeros((2, len(plan.points)), int)
    if plan.weights:
        return Priors([[]], np.array(plan.weights, float), block, is_later_round=True)
    if plan.prior:
        ranges = [[Range(*span) for span in spans] for spans in plan.prior["ranges"]]
        return Priors(ranges, np.array(plan.prior["draws"]), np.array(plan.prior["block"]))
    config = stored_config(plan)  # the prior is not stored, so it is worked out again
    grids = [Grid(config, block) for block in config.blocks]
    for place, grid in reversed(list(enumerate(grids))):
        points = (values for values in grid.outcomes() if isinstance(values, dict))
        numbers = [plan.point_numbers.get(tuple(values.values())) for values in points]
        held = [number for number in numbers if number is not None]
        np.add.at(draws, held, grid.weight)
        block[held] = place
    if config.samples and not draws.all():
        warn(
            "the file was made with a version of SciPy that draws other points, so each of its "
            "points is counted as one draw. That is exact if the sweep has one block, with a range "
            "of real numbers."
        )
        return Priors([[span for grid in grids for span in grid.ranges]], draws * 0 + 1, block * 0)
    return Priors([grid.ranges for grid in grids], draws.clip(1), block)


def typed_ranges(plan: Plan) -> list[list[Range]]:
    """For a sweep that a fit narrowed, the ranges of each block of the user's own config."""
    with contextlib.suppress(TypeError):  # the user may have edited them
        return [[Range(*span) for span in block] for block in plan.fitted_to.get("ranges", ())]
    return []


def share_below(span: Range, values: np.ndarray | float) -> np.ndarray:
    """The share of a range's draws that lie below these values. It undoes `Range.at`."""
    scale = np.log if span.log else np.asarray
    low, high = scale(np.array([span.low - span.integer / 2, span.high + span.integer / 2]))
    return (scale(values) - low) / (high - low)
