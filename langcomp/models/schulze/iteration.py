"""Iterations as a list of tasks, which any number of threads can take in turn.

An iteration visits each patch of people, counts each part of the census, and closes the census.
A patch has a random stream of its own, so it does not matter which thread visits it.
"""

import functools
from typing import NamedTuple

import numpy as np
from numpy import uint64

from langcomp.models.jit.compile import Compiled, kernel
from langcomp.models.jit.random import branch
from langcomp.models.jit.threads import take_next, wait_until
from langcomp.models.schulze import counting, rows, visits
from langcomp.models.schulze.state import Shape, World


class Agenda(NamedTuple):
    """What the threads share while they work. Tasks are numbered through all iterations."""

    patches: np.ndarray
    taken: np.ndarray
    finished: np.ndarray
    first_iteration: int
    rows: np.ndarray  # the census of each iteration from that one on

    def abandon(self) -> None:
        """Let no thread wait for another, or take a further task."""
        self.taken[0] = self.finished[0] = 2**62


@functools.cache
def compiled_for(shape: Shape) -> Compiled:
    visit_patch = visits.visit_patch if shape.most_neighbours else rows.visit_patch

    def work(world: World, agenda: Agenda, stop: int, all_draws: np.ndarray) -> None:
        """Do tasks up to number `stop`, with the first record of `all_draws` as working space."""
        draws, patches, parts = all_draws[0], len(agenda.patches), len(world.census.parts)
        while True:
            number = take_next(agenda.taken)
            if number >= stop:
                break
            iteration, task = divmod(number, patches + parts + 1)
            if task < patches:
                patch = agenda.patches[task]
                wait_until(agenda.finished, number - task + patch.after)
                branch(world.key, uint64(iteration * patches + task), draws.random)
                visit_patch(world, shape, draws, patch)
            elif task < patches + parts:
                wait_until(agenda.finished, number - task + patches)
                counting.count(world.census, task - patches, world.words, draws, shape.hashed)
            else:
                wait_until(agenda.finished, number)
                total = counting.close(world.census, shape.hashed)
                entry = agenda.rows[iteration - agenda.first_iteration]
                entry.alive, entry.largest, entry.leader = total.alive, total.largest, total.leader
            take_next(agenda.finished)

    return kernel(work, shape)
