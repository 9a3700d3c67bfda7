"""Drive one Schulze run from an empty society to its last iteration, with any added rule."""

import math
import time
import zlib
from collections.abc import Generator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from langcomp.messages import warn
from langcomp.model_api.definition import Function, Parameters, Pause, RunContext, State, Steps
from langcomp.models.jit.compile import entry_point
from langcomp.models.jit.intrinsics import MASK_WIDTH
from langcomp.models.jit.lists import aligned_zeros
from langcomp.models.jit.random import new_state
from langcomp.models.jit.threads import share_out
from langcomp.models.schulze.added_rule import AddedRule
from langcomp.models.schulze.census import new_census
from langcomp.models.schulze.cost import most_threads, needs_rows, suits_table_of_odds
from langcomp.models.schulze.features import fields_of, random_languages, word_type
from langcomp.models.schulze.history import CENSUS_ROW, History
from langcomp.models.schulze.iteration import TaskQueue, compiled_for
from langcomp.models.schulze.lattice import build_lattice
from langcomp.models.schulze.laws import laws_of
from langcomp.models.schulze.measure import Recorder
from langcomp.models.schulze.network import build_network
from langcomp.models.schulze.parameters import feature_bits
from langcomp.models.schulze.rule_world import WorldOfRule
from langcomp.models.schulze.society import Society
from langcomp.models.schulze.state import Rules, Shape, World, draws_type

_VISITS_PER_SLICE = 2**23
_PEOPLE_PER_SLICE = 2**18
_ITERATION_VISITS = 200  # what an iteration costs, however few the people are
_RULE_SECONDS_PER_SLICE = 0.1  # a rule may be slow, and a signal must be obeyed all the same


class Additions(NamedTuple):
    """What a user has added to the model."""

    p: Parameters  # as their functions get it
    graph: Function | None
    rule: Function | None
    reserved_names: tuple[str, ...]


def simulate(
    p: Parameters, rng: np.random.Generator, context: RunContext, additions: Additions
) -> Steps:
    graph = additions.graph and additions.graph(additions.p, rng)
    society = yield from _build_society(p, graph, rng, context)
    world = yield from _populate(p, society, rng)
    people, added = society.people, None
    if additions.rule:
        seen = WorldOfRule(p, world, society, graph)
        added = AddedRule(
            partial(additions.rule, additions.p, rng), p, world, seen, additions.reserved_names
        )
    history, recorder = History(p, people), Recorder(p, society, has_rule=bool(added))
    kernel = _Kernel(p, world, society, added)
    parts = [part for part in (kernel, history, recorder, added) if part]
    del graph, society, world

    saved = context.resume()
    if saved and kernel.has_society_of(saved):
        for part in parts:
            part.restore(saved)
    elif added:
        added.apply(0)
    del saved

    def state() -> State:
        return {name: array for part in parts for name, array in part.state().items()}

    slice_length = max(1, _VISITS_PER_SLICE // (people + _ITERATION_VISITS))
    has_stopped = False
    while history.latest < p.iterations and not has_stopped:
        end_of_slice = min(max(0, history.latest) + slice_length, p.iterations)
        kernel.use_threads(min(context.threads(), most_threads(p, people)))
        deadline = time.monotonic() + _RULE_SECONDS_PER_SLICE if added else math.inf
        while history.latest < end_of_slice and not has_stopped:
            # The first census comes alone, since it tells on which side of the level the run began.
            until = 0 if history.latest < 0 else recorder.next_time(history.latest)
            until = min(until, end_of_slice)
            history.add(kernel.iterate(history.latest, until, history.going_on, deadline))
            has_stopped = history.has_stopped or bool(added and added.has_stopped)
            if has_stopped:
                recorder.end_early(history.latest)
            recorder.record(kernel.world, history.latest)
            if time.monotonic() > deadline:
                break
        if not has_stopped:
            yield Pause(history.latest / max(p.iterations, 1), state)
    scalars, series = history.scalars(), history.series()
    if added:
        scalars |= added.scalars()
        series = series and series | added.series()
    world = kernel.world._replace(neighbours=np.empty(0))  # the measurements need the memory
    del kernel, added, parts[:]
    return recorder.outcome(world, scalars, series)


def _build_society(
    p: Parameters, graph: Any, rng: np.random.Generator, context: RunContext
) -> Generator[Pause, None, Society]:
    if p.topology == "graph":
        from langcomp.models.schulze.graph import society_of_graph  # SciPy is slow to load

        return society_of_graph(graph)
    # A shift to anyone reads people anywhere, so only the model's own order of visits will do.
    without_fronts = p.shift_to == "anyone" or needs_rows(p)
    if p.topology == "network":
        threads = min(context.threads(), most_threads(p, p.N))
        society = yield from build_network(p.N, without_fronts, rng, threads)
    else:
        society = yield from build_lattice(p.L, p.rho, without_fronts, rng)
    return society.in_rows_of_any_length() if needs_rows(p) else society


def _populate(
    p: Parameters, society: Society, rng: np.random.Generator
) -> Generator[Pause, None, World]:
    people = society.people
    words: np.ndarray = aligned_zeros(people + MASK_WIDTH, word_type(p))[:people]
    if p.start == "fragmented":
        for start in range(0, people, _PEOPLE_PER_SLICE):
            stop = min(start + _PEOPLE_PER_SLICE, people)
            words[start:stop] = random_languages(p, stop - start, rng)
            yield Pause(0.0)
    return World(
        rules=Rules(p.F, float(p.r), p.shift_law == "squared_complement", p.i or 0),
        fields=fields_of(p),
        laws=laws_of(p.F, p.Q, feature_bits(p), p.p, p.q),
        neighbours=society.neighbours,
        degrees=society.degrees,
        starts=society.starts,
        some_have_three=bool((society.degrees == 3).any()),
        front_ends=society.front_ends,
        words=words,
        founders=words[: 0 if p.i is None else people].copy(),
        census=None,  # type: ignore[arg-type]  # it depends on the threads
        key=new_state(rng),
    )


class _Kernel:
    """The compiled iterations, with their working space and their present probabilities."""

    def __init__(
        self, p: Parameters, world: World, society: Society, added: AddedRule | None
    ) -> None:
        self.world, self.threads = world, 0
        self._p, self._patches, self._width, self._added = p, society.patches, society.width, added
        self._probabilities = p.p, p.q, p.r
        self._is_counted = False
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
        if threads != self.threads:
            census = new_census(self._p, len(self.world.words), threads)
            self.world, self.threads = self.world._replace(census=census), threads
            self._draws = aligned_zeros(threads, draws_type(word_type(self._p)))
            self._shape, self._is_counted = None, False

    def iterate(self, latest: int, until: int, going_on: range, deadline: float) -> np.ndarray:
        """Make the iterations after `latest` up to `until`, and return the census of each.

        The kernel sees a run as one numbered sequence of tasks: for each iteration the visits to
        each patch, then the parts of the census, and last the census's total. Iteration 0 has a
        census but no visits. Without a rule, one call does all the tasks. A rule acts between an
        iteration's visits and its census, so each call then ends just before a census, and the
        next begins with it.

        Fewer iterations are made if the largest language's size leaves the range `going_on`, if
        the rule stops the run, or if the rule is still at work at the deadline.
        """
        visits = len(self._patches)
        tasks = visits + len(self.world.census.parts) + 1  # in one iteration
        counted = max(0, latest)
        if self._is_counted:
            first = (latest + 1) * tasks
        else:  # at the start, after a checkpoint, or with other threads
            first = counted * tasks + visits
        taken, finished, stop = np.empty((3, 16), np.int64)  # a cache line or more apart
        rows = np.empty(until - counted + 1, CENSUS_ROW)
        queue = TaskQueue(
            self._patches, taken, finished, stop, counted, rows, going_on[0], going_on[-1]
        )
        self._choose_kernel(queue)
        self._is_counted, added = True, self._added
        iteration = counted if added else until
        while added and iteration < until and not added.has_stopped:
            if added.world.probabilities != self._probabilities:
                self._take_probabilities(added.world.probabilities)
                self._choose_kernel(queue)
            next_census = (iteration + 1) * tasks + visits
            self._do_tasks(queue, first, next_census)
            if stop[0] < next_census:
                break
            first, iteration = next_census, iteration + 1
            added.apply(iteration)
            if time.monotonic() > deadline:
                self._do_tasks(queue, first, (iteration + 1) * tasks)
                break
        else:
            self._do_tasks(queue, first, (iteration + 1) * tasks)
        last = stop[0] // tasks - 1
        return rows[latest + 1 - counted : last + 1 - counted]

    def _do_tasks(self, queue: TaskQueue, first: int, stop: int) -> None:
        queue.taken[0] = queue.finished[0] = first
        queue.stop[0] = stop
        if self.threads == 1:
            self._work(self.world, queue, self._draws)
        else:
            work = partial(self._work, self.world, queue)
            jobs = [partial(work, self._draws[k:]) for k in range(self.threads)]
            share_out(jobs, self.threads, queue.abandon)

    def _take_probabilities(self, probabilities: tuple[float, float, float]) -> None:
        p, (change, borrow, shift) = self._p, probabilities
        self._probabilities = probabilities
        if not borrow:  # then no block draws these anew
            self._draws["borrowed"] = 0
        self.world = self.world._replace(
            laws=laws_of(p.F, p.Q, feature_bits(p), change, borrow),
            rules=self.world.rules._replace(r=shift),
        )

    def _choose_kernel(self, queue: TaskQueue) -> None:
        p, world = self._p, self.world
        hashed = not world.census.dense.size
        shape = Shape(
            most_neighbours=self._width,
            random_order=p.update == "random",
            hashed=hashed,
            families=p.i is not None,
            agreement=p.agreement,
            shift_first=p.order == "shift_first",
            shift_to_anyone=p.shift_to == "anyone",
            tabled=not (hashed or world.laws.borrows) and suits_table_of_odds(p, len(world.words)),
        )
        if shape != self._shape:
            self._shape = shape
            self._work = entry_point(compiled_for(shape), world, queue, self._draws)
