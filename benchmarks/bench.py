"""Speed and memory, as whole processes with a warm kernel cache. Use an otherwise idle machine."""

import argparse
import tempfile
from functools import partial
from pathlib import Path

from peers import build_appendix, build_plain_c
from timing import LANGCOMP, Usage, measure, medians, sweep, write_config

APPENDIX = {
    "variant": "a",
    "L": 10_000,
    "alpha": 0.05,
    "m": 127,
    "M_max": 2048,
    "fitness_unit": 128,
}
RATES = {"q": 0.59, "r": 0.9}
NETWORK = {"topology": "network", "N": 10**7, "F": 8, "Q": 5, "p": 0.5, "iterations": 40} | RATES
DOMINANT = {"L": 1000, "F": 8, "Q": 5, "p": 0.01, "iterations": 1000} | RATES
FRAGMENTED = DOMINANT | {"rho": 0.6, "F": 16, "Q": 2, "p": 0.1, "start": "fragmented"}
TINY = {"L": 16}


def show(name: str, usage: Usage, remark: str = "") -> None:
    print(f"  {name:44}{usage}  {remark}".rstrip(), flush=True)


def race(usages: dict[str, Usage], steps: float, step: str) -> None:
    """The first is the peer."""
    peer = next(iter(usages.values()))
    for name, usage in usages.items():
        ratio = peer.seconds / usage.seconds
        show(name, usage, f"{1e9 * usage.seconds / steps:6.1f} ns a {step}  {ratio:5.1f}x")


def viviane(options: argparse.Namespace, folder: Path) -> None:
    sweep("viviane", TINY)
    contestants = {}
    if options.paper:
        program = build_appendix(options.paper, folder)
        contestants["the paper's Fortran"] = partial(measure, program, stdin="1 1 0.05\n")
    else:
        print("  (no ratio to the Fortran: give PAPER=, the LaTeX source of physics/0611037)")
    contestants["variant a, the program's parameters"] = partial(sweep, "viviane", APPENDIX)
    contestants["variant b"] = partial(sweep, "viviane", {"L": APPENDIX["L"]})
    race(medians(options.rounds, contestants), APPENDIX["L"] ** 2, "site")
    show("variant b, L = 20,000", sweep("viviane", {"L": 20_000}))


def schulze(options: argparse.Namespace, folder: Path) -> None:
    program = build_plain_c(folder)
    for name, p in {"network": NETWORK, "dominant": DOMINANT, "fragmented": FRAGMENTED}.items():
        rho, size = p.get("rho", 1), p.get("N") or p["L"]
        arguments = [p.get("topology", "lattice"), size, rho]
        arguments += [*map(p.get, "FQpqr"), p["iterations"], p.get("start", "dominant"), 1]
        contestants = {f"{name}: plain C": partial(measure, program, *arguments)}
        # Twice the features put the languages beyond a dense table.
        for case, changes in {
            "": {},
            ", families": {"i": 2},
            ", hashed": {"F": 2 * p["F"]},
        }.items():
            sweep("schulze", p | changes | {"iterations": 0})
            contestants[f"{name}: langcomp{case}"] = partial(sweep, "schulze", p | changes)
        people = p.get("N") or rho * size**2
        race(medians(options.rounds, contestants), people * p["iterations"], "visit")


def workers(options: argparse.Namespace, _: Path) -> None:
    sweep("viviane", TINY)
    job = partial(sweep, "viviane", {"L": 10_000}, 8)
    usages = medians(options.rounds, {"one worker": job, "two workers": partial(job, cores=2)})
    race(usages, 8 * 10_000**2, "site")


def start(options: argparse.Namespace, folder: Path) -> None:
    small = {"viviane": TINY, "schulze": TINY | {"p": 0.1, "iterations": 10}}
    contestants = {"--help": partial(measure, *LANGCOMP, "--help")}
    for model, parameters in small.items():
        job = partial(sweep, model, parameters, NUMBA_CACHE_DIR=str(folder))
        show(f"{model}: a tiny run, compiling", job())
        contestants[f"{model}: a tiny run, warm"] = job
    for name, usage in medians(options.rounds, contestants).items():
        show(name, usage)


def scale(_: argparse.Namespace, folder: Path) -> None:
    sweep("viviane", TINY)
    for runs in (10_000, 100_000):
        # Each run is its own point, which is the harder case.
        points = TINY | {"alpha": {"from": 0.1, "to": 2, "steps": runs}}
        output = folder / f"{runs}.h5"
        run = *LANGCOMP, "run", write_config(folder, "viviane", points, 1), "-o", output
        show(f"{runs:,} tiny runs", measure(*run, cores=2))
        show("  resume, with nothing to do", measure(*run, cores=2))
        show("  export", measure(*LANGCOMP, "export", output, cores=2))


def huge(_: argparse.Namespace, _folder: Path) -> None:
    show("viviane b, L = 100,000", sweep("viviane", {"L": 100_000}))
    show(
        "network, N = 10^8, 5 iterations", sweep("schulze", NETWORK | {"N": 10**8, "iterations": 5})
    )


def main() -> None:
    usual = {part.__name__: part for part in (viviane, schulze, workers, start, scale)}
    parts = usual | {"huge": huge}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(parts)}; default: all but huge")
    parser.add_argument("--paper", type=Path, help="the paper's LaTeX source, for its Fortran")
    parser.add_argument("--rounds", type=int, default=3, help="report the median of this many")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"unknown part {unknown.pop()}")
    for name in options.parts or usual:
        print(name, flush=True)
        with tempfile.TemporaryDirectory() as folder:
            parts[name](options, Path(folder))


if __name__ == "__main__":
    main()
