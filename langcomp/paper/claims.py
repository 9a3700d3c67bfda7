"""The paper's claims, each as a measurement and the range that would bear it out.

The ranges turn the paper's words into numbers, and docs/claims.md gives the reason for each.
A range is fixed before its runs are made, and is never moved to suit a result.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from langcomp.paper import measures, shapes, transitions
from langcomp.paper.measures import Measure, among, largest
from langcomp.results.statistics import MIDDLE_BINS, PAPER_BIN_SLOPE, PAPER_RANK_SLOPE

Bounds = tuple[float, float]


class Claim(NamedTuple):
    config: str  # the bundled config whose runs test it; fig1 needs none
    says: str
    quantity: str
    bounds: Bounds
    measure: Measure
    rival: str = ""  # a second config, if the claim compares two
    coarser: str = ""  # a config with a coarser grid, whose runs are used if `config` has none

    @property
    def configs(self) -> list[str]:
        """The configs whose results the measure takes."""
        return [name for name in (self.config, self.rival) if name not in ("", "fig1")]


def _at_least(low: float) -> Bounds:
    return low, math.inf


def _at_most(high: float) -> Bounds:
    return -math.inf, high


def _slopes(
    config: str,
    says: str,
    measure: Callable[[range | None], Measure],
    quantity: str = "slope",
    bounds: Bounds = (PAPER_BIN_SLOPE - 0.1, PAPER_BIN_SLOPE + 0.1),
) -> list[Claim]:
    return [
        Claim(config, says, f"{quantity} over {sizes}", bounds, measure(bins))
        for sizes, bins in (("all sizes", None), ("sizes 4 to 255", MIDDLE_BINS))
    ]


def _like_real_sizes(config: str, **where: object) -> list[Claim]:
    shape = "largest gap in cumulative share, at equal mean and width"
    return [
        Claim(config, "sizes have the real shape", shape, _at_most(shapes.SHAPE_GAP),
              among(measures.gap_to_real_shape, **where)),
        Claim(config, "and the real width", "s.d. of log size / the real one",
              (1 / shapes.WIDTH_FACTOR, shapes.WIDTH_FACTOR),
              among(measures.share_of_real_width, **where)),
    ]  # fmt: skip


_GAP = "largest gap to a log-normal's cumulative share"
_FALL = f"steepest fall within a factor {transitions.FALL_FACTOR} of"
_JUMP, _SMOOTH = _at_least(0.5), _at_most(0.25)
_STARTS = "widest gap between the two starts"
_TIME_MEAN = "largest_fraction_time_mean"
_MISMATCH = "mismatch with the real sizes"
_EQUILIBRIUM = 300  # iterations
_MISFIT = "misfit of two lines / misfit of a parabola"
_HALF = "Hamming distance / (bits / 2)"

# fmt: off
CLAIMS = (
    Claim("fig1", "real sizes are near log-normal", _GAP, _at_most(0.1),
          measures.of_real_languages(shapes.log_normal_gaps)),
    Claim("fig1", "with a raised small end", "languages under 8 speakers / log-normal's",
          _at_least(1), measures.of_real_languages(measures.small_end_excess)),
    Claim("fig1", "family ranks fall as -1.905", "slope of log size on log rank",
          (1.1 * PAPER_RANK_SLOPE, 0.9 * PAPER_RANK_SLOPE), measures.real_rank_slope),
    *_slopes("fig1", "so real families fall as -0.525", measures.real_bin_slope),

    Claim("base", "high p spreads people about evenly", "effective number of languages / Q^F",
          _at_least(0.9), among(measures.evenness, p=0.5)),
    Claim("base", "at low p one language comes to dominate", "its share, from a fragmented start",
          _at_least(0.5), among(measures.mean_of("largest_fraction"), start="fragmented")),
    Claim("base", "the others mostly speak its variants", "share of them one feature away",
          _at_least(0.5), among(measures.share_of_variants, p=[0.001, 0.01])),

    Claim("lattice-jump", "the full lattice jumps", f"{_FALL} p", _JUMP,
          among(transitions.steepest_fall("p"), rho=1), coarser="fig2"),
    Claim("lattice-jump", "with holes it falls smoothly", f"{_FALL} p", _SMOOTH,
          among(transitions.steepest_fall("p"), rho=lambda rho: rho < 1), coarser="fig2"),
    Claim("fig2", "the full lattice has hysteresis", _STARTS, _at_least(0.5),
          among(transitions.hysteresis(), rho=1)),
    Claim("fig2", "with holes, the sizes are still not real", f"least {_MISMATCH}", _at_least(1),
          among(measures.least_mismatch("language_sizes"), rho=lambda rho: rho < 1)),

    Claim("non-equilibrium", "with noise, early sizes are real", f"least {_MISMATCH}", _at_most(1),
          among(measures.least_mismatch("noisy_language_sizes"),
                iterations=lambda iterations: iterations < _EQUILIBRIUM)),
    Claim("non-equilibrium", "but not without noise", f"least {_MISMATCH}", _at_least(1),
          measures.least_mismatch("language_sizes")),
    Claim("non-equilibrium", "nor in equilibrium", f"{_MISMATCH}, with noise", _at_least(1),
          among(measures.least_mismatch("noisy_language_sizes"),
                iterations=lambda iterations: iterations >= _EQUILIBRIUM)),

    Claim("takeovers", "the leader changes about twice", "takeovers per run", (1, 4),
          among(measures.takeover_count, record_every=1)),
    Claim("takeovers", "dipping to 1/2", "lowest share in a takeover", (0.4, 0.6),
          among(measures.takeover_dip, record_every=1)),
    Claim("takeovers", "and otherwise holds nearly everyone", "median share over time",
          _at_least(0.9), among(measures.usual_lead, record_every=1)),

    Claim("network-jump", "the network has no jump", f"{_FALL} p", _SMOOTH,
          transitions.steepest_fall("p", _TIME_MEAN), coarser="network-transition"),
    Claim("network-transition", "and no hysteresis", _STARTS, _at_most(0.25),
          transitions.hysteresis(_TIME_MEAN)),

    *_like_real_sizes("fig3", p=0.5, N=largest),
    *_slopes("fig3", "families fall as -0.525",
             lambda bins: among(measures.family_slope(bins), p=0.5, N=largest)),

    Claim("fig4", "sizes form a skewed parabola", _GAP, _at_most(0.1), measures.log_normal_gap),
    *_like_real_sizes("fig4"),
    Claim("fig4", "7,500 languages", "languages", (6750, 8250), measures.mean_of("languages")),
    Claim("fig4", "6 billion people", "people / 10^9", (5.4, 6.6),
          measures.mean_of("population", 1e9)),
    Claim("fig4", "its sizes beat the original's", "language distance of original minus its own",
          _at_least(0), measures.lead_over(), rival="original"),
    Claim("fig4", "and Schulze's", "language distance of fig3 minus its own", _at_least(0),
          measures.lead_over(p=0.5, N=largest), rival="fig3"),

    *_slopes("fig5", "variant a: families fall as -0.525",
             lambda bins: among(measures.family_slope(bins), variant="a")),
    *_slopes("fig5", "whatever the bits",
             lambda bins: among(measures.spread_of_slopes(bins), variant="a"),
             "largest difference of slopes", _at_most(0.1)),
    *_slopes("fig5", "variant b: the same, in languages",
             lambda bins: among(measures.family_slope(bins), variant="b")),
    *_slopes("fig5", "variant b: the same, in lineages",
             lambda bins: among(measures.family_slope(bins, "family_sizes_in_lineages"),
                                variant="b")),

    Claim("fig6", "uncorrelated across the lattice", f"{_HALF} at 0.95 L", _at_least(0.9),
          measures.share_of_half_the_bits(0.95)),
    Claim("fig6", "but not yet halfway", f"{_HALF} at 0.5 L", _at_most(0.9),
          measures.share_of_half_the_bits(0.5)),
    Claim("fig6", "like the real curve, at about 1 km a site",
          "km a site, from where both curves over pairs of languages are half risen",
          (2 / 3, 3 / 2), measures.km_per_site),

    Claim("original", "the original gives two power laws", _MISFIT, _at_most(1),
          measures.two_lines_over_parabola("language_sizes")),
    Claim("original", "and with noise a parabola", _MISFIT, _at_least(1),
          measures.two_lines_over_parabola("noisy_language_sizes")),
    Claim("original", "its sizes reach a billion", "log10 of the largest language", (8.5, 9.5),
          measures.digits_of_largest_language),
    Claim("original", "its sizes beat Schulze's", "language distance of fig3 minus its own",
          _at_least(0), measures.lead_over(p=0.5, N=largest), rival="fig3"),
    Claim("mutation-factor", "Viviane's largest language falls smoothly", f"{_FALL} alpha",
          _SMOOTH, transitions.steepest_fall("alpha")),
    Claim("thresholds", "i = 2 works best", "family distance minus that of i = 2", _at_least(0),
          measures.lead_of("i", 2, "family_distance")),
    Claim("agreement", "many-body borrowing is no better",
          "language distance minus that of agreement = 1", _at_least(0),
          measures.lead_of("agreement", 1, "language_distance")),
)
# fmt: on
