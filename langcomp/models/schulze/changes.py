"""Draw rule 1 ahead of the visits: which features change, and where their values come from."""

from numpy import uint64

from langcomp.jit.alias import sample
from langcomp.jit.compile import inline
from langcomp.jit.random import below, fill
from langcomp.models.schulze.laws import PLANE, Groups
from langcomp.models.schulze.state import World


@inline
def _draw_group(
    world: World, groups: Groups, group: int, count: uint64, quiet: bool, by_degree: bool
) -> None:
    """Leave each visit's outcome in the buffer. If `quiet`, its omen has fixed the first event."""
    visits, words = world.visits, world.buffer
    before, after = groups.struck_before[group], groups.struck_before[group + 1]
    fill(world.random, words, count)
    for k in range(count):
        table = uint64(0)
        if by_degree:
            table = world.society.degrees[visits.people[k]] * groups.degree_stride
        if quiet:
            condition = uint64(visits.omens[k] >= before) + uint64(visits.omens[k] >= after)
            table += condition * groups.condition_stride
        words[k] = sample(groups.tables, table, groups.columns, words[k])


@inline
def draw_renewals(world: World, count: uint64, quiet: bool) -> None:
    visits, words, groups, values = (
        world.visits,
        world.buffer,
        world.laws.renewal,
        world.laws.values,
    )
    features = world.fields.lowest * world.fields.ones
    for k in range(count):
        visits.renew[k] = visits.fresh[k] = 0
    for group in range(len(groups.struck_before) - 1):
        _draw_group(world, groups, group, count, quiet, False)
        for k in range(count):
            visits.renew[k] |= words[k] << uint64(group) * groups.bits & features
    for group in range(values.groups):
        fill(world.random, words, count)
        if len(values.packed):
            for k in range(count):
                words[k] = values.packed[below(words[k], values.choices)]
        elif values.choices:
            for k in range(count):
                words[k] = below(words[k], values.choices)
        for k in range(count):
            visits.fresh[k] |= words[k] << uint64(group) * values.bits & visits.renew[k]


@inline
def draw_borrowings(world: World, count: uint64, quiet: bool) -> None:
    visits, words, groups = world.visits, world.buffer, world.laws.borrowing
    for k in range(count):
        visits.borrow[k] = visits.odd[k] = visits.upper[k] = 0
    for group in range(len(groups.struck_before) - 1):
        _draw_group(world, groups, group, count, quiet, True)
        shift = uint64(group) * groups.bits
        for k in range(count):
            visits.borrow[k] |= _whole_fields(world, words[k], 0, shift)
            visits.odd[k] |= _whole_fields(world, words[k], 1, shift)
            visits.upper[k] |= _whole_fields(world, words[k], 2, shift)


@inline
def _whole_fields(world: World, outcome: uint64, plane: int, shift: uint64) -> uint64:
    flags = (outcome >> uint64(plane * PLANE) & uint64(2**PLANE - 1)) << shift & world.fields.lowest
    return (flags << world.fields.width) - flags
