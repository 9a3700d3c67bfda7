"""Several models, each at its best point, against both real distributions."""

from matplotlib.figure import Figure

from langcomp.errors import InputError
from langcomp.fitting.data import target_of
from langcomp.fitting.measures import FOOTNOTE, Measure, measures, number_text
from langcomp.messages import say
from langcomp.plots.kinds.fit import SIZE_LABELS
from langcomp.plots.labels import file_names
from langcomp.plots.request import Request
from langcomp.plots.style import REAL, finish, look, panels, size_curve
from langcomp.report import aligned
from langcomp.results.distance import has_noise
from langcomp.results.results import Results

_DISTANCES = {"languages": "language_distance", "families": "family_distance"}


def comparison(results: Results, request: Request) -> Figure:
    """It also prints the figures of each model as one table."""
    files = [results, *request.others]
    for file in files:
        if len(file.points) > 1:
            raise InputError(
                f"{file.path} has {len(file.points):,} points, and comparison draws one for each "
                "file; name a fit's NAME-best.h5, or choose a point with --where KEY=VALUE"
            )
    names = [name or results.model for name in file_names(files)]
    measured = [measures(file, request.real_data) for file in files]
    figure, both = panels(1, 2)
    for axes, (sizes, distance) in zip(both, _DISTANCES.items(), strict=True):
        for k, (file, name, found) in enumerate(zip(files, names, measured, strict=True)):
            target = target_of(sizes, file, request.real_data)
            if target.counts.any():
                noise = " with noise" * (sizes == "languages" and bool(has_noise(file.runs).any()))
                label = f"{name}{noise}: {found[distance].mean:.2f}"
                size_curve(axes, target.counts, **look(k), label=label)
        size_curve(axes, target.real, **REAL, label=request.cite(target.source), zorder=5)
        axes.set_title(f"{sizes.capitalize()}, and each model's distance", fontweight="bold")
        finish(axes, SIZE_LABELS[sizes], f"{sizes} in bin (mean ± s.e.)")
    if any(file.model == "branching" for file in files):
        request.remark("The branching model is langcomp's own, not the paper's.")
    say(_table(files, names, measured))
    return figure


def _table(files: list[Results], names: list[str], measured: list[dict[str, Measure]]) -> str:
    rows = [["measure", *names, "data", "source"]]
    for name, real in max(measured, key=len).items():
        cells = [
            found[name].text(name, len(file)) if name in found else "none"
            for file, found in zip(files, measured, strict=True)
        ]
        rows.append([name, *cells, number_text(name, real.data), real.source])
    return f"{aligned(rows)}\n\n{FOOTNOTE}"
