"""All that langcomp knows about the files of its earlier releases.

They all have format 1, but each release recorded more than the one before. The functions here
turn what was recorded into today's objects, and word the caveats that remain.

    1.0.0, 1.1.0   Only the config's text says whether a plan is sampled. A failure is a bare
                   reason. No two points share their random numbers. There is no crossing_time.
    1.2.0          A user's model is its own file alone. A fit's weights, ranges and data are
                   comments in its config.
    1.3.0          A model's files include some whose names were guessed, and some names are
                   absolute. Data folders and libraries are not recorded.
    up to 1.4.0    A failure says only whether memory was lacking. Workers saw a data file without
                   the files beside it. A fit's best runs name the fit only in a comment. A result
                   named X_censored_at is one like any other.

Keys and results that are newer than a file need nothing here: `columns.filled_in` gives any missing
key its default, and any missing result null.
"""

import contextlib
import json
import os
import re
from collections.abc import Collection, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from langcomp.config.expand import stored_config
from langcomp.config.plan import Plan
from langcomp.model_api.inputs import changes_on_disk
from langcomp.model_api.source import Listing, Source, digest_of
from langcomp.store.failures import Failure, FailureKind

_WITHOUT_SHARED_STREAMS = ("1.0.0", "1.1.0")
_WITHOUT_CROSSING_TIME = ("1.0.0", "1.1.0")
_WITHOUT_CENSORING = ("1.0.0", "1.1.0", "1.2.0", "1.3.0", "1.4.0")
_WITH_LONE_COPIES = ("1.3.0", "1.4.0")

_RANGES = "# Typed ranges, as [key, from, to, log scale, whole numbers] for each block: "
_WEIGHT = re.compile(r"}  # weight ([0-9]\.[0-9]+e[-+][0-9]+)$", re.MULTILINE)
_DATA_OPTIONS = re.compile(r"^# Data \w+: --to \w+ (.+)", re.MULTILINE)
_BEST_RUNS = re.compile(r"^# New runs at the best point, from fitting (.+?) to (.+)", re.MULTILINE)
_NAMES_LISTED = 5


def source_of_one_file(path: Path, text: str) -> Source:
    """Return the source of a model whose result file has no archive."""
    return upgraded_source(Source(path, text, listing=Listing.OWN_FILE_ONLY))


def upgraded_source(source: Source) -> Source:
    """Return a stored source as it would be read today. It keeps its fingerprint."""
    if source.listing is Listing.OWN_FILE_ONLY:
        return replace(source, stored_fingerprint=digest_of(source.text)[:16])
    if source.listing is Listing.WITH_GUESSES:
        home = source.path.parent
        files = [
            file._replace(name=os.path.relpath(home / file.name, home)) for file in source.files
        ]
        return replace(source, files=tuple(files), stored_fingerprint=source.fingerprint)
    return source


def was_sampled(plan: Plan) -> bool:
    """Tell whether a plan has `samples`, for a file that lacks the attribute."""
    if "samples" not in "".join([plan.config, *plan.overrides]).lower():
        return False
    return bool(stored_config(plan).samples)


def upgraded_plan(plan: Plan) -> Plan:
    """Take a fit's weights and ranges from the comments of its config, if they are there."""
    _, found, rest = plan.config.partition(_RANGES)
    if not found:
        return plan
    weights = tuple(map(float, _WEIGHT.findall(plan.config)))
    if not plan.weights and len(weights) == len(plan.points):
        plan = replace(plan, weights=weights)
    with contextlib.suppress(ValueError):
        ranges = json.loads(rest.partition("\n")[0])
        plan = replace(plan, fitted_to={"ranges": ranges} | plan.fitted_to)
    return plan


def fit_behind(plan: Plan) -> dict[str, Any]:
    """For the new runs at a fit's best point, return what is known of the fit. Else nothing."""
    if isinstance(noted := plan.fitted_to.get("fit"), dict):
        return noted
    found = _BEST_RUNS.search(plan.config)
    return {"runs": found[1], "data": found[2]} if found else {}


def unstored_data_options(plan: Plan) -> str:
    """For a fit that did not store its real data, return the options that chose them."""
    found = _DATA_OPTIONS.search(plan.config)
    return found[1] if found and "data" not in plan.fitted_to else ""


def failure_from(noted: list[Any] | str) -> Failure:
    """Read a noted failure. Where no kind was noted, the wording of that time tells it."""
    if isinstance(noted, str):
        noted = [noted, noted.startswith(("out of memory", "needs about"))]
    reason, kind = noted
    if kind is True:
        kind = FailureKind.MEMORY
    elif kind is False:
        kind = FailureKind.WORKER_ENDED if reason.startswith("its worker ") else FailureKind.ERROR
    return Failure(reason, FailureKind(kind))


def shares_streams(version: str) -> bool:
    """Tell whether this release gave the same random numbers to points that can share them."""
    return version not in _WITHOUT_SHARED_STREAMS


def measured_crossing_time(version: str) -> bool:
    """Tell whether a null crossing_time from this release means that the run never crossed."""
    return version not in _WITHOUT_CROSSING_TIME


def averaged_every_result(version: str) -> bool:
    """Tell whether this release's summary had the means of results named X_censored_at."""
    return version in _WITHOUT_CENSORING


def caveats_on_remaking(source: Source) -> Iterator[str]:
    if source.listing is Listing.OWN_FILE_ONLY:
        yield f"release 1.2.0 stored only {source.path.name}, without any modules or data."


def caveats_on_extending(before: Source, now: Source, versions: Collection[str]) -> Iterator[str]:
    """Say why stored runs, which these releases made, may not match runs that are made now."""
    if before.listing is Listing.OWN_FILE_ONLY and now.files:
        names = ", ".join(file.name for file in now.files[:_NAMES_LISTED])
        yield (
            f"release 1.2.0 recorded only {now.path.name}, so it cannot be checked that {names} "
            "stayed the same since."
        )
    watched = {now.location(file.name) for file in now.files}
    guessed = tuple(file for file in before.files if now.location(file.name) not in watched)
    for name in changes_on_disk(replace(now, files=guessed)):
        if name != now.path.name and now.location(name).exists():
            yield f"{name} has changed since the earlier runs, which may have read it."
    if now.companions and any(version in _WITH_LONE_COPIES for version in versions):
        yield (
            f"before release 1.5.0, a sweep saw {now.companions[0][0]} without the files that seem "
            "to belong to it. If the model reads those, the earlier runs are wrong, and should be "
            "repeated in a new file."
        )
