"""Iterations as a list of tasks, which any number of threads can take in turn.

An iteration visits each patch of people, counts each part of the census, and closes the census.
A patch has a random stream of its own, so it does not matter which thread visits it.
"""

import functools
from typing import NamedTuple

import numpy as np
from numpy import uint32, uint64

from langcomp.jit.atomics import take_next, wait_until
from langcomp.jit.compile import Compiled, Record, inline, kernel
from langcomp.jit.intrinsics import prefetch
from langcomp.jit.random import branch
from langcomp.models.schulze import census
from langcomp.models.schulze.census import BLOCK, LOOKAHEAD
from langcomp.models.schulze.dice import draw_for_block
from langcomp.models.schulze.rules import Visit, chance_to_shift, choose_model, visit
from langcomp.models.schulze.state import Shape, World


class Agenda(NamedTuple):
    """Tasks are numbered through all iterations."""

    patches: np.ndarray
    taken: np.ndarray
    finished: np.ndarray


@functools.cache
def compiled_for(shape: Shape) -> Compiled:
    def work(world: World, agenda: Agenda, desks: np.ndarray, stop: int) -> None:
        """Do tasks at the first of these desks, up to number `stop`."""
        desk, patches, parts = desks[0], len(agenda.patches), len(world.census.parts)
        while True:
            number = take_next(agenda.taken)
            if number >= stop:
                break
            iteration, task = divmod(number, patches + parts + 1)
            if task < patches:
                patch = agenda.patches[task]
                wait_until(agenda.finished, number - task + patch.after)
                branch(world.key, uint64(iteration * patches + task), desk.random)
                _visit_patch(world, shape, desk, patch.start, patch.stop)
            elif task < patches + parts:
                wait_until(agenda.finished, number - task + patches)
                desk.odds.leader = world.history[max(iteration - 1, 0)].leader
                census.count(world.census, task - patches, world.words, desk, shape.hashed)
            else:
                wait_until(agenda.finished, number)
                total, entry = census.close(world.census, shape.hashed), world.history[iteration]
                entry.alive, entry.largest, entry.leader = total.alive, total.largest, total.leader
            take_next(agenda.finished)

    return kernel(work, "".join(f"_{int(choice)}" for choice in shape))


@inline
def _visit_patch(world: World, shape: Shape, dice: Record, first: int, stop: int) -> None:
    total, odds, top = world.census.total[0], dice.odds, 2.0**32 - 1
    odds.leader = total.leader
    odds.sure_below[1] = min(chance_to_shift(world, total.largest) * 2.0**32, top)
    odds.sure_below[0] = min(chance_to_shift(world, total.runner_up) * 2.0**32, top)
    odds.doubtful[0] = (
        uint32(min(chance_to_shift(world, uint64(0)) * 2.0**32, top)) - odds.sure_below[0]
    )
    for start in range(uint64(first), uint64(stop), uint64(BLOCK)):
        size = min(uint64(BLOCK), uint64(stop) - start)
        count = draw_for_block(world, shape, dice, start, size)
        for turn in range(min(count, uint64(LOOKAHEAD))):
            _expect(world, shape, dice, start + dice.listed[turn], turn)
        for turn in range(count):
            ahead = min(turn + uint64(LOOKAHEAD), count - uint64(1))
            _expect(world, shape, dice, start + dice.listed[ahead], ahead)
            place = uint64(dice.listed[turn])
            visit(world, shape, Visit(start + place, dice, place, uint64(turn)))


@inline
def _expect(world: World, shape: Shape, dice: Record, person: uint64, turn: uint64) -> None:
    """Start loading what a visit will read from far away in memory."""
    if shape.most_neighbours == 3:
        for side in range(3):
            prefetch(world.words, world.neighbours[person * uint64(3) + uint64(side)])
    if shape.shift_to_anyone or (shape.families and shape.most_neighbours == 3):
        model = choose_model(world, shape, person, dice.whom[turn])
        prefetch(world.words, model)
        if shape.families:
            prefetch(world.founders, model)
