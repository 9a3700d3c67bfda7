"""How often two standard errors hold the true lifetime and the true slope, on toys.

In the toy, the event comes with a constant probability in each iteration, so the lifetime is
exactly one over that probability. `python benchmarks/lifetimes.py` prints the table of
docs/exporting.md.
"""

import numpy as np
from scipy.optimize import brentq

from langcomp.results.line import Axis, fit_line
from langcomp.results.replicates import Replicates

SIZES = np.array([100, 150, 200, 250, 300.0])
# The lifetime at each size and the true slope, for an exponential law and for a power law.
LAWS = {False: (500 * np.exp(0.005 * SIZES), 0.005), True: (10 * SIZES, 1.0)}


def toy(lifetimes: np.ndarray, censored: float, runs: int, rng: np.random.Generator) -> Replicates:
    """Draw runs for each lifetime. All end at one iteration, which censors this share of them."""
    times = rng.geometric(1 / lifetimes[:, None], (len(lifetimes), runs)).astype(float)
    end = np.inf
    if censored:
        end = round(brentq(lambda time: np.mean((1 - 1 / lifetimes) ** time) - censored, 0, 1e7))
    return Replicates(np.minimum(times, end), "lifetime", times <= end)


def lifetime_misses(censored: float, runs: int, trials: int) -> np.ndarray:
    """Return each trial's distance from the truth in its own errors, or NaN if it has no event."""
    found = toy(np.full(trials, 1000.0), censored, runs, np.random.default_rng(1))
    return (found.value - 1000) / found.error


def slope_misses(censored: float, runs: int, trials: int, is_power_law: bool) -> np.ndarray:
    """Do the same for the slope of five lifetimes, leaving out any point without an event."""
    (lifetimes, truth), rng = LAWS[is_power_law], np.random.default_rng(1 + is_power_law)
    misses = []
    for _ in range(trials):
        found = toy(lifetimes, censored, runs, rng)
        points = np.flatnonzero(np.isfinite(found.value))
        line = fit_line(Axis(SIZES[points], is_power_law), Axis(found.take(points), True))
        misses.append((line.slope - truth) / line.error)
    return np.array(misses)


def coverage(misses: np.ndarray) -> float:
    return float(np.mean(np.abs(misses[np.isfinite(misses)]) < 2))


def main() -> None:
    print("| replicates | censored | lifetime | exponential law | power law |")
    print("| --- | --- | --- | --- | --- |")
    for runs in (40, 200):
        for censored in (0, 0.5, 0.8, 0.95):
            misses = [lifetime_misses(censored, runs, 10_000)]
            misses += [slope_misses(censored, runs, 500, is_power_law) for is_power_law in LAWS]
            shares = " | ".join(f"{coverage(each):.0%}" for each in misses)
            print(f"| {runs} | {censored:.0%} | {shares} |", flush=True)


if __name__ == "__main__":
    main()
