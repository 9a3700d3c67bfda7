import langcomp


@langcomp.extend("schulze", crossing_level=langcomp.Key(float, "a level of the rule's own", 0.9))
def clashing(p, rng, world):
    if world.iteration == p.iterations:
        return {"stop_at_crossing": p.crossing_level, "crossing_time_lifetime": 7, "area": 3}
