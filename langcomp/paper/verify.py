"""Set each of the paper's claims beside what result files show."""

import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from langcomp.config.bundled import bundled_configs
from langcomp.config.expand import read_plan
from langcomp.config.plan import Plan
from langcomp.messages import note, warn
from langcomp.paper.claims import CLAIMS, Claim
from langcomp.paper.uncertainty import Measured, estimate_text, verdict
from langcomp.real_data.sources import RealData
from langcomp.results.stored import StoredRuns

_HEADINGS = ("config", "the paper says", "test", "case", "measured", "verdict")
CONFIGS = tuple(dict.fromkeys(config for claim in CLAIMS for config in claim.configs))
_SIZES = ("L", "N", "iterations")
# A file may have other values of this key than its config has.
_GRIDS = dict.fromkeys(("fig2", "lattice-jump", "network-jump", "network-transition"), "p")
_GRIDS["mutation-factor"] = "alpha"
# Only one claim needs this record, and its verdict says so if the runs lack it.
_OPTIONAL_RECORDS = dict.fromkeys(("fig4", "fig6"), "record_languages")


class _Evidence(NamedTuple):
    results: StoredRuns
    caveats: list[str]  # how the file falls short of its config


def verification(files: list[StoredRuns], real_data: RealData) -> list[tuple[str, ...]]:
    """Make the rows of the table. A file counts by its model and parameters, whatever its name."""
    plans = {config: read_plan(bundled_configs()[config]) for config in CONFIGS}
    evidence = {config: _evidence(config, plan, files) for config, plan in plans.items()}
    used = {found.results.path for found in evidence.values() if found}
    papers = sorted({plan.model.identity for plan in plans.values()})
    for results in files:
        model = results.plan.model
        if model.identity not in papers:
            what = f"your own model {model.source.path.name}" if model.source else model.name
            warn(
                f"{results.path} is not judged: it holds runs of {what}, and the paper's claims "
                f"are only about {' and '.join(papers)}, as they come with langcomp."
            )
        elif results.path not in used:
            note(
                f"{results.path} is not used: its parameters are not those of a config for the "
                "paper's claims, or another file is closer to that config."
            )
    rows: list[tuple[str, ...]] = []
    for claim in CLAIMS:
        found = [evidence[config] or evidence.get(claim.coarser) for config in claim.configs]
        rows += _rows(claim, found, real_data)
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


def _evidence(config: str, wanted: Plan, files: list[StoredRuns]) -> _Evidence | None:
    """Find the file that is closest to a bundled config.

    A file qualifies if its points follow the config's rules, which are all keys except sizes,
    grids and optional records. Among those, the config's own size counts most, and then having
    all of its runs.
    """
    keys = wanted.model.keys
    sizes = [name for name in keys if name in (*_SIZES, _GRIDS.get(config))]
    # A file must record what the config asks for beyond the default, and may record more.
    optional = _OPTIONAL_RECORDS.get(config, "")
    recorded = [
        name
        for name, key in keys.items()
        if name != optional
        and any(point[name] and point[name] != key.default for point in wanted.points)
    ]
    rules = [k for k, key in keys.items() if k not in sizes and (k in recorded or not key.records)]

    def kinds(points: list[dict], names: list[str]) -> set[tuple]:
        return {tuple(point.get(name) for name in names) for point in points}

    candidates = []
    for results in (file for file in files if file.plan.model.identity == wanted.model.identity):
        found, needed = kinds(results.points, rules), kinds(wanted.points, rules)
        if found and found <= needed:
            complete = results.complete and found == needed
            same_size = kinds(results.plan.points, sizes) == kinds(wanted.points, sizes)
            has_all = all(point.get(optional) for point in results.points)
            is_named = results.path.stem.startswith(config)
            merit = same_size, complete, has_all, is_named, len(results)
            candidates.append((merit, results))
    if not candidates:
        return None
    (same_size, complete, *_), results = max(candidates, key=lambda candidate: candidate[0])
    caveats = {"other size": same_size, "partial": complete}
    return _Evidence(results, [caveat for caveat, is_met in caveats.items() if not is_met])


def _rows(
    claim: Claim, evidence: list[_Evidence | None], real_data: RealData
) -> Iterator[tuple[str, ...]]:
    files = [found for found in evidence if found]
    if len(files) < len(evidence):
        yield _row(claim, "", "", "not run")
        return
    caveats = ", ".join(sorted({caveat for found in files for caveat in found.caveats}))
    measurements = list(claim.measure(*(found.results for found in files), real_data))
    for case, estimate in measurements or [("", Measured())]:
        outcome = verdict(estimate, claim.bounds) + (caveats and f" ({caveats})")
        yield _row(claim, case, estimate_text(estimate), outcome)


def _row(claim: Claim, case: str, measured: str, outcome: str) -> tuple[str, ...]:
    low, high = (f"{bound:,.4g}" for bound in claim.bounds)
    needs = f"at least {low}" if high == "inf" else f"{low} to {high}"
    needs = f"at most {high}" if low == "-inf" else needs
    return claim.config, claim.says, f"{claim.quantity}: {needs}", case, measured, outcome
