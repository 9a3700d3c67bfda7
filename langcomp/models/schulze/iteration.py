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
from langcomp.models.jit.threads import advance, wait_until
from langcomp.models.schulze import adjacency, counting, scan, visits
from langcomp.models.schulze.state import Shape, World

_ALL_FINISHED = 2**61  # more tasks than any run has


class TaskQueue(NamedTuple):
    """What the threads share while they work. Tasks are numbered through all iterations."""

    patches: np.ndarray
    # These three hold one number each: the next task, the count of finished ones, and the task
    # before which the work ends.
    taken: np.ndarray
    finished: np.ndarray
    stop: np.ndarray
    first_iteration: int
    rows: np.ndarray  # the census of each iteration from that one on
    # The work ends early once the largest language has fewer speakers, or more.
    fewest_speakers: int
    most_speakers: int

    def abandon(self) -> None:
        """Let no thread wait for another, or do a further task."""
        self.stop[0], self.finished[0] = 0, _ALL_FINISHED


@functools.cache
def compiled_for(shape: Shape) -> Compiled:
    if shape.scans:
        visit_patch = scan.visit_patch
    elif shape.most_neighbours:
        visit_patch = visits.visit_patch
    else:
        visit_patch = adjacency.visit_patch

    def work(world: World, queue: TaskQueue, all_draws: np.ndarray) -> None:
        """Do the queue's tasks, with the first record of `all_draws` as working space."""
        draws, patches, parts = all_draws[0], len(queue.patches), len(world.census.parts)
        while True:
            number = advance(queue.taken, 1)
            if number >= queue.stop[0]:
                break
            iteration, task = divmod(number, patches + parts + 1)
            if task < patches:
                wait_until(queue.finished, number - task + queue.patches[task].after)
            elif task < patches + parts:
                wait_until(queue.finished, number - task + patches)
            else:
                wait_until(queue.finished, number)
            if number >= queue.stop[0]:  # the run has ended while this thread waited
                break
            if task < patches:
                branch(world.key, uint64(iteration * patches + task), draws.random)
                visit_patch(world, shape, draws, queue.patches[task])
            elif task < patches + parts:
                counting.count(world.census, task - patches, world.words, draws, shape.hashed)
            else:
                total = counting.close(world.census, shape.hashed)
                entry = queue.rows[iteration - queue.first_iteration]
                entry.alive, entry.largest, entry.leader = total.alive, total.largest, total.leader
                if not queue.fewest_speakers <= entry.largest <= queue.most_speakers:
                    queue.stop[0] = number + 1
                    advance(queue.finished, _ALL_FINISHED)
            advance(queue.finished, 1)

    return kernel(work, shape)
