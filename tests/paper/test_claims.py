"""Every claim can hold and can fail, and its error is the scatter of its value."""

import math

import made_up
import numpy as np
import pytest

from langcomp.config.bundled import bundled_configs
from langcomp.config.expand import read_plan
from langcomp.paper.claims import CLAIMS
from langcomp.paper.uncertainty import verdict
from langcomp.paper.verify import CONFIGS

GRID = "{from: 0.001, to: 1, steps: 16, scale: log}"
FINE = "{from: 0.015, to: 0.22, steps: 60, scale: log}"
SMALLER = {
    "lattice-jump": [f"p={FINE}", "L=9", "rho=[0.5, 1]"],
    "network-jump": [f"p={FINE}", "N=100", "q=0", "r=1", "Q=2"],
    "fig2": [f"p={GRID}", "rho=[0.5, 1]"],
    "network-transition": [f"p={GRID}", "N=100", "q=0", "r=1"],
    "mutation-factor": [f"alpha={FINE}", "L=9"],
    "non-equilibrium": ["iterations=[1, 5, 300]"],
    "fig3": ["N=100"],
    "fig5": ["bits=[8, 64]"],
    "takeovers": ["N=100"],
}


def measured(config, rng, agrees, *overrides):
    """Each row of the config: its claim and its estimate."""

    def made(name):
        maker = made_up.results if name == config else made_up.far_from_real
        return maker(name, rng, agrees, *SMALLER.get(name, []), *overrides)

    claims = [claim for claim in CLAIMS if claim.config == config]
    files = {name: made(name) for name in sorted({name for it in claims for name in it.configs})}
    real_data = made_up.real_data(rng, agrees) if config == "fig1" else made_up.REAL
    rows = [
        (claim, found)
        for claim in claims
        for _, found in claim.measure(*(files[name] for name in claim.configs), real_data)
    ]
    assert {claim for claim, _ in rows} == set(claims)
    return rows


def only(says, results):
    (claim,) = (claim for claim in CLAIMS if claim.says == says)
    return claim.bounds, [found for _, found in claim.measure(results, made_up.REAL)]


def plan_of(config, *overrides):
    return read_plan(bundled_configs()[config], overrides)


@pytest.mark.parametrize(("agrees", "outcome"), [(True, "holds"), (False, "does not hold")])
@pytest.mark.parametrize("config", ["fig1", *CONFIGS])
def test_each_claim_follows_the_data(config, agrees, outcome):
    for claim, found in measured(config, np.random.default_rng(1), agrees):
        assert verdict(found, claim.bounds) == outcome, (claim.says, claim.quantity, found)


@pytest.mark.parametrize("config", CONFIGS)
def test_one_run_decides_nothing(config):
    for claim, found in measured(config, np.random.default_rng(1), True, "replicates=1"):
        assert verdict(found, claim.bounds) == "undecided" and math.isnan(found.error)


@pytest.mark.slow
@pytest.mark.parametrize("config", ["fig1", *CONFIGS])
def test_each_error_is_the_scatter_over_independent_repeats(config):
    """Thirty repeats give the scatter to 13%."""
    rng = np.random.default_rng(2)
    # Where a statistic is a gap or a difference, it must be away from its kink at zero.
    agrees = config not in ("fig1", "fig3", "fig4", "fig5")
    repeats = [measured(config, rng, agrees, "replicates=4") for _ in range(30)]
    for row in zip(*repeats, strict=True):
        values, errors = np.array([found[:2] for _, found in row]).T
        ratio = math.sqrt(np.mean(errors**2)) / values.std(ddof=1)
        assert 0.6 < ratio < 1.6, row[0][0][:3]


@pytest.mark.parametrize(
    ("says", "config", "change"),
    [("i = 2 works best", "thresholds", "i=[2, 3]"), ("whatever the bits", "fig5", "bits=[8, 64]")],
)
def test_siblings_are_paired_except_in_files_of_older_releases(says, config, change):
    """Lattices differ widely here, and siblings hardly do."""
    rng, plan = np.random.default_rng(1), plan_of(config, change, "replicates=12")
    lattices = iter([*rng.normal(0.4, 0.03, 12)] * len(plan.points))

    def facts(_):
        counts = 1e6 * (next(lattices) + rng.normal(0, 0.001)) ** np.arange(9)
        return {"family_sizes": made_up.histogram(counts.astype(int))}

    runs = made_up.results_of(plan, facts)
    claim = next(claim for claim in CLAIMS if claim.says == says)
    ((_, paired),) = claim.measure(runs, made_up.REAL)
    runs = runs.take(np.arange(len(runs)))
    runs.runs.columns["provenance"]["version"][:] = b"1.1.0"
    ((_, unpaired),) = claim.measure(runs, made_up.REAL)
    assert paired.value == unpaired.value and 0 < 10 * paired.error < unpaired.error


def test_thinned_series_count_no_takeovers():
    runs = made_up.results("takeovers", np.random.default_rng(1), True, "N=9", "record_every=10")
    assert only("the leader changes about twice", runs)[1] == []


def test_shape_and_width_fail_apart():
    def outcomes(counts):
        runs = made_up.results_of(
            plan_of("fig4"), lambda _: {"language_sizes": made_up.histogram(counts.astype(int))}
        )
        claims = [c for c in CLAIMS if c.config == "fig4" and "the real" in c.says]
        return [verdict(next(c.measure(runs, made_up.REAL))[1], c.bounds) for c in claims]

    assert outcomes(1e4 * np.exp(-((made_up.BINS - 5) ** 2) / 3)) == ["holds", "does not hold"]
    assert outcomes(np.full(16, 100)) == ["does not hold", "holds"]
    assert outcomes(1e4 * 0.8**made_up.BINS) == ["does not hold", "holds"]


def test_takeovers_are_counted_by_run():
    """Fifty equal dips in a run are no more evidence than one."""
    dips = iter([[0.3] * 50, [0.5] * 50, [], [0.55] * 50])
    plan = plan_of("takeovers", "N=100", "replicates=4")
    runs = made_up.results_of(plan, lambda _: {"time_series": made_up.series(next(dips))})
    (dip,), (count,) = (
        only("dipping to 1/2", runs)[1],
        only("the leader changes about twice", runs)[1],
    )
    assert dip[:2] == pytest.approx((0.45, np.std([0.3, 0.5, 0.55], ddof=1) / math.sqrt(3)))
    assert count[:2] == pytest.approx((37.5, 12.5))


def test_variants_differ_in_one_feature_however_many_bits():
    languages = made_up.table(string=[0o12, 0o14, 0o42, 0o03], speakers=[90, 3, 4, 3])
    plan = plan_of("base", "Q=5", "p=0.01", "start=dominant")
    runs = made_up.results_of(plan, lambda _: {"languages": languages})
    assert {found.value for found in only("the others mostly speak its variants", runs)[1]} == {0.7}


@pytest.mark.parametrize(
    ("p", "share", "jumps", "is_smooth"),
    [
        ("{from: 0.1, to: 1, steps: 51, scale: log}", lambda p: 1 - p, "does not hold", "holds"),
        (FINE, lambda p: 0.7 * (p < 0.06), "holds", "does not hold"),
        (FINE, lambda p: 1 - p / 100, "undecided", "undecided"),
        (GRID, lambda p: 0.7 * (p < 0.06), *["undecided: the grid is too coarse"] * 2),
    ],
    ids=["a straight line", "a step", "no fall in sight", "a coarse grid"],
)
def test_the_test_of_a_jump_is_fair(p, share, jumps, is_smooth):
    plan = plan_of("lattice-jump", f"p={p}", "L=9", "rho=[0.5, 1]")
    runs = made_up.results_of(plan, lambda point: {"largest_fraction": share(point["p"])})
    for says, outcome in (
        ("the full lattice jumps", jumps),
        ("with holes it falls smoothly", is_smooth),
    ):
        bounds, (found,) = only(says, runs)
        assert verdict(found, bounds).partition(";")[0] == outcome


def test_distances_are_those_after_the_noise():
    def facts(point):
        noisy = np.append(np.zeros(point["agreement"], int), 9)
        tables = {"language_sizes": [9], "noisy_language_sizes": noisy}
        return {name: made_up.histogram(counts) for name, counts in tables.items()}

    runs = made_up.results_of(plan_of("agreement", "p=0.5", "noise_steps=5"), facts)
    rows = only("many-body borrowing is no better", runs)[1]
    real = made_up.REAL.language_counts
    apart = [np.average(abs(np.arange(len(real)) - k), weights=real) for k in (1, 2, 4)]
    assert [found.value for found in rows] == pytest.approx(np.subtract(apart[1:], apart[0]), 1e-5)


def test_the_real_curve_itself_gives_1_km_a_site_unless_it_stays_below_its_plateau():
    def judged(height):
        rows = iter([slice(None), slice(-3)] * 5)  # a bin without pairs has no row
        runs = made_up.results_of(
            plan_of("fig6"),
            lambda point: {
                "language_hamming": made_up.like_real_pairs(point, 1, height)[next(rows)]
            },
        )
        bounds, (found,) = only("like the real curve, at about 1 km a site", runs)
        return found.value, verdict(found, bounds)

    assert judged(1) == (pytest.approx(1), "holds")
    assert judged(0.85)[1] == "undecided: the curve levels off below bits / 2"
