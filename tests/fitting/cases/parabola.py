import numpy as np

import langcomp


@langcomp.model(a=langcomp.Key(float, "a"), b=langcomp.Key(float, "b"), c=langcomp.Key(float, "c"))
def line(p, rng):
    t = np.arange(-2, 3)
    return {"time_series": {"t": t, "y": p.a + p.b * t + p.c * t**2}}
