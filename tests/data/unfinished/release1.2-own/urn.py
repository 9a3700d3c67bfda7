import os

from rules import LARGEST

import langcomp


@langcomp.model(N=langcomp.Key(int, "languages"), frames=langcomp.Key(int, "a key of its own", 2))
def urn(p, rng):
    if p.N == 7 and os.environ.get("FAIL"):
        raise ValueError("no luck")
    return langcomp.Result.from_sizes(rng.integers(1, LARGEST, p.N))
