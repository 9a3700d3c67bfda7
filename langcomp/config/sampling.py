"""What a stored sweep drew its points from, which is the prior of a fit.

A sweep that a fit wrote says more in the comments of its config: the ranges that the user typed,
and, if it is a later round of that fit, the weight of each point.
"""

import contextlib
import json
import re
from typing import NamedTuple

import numpy as np

from langcomp.config.expand import stored_config
from langcomp.config.grid import Grid
from langcomp.config.plan import Plan
from langcomp.config.values import Range
from langcomp.errors import InputError

_TYPED = "# Typed ranges, as [key, from, to, log scale, whole numbers] for each block: "
_WEIGHT = "  # weight "


class Priors(NamedTuple):
    ranges: list[list[Range]]  # for each block, those that it samples
    weights: np.ndarray  # for each of the plan's points, its share of the prior, not normalised
    block: np.ndarray  # for each point, the first block that has it
    is_later_round: bool = False  # its points crowd near the data, and the weights undo that


def priors(plan: Plan) -> Priors:
    """A point weighs as much as the draws that landed on it. Without `samples`, each has one.

    With `samples`, a block that has no range counts as if all draws had landed on each point.
    """
    draws, block = np.zeros((2, len(plan.points)), int)
    weights = re.findall(rf"}}{_WEIGHT}([0-9]\.[0-9]+e[-+][0-9]+)$", plan.config, re.MULTILINE)
    if len(weights) == len(plan.points) and _TYPED in plan.config:
        return Priors([[]], np.array(weights, float), block, is_later_round=True)
    config = stored_config(plan)
    grids = [Grid(config, block) for block in config.blocks]
    for place, grid in reversed(list(enumerate(grids))):
        points = (values for values in grid.outcomes() if isinstance(values, dict))
        numbers = [plan.point_numbers.get(tuple(values.values())) for values in points]
        held = [number for number in numbers if number is not None]
        np.add.at(draws, held, 1 if grid.ranges else config.samples or 1)
        block[held] = place
    if not config.samples:
        draws[:] = 1
    elif not draws.all():
        raise InputError(
            "the stored config draws other points here than the file holds, so they cannot be "
            "weighed; use the versions of langcomp and SciPy that made the file"
        )
    return Priors([grid.ranges for grid in grids], draws, block)


def typed_ranges(plan: Plan) -> list[list[Range]]:
    """For a sweep that a fit narrowed, the ranges of each block of the user's own config."""
    line = plan.config.partition(_TYPED)[2].partition("\n")[0]
    with contextlib.suppress(ValueError, TypeError):
        return [[Range(*span) for span in block] for block in json.loads(line)]
    return []


def typed_ranges_comment(blocks: list[list[Range]]) -> str:
    return _TYPED + json.dumps(blocks)


def weight_comment(weight: float) -> str:
    return f"{_WEIGHT}{weight:.4e}"


def share_below(span: Range, values: np.ndarray | float) -> np.ndarray:
    """The share of a range's draws that lie below these values. It undoes `Range.at`."""
    scale = np.log if span.log else np.asarray
    low, high = scale(np.array([span.low - span.integer / 2, span.high + span.integer / 2]))
    return (scale(values) - low) / (high - low)
