"""Set each of the paper's claims beside what result files show."""

import itertools
import math
from collections.abc import Iterator
from pathlib import Path

from langcomp.analysis.results import Results
from langcomp.analysis.statistics import Estimate
from langcomp.config.bundled import bundled_configs
from langcomp.config.sweep import read_plan
from langcomp.paper.claims import CLAIMS, Claim
from langcomp.reality.sources import Reality
from langcomp.report import say

_HEADINGS = ("config", "the paper says", "test", "case", "measured", "verdict")
CONFIGS = tuple(dict.fromkeys(claim.config for claim in CLAIMS if claim.config != "fig1"))
_SIZES = ("L", "N", "iterations")


def verdict(estimate: Estimate, bounds: tuple[float, float]) -> str:
    """Decided only if two standard errors either way do not change the answer."""
    if math.isnan(estimate.value):
        return "too few data"
    margin = 0 if math.isnan(estimate.error) else 2 * estimate.error
    low, high = bounds
    if low <= estimate.value - margin and estimate.value + margin <= high:
        return "holds"
    beyond = estimate.value + margin < low or high < estimate.value - margin
    return "does not hold" if beyond else "undecided"


def verification(files: list[Results], reality: Reality) -> list[tuple[str, ...]]:
    """A file counts for a claim by its parameters, whatever its name."""
    evidence = {config: _evidence(config, files) for config in CONFIGS}
    used = {found[0].path for found in evidence.values() if found}
    for path in [results.path for results in files if results.path not in used]:
        say(f"Note: {path} is not used: it is no sweep of the paper, or another file is closer.")
    rows: list[tuple[str, ...]] = []
    for claim in CLAIMS:
        if claim.config == "fig1":
            rows += _rows(claim, None, "", reality)
        elif found := evidence[claim.config]:
            rows += _rows(claim, *found, reality)
        else:
            rows.append(_row(claim, "", "", "not run"))
    return rows


def as_markdown(rows: list[tuple[str, ...]]) -> Iterator[str]:
    return (f"| {' | '.join(row)} |\n" for row in [_HEADINGS, ("---",) * len(_HEADINGS), *rows])


def as_text(rows: list[tuple[str, ...]]) -> Iterator[str]:
    for (config, says, test), cases in itertools.groupby(rows, lambda row: row[:3]):
        yield f"{config}: {says} ({test})\n"
        for *_, case, measured, outcome in cases:
            yield f"    {case:28}{measured:>22}   {outcome}\n"


def default_files(folder: Path) -> list[Path]:
    paths = [folder / f"{config}.h5" for config in CONFIGS]
    return [path for path in paths if path.exists() or Path(f"{path}.parts").exists()]


def _evidence(config: str, files: list[Results]) -> tuple[Results, str] | None:
    """The file closest to a bundled config, and a caveat if it is smaller or unfinished."""
    wanted = read_plan(bundled_configs()[config])
    rules = [k for k, key in wanted.model.keys.items() if not key.records and k not in _SIZES]
    free = "p" if config == "fig2" else ""  # any grid of p will do

    def kinds(points: list[dict], keys: list[str]) -> set[tuple]:
        return {tuple(point.get(name) for name in keys if name != free) for point in points}

    candidates = []
    for results in (results for results in files if results.model == wanted.model.name):
        found, needed = kinds(results.points, rules), kinds(wanted.points, rules)
        if found and found <= needed:
            complete = results.complete and found == needed
            same_size = kinds(results.points, [*_SIZES]) == kinds(wanted.points, [*_SIZES])
            merit = same_size, complete, results.path.stem.startswith(config), len(results)
            candidates.append((merit, results))
    if not candidates:
        return None
    (same_size, complete, *_), results = max(candidates, key=lambda candidate: candidate[0])
    caveats = ["other size"] * (not same_size) + ["partial"] * (not complete)
    return results, f" ({', '.join(caveats)})" if caveats else ""


def _rows(
    claim: Claim, results: Results | None, caveat: str, reality: Reality
) -> Iterator[tuple[str, ...]]:
    measurements = list(claim.measure(results, reality)) or [("", Estimate(math.nan, math.nan))]
    for case, estimate in measurements:
        yield _row(claim, case, _estimate_text(estimate), verdict(estimate, claim.bounds) + caveat)


def _row(claim: Claim, case: str, measured: str, outcome: str) -> tuple[str, ...]:
    low, high = (f"{bound:,.4g}" for bound in claim.bounds)
    needs = f"at least {low}" if high == "inf" else f"{low} to {high}"
    needs = f"at most {high}" if low == "-inf" else needs
    return claim.config, claim.says, f"{claim.quantity}: {needs}", case, measured, outcome


def _estimate_text(estimate: Estimate) -> str:
    value, error = estimate
    if math.isnan(value):
        return ""
    if math.isnan(error):
        return f"{value:,.4g} (one run)"
    decimals = min(4, max(0, 1 - math.floor(math.log10(error)))) if error > 1e-9 else 2
    return f"{value:,.{decimals}f} +- {error:,.{decimals}f}"
