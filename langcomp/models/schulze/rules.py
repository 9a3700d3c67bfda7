"""The model itself: a visit, and its two rules.

A rule takes a speaker and returns the speaker as it leaves them. To add one, write it like these
and call it in `visit`; `dice.draw_for_block` must list whoever it might affect.
"""

from typing import NamedTuple

import numpy as np
from numpy import uint32, uint64

from langcomp.jit.compile import Record, inline
from langcomp.jit.intrinsics import count_bits, pick
from langcomp.jit.random import below, draw, uniform
from langcomp.models.schulze.census import speakers_of
from langcomp.models.schulze.features import blend, differing
from langcomp.models.schulze.state import Shape, World

Quad = tuple[uint64, uint64, uint64, uint64]


class Speaker(NamedTuple):
    language: uint64
    founder: uint64  # the language of their family's founder


class Visit(NamedTuple):
    person: uint64
    dice: Record  # all that chance has decided for this block of people
    place: uint64  # in the block
    turn: uint64  # among those of the block who are visited


@inline
def visit(world: World, shape: Shape, at: Visit) -> None:
    speaker = _speaker(world, shape, at.person)
    if shape.shift_first:
        speaker = change(world, shape, at, shift(world, shape, at, speaker))
    else:
        speaker = shift(world, shape, at, change(world, shape, at, speaker))
    world.words[at.person] = speaker.language
    if shape.families:
        world.founders[at.person] = speaker.founder


@inline
def change(world: World, shape: Shape, at: Visit, speaker: Speaker) -> Speaker:
    """Each feature changes with chance p: to a neighbour's value with chance q, else to any."""
    dice, turn, degree = at.dice, at.turn, world.degrees[at.person]
    heard = _neighbours_languages(world, shape, at.person)
    odd, upper = uint64(dice.odd[turn]), uint64(dice.upper[degree, turn])
    offer = blend(upper, blend(odd, heard[3], heard[2]), blend(odd, heard[1], heard[0]))
    if shape.shift_first and shape.shift_to_anyone:  # a loner would hear their own old language
        offer = pick(degree == 0, speaker.language, offer)
    if shape.agreement > 1:
        offer = blend(_agreed(world, shape, heard, degree, offer), offer, speaker.language)
    values = blend(uint64(dice.borrowed[turn]), offer, uint64(dice.fresh[turn]))
    language = blend(uint64(dice.changing[at.place]), values, speaker.language)
    strayed = count_bits(differing(world.fields, language, speaker.founder))
    return Speaker(language, pick(strayed >= world.rules.i, language, speaker.founder))


@inline
def shift(world: World, shape: Shape, at: Visit, speaker: Speaker) -> Speaker:
    """With chance r times the shift law, take the language of a neighbour, or of anyone."""
    model = choose_model(world, shape, at.person, at.dice.whom[at.turn])
    other = _speaker(world, shape, model)
    leaves = _leaves(world, shape, at, speaker.language) & (model != at.person)
    return Speaker(
        pick(leaves, other.language, speaker.language), pick(leaves, other.founder, speaker.founder)
    )


@inline
def chance_to_shift(world: World, speakers: int) -> float:
    x = speakers / len(world.words)
    return world.rules.r * ((1 - x) * (1 - x) if world.rules.squared_complement else 1 - x * x)


@inline
def _leaves(world: World, shape: Shape, at: Visit, language: uint64) -> np.bool_:
    """Most draws are so low or so high that the language's exact share need not be looked up."""
    odds, luck = at.dice.odds, uint64(at.dice.luck[at.place])
    leads = uint64(language == odds.leader)
    sure = uint64(odds.sure_below[leads])
    if uint32(luck - sure) <= odds.doubtful[leads]:
        chance = chance_to_shift(world, speakers_of(world.census, language, shape.hashed))
        return uniform(draw(at.dice.random)) < chance * 2.0**32 - luck
    return luck < sure


@inline
def choose_model(world: World, shape: Shape, person: uint64, word: uint64) -> uint64:
    """Whose language a shift would take. Someone without neighbours gets themselves."""
    if shape.shift_to_anyone:
        return below(word, uint64(len(world.words)))
    side = below(word, uint64(world.degrees[person]))
    return uint64(world.neighbours[person * uint64(shape.most_neighbours) + side])


@inline
def _speaker(world: World, shape: Shape, person: uint64) -> Speaker:
    founder = uint64(world.founders[person]) if shape.families else uint64(0)
    return Speaker(uint64(world.words[person]), founder)


@inline
def _neighbours_languages(world: World, shape: Shape, person: uint64) -> Quad:
    words, neighbours, most = world.words, world.neighbours, uint64(shape.most_neighbours)
    return (
        uint64(words[neighbours[person * most]]),
        uint64(words[neighbours[person * most + uint64(1)]]),
        uint64(words[neighbours[person * most + uint64(2)]]),
        uint64(words[neighbours[person * most + most - uint64(1)]]),
    )


@inline
def _agreed(world: World, shape: Shape, heard: Quad, degree: int, offer: uint64) -> uint64:
    """The features whose offered value enough neighbours hold."""
    fields = world.fields
    one, two, every = uint64(0), uint64(0), fields.lowest
    for side in range(4):
        holds = pick(side < degree, fields.lowest ^ differing(fields, heard[side], offer), 0)
        one, two, every = one | holds, two | one & holds, every & holds
    return (two if shape.agreement == 2 else every) * fields.ones
