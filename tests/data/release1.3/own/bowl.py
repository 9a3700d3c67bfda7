import langcomp


@langcomp.model(a=langcomp.Key(float, "bias"), n=langcomp.Key(int, "steps"))
def bowl(p, rng):
    return {"share": p.a + 0.01 * p.n + rng.normal(0, 0.02)}
