"""The paper's Figs. 2 and 3."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from langcomp.errors import InputError
from langcomp.plots.kinds.series import fraction_panel
from langcomp.plots.kinds.sizes import family_panel, language_panel
from langcomp.plots.kinds.sweep import sweep_panel
from langcomp.plots.labels import add_title
from langcomp.plots.quantity import quantity
from langcomp.plots.request import Request
from langcomp.plots.style import finish, leave_blank, panels
from langcomp.results.results import Results


def _with(results: Results, name: str, value: object) -> Results:
    """The runs with this value. Unlike `select`, it does not warn if there are none."""
    return results.take(results[name] == value)


def _on(topology: str, results: Results) -> Results:
    if not (chosen := _with(results, "topology", topology)):
        raise InputError(f"this figure needs topology: {topology}, which {results.path} lacks")
    return chosen


def fig2(results: Results, request: Request) -> Figure:
    results = _on("lattice", results)
    figure, (left, right) = panels(1, 2)
    by_density = _with(results, "start", "dominant") or results
    _largest_against_p(
        left, "Lattices with holes (percolation sets in at 0.593)", by_density, "rho", request
    )
    if full := _with(results, "rho", 1):
        _largest_against_p(right, "The full lattice, from either start", full, "start", request)
    else:
        leave_blank(right, "no runs with rho = 1")
    return figure


def _largest_against_p(
    axes: Axes, heading: str, results: Results, by: str, request: Request
) -> None:
    share = quantity("--y", "largest_fraction", results, request)
    sweep_panel(axes, "p", [share], by, request)
    if request.yscale != "log":
        axes.set(yscale="linear", ylim=(-0.02, 1.02))
    add_title(axes, heading, results)
    finish(axes, "chance of change, $p$", "final share of the largest language")


def fig3(results: Results, request: Request) -> Figure:
    results = _on("network", results)
    figure, (rare, frequent, languages, families) = panels(2, 2)
    lowest, highest = (_with(results, "p", p) for p in (results["p"].min(), results["p"].max()))
    if results["p"].min() < results["p"].max():
        fraction_panel(rare, "Rare change", lowest, request)
    else:
        leave_blank(rare, "no runs at a lower p")
    fraction_panel(frequent, "Frequent change", highest, request)
    if (
        0 < (least := highest["largest_fraction"].min()) < 0.01
    ):  # or all curves would lie on the axis
        frequent.set_ylim(least / 10, 1.5)
        frequent.set_yscale("log")
    language_panel(languages, "Language sizes", highest, request)
    if (highest["families"] > 0).any():
        family_panel(families, "Family sizes", highest, request)
    else:
        leave_blank(families, "no runs with families; set i")
    return figure
