import langcomp


@langcomp.extend("schulze", s=langcomp.Key(float, "status", 0))
def prestige(p, rng, world):
    world.language[rng.random(len(world.language)) < p.s] = 0
    return {"prestige": (world.language == 0).mean()}
