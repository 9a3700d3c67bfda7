"""Call the compiled iterations, on any number of threads and with any added rule between them."""

import time
import zlib
from functools import partial

import numpy as np

from langcomp.messages import warn
from langcomp.model_api.definition import Parameters, State
from langcomp.models.jit.compile import entry_point
from langcomp.models.jit.lists import aligned_zeros
from langcomp.models.jit.threads import share_out
from langcomp.models.schulze.added_rule import AddedRule
from langcomp.models.schulze.census import new_census
from langcomp.models.schulze.choice import suits_table_of_thresholds
from langcomp.models.schulze.history import CENSUS_ROW
from langcomp.models.schulze.iteration import TaskQueue, compiled_for
from langcomp.models.schulze.laws import laws_of
from langcomp.models.schulze.society import Society
from langcomp.models.schulze.state import Shape, World, draws_type, scan_draws_type


class Kernel:
    """The compiled iterations, with their working space and their present probabilities."""

    def __init__(
        self, p: Parameters, world: World, society: Society, added: AddedRule | None
    ) -> None:
        self.world, self._threads = world, 0
        self._p, self._patches, self._width, self._added = p, society.patches, society.width, added
        self._probabilities: tuple[float, ...] = p.p, p.q, p.r
        self._shape: Shape | None = None

    def state(self) -> State:
        return {
            "words": self.world.words,
            "founders": self.world.founders,
            "graph": self._checksum(),
        }

    def _checksum(self) -> np.ndarray:
        rows = (self.world.starts, self.world.neighbours) if self._p.topology == "graph" else ()
        return np.array([zlib.crc32(array.data) for array in rows])

    def has_society_of(self, saved: State) -> bool:
        """A resumed run makes its graph anew, and a user's function may give another."""
        is_same = np.array_equal(saved["graph"], self._checksum())
        if not is_same:
            warn(
                "a graph differs from its checkpoint's, so the run starts again; draw it with rng."
            )
        return is_same

    def restore(self, saved: State) -> None:
        self.world.words[:], self.world.founders[:] = saved["words"], saved["founders"]

    def use_threads(self, threads: int) -> None:
        """Each thread counts a part of the census, so other threads need the census anew."""
        if threads == self._threads:
            return
        census = new_census(self._p, len(self.world.words), threads)
        self.world, self._threads = self.world._replace(census=census), threads
        record, word = scan_draws_type if self.world.side else draws_type, self.world.words.dtype
        self._draws = aligned_zeros(threads, record(word))
        self._tasks = len(self._patches) + len(census.parts) + 1  # in one iteration
        self._shape = None
        queue = self._new_queue(0, 1, range(len(self.world.words) + 1))
        self._do_tasks(queue, len(self._patches), self._tasks)
        self.first_census = queue.rows

    def iterate(self, latest: int, until: int, going_on: range, deadline: float) -> np.ndarray:
        """Make the iterations after `latest` up to `until`, and return the census of each.

        The compiled code sees a run as one numbered sequence of tasks. Each iteration has the
        visits to each patch, then the parts of the census, and last the census's total. Without a
        rule, one call does all the tasks. It ends early, after a census, if the largest language's
        size has left the range `going_on`.
        """
        queue = self._new_queue(latest + 1, until - latest, going_on)
        first = (latest + 1) * self._tasks
        if self._added:
            self._iterate_with_rule(self._added, queue, first, deadline)
        else:
            self._do_tasks(queue, first, (until + 1) * self._tasks)
        return queue.rows[: (queue.stop[0] - first) // self._tasks]

    def _iterate_with_rule(
        self, added: AddedRule, queue: TaskQueue, first: int, deadline: float
    ) -> None:
        """A rule acts between an iteration's visits and its census.

        So each call of the compiled code takes one census, and makes the next iteration's visits.
        The work ends early if the rule stops the run, or is still at work at the deadline.
        """
        for iteration in range(queue.first_iteration, queue.first_iteration + len(queue.rows)):
            if added.world.probabilities != self._probabilities:
                self._take_probabilities(added.world.probabilities, queue)
            census = iteration * self._tasks + len(self._patches)
            self._do_tasks(queue, first, census)
            if queue.stop[0] < census:  # the census before these visits has ended the run
                return
            first = census
            added.apply(iteration)
            if added.has_stopped or time.monotonic() > deadline:
                break
        self._do_tasks(queue, first, (iteration + 1) * self._tasks)

    def _new_queue(self, first_iteration: int, iterations: int, going_on: range) -> TaskQueue:
        taken, finished, stop = np.empty((3, 16), np.int64)  # a cache line or more apart
        rows = np.empty(iterations, CENSUS_ROW)
        queue = TaskQueue(
            self._patches, taken, finished, stop, first_iteration, rows, going_on[0], going_on[-1]
        )
        self._choose_kernel(queue)
        return queue

    def _do_tasks(self, queue: TaskQueue, first: int, stop: int) -> None:
        queue.taken[0] = queue.finished[0] = first
        queue.stop[0] = stop
        if self._threads == 1:
            self._work(self.world, queue, self._draws)
        else:
            work = partial(self._work, self.world, queue)
            jobs = [partial(work, self._draws[k:]) for k in range(self._threads)]
            share_out(jobs, self._threads, queue.abandon)

    def _take_probabilities(self, probabilities: tuple[float, ...], queue: TaskQueue) -> None:
        self._probabilities, borrowed_before = probabilities, self.world.laws.borrows
        self.world = World(laws_of(self._p.F, *probabilities), *self.world[1:])
        if self.world.laws.borrows != borrowed_before:
            self._draws["borrowed"] = 0  # which no block draws anew while nobody borrows
            self._choose_kernel(queue)

    def _choose_kernel(self, queue: TaskQueue) -> None:
        p, world = self._p, self.world
        scans, hashed = bool(world.side), not world.census.dense.size
        tabled = suits_table_of_thresholds(p, len(world.words))
        shape = Shape(
            scans=scans,
            borrows=scans and world.laws.borrows,
            most_neighbours=self._width,
            random_order=p.update == "random",
            hashed=hashed,
            families=p.i is not None,
            agreement=p.agreement,
            shift_first=p.order == "shift_first",
            shift_to_anyone=p.shift_to == "anyone",
            tabled=tabled and not (scans or hashed or world.laws.borrows),
        )
        if shape != self._shape:
            self._shape = shape
            self._work = entry_point(compiled_for(shape), world, queue, self._draws)
