"""Draw a kind's panels, and finish them as a picture that says how it was made."""

import importlib
import itertools
import json
import math
from collections.abc import Iterator
from typing import Any

from langcomp.errors import InputError
from langcomp.messages import note, silenced, without_repeats
from langcomp.plots import KINDS, LARGEST_INCHES
from langcomp.plots.canvas import Picture, find_fonts, styled
from langcomp.plots.labels import plain
from langcomp.plots.layout import TooSmallError, arrange, name_axes, plotting_axes, remove_titles
from langcomp.plots.request import Request
from langcomp.plots.scales import set_scale
from langcomp.plots.style import WARNING
from langcomp.real_data.sources import CITATIONS
from langcomp.results.stored import StoredRuns

Size = tuple[float, float]


def draw(
    kind: str, files: list[StoredRuns], request: Request, label: str, size: Size | None, title: bool
) -> Picture:
    notice = "; ".join(filter(None, [label, *_cautions(files)]))
    _remark_on_code(files, request)

    def attempt(size: Size | None) -> tuple[Picture, bool]:
        with styled(), without_repeats():
            figure = _panels(kind, files, request, title)
            _annotate(figure, notice, request)
            find_fonts(figure)
            try:
                arrange(figure, size)
            except TooSmallError:
                return figure, False
        return figure, True

    figure, fits = attempt(size)
    if not fits:
        with silenced():  # the first attempt has given all the warnings
            trials = (
                (larger, *attempt(larger)) for larger in _larger(size or figure.get_size_inches())
            )
            enough, figure = next(
                ((larger, found) for larger, found, fits in trials if fits), (None, figure)
            )
        if not enough:
            raise InputError("this picture has too much text; draw fewer curves with --where")
        if size:
            given, larger = (f"{width:g}x{height:g}" for width, height in (size, enough))
            raise InputError(f"this picture does not fit in {given} inches; --size {larger} fits")
    facts = {"notice": notice, "remarks": request.remarks, "real_data": request.sources}
    sweeps = [_provenance(file) for file in files]
    figure.subject = f"{kind}: {KINDS[kind].shows}"
    figure.provenance = json.dumps(facts | (sweeps[0] if len(sweeps) == 1 else {"files": sweeps}))
    return figure


def _panels(kind: str, files: list[StoredRuns], request: Request, title: bool) -> Picture:
    module, name = KINDS[kind].function.rsplit(".", 1)
    function = getattr(importlib.import_module(f"langcomp.plots.kinds.{module}"), name)
    figure: Picture = function(files[0] if files else None, request)
    for axes in plotting_axes(figure):
        set_scale(axes, "x", request.xscale)
        set_scale(axes, "y", request.yscale)
    name_axes(figure, "x", request.xlabel)
    name_axes(figure, "y", request.ylabel)
    if not title:
        remove_titles(figure)
    return figure


def _larger(size: Any) -> Iterator[Size]:
    """Sizes to try. The first keeps the width, which a journal's column may fix."""
    for factors in ((1, 1.4), (1.4, 1.4), (1.9, 1.9), (2.6, 2.6), (4, 4), (8, 8)):
        width, height = (
            side if factor == 1 else min(LARGEST_INCHES, math.ceil(2 * side * factor) / 2)
            for side, factor in zip(size, factors, strict=True)
        )
        yield width, height


def _cautions(files: list[StoredRuns]) -> list[str]:
    cautions = [
        (f"{file.path.name} " if len(files) > 1 else "") + file.shortfall.upper()
        for file in files
        if not file.complete
    ]
    versions = sorted({name for file in files for name in file["version"]})
    if len(versions) > 1:
        cautions.append(f"MIXED VERSIONS: runs of langcomp {' and '.join(versions)}")
    return cautions


def _remark_on_code(files: list[StoredRuns], request: Request) -> None:
    """Say if two files hold different versions of one model, which their titles would not show."""
    for first, second in itertools.combinations(files, 2):
        old, new = first.plan.model.source, second.plan.model.source
        if not (old and new and first.model == second.model):
            continue
        edited = ", ".join(old.differences(new)[:5])
        if edited:
            text = f"{first.path} and {second.path} were made with different versions of {edited}."
            note(text)
            request.remark(text)


def _annotate(figure: Picture, notice: str, request: Request) -> None:
    if notice:
        figure.suptitle(plain(notice), color=WARNING, fontweight="bold")
    lines = [plain(" ".join(request.remarks))] if request.remarks else []
    credits = [f"{name} ({CITATIONS[name]})" for name in request.sources if name in CITATIONS]
    if credits:
        lines.append(f"Real data: {'; '.join(credits)}. CC\u00a0BY\u00a04.0.")
    if lines:
        figure.supxlabel("\n".join(lines), fontsize=7 if request.remarks else 6, color="0.3")


def _provenance(results: StoredRuns) -> dict[str, Any]:
    plan = results.plan
    return {
        "model": results.model,
        "seed": plan.seed,
        "replicates": plan.replicates,
        "runs": len(results),
        "made_by": sorted(set(results["version"])),
        "parameters": {
            name: list(dict.fromkeys(point[name] for point in results.points))
            for name in plan.model.keys
        },
        "config": plan.config,
        "overrides": plan.overrides,
    }
