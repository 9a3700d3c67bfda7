"""The kinds of picture: what each shows, which options it takes, and what it needs."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from langcomp.fitting import TARGETS

SCALES = ("linear", "log")
_AXES = ("xscale", "yscale")
_LANGUAGES, _FAMILIES, _BOTH = TARGETS["languages"], TARGETS["families"], TARGETS["both"]


class Kind(NamedTuple):
    """A kind suits every model that has its keys, and the tables that its function asks for."""

    shows: str
    function: str  # as module.function; it is imported late, because Matplotlib is slow to load
    options: tuple[str, ...] = _AXES  # besides those that every kind takes
    compares: bool = False  # whether it takes several files
    keys: tuple[str, ...] = ()  # that the model must have
    real: tuple[str, ...] = ()  # the real sizes that it draws, whatever its options are

    def real_sizes(self, options: Mapping[str, Any]) -> set[str]:
        """The real sizes that it may use with these options: "languages", "families" or both."""
        found = {*self.real, *(TARGETS[options.get("to", "languages")] * ("to" in self.options))}
        named = " ".join(options.get(axis, "") for axis in "xyz").lower()
        distances = {"languages": "language_distance", "families": "family_distance"}
        return found | {sizes for sizes, distance in distances.items() if distance in named}


PAPER_FIGURES = {
    "fig1": Kind("real language sizes and family sizes", "paper.fig1", real=_BOTH),
    "fig2": Kind(
        "the largest language on lattices with holes",
        "paper.fig2",
        keys=("topology", "p", "rho", "start"),
    ),
    "fig3": Kind(
        "leaders, languages and families on networks",
        "paper.fig3",
        keys=("topology", "p"),
        real=_BOTH,
    ),
    "fig4": Kind("language sizes after colonisation", "paper.fig4", real=_LANGUAGES),
    "fig5": Kind(
        "family sizes after colonisation",
        "paper.fig5",
        keys=("variant",),
        real=_FAMILIES,
    ),
    "fig6": Kind("Hamming distance against geographic distance", "paper.fig6", keys=("L",)),
}
KINDS = PAPER_FIGURES | {
    "sweep": Kind(
        "a result against a swept parameter, or against another result",
        "sweep.sweep",
        options=("x", "y", "by", *_AXES),
        compares=True,
    ),
    "heatmap": Kind(
        "a result against two swept parameters",
        "heatmap.heatmap",
        options=("x", "y", "z", *_AXES, "zscale"),
    ),
    "distribution": Kind(
        "a histogram of a result over the replicates",
        "distribution.distribution",
        options=("x", "by", "bins", *_AXES),
        compares=True,
    ),
    "fit": Kind(
        "the posteriors, and the accepted runs against the data",
        "fit.fit",
        options=("to",),
    ),
    "comparison": Kind(
        "several models' best fits against real languages and families",
        "comparison.comparison",
        compares=True,
        real=_BOTH,
    ),
    "language-sizes": Kind(
        "languages by speakers, with any noise and snapshots",
        "sizes.languages",
        compares=True,
        real=_LANGUAGES,
    ),
    "family-sizes": Kind("families by languages", "sizes.families", compares=True, real=_FAMILIES),
    "bits": Kind("languages by set bits or changed features", "sizes.bits", compares=True),
    "series": Kind(
        "single runs over time, such as the largest language's share",
        "series.series",
        options=("x", "y", "table", "replicates", *_AXES),
        compares=True,
    ),
    "growth": Kind(
        "languages against settled area, with the exponent",
        "growth.growth",
        options=("fit_range", *_AXES),
        compares=True,
    ),
    "language-map": Kind("where each language is spoken in one run", "maps.languages", options=()),
    "family-map": Kind("where each family is spoken in one run", "maps.families", options=()),
}
