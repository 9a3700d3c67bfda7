"""Drive one Schulze run from an empty society to its last iteration."""

from collections.abc import Generator
from functools import partial

import numpy as np

from langcomp.model_api.definition import Parameters, Pause, RunContext, State, Steps
from langcomp.models.jit.intrinsics import MASK_WIDTH
from langcomp.models.jit.memory import aligned_zeros
from langcomp.models.jit.random import new_state
from langcomp.models.jit.threads import share_out
from langcomp.models.maps import spread_evenly
from langcomp.models.schulze.census import new_census
from langcomp.models.schulze.cost import most_threads
from langcomp.models.schulze.features import fields_of, random_languages, word_type
from langcomp.models.schulze.history import CENSUS_ROW, History
from langcomp.models.schulze.iteration import Agenda, compiled_for
from langcomp.models.schulze.lattice import build_lattice
from langcomp.models.schulze.laws import laws_of
from langcomp.models.schulze.measure import Outcome, add_snapshot
from langcomp.models.schulze.network import build_network
from langcomp.models.schulze.parameters import feature_bits
from langcomp.models.schulze.society import Society
from langcomp.models.schulze.state import Rules, Shape, World, draws_type

_VISITS_PER_SLICE = 2**23
_PEOPLE_PER_SLICE = 2**18


def simulate(p: Parameters, rng: np.random.Generator, context: RunContext) -> Steps:
    # A shift to anyone reads people anywhere, so only the model's own order of visits will do.
    in_order = p.shift_to == "anyone"
    if p.topology == "network":
        society = yield from build_network(
            p.N, in_order, rng, min(context.threads(), most_threads(p, p.N))
        )
    else:
        lines = spread_evenly(p.map_size or 0, p.L)
        society = yield from build_lattice(p.L, p.rho, in_order, lines, rng)
    world = yield from _populate(p, society, rng)
    people, patches, residents = len(world.words), society.patches, society.residents
    del society

    history, snapshots = History(p, people), {}
    if saved := context.resume():
        world.words[:], world.founders[:] = saved["words"], saved["founders"]
        history.restore(saved)
        snapshots = {name: rows for name, rows in saved.items() if name.startswith("snapshot")}
        del saved

    def state() -> State:
        return {"words": world.words, "founders": world.founders, **history.state(), **snapshots}

    threads, stops = 0, [stop for stop in p.snapshots if stop > history.latest]
    while not threads or history.latest < p.iterations:
        done = max(0, history.latest)
        until = min(done + max(1, _VISITS_PER_SLICE // (people + 200)), p.iterations, *stops[:1])
        wanted = min(context.threads(), most_threads(p, people))
        if recount := wanted != threads:
            threads, world = wanted, world._replace(census=new_census(p, people, wanted))
        history.add(done, _iterate(p, world, patches, threads, done, until, recount))
        if stops[:1] == [until]:
            add_snapshot(p, world, stops.pop(0), snapshots)
        yield Pause(until / max(p.iterations, 1), state)
    world = world._replace(neighbours=np.empty(0))  # the measurements need the memory
    return Outcome(p, world, residents, history, snapshots)


def _populate(
    p: Parameters, society: Society, rng: np.random.Generator
) -> Generator[Pause, None, World]:
    people = len(society.degrees)
    words: np.ndarray = aligned_zeros(people + MASK_WIDTH, word_type(p))[:people]
    for start in range(0, people if p.start == "fragmented" else 0, _PEOPLE_PER_SLICE):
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


def _iterate(
    p: Parameters,
    world: World,
    patches: np.ndarray,
    threads: int,
    done: int,
    until: int,
    recount: bool,
) -> np.ndarray:
    """Go from the end of one iteration to the end of another, and return a row for each.

    The first row, for the iteration that is over already, is filled only with `recount`.
    """
    shape = Shape(
        most_neighbours=3 if p.topology == "network" else 4,
        word_bytes=world.words.itemsize,
        hashed=not world.census.dense.size,
        families=p.i is not None,
        agreement=p.agreement,
        shift_first=p.order == "shift_first",
        shift_to_anyone=p.shift_to == "anyone",
    )
    tasks = len(patches) + len(world.census.parts) + 1
    first = done * tasks + (len(patches) if recount else tasks)
    taken, finished = np.full((2, 16), first)  # a cache line or more apart
    agenda = Agenda(patches, taken, finished, done, np.zeros(until - done + 1, CENSUS_ROW))
    all_draws, work = aligned_zeros(threads, draws_type(word_type(p))), compiled_for(shape)
    stop = (until + 1) * tasks
    jobs = [partial(work, world, agenda, all_draws[k:], stop) for k in range(threads)]
    share_out(jobs, threads, agenda.abandon)
    return agenda.rows
