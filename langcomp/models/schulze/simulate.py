"""Drive one Schulze run from an empty society to its last iteration, with any added rule."""

from collections.abc import Generator
from functools import partial

import numpy as np

from langcomp.model_api.definition import Function, Parameters, Pause, RunContext, State, Steps
from langcomp.models.jit.intrinsics import MASK_WIDTH
from langcomp.models.jit.lists import aligned_zeros
from langcomp.models.jit.random import new_state
from langcomp.models.jit.threads import share_out
from langcomp.models.schulze.added_rule import AddedRule
from langcomp.models.schulze.census import new_census
from langcomp.models.schulze.cost import most_threads, suits_table_of_odds
from langcomp.models.schulze.features import fields_of, random_languages, word_type
from langcomp.models.schulze.history import CENSUS_ROW, History
from langcomp.models.schulze.iteration import Agenda, compiled_for
from langcomp.models.schulze.lattice import build_lattice
from langcomp.models.schulze.laws import laws_of
from langcomp.models.schulze.measure import Recorder
from langcomp.models.schulze.network import build_network
from langcomp.models.schulze.parameters import feature_bits
from langcomp.models.schulze.society import Society
from langcomp.models.schulze.state import Rules, Shape, World, draws_type

_VISITS_PER_SLICE = 2**23
_PEOPLE_PER_SLICE = 2**18
_ITERATION_VISITS, _RULE_VISITS = 200, 20_000  # what each costs, however few the people are


def simulate(
    p: Parameters, rng: np.random.Generator, context: RunContext, rule: Function | None = None
) -> Steps:
    # A shift to anyone reads people anywhere, so only the model's own order of visits will do.
    in_order = p.shift_to == "anyone"
    if p.topology == "network":
        threads = min(context.threads(), most_threads(p, p.N))
        society = yield from build_network(p.N, in_order, rng, threads)
    else:
        society = yield from build_lattice(p.L, p.rho, in_order, rng)
    world = yield from _populate(p, society, rng)
    people = len(world.words)
    history, recorder = History(p, people), Recorder(p, society.grid)
    added = AddedRule(rule, p, rng, world, society) if rule else None
    kernel = _Kernel(p, world, society.patches, added)
    parts = [part for part in (kernel, history, recorder, added) if part]
    del society, world

    if saved := context.resume():
        for part in parts:
            part.restore(saved)
        del saved
    elif added:
        added.apply(0)

    def state() -> State:
        return {name: array for part in parts for name, array in part.state().items()}

    # A pause seeds the global generators anew, so no key that only records may move one.
    length = max(1, _VISITS_PER_SLICE // (people + (_RULE_VISITS if rule else _ITERATION_VISITS)))
    while not kernel.threads or history.latest < p.iterations:
        until = min(max(0, history.latest) + length, p.iterations)
        kernel.use_threads(min(context.threads(), most_threads(p, people)))
        for stop in sorted({until, *recorder.times(history.latest, until)}):
            done, is_new = max(0, history.latest), stop > history.latest
            history.add(done, kernel.iterate(done, stop))
            if is_new:
                recorder.record(kernel.world, stop)
        yield Pause(until / max(p.iterations, 1), state)
    scalars, series = history.scalars(), history.series()
    if added:
        scalars, series = scalars | added.scalars(), series and series | added.series()
    world = kernel.world._replace(neighbours=np.empty(0))  # the measurements need the memory
    del kernel, added, parts[:]
    return recorder.outcome(world, scalars, series)


def _populate(
    p: Parameters, society: Society, rng: np.random.Generator
) -> Generator[Pause, None, World]:
    people = len(society.degrees)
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
        some_have_three=p.topology == "network" or p.rho < 1,
        front_ends=society.front_ends,
        words=words,
        founders=words[: 0 if p.i is None else people].copy(),
        census=None,  # type: ignore[arg-type]  # it depends on the threads
        key=new_state(rng),
    )


class _Kernel:
    """The compiled iterations, with the working space and the chances that they have for now."""

    def __init__(
        self, p: Parameters, world: World, patches: np.ndarray, added: AddedRule | None
    ) -> None:
        self.world, self.threads = world, 0
        self._p, self._patches, self._added = p, patches, added
        self._chances = p.p, p.q, p.r
        self._is_counted = False

    def state(self) -> State:
        return {"words": self.world.words, "founders": self.world.founders}

    def restore(self, saved: State) -> None:
        self.world.words[:], self.world.founders[:] = saved["words"], saved["founders"]

    def use_threads(self, threads: int) -> None:
        if threads != self.threads:
            census = new_census(self._p, len(self.world.words), threads)
            self.world, self.threads = self.world._replace(census=census), threads
            self._draws = aligned_zeros(threads, draws_type(word_type(self._p)))
            self._work, self._is_counted = compiled_for(self._shape()), False

    def iterate(self, done: int, until: int) -> np.ndarray:
        """Go from the end of one iteration to the end of another, and return a census for each.

        The first, of the iteration that is over already, is filled only if it was taken anew.
        """
        visits = len(self._patches)
        tasks = visits + len(self.world.census.parts) + 1
        first = done * tasks + (tasks if self._is_counted else visits)
        taken, finished = np.empty((2, 16), np.int64)  # a cache line or more apart
        agenda = Agenda(
            self._patches, taken, finished, done, np.zeros(until - done + 1, CENSUS_ROW)
        )
        if self._added:
            for iteration in range(done + 1, until + 1):
                self._take_chances(self._added.chances)
                self._do_tasks(agenda, first, first := iteration * tasks + visits)
                self._added.apply(iteration)
        self._do_tasks(agenda, first, (until + 1) * tasks)
        self._is_counted = True
        return agenda.rows

    def _do_tasks(self, agenda: Agenda, first: int, stop: int) -> None:
        agenda.taken[0] = agenda.finished[0] = first
        work = partial(self._work, self.world, agenda, stop)
        if self.threads == 1:
            work(self._draws)
        else:
            jobs = [partial(work, self._draws[k:]) for k in range(self.threads)]
            share_out(jobs, self.threads, agenda.abandon)

    def _take_chances(self, chances: tuple[float, float, float]) -> None:
        if chances != self._chances:
            p, (change, borrow, shift), self._chances = self._p, chances, chances
            self.world = self.world._replace(
                laws=laws_of(p.F, p.Q, feature_bits(p), change, borrow),
                rules=self.world.rules._replace(r=shift),
            )
            self._work = compiled_for(self._shape())

    def _shape(self) -> Shape:
        p, world = self._p, self.world
        hashed = not world.census.dense.size
        return Shape(
            most_neighbours=3 if p.topology == "network" else 4,
            hashed=hashed,
            families=p.i is not None,
            agreement=p.agreement,
            shift_first=p.order == "shift_first",
            shift_to_anyone=p.shift_to == "anyone",
            tabled=not (hashed or world.laws.borrows) and suits_table_of_odds(p, len(world.words)),
        )
