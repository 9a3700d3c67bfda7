from pathlib import Path

from labels import label

import langcomp

OFFSET = int(langcomp.data_file(Path(__file__).parent / "offset.txt").read_text())


@langcomp.model(region=langcomp.Key(str, "region", "north"), N=langcomp.Key(int, "people", 10))
def regions(p, rng):
    if Path("fail").exists() and p.region == "south":
        raise ValueError("told to fail")
    size = OFFSET + int(langcomp.data_file(f"{p.region}.csv").read_text())
    return {"size": size, "drawn": rng.random(), "width": len(label(p.N, 4))}
