"""Turn a painter's panels into a file that says how it was made."""

import importlib
import io
import json
import textwrap
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.figure import Figure

from langcomp.analysis.results import Results
from langcomp.errors import InputError
from langcomp.figures import KINDS
from langcomp.figures.style import STYLE, WARNING
from langcomp.reality.sources import CITATIONS, Reality
from langcomp.store.atomic import replacing
from langcomp.version import __version__

# Each format's name for the program and for the description.
_METADATA = {
    "png": ("Software", "Description"),
    "pdf": ("Creator", "Subject"),
    "svg": ("Creator", "Description"),
}
_FOOTNOTE_LETTERS_PER_INCH = 20


@dataclass
class Request:
    reality: Reality
    x: str | None = None
    y: str | None = None
    by: str | None = None
    sources: list[str] = field(default_factory=list)

    def cite(self, source: str) -> str:
        """Credit real data in the footnote, and return its name for a legend."""
        if source not in self.sources:
            self.sources.append(source)
        return f"real: {plain(source)}"


def plain(text: str) -> str:
    """A user's text, kept from being read as a formula."""
    return text.replace("$", r"\$")


def draw(kind: str, results: Results | None, request: Request, notice: str, path: Path) -> None:
    extension = path.suffix.lower().lstrip(".")
    if extension not in _METADATA:
        raise InputError(f"{path} must end in .png, .pdf or .svg")
    if results is not None:
        _check(kind, results)
        if not results.complete:
            notice = f"{notice} {results.shortfall.upper()}".strip()
    module, function = KINDS[kind].painter.rsplit(".", 1)
    paint = getattr(importlib.import_module(f"langcomp.{module}"), function)
    picture = io.BytesIO()
    with matplotlib.style.context(["default", STYLE]):
        figure: Figure = paint(results, request)
        _annotate(figure, notice, request.sources)
        program, description = _METADATA[extension]
        metadata = {
            "Title": f"{kind}: {KINDS[kind].shows}",
            program: f"langcomp {__version__}",
            description: json.dumps(_provenance(results, request, notice)),
        }
        figure.savefig(picture, format=extension, metadata=metadata)
    with replacing(path) as draft:
        draft.write(picture.getbuffer())


def _check(kind: str, results: Results) -> None:
    model = KINDS[kind].model
    if model and results.model != model:
        raise InputError(
            f"{kind} needs the {model} model, and {results.path} holds {results.model}"
        )
    if not results:
        raise InputError(f"{results.path} has no finished run yet")


def _annotate(figure: Figure, notice: str, sources: list[str]) -> None:
    if notice:
        figure.suptitle(plain(notice), color=WARNING, fontweight="bold")
    if credits := [f"{name} ({CITATIONS[name]})" for name in sources if name in CITATIONS]:
        text = (
            f"Real data, today's open counterpart of the paper's: {'; '.join(credits)}. CC BY 4.0."
        )
        letters = int(figure.get_figwidth() * _FOOTNOTE_LETTERS_PER_INCH)
        figure.supxlabel(textwrap.fill(text, letters), fontsize=6, color="0.35")


def _provenance(results: Results | None, request: Request, notice: str) -> dict[str, Any]:
    facts: dict[str, Any] = {"notice": notice, "real_data": request.sources}
    if results is not None:
        plan = results.plan
        facts |= {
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
    return facts
