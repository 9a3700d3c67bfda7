"""Languages against settled area, with the exponent of the power law between them."""

import math

import numpy as np
from matplotlib.figure import Figure

from langcomp.errors import InputError
from langcomp.plots.labels import add_title, without_formulas
from langcomp.plots.request import Request, runs_with
from langcomp.plots.style import GUIDE, each_point, error_curve, finish, panels, table_means
from langcomp.results.statistics import PowerLaw, power_law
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
        chosen = (low <= areas) & (areas <= high)
        if law := power_law(areas[chosen], languages[:, chosen]):
            ends, fitted = np.array([law.low, law.high]), True
            axes.plot(ends, law.factor * ends**law.exponent, zorder=3, **GUIDE)
        style["label"] += f": {_exponent_text(law, len(runs))}"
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
    """The longest run's areas, and each run's languages at those, or NaN beyond its own range."""
    counts = runs.ragged("growth").count
    each = np.split(runs.ragged("growth").read(), np.cumsum(counts)[:-1])
    each = [np.sort(rows, order="settled") for rows in each]
    areas = each[counts.argmax()]["settled"].astype(float)
    rows = [np.interp(areas, run["settled"], run["languages"], np.nan, np.nan) for run in each]
    return areas, np.array(rows)


def _exponent_text(law: PowerLaw | None, runs: int) -> str:
    if not law:
        return "too few areas for an exponent"
    if math.isnan(law.error):
        value = f"{law.exponent:z.3f} ({'one run, so no error' if runs == 1 else 'no error'})"
    else:
        decimals = min(4, 1 - math.floor(math.log10(law.error))) if law.error > 1e-9 else 2
        value = f"{law.exponent:z.{max(0, decimals)}f} ± {law.error:.{max(0, decimals)}f}"
    return f"exponent {value} from {law.low:,.10g} to {law.high:,.10g} sites"
