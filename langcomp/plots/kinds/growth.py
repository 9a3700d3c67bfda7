"""Languages against settled area, with the exponent of the power law between them."""

import math

import numpy as np
from matplotlib.figure import Figure

from langcomp.errors import InputError
from langcomp.plots.labels import add_title, with_error, without_formulas
from langcomp.plots.request import Request, runs_with
from langcomp.plots.style import GUIDE, each_point, error_curve, finish, panels, table_means
from langcomp.results.line import Axis, Line, fit_line
from langcomp.results.replicates import Replicates
from langcomp.results.stored import StoredRuns

# By default the fit takes the last two decades, since the first sites all speak one language.
_FITTED_SPAN = 100


def growth(results: StoredRuns, request: Request) -> Figure:
    figure, (axes,) = panels()
    files, fitted = runs_with("growth", [results, *request.others], request), False
    found = []
    for runs, style in each_point(*files):
        areas, languages = _aligned(runs)
        low, high = request.fit_range or (areas.max() / _FITTED_SPAN, areas.max())
        is_fitted = (low <= areas) & (areas <= high) & (areas > 0)
        is_fitted &= np.isfinite(languages).all(axis=0) & (languages.sum(axis=0) > 0)
        x, y = Axis(areas[is_fitted], True), Axis(Replicates(languages.T[is_fitted]), True)
        # The weights are equal, since all areas come from the same runs and the curve bends.
        # Weights from the errors would make the exponent that of the largest areas alone.
        line = fit_line(x, y, weighted=False)
        if math.isnan(line.slope):
            style["label"] += ": too few areas for an exponent"
        else:
            ends, fitted = x.value[[0, -1]], True
            axes.plot(ends, math.exp(line.intercept) * ends**line.slope, zorder=3, **GUIDE)
            style["label"] += f": {_exponent_text(line, ends, len(runs))}"
        found.append(without_formulas(style["label"]).replace("±", "+-"))
        error_curve(
            axes, *table_means(runs, "growth", "settled", "languages"), markersize=2.5, **style
        )
    if fitted:
        request.remark(
            "Dashed lines are least-squares fits of log(mean languages) against log(area). "
            "The exponent's error comes from the scatter between runs."
        )
    elif request.fit_range:
        raise InputError(
            "--fit-range must hold at least two of the stored areas, which run from "
            f"{areas.min():,.10g} to {areas.max():,.10g}"
        )
    request.printed = "\n".join(found)
    axes.set(xscale="log", yscale="log")
    add_title(axes, "Languages against area", files[0], others=files[1:])
    finish(axes, "settled sites", "languages", loc="upper left")
    return figure


def _aligned(runs: StoredRuns) -> tuple[np.ndarray, np.ndarray]:
    """Return the longest run's areas, and each run's languages there, with NaN beyond its end."""
    counts = runs.ragged("growth").count
    each = np.split(runs.ragged("growth").read(), np.cumsum(counts)[:-1])
    each = [np.sort(rows, order="settled") for rows in each]
    areas = each[counts.argmax()]["settled"].astype(float)
    rows = [np.interp(areas, run["settled"], run["languages"], np.nan, np.nan) for run in each]
    return areas, np.array(rows)


def _exponent_text(line: Line, ends: np.ndarray, runs: int) -> str:
    if math.isnan(line.error):
        value = f"{line.slope:z.3f} ({'one run, so no error' if runs == 1 else 'no error'})"
    elif line.error < 1e-9:
        value = f"{line.slope:z.2f} ± 0.00"
    else:
        value = with_error(line.slope, line.error)
    return f"exponent {value} from {ends[0]:,.10g} to {ends[1]:,.10g} sites"
