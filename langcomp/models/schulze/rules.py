"""A visit and its two rules, written for speed. templates/plain/schulze.py has them as plain loops.

`shift` and `change` each take a speaker, and return what the speaker is afterwards. They do not
branch on chance, so the same code serves single visits and vector loops. Their random numbers come
from `draws.draw_for_block`. `visit_bit_strings` has the same two rules in the form for the scan.

A teacher is the person whose whole language a shift takes. A lender gives a single feature.
"""

from typing import NamedTuple

import numpy as np
from numpy import uint16, uint64

from langcomp.models.jit.compile import Record, inline
from langcomp.models.jit.intrinsics import count_bits, pick
from langcomp.models.jit.random import below, draw, uniform
from langcomp.models.jit.vectors import Vector, load, repeated, select
from langcomp.models.schulze.census import speakers_of
from langcomp.models.schulze.features import Fields, Word, blend, differing
from langcomp.models.schulze.laws import LENDERS_AHEAD
from langcomp.models.schulze.state import Shape, World

Heard = tuple[Word, Word, Word, Word]  # the languages of the neighbours in the table
Known = tuple[Vector, Vector, Vector, Vector]  # own, eastern, northern and southern languages
Held = tuple[uint64, uint64, uint64, uint64]  # the features that at least 1, 2, 3 and 4 hold

_ONE = uint64(1)
_DRAW_RANGE = 2.0**16  # of the random integer that decides a shift


class Speaker(NamedTuple):
    language: Word
    founder: Word  # the language of their family's founder


class Thresholds(NamedTuple):
    """The probabilities of shifting after the last census, scaled to a 16-bit uniform draw."""

    leader: Word
    leader_shifts_below: uint16  # a draw equal to this one needs more random bits to decide
    others_shift_below: uint16  # whatever their language, since the second largest sets this
    doubtful: uint16  # for so many draws from there up, the language's own share decides


class Visit(NamedTuple):
    heard: Heard
    degree: np.uint8  # how many of those are real
    teacher: Speaker  # a random neighbour, or anyone
    own_teacher: np.bool_  # whether that is the speaker, who is alone or drew themselves
    thresholds: Thresholds
    draws: Record  # the random numbers for this block of people
    turn: uint64  # among those of the block who are visited
    in_bulk: bool  # in a vector loop, which leaves doubtful cases for a visit of their own


@inline
def visit(world: World, shape: Shape, at: Visit, speaker: Speaker) -> Speaker:
    if shape.shift_first:
        return change(world, shape, at, shift(world, shape, at, speaker))
    return shift(world, shape, at, change(world, shape, at, speaker))


@inline
def shift(world: World, shape: Shape, at: Visit, speaker: Speaker) -> Speaker:
    """With probability r times the shift law, take the language of a neighbour, or of anyone."""
    leaves = _leaves(world, shape, at, speaker.language)
    # Under change_first, the teacher's language was read before the change. If the teacher is the
    # speaker, a shift must not undo that change.
    return either(leaves & (shape.shift_first | ~at.own_teacher), at.teacher, speaker)


@inline
def change(world: World, shape: Shape, at: Visit, speaker: Speaker) -> Speaker:
    """Each feature changes with probability p. A share q of the changes are borrowings."""
    draws, turn = at.draws, at.turn
    values = draws.new_values[turn]
    if not shape.tabled:
        values = blend(draws.borrowed[turn], _offer(world, shape, at, speaker), values)
    language = blend(draws.changing[turn], values, speaker.language)
    return Speaker(language, founder_after(world.fields, world.rules.i, language, speaker.founder))


@inline
def visit_bit_strings(
    shape: Shape, draws: Record, turn: uint64, known: Known, features: Vector
) -> tuple[Vector, Vector, Vector]:
    """Apply `shift` and `change` to a vector of a row, for the scan.

    Each bit of a new language is either the person's own or a copy of one neighbour's, and may
    then flip. Return the bits that come from the west, those that come from the east, and the new
    languages as they would be if the western neighbours had no bit set.
    """
    own, east, north, south = known
    uniform_draw, flips = load(draws.uniform_draws, turn), load(draws.flips, turn) & features
    # Whoever shifts copies every bit, from the teacher whom two random bits choose.
    copies = load(draws.shifts, turn)
    is_vertical = uniform_draw & repeated(own, 2) == repeated(own, 2)
    is_later = uniform_draw & repeated(own, 1) == repeated(own, 1)
    if not shape.shift_first:  # then a shift undoes the changes
        flips = flips & ~copies
    if shape.borrows:  # each borrowed bit has a lender of its own
        borrowed = load(draws.borrowed, turn)
        is_vertical = select(borrowed, load(draws.lender_is_vertical, turn), is_vertical)
        is_later = select(borrowed, load(draws.lender_is_later, turn), is_later)
        copies, flips = copies | borrowed, flips & ~borrowed
    heard = select(is_vertical, select(is_later, south, north), is_later & east)
    along_row = copies & ~is_vertical
    return along_row & ~is_later, along_row & is_later, select(copies, heard, own) ^ flips


@inline
def founder_after(fields: Fields, threshold: int, language: Word, founder: Word) -> Word:
    """Whoever is `threshold` or more features from their founder founds a family."""
    return pick(count_bits(differing(fields, language, founder)) >= threshold, language, founder)


@inline
def speaker_at(world: World, shape: Shape, person: uint64) -> Speaker:
    founder = world.founders[person] if shape.families else world.words[person]
    return Speaker(world.words[person], founder)


@inline
def put(world: World, shape: Shape, person: uint64, speaker: Speaker) -> None:
    world.words[person] = speaker.language
    if shape.families:
        world.founders[person] = speaker.founder


@inline
def shift_probability(world: World, speakers: uint64) -> float:
    x = speakers / len(world.words)
    return world.laws.r * ((1 - x) * (1 - x) if world.rules.squared_complement else 1 - x * x)


@inline
def either(condition: np.bool_, one: Speaker, other: Speaker) -> Speaker:
    language = pick(condition, one.language, other.language)
    return Speaker(language, pick(condition, one.founder, other.founder))


@inline
def thresholds_of(world: World) -> Thresholds:
    total, top = world.census.total[0], _DRAW_RANGE - 1
    leader = uint16(min(shift_probability(world, total.largest) * _DRAW_RANGE, top))
    others = uint16(min(shift_probability(world, total.runner_up) * _DRAW_RANGE, top))
    doubtful = uint16(uint16(min(world.laws.r * _DRAW_RANGE, top)) - others)
    return Thresholds(world.words.dtype.type(total.leader), leader, others, doubtful)


@inline
def tabulate_thresholds(world: World, draws: Record) -> None:
    speakers = world.census.dense[0]
    for word in range(len(speakers)):
        scaled = shift_probability(world, uint64(speakers[word])) * _DRAW_RANGE
        draws.shifts_below[word] = uint16(min(scaled, _DRAW_RANGE - 1))


@inline
def _leaves(world: World, shape: Shape, at: Visit, language: Word) -> np.bool_:
    """Most draws are so low or so high that the language's exact share need not be looked up."""
    thresholds, uniform_draw = at.thresholds, at.draws.uniform_draws[at.turn]
    if shape.tabled:
        if uniform_draw == at.draws.shifts_below[language]:
            return _leaves_by_share(world, shape, at, language)
        return uniform_draw < at.draws.shifts_below[language]
    leads = language == thresholds.leader
    sure = pick(leads, thresholds.leader_shifts_below, thresholds.others_shift_below)
    doubtful = uint16(uniform_draw - sure) <= pick(leads, 0, thresholds.doubtful)
    if at.in_bulk:
        at.draws.in_doubt[at.turn] = doubtful
    elif doubtful:
        return _leaves_by_share(world, shape, at, language)
    return uniform_draw < sure


@inline
def _leaves_by_share(world: World, shape: Shape, at: Visit, language: Word) -> np.bool_:
    probability = shift_probability(
        world, speakers_of(world.census, uint64(language), shape.hashed)
    )
    margin = probability * _DRAW_RANGE - at.draws.uniform_draws[at.turn]
    if abs(margin - 0.5) < 0.5:  # the draw's 16 bits do not decide it
        return np.bool_(uniform(draw(at.draws.random)) < margin)
    return np.bool_(margin > 0)


@inline
def _offer(world: World, shape: Shape, at: Visit, speaker: Speaker) -> Word:
    """Take each feature from a random neighbour, if enough neighbours agree on its value."""
    if shape.most_neighbours:
        offer, is_alone = _offer_from_table(shape, at), at.degree == 0
    else:
        offer, first = _offer_from_list(world, at), at.draws.first[at.turn]
        is_alone = shape.shift_to_anyone and world.neighbours[first] == at.draws.person[at.turn]
    if shape.agreement > 1:
        return blend(_agreed(world, shape, at, offer) * world.fields.ones, offer, speaker.language)
    # Someone alone hears only what they spoke before this visit.
    return pick(shape.shift_to_anyone & is_alone, speaker.language, offer)


@inline
def _offer_from_table(shape: Shape, at: Visit) -> Word:
    draws, turn, heard = at.draws, at.turn, at.heard
    odd, upper = draws.odd[turn], pick(at.degree == 3, draws.third[turn], 0)
    if shape.most_neighbours == 4:
        upper = pick(at.degree == 4, draws.half[turn], upper)
    return blend(upper, blend(odd, heard[3], heard[2]), blend(odd, heard[1], heard[0]))


@inline
def _offer_from_list(world: World, at: Visit) -> Word:
    """With adjacency lists, only the borrowed features get a lender, from the lowest bit up."""
    draws, turn, words = at.draws, at.turn, world.words
    wanted, offer = uint64(_wanted(world, at)), uint64(0)
    if world.laws.borrows_often:
        for place in range(LENDERS_AHEAD):
            rest = wanted & wanted - _ONE
            offer |= words[draws.lenders[place, turn]] & (wanted ^ rest) * world.fields.ones
            wanted = rest
    while wanted:
        link = draws.first[turn] + below(draw(draws.random), uint64(draws.degree[turn]))
        rest = wanted & wanted - _ONE
        offer |= words[world.neighbours[link]] & (wanted ^ rest) * world.fields.ones
        wanted = rest
    return words.dtype.type(offer)


@inline
def _wanted(world: World, at: Visit) -> Word:
    """The lowest bit of each feature that this visit borrows."""
    return at.draws.changing[at.turn] & at.draws.borrowed[at.turn] & world.fields.lowest


@inline
def _agreed(world: World, shape: Shape, at: Visit, offer: Word) -> uint64:
    """The lowest bit of each feature whose offered value enough neighbours hold."""
    fields, held = world.fields, (uint64(0), uint64(0), uint64(0), uint64(0))
    if shape.most_neighbours:
        for side in range(4):
            holds = pick(
                side < at.degree, fields.lowest ^ differing(fields, at.heard[side], offer), 0
            )
            held = _with_one_more(held, holds)
        return held[shape.agreement - 1]
    link, wanted = uint64(at.draws.first[at.turn]), _wanted(world, at)
    end = link + at.draws.degree[at.turn]
    while link < end and wanted & ~held[shape.agreement - 1]:
        heard = world.words[world.neighbours[link]]
        held, link = (
            _with_one_more(held, fields.lowest ^ differing(fields, heard, offer)),
            link + _ONE,
        )
    return held[shape.agreement - 1]


@inline
def _with_one_more(held: Held, holds: uint64) -> Held:
    return (
        held[0] | holds,
        held[1] | held[0] & holds,
        held[2] | held[1] & holds,
        held[3] | held[2] & holds,
    )
