"""Drive one colonisation from the first site to the full lattice."""

from functools import partial

import numpy as np

from langcomp.model_api.definition import Parameters, Pause, RunContext, Steps
from langcomp.models.viviane import growth
from langcomp.models.viviane.cost import share_done
from langcomp.models.viviane.edge import lengths_of
from langcomp.models.viviane.lattice import FIRST_LINEAGE, Survey, new_survey, recycle
from langcomp.models.viviane.state import World, new_world, restored, state_of, with_room

_TRANSECTS = 32
_BATCHES_PER_SLICE = _TILES_PER_SLICE = 4096


def simulate(p: Parameters, rng: np.random.Generator, context: RunContext) -> Steps:
    survey = new_survey(p.L, _TRANSECTS, p.map_size)
    world = new_world(p, rng)
    if saved := context.resume():
        world = restored(world, survey, saved)
        del saved
    else:
        growth.settle_first_site(world, p.L // 2 if p.origin == "centre" else 0)
    counts, sites = world.counts[0], p.L**2
    recycled_at = counts["settled"]
    while counts["settled"] < sites or counts["episodes"] < p.remutations:
        until = -(-(int(counts["episodes"]) + 1) * sites // (p.remutations + 1))
        if counts["settled"] < until:
            shortage = growth.grow(world, until, _BATCHES_PER_SLICE)
        else:
            shortage = growth.remutate(world, _TILES_PER_SLICE)
        if shortage:
            world = with_room(world, shortage)
            continue
        if lengths_of(world.edge).sum() != counts["edge"]:  # or the run would never end
            raise RuntimeError("a site of the growing edge was lost; this is a fault in langcomp")
        # Recycling reads the whole edge, so it waits until that is a small share of the work.
        if (
            counts["episodes"] == p.remutations
            and counts["settled"] - recycled_at > 8 * counts["edge"] > 0
        ):
            _recycle(world, survey)
            recycled_at = counts["settled"]
        done = share_done(p, int(counts["settled"]), int(counts["episodes"]))
        yield Pause(done, partial(state_of, world, survey))
    _recycle(world, survey)
    born = slice(FIRST_LINEAGE, counts["lineages"])
    return world.lineages[born], world.births[born], survey


def _recycle(world: World, survey: Survey) -> None:
    recycle(world.lattice, world.edge, survey)
