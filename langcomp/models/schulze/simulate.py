"""Drive one Schulze run from an empty society to its last iteration, with any added rule."""

import math
import time
from collections.abc import Generator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from langcomp.model_api.definition import Function, Parameters, Pause, RunContext, State, Steps
from langcomp.models.jit.intrinsics import MASK_WIDTH
from langcomp.models.jit.lists import aligned_zeros
from langcomp.models.jit.random import new_state
from langcomp.models.schulze.added_rule import AddedRule
from langcomp.models.schulze.choice import most_threads, needs_adjacency_lists, suits_scan
from langcomp.models.schulze.features import fields_of, random_languages, word_type
from langcomp.models.schulze.history import History
from langcomp.models.schulze.kernel import Kernel
from langcomp.models.schulze.lattice import build_lattice, full_lattice
from langcomp.models.schulze.laws import laws_of, offsets_of, values_of
from langcomp.models.schulze.measure import Recorder
from langcomp.models.schulze.network import build_network
from langcomp.models.schulze.parameters import feature_bits
from langcomp.models.schulze.rule_world import WorldOfRule
from langcomp.models.schulze.society import Society
from langcomp.models.schulze.state import Rules, World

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
    society = yield from _build_society(p, graph, rng, context, bool(additions.rule))
    world = yield from _populate(p, society, rng)
    people, added = society.people, None
    if additions.rule:
        seen = WorldOfRule(p, world, society, graph)
        added = AddedRule(
            partial(additions.rule, additions.p, rng), p, world, seen, additions.reserved_names
        )
    history, recorder = History(p, people), Recorder(p, society, has_rule=bool(added))
    kernel = Kernel(p, world, society, added)
    del graph, society, world
    yield from _evolve(p, context, kernel, history, recorder, added)
    scalars, series = history.scalars(), history.series()
    if added:
        scalars |= added.scalars()
        series = series and series | added.series()
    world = kernel.world._replace(neighbours=np.empty(0))  # the measurements need the memory
    del kernel, added
    return recorder.outcome(world, scalars, series)


def _evolve(
    p: Parameters,
    context: RunContext,
    kernel: Kernel,
    history: History,
    recorder: Recorder,
    added: AddedRule | None,
) -> Generator[Pause, None, None]:
    """Make the iterations in short slices, from the start or from a checkpoint."""
    people = len(kernel.world.words)
    parts = [part for part in (kernel, history, recorder, added) if part]
    saved = context.resume()
    if saved and kernel.has_society_of(saved):
        for part in parts:
            part.restore(saved)
    elif added:
        added.apply(0)
    del saved

    def state() -> State:
        return {name: array for part in parts for name, array in part.state().items()}

    def has_stopped() -> bool:
        return history.has_stopped or bool(added and added.has_stopped)

    def note(censuses: np.ndarray) -> None:
        history.add(censuses)
        if has_stopped():
            recorder.end_early(history.latest)
        recorder.record(kernel.world, history.latest)

    kernel.use_threads(min(context.threads(), most_threads(p, people)))
    if history.latest < 0:
        note(kernel.first_census)
    slice_length = max(1, _VISITS_PER_SLICE // (people + _ITERATION_VISITS))
    while history.latest < p.iterations and not has_stopped():
        end_of_slice = min(history.latest + slice_length, p.iterations)
        deadline = time.monotonic() + _RULE_SECONDS_PER_SLICE if added else math.inf
        while history.latest < end_of_slice and not has_stopped():
            until = min(recorder.next_time(history.latest), end_of_slice)
            note(kernel.iterate(history.latest, until, history.going_on, deadline))
            if time.monotonic() > deadline:
                break
        if not has_stopped():
            yield Pause(history.latest / p.iterations, state)
            kernel.use_threads(min(context.threads(), most_threads(p, people)))


def _build_society(
    p: Parameters, graph: Any, rng: np.random.Generator, context: RunContext, has_rule: bool
) -> Generator[Pause, None, Society]:
    if p.topology == "graph":
        from langcomp.models.schulze.graph import society_of_graph  # SciPy is slow to load

        return society_of_graph(graph)
    if suits_scan(p, has_rule):
        return full_lattice(p.L)
    # A shift to anyone reads people anywhere, so only the model's own order of visits will do.
    without_wavefronts = p.shift_to == "anyone" or needs_adjacency_lists(p)
    if p.topology == "network":
        threads = min(context.threads(), most_threads(p, p.N))
        society = yield from build_network(p.N, without_wavefronts, rng, threads)
    else:
        society = yield from build_lattice(p.L, p.rho, without_wavefronts, rng)
    return society.with_adjacency_lists() if needs_adjacency_lists(p) else society


def _populate(
    p: Parameters, society: Society, rng: np.random.Generator
) -> Generator[Pause, None, World]:
    people = society.people
    # The scan takes the narrowest words, since then most of them fit into a vector.
    word = np.min_scalar_type(2**p.F - 1) if society.side else word_type(p)
    words: np.ndarray = aligned_zeros(people + MASK_WIDTH, word)[:people]
    if p.start == "fragmented":
        for start in range(0, people, _PEOPLE_PER_SLICE):
            stop = min(start + _PEOPLE_PER_SLICE, people)
            words[start:stop] = random_languages(p, stop - start, rng)
            yield Pause(0.0)
    return World(
        rules=Rules(p.F, p.shift_law == "squared_complement", p.i or 0),
        fields=fields_of(p),
        laws=laws_of(p.F, p.p, p.q, p.r),
        offsets=offsets_of(p.F, feature_bits(p)),
        values=values_of(p.F, p.Q, feature_bits(p)),
        side=society.side,
        neighbours=society.neighbours,
        degrees=society.degrees,
        starts=society.starts,
        some_have_three=bool((society.degrees == 3).any()),
        wavefront_ends=society.wavefront_ends,
        words=words,
        founders=words[: 0 if p.i is None else people].copy(),
        census=None,  # type: ignore[arg-type]  # it depends on the threads
        key=new_state(rng),
    )
