"""The table of pictures. They are drawn from stored results alone."""

from typing import NamedTuple


class Kind(NamedTuple):
    shows: str
    painter: str  # module.function in the package, imported late because Matplotlib is slow to load
    model: str | None = None


PAPER_FIGURES = {
    "fig1": Kind("real language sizes and family sizes", "paper.real_figures.fig1"),
    "fig2": Kind(
        "the largest language on lattices with holes", "paper.schulze_figures.fig2", "schulze"
    ),
    "fig3": Kind(
        "leaders, languages and families on networks", "paper.schulze_figures.fig3", "schulze"
    ),
    "fig4": Kind("language sizes after colonisation", "paper.viviane_figures.fig4", "viviane"),
    "fig5": Kind("family sizes after colonisation", "paper.viviane_figures.fig5", "viviane"),
    "fig6": Kind(
        "Hamming distance against geographic distance", "paper.viviane_figures.fig6", "viviane"
    ),
}
KINDS = PAPER_FIGURES | {
    "sweep": Kind("a result against a swept parameter", "figures.sweep.sweep"),
    "language-sizes": Kind(
        "languages by speakers, with any noise and snapshots", "figures.curves.languages"
    ),
    "family-sizes": Kind("families by languages", "figures.curves.families"),
    "bits": Kind("languages by set bits or changed features", "figures.curves.bits"),
    "series": Kind(
        "the largest fraction and the languages over time", "figures.curves.series", "schulze"
    ),
    "growth": Kind("languages against settled area", "figures.curves.growth", "viviane"),
    "language-map": Kind("where each language is spoken in one run", "figures.maps.languages"),
    "family-map": Kind("where each family is spoken in one run", "figures.maps.families"),
}
