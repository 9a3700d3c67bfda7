import langcomp


@langcomp.extend("schulze", update=langcomp.Key(int, "iterations between updates", 2))
def clashing(p, rng, world):
    if world.iteration % p.update == 0:
        world.language[:3] = 0
    return {"stopped_at": 0.5 + p.update}
