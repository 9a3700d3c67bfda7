import numpy as np

import langcomp


@langcomp.model(
    rate=langcomp.Key(float, "rate per year"),
    half=langcomp.Key(float, "year in which half have shifted"),
)
def logistic(p, rng):
    year = np.arange(1871, 1952)
    return {"time_series": {"year": year, "share": 1 / (1 + np.exp(p.rate * (year - p.half)))}}
