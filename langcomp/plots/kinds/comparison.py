"""Several models, each at its best point, against both real distributions."""

from matplotlib.figure import Figure

from langcomp.errors import InputError
from langcomp.fitting.measures import measures, measures_table
from langcomp.fitting.targets import Sizes
from langcomp.plots.kinds.fit import SIZE_LABELS
from langcomp.plots.labels import file_names
from langcomp.plots.request import Request
from langcomp.plots.style import REAL, finish, look, panels, size_curve
from langcomp.results.distance import has_noise
from langcomp.results.stored import StoredRuns

_DISTANCES = {"languages": "language_distance", "families": "family_distance"}


def comparison(results: StoredRuns, request: Request) -> Figure:
    """Draw the sizes of each file's one point, and print the numbers of all in one table."""
    files = [results, *request.others]
    for file in files:
        if not file.has_sizes:
            raise InputError(f"{file.path} holds {file.model}, which gives no sizes to compare")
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
            counts = Sizes.of(sizes, request.real_data).simulated(file)
            if counts.any():
                noise = " with noise" if sizes == "languages" and has_noise(file.runs).any() else ""
                label = f"{name}{noise}: {found[distance].mean:.2f}"
                size_curve(axes, counts, **look(k), label=label)
        real, source = request.real_sizes(sizes)
        size_curve(axes, real, **REAL, label=source, zorder=5)
        axes.set_title(f"{sizes.capitalize()}, and each model's distance", fontweight="bold")
        finish(axes, SIZE_LABELS[sizes], f"{sizes} in bin (mean ± s.e.)")
    if any(file.model == "branching" for file in files):
        request.remark("The branching model is langcomp's own, and not one of Stauffer et al.")
    columns = zip(names, measured, map(len, files), strict=True)
    request.printed = measures_table({name: (found, runs) for name, found, runs in columns})
    return figure
