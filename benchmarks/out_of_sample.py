"""Test the fitted branching model on real figures that it was not fitted to.

    python benchmarks/out_of_sample.py runs/fit-branching-best.h5

It prints a table for the world, and one for regions that are fitted with only `founders` free.
"""

import argparse
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np

import langcomp
from langcomp.real_data.options import REGIONS
from langcomp.report import aligned

WORLDS = 200

# Computed from ASJP v20 (Wichmann, Holman and Brown 2022) for speakers and Glottolog 5.1
# (Hammarström, Forkel, Haspelmath and Bank 2024) for families, both CC BY 4.0. The shares of
# families are of the 6.99 billion speakers of the 5,047 languages that are in both.
REAL = {
    "languages in the largest family": 1410,
    "billions of people": 7.04,
    "percent who speak the largest language": 13.1,
    "percent in the most spoken family": 46.1,
    "percent in the five most spoken families": 85.5,
    "families that hold 99 percent of people": 19,
}


def figures(languages: np.ndarray) -> list[float]:
    """One world's values for the entries of REAL."""
    speakers, family = languages["speakers"], languages["family"]
    percent = 100 * np.sort(np.bincount(family, speakers))[::-1].cumsum() / speakers.sum()
    return [
        np.bincount(family).max(),
        speakers.sum() / 1e9,
        100 * speakers.max() / speakers.sum(),
        percent[0],
        percent[4],
        np.searchsorted(percent, 99) + 1,
    ]


def world_table(best: dict[str, Any]) -> str:
    recorded = best | {"record_languages": True}
    runs = (langcomp.simulate("branching", replicate=k, **recorded) for k in range(WORLDS))
    found = np.array([figures(run.tables["languages"]) for run in runs])
    rows = [["figure", "real", "median", f"90% of {WORLDS} worlds", "worlds below the real"]]
    for (name, real), values in zip(REAL.items(), found.T, strict=True):
        low, median, high = (f"{it:,.1f}" for it in np.percentile(values, [5, 50, 95]))
        rows.append(
            [name, f"{real:,}", median, f"{low} to {high}", f"{np.mean(values < real):.0%}"]
        )
    return aligned(rows)


def region_table(best: dict[str, Any], workers: int | None) -> str:
    parameters = best | {"founders": {"from": 5, "to": 1000, "scale": "log"}}
    config = {"model": "branching", "samples": 200, "parameters": parameters}
    names = "languages", "families", "language_distance", "family_distance"
    rows = [["region", "founders", *(f"{name} (data)" for name in names)]]
    for region in REGIONS:
        with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
            name = Path(folder, "region")
            fit = langcomp.fit(config, name, to="both", rounds=2, region=region, workers=workers)
        pairs = zip(map(fit.measures.get, names), (0, 0, 2, 2), strict=True)
        cells = [f"{it.mean:,.{digits}f} ({it.data:,.{digits}f})" for it, digits in pairs]
        rows.append([region, str(fit.best["founders"]), *cells])
    return aligned(rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("best", help="the NAME-best.h5 of a fit of the branching model")
    parser.add_argument("--workers", type=int)
    arguments = parser.parse_args()
    point = langcomp.load(arguments.best).points[0]
    print(world_table(point), end="\n\n", flush=True)
    print(region_table(point, arguments.workers))
